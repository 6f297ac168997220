//! Seeded returns with known dynamics, for checks and benchmarks.

use super::{Observed, Spec};
use crate::support::random::RandomKey;

/// `mu`, `omega`, `alpha`, `gamma`, `beta` and `nu`, typical of a share in percent.
pub const GJR_T: [f64; 6] = [0.04, 0.03, 0.03, 0.1, 0.9, 7.0];

pub fn gjr_returns(key: RandomKey, days: usize) -> Vec<f64> {
    let [mu, omega, alpha, gamma, beta, nu] = GJR_T;
    let mut h = omega / (1.0 - alpha - gamma / 2.0 - beta);
    let day = |day: u64| {
        let key = key.child(day);
        let chi_squared: f64 = (1..=nu as u64).map(|i| key.normal(i).powi(2)).sum();
        let e = key.normal(0) * (h * (nu - 2.0) / chi_squared).sqrt();
        h = omega + (alpha + if e < 0.0 { gamma } else { 0.0 }) * e * e + beta * h;
        mu + e
    };
    (0..days as u64).map(day).collect()
}

/// The returns, with a noisy measure of their recent size for each column that the model reads.
pub fn observed<'a>(spec: &Spec, returns: &'a [f64]) -> Observed<'a> {
    let column = |index: usize| {
        let mut level = 1.0;
        let day = |(day, r): (usize, &f64)| {
            level = 0.8 * level + 0.2 * r * r;
            spec.family
                .state
                .regressor(level * (0.4 * RandomKey(index as u64).normal(day as u64)).exp())
        };
        returns.iter().enumerate().map(day).collect()
    };
    Observed {
        returns,
        columns: (0..spec.columns()).map(column).collect(),
    }
}
