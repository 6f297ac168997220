//! Plain maths on slices.

pub mod arma;
pub mod comparison;
pub mod confidence_set;
pub mod coverage;
mod diagnostics;
pub mod gamma;
mod hypothesis;
pub mod linear;
pub mod loss;
mod moments;
mod normality;
pub mod running;
mod serial;
#[cfg(test)]
mod sizes;

pub use diagnostics::{Correlations, Diagnostics};
pub use hypothesis::{Test, normal_tail};
pub use moments::Moments;
pub use serial::autocorrelations;

/// The sum of `term` over `values`, in eight running sums: they vectorise, and their order is fixed.
#[inline(always)]
pub fn sum_by<T: Copy>(values: &[T], term: impl Fn(T) -> f64) -> f64 {
    let (chunks, rest) = values.as_chunks::<8>();
    let mut sums = [0.0; 8];
    for chunk in chunks {
        for (sum, &value) in sums.iter_mut().zip(chunk) {
            *sum += term(value);
        }
    }
    sums.iter().sum::<f64>() + rest.iter().map(|&value| term(value)).sum::<f64>()
}

/// The inner product over the shorter of two long slices, summed as [`sum_by`] does.
pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    let n = a.len().min(b.len());
    let ((a, a_rest), (b, b_rest)) = (a[..n].as_chunks::<8>(), b[..n].as_chunks::<8>());
    let sums = a.iter().zip(b).fold([0.0; 8], |sums, (a, b)| {
        std::array::from_fn(|i| sums[i] + a[i] * b[i])
    });
    sums.iter().sum::<f64>() + linear::dot(a_rest, b_rest)
}

pub fn mean(values: &[f64]) -> f64 {
    sum_by(values, |value| value) / values.len() as f64
}

/// The mean squared distance from `centre`.
pub fn mean_square(values: &[f64], centre: f64) -> f64 {
    sum_by(values, |value| (value - centre) * (value - centre)) / values.len() as f64
}

/// But for rounding.
pub fn is_constant(values: &[f64]) -> bool {
    values
        .iter()
        .all(|&value| (value - values[0]).abs() <= 1e-9 * values[0].abs())
}

/// The median of the values that are not NaN; NaN where there are none.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut known: Vec<f64> = values.into_iter().filter(|value| !value.is_nan()).collect();
    let n = known.len();
    if n == 0 {
        return f64::NAN;
    }
    let (below, &mut upper, _) = known.select_nth_unstable_by(n / 2, f64::total_cmp);
    if n % 2 == 1 {
        upper
    } else {
        (below.iter().copied().fold(f64::MIN, f64::max) + upper) / 2.0
    }
}

pub const BACKCAST_DAYS: usize = 75;

/// Interpolated, as NumPy does. NaN without values.
pub fn quartiles(values: &[f64]) -> [f64; 3] {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    [0.25, 0.5, 0.75].map(|share| {
        let place = share * sorted.len().saturating_sub(1) as f64;
        let [below, above] = [place.floor(), place.ceil()]
            .map(|own| sorted.get(own as usize).map_or(f64::NAN, |&x| x));
        below + (above - below) * place.fract()
    })
}

/// The first 75 squared deviations from `centre`, weighted by 0.94^i: where a variance recursion starts.
pub fn backcast(values: &[f64], centre: f64) -> f64 {
    let (mut weight, mut weights, mut sum) = (1.0, 0.0, 0.0);
    for value in values.iter().take(BACKCAST_DAYS) {
        sum += weight * (value - centre) * (value - centre);
        weights += weight;
        weight *= 0.94;
    }
    sum / weights
}
