//! The kinds `forest` and `boosted-trees`, with their keys and their stored form.

use ndarray::ArrayView2;

use super::learner::{Learned, Learner, Regression};
use super::settings::{Tabular, read_windows};
use crate::device::Isa;
use crate::learners::trees::{Boosting, Forest, Objective, Trees};
use crate::models::interface::{Context, LearnerWarning};
use crate::support::container::{Damage, Tensors};
use crate::support::error::Result;
use crate::support::settings::Keys;

/// The settings of a forest whose keys are left out. A depth of zero means no limit.
const DEFAULT_FOREST: Forest = Forest {
    objective: Objective::Qlike,
    trees: 100,
    depth: 0,
    min_leaf: 20,
    feature_share: 0.5,
    row_share: 1.0,
};

/// The settings of boosted trees whose keys are left out.
const DEFAULT_BOOSTING: Boosting = Boosting {
    objective: Objective::Qlike,
    trees: 500,
    depth: 3,
    learning_rate: 0.05,
    l1: 0.0,
    l2: 1.0,
    min_gain: 0.0,
    min_weight: 20.0,
    row_share: 0.8,
    feature_share: 1.0,
    bins: 256,
    patience: 30,
};
/// The share of the rows by which boosting stops early, where the keys do not say.
const DEFAULT_VALIDATION_SHARE: f64 = 0.2;

/// A forest takes roughly this many seconds for each tree and each cell of the table that it tries.
const FOREST_SECONDS_PER_CELL: f64 = 1.5e-7;
/// Boosting takes roughly this many seconds for each level of a tree and each cell of the table.
const BOOSTING_SECONDS_PER_CELL: f64 = 7e-10;
/// Boosting's work for a row that is not in its columns equals that of this many more.
const BOOSTING_OVERHEAD_IN_COLUMNS: f64 = 8.0;

/// Reads the keys of a `[[model]]` table of the kind `forest`.
pub fn forest_from_keys(keys: &mut Keys) -> Result<Tabular> {
    let windows = read_windows(keys)?;
    let defaults = DEFAULT_FOREST;
    let forest = Forest {
        objective: keys.get("loss", defaults.objective)?,
        trees: keys.within("trees", defaults.trees, 1..=10_000)?,
        depth: keys.within("depth", defaults.depth, 0..=1000)?,
        min_leaf: keys.within("min_leaf", defaults.min_leaf, 1..=1_000_000)?,
        feature_share: keys.within("feature_share", defaults.feature_share, 0.001..=1.0)?,
        row_share: keys.within("row_share", defaults.row_share, 0.001..=1.0)?,
    };
    Ok(Tabular {
        windows,
        on_variances: forest.objective == Objective::Qlike,
        learner: Box::new(forest),
    })
}

/// Reads the keys of a `[[model]]` table of the kind `boosted-trees`.
pub fn boosting_from_keys(keys: &mut Keys) -> Result<Tabular> {
    let mut windows = read_windows(keys)?;
    let defaults = DEFAULT_BOOSTING;
    let boosting = Boosting {
        objective: keys.get("loss", defaults.objective)?,
        trees: keys.within("trees", defaults.trees, 1..=100_000)?,
        depth: keys.within("depth", defaults.depth, 1..=16)?,
        learning_rate: keys.within("learning_rate", defaults.learning_rate, 1e-6..=1.0)?,
        l1: keys.within("l1", defaults.l1, 0.0..=1e9)?,
        l2: keys.within("l2", defaults.l2, 0.0..=1e9)?,
        min_gain: keys.within("min_gain", defaults.min_gain, 0.0..=1e9)?,
        min_weight: keys.within("min_weight", defaults.min_weight, 0.0..=1e9)?,
        row_share: keys.within("row_share", defaults.row_share, 0.001..=1.0)?,
        feature_share: keys.within("feature_share", defaults.feature_share, 0.001..=1.0)?,
        bins: keys.within("bins", defaults.bins, 2..=256)?,
        patience: keys.within("patience", defaults.patience, 0..=100_000)?,
    };
    let validation_share = keys.within("validation", DEFAULT_VALIDATION_SHARE, 0.0..=0.9)?;
    // Without early stopping, no rows need to be held back.
    if boosting.patience > 0 {
        windows.validation_share = validation_share;
    }
    Ok(Tabular {
        windows,
        on_variances: boosting.objective == Objective::Qlike,
        learner: Box::new(boosting),
    })
}

impl Learner for Forest {
    fn has_importances(&self) -> bool {
        true
    }

    fn cost(&self, rows: f64, columns: f64) -> f64 {
        FOREST_SECONDS_PER_CELL * self.feature_share * self.trees as f64 * rows * columns
    }

    fn learn(&self, task: &Regression, tensors: &mut Tensors, _: &Context) -> Result<Learned> {
        let trees = self.fit(task.training, task.key);
        Ok(store_trees(&trees, task.prefix, tensors))
    }

    fn predict(
        &self,
        features: ArrayView2<f64>,
        prefix: &str,
        tensors: &Tensors,
        _isa: Isa,
    ) -> Result<Vec<f64>, Damage> {
        Ok(load_trees(prefix, tensors, features.ncols())?.predict(features))
    }
}

impl Learner for Boosting {
    fn has_importances(&self) -> bool {
        true
    }

    fn cost(&self, rows: f64, columns: f64) -> f64 {
        let levels = (self.trees * self.depth) as f64;
        BOOSTING_SECONDS_PER_CELL * levels * rows * (columns + BOOSTING_OVERHEAD_IN_COLUMNS)
    }

    fn learn(&self, task: &Regression, tensors: &mut Tensors, _: &Context) -> Result<Learned> {
        let trees = self.fit(task.training, task.validation, task.key);
        Ok(store_trees(&trees, task.prefix, tensors))
    }

    fn predict(
        &self,
        features: ArrayView2<f64>,
        prefix: &str,
        tensors: &Tensors,
        _isa: Isa,
    ) -> Result<Vec<f64>, Damage> {
        Ok(load_trees(prefix, tensors, features.ncols())?.predict(features))
    }
}

/// Adds fitted trees to `tensors`, and returns what there is to report of them.
fn store_trees(trees: &Trees, prefix: &str, tensors: &mut Tensors) -> Learned {
    let parts = trees.to_parts();
    let integers = &parts.integers;
    let numbers = &parts.numbers;
    tensors.insert(&format!("{prefix}.integers"), &[integers.len()], integers);
    tensors.insert(&format!("{prefix}.numbers"), &[numbers.len()], numbers);

    let has_split = trees.importances().iter().any(|&share| share > 0.0);
    Learned {
        importances: trees.importances().to_vec(),
        warning: if has_split {
            None
        } else {
            Some(LearnerWarning::NoSplit)
        },
    }
}

fn load_trees(prefix: &str, tensors: &Tensors, columns: usize) -> Result<Trees, Damage> {
    let integers = tensors.vector(&format!("{prefix}.integers"))?;
    let numbers = tensors.vector(&format!("{prefix}.numbers"))?;
    Trees::from_parts(&integers, &numbers, columns).map_err(|cause| Damage::Content(cause.into()))
}
