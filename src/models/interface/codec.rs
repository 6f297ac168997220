//! Turning a fit into a row of numbers, and back.
//!
//! A backtest keeps a model's refits in `fits.safetensors`, as a table with a row for each fit and
//! a name for each column. The report draws the same columns over time. A released kind's names
//! and their order are therefore part of the stored format.

use super::forecaster::BatchForecaster;
use crate::data::Target;

/// The stored form of a forecaster's fits.
pub trait FitCodec: BatchForecaster {
    /// Names the columns. Every fit of one model to one target has the same.
    fn parameter_names(&self, target: &Target) -> Vec<String>;

    /// Returns a number for each column.
    fn to_row(&self, fit: &Self::Fit) -> Vec<f64>;

    /// Names the checkpoint files that hold what is too large for a row, such as weights.
    fn files(&self, _fit: &Self::Fit) -> Vec<String> {
        Vec::new()
    }

    /// Rebuilds the fit from what [`Self::to_row`] and [`Self::files`] gave.
    fn read_row(&self, row: &mut RowReader, target: &Target) -> Self::Fit;
}

/// Hands out the numbers of a stored row, in the order in which they were written.
///
/// Reading cannot fail: [`Model`](super::Model) checks afterwards that the row had exactly the
/// numbers that were asked for.
pub struct RowReader<'a> {
    values: &'a [f64],
    /// How many numbers have been asked for.
    position: usize,
    files: &'a [String],
}

impl<'a> RowReader<'a> {
    /// Starts at the first of `values`.
    pub(in crate::models) fn new(values: &'a [f64], files: &'a [String]) -> Self {
        Self {
            values,
            position: 0,
            files,
        }
    }

    /// Reads the next number. Past the end of the row it is NaN.
    pub fn value(&mut self) -> f64 {
        let value = self.values.get(self.position).copied();
        self.position += 1;
        value.unwrap_or(f64::NAN)
    }

    /// Reads the next `count` numbers.
    pub fn values(&mut self, count: usize) -> Vec<f64> {
        (0..count).map(|_| self.value()).collect()
    }

    /// Returns the names of the fit's checkpoint files.
    pub fn files(&self) -> &'a [String] {
        self.files
    }

    /// Says whether every number has been read, and none beyond the last.
    pub(super) fn is_at_end(&self) -> bool {
        self.position == self.values.len()
    }
}
