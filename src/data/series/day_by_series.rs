//! A setting that gives one day for all series, or a day for each by name.
//!
//! The keys `from`, `to` and `test_start` are of this kind. They are written as `2017-01-31`, or as
//! `{ ibm = 2017-01-31, spx = 2015-01-02 }`.

use std::collections::HashSet;

use toml_edit::{InlineTable, Value};

use super::day::Day;
use crate::support::choice::UnknownName;
use crate::support::reporter::Reporter;
use crate::support::settings::{Expected, Setting};

/// The two names by which a setting may refer to a series. Case is ignored in both.
#[derive(Clone, Copy, Debug)]
pub struct SeriesNames<'a> {
    /// The series' name, such as its ticker.
    pub name: &'a str,
    /// The name of its file, without the ending.
    pub stem: &'a str,
}

impl SeriesNames<'_> {
    /// Says whether a user who writes `given` means this series.
    pub(in crate::data) fn include(self, given: &str) -> bool {
        is_same_name(given, self.name) || is_same_name(given, self.stem)
    }
}

fn is_same_name(first: &str, second: &str) -> bool {
    first.to_lowercase() == second.to_lowercase()
}

/// The day of one series, with the series' name as the user wrote it.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::data) struct NamedDay {
    pub name: String,
    pub day: Day,
}

/// One day for all series, or a day for each series by name. The default gives none a day.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DayBySeries {
    /// The day of every series, where one day is given for all.
    pub(crate) shared: Option<Day>,
    named: Vec<NamedDay>,
}

impl From<jiff::civil::Date> for DayBySeries {
    fn from(date: jiff::civil::Date) -> Self {
        Day::from(date).into()
    }
}

impl From<Day> for DayBySeries {
    fn from(day: Day) -> Self {
        Self {
            shared: Some(day),
            named: Vec::new(),
        }
    }
}

impl DayBySeries {
    /// Gives each series that is named a day of its own. Of two days for one name, the first holds.
    pub fn by_name<'a>(days: impl IntoIterator<Item = (&'a str, Day)>) -> Self {
        let mut by_name = Self::default();
        for (name, day) in days {
            if by_name.find(name).is_none() {
                by_name.push(name, day);
            }
        }
        by_name
    }

    /// Returns the day of a series. Its name counts before its file's, and that before the day
    /// that is shared.
    pub(crate) fn of(&self, series: SeriesNames) -> Option<Day> {
        self.find(series.name)
            .or_else(|| self.find(series.stem))
            .or(self.shared)
    }

    /// Gives `day` to each of `series` that has none yet.
    pub(crate) fn or(mut self, day: Day, series: &[SeriesNames]) -> Self {
        if self.named.is_empty() {
            self.shared.get_or_insert(day);
        }
        for &names in series {
            if self.of(names).is_none() {
                self.push(names.name, day);
            }
        }
        self
    }

    /// Warns of each name that belongs to none of `series`. That is no error, because a series that
    /// is rightly named may have failed or been left out.
    pub(crate) fn warn_of_unknown(&self, key: &str, series: &[SeriesNames], reporter: &Reporter) {
        for entry in &self.named {
            if series.iter().any(|names| names.include(&entry.name)) {
                continue;
            }
            let valid = series.iter().map(|names| names.name);
            let cause = UnknownName::new("series", &entry.name, valid);
            reporter.warn(format!("{key} has a day that is not used: {cause}"));
        }
    }

    /// Returns the days that are given by name, in the order in which they were given.
    pub(in crate::data) fn named(&self) -> &[NamedDay] {
        &self.named
    }

    /// Returns the day that is given for this name, in any case.
    fn find(&self, name: &str) -> Option<Day> {
        let mut entries = self.named.iter();
        let entry = entries.find(|entry| is_same_name(&entry.name, name))?;
        Some(entry.day)
    }

    fn push(&mut self, name: &str, day: Day) {
        let name = name.to_owned();
        self.named.push(NamedDay { name, day });
    }
}

impl Setting for DayBySeries {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        let Some(table) = value.as_inline_table() else {
            return Ok(Self::from(Day::from_toml(value)?));
        };
        let mut days = Self::default();
        let mut seen = HashSet::new();
        for (name, day) in table {
            if !seen.insert(name.to_lowercase()) {
                let rule = format!("one day for each series, and {name:?} has two");
                return Err(Expected::Rule(rule));
            }
            days.push(name, Day::from_toml(day)?);
        }
        Ok(days)
    }

    fn to_toml(&self) -> Value {
        if let Some(day) = self.shared {
            return day.to_toml();
        }
        let mut table = InlineTable::new();
        for entry in &self.named {
            table.insert(&entry.name, entry.day.to_toml());
        }
        table.into()
    }
}
