//! Growing one tree of a forest.
//!
//! The rows of the tree's sample are kept in one list for each feature, sorted by that feature. A
//! node has the same range in every list. Splitting it partitions each list within that range, and
//! since a partition keeps the order of both sides, nothing is ever sorted again.

use std::ops::Range;

use super::settings::Forest;
use super::split_search::{Draws, Entry, SplitSearch};
use crate::learners::table::Rows;
use crate::learners::trees::ensemble::GrownTree;
use crate::learners::trees::subsets::{partition, share_of};
use crate::learners::trees::tree::{Node, Tree};
use crate::support::random::RandomKey;

/// The data of a fit, and the buffers in which one tree at a time is grown.
pub struct Grower<'a> {
    settings: &'a Forest,
    rows: Rows<'a>,
    /// For each feature, all the rows in its order.
    sorted: &'a [Vec<Entry>],
    /// For each row, how often the bootstrap has drawn it.
    draws: Vec<Draws>,
    /// For each feature, the rows that were drawn, in the order of the nodes and then its own.
    lists: Vec<Vec<Entry>>,
    scratch: Vec<Entry>,
    /// For each row, the side that it takes at the split being made.
    goes_left: Vec<bool>,
}

/// A node that is yet to become a split or a leaf.
struct PendingNode {
    /// Where its rows lie in the lists.
    range: Range<usize>,
    depth: usize,
    /// The feature that its parent was split on. That list always holds the node's rows. The others
    /// do only if the node or its sibling may be split.
    parent_feature: usize,
}

/// The best way to divide a node.
struct Split {
    feature: usize,
    /// Where the right side starts in the lists.
    middle: usize,
    /// How much it lowers the loss.
    gain: f64,
}

impl<'a> Grower<'a> {
    pub fn new(settings: &'a Forest, rows: Rows<'a>, sorted: &'a [Vec<Entry>]) -> Self {
        Self {
            settings,
            rows,
            sorted,
            draws: vec![Draws::default(); rows.count()],
            lists: sorted.to_vec(),
            scratch: vec![Entry::default(); rows.count()],
            goes_left: vec![false; rows.count()],
        }
    }

    /// Grows the tree of this key. Returns `None` only if it has too many nodes to index.
    pub fn grow(&mut self, key: RandomKey) -> Option<GrownTree> {
        let distinct_rows = self.bootstrap(key.child(0));
        let mut pending = vec![PendingNode {
            range: 0..distinct_rows,
            depth: 0,
            parent_feature: 0,
        }];
        let mut features: Vec<usize> = (0..self.rows.width).collect();
        let mut gains = vec![0.0; self.rows.width];
        let mut preorder = Vec::new();

        while let Some(node) = pending.pop() {
            let total = self.total_draws(&node);
            // The bootstrap has used the key's first child, and each node uses the next.
            let node_key = key.child(1 + preorder.len() as u64);
            let Some(split) = self.best_split(&node, total, &mut features, node_key) else {
                let score = total.mean() / self.settings.trees as f64;
                preorder.push(Node::Leaf { score });
                continue;
            };
            gains[split.feature] += split.gain;
            preorder.push(Node::Split {
                feature: split.feature,
                threshold: self.threshold(&split),
            });

            let left = node.child(node.range.start..split.middle, &split);
            let right = node.child(split.middle..node.range.end, &split);
            if self.may_split(&left) || self.may_split(&right) {
                self.partition_lists(node.range, &split);
            }
            // The left side goes on top, because it comes first in preorder.
            pending.push(right);
            pending.push(left);
        }
        let tree = Tree::from_preorder(&mut preorder.into_iter())?;
        Some(GrownTree { tree, gains })
    }

    /// Draws the tree's sample with replacement, puts its rows at the front of every list, and
    /// returns the number of distinct rows in it.
    fn bootstrap(&mut self, key: RandomKey) -> usize {
        let row_count = self.draws.len();
        self.draws.fill(Draws::default());
        for draw in 0..share_of(row_count, self.settings.row_share) {
            let row = (key.uniform(draw as u64) * row_count as f64) as usize;
            self.draws[row] = self.draws[row].plus(Draws::once(self.rows.targets[row]));
        }

        let mut distinct_rows = 0;
        for (list, sorted) in self.lists.iter_mut().zip(self.sorted) {
            distinct_rows = 0;
            for &entry in sorted {
                // A row that was not drawn is overwritten by the next, which spares a branch.
                list[distinct_rows] = entry;
                distinct_rows += usize::from(self.draws[entry.row as usize].count > 0.0);
            }
        }
        distinct_rows
    }

    /// Returns a node's rows in the order of one feature.
    fn entries(&self, node: &PendingNode, feature: usize) -> &[Entry] {
        &self.lists[feature][node.range.clone()]
    }

    /// Adds up the draws of a node's rows. Inlined into [`Self::grow`], the running sum would be
    /// kept in memory, which makes a whole fit several percent slower.
    #[inline(never)]
    fn total_draws(&self, node: &PendingNode) -> Draws {
        let mut total = Draws::default();
        for entry in self.entries(node, node.parent_feature) {
            total = total.plus(self.draws[entry.row as usize]);
        }
        total
    }

    /// Says whether a node has rows enough for two leaves, and is above the greatest depth.
    fn may_split(&self, node: &PendingNode) -> bool {
        let max_depth = self.settings.depth;
        let has_enough_rows = node.range.len() / 2 >= self.settings.min_leaf.max(1);
        has_enough_rows && (max_depth == 0 || node.depth < max_depth)
    }

    /// Says whether all of a node's rows have the same target.
    fn is_pure(&self, node: &PendingNode) -> bool {
        let target = |entry: Entry| self.rows.targets[entry.row as usize];
        let mut neighbours = self.entries(node, 0).windows(2);
        neighbours.all(|pair| target(pair[0]) == target(pair[1]))
    }

    /// Says whether a feature has more than one value among a node's rows.
    fn varies(&self, node: &PendingNode, feature: usize) -> bool {
        let entries = self.entries(node, feature);
        entries[0].rank != entries[entries.len() - 1].rank
    }

    /// Shuffles `features`, and searches the first of them. Returns `None` if the node is a leaf.
    fn best_split(
        &self,
        node: &PendingNode,
        total: Draws,
        features: &mut [usize],
        key: RandomKey,
    ) -> Option<Split> {
        if !self.may_split(node) || self.is_pure(node) {
            return None;
        }
        key.shuffle(features);
        // As in scikit-learn, a constant feature counts as tried, but the draw goes on until one
        // varies.
        let first_varying = features
            .iter()
            .position(|&feature| self.varies(node, feature))?;
        let tried = share_of(features.len(), self.settings.feature_share).max(first_varying + 1);

        let search = SplitSearch {
            objective: self.settings.objective,
            min_leaf: self.settings.min_leaf.max(1),
            draws: &self.draws,
            total,
        };
        let mut best = None;
        let mut best_gain = 0.0;
        for &feature in &features[..tried] {
            if !self.varies(node, feature) {
                continue;
            }
            if let Some(cut) = search.best_cut(self.entries(node, feature), best_gain) {
                best_gain = cut.gain;
                best = Some(Split {
                    feature,
                    middle: node.range.start + cut.left_rows,
                    gain: cut.gain,
                });
            }
        }
        best
    }

    /// Divides the range of every other list as the split divides that of its own feature.
    fn partition_lists(&mut self, range: Range<usize>, split: &Split) {
        let entries = &self.lists[split.feature][range.clone()];
        for (entry, position) in entries.iter().zip(range.start..) {
            self.goes_left[entry.row as usize] = position < split.middle;
        }
        let goes_left = &self.goes_left[..];
        let is_left = |entry: Entry| goes_left[entry.row as usize];
        for (feature, list) in self.lists.iter_mut().enumerate() {
            if feature != split.feature {
                partition(&mut list[range.clone()], &mut self.scratch, is_left);
            }
        }
    }

    /// Returns the value halfway between the two sides of a split.
    fn threshold(&self, split: &Split) -> f64 {
        let list = &self.lists[split.feature];
        let value = |entry: Entry| self.rows.row(entry.row as usize)[split.feature];
        let below = value(list[split.middle - 1]);
        let above = value(list[split.middle]);
        // Between neighbouring floats the midpoint can round down, and would send `below` right.
        below.midpoint(above).max(below.next_up())
    }
}

impl PendingNode {
    /// Returns the side of `split` that has this range.
    fn child(&self, range: Range<usize>, split: &Split) -> Self {
        Self {
            range,
            depth: self.depth + 1,
            parent_feature: split.feature,
        }
    }
}
