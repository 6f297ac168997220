//! The forecasters that an experiment can name, behind one interface.
//!
//! Sweeps and backtests ask [`Kinds`] to turn a `[[model]]` table into a [`Model`]. They hand the
//! model [`Sample`]s, get a [`Fit`] for each, and then ask for the forecasts of [`Span`]s, which
//! are the days that each fit serves. A model sees data only through views that end at an origin,
//! so it cannot look ahead.
//!
//! | where | what |
//! |---|---|
//! | `interface/` | the traits that a forecaster implements, and the types that its callers hold |
//! | `shared/` | parts that several forecasters use |
//! | `kinds.rs` | the list of kinds |
//! | `identity.rs` | the hashes by which checkpoints are named |
//! | the others | one forecaster each, or one family of them |
//!
//! # Adding a forecaster
//!
//! 1. Copy `historical.rs`, which is the shortest whole example. Put the settings in a struct, read
//!    them in `from_keys`, and implement [`SimpleForecaster`].
//! 2. Declare the file's module below. In `kinds.rs`, import the struct and add its line.
//!
//! A forecaster whose refits share work, or that fills a GPU, implements `BatchForecaster`,
//! `Scheduling` and `FitCodec` instead. `implied.rs` is the shortest example of that.

mod arimax;
mod blend;
mod ensemble;
mod ewma;
mod garch;
mod har;
mod historical;
mod identity;
mod implied;
mod interface;
mod kinds;
mod network;
mod pooled;
mod random_walk;
mod shared;
mod tabular;
#[cfg(test)]
mod tests;

pub use har::{HarEstimator, HarMeasure, HarVariant};
pub use interface::{
    Affinity, Context, Fit, FitError, FitResult, Model, RowReader, Sample, SimpleForecaster, Span,
    Validation,
};
pub use kinds::{Kind, Kinds};
pub use network::{network_model, on_candle};
pub use pooled::{
    PooledInput, PooledStart, pretrained_now, pretrained_obstacle, pretrained_through,
};
pub use shared::daily::MultiStepRule;
pub use shared::training::LearningRateSchedule;
pub use shared::windows::Scaling;
pub use tabular::IMPORTANCE_PREFIX;
