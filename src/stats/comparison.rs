//! Tests of forecasts against each other and against what happened.
//!
//! [`diebold_mariano`] asks whether two forecasters have the same mean loss. [`mincer_zarnowitz`]
//! asks whether one forecaster is unbiased. Forecasts of `h` days that are made every day overlap,
//! so their errors are autocorrelated, and both tests use Newey and West's (1987) variance.

use ndarray::{Array2, array};
use serde::Serialize;
use statrs::function::beta::checked_beta_reg;

use super::hypothesis::Test;
use super::linear::{self, Cholesky};
use super::sums::{dot, mean, mean_square, sum_by};

/// No test is made on fewer days than this, which is about a month.
const MIN_DAYS: usize = 20;

/// A test also needs this many horizons that do not overlap.
const MIN_SEPARATE_HORIZONS: usize = 10;

/// Losses within this share of each other are the same. It allows for a network that repeats
/// another model in single precision.
const IDENTICAL_TOLERANCE: f64 = 1e-5;

/// Says whether a sample is long enough to test forecasts of this horizon on.
pub fn is_testable(days: usize, horizon: usize) -> bool {
    days >= MIN_DAYS.max(MIN_SEPARATE_HORIZONS * horizon)
}

/// Chooses the lags of the long-run variance. They cover twice the overlap, because Bartlett's
/// weights fade over them, and the customary cube root of the days for what lasts longer.
fn newey_west_lags(days: usize, horizon: usize) -> usize {
    // The half keeps a perfect cube from being rounded down to the number below its root.
    2 * (horizon - 1) + (days as f64 + 0.5).cbrt() as usize
}

/// Returns the degrees of freedom of the scaled chi-squared that a variance estimate follows, if it
/// has Bartlett's weights over `span` terms. They are `days / span` divided by 2/3, which is the
/// integral of the squared weights.
pub(super) fn bartlett_degrees_of_freedom(days: usize, span: usize) -> f64 {
    1.5 * days as f64 / span as f64
}

/// Returns Newey and West's estimate of the covariance of two sums whose terms have mean zero:
///
/// ```text
/// sum over s and t of  max(0, 1 - |s - t| / (lags + 1)) first[s] second[t]
/// ```
///
/// That equals the sum, over every window of `lags + 1` days, of the product of the two window
/// sums, divided by `lags + 1`. So one pass is enough, however many lags there are.
fn long_run_covariance(first: &[f64], second: &[f64], lags: usize) -> f64 {
    let span = lags + 1;
    let mut first_window = 0.0;
    let mut second_window = 0.0;
    let mut total = 0.0;
    for day in 0..first.len() + lags {
        first_window += window_change(first, day, span);
        second_window += window_change(second, day, span);
        total += first_window * second_window;
    }
    total / span as f64
}

/// Returns what the sum of the last `span` terms gains on `day`. Terms outside the sample are zero.
fn window_change(terms: &[f64], day: usize, span: usize) -> f64 {
    let entering = terms.get(day).copied().unwrap_or(0.0);
    let leaving = if day >= span { terms[day - span] } else { 0.0 };
    entering - leaving
}

/// Says whether two models' losses differ on every day by no more than rounding.
pub fn are_identical(first: &[f64], second: &[f64]) -> bool {
    let noise = IDENTICAL_TOLERANCE * sum_by(first, f64::abs) / first.len() as f64;
    let mut days = first.iter().zip(second);
    days.all(|(a, b)| (a - b).abs() <= noise + IDENTICAL_TOLERANCE * a.abs())
}

/// Diebold and Mariano's (1995) two-sided test that two series of losses have the same mean.
///
/// With `d = first - second` over `n` days, and `h` the horizon, the statistic is
///
/// ```text
/// sqrt((n + 1 - 2h + h (h - 1) / n) / n)  sum(d) / sqrt(long-run variance of sum(d))
/// ```
///
/// The first factor is Harvey, Leybourne and Newbold's (1997) correction for small samples. The
/// statistic is negative where `first` loses less. Its p-value is from Student's t, with the
/// degrees of freedom of the variance estimate. Returns `None` if the sample is too short.
pub fn diebold_mariano(first: &[f64], second: &[f64], horizon: usize) -> Option<Test> {
    let days = first.len();
    if !is_testable(days, horizon) {
        return None;
    }
    let lags = newey_west_lags(days, horizon);
    if are_identical(first, second) {
        return Test::new(0.0, Some(lags), |_| 1.0);
    }

    let mean_difference = mean(first) - mean(second);
    let pairs = first.iter().zip(second);
    let centred: Vec<f64> = pairs.map(|(a, b)| a - b - mean_difference).collect();
    let variance = long_run_covariance(&centred, &centred, lags);

    let n = days as f64;
    let h = horizon as f64;
    let correction = ((n + 1.0 - 2.0 * h + h * (h - 1.0) / n) / n).sqrt();
    let statistic = correction * n * mean_difference / variance.sqrt();
    let degrees = bartlett_degrees_of_freedom(days, lags + 1);
    Test::new(statistic, Some(lags), |t| two_sided_t_tail(t, degrees))
}

/// Returns the probability that Student's t is further from zero than `t`.
fn two_sided_t_tail(t: f64, degrees: f64) -> f64 {
    checked_beta_reg(degrees / 2.0, 0.5, degrees / (degrees + t * t)).unwrap_or(0.0)
}

/// The regression `actual = intercept + slope * forecast`. An unbiased forecast has an intercept
/// of 0 and a slope of 1.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct Calibration {
    /// The intercept, in the unit of the forecasts.
    pub intercept: f64,
    /// The slope, which is below 1 where the forecasts swing too widely.
    pub slope: f64,
    /// The intercept's standard error, by Newey and West's method.
    pub intercept_error: f64,
    /// The slope's standard error, by Newey and West's method.
    pub slope_error: f64,
    /// The share of the actual values' variance that the line explains, without weights.
    pub r_squared: f64,
    /// The p-value of Wald's test that the intercept is 0 and the slope is 1.
    pub p: f64,
}

/// How much each day counts in [`mincer_zarnowitz`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weighting {
    /// All days count the same, which is ordinary least squares.
    Equal,
    /// Each day is divided by its forecast, because the noise in a proxy of the variance grows with
    /// the variance (Patton and Sheppard 2009).
    ByForecast,
}

impl Weighting {
    fn weight(self, forecast: f64) -> f64 {
        match self {
            Self::Equal => 1.0,
            Self::ByForecast => forecast.recip(),
        }
    }
}

/// Mincer and Zarnowitz's (1969) regression of what happened on what was forecast.
///
/// With `w` a day's weight, it fits `w actual = intercept w + slope w forecast` by least squares.
/// Returns `None` if the sample is too short, or if the forecast does not vary.
pub fn mincer_zarnowitz(
    actual: &[f64],
    forecast: &[f64],
    horizon: usize,
    weighting: Weighting,
) -> Option<Calibration> {
    if !is_testable(actual.len(), horizon) {
        return None;
    }
    let weights: Vec<f64> = forecast.iter().map(|&f| weighting.weight(f)).collect();
    let y = weighted(actual, &weights);
    let x = weighted(forecast, &weights);
    let days = y.len();

    let gram = [
        dot(&weights, &weights),
        dot(&weights, &x),
        dot(&x, &weights),
        dot(&x, &x),
    ];
    let inverse_gram = Cholesky::new(&gram, 2)?.inverse();
    let (intercept_row, slope_row) = inverse_gram.split_at(2);
    let moments = [dot(&weights, &y), dot(&x, &y)];
    let intercept = linear::dot(intercept_row, &moments);
    let slope = linear::dot(slope_row, &moments);

    // A day's influence on the estimates is (X'X)^-1 times its regressors and its residual.
    let mut intercept_influence = Vec::with_capacity(days);
    let mut slope_influence = Vec::with_capacity(days);
    let mut unexplained = 0.0;
    for day in 0..days {
        let residual = y[day] - intercept * weights[day] - slope * x[day];
        let regressors = [weights[day], x[day]];
        intercept_influence.push(residual * linear::dot(intercept_row, &regressors));
        slope_influence.push(residual * linear::dot(slope_row, &regressors));
        unexplained += (residual / weights[day]).powi(2);
    }
    let lags = newey_west_lags(days, horizon);
    let covariance = long_run_covariance_matrix(&intercept_influence, &slope_influence, lags);

    let wald = wald_test([intercept, slope - 1.0], &covariance);
    Some(Calibration {
        intercept,
        slope,
        intercept_error: covariance[[0, 0]].sqrt(),
        slope_error: covariance[[1, 1]].sqrt(),
        r_squared: 1.0 - unexplained / (days as f64 * mean_square(actual, mean(actual))),
        p: wald.map_or(f64::NAN, |test| test.p),
    })
}

/// Multiplies each value by its weight.
fn weighted(values: &[f64], weights: &[f64]) -> Vec<f64> {
    let pairs = values.iter().zip(weights);
    pairs.map(|(value, weight)| value * weight).collect()
}

/// Returns the 2 x 2 covariance matrix of the sums of two series.
fn long_run_covariance_matrix(first: &[f64], second: &[f64], lags: usize) -> Array2<f64> {
    let between = long_run_covariance(first, second, lags);
    array![
        [long_run_covariance(first, first, lags), between],
        [between, long_run_covariance(second, second, lags)],
    ]
}

/// Tests that two estimates' distances `d` from their hypothesis are zero, by `d' covariance^-1 d`.
fn wald_test(mut distances: [f64; 2], covariance: &Array2<f64>) -> Option<Test> {
    let factor = Cholesky::new(covariance.as_slice()?, 2)?;
    factor.forward(&mut distances);
    Test::chi_squared(linear::dot(&distances, &distances), 2, None)
}
