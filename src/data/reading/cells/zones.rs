//! Moving a stamp from the clock that it was written on to the market's.

use jiff::SignedDuration;
use jiff::civil::{Date, Time};
use jiff::tz::{Offset, TimeZone};

use super::stamp::Stamp;

/// A date and a time of day on one clock.
#[derive(Clone, Copy)]
pub struct LocalTime {
    pub date: Date,
    /// The nanoseconds since midnight.
    pub time: i64,
}

/// Returns what the clock of `market_zone` shows at a stamp whose date is settled as `date`.
///
/// The stamp's offset counts before `file_zone`. If its clock is unknown, it stays as it is.
pub fn on_clock(
    date: Date,
    stamp: &Stamp,
    file_zone: Option<&TimeZone>,
    market_zone: &TimeZone,
) -> LocalTime {
    let time = stamp.time;
    convert(date, stamp, file_zone, market_zone).unwrap_or(LocalTime { date, time })
}

/// Goes by way of the instant. It gives `None` if the stamp's clock is unknown or out of range.
fn convert(
    date: Date,
    stamp: &Stamp,
    file_zone: Option<&TimeZone>,
    market_zone: &TimeZone,
) -> Option<LocalTime> {
    let since_midnight = SignedDuration::from_nanos(stamp.time);
    let written = date.at(0, 0, 0, 0).checked_add(since_midnight).ok()?;
    let instant = match stamp.offset {
        Some(seconds) => Offset::from_seconds(seconds).ok()?.to_timestamp(written),
        None => file_zone?.to_timestamp(written),
    };
    let local = market_zone.to_datetime(instant.ok()?);
    Some(LocalTime {
        date: local.date(),
        time: local.time().duration_since(Time::midnight()).as_nanos() as i64,
    })
}
