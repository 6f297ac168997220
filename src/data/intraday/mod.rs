//! Trades or intraday bars to a daily file, in one pass that holds a sample of the first days and then one day at a time.

mod clean;
mod days;
mod measures;
mod session;
mod settings;
mod table;
mod ticks;

pub use session::on_clock;
pub use settings::Sampling;

use self::days::Days;
use self::session::Market;
use self::ticks::Ticks;
use super::cells::{DateOrder, Marks, resolve_dates};
use super::daily::decimal_marks;
use super::input::{Reading, Row, Rows};
use super::layout::{Body, Layout};
use crate::support::error::Result;

/// The sample that decides the session ends after this many days or rows; one that must also settle the order of the dates may be longer.
const SAMPLE_DAYS: usize = 8;
const SAMPLE_ROWS: usize = 300_000;
const MOST_SAMPLE_ROWS: usize = 1_000_000;

/// The text of the daily file.
pub fn realize(
    layout: &Layout,
    sampled: Vec<Row>,
    source: &mut dyn Rows,
    reading: Reading,
) -> Result<String> {
    source.unlimit();
    let mut ticks = Ticks::new(layout, Body::new(layout, sampled, source, reading), reading)?;
    let (mut sample, mut dates, mut lines) = (Vec::new(), Vec::new(), Vec::new());
    let (mut openings, mut settled) = (Vec::new(), false);
    while let Some(tick) = ticks.next()? {
        if dates.last() != Some(&tick.stamp.date) {
            dates.push(tick.stamp.date);
            lines.push(tick.line);
            settled = settled
                || dates.len() > 1000
                || resolve_dates(&dates, reading.request.date_order).is_ok();
        }
        openings.push(ticks.opening(&tick));
        sample.push(tick);
        if sample.len() >= MOST_SAMPLE_ROWS
            || settled && (dates.len() > SAMPLE_DAYS || sample.len() >= SAMPLE_ROWS)
        {
            break;
        }
    }
    let resolved = resolve_dates(&dates, reading.request.date_order)
        .map_err(|(index, cause)| reading.error_at(lines[index], cause))?;
    let Some(first) = resolved.dates.first() else {
        return Err(reading.error("it has no rows with a price"));
    };
    let order = resolved.order.unwrap_or(DateOrder::Dmy);
    let mut marks = Marks::default();
    sample
        .iter()
        .for_each(|tick| marks.see(&tick.close(), tick.line));
    let decimal = decimal_marks(&[marks], layout, reading)?[0];

    let market = Market::find(&sample, (order, first.year()), ticks.are_bars(), reading);
    ticks.weighs = false;
    let mut days = Days::new(&market, decimal, reading);
    for (tick, opening) in sample.into_iter().zip(openings) {
        days.add(&tick, || opening)?;
    }
    while let Some(tick) = ticks.next()? {
        days.add(&tick, || ticks.opening(&tick))?;
    }
    let (series, removed) = days.finish();
    reading.remarks.guess(removed.report(market.bar.is_none()));
    table::write(series, &ticks.names(), &market, reading)
}
