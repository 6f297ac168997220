//! The data of a chart that the reader can zoom into, packed so that a century of days stays small.

use serde::Serialize;

use crate::data::Day;
use crate::report::plot::Style;
use crate::stats::mean;

const DIGITS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_";
/// Values are kept from the largest down to its share `exp(-DEPTH)`, in steps of 0.3%.
const DEPTH: f64 = 12.0;

#[derive(Serialize)]
pub struct Explorer {
    title: String,
    unit: String,
    dated: bool,
    /// The first is the days since 1970, or a row's number; each of the others is added to it in turn.
    steps: Vec<i64>,
    largest: f64,
    depth: f64,
    /// Each value is two digits: 0 where it is unknown, and from 1 to 4095 on a logarithmic scale.
    lines: Vec<(String, Style, String)>,
}

impl Explorer {
    /// With more than `most` values in all, each stands for a run of days.
    pub fn new(
        title: &str,
        unit: &str,
        days: &[Day],
        lines: &[(&str, Style, Vec<f64>)],
        most: usize,
    ) -> Self {
        let run = (days.len() * lines.len()).div_ceil(most.max(1)).max(1);
        let largest = lines
            .iter()
            .flat_map(|line| &line.2)
            .copied()
            .filter(|own| own.is_finite())
            .fold(1e-300, f64::max);
        let digits = |values: &[f64]| {
            let value = mean(values);
            let code = if value.is_finite() {
                (4095.0 + 4094.0 * (value / largest).ln() / DEPTH)
                    .round()
                    .max(1.0) as usize
            } else {
                0
            };
            [code / 64 % 64, code % 64].map(|digit| char::from(DIGITS[digit]))
        };
        let dated = days.first().is_some_and(|day| day.date().is_some());
        let mut before = if dated {
            Day::Date(jiff::civil::date(1970, 1, 1))
        } else {
            Day::Row(0)
        };
        Self {
            title: if run > 1 {
                format!("{title}, in means of {run} days")
            } else {
                title.to_owned()
            },
            unit: unit.to_owned(),
            dated,
            steps: days
                .iter()
                .step_by(run)
                .map(|&day| std::mem::replace(&mut before, day).days_until(day))
                .collect(),
            largest,
            depth: DEPTH,
            lines: lines
                .iter()
                .map(|(name, style, values)| {
                    (
                        (*name).to_owned(),
                        *style,
                        values.chunks(run).flat_map(digits).collect(),
                    )
                })
                .collect(),
        }
    }
}
