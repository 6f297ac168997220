//! Tests of whether a sample is normal.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc_inv;

use super::hypothesis::{Test, normal_tail, polynomial};
use super::{Moments, dot, mean, mean_square};

pub fn jarque_bera(values: &[f64]) -> Option<Test> {
    let Moments {
        skewness,
        excess_kurtosis,
        ..
    } = Moments::of(values);
    Test::chi_squared(
        values.len() as f64 / 6.0 * (skewness * skewness + excess_kurtosis * excess_kurtosis / 4.0),
        2,
        None,
    )
}

fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}

/// Against the normal with the sample's mean and deviation. The p-value is Kolmogorov's asymptotic one, which
/// takes those two as known and so rejects too rarely.
pub fn kolmogorov_smirnov(values: &[f64]) -> Option<Test> {
    let (Moments { mean, std, .. }, n) = (Moments::of(values), values.len() as f64);
    let gap = |(index, value): (usize, f64)| {
        let expected = normal_tail((mean - value) / std);
        (expected - index as f64 / n).max((index + 1) as f64 / n - expected)
    };
    let distance = std.is_normal().then(|| {
        sorted(values)
            .into_iter()
            .enumerate()
            .map(gap)
            .fold(0.0, f64::max)
    })?;
    let term =
        |k: i32| -2.0 * (-1f64).powi(k) * (-2.0 * f64::from(k * k) * n * distance * distance).exp();
    Test::new(distance, None, |_| (1..=1000).map(term).sum())
}

/// With the weights and p-value of Royston (1992), which were fitted for up to 5,000 values.
pub fn shapiro_wilk(values: &[f64]) -> Option<Test> {
    let (count, n) = (values.len(), values.len() as f64);
    if count < 6 {
        return None;
    }
    // The expected normal order statistics of the upper half, largest first.
    let scores: Vec<f64> = (1..=count / 2)
        .map(|rank| SQRT_2 * erfc_inv(2.0 * (rank as f64 - 0.375) / (n + 0.25)))
        .collect();
    let (squares, root) = (2.0 * dot(&scores, &scores), n.sqrt().recip());
    let outer = [
        polynomial(
            &[
                scores[0] / squares.sqrt(),
                0.221_157,
                -0.147_981,
                -2.071_19,
                4.434_685,
                -2.706_056,
            ],
            root,
        ),
        polynomial(
            &[
                scores[1] / squares.sqrt(),
                0.042_981,
                -0.293_762,
                -1.752_461,
                5.682_633,
                -3.582_633,
            ],
            root,
        ),
    ];
    let rest =
        ((squares - 2.0 * dot(&scores[..2], &scores)) / (1.0 - 2.0 * dot(&outer, &outer))).sqrt();
    let (weights, sorted) = (
        outer
            .into_iter()
            .chain(scores[2..].iter().map(|score| score / rest)),
        sorted(values),
    );
    let slope: f64 = weights
        .zip(sorted.iter().rev().zip(&sorted))
        .map(|(weight, (high, low))| weight * (high - low))
        .sum();
    Test::new(
        slope * slope / (n * mean_square(values, mean(values))),
        None,
        |w| {
            let y = (1.0 - w).max(f64::MIN_POSITIVE).ln();
            let (y, centre, log_spread) = match count {
                ..=11 => (
                    -(0.459 * n - 2.273 - y).ln(),
                    polynomial(&[0.544, -0.399_78, 0.025_054, -6.714e-4], n),
                    polynomial(&[1.3822, -0.778_57, 0.062_767, -0.002_032_2], n),
                ),
                _ => (
                    y,
                    polynomial(&[-1.5861, -0.310_82, -0.083_751, 0.003_891_5], n.ln()),
                    polynomial(&[-0.4803, -0.082_676, 0.003_030_2], n.ln()),
                ),
            };
            normal_tail((y - centre) / log_spread.exp())
        },
    )
}
