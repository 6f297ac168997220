//! Sums over long slices.
//!
//! A single running sum makes each addition wait for the one before it. These functions keep
//! several running sums side by side, which the compiler turns into vector instructions. The order
//! of the additions is written out here, so the result does not depend on the processor.

use super::linear;

/// The number of running sums, which fills one AVX-512 vector or two of AVX2.
const RUNNING_SUMS: usize = 8;

/// Adds up `term` of each value.
#[inline(always)]
pub fn sum_by<T: Copy>(values: &[T], term: impl Fn(T) -> f64) -> f64 {
    let (chunks, rest) = values.as_chunks::<RUNNING_SUMS>();
    let mut sums = [0.0; RUNNING_SUMS];
    for chunk in chunks {
        for (sum, &value) in sums.iter_mut().zip(chunk) {
            *sum += term(value);
        }
    }
    sums.iter().sum::<f64>() + rest.iter().map(|&value| term(value)).sum::<f64>()
}

/// Adds up the values.
#[inline]
pub(super) fn sum(values: &[f64]) -> f64 {
    sum_by(values, |value| value)
}

/// Returns the inner product of two slices, over the length of the shorter. For a handful of
/// values, [`linear::dot`] is faster.
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    let length = left.len().min(right.len());
    let (left_chunks, left_rest) = left[..length].as_chunks::<RUNNING_SUMS>();
    let (right_chunks, right_rest) = right[..length].as_chunks::<RUNNING_SUMS>();
    let mut sums = [0.0; RUNNING_SUMS];
    for (left, right) in left_chunks.iter().zip(right_chunks) {
        sums = std::array::from_fn(|i| sums[i] + left[i] * right[i]);
    }
    sums.iter().sum::<f64>() + linear::dot(left_rest, right_rest)
}

/// Returns the arithmetic mean, which is NaN for an empty slice.
pub fn mean(values: &[f64]) -> f64 {
    sum(values) / values.len() as f64
}

/// Returns the mean squared distance from `centre`. About the mean, that is the variance with the
/// divisor `n`.
pub fn mean_square(values: &[f64], centre: f64) -> f64 {
    sum_by(values, |value| (value - centre) * (value - centre)) / values.len() as f64
}
