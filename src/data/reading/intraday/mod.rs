//! From trades or intraday bars to daily realized measures, in one pass over a table of any size.
//!
//! The first days are held as a `sample`, which settles the spelling of dates and numbers and the
//! `market`'s hours. After that, `ticks` go straight into `days`, which holds one day of each
//! series at a time, `clean`s it and takes its `measures`. Last, `table` lays the days out.

mod activity;
mod clean;
mod days;
mod error;
mod market;
mod measures;
mod sample;
mod table;
mod tally;
mod ticks;

use self::days::DayCollector;
use self::market::Market;
use self::sample::TickSample;
use self::table::tabulate;
use self::ticks::Ticks;
use super::context::Context;
use super::layout::{Body, Layout};
use super::realized_table::RealizedTable;
use super::rows::{Row, Rows};
use crate::support::error::Result;

/// Reads the `sampled` rows and then the rest of `source`, and measures each trading day.
pub fn read_intraday(
    layout: &Layout,
    sampled: Vec<Row>,
    source: &mut dyn Rows,
    context: &Context,
) -> Result<RealizedTable> {
    source.lift_size_limit();
    let body = Body::new(layout, sampled, source, context);
    let mut ticks = Ticks::new(layout, body, context)?;

    let sample = TickSample::take(&mut ticks, context)?;
    let decimal = sample.decimal_mark(layout, context)?;
    let market = Market::find(&sample, sample.bar_length(ticks.are_bars()), context);

    let mut collector = DayCollector::new(&market, decimal, context);
    for (tick, open) in sample.ticks.into_iter().zip(sample.opens) {
        collector.add(&tick, || open)?;
    }
    ticks.reads_volume = false;
    while let Some(tick) = ticks.next_tick()? {
        collector.add(&tick, || ticks.open_of(&tick))?;
    }
    tabulate(collector.finish(), &ticks.series_names(), &market, context)
}
