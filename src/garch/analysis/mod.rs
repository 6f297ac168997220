//! Questions about a model that take several fits, or more than the estimates themselves.
//!
//! - Which order is best: [`rank_orders`].
//! - What a fit found, with its errors and tests: [`summarise`], which gives a [`FitSummary`].
//! - How the likelihood falls away from the estimates: [`SurfaceGrid`].

mod ratio_test;
mod selection;
mod summarise;
mod summary;
mod surface;

pub use ratio_test::RatioTest;
pub use selection::{RankedOrder, rank_orders};
pub use summarise::{RatioTests, summarise};
pub use summary::{FitSummary, ParameterEstimate};
pub use surface::{Axis, Surface, SurfaceGrid};
