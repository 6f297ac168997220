//! Tests of whether a sample comes from a normal distribution.
//!
//! Each test returns `None` where the sample is too short or too flat for it.

use std::f64::consts::SQRT_2;

use statrs::function::erf::erfc_inv;

use super::hypothesis::{Test, normal_tail, polynomial};
use super::moments::Moments;
use super::sums::{dot, mean, mean_square};

/// Kolmogorov's series is summed to this many terms. They fall slowly only for a distance so small
/// that the p-value is all but 1.
const KOLMOGOROV_TERMS: i32 = 1000;

/// Royston's weights, with two corrected at each end, hold for samples of this size or more.
const SHAPIRO_WILK_MIN_VALUES: usize = 6;

/// Royston (1992) corrects the weights of the largest value and of the second largest by
/// polynomials in `1 / sqrt(n)`. These are their coefficients, from the first power to the fifth.
const LARGEST_CORRECTION: [f64; 5] = [0.221_157, -0.147_981, -2.071_19, 4.434_685, -2.706_056];
const SECOND_CORRECTION: [f64; 5] = [0.042_981, -0.293_762, -1.752_461, 5.682_633, -3.582_633];

/// Up to this many values, Royston makes `-ln(0.459 n - 2.273 - ln(1 - W))` normal. Its mean and
/// the logarithm of its standard deviation are the polynomials in `n` below.
const SMALL_SAMPLE_MAX_VALUES: usize = 11;
const SMALL_SAMPLE_MEAN: [f64; 4] = [0.544, -0.399_78, 0.025_054, -6.714e-4];
const SMALL_SAMPLE_LOG_STD: [f64; 4] = [1.3822, -0.778_57, 0.062_767, -0.002_032_2];

/// In a larger sample `ln(1 - W)` itself is normal, and these polynomials are in `ln n`.
const LARGE_SAMPLE_MEAN: [f64; 4] = [-1.5861, -0.310_82, -0.083_751, 0.003_891_5];
const LARGE_SAMPLE_LOG_STD: [f64; 3] = [-0.4803, -0.082_676, 0.003_030_2];

/// Jarque and Bera's (1980) test that the skewness `S` and the excess kurtosis `K` are both zero.
///
/// The statistic `n / 6 (S^2 + K^2 / 4)` is chi-squared with two degrees of freedom.
pub fn jarque_bera(values: &[f64]) -> Option<Test> {
    let moments = Moments::of(values);
    let skewness = moments.skewness;
    let kurtosis = moments.excess_kurtosis;
    let statistic = values.len() as f64 / 6.0 * (skewness * skewness + kurtosis * kurtosis / 4.0);
    Test::chi_squared(statistic, 2, None)
}

/// Kolmogorov (1933) and Smirnov's test against the normal with the sample's mean and deviation.
///
/// The statistic is the greatest distance between that distribution function and the sample's. The
/// p-value is the asymptotic one. It takes the mean and deviation as known, so it rejects too
/// rarely.
pub fn kolmogorov_smirnov(values: &[f64]) -> Option<Test> {
    let moments = Moments::of(values);
    if !moments.std.is_normal() {
        return None;
    }
    let n = values.len() as f64;
    let mut distance: f64 = 0.0;
    for (index, value) in sorted(values).into_iter().enumerate() {
        // The sample's distribution function jumps at each value, so both sides of it count.
        let expected = normal_tail((moments.mean - value) / moments.std);
        let before_jump = expected - index as f64 / n;
        let after_jump = (index + 1) as f64 / n - expected;
        distance = distance.max(before_jump.max(after_jump));
    }
    Test::new(distance, None, |distance| kolmogorov_tail(distance, n))
}

/// Returns `2 sum over k of (-1)^(k - 1) exp(-2 k^2 n distance^2)`.
fn kolmogorov_tail(distance: f64, n: f64) -> f64 {
    let term = |k: i32| {
        let exponent = -2.0 * f64::from(k * k) * n * distance * distance;
        -2.0 * (-1f64).powi(k) * exponent.exp()
    };
    (1..=KOLMOGOROV_TERMS).map(term).sum()
}

/// Shapiro and Wilk's (1965) test that the sorted values lie where a normal sample's would.
///
/// The statistic is `W = (sum a[i] sorted[i])^2 / sum (x - mean)^2`, which is near 1 for a normal
/// sample. The weights `a` and the p-value are Royston's (1992), fitted for up to 5,000 values.
pub fn shapiro_wilk(values: &[f64]) -> Option<Test> {
    let count = values.len();
    if count < SHAPIRO_WILK_MIN_VALUES {
        return None;
    }
    // The weights of the lower half are minus those of the upper half.
    let sorted = sorted(values);
    let mut weighted_sum = 0.0;
    for (rank, weight) in upper_half_weights(count).into_iter().enumerate() {
        weighted_sum += weight * (sorted[count - 1 - rank] - sorted[rank]);
    }
    let squared_deviations = count as f64 * mean_square(values, mean(values));
    let statistic = weighted_sum * weighted_sum / squared_deviations;
    Test::new(statistic, None, |w| royston_p_value(w, count))
}

/// Returns the weights of the upper half of a sample of `count` values, from the largest down.
fn upper_half_weights(count: usize) -> Vec<f64> {
    let n = count as f64;
    // These are Blom's approximations to the expected order statistics of a normal sample.
    let mut scores = Vec::new();
    for rank in 1..=count / 2 {
        scores.push(SQRT_2 * erfc_inv(2.0 * (rank as f64 - 0.375) / (n + 0.25)));
    }
    let all_squares = 2.0 * dot(&scores, &scores);

    let (outer_scores, inner_scores) = scores.split_at(2);
    let inverse_root = n.sqrt().recip();
    let mut weights = Vec::new();
    for (score, coefficients) in outer_scores
        .iter()
        .zip([LARGEST_CORRECTION, SECOND_CORRECTION])
    {
        let correction = polynomial(&coefficients, inverse_root) * inverse_root;
        weights.push(score / all_squares.sqrt() + correction);
    }

    // The other scores are scaled so that the squares of all the weights add up to 1.
    let inner_squares = all_squares - 2.0 * dot(outer_scores, outer_scores);
    let inner_share = 1.0 - 2.0 * dot(&weights, &weights);
    let scale = (inner_squares / inner_share).sqrt();
    for score in inner_scores {
        weights.push(score / scale);
    }
    weights
}

/// Returns the probability that a normal sample of `count` values has a statistic below `w`.
fn royston_p_value(w: f64, count: usize) -> f64 {
    let n = count as f64;
    let log_shortfall = (1.0 - w).max(f64::MIN_POSITIVE).ln();
    let z = if count <= SMALL_SAMPLE_MAX_VALUES {
        let transformed = -(0.459 * n - 2.273 - log_shortfall).ln();
        let std = polynomial(&SMALL_SAMPLE_LOG_STD, n).exp();
        (transformed - polynomial(&SMALL_SAMPLE_MEAN, n)) / std
    } else {
        let std = polynomial(&LARGE_SAMPLE_LOG_STD, n.ln()).exp();
        (log_shortfall - polynomial(&LARGE_SAMPLE_MEAN, n.ln())) / std
    };
    normal_tail(z)
}

fn sorted(values: &[f64]) -> Vec<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_unstable_by(f64::total_cmp);
    sorted
}
