//! The day of each row of a daily table.

use jiff::civil::{Date, Weekday};

use crate::data::reading::cells::{DAY, NumericDates, Stamp, on_clock};
use crate::data::reading::context::Context;
use crate::data::reading::layout::Layout;
use crate::data::series::Day;
use crate::support::error::Result;

/// Midnight in New Zealand's summer, 13 hours east of Greenwich, is at 11:00 in UTC. No market's
/// midnight falls earlier in the day before.
const EARLIEST_EASTERN_MIDNIGHT: i64 = DAY * 11 / 24;

/// Returns the day of each row. `lines` has each row's line, and `stamps` its stamp if there are
/// dates.
pub fn settle_days(
    stamps: &[Stamp],
    lines: &[usize],
    layout: &Layout,
    context: &Context,
) -> Result<Vec<Day>> {
    let Some(clock) = layout.clock else {
        context
            .guess("no column holds dates; the rows are taken as consecutive days, oldest first");
        return Ok((1..=lines.len() as u32).map(Day::Row).collect());
    };
    let resolved = clock
        .resolve(stamps, context.options.date_order)
        .map_err(|cause| context.error_at(lines[cause.index()], cause))?;

    let column = &layout.names[clock.date_column];
    context.decide(match (clock.numeric, resolved.order) {
        (Some(NumericDates::SixDigits), Some(order)) => {
            format!("dates from {column}, as six digits in the order {order} (`date_order`)")
        }
        (None, _) if clock.has_parts() => {
            format!("dates from {column} and the columns of its parts")
        }
        (Some(numeric), _) => format!("dates from {column}, {}", numeric.describe()),
        (None, Some(order)) => format!("dates from {column}, in the order {order} (`date_order`)"),
        (None, None) => format!("dates from {column}"),
    });

    let mut dates = resolved.dates;
    if let Some(market_zone) = &context.parsed.timezone {
        let file_zone = context.parsed.file_timezone.as_ref();
        for (date, stamp) in dates.iter_mut().zip(stamps) {
            *date = on_clock(*date, stamp, file_zone, market_zone).date;
        }
    } else if are_eastern_midnights(&dates, stamps) {
        context.guess(
            "the times look like local midnights in UTC, and each is given the next day \
             (`timezone`)",
        );
        for (date, stamp) in dates.iter_mut().zip(stamps) {
            if stamp.time > 0 {
                *date = date.tomorrow().unwrap_or(*date);
            }
        }
    }
    Ok(dates.into_iter().map(Day::Date).collect())
}

/// Midnight east of Greenwich is on the day before in UTC, which shows as a trading week that runs
/// from Sunday to Thursday.
fn are_eastern_midnights(dates: &[Date], stamps: &[Stamp]) -> bool {
    let may_be_midnight = |stamp: &Stamp| {
        stamp.offset == Some(0) && (stamp.time == 0 || stamp.time >= EARLIEST_EASTERN_MIDNIGHT)
    };
    stamps.iter().all(may_be_midnight)
        && stamps.iter().any(|stamp| stamp.time > 0)
        && count_on(dates, Weekday::Sunday) * 20 > dates.len()
        && count_on(dates, Weekday::Saturday) == 0
}

/// Counts the dates that fall on `weekday`.
pub fn count_on(dates: &[Date], weekday: Weekday) -> usize {
    dates
        .iter()
        .filter(|date| date.weekday() == weekday)
        .count()
}
