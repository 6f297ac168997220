//! The `[strategy]` table: the terms on which forecasts are traded.
//!
//! The report judges each model also by a position that is sized to hold its forecast volatility
//! at a target. These settings change no forecast.

use toml_edit::Table;

use crate::support::error::Result;
use crate::support::settings::{Keys, SettingsTable, require_within};

/// The terms of the volatility-targeting strategy.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct StrategySettings {
    /// The cost of a trade, in basis points of what is traded. The default is 5.
    pub cost: f64,
    /// The volatility that the position aims at, in percent a year. The default is 15.
    pub target_volatility: f64,
    /// The largest position, as a multiple of the capital. The default is 2.
    pub leverage: f64,
}

impl Default for StrategySettings {
    fn default() -> Self {
        Self {
            cost: 5.0,
            target_volatility: 15.0,
            leverage: 2.0,
        }
    }
}

impl StrategySettings {
    /// Reads the table. [`Self::check`] looks at the values.
    pub(super) fn from_keys(keys: &mut Keys) -> Result<Self> {
        let defaults = Self::default();
        Ok(Self {
            cost: keys.get("cost", defaults.cost)?,
            target_volatility: keys.get("target_volatility", defaults.target_volatility)?,
            leverage: keys.get("leverage", defaults.leverage)?,
        })
    }

    /// Checks that each setting lies within its range.
    pub(crate) fn check(&self) -> Result<()> {
        require_within("cost", &self.cost, 0.0..=1000.0)?;
        require_within("target_volatility", &self.target_volatility, 0.1..=500.0)?;
        require_within("leverage", &self.leverage, 0.01..=100.0)
    }

    /// Writes the table that reads back as these settings.
    pub(super) fn to_table(self) -> Table {
        let mut table = SettingsTable::new();
        table.set("cost", &self.cost);
        table.set("target_volatility", &self.target_volatility);
        table.set("leverage", &self.leverage);
        table.values().clone()
    }
}
