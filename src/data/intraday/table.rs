//! Measured days as the daily CSV file.

use std::collections::BTreeMap;
use std::fmt::Write;

use jiff::civil::{Date, Weekday};

use super::days::Measured;
use super::measures;
use super::session::Market;
use super::settings::Session;
use crate::data::input::Reading;
use crate::data::range::{self, Bar, percent};
use crate::stats::median;
use crate::support::error::Result;
use crate::support::files::{CsvNumber, csv_text};
use crate::support::text::{count, list_some};

/// A day is partial if its observations span less than this share of the usual.
const WHOLE: f64 = 0.85;

pub fn write(
    all: Vec<BTreeMap<Date, Measured>>,
    names: &[String],
    market: &Market,
    reading: Reading,
) -> Result<String> {
    let ticker = |cell: &str| {
        if names.iter().all(String::is_empty) {
            String::new()
        } else {
            format!(",{}", csv_text(cell))
        }
    };
    let mut text = format!(
        "date,close,return,{},open,high,low,overnight,{},observations,partial{}\n",
        measures::COLUMNS,
        range::COLUMNS,
        ticker("ticker")
    );
    if all.iter().all(BTreeMap::is_empty) {
        return Err(reading
            .error("no trade or bar is left in the session; check --session, --timezone, --series and --exchange"));
    }
    for (mut days, name) in all.into_iter().zip(names) {
        let say = |what: String| {
            if names.len() > 1 {
                format!("{name}: {what}")
            } else {
                what
            }
        };
        let usual = usual_span(&days, market);
        // Currencies open on Sunday evening, which is no trading day. Its move goes to Monday's overnight return.
        let is_stub = |date: &Date, day: &Measured| {
            matches!(date.weekday(), Weekday::Saturday | Weekday::Sunday)
                && (day.span as f64) < 0.3 * usual
        };
        let weekend: Vec<bool> = days
            .iter()
            .filter(|(date, _)| date.weekday().to_monday_one_offset() > 5)
            .map(|(date, day)| is_stub(date, day))
            .collect();
        if !weekend.is_empty() && weekend.iter().all(|&stub| stub) {
            days.retain(|date, day| !is_stub(date, day));
            reading.remarks.guess(say(format!(
                "left out {} of a few hours; a session such as 17:00-17:00 gives them to Monday",
                count(weekend.len(), "weekend day")
            )));
        }
        let bars: Vec<Bar> = days.values().map(|day| day.bar).collect();
        let (mut before, mut partial) = (f64::NAN, Vec::<&Date>::new());
        for ((date, day), ranges) in days.iter().zip(range::cells(&bars)) {
            let [open, high, low, close] = day.bar;
            let numbers = [close, percent(before, close)]
                .into_iter()
                .chain(day.measures.0)
                .chain([open, high, low, percent(before, open)]);
            let numbers: Vec<String> = numbers.map(|value| CsvNumber(value).to_string()).collect();
            let is_partial = (day.span as f64) < WHOLE * usual;
            partial.extend(is_partial.then_some(date));
            // Writing to a string cannot fail.
            let _ = writeln!(
                text,
                "{date},{},{ranges},{},{}{}",
                numbers.join(","),
                day.observations,
                u8::from(is_partial),
                ticker(name)
            );
            before = close;
        }
        if !partial.is_empty() {
            reading.remarks.warn(say(format!(
                "flagged {}: {}",
                count(partial.len(), "partial day"),
                list_some(&partial, 5)
            )));
        }
    }
    Ok(text)
}

/// The median day's; with only a few days, the longest's or the session's.
fn usual_span(days: &BTreeMap<Date, Measured>, market: &Market) -> f64 {
    let spans = days.values().map(|day| day.span as f64);
    match market.session {
        _ if days.len() >= 5 => median(spans),
        Session::WHOLE_DAY => spans.fold(0.0, f64::max),
        session => (session.close - session.open - market.bar.unwrap_or(0)) as f64,
    }
}
