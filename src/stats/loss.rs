//! The losses by which forecasts of variance are judged.

use crate::support::choice::choice;

choice! {
    /// A loss by which forecasts are ranked. Lower is better.
    #[non_exhaustive]
    pub enum Criterion {
        /// The mean QLIKE, which depends only on the ratio of the actual variance to the forecast.
        Qlike = "qlike",
        /// The mean squared error.
        Mse = "mse",
        /// The mean absolute error.
        Mae = "mae",
        /// The square root of the mean squared error.
        Rmse = "rmse",
    }
}

/// The fixed floor of version 1 of the numerics, in percent squared a day. It is the square of a
/// move of one basis point. Later versions take their floors from [`super::floor`].
pub const ZERO_FLOOR: f64 = 1e-4;

/// Returns the QLIKE loss `a/f - ln(a/f) - 1` of a forecast `f` of the variance `a` (Patton 2011).
///
/// An actual variance of zero would make the logarithm infinite, so there `a` is raised to `floor`,
/// which is [`ZERO_FLOOR`] in the unit of the variances. That changes only the term `ln a`, which
/// no forecast affects, and so it changes no ranking.
pub fn qlike(actual: f64, forecast: f64, floor: f64) -> f64 {
    actual / forecast - (actual.max(floor) / forecast).ln() - 1.0
}

/// Returns the QLIKE loss of a forecast against the actual variance, or against `floor` if that is
/// larger. It is never negative, and it is NaN where either variance is.
pub fn floored_qlike(actual: f64, forecast: f64, floor: f64) -> f64 {
    let ratio = if actual < floor { floor } else { actual } / forecast;
    // Taking off the 1 first is exact near a perfect forecast, so rounding cannot change the sign.
    (ratio - 1.0) - ratio.ln()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_floored_qlike_is_never_negative() {
        for actual in [0.0, 1e-9, 1e-4, 1.0] {
            for step in -50..50 {
                let forecast = f64::max(actual, 1e-4) * (1.0 + f64::from(step) * f64::EPSILON);
                assert!(floored_qlike(actual, forecast, 1e-4) >= 0.0);
            }
            assert!(floored_qlike(actual, 1e-6, 1e-4) > 0.0);
        }
        assert!((floored_qlike(1.0, 2.0, 1e-4) - 0.193_147_180_559_945).abs() < 1e-14);
        assert!(floored_qlike(f64::NAN, 1.0, 1e-4).is_nan());
        assert!(floored_qlike(1.0, f64::NAN, 1e-4).is_nan());
    }

    #[test]
    fn qlike_is_zero_for_a_perfect_forecast_and_finite_for_a_zero_actual() {
        assert_eq!(qlike(2.0, 2.0, ZERO_FLOOR), 0.0);
        assert!((qlike(1.0, 2.0, ZERO_FLOOR) - 0.193_147_180_559_945).abs() < 1e-14);
        assert!((qlike(0.0, 1.0, ZERO_FLOOR) - 8.210_340_371_976_18).abs() < 1e-12);
        assert!(qlike(f64::NAN, 1.0, ZERO_FLOOR).is_nan());
    }
}
