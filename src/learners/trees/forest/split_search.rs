//! The forest's exact search for the best cut along one feature.
//!
//! The rows are in the order of the feature, so one pass with a running sum tries every cut. Each
//! side of a cut forecasts its mean target. The gain of a cut is the fall in the summed loss, which
//! for both objectives depends only on the count and the sum of the targets on its left.

use crate::learners::table::Rows;
use crate::learners::trees::objective::Objective;

/// Under QLIKE, each side of a cut must have this share of the node's summed targets. A side of
/// zeros would gain without limit, and would forecast a variance of zero.
const MIN_SIDE_SHARE: f64 = 1e-12;

/// One row in a list that is sorted by a feature.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub row: u32,
    /// Counts the distinct values of the feature below this row's. No cut may part equal ranks.
    pub rank: u32,
}

/// Lists the rows in the order of one feature. Rows with equal values keep their order.
pub fn sort_by_feature(rows: Rows, feature: usize) -> Vec<Entry> {
    let mut values: Vec<(f64, u32)> = rows.column(feature).zip(0..).collect();
    values.sort_by(|(a, _), (b, _)| a.total_cmp(b));
    let mut entries = Vec::with_capacity(values.len());
    for (tied, rank) in values.chunk_by(|(a, _), (b, _)| a == b).zip(0..) {
        for &(_, row) in tied {
            entries.push(Entry { row, rank });
        }
    }
    entries
}

/// Some draws of a bootstrap sample. A row that is drawn twice counts twice.
#[derive(Clone, Copy, Default)]
pub struct Draws {
    pub count: f64,
    /// The sum of the targets that were drawn.
    pub sum: f64,
}

impl Draws {
    /// Returns a single draw of a row that has this target.
    pub fn once(target: f64) -> Self {
        Self {
            count: 1.0,
            sum: target,
        }
    }

    pub fn plus(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
        }
    }

    /// Returns the mean target, which is the best forecast under both objectives.
    pub fn mean(self) -> f64 {
        self.sum / self.count
    }
}

/// A place at which to divide a sorted list.
#[derive(Debug)]
pub struct Cut {
    /// The number of entries before the cut.
    pub left_rows: usize,
    /// How much the cut lowers the summed loss.
    pub gain: f64,
}

/// The search at one node.
pub struct SplitSearch<'a> {
    pub objective: Objective,
    /// Each side needs this many entries. It is at least 1, and at most half of the node's rows.
    pub min_leaf: usize,
    /// The draws of each row of the table.
    pub draws: &'a [Draws],
    /// The draws of all the node's rows together.
    pub total: Draws,
}

impl SplitSearch<'_> {
    /// Returns the best cut of the node's `entries`, if it gains more than `to_beat`.
    pub fn best_cut(&self, entries: &[Entry], to_beat: f64) -> Option<Cut> {
        let total = self.total;
        let mean = total.mean();
        match self.objective {
            Objective::Mse => self.scan(entries, to_beat, |left, to_beat| {
                squared_error_gain(left, total.count, mean, to_beat)
            }),
            Objective::Qlike => {
                let inverse_mean = mean.recip();
                self.scan(entries, to_beat, |left, to_beat| {
                    qlike_gain(left, total.count, inverse_mean, to_beat)
                })
            }
        }
    }

    /// Tries each cut in turn. `gain_of` is given the draws on its left and the best gain so far,
    /// and may return `None` as soon as it knows that the cut is no better.
    fn scan(
        &self,
        entries: &[Entry],
        mut to_beat: f64,
        gain_of: impl Fn(Draws, f64) -> Option<f64>,
    ) -> Option<Cut> {
        let mut left = Draws::default();
        for entry in &entries[..self.min_leaf - 1] {
            left = left.plus(self.draws[entry.row as usize]);
        }

        let mut best = None;
        let around_cuts = &entries[self.min_leaf - 1..=entries.len() - self.min_leaf];
        for (pair, left_rows) in around_cuts.windows(2).zip(self.min_leaf..) {
            let before = &pair[0];
            let after = &pair[1];
            left = left.plus(self.draws[before.row as usize]);
            // Few cuts beat the best so far, so testing that first keeps the branch predictable.
            if let Some(gain) = gain_of(left, to_beat)
                && gain > to_beat
                && before.rank != after.rank
            {
                best = Some(Cut { left_rows, gain });
                to_beat = gain;
            }
        }
        best
    }
}

/// Returns the fall in squared error, `(left sum - n_left mean)^2 n / (n_left n_right)`. It divides
/// only if the result will be above `to_beat`.
#[inline(always)]
fn squared_error_gain(left: Draws, count: f64, mean: f64, to_beat: f64) -> Option<f64> {
    let numerator = (left.sum - left.count * mean).powi(2) * count;
    let denominator = left.count * (count - left.count);
    if numerator > to_beat * denominator {
        Some(numerator / denominator)
    } else {
        None
    }
}

/// Returns the fall in QLIKE, unless a bound shows that it cannot be above `to_beat`.
///
/// A side of `n` draws, whose mean is `r` times the node's, gains `n (r - 1 - ln r)`. The terms
/// `n (r - 1)` of the two sides cancel. A side's gain is at most `n (r - 1)^2 / (2 min(r, 1))`, and
/// that bound spares nearly all of the logarithms.
#[inline(always)]
fn qlike_gain(left: Draws, count: f64, inverse_mean: f64, to_beat: f64) -> Option<f64> {
    // The sums are in units of the node's mean, so each is its side's `n r`.
    let left_count = left.count;
    let left_sum = left.sum * inverse_mean;
    let right_count = count - left_count;
    let right_sum = count - left_sum;

    let left_min = left_count.min(left_sum);
    let right_min = right_count.min(right_sum);
    let excess = left_sum - left_count;
    let may_win = excess.powi(2) * (left_min + right_min) > 2.0 * to_beat * left_min * right_min;
    if may_win && left_min.min(right_min) > MIN_SIDE_SHARE * count {
        let left_log_ratio = (left_sum / left_count).ln();
        let right_log_ratio = (right_sum / right_count).ln();
        Some(-left_count * left_log_ratio - right_count * right_log_ratio)
    } else {
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::learners::table::row_major;
    use crate::learners::trees::ensemble::mean_target;
    use crate::learners::trees::tests::sample::{COARSE, Sample, WIDTH, loss};
    use crate::support::choice::Choice;

    /// Returns the summed loss of forecasting some targets by their mean.
    fn summed_loss(objective: Objective, targets: &[f64]) -> f64 {
        let mean = mean_target(targets);
        targets
            .iter()
            .map(|&target| loss(objective, target, mean))
            .sum()
    }

    /// Works out the loss of every cut from its definition. `targets` are in the entries' order.
    fn brute_force(
        objective: Objective,
        entries: &[Entry],
        targets: &[f64],
        min_leaf: usize,
    ) -> Cut {
        let mut cuts = Vec::new();
        for left_rows in min_leaf..=entries.len() - min_leaf {
            let (left, right) = targets.split_at(left_rows);
            let parts_a_tie = entries[left_rows - 1].rank == entries[left_rows].rank;
            let forecasts_zero = mean_target(left).min(mean_target(right)) == 0.0;
            if parts_a_tie || (objective == Objective::Qlike && forecasts_zero) {
                continue;
            }
            let after = summed_loss(objective, left) + summed_loss(objective, right);
            let gain = summed_loss(objective, targets) - after;
            cuts.push(Cut { left_rows, gain });
        }
        cuts.into_iter()
            .max_by(|a, b| a.gain.total_cmp(&b.gain))
            .unwrap()
    }

    #[test]
    fn the_search_finds_the_cut_that_brute_force_does() {
        for (seed, &objective) in (0..40).zip(Objective::ALL.iter().cycle()) {
            let sample = Sample::new(seed as u64, 80, COARSE);
            let features = row_major(sample.features.view());
            let entries = sort_by_feature(Rows::new(sample.table(), &features), seed % WIDTH);
            let mut sorted_targets = Vec::new();
            for entry in &entries {
                sorted_targets.push(sample.targets[entry.row as usize]);
            }
            let min_leaf = 1 + seed % 5;
            let expected = brute_force(objective, &entries, &sorted_targets, min_leaf);

            let draws: Vec<Draws> = sample.targets.iter().copied().map(Draws::once).collect();
            let search = SplitSearch {
                objective,
                min_leaf,
                draws: &draws,
                total: draws.iter().copied().fold(Draws::default(), Draws::plus),
            };
            let found = search.best_cut(&entries, 0.0).unwrap();
            assert_eq!(found.left_rows, expected.left_rows, "seed {seed}");
            assert!(
                (found.gain - expected.gain).abs() < 1e-9,
                "{found:?}, {expected:?}"
            );
        }
    }
}
