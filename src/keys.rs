//! Reading one table of the experiment file.
//!
//! A setting is declared once, where it is read. That one line gives its default, its check, its place
//! among the valid keys, and its entry in the record of the settings in force.

use std::fmt::Display;
use std::ops::RangeInclusive;

use toml_edit::{Document, Item, Table, TableLike, Value};

use crate::error::{Error, Result};
use crate::words::{Choice, unknown};

pub trait Setting: Sized {
    /// The error completes "`key` must be ...".
    fn from_toml(value: &Value) -> Result<Self, String>;
    fn to_toml(&self) -> Value;
}

macro_rules! setting {
    ($type:ty, $what:literal, |$value:ident| $read:expr, |$own:ident| $write:expr) => {
        impl Setting for $type {
            fn from_toml($value: &Value) -> Result<Self, String> {
                $read.ok_or_else(|| {
                    format!(
                        "{}, not {}",
                        $what,
                        crate::words::shorten($value.clone().decorated("", "").to_string().trim())
                    )
                })
            }
            fn to_toml(&self) -> Value {
                let $own = self;
                $write.into()
            }
        }
    };
}

setting!(bool, "true or false", |value| value.as_bool(), |own| *own);
setting!(
    String,
    "text in quotes",
    |value| value.as_str().map(str::to_owned),
    |own| own
);
setting!(
    usize,
    "a whole number, 0 or more",
    |value| value.as_integer().and_then(|n| n.try_into().ok()),
    |own| *own as i64
);
setting!(
    f64,
    "a number",
    |value| value
        .as_float()
        .or(value.as_integer().map(|n| n as f64))
        .filter(|x| x.is_finite()),
    |own| *own
);

impl<C: Choice> Setting for C {
    fn from_toml(value: &Value) -> Result<Self, String> {
        C::from_word(&String::from_toml(value)?)
            .map_err(|cause| format!("one of its values: {cause}"))
    }

    fn to_toml(&self) -> Value {
        self.word().into()
    }
}

/// A single value is a list of one.
impl<T: Setting> Setting for Vec<T> {
    fn from_toml(value: &Value) -> Result<Self, String> {
        match value.as_array() {
            Some(items) => items.iter().map(T::from_toml).collect(),
            None => Ok(vec![T::from_toml(value)?]),
        }
    }

    fn to_toml(&self) -> Value {
        self.iter().map(T::to_toml).collect()
    }
}

pub struct TomlFile {
    name: String,
    document: Document<String>,
}

impl TomlFile {
    pub fn parse(name: &str, text: &str) -> Result<Self> {
        match Document::parse(text.to_owned()) {
            Ok(document) => Ok(Self {
                name: name.to_owned(),
                document,
            }),
            Err(error) => {
                let hint =
                    if error.message().contains("escape") || error.message().contains("unicode") {
                        "; write a Windows path in single quotes"
                    } else {
                        ""
                    };
                Err(Error::at_line(
                    name,
                    line_at(text, error.span().map_or(0, |span| span.start)),
                    format!("{}{hint}", error.message()),
                ))
            }
        }
    }

    pub fn keys(&self) -> Keys<'_> {
        Keys::new(Some(self), Some(self.document.as_item()))
    }
}

fn line_at(text: &str, offset: usize) -> usize {
    1 + text
        .bytes()
        .take(offset)
        .filter(|&byte| byte == b'\n')
        .count()
}

pub struct Keys<'a> {
    file: Option<&'a TomlFile>,
    table: Option<&'a dyn TableLike>,
    /// Where the table starts.
    offset: Option<usize>,
    flags: Table,
    valid: Vec<&'static str>,
    in_force: Table,
}

impl<'a> Keys<'a> {
    /// With no file: every value comes from [`Self::flags`] or is a default.
    pub fn of_flags() -> Self {
        Self::new(None, None)
    }

    fn new(file: Option<&'a TomlFile>, item: Option<&'a Item>) -> Self {
        let (table, offset) = (
            item.and_then(Item::as_table_like),
            item.and_then(Item::span).map(|span| span.start),
        );
        Self {
            file,
            table,
            offset,
            flags: Table::new(),
            valid: Vec::new(),
            in_force: Table::new(),
        }
    }

    /// Lets a command-line flag, where it was given, stand in for a key.
    pub fn flag<T: Setting>(&mut self, key: &str, value: Option<&T>) {
        if let Some(value) = value {
            self.flags.insert(key, value.to_toml().into());
        }
    }

    pub fn flags(&mut self, values: &Table) {
        self.flags
            .extend(values.iter().map(|(key, value)| (key, value.clone())));
    }

    fn item(&mut self, key: &'static str) -> Option<&'a Item> {
        self.valid.push(key);
        self.table?.get(key)
    }

    pub fn table(&mut self, key: &'static str) -> Result<Keys<'a>> {
        match self.item(key) {
            Some(item) if !item.is_table_like() => {
                Err(self.error(key, format!("{key} must be a table, headed [{key}]")))
            }
            item => Ok(Keys::new(self.file, item)),
        }
    }

    pub fn tables(&mut self, key: &'static str) -> Result<Vec<Keys<'a>>> {
        let Some(item) = self.item(key) else {
            return Ok(Vec::new());
        };
        let tables = item
            .as_array_of_tables()
            .ok_or_else(|| self.error(key, format!("each {key} must be headed [[{key}]]")))?;
        let own = |table: &'a Table| Keys {
            table: Some(table),
            offset: table.span().map(|span| span.start),
            ..Keys::new(self.file, None)
        };
        Ok(tables.iter().map(own).collect())
    }

    pub fn optional<T: Setting>(&mut self, key: &'static str) -> Result<Option<T>> {
        let in_file = self.item(key);
        let Some(item) = self.flags.get(key).or(in_file) else {
            return Ok(None);
        };
        let value = item
            .clone()
            .into_value()
            .map_err(|_| "a value".to_owned())
            .and_then(|value| T::from_toml(&value));
        let value = value.map_err(|what| self.error(key, format!("{key} must be {what}")))?;
        self.record(key, &value);
        Ok(Some(value))
    }

    /// Text that `parse` gives a meaning. Its error completes "`key` must be ...".
    pub fn parsed<T>(
        &mut self,
        key: &'static str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>> {
        let text: Option<String> = self.optional(key)?;
        text.map(|text| {
            parse(&text).map_err(|what| self.error(key, format!("{key} must be {what}")))
        })
        .transpose()
    }

    pub fn get<T: Setting>(&mut self, key: &'static str, default: T) -> Result<T> {
        let value = self.optional(key)?.unwrap_or(default);
        self.record(key, &value);
        Ok(value)
    }

    pub fn within<T: Setting + PartialOrd + Display>(
        &mut self,
        key: &'static str,
        default: T,
        range: RangeInclusive<T>,
    ) -> Result<T> {
        let value = self.get(key, default)?;
        self.require(
            key,
            range.contains(&value),
            format!("from {} to {}, not {value}", range.start(), range.end()),
        )?;
        Ok(value)
    }

    /// Fails with "`key` must be `what`".
    pub fn require(&self, key: &str, holds: bool, what: impl Display) -> Result<()> {
        if holds {
            Ok(())
        } else {
            Err(self.error(key, format!("{key} must be {what}")))
        }
    }

    pub fn record<T: Setting>(&mut self, key: &str, value: &T) {
        self.in_force.insert(key, value.to_toml().into());
    }

    pub fn record_table(&mut self, key: &str, table: Table) {
        self.in_force.insert(key, table.into());
    }

    /// Takes settings out of the record.
    pub fn forget(&mut self, which: impl Fn(&str) -> bool) {
        self.in_force.retain(|key, _| !which(key));
    }

    /// The settings that have been read so far.
    pub fn in_force(&self) -> &Table {
        &self.in_force
    }

    /// The keys that have been asked for so far.
    pub fn valid(&self) -> &[&'static str] {
        &self.valid
    }

    /// All that the file has in this table.
    pub fn given(&self) -> Table {
        self.table
            .into_iter()
            .flat_map(TableLike::iter)
            .map(|(key, item)| (key, item.clone()))
            .collect()
    }

    /// Whether any text in this table, however deep, ends with `word`.
    pub fn mentions(&self, word: &str) -> bool {
        fn holds(value: &Value, word: &str) -> bool {
            match value {
                Value::Array(items) => items.iter().any(|item| holds(item, word)),
                Value::InlineTable(table) => table.iter().any(|(_, item)| holds(item, word)),
                other => other.as_str().is_some_and(|text| text.ends_with(word)),
            }
        }
        holds(&self.given().into_inline_table().into(), word)
    }

    /// An error at the key's line, or at the table's where the key is left out.
    pub fn error(&self, key: &str, cause: impl Into<String>) -> Error {
        let Some(file) = self.file.filter(|_| !self.flags.contains_key(key)) else {
            return Error::Usage(cause.into());
        };
        let offset = self
            .table
            .and_then(|table| table.key(key)?.span())
            .map(|span| span.start)
            .or(self.offset);
        Error::Input {
            file: file.name.clone(),
            line: offset.map(|at| line_at(file.document.raw(), at)),
            cause: cause.into(),
        }
    }

    /// Refuses any key that was not asked for, and gives the settings in force.
    pub fn finish(&self) -> Result<Table> {
        match self
            .table
            .and_then(|table| table.iter().find(|(key, _)| !self.valid.contains(key)))
        {
            Some((key, _)) => Err(self.error(key, unknown("key", key, self.valid.iter().copied()))),
            None => Ok(self.in_force.clone()),
        }
    }
}
