//! The random forest and gradient-boosted trees.

use super::Forecaster;
use super::tabular::{self, Learned, Learner, Tabular};
use crate::device::Isa;
use crate::learners::Rows;
use crate::learners::trees::{Boosting, Forest, Objective, Trees};
use crate::support::container::Tensors;
use crate::support::error::Result;
use crate::support::random::RandomKey;
use crate::support::settings::Keys;

#[derive(Debug)]
enum Grower {
    Forest(Forest),
    Boosting(Boosting),
}

pub fn forest(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    let windows = tabular::windows(keys)?;
    let forest = Forest {
        objective: keys.get("loss", Objective::Qlike)?,
        trees: keys.within("trees", 100, 1..=10_000)?,
        depth: keys.within("depth", 0, 0..=1000)?,
        min_leaf: keys.within("min_leaf", 20, 1..=1_000_000)?,
        feature_share: keys.within("feature_share", 0.5, 0.001..=1.0)?,
        row_share: keys.within("row_share", 1.0, 0.001..=1.0)?,
    };
    Ok(Box::new(Tabular {
        windows,
        on_variances: forest.objective == Objective::Qlike,
        learner: Grower::Forest(forest),
    }))
}

pub fn boosted(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    let mut windows = tabular::windows(keys)?;
    let boosting = Boosting {
        objective: keys.get("loss", Objective::Qlike)?,
        trees: keys.within("trees", 500, 1..=100_000)?,
        depth: keys.within("depth", 3, 1..=16)?,
        learning_rate: keys.within("learning_rate", 0.05, 1e-6..=1.0)?,
        l1: keys.within("l1", 0.0, 0.0..=1e9)?,
        l2: keys.within("l2", 1.0, 0.0..=1e9)?,
        min_gain: keys.within("min_gain", 0.0, 0.0..=1e9)?,
        min_weight: keys.within("min_weight", 20.0, 0.0..=1e9)?,
        row_share: keys.within("row_share", 0.8, 0.001..=1.0)?,
        feature_share: keys.within("feature_share", 1.0, 0.001..=1.0)?,
        bins: keys.within("bins", 256, 2..=256)?,
        patience: keys.within("patience", 30, 0..=100_000)?,
    };
    let validation = keys.within("validation", 0.2, 0.0..=0.9)?;
    windows.validation = if boosting.patience > 0 {
        validation
    } else {
        0.0
    };
    Ok(Box::new(Tabular {
        windows,
        on_variances: boosting.objective == Objective::Qlike,
        learner: Grower::Boosting(boosting),
    }))
}

impl Learner for Grower {
    const RANKS: bool = true;

    fn cost(&self, rows: f64, width: f64) -> f64 {
        match self {
            Self::Forest(own) => 1.5e-7 * own.feature_share * own.trees as f64 * rows * width,
            Self::Boosting(own) => 7e-10 * (own.trees * own.depth) as f64 * rows * (width + 8.0),
        }
    }

    fn fit(
        &self,
        rows: Rows,
        validation: Rows,
        key: RandomKey,
        _: Isa,
        prefix: &str,
        tensors: &mut Tensors,
    ) -> Learned {
        let trees = match self {
            Self::Forest(forest) => forest.fit(rows, key),
            Self::Boosting(boosting) => boosting.fit(rows, validation, key),
        };
        let (integers, numbers) = trees.to_parts();
        tensors.insert(&format!("{prefix}.integers"), &[integers.len()], &integers);
        tensors.insert(&format!("{prefix}.numbers"), &[numbers.len()], &numbers);
        let splits = trees.importances().iter().any(|&share| share > 0.0);
        let trouble =
            (!splits).then(|| "no tree has a split that helps, so it gives a constant".to_owned());
        Learned {
            importances: trees.importances().to_vec(),
            trouble,
        }
    }

    fn predict(
        &self,
        features: &[f64],
        width: usize,
        _: Isa,
        prefix: &str,
        tensors: &Tensors,
    ) -> Result<Vec<f64>, String> {
        let (integers, numbers) = (
            tensors.list(&format!("{prefix}.integers"))?,
            tensors.list(&format!("{prefix}.numbers"))?,
        );
        Ok(Trees::from_parts(&integers, &numbers, width)?.predict(features, width))
    }
}
