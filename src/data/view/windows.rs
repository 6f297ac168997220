//! Operations on a daily column that look only backwards, and so cannot leak the future.

use crate::stats::{mean, mean_square};

/// Summarises the `days` values that end on each day. Until there are that many, it gives NaN.
pub fn rolling(values: &[f64], days: usize, summary: impl Fn(&[f64]) -> f64) -> Vec<f64> {
    let mut summaries = vec![f64::NAN; values.len().min(days - 1)];
    summaries.extend(values.windows(days).map(summary));
    summaries
}

/// Gives each day the value of `days` days before.
pub fn lagged(values: &[f64], days: usize) -> Vec<f64> {
    rolling(values, days + 1, |window| window[0])
}

/// Returns the variance of at least two values about their mean, with the divisor `n - 1`.
pub fn sample_variance(values: &[f64]) -> f64 {
    mean_square(values, mean(values)) * values.len() as f64 / (values.len() - 1) as f64
}

/// Gives each NaN the last value before it. Those before the first value stay NaN.
pub fn fill_forward(mut column: Vec<f64>) -> Vec<f64> {
    for day in 1..column.len() {
        if column[day].is_nan() {
            column[day] = column[day - 1];
        }
    }
    column
}
