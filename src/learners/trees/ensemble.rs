//! A fitted set of trees, whether a forest or boosting grew them, and its forecasts.

use ndarray::ArrayView2;
use rayon::prelude::*;

use super::objective::Link;
use super::tree::Tree;
use crate::learners::table::row_major;

/// Each tree scores this many rows before the next has its turn, so that its nodes are still in the
/// processor's cache for most of them.
const ROWS_PER_BLOCK: usize = 1024;

/// A tree that has just been grown.
pub struct GrownTree {
    pub tree: Tree,
    /// For each feature, how much the tree's splits on it lowered the training loss.
    pub gains: Vec<f64>,
}

/// A fitted model. A row's score is a base score plus its leaf of each tree.
#[derive(Clone, Debug, PartialEq)]
pub struct Trees {
    pub(super) link: Link,
    pub(super) base_score: f64,
    pub(super) trees: Vec<Tree>,
    /// There is one for each feature, so this also gives the width of a row.
    pub(super) importances: Vec<f64>,
}

impl Trees {
    /// Gathers trees that were grown on rows of `width` features.
    pub(super) fn new(link: Link, base_score: f64, width: usize, grown: Vec<GrownTree>) -> Self {
        Self {
            link,
            base_score,
            importances: shares_of_gain(&grown, width),
            trees: grown.into_iter().map(|grown| grown.tree).collect(),
        }
    }

    /// Forecasts each row of `features`, in the targets' unit.
    ///
    /// All forecasts are NaN if the rows have another width than those of the fit, and a matrix
    /// without columns gives no forecasts.
    pub fn predict(&self, features: ArrayView2<f64>) -> Vec<f64> {
        let (row_count, width) = features.dim();
        if width == 0 {
            return Vec::new();
        }
        if width != self.importances.len() {
            return vec![f64::NAN; row_count];
        }
        let features = row_major(features);
        let mut forecasts = vec![0.0; row_count];
        let blocks = forecasts.par_chunks_mut(ROWS_PER_BLOCK).enumerate();
        blocks.for_each(|(block, forecasts)| {
            self.predict_block(&features[block * ROWS_PER_BLOCK * width..], forecasts);
        });
        forecasts
    }

    /// Fills `out` with the forecasts of the first rows of `features`.
    fn predict_block(&self, features: &[f64], out: &mut [f64]) {
        let width = self.importances.len();
        out.fill(self.base_score);
        for tree in &self.trees {
            for (score, row) in out.iter_mut().zip(features.chunks_exact(width)) {
                *score += tree.score(row);
            }
        }
        for value in out {
            *value = self.link.forecast(*value);
        }
    }

    /// Returns each feature's share of the gain of all splits. All are zero if there is no split.
    pub fn importances(&self) -> &[f64] {
        &self.importances
    }
}

/// Adds up each feature's gain over the trees, and divides by the total.
fn shares_of_gain(grown: &[GrownTree], width: usize) -> Vec<f64> {
    let mut gains: Vec<f64> = Vec::with_capacity(width);
    for feature in 0..width {
        gains.push(grown.iter().map(|tree| tree.gains[feature]).sum());
    }
    let total: f64 = gains.iter().sum();
    if !total.is_normal() {
        return vec![0.0; width];
    }
    gains.iter().map(|gain| gain / total).collect()
}

/// Returns the mean of the targets, which is the forecast of a model without trees. It is zero if
/// there are no targets.
pub fn mean_target(targets: &[f64]) -> f64 {
    targets.iter().sum::<f64>() / targets.len().max(1) as f64
}
