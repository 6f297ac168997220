//! The columns of one series that a pooled network's inputs are made from.

use std::ops::RangeInclusive;

use crate::data::{Day, IMPLIED, OVERNIGHT, Past};
use crate::stats::floor::UNMOVED;

/// The typical squared returns, in percent squared, of the series that the networks know. They are
/// those of a mean daily move from 0.2 to 4 percent.
const KNOWN_TYPICAL_SQUARES: RangeInclusive<f64> = 0.04..=16.0;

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
    /// The typical size of the squared return, as it is known on each day.
    typical_squares: &'a [f64],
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
            typical_squares: from_first_row(past.typical_squares()),
        }
    }

    /// Returns the variance that a network takes for one percent squared on a day. It is 1 for any
    /// series within the range that the networks know, and brings any other to the nearer end.
    pub fn unit(&self, row: usize) -> f64 {
        let typical = self.typical_squares[row];
        typical / typical.clamp(*KNOWN_TYPICAL_SQUARES.start(), *KNOWN_TYPICAL_SQUARES.end())
    }

    /// Counts the first days, on which the series has not moved yet.
    pub fn unmoved_days(&self) -> usize {
        let typical_squares = self.typical_squares.iter();
        typical_squares
            .take_while(|&&typical| typical == UNMOVED)
            .count()
    }
}

/// Returns a day's value, if there is such a column and the value is positive.
pub fn positive_on(column: Option<&[f64]>, row: usize) -> Option<f64> {
    let value = column?[row];
    if value > 0.0 { Some(value) } else { None }
}
