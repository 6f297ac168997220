//! What a blend has learned, and how its parts' forecasts combine into its own.

use super::baseline::BaselineFit;
use super::correction::Anchor;
use super::stored::Corrections;
use crate::models::pooled::PooledFit;

/// The pretrained model's weight has halved this many days beyond tomorrow. The loss at a long
/// horizon comes from rare turmoil after calm, against which the baseline's higher forecasts
/// insure.
const DAYS_TO_HALVE_WEIGHT: f64 = 22.0;

/// What one fit has learned.
pub struct BlendFit {
    /// The pretrained model's weight one day ahead. It is zero where that model cannot be used.
    pub pretrained_weight: f64,
    /// The pretrained model's fit. Its level is zero where it cannot be used.
    pub pretrained: PooledFit,
    pub baseline: BaselineFit,
    /// The share of the correction that is applied, from 0 to 1.
    pub correction_weight: f64,
    /// The corrections, which may be those of an earlier refit.
    pub corrections: Corrections,
}

impl BlendFit {
    /// Returns the pretrained model's weight at a horizon. The baseline has the rest.
    pub fn pretrained_weight_at(&self, horizon: usize) -> f64 {
        self.pretrained_weight / (1.0 + (horizon - 1) as f64 / DAYS_TO_HALVE_WEIGHT)
    }

    /// Returns the weighted mean of two forecasts at a horizon. `pretrained` is `None` where that
    /// model is not run at all. Where it merely has no forecast, the baseline's stands in for it.
    pub fn anchor(&self, horizon: usize, baseline: f64, pretrained: Option<f64>) -> Anchor {
        let weight = self.pretrained_weight_at(horizon);
        let usable = match pretrained {
            Some(forecast) if forecast > 0.0 => forecast,
            _ => baseline,
        };
        let variance = weight * usable + (1.0 - weight) * baseline;
        Anchor {
            log_variance: variance.ln(),
            volatility: variance.sqrt(),
            disagreement: match pretrained {
                Some(_) => (usable / baseline).ln(),
                None => f64::NAN,
            },
        }
    }

    /// Returns the blend's forecast, given the factor that the correction would put on the anchor.
    pub fn corrected(&self, anchor: Anchor, factor: f64) -> f64 {
        let weight = self.correction_weight;
        anchor.variance() * (1.0 - weight + weight * factor)
    }
}
