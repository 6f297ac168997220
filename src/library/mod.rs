//! The public interface. What it shows stays for good, so it wraps the crate's own types and shows none of them.

mod backtest;
mod forecaster;
mod garch;
mod program;
mod settings;

use std::fmt;

pub use self::backtest::{Backtest, Forecast, Score};
pub use self::forecaster::{Forecaster, History};
pub use self::garch::{Estimates, Garch, Parameter};
pub use self::program::Program;
pub use self::settings::Settings;

/// What went wrong, where, and what to do next, in the words that the command would print.
pub struct Error(crate::support::error::Error);

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The message too, since that is what `main` and `unwrap` show.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{self}")
    }
}

impl std::error::Error for Error {}
