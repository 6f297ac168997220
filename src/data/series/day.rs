//! A place in a series: a date or, where the data has no dates, a row's number.

use std::fmt;
use std::str::FromStr;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use toml_edit::Value;

use crate::support::settings::{Expected, Setting};

/// A day of a series. All the days of one series are of the same variant.
///
/// It is displayed, parsed and serialised as `2017-01-31` or as `250`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
#[non_exhaustive]
pub enum Day {
    /// A calendar date.
    Date(Date),
    /// A row of data that has no dates, counted from 1.
    Row(u32),
}

/// Text that is neither a date nor a row's number. The message says what it should have been.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("a date such as 2017-01-31 (or a row's number, for a file without dates), not {text}")]
pub struct ParseDayError {
    text: String,
}

/// A setting gives a date for a series without dates, or the reverse.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DayKindError {
    /// The series numbers its rows, and `key` gives a date.
    #[error("it has no dates, so {key} must be a row's number")]
    NeedsRow { key: String },
    /// The series has dates, and `key` gives a row's number.
    #[error("it has dates, so {key} must be one, such as 2017-01-31")]
    NeedsDate { key: String },
}

impl Day {
    /// Returns the date, or `None` for a row's number.
    pub fn date(self) -> Option<Date> {
        match self {
            Self::Date(date) => Some(date),
            Self::Row(_) => None,
        }
    }

    /// Counts the calendar days, or the rows, from this day to `later`. Between a date and a row's
    /// number there is no distance, and the count is 0.
    pub(crate) fn days_until(self, later: Self) -> i64 {
        match (self, later) {
            (Self::Date(from), Self::Date(to)) => from.duration_until(to).as_hours() / 24,
            (Self::Row(from), Self::Row(to)) => i64::from(to) - i64::from(from),
            _ => 0,
        }
    }

    /// Checks that this day, which the setting `key` gives, is of the same kind as a series' day.
    pub(crate) fn check_like(self, key: &str, series_day: Self) -> Result<(), DayKindError> {
        match (self, series_day) {
            (Self::Date(_), Self::Row(_)) => Err(DayKindError::NeedsRow { key: key.into() }),
            (Self::Row(_), Self::Date(_)) => Err(DayKindError::NeedsDate { key: key.into() }),
            _ => Ok(()),
        }
    }

    /// Says whether the day lies from `first` to `last`. A bound that is `None` is no bound.
    pub(in crate::data) fn is_within(self, first: Option<Self>, last: Option<Self>) -> bool {
        first.is_none_or(|first| self >= first) && last.is_none_or(|last| self <= last)
    }
}

impl From<Date> for Day {
    fn from(date: Date) -> Self {
        Self::Date(date)
    }
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Date(date) => date.fmt(f),
            Self::Row(row) => row.fmt(f),
        }
    }
}

impl FromStr for Day {
    type Err = ParseDayError;

    fn from_str(text: &str) -> Result<Self, ParseDayError> {
        if let Ok(row) = text.parse() {
            return Ok(Self::Row(row));
        }
        match text.parse() {
            Ok(date) => Ok(Self::Date(date)),
            Err(_) => Err(ParseDayError { text: text.into() }),
        }
    }
}

impl From<Day> for String {
    fn from(day: Day) -> Self {
        day.to_string()
    }
}

impl TryFrom<String> for Day {
    type Error = ParseDayError;

    fn try_from(text: String) -> Result<Self, ParseDayError> {
        text.parse()
    }
}

/// A day may be written bare, as a TOML date or integer, or in quotes.
impl Setting for Day {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        let parsed = match value.as_str() {
            Some(text) => text.parse(),
            None => value.clone().decorated("", "").to_string().parse(),
        };
        parsed.map_err(Expected::rule)
    }

    fn to_toml(&self) -> Value {
        let text = self.to_string();
        text.parse().unwrap_or_else(|_| Value::from(text))
    }
}
