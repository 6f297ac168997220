//! Second-order gradient boosting on binned features (Chen and Guestrin 2016).
//!
//! The model starts from the mean target. Each round takes the first and second derivatives of the
//! loss at every row's score, and grows a tree whose leaves are shrunken Newton steps. Splits are
//! searched among at most 256 bins of each feature, as in XGBoost's `hist` method.

mod bins;
mod derivatives;
mod grower;
mod histogram;
mod settings;

pub use settings::Boosting;

use super::ensemble::{GrownTree, Trees, mean_target};
use crate::learners::table::{Rows, TrainingTable, row_major};
use crate::support::random::RandomKey;
use bins::BinnedFeature;
use grower::Grower;

impl Boosting {
    /// Grows trees on `training`, and keeps those up to the round with the least loss on
    /// `validation`. That leaves none if no round beats the mean.
    ///
    /// All trees are kept if the patience is zero, or if `validation` has no rows of the same
    /// width.
    pub fn fit(&self, training: TrainingTable, validation: TrainingTable, key: RandomKey) -> Trees {
        let training_features = row_major(training.features);
        let training = Rows::new(training, &training_features);
        let validation_features = row_major(validation.features);
        let mut validation = Rows::new(validation, &validation_features);
        if self.patience == 0 || validation.width != training.width {
            validation = Rows::empty(training.width);
        }

        let base_score = self.link().score(mean_target(training.targets));
        let grown = if training.features.is_empty() {
            Vec::new()
        } else {
            self.boost(training, validation, base_score, key)
        };
        Trees::new(self.link(), base_score, training.width, grown)
    }

    /// Runs the rounds until the patience runs out, and returns the trees that are kept.
    fn boost(
        &self,
        training: Rows,
        validation: Rows,
        base_score: f64,
        key: RandomKey,
    ) -> Vec<GrownTree> {
        let mut binned = Vec::new();
        for feature in 0..training.width {
            binned.push(BinnedFeature::new(training, validation, feature, self.bins));
        }
        let scores = vec![base_score; training.count() + validation.count()];
        let mut grower = Grower::new(self, training.targets, &binned, scores);

        let mut grown = Vec::new();
        let mut best_count = 0;
        let mut best_loss = self.total_loss(validation.targets, grower.validation_scores());
        for round in 0..self.trees {
            if let Some(tree) = grower.grow(key.child(round as u64)) {
                grown.push(tree);
            }
            let loss = self.total_loss(validation.targets, grower.validation_scores());
            if validation.targets.is_empty() || loss < best_loss {
                best_count = grown.len();
                best_loss = loss;
            } else if grown.len() - best_count >= self.patience {
                break;
            }
        }
        grown.truncate(best_count);
        grown
    }
}
