//! volgrid trains and honestly compares volatility forecasters.
//!
//! Its interface is the `volgrid` command; see the README. [`Program`] is that command with networks of your own.

mod backtest;
#[cfg(feature = "unstable-bench")]
#[doc(hidden)]
pub mod bench;
mod cli;
mod console;
mod data;
mod device;
mod doctor;
mod error;
mod evaluate;
mod files;
mod garch;
mod interrupt;
mod keys;
mod learners;
mod models;
mod nn;
mod random;
mod report;
mod simulate;
mod stats;
mod store;
mod sweep;
mod words;

pub use candle_core;
pub use candle_nn;
pub use cli::{Program, main};
pub use models::custom::Settings;
pub use nn::candle::{Network, Pass};
