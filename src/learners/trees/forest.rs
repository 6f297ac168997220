//! Breiman's random forest, with exact splits.

use std::ops::Range;

use rayon::prelude::*;

use super::sorted::{self, Draws, Entry, Search};
use super::{Grown, Link, Objective, Rows, Tree, Trees, mean, partition, share_of, whole};
use crate::support::random::RandomKey;

/// The settings mean what those of scikit-learn's `RandomForestRegressor` do.
#[derive(Clone, Copy, Debug)]
pub struct Forest {
    pub objective: Objective,
    pub trees: usize,
    /// 0 sets no limit.
    pub depth: usize,
    /// The fewest distinct rows in a leaf.
    pub min_leaf: usize,
    /// The share of the features tried at each split.
    pub feature_share: f64,
    /// The size of each tree's bootstrap sample, as a share of the rows.
    pub row_share: f64,
}

impl Forest {
    pub fn fit(&self, rows: Rows, key: RandomKey) -> Trees {
        let rows = whole(rows);
        if rows.features.is_empty() || self.trees == 0 {
            return Trees::new(Link::Identity, mean(rows.targets), rows.width, Vec::new());
        }
        let sorted: Vec<_> = (0..rows.width)
            .into_par_iter()
            .map(|feature| sorted::by_feature(rows, feature))
            .collect();
        let grown = (0..self.trees).into_par_iter().map_init(
            || Grower::new(self, rows, &sorted),
            |grower, tree| grower.grow(key.child(tree as u64)),
        );
        Trees::new(Link::Identity, 0.0, rows.width, grown.flatten().collect())
    }
}

struct Grower<'a> {
    settings: &'a Forest,
    rows: Rows<'a>,
    sorted: &'a [Vec<Entry>],
    draws: Vec<Draws>,
    /// The drawn rows, for each feature. A node has the same range in every list, sorted by that list's feature.
    lists: Vec<Vec<Entry>>,
    spare: Vec<Entry>,
    goes_left: Vec<bool>,
}

struct Pending {
    range: Range<usize>,
    depth: usize,
    /// A list that holds the node's rows even if it is too small or deep to have been given the others.
    list: usize,
}

struct Split {
    feature: usize,
    /// Where the right side starts in the lists.
    middle: usize,
    gain: f64,
}

impl<'a> Grower<'a> {
    fn new(settings: &'a Forest, rows: Rows<'a>, sorted: &'a [Vec<Entry>]) -> Self {
        let count = rows.targets.len();
        Self {
            settings,
            rows,
            sorted,
            draws: vec![Draws::default(); count],
            lists: sorted.to_vec(),
            spare: vec![Entry::default(); count],
            goes_left: vec![false; count],
        }
    }

    fn grow(&mut self, key: RandomKey) -> Option<Grown> {
        let mut pending = vec![Pending {
            range: 0..self.bootstrap(key.child(0)),
            depth: 0,
            list: 0,
        }];
        let mut features: Vec<usize> = (0..self.rows.width).collect();
        let mut gains = vec![0.0; self.rows.width];
        let mut preorder = (1..).map_while(|index| {
            let node = pending.pop()?;
            let entries = &self.lists[node.list][node.range.clone()];
            let total = entries.iter().fold(Draws::default(), |sum, entry| {
                sum.plus(self.draws[entry.row as usize])
            });
            let Some(split) = self.best_split(&node, total, &mut features, key.child(index)) else {
                return Some((None, total.mean() / self.settings.trees as f64));
            };
            gains[split.feature] += split.gain;
            let sides = [split.middle..node.range.end, node.range.start..split.middle];
            let sides = sides.map(|range| Pending {
                range,
                depth: node.depth + 1,
                list: split.feature,
            });
            if sides.iter().any(|side| self.may_split(side)) {
                self.divide(node.range, &split);
            }
            pending.extend(sides);
            Some((Some(split.feature), self.threshold(&split)))
        });
        Some((Tree::take(&mut preorder)?, gains))
    }

    /// Draws the tree's sample, and returns the number of distinct rows in it.
    fn bootstrap(&mut self, key: RandomKey) -> usize {
        let count = self.draws.len();
        self.draws.fill(Draws::default());
        for draw in 0..share_of(count, self.settings.row_share) {
            let row = (key.uniform(draw as u64) * count as f64) as usize;
            self.draws[row] = self.draws[row].plus(Draws {
                count: 1.0,
                sum: self.rows.targets[row],
            });
        }
        let mut distinct = 0;
        for (list, sorted) in self.lists.iter_mut().zip(self.sorted) {
            distinct = 0;
            for &entry in sorted {
                list[distinct] = entry;
                distinct += usize::from(self.draws[entry.row as usize].count > 0.0);
            }
        }
        distinct
    }

    fn may_split(&self, node: &Pending) -> bool {
        let Forest {
            depth, min_leaf, ..
        } = *self.settings;
        node.range.len() / 2 >= min_leaf.max(1) && (depth == 0 || node.depth < depth)
    }

    fn best_split(
        &self,
        node: &Pending,
        total: Draws,
        features: &mut [usize],
        key: RandomKey,
    ) -> Option<Split> {
        let Forest {
            objective,
            min_leaf,
            feature_share,
            ..
        } = *self.settings;
        let entries = |feature: usize| &self.lists[feature][node.range.clone()];
        let target = |entry: &Entry| self.rows.targets[entry.row as usize];
        if !self.may_split(node)
            || entries(0)
                .windows(2)
                .all(|pair| target(&pair[0]) == target(&pair[1]))
        {
            return None;
        }
        key.shuffle(features);
        let varies = |&feature: &usize| {
            entries(feature)[0].rank != entries(feature)[node.range.len() - 1].rank
        };
        // A constant feature counts as tried, but the draw goes on until one varies.
        let tried =
            share_of(features.len(), feature_share).max(features.iter().position(varies)? + 1);
        let search = Search {
            objective,
            min_leaf: min_leaf.max(1),
            draws: &self.draws,
            total,
        };
        let mut best: Option<Split> = None;
        for feature in features[..tried].iter().copied().filter(varies) {
            if let Some((left, gain)) = search.along(
                entries(feature),
                best.as_ref().map_or(0.0, |best| best.gain),
            ) {
                best = Some(Split {
                    feature,
                    middle: node.range.start + left,
                    gain,
                });
            }
        }
        best
    }

    fn divide(&mut self, range: Range<usize>, split: &Split) {
        for (entry, at) in self.lists[split.feature][range.clone()]
            .iter()
            .zip(range.start..)
        {
            self.goes_left[entry.row as usize] = at < split.middle;
        }
        let goes_left = &self.goes_left[..];
        for (_, list) in self
            .lists
            .iter_mut()
            .enumerate()
            .filter(|(feature, _)| *feature != split.feature)
        {
            partition(&mut list[range.clone()], &mut self.spare, |entry| {
                goes_left[entry.row as usize]
            });
        }
    }

    fn threshold(
        &self,
        &Split {
            feature, middle, ..
        }: &Split,
    ) -> f64 {
        let value = |at: usize| {
            self.rows.features[self.lists[feature][at].row as usize * self.rows.width + feature]
        };
        let (below, above) = (value(middle - 1), value(middle));
        below.midpoint(above).max(below.next_up())
    }
}
