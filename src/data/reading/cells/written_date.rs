//! Dates in their usual spellings, as far as one cell can settle them.

use std::ops::RangeInclusive;

use jiff::civil::Date;

use crate::support::choice::choice;

/// The starts of each month's names, in English and in the other languages of Europe that vendors
/// export in.
const MONTHS: [&str; 12] = [
    "jan ene gen sty oca jän янв",
    "feb fév fev lut şub фев",
    "mar mär mrz mrt maa мар",
    "apr avr abr kwi nis апр",
    "may mai mag mei maj мая май",
    "jun juin giu cze haz июн",
    "jul juil lug lip tem июл",
    "aug aoû aou ago sie ağu авг",
    "sep set wrz eyl сен",
    "oct okt ott out paź eki окт",
    "nov lis kas ноя",
    "dec dez déc dic gru ara дек",
];

/// The words that may stand in a date and add nothing to it, such as the day of the week.
const FILLER_WORDS: &str = "st nd rd th t de of г 年 月 日 년 월 일 \
                            mon tue tues wed thu thur thurs fri sat sun \
                            monday tuesday wednesday thursday friday saturday sunday \
                            mo di mi do fr sa so";

/// Eight digits are taken for a date only from the year 1700 to the year 2200.
const COMPACT_DATES: RangeInclusive<i64> = 17_000_101..=22_001_231;

choice! {
    /// The order of the three numbers in a date such as 01/02/03.
    #[non_exhaustive]
    pub enum DateOrder {
        /// The day comes first, as in most of the world.
        DayMonthYear = "dmy",
        /// The month comes first, as in the United States.
        MonthDayYear = "mdy",
        /// The year comes first, as in East Asia.
        YearMonthDay = "ymd",
    }
}

/// A date as its cell gives it, which may leave the order of its parts or its century open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum WrittenDate {
    /// The cell leaves nothing open.
    Known(Date),
    /// The cell has three numbers in an unknown order. Only the last can have four digits.
    Numbers { parts: [i16; 3], has_dots: bool },
    /// The cell names its month, and its year has two digits.
    ShortYear { year: i8, month: i8, day: i8 },
}

impl WrittenDate {
    /// Reads a date in lower case, without a time.
    pub(super) fn parse(text: &str) -> Option<Self> {
        let mut month = None;
        for word in text.split(|character: char| !character.is_alphabetic()) {
            if !word.is_empty() && !is_filler(word) {
                month = Some(month_number(word)?);
            }
        }
        let mut numbers: Vec<&str> = text
            .split(|character: char| !character.is_ascii_digit())
            .collect();
        numbers.retain(|number| !number.is_empty());
        match month {
            Some(month) => Self::with_named_month(month, &numbers),
            None => Self::from_numbers(text, &numbers),
        }
    }

    /// Reads the two numbers beside a month's name. If neither has four digits, the day comes
    /// first.
    fn with_named_month(month: i8, numbers: &[&str]) -> Option<Self> {
        let [first, second] = numbers else {
            return None;
        };
        match (first.len(), second.len()) {
            (4, 1 | 2) => Self::known(first, month, second),
            (1 | 2, 4) => Self::known(second, month, first),
            (1 | 2, 2) => Some(Self::ShortYear {
                year: second.parse().ok()?,
                month,
                day: first.parse().ok()?,
            }),
            _ => None,
        }
    }

    /// Reads a date that has only `numbers`. The signs between them are looked up in the whole
    /// `text`.
    fn from_numbers(text: &str, numbers: &[&str]) -> Option<Self> {
        if let [digits] = numbers
            && digits.len() == 8
            && text.trim_end_matches([' ', 't', '-', ',']) == *digits
        {
            return compact_date(digits.parse().ok()?).map(Self::Known);
        }
        let [first, second, third] = numbers else {
            return None;
        };
        // A comma may part a date from its time, but 1,23,45 is a number.
        let is_grouped_number = text.contains(',') && !text.trim_end().ends_with(',');
        match (first.len(), second.len(), third.len()) {
            (4, 1 | 2, 1 | 2) => Self::known(first, second.parse().ok()?, third),
            (1 | 2, 1 | 2, 2 | 4) if !is_grouped_number => Some(Self::Numbers {
                parts: [
                    first.parse().ok()?,
                    second.parse().ok()?,
                    third.parse().ok()?,
                ],
                has_dots: text.contains('.'),
            }),
            _ => None,
        }
    }

    fn known(year: &str, month: i8, day: &str) -> Option<Self> {
        let date = Date::new(year.parse().ok()?, month, day.parse().ok()?);
        date.ok().map(Self::Known)
    }

    /// Returns the date, if there is one when the parts are in `order`. A year of two digits is put
    /// in the century that brings it nearest to `near_year`.
    #[inline]
    pub fn settle(self, order: DateOrder, near_year: i16) -> Option<Date> {
        let [year, month, day] = match self {
            Self::Known(date) => return Some(date),
            Self::ShortYear { year, month, day } => [year, month, day].map(i16::from),
            Self::Numbers { parts, .. } => {
                let [first, second, third] = parts;
                match order {
                    DateOrder::DayMonthYear => [third, second, first],
                    DateOrder::MonthDayYear => [third, first, second],
                    DateOrder::YearMonthDay if third < 100 => parts,
                    DateOrder::YearMonthDay => return None,
                }
            }
        };
        let year = if year < 100 {
            near_year - 50 + (year - near_year + 50).rem_euclid(100)
        } else {
            year
        };
        Date::new(year, month as i8, day as i8).ok()
    }
}

fn is_filler(word: &str) -> bool {
    FILLER_WORDS.split_whitespace().any(|filler| filler == word)
}

/// Returns the number, from 1, of the month that a word in lower case names.
pub fn month_number(word: &str) -> Option<i8> {
    for (number, starts) in (1..).zip(MONTHS) {
        if starts.split(' ').any(|start| word.starts_with(start)) {
            return Some(number);
        }
    }
    None
}

/// Reads a number such as 20240131 as a date.
pub fn compact_date(value: i64) -> Option<Date> {
    if !COMPACT_DATES.contains(&value) {
        return None;
    }
    let year = (value / 10_000) as i16;
    let month = (value / 100 % 100) as i8;
    let day = (value % 100) as i8;
    Date::new(year, month, day).ok()
}
