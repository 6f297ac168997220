//! Second-order gradient boosting on binned features (Chen and Guestrin, 2016).

use std::ops::Range;

use super::bins::Binned;
use super::histogram::{Histogram, Slope, round_for_exact_sums};
use super::{Grown, Link, Objective, Rows, Tree, Trees, mean, partition, share_of, whole};
use crate::support::random::RandomKey;

/// The settings mean what those of XGBoost's `hist` method do.
#[derive(Clone, Copy, Debug)]
pub struct Boosting {
    pub objective: Objective,
    pub trees: usize,
    /// 0 sets no limit.
    pub depth: usize,
    pub learning_rate: f64,
    pub l1: f64,
    pub l2: f64,
    /// What a split must gain, in squared error or gamma deviance summed over its rows.
    pub min_gain: f64,
    /// The least sum of second derivatives in a leaf. A row has 1, or under QLIKE its target over its forecast.
    pub min_weight: f64,
    /// A row's chance of being in a tree's sample.
    pub row_share: f64,
    /// The share of the features that each tree may use.
    pub feature_share: f64,
    /// The most for one feature, from 2 to 256.
    pub bins: usize,
    /// Rounds without a better validation loss before boosting stops; 0 keeps every round.
    pub patience: usize,
}

impl Boosting {
    /// Keeps the trees up to the round with the least validation loss, or all if there is no row of the same width
    /// to validate on.
    pub fn fit(&self, rows: Rows, validation: Rows, key: RandomKey) -> Trees {
        let rows = whole(rows);
        let base = self.link().score(mean(rows.targets));
        if rows.features.is_empty() {
            return Trees::new(self.link(), base, rows.width, Vec::new());
        }
        let validates = self.patience > 0 && validation.width == rows.width;
        let validation = whole(if validates {
            validation
        } else {
            Rows {
                targets: &[],
                ..rows
            }
        });
        let binned: Vec<_> = (0..rows.width)
            .map(|feature| Binned::new(rows, validation, feature, self.bins))
            .collect();
        let count = rows.targets.len();
        let mut grower = Grower::new(
            self,
            rows.targets,
            &binned,
            vec![base; count + validation.targets.len()],
        );

        let mut grown = Vec::new();
        let (mut best_round, mut best_loss) =
            (0, self.loss(validation.targets, &grower.scores[count..]));
        for round in 0..self.trees {
            grown.extend(grower.grow(key.child(round as u64)));
            let loss = self.loss(validation.targets, &grower.scores[count..]);
            if validation.targets.is_empty() || loss < best_loss {
                (best_round, best_loss) = (grown.len(), loss);
            } else if grown.len() - best_round >= self.patience {
                break;
            }
        }
        grown.truncate(best_round);
        Trees::new(self.link(), base, rows.width, grown)
    }

    fn link(&self) -> Link {
        match self.objective {
            Objective::Qlike => Link::Log,
            Objective::Mse => Link::Identity,
        }
    }

    /// Up to terms that the scores do not change.
    fn loss(&self, targets: &[f64], scores: &[f64]) -> f64 {
        let loss = |(target, &score): (&f64, &f64)| match self.objective {
            Objective::Qlike => target * Link::Log.forecast(-score) + score,
            Objective::Mse => (score - target).powi(2),
        };
        targets.iter().zip(scores).map(loss).sum()
    }

    fn slope(&self, target: f64, score: f64) -> Slope {
        match self.objective {
            Objective::Qlike => {
                let ratio = target * Link::Log.forecast(-score);
                Slope {
                    gradient: 1.0 - ratio,
                    weight: ratio,
                }
            }
            Objective::Mse => Slope {
                gradient: score - target,
                weight: 1.0,
            },
        }
    }

    /// A leaf's score.
    fn step(&self, total: Slope) -> f64 {
        let weight = total.weight + self.l2;
        if total.weight < self.min_weight || weight <= 0.0 {
            return 0.0;
        }
        let newton = -self.learning_rate * total.pull(self.l1).copysign(total.gradient) / weight;
        match self.objective {
            // Where forecasts are far too high, as after one huge target, Newton's step overshoots without limit
            // and the way back takes many rounds. So a step down ends at the leaf's own optimum.
            Objective::Qlike if total.gradient > 0.0 => {
                newton.max(-(total.gradient / weight).ln_1p())
            }
            _ => newton,
        }
    }
}

struct Grower<'a> {
    settings: &'a Boosting,
    targets: &'a [f64],
    binned: &'a [Binned],
    /// Those of the training rows, then of the validation rows.
    scores: Vec<f64>,
    slopes: Vec<Slope>,
    /// The rows of the tree's sample, then the others. Each part is in the order of the nodes.
    order: Vec<u32>,
    spare: Vec<u32>,
    unused: Vec<Histogram>,
}

struct Pending {
    /// The node's ranges of `order`, within the sample and outside it.
    ranges: [Range<usize>; 2],
    depth: usize,
    total: Slope,
    /// `None` at the greatest depth.
    histogram: Option<Histogram>,
}

impl<'a> Grower<'a> {
    fn new(
        settings: &'a Boosting,
        targets: &'a [f64],
        binned: &'a [Binned],
        scores: Vec<f64>,
    ) -> Self {
        let (order, spare) = (vec![0; scores.len()], vec![0; scores.len()]);
        Self {
            settings,
            targets,
            binned,
            scores,
            slopes: Vec::new(),
            order,
            spare,
            unused: Vec::new(),
        }
    }

    /// Grows the next tree and adds it to the scores.
    fn grow(&mut self, key: RandomKey) -> Option<Grown> {
        let settings = self.settings;
        let mut features: Vec<usize> = (0..self.binned.len()).collect();
        key.child(0).shuffle(&mut features);
        features.truncate(share_of(features.len(), settings.feature_share));
        features.sort_unstable();
        let columns: Vec<&Binned> = features
            .iter()
            .map(|&feature| &self.binned[feature])
            .collect();

        let mut pending = vec![self.root(&columns, key.child(1))];
        let mut gains = vec![0.0; self.binned.len()];
        let mut preorder = std::iter::from_fn(|| {
            let Pending {
                ranges,
                depth,
                total,
                histogram,
            } = pending.pop()?;
            let Some(split) = histogram
                .as_ref()
                .and_then(|sums| sums.best_split(&columns, total, settings))
            else {
                self.unused.extend(histogram);
                return Some((None, self.leaf(ranges, total)));
            };
            let binned = columns[split.column];
            let [left, right] = self.divide(ranges, &binned.bins, split.bin);
            let depth = depth + 1;
            let [left_sums, right_sums] = if depth == settings.depth {
                self.unused.extend(histogram);
                [None, None]
            } else {
                self.divide_histogram(histogram?, &columns, [&left[0], &right[0]])
                    .map(Some)
            };
            pending.push(Pending {
                ranges: right,
                depth,
                total: total.minus(split.left),
                histogram: right_sums,
            });
            pending.push(Pending {
                ranges: left,
                depth,
                total: split.left,
                histogram: left_sums,
            });
            gains[features[split.column]] += split.gain;
            Some((
                Some(features[split.column]),
                binned.cuts[usize::from(split.bin)],
            ))
        });
        Some((Tree::take(&mut preorder)?, gains))
    }

    fn root(&mut self, columns: &[&Binned], key: RandomKey) -> Pending {
        let settings = self.settings;
        self.slopes.clear();
        self.slopes.extend(
            self.targets
                .iter()
                .zip(&self.scores)
                .map(|(&y, &score)| settings.slope(y, score)),
        );
        round_for_exact_sums(&mut self.slopes);
        self.order
            .iter_mut()
            .enumerate()
            .for_each(|(at, row)| *row = at as u32);
        let mut drawn = self.targets.len();
        if settings.row_share < 1.0 {
            let is_drawn = |row: u32| key.uniform(row.into()) < settings.row_share;
            drawn = partition(&mut self.order[..drawn], &mut self.spare, is_drawn);
        }
        let total = self.order[..drawn]
            .iter()
            .fold(Slope::default(), |sum, &row| {
                sum.plus(self.slopes[row as usize])
            });
        let histogram = Some(self.histogram(columns, 0..drawn));
        Pending {
            ranges: [0..drawn, drawn..self.order.len()],
            depth: 0,
            total,
            histogram,
        }
    }

    fn leaf(&mut self, ranges: [Range<usize>; 2], total: Slope) -> f64 {
        let step = self.settings.step(total);
        for range in ranges {
            self.order[range]
                .iter()
                .for_each(|&row| self.scores[row as usize] += step);
        }
        step
    }

    fn divide(
        &mut self,
        ranges: [Range<usize>; 2],
        bins: &[u8],
        last: u8,
    ) -> [[Range<usize>; 2]; 2] {
        let [drawn, other] = ranges.map(|Range { start, end }| {
            let left = partition(&mut self.order[start..end], &mut self.spare, |row| {
                bins[row as usize] <= last
            });
            (start..start + left, start + left..end)
        });
        [[drawn.0, other.0], [drawn.1, other.1]]
    }

    fn histogram(&mut self, columns: &[&Binned], range: Range<usize>) -> Histogram {
        let mut histogram = self.unused.pop().unwrap_or_default();
        histogram.fill(columns, &self.order[range], &self.slopes);
        histogram
    }

    /// Sums only the smaller side: the other is what remains.
    fn divide_histogram(
        &mut self,
        mut rest: Histogram,
        columns: &[&Binned],
        [left, right]: [&Range<usize>; 2],
    ) -> [Histogram; 2] {
        let left_is_smaller = left.len() < right.len();
        let smaller = self.histogram(columns, if left_is_smaller { left } else { right }.clone());
        rest.subtract(&smaller);
        if left_is_smaller {
            [smaller, rest]
        } else {
            [rest, smaller]
        }
    }
}
