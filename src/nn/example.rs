//! A seeded network and a data set that it can learn, for tests, benchmarks and checks of a device.

use std::sync::Arc;

use ndarray::Array2;

use super::dataset::{Dataset, Scaler};
use super::group::{NetworkSetup, NetworkState};
use super::recipe::{Link, Loss, Recipe, Schedule};
use super::shape::Shape;
use crate::support::random::RandomKey;

/// One target in this many is missing. It is a prime, so the gaps fall in every column and lane.
const MISSING_TARGET_PERIOD: usize = 17;

/// The width that sets the size of the weights where a network has no LSTM layer.
const DEFAULT_WIDTH: usize = 8;

/// The children of the example's key, one for each thing that is drawn.
const FEATURE_STREAM: u64 = 1;
const BASE_STREAM: u64 = 2;
const WEIGHT_STREAM: u64 = 3;

/// No setting is at a value that would hide a mistake in its use, such as a scale of 1.
const RECIPE: Recipe = Recipe {
    loss: Loss::Qlike,
    link: Link::Exponential,
    error_scale: 0.8,
    huber_delta: 0.4,
    dropout: 0.0,
    learning_rate: 0.01,
    schedule: Schedule::Constant,
    weight_decay: 0.01,
    clip: 1.0,
};

/// Makes a network's setup, with a data set of `days` rows.
pub fn setup(shape: &Shape, days: usize, key: RandomKey) -> NetworkSetup {
    NetworkSetup {
        data: Arc::new(dataset(shape, days, key)),
        scaler: Scaler {
            shift: vec![0.1; shape.inputs],
            scale: vec![0.9; shape.inputs],
        },
        recipe: RECIPE,
        key,
    }
}

/// Draws normal features and uniform bases. With `x` the first feature, the target of day `t` is
/// its base times `exp(0.5 x[t] - 0.4 x[t - 2])`, so a network needs a memory to learn it.
fn dataset(shape: &Shape, days: usize, key: RandomKey) -> Dataset {
    let mut features = Array2::zeros((days, shape.inputs));
    for (index, feature) in features.iter_mut().enumerate() {
        *feature = key.child(FEATURE_STREAM).normal(index as u64) as f32;
    }
    let mut bases = Array2::zeros((days, shape.outputs));
    for (index, base) in bases.iter_mut().enumerate() {
        *base = 0.5 + key.child(BASE_STREAM).uniform(index as u64) as f32;
    }
    let mut targets = bases.clone();
    for (index, target) in targets.iter_mut().enumerate() {
        let day = index / shape.outputs;
        let today = features[[day, 0]];
        let two_days_before = features[[day.saturating_sub(2), 0]];
        if (index + 1).is_multiple_of(MISSING_TARGET_PERIOD) {
            *target = f32::NAN;
        } else {
            *target *= (0.5 * today - 0.4 * two_days_before).exp();
        }
    }
    Dataset {
        features,
        targets,
        bases,
    }
}

/// Draws weights of which none is zero, so that every path carries a gradient.
pub fn state(shape: &Shape, key: RandomKey) -> NetworkState {
    let width = shape.hidden.first().copied().unwrap_or(DEFAULT_WIDTH);
    let spread = 2.0 / (width as f64 + 4.0).sqrt();
    let mut weights = Vec::new();
    for index in 0..shape.weight_count() {
        let draw = key.child(WEIGHT_STREAM).uniform(index as u64);
        weights.push(((draw - 0.5) * spread) as f32);
    }
    NetworkState::new(weights)
}

/// Returns the first `count` rows that have a whole window behind them.
pub fn rows(shape: &Shape, count: usize) -> Vec<u32> {
    (shape.steps as u32 - 1..).take(count).collect()
}
