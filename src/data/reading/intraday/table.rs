//! Laying the measured days out as a table, and judging which of them are whole trading days.

use jiff::civil::{Date, Weekday};

use super::days::MeasuredDays;
use super::error::IntradayError;
use super::market::Market;
use super::measures::Measures;
use crate::data::reading::context::Context;
use crate::data::reading::options::Session;
use crate::data::reading::range::{Bar, percent_change};
use crate::data::reading::realized_table::{
    RANGE_COLUMNS, RealizedRows, RealizedTable, WHOLE_NUMBER_COLUMNS, range_estimates,
};
use crate::stats::median;
use crate::support::error::Result;
use crate::support::text::{count, list_some};

/// A day is partial if its observations span less than this share of the typical day's.
const MIN_WHOLE_SHARE: f64 = 0.85;

/// A weekend day is a stub if its observations span less than this share of the typical day's.
const MAX_STUB_SHARE: f64 = 0.3;

/// With this many days, their median span is taken as the typical one.
const MIN_DAYS_FOR_MEDIAN: usize = 5;

/// A warning lists at most this many partial days.
const MAX_DAYS_LISTED: usize = 5;

/// Makes the table of all series. `names` has the name of each, which may be empty.
pub fn tabulate(
    all_days: Vec<MeasuredDays>,
    names: &[String],
    market: &Market,
    context: &Context,
) -> Result<RealizedTable> {
    if all_days.iter().all(MeasuredDays::is_empty) {
        return Err(context.error(IntradayError::NothingLeft));
    }
    let mut rows = RealizedRows::new(&[
        &["close", "return"],
        &Measures::COLUMNS,
        &["open", "high", "low", "overnight"],
        &RANGE_COLUMNS,
        &WHOLE_NUMBER_COLUMNS,
    ]);
    for (mut days, name) in all_days.into_iter().zip(names) {
        let prefix = match names {
            [_] => String::new(),
            _ => format!("{name}: "),
        };
        let typical_span = typical_span(&days, market);
        let stubs = drop_weekend_stubs(&mut days, typical_span);
        if stubs > 0 {
            context.guess(format!(
                "{prefix}left out {} of a few hours; a session such as 17:00-17:00 gives them to \
                 Monday",
                count(stubs, "weekend day")
            ));
        }
        let partial_days = push_series(&mut rows, name, &days, typical_span);
        if !partial_days.is_empty() {
            context.warn(format!(
                "{prefix}flagged {}: {}",
                count(partial_days.len(), "partial day"),
                list_some(&partial_days, MAX_DAYS_LISTED)
            ));
        }
    }
    let mut table = rows.finish();
    if names.iter().all(String::is_empty) {
        table.tickers = None;
    }
    Ok(table)
}

/// Returns the nanoseconds that a whole day's observations span. With only a few days to go on, it
/// is the session's length, or the longest day's span where the market never closes.
fn typical_span(days: &MeasuredDays, market: &Market) -> f64 {
    let spans = days.values().map(|day| day.span as f64);
    if days.len() >= MIN_DAYS_FOR_MEDIAN {
        median(spans)
    } else if market.session == Session::WHOLE_DAY {
        spans.fold(0.0, f64::max)
    } else {
        (market.session.length() - market.bar_length.unwrap_or(0)) as f64
    }
}

/// Drops the weekend days if all of them are only a few hours long, and returns their number.
///
/// Currencies open on Sunday evening, which is no trading day. Its move then goes into Monday's
/// overnight return.
fn drop_weekend_stubs(days: &mut MeasuredDays, typical_span: f64) -> usize {
    for (&date, day) in days.iter() {
        let is_stub = (day.span as f64) < MAX_STUB_SHARE * typical_span;
        if is_weekend(date) && !is_stub {
            return 0;
        }
    }
    let before = days.len();
    days.retain(|&date, _| !is_weekend(date));
    before - days.len()
}

fn is_weekend(date: Date) -> bool {
    matches!(date.weekday(), Weekday::Saturday | Weekday::Sunday)
}

/// Appends a row for each day of one series, and returns the days that it flagged as partial.
fn push_series(
    rows: &mut RealizedRows,
    name: &str,
    days: &MeasuredDays,
    typical_span: f64,
) -> Vec<Date> {
    let bars: Vec<Bar> = days.values().map(|day| day.bar).collect();
    let mut partial_days = Vec::new();
    let mut previous_close = f64::NAN;
    for ((&date, day), ranges) in days.iter().zip(range_estimates(&bars)) {
        let Bar {
            open,
            high,
            low,
            close,
        } = day.bar;
        let is_partial = (day.span as f64) < MIN_WHOLE_SHARE * typical_span;
        if is_partial {
            partial_days.push(date);
        }
        let groups: [&[f64]; 5] = [
            &[close, percent_change(previous_close, close)],
            &day.measures.to_row(),
            &[open, high, low, percent_change(previous_close, open)],
            &ranges,
            &[day.observations as f64, f64::from(is_partial)],
        ];
        rows.push(date.into(), name, &groups);
        previous_close = close;
    }
    partial_days
}
