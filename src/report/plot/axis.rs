//! One axis of a plot: the range that it covers, and round values to mark on it.

use crate::data::Day;

/// Values that differ by less than this share of their size are drawn as a constant.
const MIN_RELATIVE_RANGE: f64 = 1e-6;

/// A constant gets this share of its size as room on each side, or this much where it has no size.
const ROOM_AROUND_CONSTANT: f64 = 0.1;

/// Ticks that may be this close, in years, are at whole months instead of whole years.
const MAX_YEARS_FOR_MONTHLY_TICKS: f64 = 0.4;

/// A month's label is longer than a year's, so it needs this many times the room.
const MONTH_LABEL_ROOM: f64 = 1.25;

/// Labels that would need more decimals than this, or that reach this size, take an exponent.
const MAX_DECIMALS: usize = 5;
const MAX_PLAIN_VALUE: f64 = 1e7;

/// This bounds the work where the values are too extreme for the step to come out right.
const MAX_TICKS: usize = 30;

/// What the values along an axis are.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scale {
    Numbers,
    /// They are dates, as [`time`] gives them.
    Years,
}

/// A range of values, with its ticks.
pub(super) struct Axis {
    low: f64,
    high: f64,
    pub ticks: Vec<Tick>,
}

/// A value that is marked on an axis.
pub(super) struct Tick {
    pub value: f64,
    pub label: String,
}

/// Returns a day's position along an axis: a date is a year with a fraction, and a row of a file
/// without dates is its number.
pub fn time(day: Day) -> f64 {
    match day {
        Day::Date(date) => {
            let days_gone = f64::from(date.day_of_year() - 1);
            f64::from(date.year()) + days_gone / f64::from(date.days_in_year())
        }
        Day::Row(row) => f64::from(row),
    }
}

impl Axis {
    /// Makes an axis that holds all finite `values`, with up to about `max_ticks` ticks. `margin`
    /// is the share of their range that is added at each end.
    pub fn over(values: &[f64], max_ticks: f64, margin: f64, scale: Scale) -> Self {
        let mut axis = Self::tightly_over(values);
        axis.add_room(margin, scale);

        let min_step = (axis.high - axis.low) / max_ticks;
        let in_months = scale == Scale::Years && min_step <= MAX_YEARS_FOR_MONTHLY_TICKS;
        let step = match scale {
            Scale::Years if in_months => monthly_step(min_step),
            Scale::Years => round_step(min_step.max(1.0)),
            Scale::Numbers => round_step(min_step),
        };

        let first_multiple = (axis.low / step).ceil() as i64;
        let last_multiple = (axis.high / step).floor() as i64;
        for multiple in (first_multiple..=last_multiple).take(MAX_TICKS) {
            let value = multiple as f64 * step;
            let label = if in_months {
                month_label(value)
            } else {
                axis.number_label(value, step)
            };
            axis.ticks.push(Tick { value, label });
        }
        axis
    }

    /// Returns how far along the axis a value lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }

    /// Runs from the least finite value to the greatest, or from 0 to 1 if there is none.
    fn tightly_over(values: &[f64]) -> Self {
        let mut low = f64::MAX;
        let mut high = f64::MIN;
        for &value in values {
            if value.is_finite() {
                low = low.min(value);
                high = high.max(value);
            }
        }
        if low > high {
            low = 0.0;
            high = 1.0;
        }
        Self {
            low,
            high,
            ticks: Vec::new(),
        }
    }

    /// Widens the range at both ends, except that one which rises from zero still starts there.
    fn add_room(&mut self, margin: f64, scale: Scale) {
        let range = self.high - self.low;
        let room = if range > MIN_RELATIVE_RANGE * self.high.abs().max(1e-200) {
            margin * range
        } else if scale == Scale::Years || self.high == 0.0 {
            ROOM_AROUND_CONSTANT
        } else {
            ROOM_AROUND_CONSTANT * self.high.abs()
        };
        let rises_from_zero = self.low == 0.0 && self.high > 0.0;
        self.low = if rises_from_zero {
            0.0
        } else {
            self.low - room
        };
        self.high += room;
    }

    /// Writes a tick's value with as many decimals as the step between ticks has.
    fn number_label(&self, value: f64, step: f64) -> String {
        let decimals = (-step.log10().floor()).max(0.0) as usize;
        if decimals <= MAX_DECIMALS && self.high.abs() < MAX_PLAIN_VALUE {
            format!("{value:.decimals$}")
        } else {
            format!("{value:.1e}")
        }
    }
}

/// Returns the least step of 1, 2 or 5 times a power of ten that is at least `min_step`.
fn round_step(min_step: f64) -> f64 {
    let power_of_ten = 10f64.powf(min_step.log10().floor());
    for factor in [1.0, 2.0, 5.0] {
        if factor * power_of_ten >= min_step {
            return factor * power_of_ten;
        }
    }
    10.0 * power_of_ten
}

/// Returns a step of 1, 2, 3 or 6 months, in years.
fn monthly_step(min_step: f64) -> f64 {
    for months in [1.0, 2.0, 3.0] {
        if months / 12.0 >= MONTH_LABEL_ROOM * min_step {
            return months / 12.0;
        }
    }
    0.5
}

/// Writes the start of a month as `2017-03`.
fn month_label(years: f64) -> String {
    // Rounding can leave January just short of its year.
    let year = (years + 0.01).floor();
    let month = (years * 12.0).round() as i64 % 12 + 1;
    format!("{year}-{month:02}")
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(values: &[f64], scale: Scale) -> Vec<String> {
        let axis = Axis::over(values, 5.0, 0.0, scale);
        axis.ticks.into_iter().map(|tick| tick.label).collect()
    }

    #[test]
    fn ticks_fall_on_round_values() {
        assert_eq!(labels(&[0.3, 1.7], Scale::Numbers), ["0.5", "1.0", "1.5"]);
    }

    #[test]
    fn a_short_span_of_dates_is_marked_in_months() {
        let expected = ["2017-10", "2018-01", "2018-04"];
        assert_eq!(labels(&[2017.6, 2018.4], Scale::Years), expected);
    }
}
