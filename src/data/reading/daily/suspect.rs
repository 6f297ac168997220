//! Finding data that is probably wrong, and naming it with its dates.
//!
//! These are the faults that have no repair. Only values that cannot be right are changed, and they
//! become missing.

use std::cmp::Reverse;
use std::fmt::Display;
use std::ops::Range;

use super::policy::MAX_PLACES_LISTED;
use crate::data::reading::range::Bar;
use crate::data::reading::raw_series::RawSeries;
use crate::data::reading::remarks::Remarks;
use crate::data::series::Day;
use crate::stats::mean;
use crate::support::text::{count, list_some};

/// A gap of this many days is long. The longest holidays, Japan's and China's, span 11 days.
const LONG_GAP_DAYS: i64 = 12;

/// A gap of this many days is long in a market that is open at weekends.
const LONG_GAP_DAYS_WITHOUT_WEEKENDS: i64 = 4;

/// A gap of this many periods is long in weekly or monthly data.
const LONG_GAP_PERIODS: f64 = 2.5;

/// A price that stands still for this many days, a trading week, is stale.
const STALE_DAYS: usize = 5;

/// What is typical around a day is judged by this many rows on each side, about a month.
const NEIGHBOURHOOD: usize = 20;

/// An open that equals the close on this many days in a row is a placeholder.
const PLACEHOLDER_OPEN_DAYS: usize = 20;

/// Where a column's unit changes, its typical size changes by at least this factor.
const MIN_UNIT_FACTOR: f64 = 30.0;

/// A change of unit shows within this many days, whereas a crisis takes longer to build.
const SUDDEN_DAYS: usize = 3;

/// The factor by which returns must change within those days. They are noisy, so it is smaller.
const SUDDEN_RETURN_FACTOR: f64 = 10.0;

/// Warns of everything suspect in a series, and makes the values that cannot be right missing.
pub fn check(series: &mut RawSeries) {
    let returns = series.returns();
    let holds_returns = series.holds_returns();
    let days = &series.days;
    let remarks = &mut series.remarks;

    let problem = "left out a zero or negative price, so that one return spans it";
    warn(remarks, problem, &series.unusable_days);
    let problem = "a date stands twice with different values, and the later row is kept";
    warn(remarks, problem, &series.conflicting_days);
    let problem = "a long gap, spanned by one return";
    warn(remarks, problem, &long_gaps(days, series.days_per_year));
    check_stale(days, &returns, remarks);

    if holds_returns {
        let problem = "the size of the returns jumps, as with a change of unit";
        let places = unit_changes(days, &returns, SUDDEN_RETURN_FACTOR);
        warn_seriously(remarks, problem, &places);
    }
    if let Some(realized) = &mut series.realized {
        check_realized(days, realized, remarks);
    }
    if let Some(bars) = &mut series.bars {
        check_opens(days, bars, remarks);
        check_ranges(days, bars, remarks);
    }
}

/// Warns of a problem, if there is any place that has it.
fn warn(remarks: &mut Remarks, problem: &str, places: &[impl Display]) {
    if !places.is_empty() {
        remarks.warn(format!(
            "{problem}: {}",
            list_some(places, MAX_PLACES_LISTED)
        ));
    }
}

/// Warns of a problem that may make any answer wrong, if there is any place that has it.
fn warn_seriously(remarks: &mut Remarks, problem: &str, places: &[impl Display]) {
    if !places.is_empty() {
        let places = list_some(places, MAX_PLACES_LISTED);
        remarks.warn_seriously(format!("{problem}: {places}"));
    }
}

/// Names consecutive days, of which there is at least one.
fn describe_span(days: &[Day]) -> String {
    match days {
        [first, .., last] => format!("{first} to {last} ({})", count(days.len(), "row")),
        _ => days[0].to_string(),
    }
}

/// Returns the longest runs of consecutive rows, out of `0..rows`, for which `holds` is true.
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

/// Names each gap between two rows that no holiday explains, at this frequency of data.
fn long_gaps(days: &[Day], days_per_year: f64) -> Vec<String> {
    let long_gap = match days_per_year {
        360.0.. => LONG_GAP_DAYS_WITHOUT_WEEKENDS,
        100.0.. => LONG_GAP_DAYS,
        periods => (LONG_GAP_PERIODS * 365.0 / periods) as i64,
    };
    let mut gaps = Vec::new();
    for (&before, &after) in days.iter().zip(days.iter().skip(1)) {
        if before.days_until(after) >= long_gap {
            gaps.push(format!("{before} to {after}"));
        }
    }
    gaps
}

/// Warns of each stretch in which the price does not move for at least [`STALE_DAYS`]. That is
/// serious if the stretches make up a tenth of the series, or if one reaches into its last month.
fn check_stale(days: &[Day], returns: &[f64], remarks: &mut Remarks) {
    // A run of returns from prices spans one more day than it has returns.
    let extra_days = days.len() - returns.len();
    let mut spans = Vec::new();
    let mut stale_rows = 0;
    let mut is_recent = false;
    for run in runs(returns.len(), |row| returns[row] == 0.0) {
        if run.len() + 1 >= STALE_DAYS {
            spans.push(describe_span(&days[run.start..run.end + extra_days]));
            stale_rows += run.len();
            is_recent = run.end + NEIGHBOURHOOD > returns.len();
        }
    }
    let problem = "a stale price, unchanged for days";
    if is_recent || stale_rows * 10 > returns.len() {
        warn_seriously(remarks, problem, &spans);
    } else {
        warn(remarks, problem, &spans);
    }
}

/// Finds the days on which the typical size of the values changes by [`MIN_UNIT_FACTOR`] from one
/// month to the next, and by `sudden_factor` within [`SUDDEN_DAYS`].
fn unit_changes(days: &[Day], values: &[f64], sudden_factor: f64) -> Vec<String> {
    let mut known_days = Vec::with_capacity(values.len());
    let mut log_sizes = Vec::with_capacity(values.len());
    for (&day, value) in days.iter().zip(values) {
        if value.is_normal() {
            known_days.push(day);
            log_sizes.push(value.abs().ln());
        }
    }
    let lasting_shift = |index: usize| shift_in_mean(&log_sizes, index, NEIGHBOURHOOD);
    let threshold = MIN_UNIT_FACTOR.ln();

    let mut places = Vec::new();
    for run in runs(log_sizes.len(), |index| lasting_shift(index) > threshold) {
        let sharpest = run.max_by(|&i, &j| lasting_shift(i).total_cmp(&lasting_shift(j)));
        if let Some(index) = sharpest
            && shift_in_mean(&log_sizes, index, SUDDEN_DAYS) > sudden_factor.ln()
        {
            places.push(format!("about {}", known_days[index]));
        }
    }
    places
}

/// Returns how far the mean of the `width` values from `index` is from that of the `width` before.
/// It is 0 where there are not that many on both sides.
fn shift_in_mean(values: &[f64], index: usize, width: usize) -> f64 {
    if index < width || index + width > values.len() {
        return 0.0;
    }
    (mean(&values[index..index + width]) - mean(&values[index - width..index])).abs()
}

/// Warns of a change of unit, and makes each variance that is not positive missing.
fn check_realized(days: &[Day], realized: &mut [f64], remarks: &mut Remarks) {
    let problem = "the realized measure jumps, as with a change of unit";
    warn_seriously(
        remarks,
        problem,
        &unit_changes(days, realized, MIN_UNIT_FACTOR),
    );

    let mut missing_days = Vec::new();
    for (variance, day) in realized.iter_mut().zip(days) {
        if *variance <= 0.0 {
            *variance = f64::NAN;
        }
        if variance.is_nan() {
            missing_days.push(day);
        }
    }
    let problem = "the realized measure is missing or not positive, and no target that includes \
                   the day is scored";
    warn(remarks, problem, &missing_days);
}

/// Vendors fill an unknown open with zero or with the close.
fn check_opens(days: &[Day], bars: &mut [Bar], remarks: &mut Remarks) {
    let mut placeholders = runs(bars.len(), |row| bars[row].open == bars[row].close);
    placeholders.retain(|run| run.len() >= PLACEHOLDER_OPEN_DAYS);
    placeholders.extend(runs(bars.len(), |row| bars[row].open <= 0.0));
    placeholders.sort_by_key(|run| run.start);
    for row in placeholders.iter().cloned().flatten() {
        bars[row].open = f64::NAN;
    }
    let problem = "Open is a placeholder (zero, or the close) and is not used";
    warn(remarks, problem, &longest_first(days, placeholders));
}

/// Makes the high and the low missing wherever they are placeholders or contradict the close.
fn check_ranges(days: &[Day], bars: &mut [Bar], remarks: &mut Remarks) {
    let mut placeholders = runs(bars.len(), |row| has_no_range(&bars[row]));
    let contradictions = runs(bars.len(), |row| contradicts_close(&bars[row]));
    for row in placeholders
        .iter()
        .chain(&contradictions)
        .cloned()
        .flatten()
    {
        bars[row].high = f64::NAN;
        bars[row].low = f64::NAN;
    }
    // A lone day without a range is a day with one trade, which is not worth a warning.
    placeholders.retain(|run| run.len() >= STALE_DAYS);
    let problem = "High and Low are placeholders (zero, or equal) and are not used";
    warn(remarks, problem, &longest_first(days, placeholders));
    let problem = "High and Low do not hold the close and are not used";
    warn(remarks, problem, &longest_first(days, contradictions));
}

fn has_no_range(bar: &Bar) -> bool {
    bar.high == bar.low || bar.high <= 0.0 || bar.low <= 0.0
}

/// The close may lie 1% outside the range, as an auction's price can lie beyond the day's trades.
fn contradicts_close(bar: &Bar) -> bool {
    let has_range = bar.high > 0.0 && bar.low > 0.0 && bar.high != bar.low;
    has_range && (bar.high < bar.low || bar.close > 1.01 * bar.high || bar.close < 0.99 * bar.low)
}

/// Names the runs, with the longest first, since a warning lists only a few.
fn longest_first(days: &[Day], mut runs: Vec<Range<usize>>) -> Vec<String> {
    runs.sort_by_key(|run| Reverse(run.len()));
    runs.into_iter()
        .map(|run| describe_span(&days[run]))
        .collect()
}
