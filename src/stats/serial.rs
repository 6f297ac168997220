//! Dependence over time: autocorrelations, and tests for them, for clustering and for a unit root.

use super::hypothesis::{Test, normal_tail, polynomial};
use super::linear::Cholesky;
use super::{dot, mean, mean_square};

/// At lags 1 to `lags`, or as many as there are.
pub fn autocorrelations(values: &[f64], lags: usize) -> Vec<f64> {
    let centre = mean(values);
    let centred: Vec<f64> = values.iter().map(|value| value - centre).collect();
    let squares = dot(&centred, &centred);
    (1..values.len().min(lags + 1))
        .map(|lag| dot(&centred, &centred[lag..]) / squares)
        .collect()
}

/// From the autocorrelations, by Durbin and Levinson's recursion.
pub fn partial_autocorrelations(correlations: &[f64]) -> Vec<f64> {
    let (mut coefficients, mut variance) = (Vec::<f64>::new(), 1.0);
    let next = |lag: usize| {
        let explained: f64 = coefficients
            .iter()
            .zip(correlations[..lag].iter().rev())
            .map(|(a, b)| a * b)
            .sum();
        let partial = (correlations[lag] - explained) / variance;
        coefficients = coefficients
            .iter()
            .zip(coefficients.iter().rev())
            .map(|(a, b)| a - partial * b)
            .chain([partial])
            .collect();
        variance *= 1.0 - partial * partial;
        partial
    };
    (0..correlations.len()).map(next).collect()
}

pub fn ljung_box(values: &[f64], lags: usize) -> Option<Test> {
    let n = (values.len() > 2 * lags).then_some(values.len() as f64)?;
    let sum: f64 = autocorrelations(values, lags)
        .iter()
        .zip(1..)
        .map(|(rho, lag)| rho * rho / (n - f64::from(lag)))
        .sum();
    Test::chi_squared(n * (n + 2.0) * sum, lags, Some(lags))
}

/// Least squares on a constant and some columns.
struct Regression {
    factor: Cholesky,
    /// The target's coordinates along the columns, each made orthogonal to those before it.
    effects: Vec<f64>,
    total: f64,
}

impl Regression {
    fn new(target: &[f64], columns: &[&[f64]]) -> Option<Self> {
        let ones = vec![1.0; target.len()];
        let columns: Vec<&[f64]> = [&ones[..]]
            .into_iter()
            .chain(columns.iter().map(|column| &column[..target.len()]))
            .collect();
        let k = columns.len();
        // Only the lower triangle is read.
        let gram: Vec<f64> = (0..k * k)
            .map(|at| {
                if at % k <= at / k {
                    dot(columns[at / k], columns[at % k])
                } else {
                    0.0
                }
            })
            .collect();
        let (factor, mut effects) = (
            Cholesky::new(&gram, k)?,
            columns
                .iter()
                .map(|column| dot(column, target))
                .collect::<Vec<_>>(),
        );
        factor.forward(&mut effects);
        Some(Self {
            factor,
            effects,
            total: dot(target, target),
        })
    }

    /// The sum of squared residuals with the constant and only the first `columns`.
    fn squares(&self, columns: usize) -> f64 {
        self.total - dot(&self.effects[..=columns], &self.effects)
    }
}

/// Engle's (1982) test: the squared deviations regressed on their own lags.
pub fn arch_lm(values: &[f64], lags: usize) -> Option<Test> {
    let centre = (values.len() > 3 * lags).then(|| mean(values))?;
    let squares: Vec<f64> = values
        .iter()
        .map(|value| (value - centre).powi(2))
        .collect();
    let target = &squares[lags..];
    let regression = Regression::new(
        target,
        &(0..lags).map(|start| &squares[start..]).collect::<Vec<_>>(),
    )?;
    Test::chi_squared(
        target.len() as f64 - regression.squares(lags) / mean_square(target, mean(target)),
        lags,
        Some(lags),
    )
}

/// With a constant. The lags are chosen by AIC on a common sample, up to Schwert's `12 (n / 100)^(1/4)`, and the
/// p-value is MacKinnon's (1994).
pub fn augmented_dickey_fuller(values: &[f64]) -> Option<Test> {
    let most = ((12.0 * (values.len() as f64 / 100.0).powf(0.25)).ceil() as usize)
        .min((values.len() / 2).checked_sub(5)?);
    let changes: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let regress = |lags: usize| {
        let columns: Vec<&[f64]> = [&values[lags..]]
            .into_iter()
            .chain((1..=lags).map(|lag| &changes[lags - lag..]))
            .collect();
        Regression::new(&changes[lags..], &columns)
    };
    let widest = regress(most)?;
    let aic = |lags: usize| {
        (changes.len() - most) as f64 * widest.squares(1 + lags).ln() + 2.0 * lags as f64
    };
    let lags = (0..=most).min_by(|&a, &b| aic(a).total_cmp(&aic(b)))?;

    let (chosen, k) = (regress(lags)?, lags + 2);
    let mut coefficients = chosen.effects.clone();
    chosen.factor.backward(&mut coefficients);
    let variance = chosen.squares(1 + lags) / (changes.len() - lags - k) as f64
        * chosen.factor.inverse()[k + 1];
    Test::new(coefficients[1] / variance.sqrt(), Some(lags), |t| match t {
        ..-18.83 => 0.0,
        ..=-1.61 => normal_tail(-polynomial(&[2.1659, 1.4412, 0.038_269], t)),
        ..=2.74 => normal_tail(-polynomial(&[1.7339, 0.932_02, -0.127_45, -0.010_368], t)),
        _ => 1.0,
    })
}
