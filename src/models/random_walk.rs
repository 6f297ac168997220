//! The random walk: the next `h` days will be like the last `h`.
//!
//! It is one of the two forecasts that any model should beat, and it has nothing to estimate.

use super::interface::{FitResult, RowReader, SimpleForecaster};
use super::shared::means::mean_of_known;
use crate::data::Past;

/// The settings of the kind `random-walk`, which has none.
#[derive(Default)]
pub struct RandomWalk;

impl SimpleForecaster for RandomWalk {
    type Fit = ();

    fn min_days(&self, longest_horizon: usize) -> usize {
        longest_horizon
    }

    fn default_refit(&self) -> usize {
        0
    }

    fn fit(&self, _past: &Past) -> FitResult<()> {
        Ok(())
    }

    fn forecast(&self, _fit: &(), past: &Past, horizon: usize) -> f64 {
        // A day whose proxy is missing does not count as one of the last days.
        let newest_first = past.proxy().iter().rev().copied();
        let known = newest_first.filter(|variance| !variance.is_nan());
        mean_of_known(known.take(horizon), past.floor())
    }

    fn parameter_names(&self) -> Vec<String> {
        Vec::new()
    }

    fn to_row(&self, _fit: &()) -> Vec<f64> {
        Vec::new()
    }

    fn read_row(&self, _row: &mut RowReader) {}
}
