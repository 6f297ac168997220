//! Forecast losses.

use crate::support::choice::choice;

choice! {
    /// A loss by which forecasts are ranked.
    pub enum Criterion {
        Qlike = "qlike",
        Mse = "mse",
        Mae = "mae",
        Rmse = "rmse",
    }
}

/// Percent squared a day. It stands in for a zero actual in QLIKE's term `ln a`, which no forecast affects.
pub const ZERO_FLOOR: f64 = 1e-4;

/// `a/f - ln(a/f) - 1` on variances. `floor` is [`ZERO_FLOOR`] in their unit.
pub fn qlike(actual: f64, forecast: f64, floor: f64) -> f64 {
    actual / forecast - (actual.max(floor) / forecast).ln() - 1.0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn qlike_is_zero_for_a_perfect_forecast_and_finite_for_a_zero_actual() {
        assert_eq!(qlike(2.0, 2.0, ZERO_FLOOR), 0.0);
        assert!((qlike(1.0, 2.0, ZERO_FLOOR) - 0.193_147_180_559_945).abs() < 1e-14);
        assert!((qlike(0.0, 1.0, ZERO_FLOOR) - 8.210_340_371_976_18).abs() < 1e-12);
        assert!(qlike(f64::NAN, 1.0, ZERO_FLOOR).is_nan());
    }
}
