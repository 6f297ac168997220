//! The keys of a kind that a program adds.

use std::fmt::Display;
use std::ops::RangeInclusive;

use crate::support::error::{Error, Result};
use crate::support::settings::{Keys, Setting};

/// The keys of a `[[model]]`. Each that you read can be swept in `[model.grid]`, and is recorded in the run folder.
///
/// A value that is wrong gives you the default; volgrid then reports it with its line, and never uses the model.
pub struct Settings<'a, 'k> {
    keys: &'a mut Keys<'k>,
    description: String,
    mistake: Option<Error>,
}

impl Settings<'_, '_> {
    /// A whole number within `range`.
    pub fn integer(
        &mut self,
        key: &'static str,
        default: usize,
        range: RangeInclusive<usize>,
    ) -> usize {
        self.read(key, default, range)
    }

    /// A number within `range`.
    pub fn number(&mut self, key: &'static str, default: f64, range: RangeInclusive<f64>) -> f64 {
        self.read(key, default, range)
    }

    /// `true` or `false`.
    pub fn switch(&mut self, key: &'static str, default: bool) -> bool {
        self.read(key, default, false..=true)
    }

    fn read<T: Setting + PartialOrd + Display + Copy>(
        &mut self,
        key: &'static str,
        default: T,
        range: RangeInclusive<T>,
    ) -> T {
        let value = self
            .keys
            .within(key, default, range)
            .unwrap_or_else(|mistake| {
                self.mistake.get_or_insert(mistake);
                default
            });
        self.description += &format!(" {key}={value}");
        value
    }
}

/// What `make` builds from these keys, and a text that holds the kind and all that it read.
pub(super) fn read<T>(
    kind: &str,
    keys: &mut Keys,
    make: impl Fn(&mut Settings) -> T,
) -> Result<(T, String)> {
    let mut settings = Settings {
        keys,
        description: kind.to_owned(),
        mistake: None,
    };
    // volgrid cannot see the model's code, so this key stands for it.
    settings.integer("revision", 1, 0..=usize::MAX);
    let made = make(&mut settings);
    settings
        .mistake
        .map_or(Ok((made, settings.description)), Err)
}
