//! Simulated rows whose target behaves like a squared return: skewed, and sometimes zero.

use ndarray::{Array2, ArrayView2};

use crate::learners::TrainingTable;
use crate::learners::trees::ensemble::mean_target;
use crate::learners::trees::{Objective, Trees};
use crate::support::random::RandomKey;

/// The number of features. Only features 0, 2 and 4 bear on the target.
pub const WIDTH: usize = 6;

/// With this many levels, a feature has hardly any ties.
pub const FINE: u32 = 1 << 20;

/// With this many levels, a feature has many ties, and boosting has a bin for each value.
pub const COARSE: u32 = 32;

/// A row uses one draw for each feature, two for its noise, and one to decide if its target is
/// zero.
const DRAWS_PER_ROW: usize = WIDTH + 3;

/// This share of the targets is zero.
const ZERO_PROBABILITY: f64 = 0.02;

pub struct Sample {
    pub features: Array2<f64>,
    pub targets: Vec<f64>,
}

impl Sample {
    /// Gives the same rows as `simulate` in tests/files/trees_reference.py. Each feature is uniform
    /// over `levels` values between 0 and 1.
    pub fn new(seed: u64, rows: usize, levels: u32) -> Self {
        let levels = f64::from(levels);
        let uniform =
            |row: usize, draw: usize| RandomKey(seed).uniform((DRAWS_PER_ROW * row + draw) as u64);
        let feature = |(row, column)| (uniform(row, column) * levels).floor() / levels;
        let features = Array2::from_shape_fn((rows, WIDTH), feature);

        let mut targets = Vec::new();
        for (row, x) in features.outer_iter().enumerate() {
            if uniform(row, WIDTH + 2) < ZERO_PROBABILITY {
                targets.push(0.0);
                continue;
            }
            // The noise is the mean of two exponential draws, so it is gamma with a mean of 1.
            let level = (2.0 * x[0] - 3.0 * x[2] * x[4]).exp();
            let product = uniform(row, WIDTH) * uniform(row, WIDTH + 1);
            targets.push(-level * product.ln() / 2.0);
        }
        Self { features, targets }
    }

    pub fn table(&self) -> TrainingTable<'_> {
        TrainingTable {
            features: self.features.view(),
            targets: &self.targets,
        }
    }

    /// Returns the mean loss of the trees' forecasts of these rows.
    pub fn mean_loss(&self, objective: Objective, trees: &Trees) -> f64 {
        let forecasts = trees.predict(self.features.view());
        let mut losses = Vec::new();
        for (&target, forecast) in self.targets.iter().zip(forecasts) {
            losses.push(loss(objective, target, forecast));
        }
        mean_target(&losses)
    }
}

/// Returns a table without rows, with which boosting does not stop early.
pub fn no_rows() -> TrainingTable<'static> {
    TrainingTable {
        features: ArrayView2::from_shape((0, WIDTH), &[]).unwrap(),
        targets: &[],
    }
}

/// Returns one row's loss. QLIKE leaves out the logarithm of a target that is zero.
pub fn loss(objective: Objective, target: f64, forecast: f64) -> f64 {
    match objective {
        Objective::Mse => (target - forecast).powi(2),
        Objective::Qlike => {
            let positive_target = if target > 0.0 { target } else { 1.0 };
            target / forecast + (forecast / positive_target).ln() - 1.0
        }
    }
}
