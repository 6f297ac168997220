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

/// A typical variance remembers this many moves, which is about a year of them.
const MOVES: usize = 250;

/// Returns, for each day, the typical variance of the last 250 days up to it on which the series
/// moved. So it bears a price that stands still, and hardly depends on where a file starts.
///
/// It is the square of the mean volatility, because one devaluation would rule a mean variance.
pub fn typical_variances(variances: &[f64]) -> Vec<f64> {
    let mut typical = Vec::with_capacity(variances.len());
    let mut recent = RecentMean::default();
    let mut latest = UNMOVED;
    for &variance in variances {
        if is_move(variance) {
            latest = recent.add(variance.sqrt()).powi(2).max(UNMOVED);
        }
        typical.push(latest);
    }
    typical
}

/// Returns the floor of a whole sample of variances, in their own unit.
pub fn floor_of(variances: &[f64]) -> f64 {
    let mut sum = 0.0;
    let mut moves: f64 = 0.0;
    for &variance in variances {
        if is_move(variance) {
            sum += variance.sqrt();
            moves += 1.0;
        }
    }
    FLOOR_SHARE * (sum / moves.max(1.0)).powi(2).max(UNMOVED)
}

fn is_move(variance: f64) -> bool {
    variance > 0.0 && variance.is_finite()
}

/// The mean of the last [`MOVES`] values. It works in blocks of that many and never subtracts, so a
/// huge value leaves no rounding behind.
#[derive(Default)]
struct RecentMean {
    /// The values of the block that is being filled, and their sum.
    block: Vec<f64>,
    block_sum: f64,
    /// For each place in the block before, the sum of the values after it.
    earlier_sums: Vec<f64>,
}

impl RecentMean {
    /// Adds a value, and returns the new mean.
    fn add(&mut self, value: f64) -> f64 {
        if self.block.len() == MOVES {
            let mut sum_after = 0.0;
            self.earlier_sums.resize(MOVES, 0.0);
            for (sum, earlier) in self.earlier_sums.iter_mut().zip(&self.block).rev() {
                *sum = sum_after;
                sum_after += earlier;
            }
            self.block.clear();
            self.block_sum = 0.0;
        }
        self.block.push(value);
        self.block_sum += value;
        match self.earlier_sums.get(self.block.len() - 1) {
            Some(earlier) => (earlier + self.block_sum) / MOVES as f64,
            None => self.block_sum / self.block.len() as f64,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::mean;
    use crate::support::random::RandomKey;

    #[test]
    fn the_typical_variance_looks_only_backwards_and_passes_over_gaps_and_zeros() {
        let typical = typical_variances(&[f64::NAN, 0.0, 16.0, f64::NAN, 0.0, 4.0]);
        assert_eq!(typical, [UNMOVED, UNMOVED, 16.0, 16.0, 16.0, 9.0]);
    }

    #[test]
    fn the_typical_variance_is_that_of_the_last_moves_alone() {
        let mut sizes: Vec<f64> = (0..900).map(|day| RandomKey(3).uniform(day)).collect();
        sizes[100] = 1e20;
        let variances: Vec<f64> = sizes.iter().map(|size| size * size).collect();
        for (day, typical) in typical_variances(&variances).into_iter().enumerate() {
            let expected = mean(&sizes[(day + 1).saturating_sub(MOVES)..=day]).powi(2);
            assert!((typical / expected - 1.0).abs() < 1e-12, "{day}");
        }
    }

    #[test]
    fn one_devaluation_leaves_the_floor_far_below_the_variance_of_a_peg() {
        let mut variances = vec![4e-6; 2000];
        variances[1000] = 900.0;
        assert!(floor_of(&variances) < 4e-8);
        assert!(floor_of(&[]) > 0.0);
    }
}
