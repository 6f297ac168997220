//! What every hypothesis test gives, and the tails that its p-value comes from.

use serde::Serialize;
use statrs::function::{erf, gamma};

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Test {
    pub statistic: f64,
    pub p: f64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lags: Option<usize>,
}

impl Test {
    /// `None` where the sample is too short or too flat to give a statistic.
    pub(super) fn new(
        statistic: f64,
        lags: Option<usize>,
        p: impl FnOnce(f64) -> f64,
    ) -> Option<Self> {
        statistic.is_finite().then(|| Self {
            statistic,
            p: p(statistic).clamp(0.0, 1.0),
            lags,
        })
    }

    pub fn chi_squared(statistic: f64, degrees: usize, lags: Option<usize>) -> Option<Self> {
        Self::new(statistic, lags, |statistic| {
            gamma::checked_gamma_ur(degrees as f64 / 2.0, statistic / 2.0).unwrap_or(1.0)
        })
    }
}

/// The chance that a standard normal exceeds `z`.
pub fn normal_tail(z: f64) -> f64 {
    erf::erfc(z / std::f64::consts::SQRT_2) / 2.0
}

/// Lowest power first.
pub(super) fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    coefficients
        .iter()
        .rev()
        .fold(0.0, |sum, coefficient| sum * x + coefficient)
}
