//! One series as a model reads it: its returns, and any realized measure and regressors.

use std::ops::Range;

use super::spec::MAX_COLUMNS;

/// The data of one series, with a row for each day.
#[derive(Clone, Debug)]
pub struct Observed<'a> {
    pub returns: &'a [f64],
    /// The log realized variance if the model reads one, and then the regressors. Each is as long
    /// as the returns, is NaN until its first known day, and has no gap after that.
    pub columns: Vec<Vec<f64>>,
}

/// Wraps returns for a model that reads nothing else.
impl<'a> From<&'a [f64]> for Observed<'a> {
    fn from(returns: &'a [f64]) -> Self {
        Self {
            returns,
            columns: Vec::new(),
        }
    }
}

impl Observed<'_> {
    /// Returns the range of all its rows.
    pub fn all_rows(&self) -> Range<usize> {
        0..self.returns.len()
    }

    /// Leaves out the first of these rows, up to the one from which every column is known.
    pub fn known(&self, rows: Range<usize>) -> Range<usize> {
        let mut first_known = 0;
        for column in &self.columns {
            first_known = first_known.max(column.partition_point(|value| value.is_nan()));
        }
        first_known.clamp(rows.start, rows.end)..rows.end
    }

    /// Returns each column's value on one day, followed by zeros.
    pub(in crate::garch) fn columns_at(&self, row: usize) -> [f64; MAX_COLUMNS] {
        let mut values = [0.0; MAX_COLUMNS];
        for (value, column) in values.iter_mut().zip(&self.columns) {
            *value = column[row];
        }
        values
    }
}
