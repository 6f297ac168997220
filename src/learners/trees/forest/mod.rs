//! Breiman's (2001) random forest.
//!
//! Each tree is grown on a bootstrap sample of the rows, and tries a random subset of the features
//! at each split. The forecast is the mean over the trees of the mean target in a row's leaf. The
//! leaves are stored already divided by the number of trees, so that they simply add up.

mod grower;
mod settings;
mod split_search;

use rayon::prelude::*;

pub use settings::Forest;

use super::ensemble::{Trees, mean_target};
use super::objective::Link;
use crate::learners::table::{Rows, TrainingTable, row_major};
use crate::support::random::RandomKey;
use grower::Grower;
use split_search::sort_by_feature;

impl Forest {
    /// Grows the trees in parallel. Without rows or features, the model forecasts the mean target.
    pub fn fit(&self, table: TrainingTable, key: RandomKey) -> Trees {
        let features = row_major(table.features);
        let rows = Rows::new(table, &features);
        if rows.features.is_empty() || self.trees == 0 {
            let mean = mean_target(rows.targets);
            return Trees::new(Link::Identity, mean, rows.width, Vec::new());
        }

        let sorted: Vec<_> = (0..rows.width)
            .into_par_iter()
            .map(|feature| sort_by_feature(rows, feature))
            .collect();
        // A thread reuses one grower's buffers for a run of trees.
        let grown: Vec<_> = (0..self.trees)
            .into_par_iter()
            .map_init(
                || Grower::new(self, rows, &sorted),
                |grower, tree| grower.grow(key.child(tree as u64)),
            )
            .collect();
        let grown = grown.into_iter().flatten().collect();
        Trees::new(Link::Identity, 0.0, rows.width, grown)
    }
}
