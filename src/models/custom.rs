//! Kinds that a user's program adds: candle networks, with keys of their own.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use super::{Forecaster, layers, network};
use crate::error::{Error, Result};
use crate::keys::{Keys, Setting};
use crate::nn::candle::Network;

pub type Maker = Box<dyn Fn(&mut Settings) -> Box<dyn Network> + Send + Sync>;

/// Set once, before any command runs.
pub static KINDS: OnceLock<Vec<(&'static str, Maker)>> = OnceLock::new();

/// The keys of a `[[model]]`. Each that you read can be swept in `[model.grid]`, and is recorded in the run folder.
///
/// A value that is wrong gives you the default; volgrid then reports it with its line, and never uses the network.
pub struct Settings<'a, 'k> {
    keys: &'a mut Keys<'k>,
    description: String,
    mistake: Option<Error>,
}

impl Settings<'_, '_> {
    /// A whole number within `range`.
    pub fn integer(&mut self, key: &'static str, default: usize, range: RangeInclusive<usize>) -> usize {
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
        let value = self.keys.within(key, default, range).unwrap_or_else(|mistake| {
            self.mistake.get_or_insert(mistake);
            default
        });
        self.description += &format!(" {key}={value}");
        value
    }
}

pub fn build(kind: &str, make: &Maker, keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    network::build(keys, |keys, shape| {
        let mut settings = Settings { keys, description: kind.to_owned(), mistake: None };
        // volgrid cannot see the network's code, so this key stands for it.
        settings.integer("revision", 1, 0..=usize::MAX);
        let network = make(&mut settings);
        let Settings { keys, description, mistake } = settings;
        mistake.map_or_else(|| layers::on_candle(keys, shape, description, network), Err)
    })
}
