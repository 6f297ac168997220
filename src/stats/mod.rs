//! Statistics on plain slices of numbers. Nothing here knows about dates, series or models.
//!
//! - Describing a sample: [`mean`], [`median`], [`quartiles`], [`Moments`] and [`backcast`].
//! - Testing returns or residuals: [`Diagnostics`], which runs the standard tests of normality and
//!   of dependence over time.
//! - Judging forecasts: [`loss`], [`floor`], [`comparison`], [`confidence_set`] and [`coverage`].
//! - Fitting small regressions: [`running`], [`arma`] and [`gamma`], which all rest on [`linear`].
//!
//! Every sum is taken in a fixed order, so a result is the same on every processor.

pub mod arma;
pub mod comparison;
pub mod confidence_set;
pub mod coverage;
mod diagnostics;
pub mod floor;
pub mod gamma;
mod hypothesis;
pub mod linear;
pub mod loss;
mod moments;
mod nested;
mod normality;
mod quantiles;
pub mod running;
mod serial;
#[cfg(test)]
mod sizes;
mod sums;

pub use diagnostics::{Correlations, Diagnostics};
pub use hypothesis::{Test, normal_tail};
pub use moments::{BACKCAST_DAYS, Moments, backcast, is_constant};
pub use quantiles::{Quartiles, median, quartiles};
pub use serial::autocorrelations;
pub use sums::{dot, mean, mean_square, sum_by};
