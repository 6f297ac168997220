//! A day's variance from its open, high, low and close, in percent squared.

use std::f64::consts::LN_2;
use std::fmt::Write;

use super::daily::Quotes;
use crate::stats::{mean, mean_square};
use crate::support::choice::{Choice, choice};
use crate::support::files::{CsvNumber, csv_text};

choice!(Estimator {
    Parkinson = "parkinson",
    GarmanKlass = "garman-klass",
    RogersSatchell = "rogers-satchell",
    /// The only one that includes the night. It needs several days: here the 22 that end on each.
    YangZhang = "yang-zhang",
});

const YANG_ZHANG_DAYS: usize = 22;
pub const COLUMNS: &str = "parkinson,garman_klass,rogers_satchell,yang_zhang";

/// Open, high, low and close; NaN where one is unknown.
pub type Bar = [f64; 4];

pub fn percent(from: f64, to: f64) -> f64 {
    100.0 * (to / from).ln()
}

impl Estimator {
    /// NaN on a day that lacks what it needs.
    pub fn daily(self, bars: &[Bar]) -> Vec<f64> {
        let each = |estimate: fn(f64, f64, f64) -> f64| -> Vec<f64> {
            let from_open = |&[open, high, low, close]: &Bar| {
                estimate(
                    percent(open, high),
                    percent(open, low),
                    percent(open, close),
                )
            };
            // Rounding in a vendor's file can put the close a hair outside the range.
            bars.iter()
                .map(from_open)
                .map(|variance| if variance < 0.0 { 0.0 } else { variance })
                .collect()
        };
        match self {
            Self::Parkinson => bars
                .iter()
                .map(|bar| percent(bar[2], bar[1]).powi(2) / (4.0 * LN_2))
                .collect(),
            Self::GarmanKlass => each(|up, down, close| {
                0.5 * (up - down).powi(2) - (2.0 * LN_2 - 1.0) * close * close
            }),
            Self::RogersSatchell => {
                each(|up, down, close| up * (up - close) + down * (down - close))
            }
            Self::YangZhang => {
                let n = YANG_ZHANG_DAYS as f64;
                let weight = 0.34 / (1.34 + (n + 1.0) / (n - 1.0));
                let nights: Vec<f64> = bars
                    .windows(2)
                    .map(|pair| percent(pair[0][3], pair[1][0]))
                    .collect();
                let (days, within): (Vec<f64>, _) = (
                    bars.iter().map(|bar| percent(bar[0], bar[3])).collect(),
                    Self::RogersSatchell.daily(bars),
                );
                let variance = |values: &[f64]| mean_square(values, mean(values)) * n / (n - 1.0);
                let ending = |last: usize| {
                    let first = last.checked_sub(YANG_ZHANG_DAYS)? + 1;
                    Some(
                        variance(&nights[first - 1..last])
                            + weight * variance(&days[first..=last])
                            + (1.0 - weight) * mean(&within[first..=last]),
                    )
                };
                (0..bars.len())
                    .map(|last| ending(last).unwrap_or(f64::NAN))
                    .collect()
            }
        }
    }
}

/// For each day, the cells of [`COLUMNS`].
pub fn cells(bars: &[Bar]) -> Vec<String> {
    let columns: Vec<Vec<f64>> = Estimator::ALL
        .iter()
        .map(|estimator| estimator.daily(bars))
        .collect();
    (0..bars.len())
        .map(|day| {
            columns
                .iter()
                .map(|column| CsvNumber(column[day]).to_string())
                .collect::<Vec<_>>()
                .join(",")
        })
        .collect()
}

/// Daily bars as a CSV file of every estimator. `rv` is Parkinson's, which needs no open.
pub fn table(all: &[Quotes]) -> Result<String, String> {
    let mut text = format!("date,close,return,rv,{COLUMNS},ticker\n");
    for quotes in all {
        let bars = quotes
            .bars
            .as_ref()
            .ok_or("it is a daily file without highs and lows, so there is nothing to realize")?;
        for (row, (cells, rv)) in cells(bars)
            .iter()
            .zip(Estimator::Parkinson.daily(bars))
            .enumerate()
        {
            let change = row.checked_sub(1).map_or(f64::NAN, |before| {
                percent(quotes.values[before], quotes.values[row])
            });
            let [close, change, rv] = [quotes.values[row], change, rv].map(CsvNumber);
            // Writing to a string cannot fail.
            let _ = writeln!(
                text,
                "{},{close},{change},{rv},{cells},{}",
                quotes.days[row],
                csv_text(&quotes.name)
            );
        }
    }
    Ok(text)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    #[test]
    fn each_estimator_recovers_the_variance_of_a_brownian_motion() {
        // A day has a variance of 1 in 2,000 steps, and a night has 0.25. Steps miss some of the range: about 3%.
        let mut level = 0f64;
        let mut day = |key: RandomKey| {
            level += 0.5 * key.normal(0);
            let mut bar = [level; 4];
            for step in 1..=2000 {
                level += key.normal(step) / 2000f64.sqrt();
                bar = [bar[0], bar[1].max(level), bar[2].min(level), level];
            }
            bar.map(|level| (level / 100.0).exp())
        };
        let bars: Vec<Bar> = (0..2500)
            .map(|index| day(RandomKey(9).child(index)))
            .collect();
        for (estimator, truth) in Estimator::ALL.iter().zip([0.97, 0.96, 0.96, 1.22]) {
            let found = mean(&estimator.daily(&bars)[YANG_ZHANG_DAYS..]);
            assert!((found - truth).abs() < 0.035, "{estimator}: {found}");
        }
    }
}
