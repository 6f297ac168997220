//! What every hypothesis test gives, and the tails of the distributions that p-values come from.

use std::f64::consts::SQRT_2;

use serde::Serialize;
use statrs::function::erf::erfc;
use statrs::function::gamma::checked_gamma_ur;

/// The outcome of a hypothesis test.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Test {
    /// The test's statistic, which is always finite.
    pub statistic: f64,
    /// The p-value: the probability of a statistic this extreme if the hypothesis is true.
    pub p: f64,
    /// The number of lags, for a test that uses any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lags: Option<usize>,
}

impl Test {
    /// Pairs a statistic with its p-value. Returns `None` if the statistic is not finite, which
    /// happens where the sample is too short or too flat.
    pub(super) fn new(
        statistic: f64,
        lags: Option<usize>,
        p_value_of: impl FnOnce(f64) -> f64,
    ) -> Option<Self> {
        if !statistic.is_finite() {
            return None;
        }
        // An approximate p-value can stray a little outside its range.
        let p = p_value_of(statistic).clamp(0.0, 1.0);
        Some(Self { statistic, p, lags })
    }

    /// Tests a statistic that is chi-squared, with these `degrees` of freedom, under the
    /// hypothesis. Returns `None` if the statistic is not finite.
    pub(crate) fn chi_squared(statistic: f64, degrees: usize, lags: Option<usize>) -> Option<Self> {
        Self::new(statistic, lags, |x| chi_squared_tail(x, degrees))
    }
}

/// Returns the probability that a chi-squared variable exceeds `x`. That is the regularised upper
/// incomplete gamma function at `(degrees / 2, x / 2)`, and 1 where `x` is not positive.
fn chi_squared_tail(x: f64, degrees: usize) -> f64 {
    checked_gamma_ur(degrees as f64 / 2.0, x / 2.0).unwrap_or(1.0)
}

/// Returns the probability that a standard normal variable exceeds `z`.
pub fn normal_tail(z: f64) -> f64 {
    erfc(z / SQRT_2) / 2.0
}

/// Evaluates a polynomial by Horner's rule. The coefficients are listed from the lowest power.
pub(super) fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    let mut sum = 0.0;
    for coefficient in coefficients.iter().rev() {
        sum = sum * x + coefficient;
    }
    sum
}
