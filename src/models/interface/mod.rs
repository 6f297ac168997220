//! What a forecaster implements, and what its callers hold.
//!
//! A forecaster implements either [`SimpleForecaster`], which deals with one fit and one forecast
//! at a time, or three traits that deal with whole batches:
//!
//! - [`BatchForecaster`] is the model itself: how it is fitted, and how it forecasts.
//! - [`Scheduling`] tells sweeps and backtests how to plan its work.
//! - [`FitCodec`] turns a fit into a row of numbers and back.
//!
//! [`Model`] and [`Fit`] erase the types, so that one list can hold models of any kinds.

mod codec;
mod context;
mod error;
mod fit;
mod forecaster;
mod model;
pub mod parallel;
mod sample;
mod scheduling;
mod simple;
mod span;

pub use codec::{FitCodec, RowReader};
pub use context::Context;
pub use error::{FitError, FitWarning, LearnerWarning, Obstacle};
pub use fit::{Fit, FitResult, Fitted, Refits};
pub use forecaster::{BatchForecaster, ReturnModel, VarianceRecovery};
pub use model::Model;
pub use sample::{Sample, Validation, fail_all, newest};
pub use scheduling::{Affinity, Networks, Scheduling};
pub use simple::SimpleForecaster;
pub use span::{SeriesSpans, Span, by_series, forecast_by_series};
