//! The first days of an intraday table, which are held in memory to settle how the rest is read.

use super::error::IntradayError;
use super::ticks::{Price, Tick, Ticks};
use crate::data::reading::cells::{
    DateOrder, DecimalMark, MarkEvidence, Number, SECOND, Stamp, resolve_dates,
};
use crate::data::reading::context::Context;
use crate::data::reading::layout::{Layout, decimal_marks};
use crate::support::error::Result;

/// The sample ends after this many days, which is enough to show the session's hours.
const SAMPLE_DAYS: usize = 8;

/// It ends after this many ticks, if that comes first.
const SAMPLE_TICKS: usize = 300_000;

/// It goes on while the order of the dates is still open, but never beyond this many ticks.
const MAX_SAMPLE_TICKS: usize = 1_000_000;

/// Nor does it wait for that order beyond this many days, since more would not settle it.
const MAX_UNSETTLED_DAYS: usize = 1000;

/// The length of a bar is judged by this many ticks of the first series.
const BAR_LENGTH_TICKS: usize = 20_000;

/// The first ticks of a table, of which there is at least one.
pub struct TickSample {
    pub ticks: Vec<Tick>,
    /// The open of each tick, which cannot be read once its row is gone.
    pub opens: Vec<Number>,
    /// The order of the parts of the dates.
    pub date_order: DateOrder,
    /// The year of the first date, near which years of two digits are put.
    pub first_year: i16,
}

impl TickSample {
    /// Takes the sample out of `source`.
    pub fn take(source: &mut Ticks, context: &Context) -> Result<Self> {
        let given_order = context.options.date_order;
        let mut ticks = Vec::new();
        let mut opens = Vec::new();
        // These have an entry for each tick whose date differs from the one before.
        let mut dates = Vec::new();
        let mut date_lines = Vec::new();
        let mut is_order_settled = false;
        while let Some(tick) = source.next_tick()? {
            if dates.last() != Some(&tick.stamp.date) {
                dates.push(tick.stamp.date);
                date_lines.push(tick.line);
                is_order_settled = is_order_settled
                    || dates.len() > MAX_UNSETTLED_DAYS
                    || resolve_dates(&dates, given_order).is_ok();
            }
            opens.push(source.open_of(&tick));
            ticks.push(tick);
            let shows_session = dates.len() > SAMPLE_DAYS || ticks.len() >= SAMPLE_TICKS;
            if (is_order_settled && shows_session) || ticks.len() >= MAX_SAMPLE_TICKS {
                break;
            }
        }

        let resolved = resolve_dates(&dates, given_order)
            .map_err(|cause| context.error_at(date_lines[cause.index()], cause))?;
        let Some(first_date) = resolved.dates.first() else {
            return Err(context.error(IntradayError::NoRows));
        };
        Ok(Self {
            ticks,
            opens,
            date_order: resolved.order.unwrap_or(DateOrder::DayMonthYear),
            first_year: first_date.year(),
        })
    }

    /// Settles the decimal mark of the prices.
    pub fn decimal_mark(&self, layout: &Layout, context: &Context) -> Result<DecimalMark> {
        let mut evidence = MarkEvidence::default();
        for tick in &self.ticks {
            evidence.observe(&tick.price(Price::Close), tick.line);
        }
        Ok(decimal_marks(&[evidence], layout, context)?[0])
    }

    /// Returns the length of a bar in nanoseconds, or `None` if the ticks are trades.
    ///
    /// It is the commonest step between stamps. Where the columns do not say whether the rows
    /// `are_bars`, they are if over 70% keep that step and no two share a stamp.
    pub fn bar_length(&self, are_bars: Option<bool>) -> Option<i64> {
        let first_series = self.ticks[0].series;
        let of_first_series = self.ticks.iter().filter(|tick| tick.series == first_series);
        let stamps: Vec<Stamp> = of_first_series
            .map(|tick| tick.stamp)
            .take(BAR_LENGTH_TICKS)
            .collect();
        let mut steps = Vec::new();
        for pair in stamps.windows(2) {
            if pair[0].date == pair[1].date {
                steps.push((pair[1].time - pair[0].time).abs());
            }
        }
        steps.sort_unstable();
        let commonest = steps
            .chunk_by(|first, second| first == second)
            .filter(|run| run[0] >= SECOND)
            .max_by_key(|run| run.len())?;
        let is_regular = commonest.len() * 10 > steps.len() * 7 && steps[0] > 0;
        are_bars.unwrap_or(is_regular).then_some(commonest[0])
    }
}
