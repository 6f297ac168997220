//! How a regressor is expected to go on after the origin.
//!
//! A forecast two or more days ahead needs the regressor's future values, which the variance
//! equation does not model. A regressor such as implied variance moves with the variance itself, so
//! it is taken to be a line in the day's state, plus a remainder that follows an AR(1).

use crate::stats;

/// Where the spread of `x` is below this share of its sum of squares, `x` is taken to be constant.
const MIN_RELATIVE_SPREAD: f64 = 1e-12;

/// The model `regressor = intercept + slope state + remainder`.
#[derive(Clone, Copy, Debug)]
pub struct RegressorModel {
    pub intercept: f64,
    pub slope: f64,
    /// The share of the remainder that is expected to be left a day later.
    pub decay: f64,
    /// The variance of the remainder's daily innovation.
    pub noise: f64,
}

impl RegressorModel {
    /// Fits the model by least squares to a regressor's values and the states of the same days.
    pub fn fit(values: &[f64], states: &[f64]) -> Self {
        let slope = least_squares_slope(values, states);
        let intercept = stats::mean(values) - slope * stats::mean(states);
        let mut remainders = Vec::with_capacity(values.len());
        for (value, state) in values.iter().zip(states) {
            remainders.push(value - intercept - slope * state);
        }
        let yesterdays = &remainders[..remainders.len() - 1];
        let decay = least_squares_slope(&remainders[1..], yesterdays).clamp(-1.0, 1.0);
        Self {
            intercept,
            slope,
            decay,
            noise: stats::mean_square(&remainders, 0.0) * (1.0 - decay * decay),
        }
    }

    /// Returns the value that the line gives the regressor on a day with this state.
    pub fn line_at(&self, state: f64) -> f64 {
        self.intercept + self.slope * state
    }

    /// Returns how far a value lies above the line on a day with this state.
    pub fn remainder(&self, value: f64, state: f64) -> f64 {
        value - self.intercept - self.slope * state
    }
}

/// Returns the slope of `y` on `x` and a constant, or zero where `x` does not vary.
fn least_squares_slope(y: &[f64], x: &[f64]) -> f64 {
    let centre = stats::mean(x);
    let deviations: Vec<f64> = x.iter().map(|x| x - centre).collect();
    let spread = stats::dot(&deviations, &deviations);
    if spread > MIN_RELATIVE_SPREAD * stats::dot(x, x) {
        stats::dot(y, &deviations) / spread
    } else {
        0.0
    }
}
