//! The densities of the standardised shock `z`, all with mean 0 and variance 1.
//!
//! Under each of them, one day's log-likelihood has the form
//!
//! ```text
//! constant + linear - ln(h) / 2 - weight ln(tail / h)
//! ```
//!
//! So a loop can multiply the `h` and the `tail` of many days together, and take one logarithm of
//! each product. [`constants`] has the parts that depend on the shape alone, and [`terms`] those
//! that change from day to day. [`shocks`] and [`tails`] serve forecasts and risk figures.
//!
//! A `shape` is always given as it is searched: `1 / nu`, and then the skew if there is one.

mod constants;
mod kind;
mod shocks;
mod tails;
mod terms;

pub use constants::{CONSTANT_COUNT, Constants};
pub use kind::{Density, MAX_SHAPES};
pub use shocks::Shocks;
pub use tails::Tail;
pub use terms::{AnyDensity, DayTerms, Ged, Normal, StudentT};
