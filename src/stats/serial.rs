//! Dependence over time: autocorrelations, and tests for them, for clustering and for a unit root.
//!
//! Each test returns `None` where the sample is too short or too flat for it.

use super::hypothesis::{Test, normal_tail, polynomial};
use super::nested::NestedRegression;
use super::sums::{dot, mean, mean_square};

/// The Dickey-Fuller regression has at most half the sample's length in lags, less this many, so
/// that its residuals keep some degrees of freedom.
const ADF_SPARE_LAGS: usize = 5;

/// MacKinnon's (1994) p-value, for a regression with a constant, is 0 below this statistic.
const MACKINNON_MIN: f64 = -18.83;
/// It is 1 above this statistic.
const MACKINNON_MAX: f64 = 2.74;
/// Between them it is the normal distribution function of a polynomial, which changes here.
const MACKINNON_BORDER: f64 = -1.61;
/// These are the two polynomials, listed from the lowest power.
const MACKINNON_SMALL_P: [f64; 3] = [2.1659, 1.4412, 0.038_269];
const MACKINNON_LARGE_P: [f64; 4] = [1.7339, 0.932_02, -0.127_45, -0.010_368];

/// Returns the sample autocorrelations at lags 1 to `lags`, or at as many as the sample has.
///
/// With `d` the deviations from the mean, that at lag `k` is `sum d[t] d[t+k] / sum d[t]^2`.
pub fn autocorrelations(values: &[f64], lags: usize) -> Vec<f64> {
    let centre = mean(values);
    let deviations: Vec<f64> = values.iter().map(|value| value - centre).collect();
    let squares = dot(&deviations, &deviations);
    let mut correlations = Vec::new();
    for lag in 1..values.len().min(lags + 1) {
        correlations.push(dot(&deviations, &deviations[lag..]) / squares);
    }
    correlations
}

/// Turns autocorrelations into partial ones, by Durbin (1960) and Levinson's (1947) recursion.
///
/// The partial autocorrelation at lag `k` is the last coefficient of the best autoregression of
/// order `k`. Each order's coefficients follow from those of the order below.
pub fn partial_autocorrelations(correlations: &[f64]) -> Vec<f64> {
    let mut partials = Vec::new();
    let mut coefficients: Vec<f64> = Vec::new();
    // This is the share of the variance that the autoregression so far leaves unexplained.
    let mut unexplained = 1.0;
    for (order, correlation) in correlations.iter().enumerate() {
        let pairs = coefficients.iter().zip(correlations[..order].iter().rev());
        let implied: f64 = pairs.map(|(coefficient, rho)| coefficient * rho).sum();
        let partial = (correlation - implied) / unexplained;

        let mut next_order = Vec::with_capacity(order + 1);
        for (coefficient, mirrored) in coefficients.iter().zip(coefficients.iter().rev()) {
            next_order.push(coefficient - partial * mirrored);
        }
        next_order.push(partial);
        coefficients = next_order;
        unexplained *= 1.0 - partial * partial;
        partials.push(partial);
    }
    partials
}

/// Ljung and Box's (1978) test that the first `lags` autocorrelations are zero.
///
/// The statistic `n (n + 2) sum rho[k]^2 / (n - k)` is chi-squared with `lags` degrees of freedom.
pub fn ljung_box(values: &[f64], lags: usize) -> Option<Test> {
    if values.len() <= 2 * lags {
        return None;
    }
    let n = values.len() as f64;
    let mut sum = 0.0;
    for (rho, lag) in autocorrelations(values, lags).into_iter().zip(1..) {
        sum += rho * rho / (n - f64::from(lag));
    }
    Test::chi_squared(n * (n + 2.0) * sum, lags, Some(lags))
}

/// Engle's (1982) Lagrange multiplier test that there is no ARCH.
///
/// The squared deviations from the mean are regressed on `lags` of their own past. The statistic
/// `n R^2` is chi-squared with `lags` degrees of freedom.
pub fn arch_lm(values: &[f64], lags: usize) -> Option<Test> {
    if values.len() <= 3 * lags {
        return None;
    }
    let centre = mean(values);
    let squares: Vec<f64> = values.iter().map(|x| (x - centre).powi(2)).collect();
    let target = &squares[lags..];
    let lagged: Vec<&[f64]> = (0..lags).map(|start| &squares[start..]).collect();
    let regression = NestedRegression::new(target, &lagged)?;

    let target_variance = mean_square(target, mean(target));
    let statistic = target.len() as f64 - regression.squared_residuals(lags) / target_variance;
    Test::chi_squared(statistic, lags, Some(lags))
}

/// The augmented Dickey-Fuller test that a series has a unit root (Said and Dickey 1984).
///
/// With `dx` the change in `x`, the statistic is the t ratio of `gamma` in
///
/// ```text
/// dx[t] = constant + gamma x[t-1] + sum over k = 1..lags of phi[k] dx[t-k] + error
/// ```
///
/// The lags are chosen by Akaike's criterion, and the p-value is MacKinnon's (1994).
pub fn augmented_dickey_fuller(values: &[f64]) -> Option<Test> {
    let changes: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let lags = choose_adf_lags(values, &changes)?;
    let regression = dickey_fuller_regression(values, &changes, lags)?;

    let rows = changes.len() - lags;
    let coefficients = 2 + lags;
    let residual_variance = regression.squared_residuals(1 + lags) / (rows - coefficients) as f64;
    let standard_error = (residual_variance * regression.variance_factor(0)).sqrt();
    let t_ratio = regression.coefficient(0) / standard_error;
    Test::new(t_ratio, Some(lags), mackinnon_p_value)
}

/// Returns the lags that minimise `rows ln(squared residuals) + 2 lags`, up to Schwert's (1989)
/// limit of `12 (n / 100)^(1/4)`. All are judged on the rows that the longest can use.
fn choose_adf_lags(values: &[f64], changes: &[f64]) -> Option<usize> {
    let schwert_limit = (12.0 * (values.len() as f64 / 100.0).powf(0.25)).ceil() as usize;
    let sample_limit = (values.len() / 2).checked_sub(ADF_SPARE_LAGS)?;
    let max_lags = schwert_limit.min(sample_limit);

    let longest = dickey_fuller_regression(values, changes, max_lags)?;
    let rows = (changes.len() - max_lags) as f64;
    let aic = |lags: usize| rows * longest.squared_residuals(1 + lags).ln() + 2.0 * lags as f64;
    (0..=max_lags).min_by(|&a, &b| aic(a).total_cmp(&aic(b)))
}

/// Regresses each change on the level before it, which is column 0, and on `lags` earlier changes.
fn dickey_fuller_regression(
    values: &[f64],
    changes: &[f64],
    lags: usize,
) -> Option<NestedRegression> {
    let mut columns = vec![&values[lags..]];
    for lag in 1..=lags {
        columns.push(&changes[lags - lag..]);
    }
    NestedRegression::new(&changes[lags..], &columns)
}

fn mackinnon_p_value(t_ratio: f64) -> f64 {
    if t_ratio < MACKINNON_MIN {
        0.0
    } else if t_ratio <= MACKINNON_BORDER {
        normal_tail(-polynomial(&MACKINNON_SMALL_P, t_ratio))
    } else if t_ratio <= MACKINNON_MAX {
        normal_tail(-polynomial(&MACKINNON_LARGE_P, t_ratio))
    } else {
        1.0
    }
}
