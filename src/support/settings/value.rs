//! The types that a setting can have, and the errors for a value that does not fit.

use std::fmt::Display;
use std::ops::RangeInclusive;

use toml_edit::Value;

use crate::support::choice::{Choice, UnknownName};
use crate::support::error::{Error, Result};
use crate::support::text::shorten;

/// What a value should have been. Its message completes the sentence "`key` must be ...".
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Expected {
    /// The value is of the wrong type or form. `found` is the value as the user wrote it.
    #[error("{expected}, not {found}")]
    InsteadOf {
        expected: &'static str,
        found: String,
    },
    /// The value is a word, but not one of the setting's.
    #[error("one of its values: {0}")]
    KnownWord(#[from] UnknownName),
    /// The value breaks a rule, which the text states.
    #[error("{0}")]
    Rule(String),
}

impl Expected {
    /// Says that `found` is not what `expected` describes.
    pub fn instead_of(expected: &'static str, found: &Value) -> Self {
        let without_comments = found.clone().decorated("", "").to_string();
        Self::InsteadOf {
            expected,
            found: shorten(without_comments.trim()),
        }
    }

    /// States the rule that a value broke, such as "between 0 and 1".
    pub fn rule(rule: impl Display) -> Self {
        Self::Rule(rule.to_string())
    }
}

/// A key whose value is not what it should be.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("{key} must be {expected}")]
pub struct MustBe {
    pub key: String,
    pub expected: Expected,
}

impl From<MustBe> for Error {
    fn from(cause: MustBe) -> Self {
        Self::setting(&cause.key.clone(), cause)
    }
}

/// Checks a setting that is already in a struct. Unless `holds`, it fails with "`key` must be
/// `rule`".
pub fn require(key: &str, holds: bool, rule: impl Display) -> Result<()> {
    if holds {
        return Ok(());
    }
    Err(Error::from(MustBe {
        key: key.to_owned(),
        expected: Expected::rule(rule),
    }))
}

/// Checks that a setting lies within `range`. NaN does not.
pub fn require_within<T: PartialOrd + Display>(
    key: &str,
    value: &T,
    range: RangeInclusive<T>,
) -> Result<()> {
    let rule = format_args!("from {} to {}, not {value}", range.start(), range.end());
    require(key, range.contains(value), rule)
}

/// A type that can be the value of a key.
pub trait Setting: Sized {
    /// Reads the value as the user gave it.
    fn from_toml(value: &Value) -> Result<Self, Expected>;

    /// Writes the value so that [`Self::from_toml`] reads it back.
    fn to_toml(&self) -> Value;
}

impl Setting for bool {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        let switch = value.as_bool();
        switch.ok_or_else(|| Expected::instead_of("true or false", value))
    }

    fn to_toml(&self) -> Value {
        Value::from(*self)
    }
}

impl Setting for String {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        let text = value.as_str().map(str::to_owned);
        text.ok_or_else(|| Expected::instead_of("text in quotes", value))
    }

    fn to_toml(&self) -> Value {
        Value::from(self)
    }
}

impl Setting for usize {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        match value.as_integer().map(usize::try_from) {
            Some(Ok(number)) => Ok(number),
            _ => Err(Expected::instead_of("a whole number, 0 or more", value)),
        }
    }

    fn to_toml(&self) -> Value {
        // TOML's integers are signed. A larger number is past every range, as the largest one is.
        Value::from(i64::try_from(*self).unwrap_or(i64::MAX))
    }
}

impl Setting for f64 {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        match value {
            Value::Float(number) if number.value().is_finite() => Ok(*number.value()),
            Value::Integer(number) => Ok(*number.value() as f64),
            _ => Err(Expected::instead_of("a number", value)),
        }
    }

    fn to_toml(&self) -> Value {
        Value::from(*self)
    }
}

impl<C: Choice> Setting for C {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        Ok(C::from_word(&String::from_toml(value)?)?)
    }

    fn to_toml(&self) -> Value {
        Value::from(self.word())
    }
}

/// A single value is read as a list of one.
impl<T: Setting> Setting for Vec<T> {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        match value.as_array() {
            Some(items) => items.iter().map(T::from_toml).collect(),
            None => Ok(vec![T::from_toml(value)?]),
        }
    }

    fn to_toml(&self) -> Value {
        self.iter().map(T::to_toml).collect()
    }
}
