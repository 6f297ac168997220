//! The forest's exact search for a split, along rows that were sorted once for the whole fit.

use super::{Objective, Rows, column};

#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub row: u32,
    /// Equal for equal values of the feature.
    pub rank: u32,
}

/// The rows in the order of one feature.
pub fn by_feature(rows: Rows, feature: usize) -> Vec<Entry> {
    let mut values: Vec<(f64, u32)> = column(rows, feature).zip(0..).collect();
    values.sort_by(|a, b| a.0.total_cmp(&b.0));
    let ties = values.chunk_by(|a, b| a.0 == b.0).zip(0..);
    ties.flat_map(|(tied, rank)| tied.iter().map(move |&(_, row)| Entry { row, rank }))
        .collect()
}

/// The targets of some draws from the rows.
#[derive(Clone, Copy, Default)]
pub struct Draws {
    pub count: f64,
    pub sum: f64,
}

impl Draws {
    pub fn plus(self, other: Self) -> Self {
        Self {
            count: self.count + other.count,
            sum: self.sum + other.sum,
        }
    }

    pub fn mean(self) -> f64 {
        self.sum / self.count
    }
}

/// The search at one node.
pub struct Search<'a> {
    pub objective: Objective,
    /// At least 1, and at most half of the node's rows.
    pub min_leaf: usize,
    /// Those of each row.
    pub draws: &'a [Draws],
    pub total: Draws,
}

impl Search<'_> {
    /// The number of entries left of the best split, and its fall in the loss, if that is more than `to_beat`.
    pub fn along(&self, entries: &[Entry], to_beat: f64) -> Option<(usize, f64)> {
        let (total, mean) = (self.total, self.total.mean());
        match self.objective {
            Objective::Mse => self.scan(entries, to_beat, |left, to_beat| {
                let above = (left.sum - left.count * mean).powi(2) * total.count;
                let below = left.count * (total.count - left.count);
                (above > to_beat * below).then(|| above / below)
            }),
            Objective::Qlike => {
                let scale = mean.recip();
                self.scan(entries, to_beat, |left, to_beat| {
                    // A side gains n (r - 1 - ln r), with r its mean over the node's. That is at most
                    // n (r - 1)² / (2 min(r, 1)), which spares nearly all of the logarithms.
                    let (left, left_sum) = (left.count, left.sum * scale);
                    let (right, right_sum) = (total.count - left, total.count - left_sum);
                    let (a, b) = (left.min(left_sum), right.min(right_sum));
                    let may_win = (left_sum - left).powi(2) * (a + b) > 2.0 * to_beat * a * b;
                    // A side of zeros would gain without limit, and forecast 0.
                    (may_win && a.min(b) > 1e-12 * total.count)
                        .then(|| -left * (left_sum / left).ln() - right * (right_sum / right).ln())
                })
            }
        }
    }

    fn scan(
        &self,
        entries: &[Entry],
        mut to_beat: f64,
        gain: impl Fn(Draws, f64) -> Option<f64>,
    ) -> Option<(usize, f64)> {
        let add = |draws: Draws, entry: &Entry| draws.plus(self.draws[entry.row as usize]);
        let mut left = entries[..self.min_leaf - 1]
            .iter()
            .fold(Draws::default(), add);
        let mut best = None;
        for (pair, count) in entries[self.min_leaf - 1..=entries.len() - self.min_leaf]
            .windows(2)
            .zip(self.min_leaf..)
        {
            left = add(left, &pair[0]);
            if let Some(gain) = gain(left, to_beat)
                && gain > to_beat
                && pair[0].rank != pair[1].rank
            {
                (best, to_beat) = (Some((count, gain)), gain);
            }
        }
        best
    }
}
