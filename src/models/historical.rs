//! The historical mean: the days ahead will be like the average day of the window.
//!
//! It is one of the two forecasts that any model should beat. It is also the shortest whole
//! example of a [`SimpleForecaster`], and the file to copy for a new one.

use super::interface::{FitError, FitResult, RowReader, SimpleForecaster};
use super::shared::means::mean_of_known;
use crate::data::Past;
use crate::support::error::Result;
use crate::support::settings::Keys;

/// The mean of fewer days than this would be mostly noise.
const MIN_DAYS: usize = 10;

/// The settings of the kind `historical`, which has none.
#[derive(Default)]
pub struct Historical;

/// What one fit has learned.
pub struct HistoricalFit {
    /// The mean of the proxy over the window, in percent squared.
    mean: f64,
}

impl Historical {
    /// Reads the keys of a `[[model]]` table. A kind with settings reads each one like this:
    ///
    /// ```text
    /// let defaults = Self::default();
    /// let days = keys.within("days", defaults.days, 1..=1000)?;
    /// ```
    pub fn from_keys(_keys: &mut Keys) -> Result<Self> {
        Ok(Self)
    }
}

impl SimpleForecaster for Historical {
    type Fit = HistoricalFit;

    fn min_days(&self, _longest_horizon: usize) -> usize {
        MIN_DAYS
    }

    fn fit(&self, past: &Past) -> FitResult<HistoricalFit> {
        let window = &past.proxy()[past.window()];
        let mean = mean_of_known(window.iter().copied(), past.floor());
        if mean.is_nan() {
            return Err(FitError::NoProxy);
        }
        Ok(HistoricalFit { mean })
    }

    fn forecast(&self, fit: &HistoricalFit, _past: &Past, _horizon: usize) -> f64 {
        fit.mean
    }

    fn parameter_names(&self) -> Vec<String> {
        vec!["mean".to_owned()]
    }

    fn to_row(&self, fit: &HistoricalFit) -> Vec<f64> {
        vec![fit.mean]
    }

    fn read_row(&self, row: &mut RowReader) -> HistoricalFit {
        HistoricalFit { mean: row.value() }
    }
}
