//! The median and the quartiles of a sample.

use serde::{Serialize, Serializer};

/// Returns the median of the values that are not NaN, or NaN if there are none.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut known: Vec<f64> = values.into_iter().filter(|value| !value.is_nan()).collect();
    let count = known.len();
    if count == 0 {
        return f64::NAN;
    }
    let (below, &mut upper_middle, _) = known.select_nth_unstable_by(count / 2, f64::total_cmp);
    if count % 2 == 1 {
        return upper_middle;
    }
    let lower_middle = below.iter().copied().fold(f64::MIN, f64::max);
    (lower_middle + upper_middle) / 2.0
}

/// The three values that cut a sample into quarters. In JSON they are a list, lowest first.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Quartiles {
    /// A quarter of the sample lies below this value.
    pub lower: f64,
    /// Half of the sample lies below this value.
    pub median: f64,
    /// Three quarters of the sample lie below this value.
    pub upper: f64,
}

impl Serialize for Quartiles {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        [self.lower, self.median, self.upper].serialize(serializer)
    }
}

/// Returns the quartiles, which are NaN for an empty sample.
pub fn quartiles(values: &[f64]) -> Quartiles {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    Quartiles {
        lower: quantile(&sorted, 0.25),
        median: quantile(&sorted, 0.5),
        upper: quantile(&sorted, 0.75),
    }
}

/// Interpolates linearly at the position `probability * (n - 1)`, as NumPy does by default.
fn quantile(sorted: &[f64], probability: f64) -> f64 {
    if sorted.is_empty() {
        return f64::NAN;
    }
    let position = probability * (sorted.len() - 1) as f64;
    let below = sorted[position.floor() as usize];
    let above = sorted[position.ceil() as usize];
    below + (above - below) * position.fract()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_passes_over_missing_values() {
        assert_eq!(median([3.0, f64::NAN, 1.0, 2.0]), 2.0);
        assert_eq!(median([4.0, 1.0, 3.0, 2.0]), 2.5);
        assert!(median([f64::NAN]).is_nan());
    }

    #[test]
    fn quartiles_are_interpolated_and_serialised_as_a_list() {
        let json = serde_json::to_string(&quartiles(&[4.0, 1.0, 3.0, 2.0])).unwrap();
        assert_eq!(json, "[1.75,2.5,3.25]");
        assert!(quartiles(&[]).median.is_nan());
    }
}
