//! What the fits must do whatever the peers do: stop early, repeat exactly, and survive odd input.

use ndarray::{Array2, ArrayView2, s};

use super::sample::{FINE, Sample, WIDTH, no_rows};
use crate::device::Threads;
use crate::learners::TrainingTable;
use crate::learners::trees::ensemble::mean_target;
use crate::learners::trees::{Boosting, Forest, Objective, Trees};
use crate::support::choice::Choice;
use crate::support::random::RandomKey;

/// The key of any fit whose draws do not matter to its test.
const KEY: RandomKey = RandomKey(1);

fn small_forest(objective: Objective) -> Forest {
    Forest {
        objective,
        trees: 20,
        depth: 0,
        min_leaf: 10,
        feature_share: 0.5,
        row_share: 1.0,
    }
}

fn small_boosting(objective: Objective) -> Boosting {
    Boosting {
        objective,
        trees: 40,
        depth: 3,
        learning_rate: 0.1,
        l1: 0.0,
        l2: 1.0,
        min_gain: 0.0,
        min_weight: 1.0,
        row_share: 0.8,
        feature_share: 0.8,
        bins: 256,
        patience: 0,
    }
}

/// Returns boosting that learns fast enough to overfit within its rounds.
fn fast_boosting(objective: Objective) -> Boosting {
    Boosting {
        learning_rate: 0.3,
        ..small_boosting(objective)
    }
}

/// Fits a forest and boosted trees under each objective.
fn every_model(table: TrainingTable) -> Vec<Trees> {
    let mut models = Vec::new();
    for &objective in Objective::ALL {
        models.push(small_forest(objective).fit(table, RandomKey(5)));
        models.push(small_boosting(objective).fit(table, no_rows(), RandomKey(5)));
    }
    models
}

fn assert_round_trips(trees: Trees, width: usize) {
    let parts = trees.to_parts();
    let read_back = Trees::from_parts(&parts.integers, &parts.numbers, width);
    assert_eq!(read_back, Ok(trees));
}

#[test]
fn importances_find_the_true_features() {
    for trees in every_model(Sample::new(6, 3000, FINE).table()) {
        let shares = trees.importances();
        let total: f64 = shares.iter().sum();
        assert!((total - 1.0).abs() < 1e-12, "{shares:?}");
        for relevant in [0, 2, 4] {
            for irrelevant in [1, 3, 5] {
                assert!(shares[relevant] > 2.0 * shares[irrelevant], "{shares:?}");
            }
        }
    }
}

/// Returns the first round whose loss none of the next `patience` rounds beats.
fn first_unbeaten_round(losses: &[f64], patience: usize) -> usize {
    for (round, &loss) in losses.iter().enumerate() {
        let mut next_rounds = losses[round + 1..].iter().take(patience);
        if next_rounds.all(|&later| later >= loss) {
            return round;
        }
    }
    unreachable!("no round comes after the last");
}

#[test]
fn early_stopping_keeps_the_best_round() {
    let training = Sample::new(7, 300, FINE);
    let validation = Sample::new(8, 300, FINE);
    for &objective in Objective::ALL {
        let base = fast_boosting(objective);
        let fit = |settings: Boosting| settings.fit(training.table(), validation.table(), KEY);
        let mut after_round = Vec::new();
        let mut losses = Vec::new();
        for trees in 0..=40 {
            let model = fit(Boosting { trees, ..base });
            losses.push(validation.mean_loss(objective, &model));
            after_round.push(model);
        }
        assert_eq!(after_round[40].trees.len(), 40);

        for patience in [1, 3, 40] {
            let stopped = fit(Boosting { patience, ..base });
            assert!((1..40).contains(&stopped.trees.len()));
            assert_eq!(
                stopped,
                after_round[first_unbeaten_round(&losses, patience)]
            );
        }

        let impatient = Boosting {
            patience: 1,
            ..base
        };
        let unvalidated = impatient.fit(training.table(), no_rows(), KEY);
        assert_eq!(unvalidated, after_round[40]);
    }
}

/// Fits every model, and returns the bits of their stored forms and of their forecasts.
fn bits_of_every_model(sample: &Sample) -> Vec<u64> {
    let mut bits = Vec::new();
    for trees in every_model(sample.table()) {
        let parts = trees.to_parts();
        let forecasts = trees.predict(sample.features.view());
        bits.extend(parts.integers.into_iter().map(u64::from));
        bits.extend(parts.numbers.into_iter().map(f64::to_bits));
        bits.extend(forecasts.into_iter().map(f64::to_bits));
    }
    bits
}

#[test]
fn one_and_three_threads_give_the_same_bits() {
    let sample = Sample::new(9, 2500, FINE);
    let on_one = Threads::start(1)
        .unwrap()
        .run(|| bits_of_every_model(&sample));
    let on_three = Threads::start(3)
        .unwrap()
        .run(|| bits_of_every_model(&sample));
    assert!(on_one == on_three);
}

#[test]
fn the_stored_form_round_trips() {
    for trees in every_model(Sample::new(10, 200, FINE).table()) {
        assert_round_trips(trees, WIDTH);
    }
}

#[test]
fn with_nothing_to_learn_the_forecast_is_the_mean() {
    let sample = Sample::new(11, 400, FINE);
    let assert_forecasts_mean = |features: ArrayView2<f64>, targets: &[f64], tolerance: f64| {
        for trees in every_model(TrainingTable { features, targets }) {
            for forecast in trees.predict(sample.features.view()) {
                let error = (forecast - mean_target(targets)).abs();
                assert!(error < tolerance, "{forecast}");
            }
            assert_eq!(trees.importances(), [0.0; WIDTH]);
        }
    };

    let one_row = sample.features.slice(s![..1, ..]);
    assert_forecasts_mean(one_row, &[0.3], 1e-12);
    assert_forecasts_mean(sample.features.view(), &[0.3; 400], 1e-12);
    assert_forecasts_mean(sample.features.view(), &[0.0; 400], 1e-100);
    let constant_features = Array2::ones((400, WIDTH));
    assert_forecasts_mean(constant_features.view(), &sample.targets, 0.05);
    assert_forecasts_mean(no_rows().features, &[], 1e-100);
}

/// Lays a sample's features out again in rows of `width`. Their number then differs from that of
/// the targets, unless the width is the sample's own.
fn reshaped(sample: &Sample, width: usize) -> TrainingTable<'_> {
    let values = sample.features.as_slice().unwrap();
    let rows = values
        .len()
        .checked_div(width)
        .unwrap_or(sample.targets.len());
    TrainingTable {
        features: ArrayView2::from_shape((rows, width), &values[..rows * width]).unwrap(),
        targets: &sample.targets,
    }
}

/// Fits both methods with every count set to `size`, every share set to `share`, and no penalty.
fn extreme_models(
    objective: Objective,
    size: usize,
    share: f64,
    training: TrainingTable,
    validation: TrainingTable,
) -> [Trees; 2] {
    let forest = Forest {
        objective,
        trees: 3,
        depth: size,
        min_leaf: size,
        feature_share: share,
        row_share: share,
    };
    let boosting = Boosting {
        depth: size,
        learning_rate: 1.0,
        l2: 0.0,
        min_weight: 0.0,
        row_share: share,
        feature_share: share,
        bins: size,
        patience: size,
        ..small_boosting(objective)
    };
    [
        forest.fit(training, KEY),
        boosting.fit(training, validation, KEY),
    ]
}

#[test]
fn extreme_settings_and_shapes_leave_a_model_that_can_be_stored() {
    let mut sample = Sample::new(12, 60, FINE);
    sample.targets[..30].fill(0.0);
    for &objective in Objective::ALL {
        for (size, share) in [(0, 0.0), (0, 1.0), (1, f64::NAN), (usize::MAX, 7.0)] {
            for width in [0, 1, WIDTH, 100, 1000] {
                let training = reshaped(&sample, width);
                for trees in extreme_models(objective, size, share, training, sample.table()) {
                    let forecasts = trees.predict(training.features);
                    assert!(forecasts.iter().all(|forecast| forecast.is_finite()));
                    assert_round_trips(trees, width);
                }
            }
        }
    }
}

#[test]
fn one_huge_target_does_not_blow_up_qlike() {
    let objective = Objective::Qlike;
    let held_out = Sample::new(2, 2000, FINE);
    let mut training = Sample::new(13, 1000, FINE);
    let boost = |sample: &Sample| fast_boosting(objective).fit(sample.table(), no_rows(), KEY);
    let clean_loss = held_out.mean_loss(objective, &boost(&training));
    let assert_near_clean = |trees: Trees| {
        let loss = held_out.mean_loss(objective, &trees);
        assert!(loss < 1.5 * clean_loss, "{loss} against {clean_loss}");
    };
    let typical = mean_target(&training.targets);

    training.targets[500] = 1e3 * typical;
    assert_near_clean(small_forest(objective).fit(training.table(), KEY));
    assert_near_clean(boost(&training));

    // With this one, plain Newton steps would diverge.
    training.targets[500] = 1e5 * typical;
    assert_near_clean(boost(&training));
}

#[test]
fn a_forest_can_grow_a_tree_as_deep_as_it_has_rows() {
    // The targets grow so fast that the best split always peels off the greatest.
    let features = Array2::from_shape_fn((400, 1), |(row, _)| row as f64);
    let targets: Vec<f64> = (0..400).map(|row| 4f64.powi(row - 200)).collect();
    let table = TrainingTable {
        features: features.view(),
        targets: &targets,
    };
    let forest = Forest {
        trees: 1,
        min_leaf: 1,
        ..small_forest(Objective::Mse)
    };
    let forecasts = forest.fit(table, KEY).predict(features.view());

    // Each row of the bootstrap sample, which is about 63% of all, has a leaf to itself.
    let rows = forecasts.iter().zip(&targets);
    let exact_rows = rows.filter(|(forecast, target)| forecast == target);
    assert!(exact_rows.count() > 200);
}
