//! A table of settings as the user gave it, which remembers where each key stands in its file.

use std::collections::BTreeSet;
use std::sync::Arc;

use toml_edit::{Document, Item, Table, TomlError, Value};

use super::keys::Keys;
use super::value::Setting;
use crate::support::error::{Error, Result};

#[derive(Debug, thiserror::Error)]
enum LayoutError {
    #[error("{0}")]
    Syntax(String),
    #[error("{0}; write a Windows path in single quotes")]
    Backslash(String),
    #[error("{0} must be a table, headed [{0}]")]
    NotATable(String),
    #[error("each {0} must be headed [[{0}]]")]
    NotAListOfTables(String),
}

impl From<&TomlError> for LayoutError {
    fn from(error: &TomlError) -> Self {
        let message = error.message().to_owned();
        if message.contains("escape") || message.contains("unicode") {
            Self::Backslash(message)
        } else {
            Self::Syntax(message)
        }
    }
}

/// The file that a table was read from.
#[derive(Debug)]
struct SourceFile {
    name: String,
    text: String,
}

impl SourceFile {
    fn line_at(&self, byte_offset: usize) -> usize {
        let before = self.text.bytes().take(byte_offset);
        1 + before.filter(|&byte| byte == b'\n').count()
    }
}

/// Keys and their values, not yet checked. They come from a file or from a program.
#[derive(Clone, Debug, Default)]
pub struct SettingsTable {
    values: Table,
    file: Option<Arc<SourceFile>>,
    /// The byte of the file at which the table starts, if the file has this table.
    start: Option<usize>,
    /// The keys that were set after the file was read. Their errors are not the file's.
    overridden: BTreeSet<String>,
}

/// Wraps values that come from no file.
impl From<Table> for SettingsTable {
    fn from(values: Table) -> Self {
        Self {
            values,
            ..Self::default()
        }
    }
}

impl SettingsTable {
    /// Makes an empty table, in which every setting has its default.
    pub fn new() -> Self {
        Self::default()
    }

    /// Parses the whole of a TOML file. Errors call the file `name`.
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        let file = SourceFile {
            name: name.to_owned(),
            text: text.to_owned(),
        };
        match Document::parse(text) {
            Ok(document) => Ok(Self {
                values: document.as_table().clone(),
                file: Some(Arc::new(file)),
                start: document.as_item().span().map(|span| span.start),
                overridden: BTreeSet::new(),
            }),
            Err(error) => {
                let line = file.line_at(error.span().map_or(0, |span| span.start));
                Err(Error::at_line(name, line, LayoutError::from(&error)))
            }
        }
    }

    /// Gives `key` a value, in place of any that it has.
    pub fn set(&mut self, key: &str, value: &impl Setting) {
        self.set_value(key, value.to_toml());
    }

    /// Does what [`Self::set`] does with a value that is already TOML.
    pub fn set_value(&mut self, key: &str, value: Value) {
        self.values.insert(key, Item::Value(value));
        self.overridden.insert(key.to_owned());
    }

    /// Sets every key that `overrides` has.
    pub fn set_all(&mut self, overrides: &Table) {
        for (key, item) in overrides {
            self.values.insert(key, item.clone());
            self.overridden.insert(key.to_owned());
        }
    }

    /// Returns the keys and values, in the order in which they were given.
    pub fn values(&self) -> &Table {
        &self.values
    }

    /// Returns the value of `key`, if it is there and is text.
    pub fn text(&self, key: &str) -> Option<&str> {
        self.values.get(key)?.as_str()
    }

    /// Says whether any text in this table, however deeply nested, ends with `word`.
    pub fn mentions(&self, word: &str) -> bool {
        value_mentions(&self.values.clone().into_inline_table().into(), word)
    }

    /// Starts reading the table into typed settings.
    pub fn keys(&self) -> Keys<'_> {
        Keys::new(self)
    }

    /// Returns the table under `key`, or an empty one where the key is left out.
    pub(super) fn child(&self, key: &str) -> Result<Self> {
        let item = self.values.get(key);
        let mut child = Self {
            file: self.file_of(key).cloned(),
            start: item.and_then(Item::span).map(|span| span.start),
            ..Self::default()
        };
        match item {
            None => (),
            Some(Item::Table(table)) => child.values = table.clone(),
            Some(Item::Value(Value::InlineTable(table))) => {
                // Converting the table as a whole would forget where its keys stand.
                for (name, _) in table {
                    if let Some((key, item)) = table.get_key_value(name) {
                        child.values.insert_formatted(key, item.clone());
                    }
                }
            }
            Some(_) => {
                let cause = LayoutError::NotATable(key.to_owned());
                return Err(self.locate(Error::setting(key, cause)));
            }
        }
        Ok(child)
    }

    /// Returns the tables that are headed `[[key]]`.
    pub(super) fn children(&self, key: &str) -> Result<Vec<Self>> {
        let Some(item) = self.values.get(key) else {
            return Ok(Vec::new());
        };
        let Some(tables) = item.as_array_of_tables() else {
            let cause = LayoutError::NotAListOfTables(key.to_owned());
            return Err(self.locate(Error::setting(key, cause)));
        };
        let mut children = Vec::new();
        for table in tables {
            children.push(Self {
                values: table.clone(),
                file: self.file_of(key).cloned(),
                start: table.span().map(|span| span.start),
                overridden: BTreeSet::new(),
            });
        }
        Ok(children)
    }

    /// Turns an [`Error::Setting`] into an error at the key's line of the file, or at the table's
    /// line where the key is left out. Other errors, and keys from no file, stay as they are.
    pub fn locate(&self, error: Error) -> Error {
        let Error::Setting { key, cause } = error else {
            return error;
        };
        let Some(file) = self.file_of(&key) else {
            return Error::Setting { key, cause };
        };
        let key_span = self.values.key(&key).and_then(toml_edit::Key::span);
        let offset = key_span.map(|span| span.start).or(self.start);
        Error::Input {
            file: file.name.clone(),
            line: offset.map(|offset| file.line_at(offset)),
            cause,
        }
    }

    fn file_of(&self, key: &str) -> Option<&Arc<SourceFile>> {
        if self.overridden.contains(key) {
            None
        } else {
            self.file.as_ref()
        }
    }
}

fn value_mentions(value: &Value, word: &str) -> bool {
    match value {
        Value::Array(items) => items.iter().any(|item| value_mentions(item, word)),
        Value::InlineTable(table) => table.iter().any(|(_, item)| value_mentions(item, word)),
        other => other.as_str().is_some_and(|text| text.ends_with(word)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const TEXT: &str = "\
seed = 1
target = { horizons = 'soon' }

[backtest]
refit = -1
widnow = 500
";

    fn child(name: &'static str) -> SettingsTable {
        let file = SettingsTable::parse("x.toml", TEXT).unwrap();
        file.keys().table(name).unwrap()
    }

    fn message(table: &SettingsTable, key: &'static str) -> String {
        let error = table.keys().optional::<usize>(key).unwrap_err();
        error.to_string()
    }

    #[test]
    fn an_error_names_the_line_of_its_key() {
        assert_eq!(
            message(&child("backtest"), "refit"),
            "x.toml line 5: refit must be a whole number, 0 or more, not -1"
        );
        assert!(message(&child("target"), "horizons").starts_with("x.toml line 2: horizons"));
    }

    #[test]
    fn an_overridden_key_is_not_blamed_on_the_file() {
        let mut table = child("backtest");
        table.set("refit", &true);
        assert_eq!(
            message(&table, "refit"),
            "refit must be a whole number, 0 or more, not true"
        );
    }

    #[test]
    fn a_key_that_nothing_read_is_refused() {
        let mut table = child("backtest");
        table.set("refit", &5_usize);
        let mut keys = table.keys();
        assert_eq!(keys.get("refit", 1_usize).unwrap(), 5);
        assert_eq!(keys.get("window", 250_usize).unwrap(), 250);
        let message = keys.finish().unwrap_err().to_string();
        let expected = r#"x.toml line 6: unknown key "widnow"; did you mean "window"?"#;
        assert!(message.starts_with(expected), "{message}");
    }
}
