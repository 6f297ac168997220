//! The settings of gradient boosting, and the loss and the leaves that follow from them.
//!
//! With `y` a row's target and `s` its score, the two objectives are:
//!
//! | Objective | Loss             | Gradient        | Hessian     |
//! |-----------|------------------|-----------------|-------------|
//! | QLIKE     | `y exp(-s) + s`  | `1 - y exp(-s)` | `y exp(-s)` |
//! | MSE       | `(s - y)^2 / 2`  | `s - y`         | `1`         |

use super::derivatives::Derivatives;
use crate::learners::trees::objective::{Link, Objective};

/// The settings of gradient boosting. They mean what those of XGBoost's `hist` method do.
#[derive(Clone, Copy, Debug)]
pub struct Boosting {
    /// The loss that is minimised.
    pub objective: Objective,
    /// The greatest number of rounds, each of which adds a tree.
    pub trees: usize,
    /// A row passes at most this many splits on the way to its leaf. Zero sets no limit.
    pub depth: usize,
    /// The share of its Newton step that each leaf takes.
    pub learning_rate: f64,
    /// The penalty on the absolute value of a leaf's score, which XGBoost calls `alpha`.
    pub l1: f64,
    /// The penalty on half the square of a leaf's score, which XGBoost calls `lambda`.
    pub l2: f64,
    /// What a split must gain, in squared error or gamma deviance summed over its rows.
    pub min_gain: f64,
    /// The least sum of second derivatives in a leaf. Under MSE a row has 1, and under QLIKE it has
    /// its target over its forecast.
    pub min_weight: f64,
    /// The probability that a row is in a tree's sample.
    pub row_share: f64,
    /// The share of the features that each tree may use.
    pub feature_share: f64,
    /// The greatest number of bins for one feature, from 2 to 256.
    pub bins: usize,
    /// Boosting stops after this many rounds without a better validation loss. With zero it never
    /// stops early.
    pub patience: usize,
}

impl Boosting {
    /// Returns the scale on which the leaves add up. Under QLIKE it keeps every forecast positive.
    pub(super) fn link(&self) -> Link {
        match self.objective {
            Objective::Qlike => Link::Log,
            Objective::Mse => Link::Identity,
        }
    }

    /// Returns the summed loss of some rows, apart from a factor and terms that no score changes.
    pub(super) fn total_loss(&self, targets: &[f64], scores: &[f64]) -> f64 {
        let mut total = 0.0;
        for (target, &score) in targets.iter().zip(scores) {
            total += match self.objective {
                Objective::Qlike => target * Link::Log.forecast(-score) + score,
                Objective::Mse => (score - target).powi(2),
            };
        }
        total
    }

    /// Returns the derivatives of one row's loss by its score.
    pub(super) fn derivatives(&self, target: f64, score: f64) -> Derivatives {
        match self.objective {
            Objective::Qlike => {
                let ratio = target * Link::Log.forecast(-score);
                Derivatives {
                    gradient: 1.0 - ratio,
                    hessian: ratio,
                }
            }
            Objective::Mse => Derivatives {
                gradient: score - target,
                hessian: 1.0,
            },
        }
    }

    /// Returns the score of a leaf whose rows have these summed derivatives `G` and `H`. It is the
    /// shrunken Newton step `-learning_rate G / (H + l2)`, with `G` moved towards zero by `l1`.
    pub(super) fn leaf_score(&self, total: Derivatives) -> f64 {
        let hessian = total.hessian + self.l2;
        if total.hessian < self.min_weight || hessian <= 0.0 {
            return 0.0;
        }
        let gradient = total
            .penalised_gradient_size(self.l1)
            .copysign(total.gradient);
        let newton_step = -self.learning_rate * gradient / hessian;
        if self.objective == Objective::Qlike && total.gradient > 0.0 {
            // Where forecasts are far too high, as after one huge target, Newton's step overshoots
            // without limit, and the way back takes many rounds. So a step down ends at the leaf's
            // own optimum.
            let optimum = -(total.gradient / hessian).ln_1p();
            return newton_step.max(optimum);
        }
        newton_step
    }
}
