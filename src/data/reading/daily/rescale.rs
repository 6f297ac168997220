//! Taking a false step out of a series of prices.
//!
//! It is always the later prices that are rescaled, so no earlier return changes by even a bit.

use super::policy::{Fault, Place, Policy};
use crate::data::reading::range::Bar;
use crate::data::reading::raw_series::RawSeries;

/// Prices that are this many times apart are in different units, and not a day's high and low.
const MIN_UNIT_RATIO: f64 = 30.0;

/// From `row` on, the prices are `ratio` times what they should be.
pub struct Step {
    pub row: usize,
    pub ratio: f64,
}

/// Announces the steps, which are in order of row, and takes them out if the policy allows.
pub fn undo_steps(series: &mut RawSeries, steps: &[Step], fault: &Fault, policy: Policy) {
    let place = |step: &Step| Place::of_jump(series.days[step.row], step.ratio);
    let places: Vec<Place> = steps.iter().map(place).collect();
    policy.announce(fault, &places, &mut series.remarks);
    if steps.is_empty() || !policy.repairs(fault.certainty) {
        return;
    }
    let mut pending = steps.iter().peekable();
    let mut divisor = 1.0;
    for row in steps[0].row..series.days.len() {
        if let Some(step) = pending.next_if(|step| step.row == row) {
            divisor *= step.ratio;
        }
        divide_row(series, row, divisor);
    }
}

/// Divides a day's price, with its open, high and low. One of those that is in the right unit
/// already stays as it is.
pub fn divide_row(series: &mut RawSeries, row: usize, divisor: f64) {
    let price = series.values[row] / divisor;
    if !price.is_normal() {
        return;
    }
    series.values[row] = price;
    if let Some(bars) = &mut series.bars {
        let is_same_unit = |other: f64| (other / price).max(price / other) < MIN_UNIT_RATIO;
        let divided = bars[row].map(|part| match is_same_unit(part / divisor) {
            false if is_same_unit(part) => part,
            _ => part / divisor,
        });
        bars[row] = Bar {
            close: price,
            ..divided
        };
    }
}
