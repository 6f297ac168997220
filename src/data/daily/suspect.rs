//! Data that is probably wrong, named with its dates. Only placeholders are changed: they become missing.

use std::ops::Range;

use super::Quotes;
use crate::data::range::Bar;
use crate::stats::{mean, median};
use crate::support::text::{count, list_some};

/// The longest holidays, Japan's and China's, span 11 days.
const GAP_DAYS: i64 = 12;
const GAP_DAYS_WITHOUT_WEEKENDS: i64 = 4;
const STALE_DAYS: usize = 5;
/// Rows in a row that make an open equal to the close a placeholder; and on each side of a change of unit.
const RUN: usize = 20;
const SPLITS: [f64; 15] = [
    1.5, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0, 8.0, 10.0, 12.0, 15.0, 20.0, 25.0, 30.0, 50.0,
];

pub fn check(quotes: &mut Quotes) {
    let mut found = vec![
        (
            "left out a zero or negative price, so that one return spans it",
            days(&quotes.unusable),
        ),
        (
            "a date stands twice with different values, and the later row is kept",
            days(&quotes.conflicts),
        ),
        ("a long gap, spanned by one return", gaps(quotes)),
    ];
    let returns = quotes.returns();
    let shift = quotes.days.len() - returns.len();
    let stale = runs(returns.len(), |row| returns[row] == 0.0)
        .into_iter()
        .filter(|run| run.len() + 1 >= STALE_DAYS);
    found.push((
        "a stale price, unchanged for days",
        stale
            .map(|run| span(quotes, run.start..run.end + shift))
            .collect(),
    ));
    if quotes.is_prices {
        found.extend(jumps(quotes, &returns));
    } else {
        found.push((
            "the size of the returns jumps, as with a change of unit",
            unit_changes(quotes, &returns, 10.0),
        ));
    }
    if let Some(realized) = &quotes.realized {
        found.push((
            "the realized measure jumps, as with a change of unit",
            unit_changes(quotes, realized, 30.0),
        ));
        let bogus = realized
            .iter()
            .zip(&quotes.days)
            .filter(|(value, _)| **value <= 0.0 || value.is_nan());
        found.push((
            "the realized measure is missing or not positive, and no target that includes the day is scored",
            bogus.map(|(_, day)| day.to_string()).collect(),
        ));
    }
    quotes
        .realized
        .iter_mut()
        .flatten()
        .filter(|value| **value <= 0.0)
        .for_each(|value| *value = f64::NAN);
    if let Some(mut bars) = quotes.bars.take() {
        found.extend(placeholders(quotes, &mut bars));
        quotes.bars = Some(bars);
    }
    for (what, places) in found.into_iter().filter(|(_, places)| !places.is_empty()) {
        quotes
            .remarks
            .warn(format!("{what}: {}", list_some(&places, 5)));
    }
}

type Finding = (&'static str, Vec<String>);

fn days(days: &[crate::data::Day]) -> Vec<String> {
    days.iter().map(ToString::to_string).collect()
}

fn span(quotes: &Quotes, rows: Range<usize>) -> String {
    match rows.len() {
        1 => quotes.days[rows.start].to_string(),
        n => format!(
            "{} to {} ({})",
            quotes.days[rows.start],
            quotes.days[rows.end - 1],
            count(n, "row")
        ),
    }
}

/// The maximal runs of rows for which `holds`.
fn runs(rows: usize, holds: impl Fn(usize) -> bool) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for row in (0..rows).filter(|&row| holds(row)) {
        match runs.last_mut() {
            Some(run) if run.end == row => run.end += 1,
            _ => runs.push(row..row + 1),
        }
    }
    runs
}

fn gaps(quotes: &Quotes) -> Vec<String> {
    let long = match quotes.days_per_year {
        360.0.. => GAP_DAYS_WITHOUT_WEEKENDS,
        100.0.. => GAP_DAYS,
        periods => (2.5 * 365.0 / periods) as i64,
    };
    quotes
        .days
        .windows(2)
        .filter(|pair| pair[0].days_until(pair[1]) >= long)
        .map(|pair| format!("{} to {}", pair[0], pair[1]))
        .collect()
}

/// A move far beyond the usual, by close to a round factor. Shares are not merged two for three.
fn jumps(quotes: &Quotes, returns: &[f64]) -> [Finding; 2] {
    let (mut splits, mut units) = (Vec::new(), Vec::new());
    for (row, &r) in returns.iter().enumerate().filter(|(_, r)| r.abs() > 35.0) {
        let usual = median(
            returns[row.saturating_sub(RUN)..returns.len().min(row + RUN)]
                .iter()
                .map(|r| r.abs()),
        );
        let near = |factor: &f64, within: f64| (r.abs() - 100.0 * factor.ln()).abs() < within;
        let moved = |factor: f64| {
            format!(
                "{} ({} by {factor})",
                quotes.days[row + 1],
                if r < 0.0 { "down" } else { "up" }
            )
        };
        if let Some(factor) = [100.0, 1000.0]
            .into_iter()
            .find(|factor| near(factor, 25.0))
        {
            units.push(moved(factor));
        } else if !quotes.is_adjusted && r.abs() > 12.0 * usual && !(0.0..55.0).contains(&r) {
            splits.extend(
                SPLITS
                    .into_iter()
                    .find(|factor| near(factor, (5.0 * usual).clamp(4.0, 8.0)))
                    .map(moved),
            );
        }
    }
    [
        ("a likely unadjusted split; use adjusted prices", splits),
        (
            "the price jumps as with a change of unit, such as pence to pounds",
            units,
        ),
    ]
}

/// Days on which the typical size of the values changes thirtyfold, and by `sudden` within three days. A crisis takes longer.
fn unit_changes(quotes: &Quotes, values: &[f64], sudden: f64) -> Vec<String> {
    let (rows, logs): (Vec<usize>, Vec<f64>) = values
        .iter()
        .enumerate()
        .filter(|(_, value)| value.is_normal())
        .map(|(row, value)| (row, value.abs().ln()))
        .unzip();
    let change = |at: usize, days: usize| {
        if at < days || at + days > logs.len() {
            0.0
        } else {
            (mean(&logs[at..at + days]) - mean(&logs[at - days..at])).abs()
        }
    };
    let sharpest = |run: Range<usize>| {
        run.max_by(|&a, &b| change(a, RUN).total_cmp(&change(b, RUN)))
            .filter(|&at| change(at, 3) > sudden.ln())
    };
    runs(logs.len(), |at| change(at, RUN) > 30f64.ln())
        .into_iter()
        .filter_map(sharpest)
        .map(|at| format!("about {}", quotes.days[rows[at]]))
        .collect()
}

fn placeholders(quotes: &Quotes, bars: &mut [Bar]) -> [Finding; 3] {
    let rows = bars.len();
    let mut opens = runs(rows, |row| bars[row][0] == bars[row][3]);
    opens.retain(|run| run.len() >= RUN);
    opens.extend(runs(rows, |row| bars[row][0] <= 0.0));
    opens.sort_by_key(|run| run.start);
    let flat = runs(rows, |row| {
        bars[row][1] == bars[row][2] || bars[row][1] <= 0.0 || bars[row][2] <= 0.0
    });
    // One percent allows for an auction's price beyond the range of continuous trading.
    let outside = |[_, high, low, close]: Bar| {
        high > 0.0
            && low > 0.0
            && high != low
            && (high < low || close > 1.01 * high || close < 0.99 * low)
    };
    let wrong = runs(rows, |row| outside(bars[row]));
    opens
        .iter()
        .cloned()
        .flatten()
        .for_each(|row| bars[row][0] = f64::NAN);
    flat.iter()
        .chain(&wrong)
        .cloned()
        .flatten()
        .for_each(|row| bars[row][1..3].fill(f64::NAN));

    // A lone day without a range is a day with one trade. The longest runs say the most.
    let name = |mut runs: Vec<Range<usize>>, shortest: usize| {
        runs.sort_by_key(|run| std::cmp::Reverse(run.len()));
        runs.into_iter()
            .filter(|run| run.len() >= shortest)
            .map(|run| span(quotes, run))
            .collect()
    };
    [
        (
            "Open is a placeholder (zero, or the close) and is not used",
            name(opens, 1),
        ),
        (
            "High and Low are placeholders (zero, or equal) and are not used",
            name(flat, STALE_DAYS),
        ),
        (
            "High and Low do not hold the close and are not used",
            name(wrong, 1),
        ),
    ]
}
