//! Dates that are written as plain numbers. What the numbers count is told by their size.

use jiff::SignedDuration;
use jiff::civil::{Date, date};

use super::number::parse_number;
use super::stamp::Stamp;
use super::time::{DAY, MILLISECOND, SECOND, compact_time};
use super::written_date::{WrittenDate, compact_date};
use crate::stats::median;

/// The day from which Excel counts.
const EXCEL_EPOCH: Date = date(1899, 12, 30);

/// The day from which Unix counts.
const UNIX_EPOCH: Date = date(1970, 1, 1);

/// The ticks to a second in Unix times: they count seconds, milli-, micro- or nanoseconds.
const UNIX_TICK_RATES: [i64; 4] = [1, 1000, 1_000_000, SECOND];

/// A Unix time of this many seconds is in the year 2286, so a larger one counts something finer.
const MAX_UNIX_SECONDS: f64 = 1e10;

/// No date is more days than this from its epoch, which is about 300 years.
const MAX_DAYS_FROM_EPOCH: i64 = 110_000;

/// What a column of plain numbers counts, if they are dates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NumericDates {
    /// The digits spell the date, as in 20240131 or 20240131093000.
    Compact,
    /// They count days from Excel's epoch, with the time of day as a fraction.
    ExcelSerial,
    /// They count ticks since 1970, in UTC.
    Unix { ticks_per_second: i64 },
}

impl NumericDates {
    /// Says what these numbers would count if they were dates.
    pub fn of(values: &[f64]) -> Option<Self> {
        if values.is_empty() {
            return None;
        }
        let is_compact = |value: &&f64| Self::Compact.stamp(&value.to_string()).is_some();
        if values.iter().filter(is_compact).count() * 10 >= values.len() * 9 {
            return Some(Self::Compact);
        }
        let ticks_per_second = match median(values.iter().map(|value| value.abs())) {
            // These are the years from 1908 to 2119.
            3000.0..80_000.0 => return Some(Self::ExcelSerial),
            1e7..1e10 => 1,
            1e10..1e13 => 1000,
            1e13..1e16 => 1_000_000,
            1e16..1e19 => SECOND,
            _ => return None,
        };
        Some(Self::Unix { ticks_per_second })
    }

    /// Says how the numbers are read, for a remark.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Compact => "as yyyymmdd",
            Self::ExcelSerial => "as Excel serial numbers",
            Self::Unix { .. } => "as time since 1970, in UTC",
        }
    }

    /// Reads one cell of the column.
    pub fn stamp(self, cell: &str) -> Option<Stamp> {
        let value = parse_number(cell)?.value;
        match self {
            Self::Compact => compact_stamp(value),
            Self::ExcelSerial => {
                let milliseconds = (value * (DAY / MILLISECOND) as f64).round() as i64;
                let nanoseconds = i128::from(milliseconds) * i128::from(MILLISECOND);
                stamp_after(EXCEL_EPOCH, nanoseconds, None)
            }
            Self::Unix { ticks_per_second } => unix_stamp(cell, value, ticks_per_second),
        }
    }
}

/// Reads the first eight digits as a date, and any further ones as a time with at least minutes.
fn compact_stamp(value: f64) -> Option<Stamp> {
    let digits = (value as i64).to_string();
    let (date, time) = digits.split_at_checked(8)?;
    let time = match time.len() {
        0 => 0,
        1..4 => return None,
        _ => compact_time(time.as_bytes())?,
    };
    Some(Stamp {
        date: WrittenDate::Known(compact_date(date.parse().ok()?)?),
        time,
        offset: None,
    })
}

/// Reads a Unix time from a column that mostly has `column_rate` ticks to a second.
fn unix_stamp(cell: &str, value: f64, column_rate: i64) -> Option<Stamp> {
    // Some exchanges changed their unit midway, so a value far out of range takes a finer one.
    let fits = |&rate: &i64| rate >= column_rate && value.abs() < MAX_UNIX_SECONDS * rate as f64;
    let rate = UNIX_TICK_RATES.into_iter().find(fits)?;
    // A float cannot hold such a time to the nanosecond, so it is rounded to the microsecond.
    let nanoseconds = match cell.parse::<i64>() {
        Ok(ticks) => i128::from(ticks) * i128::from(SECOND / rate),
        Err(_) => (value * (1e6 / rate as f64)).round() as i128 * 1000,
    };
    stamp_after(UNIX_EPOCH, nanoseconds, Some(0))
}

/// Returns the stamp that lies this many nanoseconds after the midnight that starts `epoch`.
fn stamp_after(epoch: Date, nanoseconds: i128, offset: Option<i32>) -> Option<Stamp> {
    let days = i64::try_from(nanoseconds.div_euclid(DAY.into())).ok()?;
    if days.abs() >= MAX_DAYS_FROM_EPOCH {
        return None;
    }
    let date = epoch.checked_add(SignedDuration::from_hours(24 * days));
    Some(Stamp {
        date: WrittenDate::Known(date.ok()?),
        time: nanoseconds.rem_euclid(DAY.into()) as i64,
        offset,
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_dates_by_their_size() {
        for cell in [
            "20240131",
            "20240131093000",
            "45322",
            "45322.5",
            "1706659200",
            "1706659200.0",
            "1706659200000",
            "1706659200000000000",
        ] {
            let kind = NumericDates::of(&[cell.parse().unwrap()]).expect(cell);
            let stamp = kind.stamp(cell).expect(cell);
            assert_eq!(stamp.date, WrittenDate::Known(date(2024, 1, 31)), "{cell}");
        }
        assert_eq!(NumericDates::of(&[1.0, 2.0, 3.0]), None);
    }
}
