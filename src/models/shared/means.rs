//! Means over days of which some are missing.

/// Returns the mean of the variances that are not NaN, or NaN if all are. The mean is at least
/// `floor`, since every forecast must be positive.
pub fn mean_of_known(variances: impl Iterator<Item = f64>, floor: f64) -> f64 {
    let mut sum = 0.0;
    let mut count = 0.0;
    for variance in variances {
        if !variance.is_nan() {
            sum += variance;
            count += 1.0;
        }
    }
    if count > 0.0 {
        (sum / count).max(floor)
    } else {
        f64::NAN
    }
}

/// Returns the factor on a forecast that has the least QLIKE, given each day's ratio of the actual
/// value to the forecast. That factor is the mean of the ratios.
///
/// Ratios that are not finite are left out. It returns `None` unless the rest have a positive sum.
pub fn best_factor(ratios: impl Iterator<Item = f64>) -> Option<f64> {
    let mut sum = 0.0;
    let mut count = 0.0;
    for ratio in ratios {
        if ratio.is_finite() {
            sum += ratio;
            count += 1.0;
        }
    }
    if sum > 0.0 { Some(sum / count) } else { None }
}
