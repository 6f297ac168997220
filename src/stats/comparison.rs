//! Tests of forecasts whose errors overlap: Diebold and Mariano's, and Mincer and Zarnowitz's.

use serde::Serialize;
use statrs::function::beta::checked_beta_reg;

use super::hypothesis::Test;
use super::linear::{self, Cholesky};
use super::{dot, mean, mean_square, sum_by};

/// Whether a sample holds enough separate horizons to test on.
pub fn is_testable(days: usize, horizon: usize) -> bool {
    days >= 20.max(10 * horizon)
}

/// Twice the overlap, since Bartlett's weights fade over it, and the usual cube root for what lasts longer.
fn lags(days: usize, horizon: usize) -> usize {
    2 * (horizon - 1) + (days as f64 + 0.5).cbrt() as usize
}

/// The degrees of freedom of a variance with Bartlett's weights over `span` terms, as a scaled chi-squared.
pub(super) fn degrees(days: usize, span: usize) -> f64 {
    1.5 * days as f64 / span as f64
}

/// Newey and West's estimate of the covariance of two sums, whose terms have mean zero.
fn long_run(a: &[f64], b: &[f64], lags: usize) -> f64 {
    // Bartlett's weights make it the mean product of the sums over every window of `lags + 1` terms.
    let (mut sums, mut total) = ([0.0; 2], 0.0);
    for end in 0..a.len() + lags {
        for (sum, terms) in sums.iter_mut().zip([a, b]) {
            *sum += terms.get(end).unwrap_or(&0.0)
                - end.checked_sub(lags + 1).map_or(0.0, |old| terms[old]);
        }
        total += sums[0] * sums[1];
    }
    total / (lags + 1) as f64
}

/// Whether two models' losses differ by no more than the rounding of a network that repeats another model.
pub fn are_identical(a: &[f64], b: &[f64]) -> bool {
    let noise = 1e-5 * sum_by(a, f64::abs) / a.len() as f64;
    a.iter()
        .zip(b)
        .all(|(a, b)| (a - b).abs() <= noise + 1e-5 * a.abs())
}

/// Of equal mean losses, two-sided, with Harvey, Leybourne and Newbold's correction. The statistic is negative where `a` loses less.
pub fn diebold_mariano(a: &[f64], b: &[f64], horizon: usize) -> Option<Test> {
    if !is_testable(a.len(), horizon) {
        return None;
    }
    let (n, h, lags) = (a.len() as f64, horizon as f64, lags(a.len(), horizon));
    if are_identical(a, b) {
        return Test::new(0.0, Some(lags), |_| 1.0);
    }
    let lead = mean(a) - mean(b);
    let centred: Vec<f64> = a.iter().zip(b).map(|(a, b)| a - b - lead).collect();
    let correction = ((n + 1.0 - 2.0 * h + h * (h - 1.0) / n) / n).sqrt();
    let degrees = degrees(a.len(), lags + 1);
    Test::new(
        correction * n * lead / long_run(&centred, &centred, lags).sqrt(),
        Some(lags),
        |t| checked_beta_reg(degrees / 2.0, 0.5, degrees / (degrees + t * t)).unwrap_or(0.0),
    )
}

/// `actual = intercept + slope * forecast`, with the Wald test of 0 and 1.
#[derive(Clone, Copy, Serialize)]
pub struct Calibration {
    pub intercept: f64,
    pub slope: f64,
    pub intercept_error: f64,
    pub slope_error: f64,
    pub r_squared: f64,
    pub p: f64,
}

/// By least squares or, `weighted`, with each day divided by its forecast (Patton and Sheppard 2009).
pub fn mincer_zarnowitz(
    actual: &[f64],
    forecast: &[f64],
    horizon: usize,
    weighted: bool,
) -> Option<Calibration> {
    if !is_testable(actual.len(), horizon) {
        return None;
    }
    let weights: Vec<f64> = forecast
        .iter()
        .map(|own| if weighted { own.recip() } else { 1.0 })
        .collect();
    let [y, x] = [actual, forecast].map(|values| {
        values
            .iter()
            .zip(&weights)
            .map(|(value, weight)| value * weight)
            .collect::<Vec<f64>>()
    });
    let columns = [&weights, &x];
    let inverse = Cholesky::new(
        &[0, 1, 2, 3].map(|at| dot(columns[at / 2], columns[at % 2])),
        2,
    )?
    .inverse();
    let b = linear::times(&inverse, &columns.map(|column| dot(column, &y)));
    let errors: Vec<f64> = (0..y.len())
        .map(|day| y[day] - b[0] * weights[day] - b[1] * x[day])
        .collect();
    // Each day's part in each estimate.
    let parts = [0, 2].map(|row| {
        (0..y.len())
            .map(|day| errors[day] * (inverse[row] * weights[day] + inverse[row + 1] * x[day]))
            .collect::<Vec<f64>>()
    });
    let covariance =
        [0, 1, 2, 3].map(|at| long_run(&parts[at / 2], &parts[at % 2], lags(y.len(), horizon)));
    let mut distance = [b[0], b[1] - 1.0];
    let wald = Cholesky::new(&covariance, 2).and_then(|own| {
        own.forward(&mut distance);
        Test::chi_squared(linear::dot(&distance, &distance), 2, None)
    });
    let unexplained: f64 = errors
        .iter()
        .zip(&weights)
        .map(|(error, weight)| (error / weight).powi(2))
        .sum();
    Some(Calibration {
        intercept: b[0],
        slope: b[1],
        intercept_error: covariance[0].sqrt(),
        slope_error: covariance[3].sqrt(),
        r_squared: 1.0 - unexplained / (y.len() as f64 * mean_square(actual, mean(actual))),
        p: wald.map_or(f64::NAN, |test| test.p),
    })
}
