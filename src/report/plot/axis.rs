//! An axis: its range, and round values to mark on it.

use crate::data::Day;

pub struct Axis {
    low: f64,
    high: f64,
    pub ticks: Vec<(f64, String)>,
}

/// A date as a year with a fraction; a row as its number.
pub fn time(day: Day) -> f64 {
    match day {
        Day::Date(date) => {
            f64::from(date.year())
                + f64::from(date.day_of_year() - 1) / f64::from(date.days_in_year())
        }
        Day::Row(row) => f64::from(row),
    }
}

impl Axis {
    /// With at most about `most` ticks. `margin` is the share of the range that is added at each end.
    pub fn over(values: impl Iterator<Item = f64>, most: f64, margin: f64, dated: bool) -> Self {
        let (low, high) = values
            .filter(|own| own.is_finite())
            .fold((f64::MAX, f64::MIN), |(low, high), own| {
                (low.min(own), high.max(own))
            });
        let (low, high) = if low > high { (0.0, 1.0) } else { (low, high) };
        let room = if high - low > 1e-6 * high.abs().max(1e-200) {
            margin * (high - low)
        } else if dated || high == 0.0 {
            0.1
        } else {
            0.1 * high.abs()
        };
        let (low, high) = (
            if low == 0.0 && high > 0.0 {
                0.0
            } else {
                low - room
            },
            high + room,
        );
        let least = (high - low) / most;
        let in_months = dated && least <= 0.4;
        let step = if in_months {
            [1.0, 2.0, 3.0, 6.0]
                .into_iter()
                .find(|months| months / 12.0 >= 1.25 * least)
                .unwrap_or(6.0)
                / 12.0
        } else {
            let (least, decade) = (if dated { least.max(1.0) } else { least }, |least: f64| {
                10f64.powf(least.log10().floor())
            });
            decade(least)
                * [1.0, 2.0, 5.0]
                    .into_iter()
                    .find(|factor| factor * decade(least) >= least)
                    .unwrap_or(10.0)
        };
        let label = |value: f64| match (-step.log10().floor()).max(0.0) as usize {
            _ if in_months => format!(
                "{}-{:02}",
                (value + 0.01).floor(),
                (value * 12.0).round() as i64 % 12 + 1
            ),
            decimals @ ..6 if high.abs() < 1e7 => format!("{value:.decimals$}"),
            _ => format!("{value:.1e}"),
        };
        let ticks = ((low / step).ceil() as i64..=(high / step).floor() as i64)
            .map(|tick| tick as f64 * step);
        Self {
            low,
            high,
            ticks: ticks.take(30).map(|value| (value, label(value))).collect(),
        }
    }

    /// From 0 to 1.
    pub fn place(&self, value: f64) -> f64 {
        (value - self.low) / (self.high - self.low)
    }
}
