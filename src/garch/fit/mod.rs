//! Estimating a model by maximum likelihood, on many windows at once.
//!
//! A [`Fitter`] holds the data and shares the fits out over the devices. Each batch goes to
//! `searches.rs`, which picks starting points from the grid in `starts.rs`, or from an earlier fit,
//! and hands them to the optimiser. `inference.rs` gives the standard errors afterwards.

mod bounds;
mod cusps;
mod estimate;
mod fitter;
mod inference;
mod plan;
mod refits;
mod searches;
mod starts;
mod task;

pub use estimate::Estimate;
pub use fitter::Fitter;
pub use inference::StandardErrors;
pub use plan::Plan;
pub use starts::starting_points;
