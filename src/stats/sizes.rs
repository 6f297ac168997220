//! How often each test rejects a true hypothesis, by simulation. `cargo test sizes -- --nocapture` prints the table in docs/evaluation.md.

use rayon::prelude::*;

use super::comparison::{diebold_mariano, mincer_zarnowitz};
use super::loss::qlike;
use super::{confidence_set, coverage, mean};
use crate::support::random::RandomKey;

const DAYS: usize = 1500;
const SAMPLES: u64 = 1000;

/// Squared returns of a GARCH-t, and the variance of each.
fn garch(key: RandomKey, days: usize) -> (Vec<f64>, Vec<f64>) {
    let mut variance = 1.0;
    let day = |day: u64| {
        let key = key.child(day);
        let chi_squared = -2.0
            * (1..=4)
                .map(|index| key.uniform(10 + index))
                .product::<f64>()
                .ln();
        let today = (
            variance * key.normal(0).powi(2) * 6.0 / chi_squared,
            variance,
        );
        variance = 0.02 + 0.08 * today.0 + 0.9 * variance;
        today
    };
    (0..days as u64 + 222).map(day).skip(200).unzip()
}

/// Whether each test rejects on one sample. The rivals are the true forecast times lasting noise of one size.
fn rejections(key: RandomKey, days: usize, horizon: usize) -> [bool; 5] {
    let ((squares, variances), decay) = (
        garch(key, days),
        (0..horizon)
            .map(|day| 0.98f64.powi(day as i32))
            .sum::<f64>()
            / horizon as f64,
    );
    let actual: Vec<f64> = squares.windows(horizon).take(days).map(mean).collect();
    let truth: Vec<f64> = variances[..days]
        .iter()
        .map(|variance| 1.0 + (variance - 1.0) * decay)
        .collect();
    let rivals = [1, 2, 3, 4].map(|rival: u64| {
        let (key, mut noise) = (key.child(u64::MAX - rival), 0.0);
        let day = |(day, truth): (usize, &f64)| {
            noise = 0.9 * noise + 0.13 * key.normal(day as u64);
            truth * f64::exp(noise)
        };
        truth.iter().enumerate().map(day).collect::<Vec<f64>>()
    });
    let losses = |loss: fn(f64, f64) -> f64| {
        rivals.each_ref().map(|own| {
            actual
                .iter()
                .zip(own)
                .map(|(&a, &f)| loss(a, f))
                .collect::<Vec<_>>()
        })
    };
    let (qlikes, squared) = (
        losses(|a, f| qlike(a, f, 1e-4)),
        losses(|a, f| (a - f).powi(2)),
    );
    let set = confidence_set::p_values(&qlikes.each_ref().map(|own| &own[..]), horizon, 200, key)
        .unwrap();
    [
        diebold_mariano(&qlikes[0], &qlikes[1], horizon).unwrap().p,
        diebold_mariano(&squared[0], &squared[1], horizon)
            .unwrap()
            .p,
        set.into_iter().fold(1.0, f64::min),
        mincer_zarnowitz(&actual, &truth, horizon, true).unwrap().p,
        mincer_zarnowitz(&actual, &truth, horizon, false).unwrap().p,
    ]
    .map(|p| p < 0.05)
}

fn shares<const N: usize>(sample: impl Fn(RandomKey) -> [bool; N] + Sync) -> [f64; N] {
    let all: Vec<[bool; N]> = (0..SAMPLES)
        .into_par_iter()
        .map(|index| sample(RandomKey(9).child(index)))
        .collect();
    std::array::from_fn(|test| all.iter().filter(|own| own[test]).count() as f64 / SAMPLES as f64)
}

#[test]
fn the_headline_tests_hold_their_size_and_the_ordinary_regression_does_not() {
    let mut sound = true;
    for (days, horizon) in [(DAYS, 1), (DAYS, 22), (250, 1), (250, 22)] {
        let [dm_qlike, dm_mse, set, weighted, ordinary] =
            shares(|key| rejections(key, days, horizon));
        println!(
            "{days} days, horizon {horizon}: DM {dm_qlike} and {dm_mse}, set {set}, MZ weighted {weighted} and ordinary {ordinary}"
        );
        let held = if days == DAYS {
            0.015..0.08
        } else {
            0.005..0.12
        };
        sound &= [dm_qlike, dm_mse, set]
            .iter()
            .all(|size| held.contains(size))
            && ordinary > 0.15;
        sound &= (days, horizon) != (DAYS, 1) || weighted < 0.09;
    }
    for chance in [0.01, 0.05] {
        let sizes = shares(|key| {
            let breaches: Vec<bool> = (0..DAYS as u64)
                .map(|day| key.uniform(day) < chance)
                .collect();
            coverage::tests(&breaches, chance).map(|test| test.unwrap().p < 0.05)
        });
        println!("{chance}: Kupiec, independence, both {sizes:?}");
        sound &= (0.025..0.08).contains(&sizes[0]) && sizes[2] < 0.08;
    }
    assert!(sound);
}
