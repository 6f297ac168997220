//! The horizons that a pooled network forecasts, and how a run's own horizons follow from them.

use ndarray::ArrayView1;

use crate::data::Target;
use crate::models::interface::Obstacle;

/// The network has an output for each of these horizons, in days. Stored networks depend on them.
pub const HORIZONS: [usize; 8] = [1, 2, 3, 5, 10, 22, 44, 66];
/// No pooled network forecasts further ahead than this.
pub const MAX_HORIZON: usize = HORIZONS[HORIZONS.len() - 1];

/// No day gets less than this share of the mean of the days before it. The outputs are separate
/// estimates, so the differences between them could otherwise be negative.
const MIN_SHARE_OF_EARLIER_DAYS: f64 = 0.1;

/// Says so if the target has a horizon beyond the network's.
pub fn horizon_obstacle(target: &Target) -> Option<Obstacle> {
    if target.longest() <= MAX_HORIZON {
        return None;
    }
    Some(Obstacle::HorizonTooLong {
        max_horizon: MAX_HORIZON,
    })
}

/// Returns the variance of each of the next `days`, given the mean variance over each of
/// [`HORIZONS`]. All days between one of those horizons and the next get the same variance.
pub fn daily_variances(means: ArrayView1<f64>, days: usize) -> Vec<f64> {
    let mut variances = Vec::with_capacity(days);
    let mut total = 0.0;
    for (&horizon, mean) in HORIZONS.iter().zip(means) {
        let days_so_far = variances.len();
        if days_so_far >= days {
            break;
        }
        let new_days = (horizon - days_so_far) as f64;
        let lowest = MIN_SHARE_OF_EARLIER_DAYS * total / days_so_far.max(1) as f64;
        let mut variance = (mean * horizon as f64 - total) / new_days;
        // `max` would turn NaN into a forecast.
        if variance < lowest {
            variance = lowest;
        }
        variances.resize(horizon, variance);
        total += variance * new_days;
    }
    variances.truncate(days);
    variances
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn the_daily_variances_have_the_given_means() {
        let means = array![1.0, 2.0, 3.0, 3.0, 3.0, 3.0, 3.0, 3.0];
        let variances = daily_variances(means.view(), 6);
        assert_eq!(variances, [1.0, 3.0, 5.0, 3.0, 3.0, 3.0]);
    }

    #[test]
    fn no_day_gets_less_than_a_tenth_of_the_mean_before_it() {
        let means = array![10.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0];
        assert_eq!(daily_variances(means.view(), 2), [10.0, 1.0]);
    }
}
