//! The typical size of a series' variance, and the floor below which a variance counts as zero.
//!
//! A pegged currency and a coin differ in variance by a factor of ten million, so no fixed number
//! can serve both as a floor. Floors are therefore shares of a series' own typical variance.

/// The floor is this share of the typical variance. For a series that moves by one percent a day,
/// that is the square of one basis point.
pub const FLOOR_SHARE: f64 = 1e-4;

/// This stands in for the typical variance of a series that has not moved yet. It only has to be
/// positive, and below that of any series that does move.
pub const UNMOVED: f64 = 1e-30;

/// Returns, for each day, the typical variance of the days up to it. Gaps are passed over.
///
/// That is the square of the mean volatility. The mean variance would be ruled for years by a
/// single devaluation, and the median is zero for a price that rarely moves.
pub fn typical_variances(variances: &[f64]) -> Vec<f64> {
    let mut typical = Vec::with_capacity(variances.len());
    let mut sum = 0.0;
    let mut days: f64 = 0.0;
    for variance in variances {
        let volatility = variance.sqrt();
        if volatility.is_finite() {
            sum += volatility;
            days += 1.0;
        }
        let mean_volatility = sum / days.max(1.0);
        typical.push((mean_volatility * mean_volatility).max(UNMOVED));
    }
    typical
}

/// Returns the floor of a whole sample of variances, in their own unit.
pub fn floor_of(variances: &[f64]) -> f64 {
    FLOOR_SHARE * typical_variances(variances).pop().unwrap_or(UNMOVED)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_typical_variance_looks_only_backwards_and_passes_over_gaps() {
        let typical = typical_variances(&[f64::NAN, 0.0, 16.0, f64::NAN, 25.0]);
        assert_eq!(typical, [UNMOVED, UNMOVED, 4.0, 4.0, 9.0]);
    }

    #[test]
    fn one_devaluation_leaves_the_floor_far_below_the_variance_of_a_peg() {
        let mut variances = vec![4e-6; 2000];
        variances[1000] = 900.0;
        assert!(floor_of(&variances) < 4e-8);
        assert!(floor_of(&[]) > 0.0);
    }
}
