//! A place in time: a date, or a row's number in a file without dates.

use std::fmt;
use std::str::FromStr;

use jiff::civil::Date;
use serde::{Deserialize, Serialize};
use toml_edit::Value;

use crate::support::settings::Setting;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub enum Day {
    Date(Date),
    /// Counted from 1.
    Row(u32),
}

impl Day {
    pub fn date(self) -> Option<Date> {
        if let Self::Date(date) = self {
            Some(date)
        } else {
            None
        }
    }

    /// Calendar days, or rows.
    pub fn days_until(self, later: Self) -> i64 {
        match (self, later) {
            (Self::Date(from), Self::Date(to)) => from.duration_until(to).as_hours() / 24,
            (Self::Row(from), Self::Row(to)) => i64::from(to) - i64::from(from),
            _ => 0,
        }
    }

    /// Refuses a date for a series without dates, and the reverse.
    pub fn check_like(self, key: &str, other: Self) -> Result<(), String> {
        match (self, other) {
            (Self::Date(_), Self::Row(_)) => {
                Err(format!("it has no dates, so {key} must be a row's number"))
            }
            (Self::Row(_), Self::Date(_)) => Err(format!(
                "it has dates, so {key} must be one, such as 2017-01-31"
            )),
            _ => Ok(()),
        }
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
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let day = text
            .parse()
            .map(Self::Row)
            .ok()
            .or_else(|| text.parse().map(Self::Date).ok());
        day.ok_or_else(|| {
            format!("a date such as 2017-01-31 (or a row's number, for a file without dates), not {text}")
        })
    }
}

impl From<Day> for String {
    fn from(day: Day) -> Self {
        day.to_string()
    }
}

impl TryFrom<String> for Day {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}

impl Setting for Day {
    fn from_toml(value: &Value) -> Result<Self, String> {
        value.as_str().map_or_else(
            || value.clone().decorated("", "").to_string().parse(),
            str::parse,
        )
    }

    fn to_toml(&self) -> Value {
        self.to_string()
            .parse()
            .unwrap_or_else(|_| self.to_string().into())
    }
}
