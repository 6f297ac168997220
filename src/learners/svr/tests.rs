//! Tests of whole fits: against scikit-learn, against the optimality conditions, and through the
//! cache.

use ndarray::{Array2, ArrayView2, Axis, s};
use serde::Deserialize;

use super::*;
use crate::support::choice::Choice;
use crate::support::error::Error;
use crate::support::random::RandomKey;

/// Each test varies these settings.
const BASE: Svr = Svr {
    kernel: Kernel::Rbf,
    gamma: 0.5,
    c: 3.0,
    tube: Tube::Nu(0.3),
    tolerance: 1e-3,
};

/// Rows of normal features, whose target is a noisy function of the first and the last.
struct Sample {
    features: Array2<f64>,
    targets: Vec<f64>,
}

impl Sample {
    fn random(key: RandomKey, rows: usize, width: usize) -> Self {
        let feature = |(row, column)| key.normal((row * width + column) as u64);
        let features = Array2::from_shape_fn((rows, width), feature);
        let mut targets = Vec::new();
        for (index, row) in features.outer_iter().enumerate() {
            let noise = 0.3 * key.child(0).normal(index as u64);
            targets.push(row[0].sin() + row[width - 1] + noise);
        }
        Self { features, targets }
    }

    fn table(&self) -> TrainingTable<'_> {
        self.first(self.targets.len())
    }

    fn first(&self, rows: usize) -> TrainingTable<'_> {
        TrainingTable {
            features: self.features.slice(s![..rows, ..]),
            targets: &self.targets[..rows],
        }
    }
}

/// Fits with a cache that nothing else uses.
fn fit(settings: &Svr, table: TrainingTable, isa: Isa) -> SvrFit {
    let cache = SvrCache::default();
    settings
        .fit(table, isa, &cache, &CancelToken::new())
        .unwrap()
}

/// Lists both kernels with tubes of both kinds, which include the narrowest of each.
fn each_kernel_and_tube() -> Vec<Svr> {
    let tubes = [
        Tube::Nu(0.3),
        Tube::Nu(1.0),
        Tube::Epsilon(0.0),
        Tube::Epsilon(0.3),
    ];
    let mut all = Vec::new();
    for &kernel in Kernel::ALL {
        for tube in tubes {
            all.push(Svr {
                kernel,
                tube,
                ..BASE
            });
        }
    }
    all
}

fn assert_close(found: &[f64], expected: &[f64], margin: f64, settings: &Svr) {
    assert_eq!(found.len(), expected.len());
    for (found, expected) in found.iter().zip(expected) {
        let error = (found - expected).abs();
        assert!(error <= margin, "{found} against {expected}: {settings:?}");
    }
}

/// Returns the bits of some numbers, which must all be finite.
fn bits(values: &[f64]) -> Vec<u64> {
    assert!(values.iter().all(|value| value.is_finite()));
    values.iter().map(|value| value.to_bits()).collect()
}

/// The contents of tests/files/svr_reference.json.
#[derive(Deserialize)]
struct Reference {
    tolerance: f64,
    /// There are two for each row. The rows that have a target come first, and then those to
    /// predict.
    features: Vec<f64>,
    targets: Vec<f64>,
    cases: Vec<ReferenceCase>,
}

/// One set of settings, and what scikit-learn predicts with them.
#[derive(Deserialize)]
struct ReferenceCase {
    kernel: Kernel,
    gamma: f64,
    c: f64,
    nu: Option<f64>,
    epsilon: Option<f64>,
    predictions: Vec<f64>,
}

impl ReferenceCase {
    fn settings(&self, tolerance: f64) -> Svr {
        let tube = match self.nu {
            Some(nu) => Tube::Nu(nu),
            None => Tube::Epsilon(self.epsilon.unwrap()),
        };
        Svr {
            kernel: self.kernel,
            gamma: self.gamma,
            c: self.c,
            tube,
            tolerance,
        }
    }
}

#[test]
fn predictions_agree_with_scikit_learn_on_every_instruction_set() {
    let json = include_str!("../../../tests/files/svr_reference.json");
    let reference: Reference = serde_json::from_str(json).unwrap();
    assert_eq!(reference.cases.len(), 25);
    let shape = (reference.features.len() / 2, 2);
    let all_rows = ArrayView2::from_shape(shape, &reference.features).unwrap();
    let (features, unseen) = all_rows.split_at(Axis(0), reference.targets.len());
    let table = TrainingTable {
        features,
        targets: &reference.targets,
    };

    for isa in Isa::available() {
        for case in &reference.cases {
            let settings = case.settings(reference.tolerance);
            let fit = fit(&settings, table, isa);
            assert!(fit.converged, "{} {settings:?}", isa.name());
            let margin = match case.kernel {
                Kernel::Rbf => 2e-5,
                // scikit-learn rounds the linear kernel to single precision too, and we do not.
                Kernel::Linear => 5e-4,
            };
            let predictions = fit.machine.predict(isa, &settings, unseen);
            assert_close(&predictions, &case.predictions, margin, &settings);
        }
    }
}

/// What a fit's errors say about the half-width of its tube.
struct TubeEvidence {
    /// No row whose coefficient is below the bound may lie outside the tube.
    min_half_width: f64,
    /// No support vector may lie inside the tube.
    max_half_width: f64,
    rows_at_bound: usize,
}

fn tube_evidence(sample: &Sample, settings: &Svr, machine: &Machine, isa: Isa) -> TubeEvidence {
    let mut evidence = TubeEvidence {
        min_half_width: 0.0,
        max_half_width: f64::INFINITY,
        rows_at_bound: 0,
    };
    let predictions = machine.predict(isa, settings, sample.features.view());
    for (index, row) in sample.features.outer_iter().enumerate() {
        let position = machine
            .vectors
            .outer_iter()
            .position(|vector| vector == row);
        let coefficient = position.map_or(0.0, |position| machine.coefficients[position]);
        let error = sample.targets[index] - predictions[index];
        assert!(coefficient.abs() <= settings.c, "{settings:?}");
        assert!(error.is_finite(), "{settings:?}");

        if coefficient != 0.0 {
            evidence.max_half_width = evidence.max_half_width.min(error * coefficient.signum());
        }
        if coefficient.abs() < settings.c {
            evidence.min_half_width = evidence.min_half_width.max(error.abs());
        } else {
            evidence.rows_at_bound += 1;
        }
    }
    evidence
}

fn assert_optimal(sample: &Sample, settings: &Svr, isa: Isa) {
    let SvrFit { machine, converged } = fit(settings, sample.table(), isa);
    assert!(converged, "{settings:?}");
    let total: f64 = machine.coefficients.iter().sum();
    assert!(total.abs() < 1e-9, "{settings:?}");

    let TubeEvidence {
        min_half_width,
        max_half_width,
        rows_at_bound,
    } = tube_evidence(sample, settings, &machine, isa);
    let margin = 2.0 * settings.tolerance;
    assert!(min_half_width <= max_half_width + margin, "{settings:?}");
    match settings.tube {
        Tube::Nu(nu) => {
            let allowed = nu * sample.targets.len() as f64;
            let coefficients = machine.coefficients.iter();
            let used: f64 = coefficients.map(|b| b.abs() / settings.c).sum();
            assert!(rows_at_bound as f64 <= allowed, "{settings:?}");
            assert!(used <= allowed + 1e-9, "{settings:?}");
            // Either the tube has no width, or all of the allowance is used.
            assert!(
                min_half_width <= margin || used >= allowed - 1e-9,
                "{settings:?}"
            );
        }
        Tube::Epsilon(epsilon) => {
            assert!(min_half_width <= epsilon + margin, "{settings:?}");
            assert!(epsilon <= max_half_width + margin, "{settings:?}");
        }
    }
}

#[test]
fn random_problems_meet_the_optimality_conditions() {
    let isas = Isa::available();
    for problem in 0..80 {
        let key = RandomKey(3).child(problem as u64);
        let rows = 2 + key.bits(1) as usize % 250;
        let width = 1 + key.bits(2) as usize % 6;
        let tube = match problem % 2 {
            0 => Tube::Nu(key.uniform(4)),
            _ => Tube::Epsilon(key.uniform(4)),
        };
        let settings = Svr {
            kernel: Kernel::ALL[problem / 2 % 2],
            gamma: 10f64.powf(4.0 * key.uniform(5) - 2.0),
            c: 10f64.powf(3.0 * key.uniform(3) - 1.5),
            tube,
            ..BASE
        };
        let sample = Sample::random(key.child(1), rows, width);
        assert_optimal(&sample, &settings, isas[problem / 4 % isas.len()]);
    }
}

/// All that a fit depends on.
#[derive(Clone, Copy)]
struct Problem<'a> {
    settings: Svr,
    table: TrainingTable<'a>,
    isa: Isa,
}

impl Problem<'_> {
    /// Fits, and returns the bits of every number in the machine.
    fn fitted_bits(&self, cache: &SvrCache) -> Vec<u64> {
        let fit = self
            .settings
            .fit(self.table, self.isa, cache, &CancelToken::new());
        let machine = fit.unwrap().machine;
        let mut numbers = machine.coefficients;
        numbers.extend(machine.vectors);
        numbers.push(machine.intercept);
        bits(&numbers)
    }
}

/// Lists problems that each differ from the first in one thing that a cache key must cover.
fn neighbouring_problems<'a>(sample: &'a Sample, other: &'a Sample) -> Vec<Problem<'a>> {
    let base = Problem {
        settings: BASE,
        table: sample.table(),
        isa: Isa::available()[0],
    };
    let tables = [
        sample.first(530),
        TrainingTable {
            features: sample.features.view(),
            targets: &other.targets,
        },
        TrainingTable {
            features: other.features.view(),
            targets: &sample.targets,
        },
    ];
    let varied_settings = [
        Svr { c: 1.0, ..BASE },
        Svr { c: 12.0, ..BASE },
        Svr { gamma: 2.0, ..BASE },
        Svr {
            tolerance: 0.1,
            ..BASE
        },
        Svr {
            tube: Tube::Nu(0.1),
            ..BASE
        },
        Svr {
            tube: Tube::Epsilon(0.3),
            ..BASE
        },
        Svr {
            kernel: Kernel::Linear,
            ..BASE
        },
    ];
    let mut problems = Vec::new();
    for isa in Isa::available() {
        problems.push(Problem { isa, ..base });
    }
    for table in tables {
        problems.push(Problem { table, ..base });
    }
    for settings in varied_settings {
        problems.push(Problem { settings, ..base });
    }
    problems
}

#[test]
fn a_fit_has_the_same_bits_whatever_the_cache_holds() {
    // 640 rows need more than one tile.
    let sample = Sample::random(RandomKey(4), 640, 2);
    let other = Sample::random(RandomKey(5), 640, 2);
    let problems = neighbouring_problems(&sample, &other);
    let no_cache = SvrCache::with_budgets(0, 0);
    let mut expected = Vec::new();
    for problem in &problems {
        expected.push(problem.fitted_bits(&no_cache));
    }

    let fit_all_shuffled = |cache: &SvrCache, key: RandomKey| {
        let mut order: Vec<usize> = (0..problems.len()).collect();
        key.shuffle(&mut order);
        for index in order {
            let is_same = problems[index].fitted_bits(cache) == expected[index];
            assert!(is_same, "problem {index}");
        }
    };
    let roomy = SvrCache::with_budgets(64 << 20, 1 << 20);
    let cramped = SvrCache::with_budgets(1400 << 10, 40 << 10);
    for cache in [&roomy, &cramped] {
        std::thread::scope(|scope| {
            for thread in 0..3 {
                scope.spawn(move || fit_all_shuffled(cache, RandomKey(thread)));
            }
        });
    }
}

#[test]
fn a_cancelled_fit_leaves_nothing_unfinished_in_the_cache() {
    let sample = Sample::random(RandomKey(8), 60, 2);
    let problem = Problem {
        settings: BASE,
        table: sample.table(),
        isa: Isa::available()[0],
    };
    let cache = SvrCache::default();
    let cancel = CancelToken::new();
    cancel.cancel();
    let outcome = BASE.fit(problem.table, problem.isa, &cache, &cancel);
    assert!(matches!(outcome, Err(Error::Cancelled)));

    let expected = problem.fitted_bits(&SvrCache::default());
    assert_eq!(problem.fitted_bits(&cache), expected);
}

#[test]
fn a_prediction_does_not_depend_on_the_other_rows() {
    let sample = Sample::random(RandomKey(6), 45, 3);
    for isa in Isa::available() {
        for settings in each_kernel_and_tube() {
            let machine = fit(&settings, sample.first(30), isa).machine;
            let together = machine.predict(isa, &settings, sample.features.view());
            let mut one_by_one = Vec::new();
            for row in sample.features.axis_chunks_iter(Axis(0), 1) {
                one_by_one.extend(machine.predict(isa, &settings, row));
            }
            assert_eq!(bits(&one_by_one), bits(&together));
        }
    }
}

/// Checks that rows of one feature get the same prediction, whatever the kernel and the tube.
fn assert_constant_fit(feature: &[f64], targets: &[f64], expected: f64) {
    let features = ArrayView2::from_shape((feature.len(), 1), feature).unwrap();
    for isa in Isa::available() {
        for settings in each_kernel_and_tube() {
            let fit = fit(&settings, TrainingTable { features, targets }, isa);
            assert!(fit.converged, "{settings:?} {targets:?}");
            let predictions = fit.machine.predict(isa, &settings, features);
            assert_close(
                &predictions,
                &vec![expected; targets.len()],
                1e-2,
                &settings,
            );
        }
    }
}

#[test]
fn degenerate_rows_give_the_obvious_fit() {
    assert_constant_fit(&[2.0], &[7.0], 7.0);
    assert_constant_fit(&[1.0, 2.0, 3.0], &[4.0; 3], 4.0);
    assert_constant_fit(&[5.0; 5], &[1.0, 2.0, 3.0, 4.0, 5.0], 3.0);
    let two_groups = [0.0, 0.0, 0.0, 9.0, 9.0, 9.0];
    assert_constant_fit(&two_groups, &[1.0, 2.0, 3.0, 1.0, 2.0, 3.0], 2.0);
}

#[test]
fn impossible_problems_are_reported_as_not_converged() {
    let isa = Isa::available()[0];
    let sample = Sample::random(RandomKey(7), 20, 2);
    let features = sample.features.view();
    let targets = &sample.targets[..];
    let assert_fails = |settings: Svr, table: TrainingTable| {
        let fit = fit(&settings, table, isa);
        assert!(!fit.converged, "{settings:?}");
        assert_eq!(fit.machine.predict(isa, &settings, features).len(), 20);
    };

    assert_fails(BASE, sample.first(0));
    let no_columns = features.slice(s![.., ..0]);
    assert_fails(
        BASE,
        TrainingTable {
            features: no_columns,
            targets,
        },
    );
    assert_fails(
        BASE,
        TrainingTable {
            features,
            targets: &targets[..13],
        },
    );
    assert_fails(
        BASE,
        TrainingTable {
            features,
            targets: &[f64::MAX; 20],
        },
    );
    let huge = features.map(|value| value * 1e200);
    let linear = Svr {
        kernel: Kernel::Linear,
        ..BASE
    };
    assert_fails(
        linear,
        TrainingTable {
            features: huge.view(),
            targets,
        },
    );

    for settings in [
        Svr { c: 0.0, ..BASE },
        Svr {
            c: f64::INFINITY,
            ..BASE
        },
        Svr {
            gamma: -1.0,
            ..BASE
        },
        Svr {
            tube: Tube::Nu(f64::NAN),
            ..BASE
        },
        Svr {
            tolerance: 0.0,
            ..BASE
        },
    ] {
        assert_fails(settings, sample.table());
    }
}
