//! Dates that only their column shows to be dates. Most are plain numbers, and what those count is
//! told by their size and their digits.

use jiff::SignedDuration;
use jiff::civil::{Date, date};

use super::date_order::{DateOrderError, ResolvedDates, resolve_dates};
use super::number::parse_number;
use super::periods::{YEARS, month_end, parse_period, parse_week};
use super::stamp::Stamp;
use super::time::{DAY, MILLISECOND, SECOND, compact_time};
use super::written_date::{DateOrder, WrittenDate, compact_date};
use crate::stats::median;
use crate::support::choice::Choice;

/// The day from which Excel counts.
const EXCEL_EPOCH: Date = date(1899, 12, 30);

/// The day from which Unix counts.
const UNIX_EPOCH: Date = date(1970, 1, 1);

/// The other years from which days are counted, each with its count of a Saturday, modulo 7.
const OTHER_EPOCHS: [(i16, usize); 2] = [(1970, 2), (1960, 1)];

/// Those counts are smaller than this until 2042, and Excel's have been larger since 1982.
const MAX_OTHER_DAY_COUNT: f64 = 30_000.0;

/// It takes this many whole weeks to show where the weekends fall.
const MIN_WEEKS: usize = 4;

/// The ticks to a second in Unix times: they count seconds, milli-, micro- or nanoseconds.
const UNIX_TICK_RATES: [i64; 4] = [1, 1000, 1_000_000, SECOND];

/// A Unix time of this many seconds is in the year 2286, so a larger one counts something finer.
const MAX_UNIX_SECONDS: f64 = 1e10;

/// No date is more days than this from its epoch, which is about 300 years.
const MAX_DAYS_FROM_EPOCH: i64 = 110_000;

/// Short dates that have lost their leading zeros have the size of serial numbers. This many
/// different serial numbers never pass for a run of such dates.
const MIN_UNPADDED_DATES: usize = 40;

/// A year's fraction is this near to the start of a month, in months, when it has two decimals.
const MONTH_TOLERANCE: f64 = 0.061;

/// What a column of plain numbers counts, if they are dates.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NumericDates {
    /// The digits spell the date, as in 20240131 or 20240131093000.
    Compact,
    /// The digits spell a month, as in 202401, or a day with a short year, as in 240131 or 310124.
    /// The whole column settles which.
    SixDigits,
    /// The digits spell the date and the hour, as in 2024013109.
    CompactHour,
    /// They are ISO weeks, such as 202405 or 2024-W05.
    Week,
    /// They are years.
    Year,
    /// They are years with the months gone by as a fraction, as in 2024.083 for February.
    YearFraction,
    /// They are years with the month as two decimals, as in 2024.02.
    YearPointMonth,
    /// They are no numbers, but months or quarters such as 2024-01 and 2024Q1.
    Period,
    /// They count days from Excel's epoch, with the time of day as a fraction.
    ExcelSerial,
    /// They count days from the start of this year: 1970 in R, and 1960 in SAS and Stata.
    DaysSince { year: i16 },
    /// They count ticks since 1970, in UTC.
    Unix { ticks_per_second: i64 },
}

impl NumericDates {
    /// Says what these numbers would count if they were dates. `first_cell` shows whether they are
    /// written with leading zeros.
    pub fn of(values: &[f64], first_cell: &str) -> Option<Self> {
        if values.is_empty() {
            return None;
        }
        if nearly_all(values, |value| compact_stamp(value).is_some()) {
            return Some(Self::Compact);
        }
        let size = median(values.iter().map(|value| value.abs()));
        let is_padded = first_cell.len() == 6 && first_cell.starts_with('0');
        if are_short_dates(values, is_padded || size >= 1e5) {
            return Some(Self::SixDigits);
        }
        for kind in [Self::Year, Self::YearPointMonth, Self::YearFraction] {
            if values
                .iter()
                .all(|&value| kind.end_of_period(value).is_some())
            {
                return Some(kind);
            }
        }
        let ticks_per_second = match size {
            // These are the years from 1908 to 2119.
            3000.0..80_000.0 => return Some(Self::of_day_counts(values, size)),
            1e7..1e10 => 1,
            1e10..1e13 => 1000,
            1e13..1e16 => 1_000_000,
            1e16..1e19 => SECOND,
            _ => return None,
        };
        Some(Self::Unix { ticks_per_second })
    }

    /// Tells the day from which a count starts by where its weekends then fall. Excel's is the
    /// usual one, and stands unless another alone leaves the weekends empty.
    fn of_day_counts(values: &[f64], size: f64) -> Self {
        let mut rows_on = [0_usize; 7];
        for value in values {
            rows_on[(value.floor() as i64).rem_euclid(7) as usize] += 1;
        }
        for (year, saturday) in OTHER_EPOCHS {
            let is_as_expected = |day: usize| match day == saturday || day == saturday + 1 {
                true => rows_on[day] == 0,
                false => rows_on[day] >= MIN_WEEKS,
            };
            if size < MAX_OTHER_DAY_COUNT && (0..7).all(is_as_expected) {
                return Self::DaysSince { year };
            }
        }
        Self::ExcelSerial
    }

    /// Says how the numbers are read, for a remark.
    pub fn describe(self) -> &'static str {
        match self {
            Self::Compact => "as yyyymmdd",
            Self::SixDigits => "as yyyymm, each at the end of its month",
            Self::CompactHour => "as yyyymmddhh",
            Self::Week => "as ISO weeks, each at its end",
            Self::Year => "as years, each at its end",
            Self::YearFraction | Self::YearPointMonth => "as months, each at its end",
            Self::Period => "as months or quarters, each at its end",
            Self::ExcelSerial => "as Excel serial numbers",
            Self::DaysSince { year: 1960 } => "as days since 1960",
            Self::DaysSince { .. } => "as days since 1970",
            Self::Unix { .. } => "as time since 1970, in UTC",
        }
    }

    /// Reads one cell of the column.
    pub fn stamp(self, cell: &str) -> Option<Stamp> {
        let Some(number) = parse_number(cell) else {
            let date = match self {
                Self::Period => parse_period(cell)?,
                Self::Week => parse_week(cell)?,
                _ => return None,
            };
            return Some(Stamp::of_day(WrittenDate::Known(date)));
        };
        let value = number.value;
        match self {
            Self::SixDigits => {
                let date = short_date(value)?;
                let mut orders = DateOrder::ALL.iter();
                let is_valid = as_month(date).is_some() || orders.any(|&order| fits(date, order));
                is_valid.then_some(Stamp::of_day(date))
            }
            Self::Year | Self::YearFraction | Self::YearPointMonth | Self::Period => Some(
                Stamp::of_day(WrittenDate::Known(self.end_of_period(value)?)),
            ),
            Self::Compact => compact_stamp(value),
            // Ten digits that start below 19 are seconds since 1970.
            Self::CompactHour if (1.9e9..2.1e9).contains(&value) => compact_stamp(100.0 * value),
            Self::CompactHour => None,
            Self::Week => Some(Stamp::of_day(WrittenDate::Known(parse_week(cell)?))),
            Self::ExcelSerial => {
                let milliseconds = (value * (DAY / MILLISECOND) as f64).round() as i64;
                let nanoseconds = i128::from(milliseconds) * i128::from(MILLISECOND);
                stamp_after(EXCEL_EPOCH, nanoseconds, None)
            }
            Self::DaysSince { year } => stamp_after(
                date(year, 1, 1),
                i128::from(value as i64) * i128::from(DAY),
                None,
            ),
            Self::Unix { ticks_per_second } => unix_stamp(cell, value, ticks_per_second),
        }
    }

    /// Settles the column's dates. Six digits are months, which have no order, unless they can
    /// just as well be days and either an order is `given` or their last digits never change.
    pub fn resolve(
        self,
        cells: &[WrittenDate],
        given: Option<DateOrder>,
    ) -> Result<ResolvedDates, DateOrderError> {
        if self == Self::SixDigits
            && let Some(dates) = cells
                .iter()
                .map(|&cell| as_month(cell))
                .collect::<Option<Vec<_>>>()
        {
            let order = given.unwrap_or(DateOrder::YearMonthDay);
            let may_be_days = cells.iter().all(|&cell| fits(cell, order));
            let months_vary = dates.iter().any(|date| date.month() != dates[0].month());
            if !may_be_days || (given.is_none() && months_vary) {
                return Ok(ResolvedDates { dates, order: None });
            }
        }
        resolve_dates(cells, given)
    }

    /// Reads a number whose whole part is a year.
    fn end_of_period(self, value: f64) -> Option<Date> {
        let year = value as i64;
        if !YEARS.contains(&year) {
            return None;
        }
        let (month, tolerance) = match self {
            Self::Year => (12.0 + value.fract(), 1e-9),
            Self::YearFraction => (12.0 * value.fract() + 1.0, MONTH_TOLERANCE),
            Self::YearPointMonth => (100.0 * value.fract(), 1e-6),
            _ => return None,
        };
        let is_whole = (month - month.round()).abs() < tolerance;
        month_end(year, month.round() as i64).filter(|_| is_whole)
    }
}

/// Says whether nine values in ten pass a test, which leaves room for a footer or a mistake.
fn nearly_all(values: &[f64], passes: impl Fn(f64) -> bool) -> bool {
    values.iter().filter(|&&value| passes(value)).count() * 10 >= values.len() * 9
}

/// Splits a whole number of up to six digits into three pairs of them.
fn short_date(value: f64) -> Option<WrittenDate> {
    let digits = value as i32;
    let parts = [digits / 10_000, digits / 100 % 100, digits % 100].map(|part| part as i16);
    let date = WrittenDate::Numbers {
        parts,
        has_dots: false,
    };
    (value.fract() == 0.0 && (1..1_000_000).contains(&digits)).then_some(date)
}

/// Reads three pairs of digits as `yyyymm`.
fn as_month(date: WrittenDate) -> Option<Date> {
    let WrittenDate::Numbers { parts, .. } = date else {
        return None;
    };
    let [century, year, month] = parts.map(i64::from);
    month_end(100 * century + year, month)
}

/// Says whether a date exists if its parts are in `order`.
fn fits(date: WrittenDate, order: DateOrder) -> bool {
    date.settle(order, 2000).is_some()
}

/// Says whether short dates in `order` mostly change their year from row to row. A count such as
/// 42101, 42102 does so if it is read with the year last.
fn moves_by_years(values: &[f64], order: DateOrder) -> bool {
    let mut dates = Vec::new();
    for &value in values {
        dates.extend(short_date(value).and_then(|date| date.settle(order, 2000)));
    }
    dates.dedup();
    let changes = dates
        .windows(2)
        .filter(|pair| pair[0].year() != pair[1].year());
    changes.count() * 2 > dates.len()
}

/// Says whether the values are months, or days in one order. Unless they are known to `have_six`
/// digits, it takes many of them to show that.
fn are_short_dates(values: &[f64], have_six: bool) -> bool {
    let are_months = nearly_all(values, |value| {
        short_date(value).and_then(as_month).is_some()
    });
    let are_days = DateOrder::ALL.iter().any(|&order| {
        let is_plain = have_six && order == DateOrder::YearMonthDay;
        nearly_all(values, |value| {
            short_date(value).is_some_and(|date| fits(date, order))
        }) && (is_plain || !moves_by_years(values, order))
    });
    if have_six || !are_days {
        return are_months || are_days;
    }
    let mut distinct = values.to_vec();
    distinct.sort_by(f64::total_cmp);
    distinct.dedup();
    distinct.len() >= MIN_UNPADDED_DATES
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
            let kind = NumericDates::of(&[cell.parse().unwrap()], cell).expect(cell);
            let stamp = kind.stamp(cell).expect(cell);
            assert_eq!(stamp.date, WrittenDate::Known(date(2024, 1, 31)), "{cell}");
        }
        // No stretch of Excel's serial numbers, by days, weeks or months, passes for short dates.
        for start in (30_000..50_000).step_by(97) {
            for (step, rows) in [(1, 5), (1, 45), (1, 300), (7, 300), (30, 60)] {
                let serials: Vec<f64> =
                    (0..rows).map(|row| f64::from(start + step * row)).collect();
                let kind = NumericDates::of(&serials, &start.to_string());
                assert_eq!(kind, Some(NumericDates::ExcelSerial), "{start} by {step}");
            }
        }
        assert_eq!(NumericDates::of(&[1.0, 2.0, 3.0], "1"), None);
    }
}
