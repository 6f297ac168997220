//! volgrid trains, sweeps and honestly compares volatility forecasters: the GARCH family, HAR,
//! support vectors, trees, recurrent networks and their hybrids.
//!
//! This library and the `volgrid` command are two doors to one engine, and give the same numbers.
//!
//! ```
//! use volgrid::jiff::civil::date;
//! use volgrid::model::{Blend, Har};
//! use volgrid::{Experiment, Garch, Reader, Runtime};
//!
//! let runtime = Runtime::new();
//! let data = Reader::sample().read(&runtime)?; // Or Reader::file("prices.csv").
//!
//! let run = Experiment::new()
//!     .model(Garch::gjr())
//!     .model(Har::new())
//!     .model(Blend::new())
//!     .horizons([1, 5])
//!     .test_start(date(2017, 1, 1))
//!     .run(&data, &runtime)?;
//!
//! println!("{run}");
//! assert_eq!(run.scores().len(), 6);
//! # Ok::<(), volgrid::Error>(())
//! ```
//!
//! | to | start from |
//! |---|---|
//! | read, describe or realize a file, or a [`Table`] in memory | [`Reader`] |
//! | forecast at once, with no training | [`Pretrained`] |
//! | fit the GARCH family to one series or thousands | [`Garch`] |
//! | backtest and compare models, or search their grids | [`Experiment`], [`model`] |
//! | forecast again from a finished run | [`Run::forecast`], [`SavedRun`] |
//! | compare forecasts that were made elsewhere | [`Evaluation`] |
//! | add a model of your own | [`Forecaster`], [`Network`], [`Program`] |
//! | choose threads and GPUs, keep a run in a folder, watch or cancel a job | [`Runtime`] |
//!
//! Returns are 100 times the log price change. A forecast at horizon `h` is the mean daily variance
//! of the next `h` days, in percent squared, unless the experiment asks for another form. Dates are
//! those of [`jiff`], which is re-exported.

#![warn(missing_docs, unnameable_types)]

// docs/architecture.md says what each module is for, and which it may import.
mod backtest;
mod cli;
mod data;
mod device;
mod doctor;
mod engine;
mod evaluate;
mod garch;
mod learners;
mod library;
mod models;
mod nn;
mod optimiser;
mod report;
mod results;
mod stats;
mod support;
mod sweep;

#[cfg(feature = "unstable-bench")]
#[doc(hidden)]
#[allow(missing_docs)]
pub mod bench;

pub use {candle_core, candle_nn, jiff, ndarray};

pub use self::data::{
    Aggregate, BarStamp, Column, DateOrder, Day, DayBySeries, DecimalMark, Form, Numerics,
    ParseDayError, Proxy, RangeEstimator, RealizedUnit, ReturnUnit, Series, Table, ValueKind,
};
pub use self::doctor::{DeviceChoice, ParseDeviceError};
pub use self::engine::{Data, Outcome, Runtime};
pub use self::garch::{Density, InformationCriterion, Init, Mean, Measure};
pub use self::library::{
    Backtest, Comparison, Error, ErrorKind, Estimates, Evaluation, Experiment, Forecast,
    Forecaster, Garch, GarchModel, History, Parameter, Pretrained, Program, Reader, Run, SavedRun,
    Score, Settings, Sweep, model, result,
};
pub use self::nn::candle::{Network, Pass};
pub use self::support::cancel::CancelToken;
pub use self::support::observer::{Notice, Observer, Progress, Severity};
pub use self::support::spelling::Term;

/// Runs the manual's Rust example as a test.
#[cfg(doctest)]
#[doc = include_str!("../docs/library.md")]
struct Manual;
