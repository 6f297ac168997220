//! A day that a key gives for all series, or for each by its name or its file's.

use toml_edit::{InlineTable, Value};
use xxhash_rust::xxh3::xxh3_64;

use super::day::Day;
use crate::support::choice::UnknownName;
use crate::support::reporter::Reporter;
use crate::support::settings::Setting;

/// A series' name, and its file's stem.
pub type Names<'a> = [&'a str; 2];

#[derive(Clone, Default)]
pub struct Dates {
    /// Where one day is given for all.
    pub shared: Option<Day>,
    named: Vec<(String, Day)>,
}

fn is_same(name: &str, other: &str) -> bool {
    name.to_lowercase() == other.to_lowercase()
}

impl Dates {
    pub fn of(&self, series: Names) -> Option<Day> {
        let named = series
            .iter()
            .find_map(|name| self.named.iter().find(|own| is_same(&own.0, name)));
        named.map(|own| own.1).or(self.shared)
    }

    /// With `day` for each of `series` that has none.
    pub fn or(mut self, day: Day, series: &[Names]) -> Self {
        if self.named.is_empty() {
            self.shared.get_or_insert(day);
        }
        for &names in series {
            if self.of(names).is_none() {
                self.named.push((names[0].to_owned(), day));
            }
        }
        self
    }

    /// A hash of the days that are given by name, if any are.
    pub fn named_identity(&self) -> Option<u64> {
        (!self.named.is_empty()).then(|| xxh3_64(self.to_toml().to_string().as_bytes()))
    }

    /// No error, since a series that is rightly named may have failed or been left out.
    pub fn warn_of_strangers(&self, key: &str, series: &[Names], reporter: &Reporter) {
        let all = series.iter().flatten().copied();
        for (name, _) in self
            .named
            .iter()
            .filter(|own| !all.clone().any(|name| is_same(&own.0, name)))
        {
            let cause = UnknownName::new("series", name, series.iter().map(|names| names[0]));
            reporter.warn(format!("{key} has a day that is not used: {cause}"));
        }
    }
}

impl Setting for Dates {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let Some(table) = value.as_inline_table() else {
            return Ok(Self {
                shared: Some(Day::from_toml(value)?),
                named: Vec::new(),
            });
        };
        let mut named: Vec<(String, Day)> = Vec::new();
        for (name, day) in table {
            if named.iter().any(|own| is_same(&own.0, name)) {
                return Err(format!("one day for each series, and {name:?} has two"));
            }
            named.push((name.to_owned(), Day::from_toml(day)?));
        }
        Ok(Self {
            shared: None,
            named,
        })
    }

    fn to_toml(&self) -> Value {
        let named = || {
            self.named
                .iter()
                .map(|(name, day)| (name.as_str(), day.to_toml()))
                .collect::<InlineTable>()
        };
        self.shared
            .map_or_else(|| named().into(), |day| day.to_toml())
    }
}
