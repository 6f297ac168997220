//! The expected state of the days ahead, which follows a linear recursion in every model.

use super::process::Process;
use crate::garch::density::Density;
use crate::garch::recursion::State;

/// The recursion `x[t + 1] = intercept + sum(factors[lag] x[t - lag])` of the mean state.
///
/// Each regressor is on its line in the state, and is folded into the intercept and the first
/// factor.
pub struct MeanState {
    pub intercept: f64,
    pub factors: Vec<f64>,
    /// The sum of the factors, without the regressors' part.
    pub persistence: f64,
}

impl MeanState {
    /// Takes the mean of each lag's update under the process's density.
    pub fn new(process: &Process) -> Self {
        let family = process.spec.family;
        // Elsewhere the recursion's `expected` is not the mean of its update under the density.
        let expected_is_exact = match family.state {
            State::Log => true,
            State::Variance => process.spec.density != Density::SkewT,
            State::Volatility | State::Power => false,
        };
        let mut factors = Vec::with_capacity(process.spec.lags);
        if expected_is_exact {
            for lag in process.lags() {
                factors.push((family.expected)(&lag, 0.0).by_state);
            }
        } else {
            let shocks = process.shocks();
            for lag in process.lags() {
                factors.push(shocks.mean(|z| process.state_factor(&lag, z)));
            }
        }
        let persistence = factors.iter().sum();

        let intercepts = process.lags().map(|lag| (family.expected)(&lag, 0.0).next);
        let mut intercept = intercepts.sum();
        for (slope, regressor) in process.sloped_regressors() {
            intercept += slope * regressor.intercept;
            factors[0] += slope * regressor.slope;
        }
        Self {
            intercept,
            factors,
            persistence,
        }
    }
}

/// Runs a linear recursion with these `factors` on its lags for `days`.
///
/// `carried` is what earlier days contribute to the first ones, and `input(day)` is what is added
/// between that day and the next.
pub fn linear_path(
    factors: &[f64],
    carried: &[f64],
    days: usize,
    input: impl Fn(usize) -> f64,
) -> Vec<f64> {
    let mut path: Vec<f64> = Vec::with_capacity(days);
    for day in 0..days {
        let lagged = factors.iter().zip(path.iter().rev());
        let from_lags: f64 = lagged.map(|(factor, x)| factor * x).sum();
        let from_earlier_days = carried.get(day).copied().unwrap_or(0.0);
        let from_input = if day == 0 { 0.0 } else { input(day - 1) };
        path.push(from_lags + from_earlier_days + from_input);
    }
    path
}
