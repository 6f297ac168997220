//! What the uncertainty of a future state adds to the expected variance, where that has a closed
//! form.
//!
//! The variance is a convex function of a log variance or of a volatility. So its mean is higher
//! than the variance that the mean state stands for, by more the further ahead the day is.

use ndarray::Array2;

use super::mean_state::{MeanState, linear_path};
use super::process::Process;
use crate::garch::density::Shocks;
use crate::garch::recursion::Params;
use crate::optimiser::table;

/// For a log variance, returns the logarithm of the mean of `exp(state - mean state)` on each day
/// from the second to the last of `days`.
///
/// The state is its mean plus an independent term for each day's shock, so the mean of the
/// exponential is a product of one-day means.
pub fn log_spreads(process: &Process, shocks: &Shocks, days: usize) -> Vec<f64> {
    let family = process.spec.family;
    let factors = MeanState::new(process).factors;
    let impulse_response = linear_path(&factors, &[1.0], days - 1, |_| 0.0);
    let lags: Vec<Params<f64>> = process.lags().collect();
    let mean_update = |lag: &Params<f64>| (family.expected)(lag, 0.0).next;
    let mean_updates: Vec<f64> = lags.iter().map(mean_update).collect();

    // Entry `age` is the mean of the exponential of one shock's effect, that many days after its
    // first.
    let mut one_day_means = vec![0.0; days - 1];
    let mut surprises = vec![0.0; lags.len()];
    for node in shocks.nodes() {
        for (index, lag) in lags.iter().enumerate() {
            surprises[index] = (family.next_state)(lag, 0.0, node.z).mean - mean_updates[index];
        }
        for (age, mean) in one_day_means.iter_mut().enumerate() {
            let by_lag = surprises.iter().zip(impulse_response[..=age].iter().rev());
            let effect: f64 = by_lag.map(|(surprise, response)| surprise * response).sum();
            *mean += node.probability * effect.exp();
        }
    }

    let mut spreads = Vec::with_capacity(one_day_means.len());
    let mut total = 0.0;
    for mean in one_day_means {
        total += mean.ln();
        spreads.push(total);
    }
    spreads
}

/// For a volatility, returns the covariances of the factors by which one shock multiplies it at
/// each pair of lags.
pub fn factor_covariances(process: &Process) -> Array2<f64> {
    let shocks = process.shocks();
    let lags: Vec<Params<f64>> = process.lags().collect();
    let factor = |lag: usize, z: f64| process.state_factor(&lags[lag], z);
    let mut means = Vec::with_capacity(lags.len());
    for lag in 0..lags.len() {
        means.push(shocks.mean(|z| factor(lag, z)));
    }
    let mut covariances = Array2::zeros((lags.len(), lags.len()));
    for ((i, j), covariance) in covariances.indexed_iter_mut() {
        *covariance = shocks.mean(|z| factor(i, z) * factor(j, z)) - means[i] * means[j];
    }
    covariances
}

/// Returns the mean square of a volatility on each day ahead, from its `means` on those days, and
/// from the means and the covariances of its factors.
pub fn mean_squares(means: &[f64], factors: &[f64], covariances: &Array2<f64>) -> Vec<f64> {
    let lags = factors.len();
    let covariances = table::flatten(covariances.view());
    // This is the covariance matrix of what the days so far contribute to the days ahead, so its
    // first entry is the variance of today's volatility. Its last row and column stay zero.
    let side = lags + 1;
    let mut carried = vec![0.0; side * side];
    let mut next = vec![0.0; side * side];

    let mut squares = Vec::with_capacity(means.len());
    for mean in means {
        let square = mean * mean + carried[0];
        for i in 0..lags {
            for j in 0..lags {
                next[i * side + j] = carried[(i + 1) * side + j + 1]
                    + factors[i] * carried[j + 1]
                    + factors[j] * carried[i + 1]
                    + factors[i] * factors[j] * carried[0]
                    + covariances[i * lags + j] * square;
            }
        }
        std::mem::swap(&mut carried, &mut next);
        squares.push(square);
    }
    squares
}
