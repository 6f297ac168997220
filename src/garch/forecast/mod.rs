//! A model whose parameters are known, and what it says about the variance.
//!
//! A [`Process`] is such a model, in the unit of the returns. To forecast with one:
//!
//! 1. [`Process::prepare`] learns from the window what forecasts need beyond the parameters.
//! 2. [`MultiStep::new`] works out all that is the same at every origin.
//! 3. [`Process::walk`] filters the series, and gives the forecasts at each origin on its way.
//!
//! Between the first two steps a process can be stored as a row of numbers; see `stored.rs`.

mod filtering;
mod long_run;
mod mean_state;
mod multi_step;
mod prepare;
mod process;
mod regressor;
mod simulation;
mod spread;
mod start;
mod stored;
mod walk;

pub use long_run::LONG_RUN_DAYS;
pub use multi_step::MultiStep;
pub use process::Process;
