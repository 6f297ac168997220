use serde::Deserialize;

use super::*;
use crate::support::choice::Choice;
use crate::support::random::RandomKey;

const TUBES: [Tube; 4] = [
    Tube::Nu(0.3),
    Tube::Nu(1.0),
    Tube::Epsilon(0.0),
    Tube::Epsilon(0.3),
];
const USUAL: Settings = Settings {
    kernel: Kernel::Rbf,
    gamma: 0.5,
    c: 3.0,
    tube: Tube::Nu(0.3),
    tolerance: 1e-3,
};

struct Table {
    features: Vec<f64>,
    width: usize,
    targets: Vec<f64>,
}

impl Table {
    fn random(key: RandomKey, n: usize, width: usize) -> Self {
        let features: Vec<f64> = (0..n * width)
            .map(|index| key.normal(index as u64))
            .collect();
        let noisy = |(row, index): (&[f64], u64)| {
            row[0].sin() + row[width - 1] + 0.3 * key.child(0).normal(index)
        };
        Self {
            targets: features.chunks_exact(width).zip(0..).map(noisy).collect(),
            features,
            width,
        }
    }

    fn first(&self, n: usize) -> Rows<'_> {
        Rows {
            features: &self.features[..n * self.width],
            width: self.width,
            targets: &self.targets[..n],
        }
    }
}

fn each_kind() -> impl Iterator<Item = Settings> {
    Kernel::ALL.iter().flat_map(|&kernel| {
        TUBES.map(|tube| Settings {
            kernel,
            tube,
            ..USUAL
        })
    })
}

fn within(a: &[f64], b: &[f64], margin: f64) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= margin)
}

fn bits(values: &[f64]) -> Vec<u64> {
    assert!(values.iter().all(|value| value.is_finite()));
    values.iter().map(|value| value.to_bits()).collect()
}

#[derive(Deserialize)]
struct Reference {
    tolerance: f64,
    features: Vec<f64>,
    targets: Vec<f64>,
    cases: Vec<Case>,
}

#[derive(Deserialize)]
struct Case {
    kernel: String,
    gamma: f64,
    c: f64,
    nu: Option<f64>,
    epsilon: Option<f64>,
    predictions: Vec<f64>,
}

#[test]
fn predictions_agree_with_scikit_learn_on_every_instruction_set() {
    let Reference {
        tolerance,
        features,
        targets,
        cases,
    } = serde_json::from_str(include_str!("../../../tests/files/svr_reference.json")).unwrap();
    let (fitted, unseen) = features.split_at(2 * targets.len());
    assert_eq!(cases.len(), 25);
    for isa in Isa::available() {
        for case in &cases {
            let tube = case
                .nu
                .map(Tube::Nu)
                .or(case.epsilon.map(Tube::Epsilon))
                .unwrap();
            let kernel = Kernel::from_word(&case.kernel).unwrap();
            let settings = Settings {
                kernel,
                gamma: case.gamma,
                c: case.c,
                tube,
                tolerance,
            };
            let (machine, converged) = fit(
                isa,
                Rows {
                    features: fitted,
                    width: 2,
                    targets: &targets,
                },
                &settings,
            );
            let ours = machine.predict(isa, &settings, unseen, 2);
            // scikit-learn rounds the linear kernel to single precision, too.
            let margin = if kernel == Kernel::Rbf { 2e-5 } else { 5e-4 };
            assert!(
                converged && within(&ours, &case.predictions, margin),
                "{} {settings:?} {ours:?}",
                isa.name()
            );
        }
    }
}

#[test]
fn random_problems_meet_the_optimality_conditions() {
    let isas = Isa::available();
    for seed in 0..80 {
        let (key, isa) = (
            RandomKey(3).child(seed),
            isas[seed as usize / 4 % isas.len()],
        );
        let (n, width) = (2 + key.bits(1) as usize % 250, 1 + key.bits(2) as usize % 6);
        let table = Table::random(key.child(1), n, width);
        let (c, size) = (10f64.powf(3.0 * key.uniform(3) - 1.5), key.uniform(4));
        let tube = if seed % 2 == 0 {
            Tube::Nu(size)
        } else {
            Tube::Epsilon(size)
        };
        let (kernel, gamma) = (
            Kernel::ALL[seed as usize / 2 % 2],
            10f64.powf(4.0 * key.uniform(5) - 2.0),
        );
        let settings = Settings {
            kernel,
            gamma,
            c,
            tube,
            ..USUAL
        };
        let (machine, converged) = fit(isa, table.first(n), &settings);
        assert!(
            converged && machine.coefficients.iter().sum::<f64>().abs() < 1e-9,
            "{settings:?}"
        );

        // The tube's half-width is at least the error of a row below the bound, and at most that of a support vector.
        let (mut least, mut most, mut outside) = (0f64, f64::INFINITY, 0.0);
        let predictions = machine.predict(isa, &settings, &table.features, width);
        for ((row, target), prediction) in table
            .features
            .chunks_exact(width)
            .zip(&table.targets)
            .zip(predictions)
        {
            let place = machine
                .vectors
                .chunks_exact(width)
                .position(|vector| vector == row);
            let (b, error) = (
                place.map_or(0.0, |place| machine.coefficients[place]),
                target - prediction,
            );
            assert!(b.abs() <= c && error.is_finite(), "{settings:?}");
            if b != 0.0 {
                most = most.min(error * b.signum());
            }
            if b.abs() < c {
                least = least.max(error.abs());
            } else {
                outside += 1.0;
            }
        }
        let margin = 2.0 * settings.tolerance;
        assert!(least <= most + margin, "{settings:?}");
        if let Tube::Nu(nu) = tube {
            let (used, allowed) = (
                machine
                    .coefficients
                    .iter()
                    .map(|b| b.abs() / c)
                    .sum::<f64>(),
                nu * n as f64,
            );
            assert!(outside <= allowed && used <= allowed + 1e-9, "{settings:?}");
            assert!(least <= margin || used >= allowed - 1e-9, "{settings:?}");
        } else {
            assert!(
                least <= size + margin && size <= most + margin,
                "{settings:?}"
            );
        }
    }
}

#[test]
fn a_fit_has_the_same_bits_whatever_the_cache_holds() {
    let (table, other) = (
        Table::random(RandomKey(4), 640, 2),
        Table::random(RandomKey(5), 640, 2),
    );
    let whole = table.first(640);
    let mut jobs = Vec::new();
    for isa in Isa::available() {
        jobs.push((isa, whole, USUAL));
    }
    let isa = jobs[0].0;
    for rows in [
        table.first(530),
        Rows {
            targets: &other.targets,
            ..whole
        },
        Rows {
            features: &other.features,
            ..whole
        },
    ] {
        jobs.push((isa, rows, USUAL));
    }
    let varied = [
        Settings { c: 1.0, ..USUAL },
        Settings { c: 12.0, ..USUAL },
        Settings {
            gamma: 2.0,
            ..USUAL
        },
        Settings {
            tolerance: 0.1,
            ..USUAL
        },
        Settings {
            tube: Tube::Nu(0.1),
            ..USUAL
        },
        Settings {
            tube: Tube::Epsilon(0.3),
            ..USUAL
        },
        Settings {
            kernel: Kernel::Linear,
            ..USUAL
        },
    ];
    jobs.extend(varied.map(|settings| (isa, whole, settings)));
    let run = |cache: &Cache, job: usize| {
        let (isa, rows, settings) = jobs[job];
        let (machine, _) = fit_with(cache, isa, rows, &settings);
        bits(
            &[
                machine.vectors,
                machine.coefficients,
                vec![machine.intercept],
            ]
            .concat(),
        )
    };
    let uncached: Vec<Vec<u64>> = (0..jobs.len())
        .map(|job| run(&Cache::new(0, 0), job))
        .collect();
    for cache in [
        Cache::new(64 << 20, 1 << 20),
        Cache::new(1400 << 10, 40 << 10),
    ] {
        std::thread::scope(|scope| {
            for thread in 0..3 {
                let (cache, uncached) = (&cache, &uncached);
                scope.spawn(move || {
                    let mut order: Vec<usize> = (0..uncached.len()).collect();
                    RandomKey(thread).shuffle(&mut order);
                    order
                        .into_iter()
                        .for_each(|job| assert!(run(cache, job) == uncached[job], "job {job}"));
                });
            }
        });
    }
}

#[test]
fn the_cache_drops_its_oldest_idle_entry_and_never_outgrows_its_budget() {
    let shelf = Cache::new(2 << 20, 0).tiles;
    let filled = |key| {
        shelf
            .slot(key, 1 << 20)
            .map(|slot| slot.set(Vec::new()).is_err())
    };
    assert_eq!(
        [1, 2, 1, 3, 1, 2].map(filled),
        [false, false, true, false, true, false].map(Some)
    );
    let held = [1, 2].map(|key| shelf.slot(key, 1 << 20));
    assert_eq!(filled(3), None);
    drop(held);
    assert_eq!(filled(3), Some(false));
}

#[test]
fn a_prediction_does_not_depend_on_the_other_rows() {
    let table = Table::random(RandomKey(6), 45, 3);
    for isa in Isa::available() {
        for settings in each_kind() {
            let (machine, _) = fit(isa, table.first(30), &settings);
            let predict = |features| machine.predict(isa, &settings, features, 3);
            let alone: Vec<f64> = table.features.chunks_exact(3).flat_map(predict).collect();
            assert_eq!(bits(&alone), bits(&predict(&table.features)));
        }
    }
}

#[test]
fn degenerate_rows_give_the_obvious_fit() {
    let cases: [(&[f64], &[f64], &[f64]); 4] = [
        (&[2.0], &[7.0], &[7.0]),
        (&[1.0, 2.0, 3.0], &[4.0; 3], &[4.0; 3]),
        (&[5.0; 5], &[1.0, 2.0, 3.0, 4.0, 5.0], &[3.0; 5]),
        (
            &[0.0, 0.0, 0.0, 9.0, 9.0, 9.0],
            &[1.0, 2.0, 3.0, 1.0, 2.0, 3.0],
            &[2.0; 6],
        ),
    ];
    for isa in Isa::available() {
        for settings in each_kind() {
            for (features, targets, expected) in cases {
                let (machine, converged) = fit(
                    isa,
                    Rows {
                        features,
                        width: 1,
                        targets,
                    },
                    &settings,
                );
                let predictions = machine.predict(isa, &settings, features, 1);
                assert!(
                    converged && within(&predictions, expected, 1e-2),
                    "{settings:?} {targets:?} {predictions:?}"
                );
            }
        }
    }
}

#[test]
fn impossible_problems_are_reported_as_not_converged() {
    let (isa, table) = (Isa::available()[0], Table::random(RandomKey(7), 20, 2));
    let rows = table.first(20);
    let huge: Vec<f64> = table.features.iter().map(|value| value * 1e200).collect();
    let cases = [
        (table.first(0), USUAL),
        (Rows { width: 0, ..rows }, USUAL),
        (Rows { width: 3, ..rows }, USUAL),
        (
            Rows {
                targets: &[f64::MAX; 20],
                ..rows
            },
            USUAL,
        ),
        (
            Rows {
                features: &huge,
                ..rows
            },
            Settings {
                kernel: Kernel::Linear,
                ..USUAL
            },
        ),
        (rows, Settings { c: 0.0, ..USUAL }),
        (
            rows,
            Settings {
                c: f64::INFINITY,
                ..USUAL
            },
        ),
        (
            rows,
            Settings {
                gamma: -1.0,
                ..USUAL
            },
        ),
        (
            rows,
            Settings {
                tube: Tube::Nu(f64::NAN),
                ..USUAL
            },
        ),
        (
            rows,
            Settings {
                tolerance: 0.0,
                ..USUAL
            },
        ),
    ];
    for (rows, settings) in cases {
        let (machine, converged) = fit(isa, rows, &settings);
        assert!(
            !converged && machine.predict(isa, &settings, &table.features, 2).len() == 20,
            "{settings:?}"
        );
    }
}
