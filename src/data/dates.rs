//! A day that a key gives for all series, or for each by its name.

use toml_edit::{InlineTable, Value};

use super::day::Day;
use crate::console::Console;
use crate::keys::Setting;
use crate::words::unknown;

#[derive(Clone, Default)]
pub struct Dates {
    /// Of the series that are not named.
    pub shared: Option<Day>,
    named: Vec<(String, Day)>,
}

impl Dates {
    pub fn of(&self, series: &str) -> Option<Day> {
        self.named.iter().find(|own| own.0.eq_ignore_ascii_case(series)).map(|own| own.1).or(self.shared)
    }

    /// With `day` for each of `series` that has none.
    pub fn or<'a>(mut self, day: Day, series: impl Iterator<Item = &'a str>) -> Self {
        if self.named.is_empty() {
            self.shared.get_or_insert(day);
        }
        let lacking: Vec<_> =
            series.filter(|name| self.of(name).is_none()).map(|name| (name.to_owned(), day)).collect();
        self.named.extend(lacking);
        self
    }

    /// No error, since the file of a series that is rightly named may have failed.
    pub fn warn_of_strangers<'a>(&self, key: &str, series: impl Iterator<Item = &'a str> + Clone, console: &Console) {
        for (name, _) in self.named.iter().filter(|own| !series.clone().any(|name| own.0.eq_ignore_ascii_case(name))) {
            console.warn(format!("{key} has a day that is not used: {}", unknown("series", name, series.clone())));
        }
    }
}

impl Setting for Dates {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let Some(table) = value.as_inline_table() else {
            return Ok(Self { shared: Some(Day::from_toml(value)?), named: Vec::new() });
        };
        let named = table.iter().map(|(name, day)| Ok((name.to_owned(), Day::from_toml(day)?)));
        Ok(Self { shared: None, named: named.collect::<Result<_, String>>()? })
    }

    fn to_toml(&self) -> Value {
        let named = || self.named.iter().map(|(name, day)| (name.as_str(), day.to_toml())).collect::<InlineTable>();
        self.shared.map_or_else(|| named().into(), |day| day.to_toml())
    }
}
