//! Dates that name a whole month, quarter or year. Each stands for the last day of its period.
//!
//! One such cell among days is a mistake or a subtotal, so only a whole column is read this way.

use std::ops::RangeInclusive;

use jiff::civil::{Date, ISOWeekDate, Weekday};

use super::written_date::month_number;

/// A number is taken for a year only within these.
pub const YEARS: RangeInclusive<i64> = 1700..=2200;

/// A longer cell is prose, whatever digits it has.
const MAX_CELL_BYTES: usize = 20;

/// Returns the last day of a month, if there is such a month.
pub fn month_end(year: i64, month: i64) -> Option<Date> {
    if !YEARS.contains(&year) || !(1..=12).contains(&month) {
        return None;
    }
    Some(Date::new(year as i16, month as i8, 1).ok()?.last_of_month())
}

/// Reads a month or a quarter, such as `2024-01`, `01/2024`, `2024M1`, `Jan 2024` or `2024Q1`.
pub fn parse_period(cell: &str) -> Option<Date> {
    if cell.len() > MAX_CELL_BYTES {
        return None;
    }
    let text = cell.to_lowercase();
    let mut numbers: Vec<&str> = text.split(|sign: char| !sign.is_ascii_digit()).collect();
    numbers.retain(|number| !number.is_empty());
    let word: String = text.chars().filter(|sign| sign.is_alphabetic()).collect();
    let (year, within) = match numbers[..] {
        [year] => return month_end(year.parse().ok()?, month_number(&word)?.into()),
        [year, within] | [within, year] if year.len() == 4 && within.len() <= 2 => (year, within),
        _ => return None,
    };
    let within: i64 = within.parse().ok()?;
    match word.as_str() {
        "" | "m" | "年月" => month_end(year.parse().ok()?, within),
        "q" => month_end(year.parse().ok()?, 3 * within),
        _ => None,
    }
}

/// Reads an ISO week, such as `2024-W05`, `2024w5` or `202405`, as its Sunday.
pub fn parse_week(cell: &str) -> Option<Date> {
    let (year, rest) = cell.split_at_checked(4)?;
    let week = match rest
        .trim_start_matches(['-', ' ', '/', '_'])
        .strip_prefix(['W', 'w'])
    {
        Some(week) => week,
        None if rest.len() == 2 => rest,
        None => return None,
    };
    let year: i16 = year.parse().ok()?;
    let week = ISOWeekDate::new(year, week.parse().ok()?, Weekday::Sunday).ok()?;
    YEARS.contains(&year.into()).then(|| week.date())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_period_stands_for_its_last_day() {
        for cell in [
            "2024-03",
            "3/2024",
            "2024M03",
            "2024:03",
            "Mar 2024",
            "2024-März",
            "2024Q1",
            "Q1 2024",
        ] {
            let expected = jiff::civil::date(2024, 3, 31);
            assert_eq!(parse_period(cell), Some(expected), "{cell}");
        }
        for cell in ["2024", "2024-13", "2024Q5", "Total 2024", "2024-03-01", ""] {
            assert_eq!(parse_period(cell), None, "{cell}");
        }
    }
}
