//! Seeded returns with known dynamics, for the tests, the device checks and the benchmarks.

use super::model::{Observed, Spec};
use crate::support::random::RandomKey;

// The parameters of the simulated GJR are typical of a share's daily returns, in percent.
const MU: f64 = 0.04;
const OMEGA: f64 = 0.03;
const ALPHA: f64 = 0.03;
const GAMMA: f64 = 0.1;
const BETA: f64 = 0.9;
const NU: u64 = 7;

/// A simulated column follows a moving average of the squared returns with these weights.
const WEIGHT_ON_PAST: f64 = 0.8;
const WEIGHT_ON_TODAY: f64 = 0.2;

/// The standard deviation of the logarithm of a simulated column's noise.
const COLUMN_NOISE: f64 = 0.4;

/// Simulates a GJR with t shocks, which starts at its long-run variance.
pub fn gjr_returns(key: RandomKey, days: usize) -> Vec<f64> {
    let mut h = OMEGA / (1.0 - ALPHA - GAMMA / 2.0 - BETA);
    let mut returns = Vec::with_capacity(days);
    for day in 0..days as u64 {
        // A t is a normal over the root of an independent chi-squared.
        let draws = key.child(day);
        let chi_squared: f64 = (1..=NU).map(|i| draws.normal(i).powi(2)).sum();
        let e = draws.normal(0) * (h * (NU as f64 - 2.0) / chi_squared).sqrt();
        let reaction = if e < 0.0 { ALPHA + GAMMA } else { ALPHA };
        h = OMEGA + reaction * e * e + BETA * h;
        returns.push(MU + e);
    }
    returns
}

/// Adds to the returns a noisy measure of their recent size for each column that the model reads.
pub fn observed<'a>(spec: &Spec, returns: &'a [f64]) -> Observed<'a> {
    let mut columns = Vec::new();
    for index in 0..spec.columns() {
        let key = RandomKey(index as u64);
        let mut level = 1.0;
        let mut column = Vec::with_capacity(returns.len());
        for (day, r) in returns.iter().enumerate() {
            level = WEIGHT_ON_PAST * level + WEIGHT_ON_TODAY * r * r;
            let noise = (COLUMN_NOISE * key.normal(day as u64)).exp();
            column.push(spec.family.state.regressor(level * noise));
        }
        columns.push(column);
    }
    Observed { returns, columns }
}
