//! Reading a table of settings, one key at a time.

use std::fmt::Display;
use std::ops::RangeInclusive;

use toml_edit::Table;

use super::table::SettingsTable;
use super::value::{Expected, MustBe, Setting, require, require_within};
use crate::support::choice::UnknownName;
use crate::support::error::{Cause, Error, Result};

/// Reads the keys of one [`SettingsTable`].
///
/// A setting is declared once, where it is read. That one call gives its default and its range,
/// makes it a valid key, and enters its value in the record of the settings in force:
///
/// ```text
/// let window = keys.within("window", defaults.window, 1..=100_000)?;
/// ```
///
/// A sweep knows a trial by that record, so the order in which a released kind reads its keys is
/// part of the stored format. Read a new key of such a kind with [`Self::optional`], which leaves
/// the record alone where the key is absent.
pub struct Keys<'a> {
    table: &'a SettingsTable,
    valid: Vec<&'static str>,
    in_force: Table,
}

impl<'a> Keys<'a> {
    pub(super) fn new(table: &'a SettingsTable) -> Self {
        Self {
            table,
            valid: Vec::new(),
            in_force: Table::new(),
        }
    }

    /// Goes on reading from another table, and keeps the record so far.
    pub fn carry_over(self, table: &SettingsTable) -> Keys<'_> {
        Keys {
            table,
            valid: self.valid,
            in_force: self.in_force,
        }
    }

    /// Reads a key that has no default. It is recorded only if it is there.
    pub fn optional<T: Setting>(&mut self, key: &'static str) -> Result<Option<T>> {
        self.valid.push(key);
        let Some(item) = self.table.values().get(key) else {
            return Ok(None);
        };
        let read = match item.clone().into_value() {
            Ok(value) => T::from_toml(&value),
            Err(_) => Err(Expected::rule("a value")),
        };
        let value = read.map_err(|expected| self.must_be(key, expected))?;
        self.record(key, &value);
        Ok(Some(value))
    }

    /// Reads a key that has a default. Its value is recorded either way.
    pub fn get<T: Setting>(&mut self, key: &'static str, default: T) -> Result<T> {
        let value = self.optional(key)?.unwrap_or(default);
        self.record(key, &value);
        Ok(value)
    }

    /// Does what [`Self::get`] does, for a number that must lie within `range`.
    pub fn within<T: Setting + PartialOrd + Display>(
        &mut self,
        key: &'static str,
        default: T,
        range: RangeInclusive<T>,
    ) -> Result<T> {
        let value = self.get(key, default)?;
        require_within(key, &value, range).map_err(|error| self.table.locate(error))?;
        Ok(value)
    }

    /// Returns the table under `key`, or an empty one where the key is left out.
    pub fn table(&mut self, key: &'static str) -> Result<SettingsTable> {
        self.valid.push(key);
        self.table.child(key)
    }

    /// Returns the tables that are headed `[[key]]`.
    pub fn tables(&mut self, key: &'static str) -> Result<Vec<SettingsTable>> {
        self.valid.push(key);
        self.table.children(key)
    }

    /// Unless `holds`, fails with "`key` must be `rule`" at the key's line.
    pub fn require(&self, key: &str, holds: bool, rule: impl Display) -> Result<()> {
        require(key, holds, rule).map_err(|error| self.table.locate(error))
    }

    /// Places any other error of a key at its line.
    pub fn error(&self, key: &str, cause: impl Cause) -> Error {
        self.table.locate(Error::setting(key, cause))
    }

    fn must_be(&self, key: &str, expected: Expected) -> Error {
        let key = key.to_owned();
        self.table.locate(MustBe { key, expected }.into())
    }

    /// Enters a value in the record, in place of the one that was read.
    pub fn record<T: Setting>(&mut self, key: &str, value: &T) {
        self.in_force.insert(key, value.to_toml().into());
    }

    /// Enters a nested table in the record.
    pub fn record_table(&mut self, key: &str, table: Table) {
        self.in_force.insert(key, table.into());
    }

    /// Takes the keys for which `should_forget` is true out of the record.
    pub fn forget(&mut self, should_forget: impl Fn(&str) -> bool) {
        self.in_force.retain(|key, _| !should_forget(key));
    }

    /// Returns the record so far: each setting that has been read, with its value or its default.
    pub fn in_force(&self) -> &Table {
        &self.in_force
    }

    /// Returns the keys that have been asked for so far.
    pub fn valid(&self) -> &[&'static str] {
        &self.valid
    }

    /// Returns the table that is being read.
    pub fn given(&self) -> &'a SettingsTable {
        self.table
    }

    /// Refuses any key that was not asked for, and returns the record of the settings in force.
    pub fn finish(&self) -> Result<Table> {
        for (key, _) in self.table.values() {
            if !self.valid.contains(&key) {
                let cause = UnknownName::new("key", key, self.valid.iter().copied());
                return Err(self.error(key, cause));
            }
        }
        Ok(self.in_force.clone())
    }
}
