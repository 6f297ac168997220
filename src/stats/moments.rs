//! A sample's summary statistics.

use serde::Serialize;

use super::{is_constant, mean, mean_square, sum_by};

/// Skewness and kurtosis are the plain moment ratios, as SciPy gives by default. NaN where the sample has no spread.
#[derive(Clone, Copy, Serialize)]
pub struct Moments {
    pub mean: f64,
    pub std: f64,
    pub skewness: f64,
    pub excess_kurtosis: f64,
    pub min: f64,
    pub max: f64,
}

impl Moments {
    pub fn of(values: &[f64]) -> Self {
        let (n, mean) = (values.len() as f64, mean(values));
        let spread = |moment: f64| {
            if is_constant(values) {
                0.0 * moment
            } else {
                moment
            }
        };
        let second = spread(mean_square(values, mean));
        let third = spread(sum_by(values, |value| (value - mean).powi(3)) / n);
        let fourth = spread(sum_by(values, |value| (value - mean).powi(4)) / n);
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
