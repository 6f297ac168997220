//! The keys of a kind of model that a program adds.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::support::error::{Error, Result};
use crate::support::settings::{Keys, Setting};

/// The keys of a `[[model]]`. Each that you read can be swept in `[model.grid]`, and is recorded in
/// the run folder.
///
/// Where a value is wrong you are given the default. volgrid then reports the mistake with its
/// line, and never uses the model.
pub struct Settings<'a, 'k> {
    keys: &'a mut Keys<'k>,
    /// The kind and each key that has been read, as in `mine revision=1 width=16`. A network's
    /// checkpoints are known by this text, so its form is part of the stored format.
    description: String,
    first_mistake: Option<Error>,
}

impl Settings<'_, '_> {
    /// Reads a whole number that must lie within `range`.
    pub fn integer(
        &mut self,
        key: &'static str,
        default: usize,
        range: RangeInclusive<usize>,
    ) -> usize {
        self.read(key, default, range)
    }

    /// Reads a number that must lie within `range`.
    pub fn number(&mut self, key: &'static str, default: f64, range: RangeInclusive<f64>) -> f64 {
        self.read(key, default, range)
    }

    /// Reads `true` or `false`.
    pub fn switch(&mut self, key: &'static str, default: bool) -> bool {
        self.read(key, default, false..=true)
    }

    fn read<T: Setting + PartialOrd + Display + Copy>(
        &mut self,
        key: &'static str,
        default: T,
        range: RangeInclusive<T>,
    ) -> T {
        let value = match self.keys.within(key, default, range) {
            Ok(value) => value,
            Err(mistake) => {
                self.first_mistake.get_or_insert(mistake);
                default
            }
        };
        self.description += &format!(" {key}={value}");
        value
    }
}

/// A program's own model, with the text that tells it from any other.
pub(super) struct Described<T> {
    pub model: T,
    pub description: String,
}

/// Has `make` build a model of this `kind` from `keys`.
pub(super) fn read<T>(
    kind: &str,
    keys: &mut Keys,
    make: impl Fn(&mut Settings) -> T,
) -> Result<Described<T>> {
    let mut settings = Settings {
        keys,
        description: kind.to_owned(),
        first_mistake: None,
    };
    // volgrid cannot see the model's code, so the user raises this key when the code changes.
    settings.integer("revision", 1, 0..=usize::MAX);
    let model = make(&mut settings);
    match settings.first_mistake {
        Some(mistake) => Err(mistake),
        None => Ok(Described {
            model,
            description: settings.description,
        }),
    }
}
