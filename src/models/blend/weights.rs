//! The weights of a blend's parts, which follow from the kind of series unless the keys give them.

use crate::data::{IMPLIED, Past, Proxy, Target};
use crate::support::error::Result;
use crate::support::settings::Keys;

/// The pretrained model's weight where the proxy is realized variance, which it was not trained on.
const PRETRAINED_WEIGHT_ON_REALIZED: f64 = 0.3;
/// Its weight on any other proxy, for a series without earnings.
const PRETRAINED_WEIGHT: f64 = 0.5;
/// It was trained on stocks, so its weight grows by up to this for a series that behaves as one.
const EXTRA_WEIGHT_FOR_STOCKS: f64 = 0.3;
/// A series behaves fully as a stock once its earnings add the variance of this many days.
const EARNINGS_SIZE_OF_A_STOCK: f64 = 2.0;

/// The correction's weight where the proxy is realized variance. So precise a target
/// teaches it the most.
const CORRECTION_WEIGHT_ON_REALIZED: f64 = 0.9;
/// Its weight on any other proxy, where realized variance or implied volatility is among its terms.
const CORRECTION_WEIGHT_WHEN_INFORMED: f64 = 0.6;
/// Its weight where it has only the prices, which the other two parts have read already.
const CORRECTION_WEIGHT: f64 = 0.3;

/// The weights that the keys give, each from 0 to 1. By default both are left to the data.
#[derive(Default)]
pub struct Weights {
    /// The pretrained model's weight one day ahead.
    pub pretrained: Option<f64>,
    /// The share of the correction that is applied.
    correction: Option<f64>,
}

impl Weights {
    /// Reads the keys `pretrained` and `correction`.
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        Ok(Self {
            pretrained: read_weight(keys, "pretrained")?,
            correction: read_weight(keys, "correction")?,
        })
    }

    /// Returns the pretrained model's weight one day ahead. `earnings_size` is the variance that a
    /// day of earnings adds to the series, in ordinary days.
    pub fn of_pretrained(&self, target: &Target, earnings_size: f64) -> f64 {
        if let Some(weight) = self.pretrained {
            return weight;
        }
        if target.proxy == Proxy::Realized {
            return PRETRAINED_WEIGHT_ON_REALIZED;
        }
        let likeness_to_a_stock = (earnings_size / EARNINGS_SIZE_OF_A_STOCK).min(1.0);
        PRETRAINED_WEIGHT + EXTRA_WEIGHT_FOR_STOCKS * likeness_to_a_stock
    }

    /// Returns the correction's weight, which is the greater the more it has to add.
    pub fn of_correction(&self, training: &Past) -> f64 {
        if let Some(weight) = self.correction {
            weight
        } else if training.target().proxy == Proxy::Realized {
            CORRECTION_WEIGHT_ON_REALIZED
        } else if training.realized().is_some() || training.extra(IMPLIED).is_some() {
            CORRECTION_WEIGHT_WHEN_INFORMED
        } else {
            CORRECTION_WEIGHT
        }
    }
}

fn read_weight(keys: &mut Keys, key: &'static str) -> Result<Option<f64>> {
    let weight: Option<f64> = keys.optional(key)?;
    if let Some(weight) = weight {
        keys.require(key, (0.0..=1.0).contains(&weight), "from 0 to 1")?;
    }
    Ok(weight)
}
