//! volgrid trains and honestly compares volatility forecasters.
//!
//! Most work needs only the `volgrid` command; see the README. From Rust:
//!
//! - [`Garch`] fits the GARCH family to returns, one series or thousands at once, and forecasts.
//! - [`Program::backtest`] runs an experiment, and gives its scores and forecasts.
//! - [`Forecaster`] and [`Network`] add models of your own to backtests and, by [`Program::main`], to the command.

#![warn(missing_docs)]

mod backtest;
#[cfg(feature = "unstable-bench")]
#[doc(hidden)]
#[allow(missing_docs)]
pub mod bench;
mod cli;
mod data;
mod device;
mod doctor;
mod evaluate;
mod garch;
mod learners;
mod library;
mod models;
mod nn;
mod report;
mod stats;
mod support;
mod sweep;

pub use candle_core;
pub use candle_nn;
pub use library::{
    Backtest, Error, Estimates, Forecast, Forecaster, Garch, History, Parameter, Program, Score,
    Settings,
};
pub use nn::candle::{Network, Pass};
