//! The range in which a series' variance has moved, against which a forecast is checked.
//!
//! The history is cut into months, since a single day's variance is mostly noise. The range must
//! not be widened by the very faults that the check looks for. So the top leaves out the largest
//! days of each month, and the bottom leaves out the months in which the price stood still.

use crate::stats::mean;

/// The history is cut into spans of this many days, which is a trading month.
pub const SPAN_DAYS: usize = 22;

/// The top of the range leaves out this many days of each span. A wrong price makes two.
const LARGEST_DAYS_LEFT_OUT: usize = 2;

/// A volatility of more than this multiple of the range's top is far outside it. The one-day
/// forecasts of GJR and EWMA pass it on 0.02% of the days of US stocks with three years of history.
pub const MAX_TIMES_HIGHEST: f64 = 3.0;

/// So is one that is this many times below the range's bottom, which those forecasts never are.
pub const MAX_TIMES_BELOW_LOWEST: f64 = 2.0;

/// The mean variances of a series' calmest and most turbulent months.
#[derive(Clone, Copy, Debug)]
pub struct UsualRange {
    pub lowest: f64,
    pub highest: f64,
}

impl UsualRange {
    /// Takes each day's variance, oldest first, and passes over gaps. It gives `None` for less than
    /// one span, and for a series that never moved.
    pub fn of(variances: &[f64]) -> Option<Self> {
        let mut known = variances.to_vec();
        known.retain(|variance| variance.is_finite());

        let mut highest: f64 = 0.0;
        let mut highest_with_all_days: f64 = 0.0;
        let mut lowest_traded = f64::INFINITY;
        let mut lowest_with_a_move = f64::INFINITY;
        let mut traded_spans = 0;
        let mut spans_with_a_move = 0;
        for span in known.rchunks_exact_mut(SPAN_DAYS) {
            let level = mean(span);
            let moves = span.iter().filter(|&&variance| variance > 0.0).count();
            if moves > 0 {
                spans_with_a_move += 1;
                lowest_with_a_move = lowest_with_a_move.min(level);
            }
            if 2 * moves > SPAN_DAYS {
                traded_spans += 1;
                lowest_traded = lowest_traded.min(level);
            }
            highest_with_all_days = highest_with_all_days.max(level);
            let kept = SPAN_DAYS - LARGEST_DAYS_LEFT_OUT;
            let (smaller_days, ..) = span.select_nth_unstable_by(kept, f64::total_cmp);
            highest = highest.max(mean(smaller_days));
        }

        if 2 * traded_spans > spans_with_a_move {
            Some(Self {
                lowest: lowest_traded,
                highest,
            })
        } else if spans_with_a_move > 0 {
            // A price that seldom moves has nothing but its few large days to go by.
            Some(Self {
                lowest: lowest_with_a_move,
                highest: highest_with_all_days,
            })
        } else {
            None
        }
    }

    /// Returns the same range in a unit in which each variance is `factor` times as large.
    pub fn scaled(self, factor: f64) -> Self {
        Self {
            lowest: self.lowest * factor,
            highest: self.highest * factor,
        }
    }

    /// Says whether a variance lies far above the range.
    pub fn finds_too_high(&self, variance: f64) -> bool {
        variance > self.highest * MAX_TIMES_HIGHEST.powi(2)
    }

    /// Says whether a variance lies far below the range.
    pub fn finds_too_low(&self, variance: f64) -> bool {
        variance < self.lowest / MAX_TIMES_BELOW_LOWEST.powi(2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    #[test]
    fn a_wrong_price_and_a_flat_tail_leave_the_range_as_it_was() {
        let mut variances = vec![1.0; 10 * SPAN_DAYS];
        variances[100..102].fill(1e5);
        variances.extend([0.0; 3 * SPAN_DAYS]);
        variances[250] = 1e-9;
        let range = UsualRange::of(&variances).unwrap();
        assert_eq!((range.lowest, range.highest), (1.0, 1.0));
    }

    #[test]
    fn a_series_that_is_short_or_never_moved_has_no_range() {
        assert!(UsualRange::of(&[1.0; SPAN_DAYS - 1]).is_none());
        assert!(UsualRange::of(&[0.0; 100]).is_none());
        assert!(UsualRange::of(&[f64::NAN; 100]).is_none());
    }

    #[test]
    fn the_true_variance_is_within_the_range_at_any_scale_however_seldom_the_price_moves() {
        for seed in 0..300 {
            let key = RandomKey(seed);
            let variance = 10f64.powf(20.0 * key.uniform(0) - 10.0);
            let share_moving = [1.0, 0.7, 0.3, 0.05][seed as usize % 4];
            let mut variances = Vec::new();
            for day in 0..500 {
                let moves = key.child(1).uniform(day) < share_moving;
                let square = key.child(2).normal(day).powi(2) * variance / share_moving;
                variances.push(if moves { square } else { 0.0 });
            }
            let range = UsualRange::of(&variances).unwrap();
            assert!(!range.finds_too_high(variance), "{seed}");
            assert!(!range.finds_too_low(variance), "{seed}");
            assert!(range.finds_too_high(1e3 * variance), "{seed}");
        }
    }
}
