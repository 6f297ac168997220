//! The data of a chart that the reader can zoom into, packed so that a century of days stays small.
//!
//! Each value becomes a code from 0 to 4095, which is written as two digits of base 64. The code 0
//! means unknown. The others are a logarithmic scale that ends at the chart's largest value:
//!
//! ```text
//! code = 4095 + 4094 ln(value / largest) / LOG_RANGE,  and at least 1
//! ```
//!
//! `unpack` in `page.js` reverses this.

use serde::Serialize;

use crate::data::Day;
use crate::report::plot::{Curve, Style};
use crate::stats::mean;

/// These are the digits of base 64 as in URLs, none of which needs escaping in JSON or HTML.
const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
const UNKNOWN_CODE: usize = 0;
const MAX_CODE: f64 = 4095.0;

/// Values are kept down to `exp(-LOG_RANGE)` of the largest, which makes each step 0.3%.
const LOG_RANGE: f64 = 12.0;

/// The largest value is taken to be at least this, so that a chart of zeros can be divided by it.
const MIN_LARGEST: f64 = 1e-300;

/// What the page's script needs to draw the chart. It is put into the page as JSON.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct ZoomChart {
    title: String,
    unit: String,
    /// Is false where the days are the numbers of rows.
    dated: bool,
    /// Holds the distance of each day from the one before. The first is counted from the start of
    /// 1970, or from row 0.
    day_steps: Vec<i64>,
    largest: f64,
    log_range: f64,
    lines: Vec<PackedLine>,
}

/// One line of the chart.
#[derive(Serialize)]
struct PackedLine {
    name: String,
    style: Style,
    /// Holds two digits for each day.
    digits: String,
}

impl ZoomChart {
    /// Packs curves that have a value for each of `days`. If they hold more than `max_values` in
    /// all, each packed value is the mean of a run of days.
    pub fn new(title: &str, unit: &str, days: &[Day], curves: &[Curve], max_values: usize) -> Self {
        let values = days.len() * curves.len();
        let run_length = values.div_ceil(max_values.max(1)).max(1);
        let title = if run_length > 1 {
            format!("{title}, in means of {run_length} days")
        } else {
            title.to_owned()
        };

        let largest = largest_value(curves);
        let mut lines = Vec::new();
        for curve in curves {
            lines.push(PackedLine {
                name: curve.name.to_owned(),
                style: curve.style,
                digits: pack(&curve.values, run_length, largest),
            });
        }

        let dated = days.first().is_some_and(|day| day.date().is_some());
        let mut previous = if dated {
            Day::Date(jiff::civil::date(1970, 1, 1))
        } else {
            Day::Row(0)
        };
        let mut day_steps = Vec::new();
        for &day in days.iter().step_by(run_length) {
            day_steps.push(previous.days_until(day));
            previous = day;
        }

        Self {
            title,
            unit: unit.to_owned(),
            dated,
            day_steps,
            largest,
            log_range: LOG_RANGE,
            lines,
        }
    }

    /// Writes the chart as the JSON that the script reads.
    pub(super) fn to_json(&self) -> String {
        // Strings, numbers and lists of them always serialise.
        serde_json::to_string(self).unwrap_or_default()
    }
}

/// Returns the largest finite value of any curve, at which the scale ends.
fn largest_value(curves: &[Curve]) -> f64 {
    let mut largest = MIN_LARGEST;
    for &value in curves.iter().flat_map(|curve| &curve.values) {
        if value.is_finite() {
            largest = largest.max(value);
        }
    }
    largest
}

/// Writes the mean of each run of values as two digits.
fn pack(values: &[f64], run_length: usize, largest: f64) -> String {
    let mut digits = String::new();
    for run in values.chunks(run_length) {
        let code = code_of(mean(run), largest);
        digits.push(char::from(DIGITS[code / 64 % 64]));
        digits.push(char::from(DIGITS[code % 64]));
    }
    digits
}

/// Places a value on the logarithmic scale. Zero, and all else below its range, takes the code 1.
fn code_of(value: f64, largest: f64) -> usize {
    if !value.is_finite() {
        return UNKNOWN_CODE;
    }
    let code = MAX_CODE + (MAX_CODE - 1.0) * (value / largest).ln() / LOG_RANGE;
    code.round().max(1.0) as usize
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unknown_zero_and_the_largest_value_take_the_ends_of_the_scale() {
        assert_eq!(pack(&[f64::NAN, 0.0, 8.0], 1, 8.0), "AAAB__");
    }
}
