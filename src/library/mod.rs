//! The Rust library: typed builders that fill in the engine's requests, and wrappers for what it
//! returns. Like the command, it computes nothing itself.
//!
//! Whatever is public here stays for good. Types are therefore opaque or `#[non_exhaustive]`, and a
//! builder's settings are checked when its job starts, so that adding one breaks no caller.

mod backtest;
mod error;
mod evaluation;
mod experiment;
mod forecaster;
mod forecasting;
mod garch;
mod garch_by_name;
pub mod model;
mod program;
mod reader;
pub mod result;
mod run;
mod settings;
mod stderr;
mod sweep;

pub use self::backtest::{Backtest, Forecast, Score};
pub use self::error::{Error, ErrorKind};
pub use self::evaluation::{Comparison, Evaluation};
pub use self::experiment::Experiment;
pub use self::forecaster::{Forecaster, History};
pub use self::forecasting::{Pretrained, SavedRun};
pub use self::garch::{Estimates, GarchModel, Parameter};
pub use self::garch_by_name::Garch;
pub use self::program::Program;
pub use self::reader::Reader;
pub use self::run::Run;
pub use self::settings::Settings;
pub use self::sweep::Sweep;
