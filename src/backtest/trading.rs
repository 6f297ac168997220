//! The `[strategy]` table: the terms on which forecasts are traded.

use crate::support::error::Result;
use crate::support::settings::Keys;

#[derive(Clone, Copy)]
pub struct Trading {
    /// In basis points of what is traded.
    pub cost: f64,
    /// In percent a year.
    pub target_volatility: f64,
    pub leverage: f64,
}

impl Trading {
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        Ok(Self {
            cost: keys.within("cost", 5.0, 0.0..=1000.0)?,
            target_volatility: keys.within("target_volatility", 15.0, 0.1..=500.0)?,
            leverage: keys.within("leverage", 2.0, 0.01..=100.0)?,
        })
    }
}
