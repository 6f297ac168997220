//! The settings of a random forest.

use crate::learners::trees::objective::Objective;

/// The settings of a random forest. They mean what those of scikit-learn's `RandomForestRegressor`
/// do.
#[derive(Clone, Copy, Debug)]
pub struct Forest {
    /// The loss that each split is chosen to lower most.
    pub objective: Objective,
    /// The number of trees.
    pub trees: usize,
    /// A row passes at most this many splits on the way to its leaf. Zero sets no limit.
    pub depth: usize,
    /// A leaf holds at least this many distinct rows.
    pub min_leaf: usize,
    /// The share of the features that is tried at each split.
    pub feature_share: f64,
    /// The size of each tree's bootstrap sample, as a share of the rows.
    pub row_share: f64,
}
