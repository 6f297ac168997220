//! The level, spread and shape of a sample.

use serde::Serialize;

use super::sums::{mean, mean_square, sum_by};

/// Values that differ by less than this share of their size differ only by rounding.
const ROUNDING_TOLERANCE: f64 = 1e-9;

/// A backcast reads this many days at most, as in the Python package `arch`.
pub const BACKCAST_DAYS: usize = 75;

/// Each day of a backcast has this share of the weight of the day before. It is RiskMetrics' decay.
const BACKCAST_DECAY: f64 = 0.94;

/// A sample's summary statistics.
///
/// With `m_k` the mean of `(x - mean)^k`, skewness and kurtosis are the plain moment ratios, which
/// SciPy also gives by default. Both are NaN where the sample has no spread.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Moments {
    /// The arithmetic mean.
    pub mean: f64,
    /// The standard deviation, with the divisor `n - 1`.
    pub std: f64,
    /// The ratio `m_3 / m_2^1.5`, which is negative where the left tail is the longer.
    pub skewness: f64,
    /// The ratio `m_4 / m_2^2` less 3, which makes it zero for a normal distribution.
    pub excess_kurtosis: f64,
    /// The smallest value.
    pub min: f64,
    /// The largest value.
    pub max: f64,
}

impl Moments {
    /// Works out the statistics of a sample.
    pub(crate) fn of(values: &[f64]) -> Self {
        let n = values.len() as f64;
        let mean = mean(values);
        let mut second = mean_square(values, mean);
        let mut third = sum_by(values, |value| (value - mean).powi(3)) / n;
        let mut fourth = sum_by(values, |value| (value - mean).powi(4)) / n;
        if is_constant(values) {
            // All that these hold is rounding. Multiplying by zero clears it, and keeps a NaN.
            second *= 0.0;
            third *= 0.0;
            fourth *= 0.0;
        }
        Self {
            mean,
            std: (second * n / (n - 1.0)).sqrt(),
            skewness: third / second.powf(1.5),
            excess_kurtosis: fourth / (second * second) - 3.0,
            min: values.iter().copied().fold(f64::NAN, f64::min),
            max: values.iter().copied().fold(f64::NAN, f64::max),
        }
    }
}

/// Says whether all the values are the same, apart from rounding.
pub fn is_constant(values: &[f64]) -> bool {
    let Some(&first) = values.first() else {
        return true;
    };
    let margin = ROUNDING_TOLERANCE * first.abs();
    values.iter().all(|&value| (value - first).abs() <= margin)
}

/// Estimates the variance just before a sample begins, which is where a variance recursion starts.
///
/// It is the mean of `(x_i - centre)^2` over the first [`BACKCAST_DAYS`] days, weighted by
/// `0.94^i`.
pub fn backcast(values: &[f64], centre: f64) -> f64 {
    let mut weight = 1.0;
    let mut total_weight = 0.0;
    let mut weighted_squares = 0.0;
    for value in values.iter().take(BACKCAST_DAYS) {
        weighted_squares += weight * (value - centre) * (value - centre);
        total_weight += weight;
        weight *= BACKCAST_DECAY;
    }
    weighted_squares / total_weight
}
