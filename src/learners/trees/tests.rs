use serde_json::Value;

use super::*;
use crate::support::choice::Choice;
use crate::support::random::RandomKey;

const WIDTH: usize = 6;
const FINE: u32 = 1 << 20;
const NO_ROWS: Rows = Rows {
    features: &[],
    width: WIDTH,
    targets: &[],
};
const FOREST: Forest = Forest {
    objective: Objective::Mse,
    trees: 20,
    depth: 0,
    min_leaf: 10,
    feature_share: 0.5,
    row_share: 1.0,
};
const BOOSTING: Boosting = Boosting {
    objective: Objective::Mse,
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
};

struct Sample {
    features: Vec<f64>,
    targets: Vec<f64>,
}

impl Sample {
    /// The same as `simulate` in tests/files/trees_reference.py. Only features 0, 2 and 4 matter.
    fn new(key: u64, count: u64, levels: u32) -> Self {
        let (mut features, mut targets) = (Vec::new(), Vec::new());
        for row in 0..count {
            let u: [f64; 9] =
                std::array::from_fn(|index| RandomKey(key).uniform(9 * row + index as u64));
            let x = u.map(|value| (value * f64::from(levels)).floor() / f64::from(levels));
            let level = (2.0 * x[0] - 3.0 * x[2] * x[4]).exp();
            features.extend(&x[..WIDTH]);
            targets.push(if u[8] < 0.02 {
                0.0
            } else {
                -level * (u[6] * u[7]).ln() / 2.0
            });
        }
        Self { features, targets }
    }

    fn rows(&self) -> Rows<'_> {
        Rows {
            features: &self.features,
            width: WIDTH,
            targets: &self.targets,
        }
    }

    fn loss(&self, objective: Objective, trees: &Trees) -> f64 {
        let pairs = self
            .targets
            .iter()
            .zip(trees.predict(&self.features, WIDTH));
        mean(
            &pairs
                .map(|(&target, forecast)| loss(objective, target, forecast))
                .collect::<Vec<_>>(),
        )
    }
}

fn loss(objective: Objective, target: f64, forecast: f64) -> f64 {
    match objective {
        Objective::Mse => (target - forecast).powi(2),
        Objective::Qlike => {
            target / forecast + (forecast / if target > 0.0 { target } else { 1.0 }).ln() - 1.0
        }
    }
}

/// A forest and a boosting under each objective.
fn every_model(rows: Rows) -> Vec<Trees> {
    let both = |&objective: &Objective| {
        [
            Forest {
                objective,
                ..FOREST
            }
            .fit(rows, RandomKey(5)),
            Boosting {
                objective,
                ..BOOSTING
            }
            .fit(rows, NO_ROWS, RandomKey(5)),
        ]
    };
    Objective::ALL.iter().flat_map(both).collect()
}

fn cases(kind: &str) -> Vec<(Objective, Value)> {
    let file: Value =
        serde_json::from_str(include_str!("../../../tests/files/trees_reference.json")).unwrap();
    let objective =
        |case: &Value| Objective::from_word(case["objective"].as_str().unwrap()).unwrap();
    let cases = file["cases"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|case| case["kind"] == kind);
    let cases: Vec<_> = cases.map(|case| (objective(case), case.clone())).collect();
    assert!(!cases.is_empty());
    cases
}

fn boosting_of(objective: Objective, case: &Value) -> Boosting {
    let [trees, depth, bins] =
        ["trees", "depth", "bins"].map(|name| case[name].as_u64().unwrap() as usize);
    let [
        learning_rate,
        l1,
        l2,
        min_gain,
        min_weight,
        row_share,
        feature_share,
    ] = [
        "learning_rate",
        "l1",
        "l2",
        "min_gain",
        "min_weight",
        "row_share",
        "feature_share",
    ]
    .map(|name| case[name].as_f64().unwrap());
    let patience = 0;
    Boosting {
        objective,
        trees,
        depth,
        learning_rate,
        l1,
        l2,
        min_gain,
        min_weight,
        row_share,
        feature_share,
        bins,
        patience,
    }
}

fn assert_near_the_peer(
    objective: Objective,
    case: &Value,
    fit: impl Fn(Rows, RandomKey) -> Trees,
) {
    let (training, held_out) = (Sample::new(1, 3000, FINE), Sample::new(2, 5000, FINE));
    let ours =
        mean(&[1, 2].map(|seed| held_out.loss(objective, &fit(training.rows(), RandomKey(seed)))));
    assert!(
        (ours / case["loss"].as_f64().unwrap() - 1.0).abs() < 0.02,
        "{ours} in {case}"
    );
}

#[test]
fn the_forest_is_within_two_percent_of_scikit_learn() {
    for (objective, case) in cases("forest") {
        let [trees, depth, min_leaf] =
            ["trees", "depth", "min_leaf"].map(|name| case[name].as_u64().unwrap() as usize);
        let [feature_share, row_share] =
            ["feature_share", "row_share"].map(|name| case[name].as_f64().unwrap());
        let forest = Forest {
            objective,
            trees,
            depth,
            min_leaf,
            feature_share,
            row_share,
        };
        assert_near_the_peer(objective, &case, |rows, key| forest.fit(rows, key));
    }
}

#[test]
fn boosting_is_within_two_percent_of_xgboost() {
    for (objective, case) in cases("boosting") {
        assert_near_the_peer(objective, &case, |rows, key| {
            boosting_of(objective, &case).fit(rows, NO_ROWS, key)
        });
    }
}

#[test]
fn with_a_bin_for_each_value_boosting_gives_the_forecasts_of_xgboost() {
    for (objective, case) in cases("exact") {
        let trees = boosting_of(objective, &case).fit(
            Sample::new(3, 1000, 32).rows(),
            NO_ROWS,
            RandomKey(0),
        );
        for (row, ours) in trees
            .predict(&Sample::new(4, 24, 32).features, WIDTH)
            .into_iter()
            .enumerate()
        {
            let theirs = case["forecasts"][row].as_f64().unwrap();
            assert!(
                (ours / theirs - 1.0).abs() < 1e-5,
                "{objective}: {ours} against {theirs}"
            );
        }
    }
}

#[test]
fn the_forest_finds_the_split_that_brute_force_does() {
    for (seed, &objective) in (0..40).zip(Objective::ALL.iter().cycle()) {
        let (sample, min_leaf) = (Sample::new(seed, 80, 32), 1 + seed as usize % 5);
        let entries = sorted::by_feature(sample.rows(), seed as usize % WIDTH);
        let targets: Vec<f64> = entries
            .iter()
            .map(|entry| sample.targets[entry.row as usize])
            .collect();
        let cost = |side: &[f64]| {
            side.iter()
                .map(|&target| loss(objective, target, mean(side)))
                .sum::<f64>()
        };
        let (expected, gain) = (min_leaf..=80 - min_leaf)
            .filter(|&left| entries[left - 1].rank != entries[left].rank)
            .filter(|&left| {
                objective == Objective::Mse
                    || mean(&targets[..left]).min(mean(&targets[left..])) > 0.0
            })
            .map(|left| {
                (
                    left,
                    cost(&targets) - cost(&targets[..left]) - cost(&targets[left..]),
                )
            })
            .max_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap();
        let draws: Vec<_> = sample
            .targets
            .iter()
            .map(|&sum| sorted::Draws { count: 1.0, sum })
            .collect();
        let total = sorted::Draws {
            count: 80.0,
            sum: targets.iter().sum(),
        };
        let found = sorted::Search {
            objective,
            min_leaf,
            draws: &draws,
            total,
        }
        .along(&entries, 0.0)
        .unwrap();
        assert!(
            found.0 == expected && (found.1 - gain).abs() < 1e-9,
            "{found:?} against {expected}, {gain}"
        );
    }
}

#[test]
fn bins_are_equally_full_beside_a_value_with_many_ties() {
    let features: Vec<f64> = (0..1400).map(|row| f64::from(row.max(699))).collect();
    let binned = bins::Binned::new(
        Rows {
            features: &features,
            width: 1,
            targets: &features,
        },
        NO_ROWS,
        0,
        8,
    );
    let sizes: Vec<usize> = binned
        .bins
        .chunk_by(|a, b| a == b)
        .map(<[u8]>::len)
        .collect();
    assert_eq!(sizes, [700, 100, 100, 100, 100, 100, 100, 100]);
}

#[test]
fn importances_find_the_true_features() {
    for trees in every_model(Sample::new(6, 3000, FINE).rows()) {
        let shares = trees.importances();
        assert!(
            (shares.iter().sum::<f64>() - 1.0).abs() < 1e-12,
            "{shares:?}"
        );
        assert!(
            [0, 2, 4]
                .iter()
                .all(|&a| [1, 3, 5].iter().all(|&b| shares[a] > 2.0 * shares[b])),
            "{shares:?}"
        );
    }
}

#[test]
fn early_stopping_keeps_the_best_round() {
    let (training, validation) = (Sample::new(7, 300, FINE), Sample::new(8, 300, FINE));
    for &objective in Objective::ALL {
        let settings = Boosting {
            objective,
            learning_rate: 0.3,
            ..BOOSTING
        };
        let after = |trees| {
            Boosting { trees, ..settings }.fit(training.rows(), validation.rows(), RandomKey(1))
        };
        let losses: Vec<f64> = (0..=40)
            .map(|trees| validation.loss(objective, &after(trees)))
            .collect();
        assert_eq!(after(40).count(), 40);
        for patience in [1, 3, 40] {
            let best = (0..=40).find(|&at| {
                losses[at + 1..]
                    .iter()
                    .take(patience)
                    .all(|&later| later >= losses[at])
            });
            let stopped = Boosting {
                patience,
                ..settings
            }
            .fit(training.rows(), validation.rows(), RandomKey(1));
            assert!((1..40).contains(&stopped.count()));
            assert_eq!(stopped, after(best.unwrap()));
        }
        assert_eq!(
            Boosting {
                patience: 1,
                ..settings
            }
            .fit(training.rows(), NO_ROWS, RandomKey(1)),
            after(40)
        );
    }
}

#[test]
fn one_and_three_threads_give_the_same_bits() {
    let sample = Sample::new(9, 2500, FINE);
    let bits = |trees: &Trees| {
        let (integers, numbers) = trees.to_parts();
        let numbers = numbers
            .into_iter()
            .chain(trees.predict(&sample.features, WIDTH));
        (integers, numbers.map(f64::to_bits).collect::<Vec<_>>())
    };
    let [one, three] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap();
        pool.install(|| {
            every_model(sample.rows())
                .iter()
                .map(bits)
                .collect::<Vec<_>>()
        })
    });
    assert!(one == three);
}

#[test]
fn the_stored_form_round_trips() {
    for trees in every_model(Sample::new(10, 200, FINE).rows()) {
        let (integers, numbers) = trees.to_parts();
        assert_eq!(Trees::from_parts(&integers, &numbers, WIDTH), Ok(trees));
    }
}

/// For two features: a tree whose left side splits again, and a lone leaf.
const INTEGERS: [u32; 8] = [0, 2, 2, 1, 0, 0, 0, 0];
const NUMBERS: [f64; 9] = [100.0, 0.25, 0.75, 5.0, -1.0, 1.0, 2.0, 3.0, 10.0];

#[test]
fn the_stored_form_keeps_its_documented_meaning() {
    let features = [-2.0, 4.0, -1.0, 4.0, -2.0, 5.0];
    let trees = Trees::from_parts(&INTEGERS, &NUMBERS, 2).unwrap();
    assert_eq!(trees.predict(&features, 2), [111.0, 112.0, 113.0]);
    assert_eq!((trees.count(), trees.importances()), (2, &[0.25, 0.75][..]));
    assert!(
        trees
            .predict(&features, 1)
            .iter()
            .all(|forecast| forecast.is_nan())
    );
    assert_eq!(
        Trees::from_parts(&[1, 1, 0], &[1.0, 0.0, 1.0], 1)
            .unwrap()
            .predict(&[0.0], 1),
        [2f64.exp()]
    );
}

#[test]
fn a_damaged_stored_form_is_refused() {
    for at in 0..INTEGERS.len() {
        assert!(
            Trees::from_parts(&INTEGERS[..at], &NUMBERS[..=at], 2).is_err(),
            "cut at {at}"
        );
        for wrong in [3, u32::MAX, if INTEGERS[at] == 0 { 2 } else { 0 }] {
            let mut integers = INTEGERS;
            integers[at] = wrong;
            assert!(
                Trees::from_parts(&integers, &NUMBERS, 2).is_err(),
                "{integers:?}"
            );
        }
    }
    for (at, wrong) in (0..NUMBERS.len())
        .map(|at| (at, f64::NAN))
        .chain([(1, -0.5), (8, f64::INFINITY)])
    {
        let mut numbers = NUMBERS;
        numbers[at] = wrong;
        assert!(
            Trees::from_parts(&INTEGERS, &numbers, 2).is_err(),
            "{numbers:?}"
        );
    }
    assert!(
        [0, 1, 3, usize::MAX]
            .iter()
            .all(|&width| Trees::from_parts(&INTEGERS, &NUMBERS, width).is_err())
    );
}

#[test]
fn with_nothing_to_learn_the_forecast_is_the_mean() {
    let Sample { features, targets } = Sample::new(11, 400, FINE);
    let samples = [
        (&features[..WIDTH], &[0.3][..], 1e-12),
        (&features[..], &[0.3; 400][..], 1e-12),
        (&features[..], &[0.0; 400][..], 1e-100),
        (&[1.0; 400 * WIDTH][..], &targets[..], 0.05),
        (&[][..], &[][..], 1e-100),
    ];
    for (training, targets, tolerance) in samples {
        for trees in every_model(Rows {
            features: training,
            width: WIDTH,
            targets,
        }) {
            let forecasts = trees.predict(&features, WIDTH);
            assert!(
                forecasts
                    .iter()
                    .all(|forecast| (forecast - mean(targets)).abs() < tolerance),
                "{forecasts:?}"
            );
            assert_eq!(trees.importances(), [0.0; WIDTH]);
        }
    }
}

#[test]
fn extreme_settings_and_shapes_leave_a_model_that_can_be_stored() {
    let mut sample = Sample::new(12, 60, FINE);
    sample.targets[..30].fill(0.0);
    for &objective in Objective::ALL {
        for (size, share) in [(0, 0.0), (0, 1.0), (1, f64::NAN), (usize::MAX, 7.0)] {
            let (depth, row_share, feature_share) = (size, share, share);
            let forest = Forest {
                objective,
                trees: 3,
                depth,
                min_leaf: size,
                feature_share,
                row_share,
            };
            let free = Boosting {
                learning_rate: 1.0,
                l2: 0.0,
                min_weight: 0.0,
                patience: size,
                ..BOOSTING
            };
            let boosting = Boosting {
                objective,
                depth,
                bins: size,
                row_share,
                feature_share,
                ..free
            };
            for width in [0, 1, WIDTH, 100, 1000] {
                let rows = Rows {
                    width,
                    ..sample.rows()
                };
                for trees in [
                    forest.fit(rows, RandomKey(1)),
                    boosting.fit(rows, sample.rows(), RandomKey(1)),
                ] {
                    assert!(
                        trees
                            .predict(&sample.features, width)
                            .iter()
                            .all(|forecast| forecast.is_finite())
                    );
                    let (integers, numbers) = trees.to_parts();
                    assert_eq!(Trees::from_parts(&integers, &numbers, width), Ok(trees));
                }
            }
        }
    }
}

#[test]
fn one_huge_target_does_not_blow_up_qlike() {
    let (objective, held_out) = (Objective::Qlike, Sample::new(2, 2000, FINE));
    let mut training = Sample::new(13, 1000, FINE);
    let boost = |rows: Rows| {
        Boosting {
            objective,
            learning_rate: 0.3,
            ..BOOSTING
        }
        .fit(rows, NO_ROWS, RandomKey(1))
    };
    let clean = held_out.loss(objective, &boost(training.rows()));
    let typical = mean(&training.targets);

    training.targets[500] = 1e3 * typical;
    for trees in [
        Forest {
            objective,
            ..FOREST
        }
        .fit(training.rows(), RandomKey(1)),
        boost(training.rows()),
    ] {
        let loss = held_out.loss(objective, &trees);
        assert!(loss < 1.5 * clean, "{loss} against {clean}");
    }
    // Here plain Newton steps diverge.
    training.targets[500] = 1e5 * typical;
    let loss = held_out.loss(objective, &boost(training.rows()));
    assert!(loss < 1.5 * clean, "{loss} against {clean}");
}

#[test]
fn deep_trees_need_no_stack() {
    // The best split always peels off the greatest target.
    let features: Vec<f64> = (0..400).map(f64::from).collect();
    let targets: Vec<f64> = (0..400).map(|row| 4f64.powi(row - 200)).collect();
    let rows = Rows {
        features: &features,
        width: 1,
        targets: &targets,
    };
    let forecasts = Forest {
        trees: 1,
        min_leaf: 1,
        ..FOREST
    }
    .fit(rows, RandomKey(1))
    .predict(&features, 1);
    assert!(
        forecasts
            .iter()
            .zip(&targets)
            .filter(|(forecast, target)| forecast == target)
            .count()
            > 200
    );

    const DEPTH: usize = 300_000;
    let integers = [vec![0, 1], vec![1; DEPTH], vec![0; DEPTH + 1]].concat();
    let numbers = [
        vec![0.0, 1.0],
        vec![1.0; DEPTH],
        vec![7.0],
        vec![8.0; DEPTH],
    ]
    .concat();
    let chain = Trees::from_parts(&integers, &numbers, 1).unwrap();
    assert_eq!(chain.predict(&[0.0, 1.0], 1), [7.0, 8.0]);
    assert!(chain.to_parts() == (integers, numbers));
}
