//! The columns of one series that a pooled network's inputs are made from.

use crate::data::{Day, IMPLIED, OVERNIGHT, Past};

/// Consecutive days of a series. Unlike a [`Past`], it can start late or leave columns out, which
/// lets training show the network poorer data than the panel has.
#[derive(Clone, Copy)]
pub struct History<'a> {
    pub days: &'a [Day],
    /// The returns, in percent.
    pub returns: &'a [f64],
    /// The variances that the highs and lows imply, in percent squared.
    pub range: Option<&'a [f64]>,
    /// The overnight returns, in percent.
    pub gaps: Option<&'a [f64]>,
    /// The realized variances, in percent squared.
    pub realized: Option<&'a [f64]>,
    /// The implied volatilities, in percent a year.
    pub implied: Option<&'a [f64]>,
}

impl<'a> History<'a> {
    /// Takes every column of `past`, from `first_row` to the origin.
    pub fn new(past: &Past<'a>, first_row: usize) -> Self {
        let from_first_row = |column: &'a [f64]| &column[first_row..];
        Self {
            days: &past.days()[first_row..],
            returns: &past.returns()[first_row..],
            range: past.range().map(from_first_row),
            gaps: past.extra(OVERNIGHT).map(from_first_row),
            realized: past.realized().map(from_first_row),
            implied: past.extra(IMPLIED).map(from_first_row),
        }
    }
}

/// Returns a day's value, if there is such a column and the value is positive.
pub fn positive_on(column: Option<&[f64]>, row: usize) -> Option<f64> {
    let value = column?[row];
    if value > 0.0 { Some(value) } else { None }
}
