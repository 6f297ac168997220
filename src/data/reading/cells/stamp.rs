//! A cell that says when a row is: a date, perhaps with a time of day and a zone.
//!
//! ISO dates have a fast path, because a file of trades has one in each of millions of rows.

use jiff::civil::Date;

use super::time::{ClockTime, compact_time, parse_clock_time, parse_digits, since_midnight};
use super::width::narrow;
use super::written_date::WrittenDate;

/// A longer cell is prose, whatever digits it has.
const MAX_CELL_BYTES: usize = 64;

/// When a row is, as far as its cell settles that.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Stamp {
    pub date: WrittenDate,
    /// The nanoseconds since midnight, on the stamp's clock. It is 0 for a date alone.
    pub time: i64,
    /// The seconds by which that clock is ahead of UTC, where the cell says.
    pub offset: Option<i32>,
}

impl Stamp {
    #[inline(always)]
    fn new(date: WrittenDate, clock_time: ClockTime) -> Self {
        Self {
            date,
            time: clock_time.time,
            offset: clock_time.offset,
        }
    }

    /// Makes the stamp of a date without a time.
    pub fn of_day(date: WrittenDate) -> Self {
        Self::new(date, ClockTime::default())
    }

    /// Reads a date in any usual spelling, with any time that follows it.
    #[inline(always)]
    pub fn parse(cell: &str) -> Option<Self> {
        let bytes = cell.as_bytes();
        if let [_, _, _, _, b'-', _, _, b'-', _, _, ref rest @ ..] = *bytes
            && let Some(year) = parse_digits(&bytes[..4])
            && let Some(month) = parse_digits(&bytes[5..7])
            && let Some(day) = parse_digits(&bytes[8..10])
        {
            let date = WrittenDate::Known(Date::new(year as i16, month as i8, day as i8).ok()?);
            match rest {
                [] => return Some(Self::new(date, ClockTime::default())),
                [b' ' | b'T', _, _, b':', _, _, b':', _, _] => {
                    let hour = parse_digits(&rest[1..3])?;
                    let minute = parse_digits(&rest[4..6])?;
                    let second = parse_digits(&rest[7..9])?;
                    let time = since_midnight(hour, minute, second)?;
                    return Some(Self::new(date, ClockTime { time, offset: None }));
                }
                [b' ' | b'T', b'0'..=b'2', b'0'..=b'9'] => {
                    let time = since_midnight(parse_digits(&rest[1..])?, 0, 0)?;
                    return Some(Self::new(date, ClockTime { time, offset: None }));
                }
                [b' ' | b'T', ..] => {
                    let clock_time = parse_clock_time(cell[11..].trim_start())?;
                    return Some(Self::new(date, clock_time));
                }
                _ => (),
            }
        }
        Self::parse_any_spelling(cell)
    }

    /// Splits a cell into its date and its time, and reads each. It allocates, and so is slow.
    #[cold]
    fn parse_any_spelling(cell: &str) -> Option<Self> {
        // Eight digits alone are a number, until their column shows otherwise.
        if cell.len() > MAX_CELL_BYTES || parse_digits(cell.as_bytes()).is_some() {
            return None;
        }
        let text = cell.chars().map(narrow).collect::<String>().to_lowercase();

        // The time starts with the digits before the first colon.
        if let Some((before_colon, _)) = text.split_once(':') {
            let date = before_colon.trim_end_matches(|character: char| character.is_ascii_digit());
            let clock_time = parse_clock_time(&text[date.len()..])?;
            return Some(Self::new(WrittenDate::parse(date)?, clock_time));
        }

        // An hour alone, as in `11/20/2020 07-AM`, is the digits before its half of the day.
        if let Some(before_half) = text.strip_suffix("am").or(text.strip_suffix("pm")) {
            let with_hour = before_half.trim_end_matches([' ', '-']);
            let date = with_hour.trim_end_matches(|character: char| character.is_ascii_digit());
            let clock_time = parse_clock_time(&text[date.len()..])?;
            return Some(Self::new(WrittenDate::parse(date)?, clock_time));
        }

        // This is the spelling `20110103 090100`, perhaps with milliseconds.
        if let Some((date, [b' ' | b't' | b'-' | b'_', time @ ..])) =
            text.as_bytes().split_at_checked(8)
            && parse_digits(date).is_some()
        {
            let time = compact_time(time)?;
            let date = WrittenDate::parse(&text[..8])?;
            return Some(Self::new(date, ClockTime { time, offset: None }));
        }

        Some(Self::new(WrittenDate::parse(&text)?, ClockTime::default()))
    }
}

#[cfg(test)]
mod tests {
    use super::super::time::MILLISECOND;
    use super::*;

    #[test]
    fn dates_are_read_in_their_usual_spellings() {
        let expected = WrittenDate::Known(jiff::civil::date(2024, 1, 31));
        for cell in [
            "2024-01-31",
            "2024/1/31",
            "2024.01.31",
            "31-JAN-2024",
            "Jan 31, 2024",
            "Wednesday, January 31st, 2024",
            "31 janv. 2024",
            "31 de enero de 2024",
            "2024年1月31日",
            "20240131 000000",
            "2024-01-31T00:00:00.000Z",
            "2024-01-31 00:00:00 UTC",
            "2024-01-31 23:59:00-05:00",
        ] {
            assert_eq!(Stamp::parse(cell).expect(cell).date, expected, "{cell}");
        }
    }

    #[test]
    fn numbers_times_and_impossible_dates_are_no_stamps() {
        for cell in [
            "2024-02-30",
            "20240131",
            "12.5",
            "1,234,567",
            "1,23,45",
            "Total 2024",
            "2024-01-31 25:00",
            "09:30:00",
            "",
        ] {
            assert_eq!(Stamp::parse(cell), None, "{cell}");
        }
    }

    #[test]
    fn a_time_stays_on_the_clock_that_it_was_written_on() {
        let cases = [
            ("2022-01-03 00:00:00+01:00", 0, Some(3600)),
            ("1/3/2022 4:00:01.5 PM", 57_601_500, None),
            ("2020-11-20 07-AM", 25_200_000, None),
            ("2020-11-20 12-AM", 0, None),
            ("11/20/2020 12 PM", 43_200_000, None),
            ("2020-11-20T19", 68_400_000, None),
            ("03.01.2022 12:30 AM GMT-0330", 1_800_000, Some(-12_600)),
        ];
        for (cell, milliseconds, offset) in cases {
            let stamp = Stamp::parse(cell).expect(cell);
            assert_eq!(stamp.time / MILLISECOND, milliseconds, "{cell}");
            assert_eq!(stamp.offset, offset, "{cell}");
        }
    }
}
