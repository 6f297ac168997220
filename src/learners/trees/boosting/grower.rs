//! Growing one boosted tree after another, and keeping every row's score up to date.
//!
//! A tree is fitted to a sample of the training rows, but the score of every row must get its leaf,
//! the validation rows' too. So all rows are sorted into the nodes as the tree grows:
//!
//! ```text
//! order: [ the rows of the sample, node by node | all other rows, node by node ]
//! ```

use std::ops::Range;

use super::bins::BinnedFeature;
use super::derivatives::{Derivatives, round_for_exact_sums};
use super::histogram::{Histogram, Split};
use super::settings::Boosting;
use crate::learners::trees::ensemble::GrownTree;
use crate::learners::trees::subsets::{partition, share_of};
use crate::learners::trees::tree::{Node, Tree};
use crate::support::random::RandomKey;

/// The data of a fit, the scores so far, and the buffers in which a tree is grown.
pub struct Grower<'a> {
    settings: &'a Boosting,
    /// The targets of the training rows.
    targets: &'a [f64],
    binned: &'a [BinnedFeature],
    /// The scores of the training rows, and then of the validation rows.
    scores: Vec<f64>,
    /// The derivatives of each training row, at its score before the tree that is being grown.
    derivatives: Vec<Derivatives>,
    /// The indices of all rows, laid out as the top of this file shows.
    order: Vec<u32>,
    scratch: Vec<u32>,
    /// Histograms that no node needs any more. They are kept to save allocating others.
    spare_histograms: Vec<Histogram>,
}

/// Where one node's rows lie in the order.
struct NodeRows {
    /// The rows that are in the tree's sample.
    sampled: Range<usize>,
    /// The other training rows, and the validation rows.
    unsampled: Range<usize>,
}

/// A node that is yet to become a split or a leaf.
struct PendingNode {
    rows: NodeRows,
    depth: usize,
    /// The summed derivatives of its sampled rows.
    total: Derivatives,
    /// A node at the greatest depth has no histogram, since it will not be split.
    histogram: Option<Histogram>,
}

impl PendingNode {
    fn new(rows: NodeRows, depth: usize, total: Derivatives) -> Self {
        Self {
            rows,
            depth,
            total,
            histogram: None,
        }
    }
}

/// Something of each side of a split.
struct Sides<T> {
    left: T,
    right: T,
}

impl<'a> Grower<'a> {
    /// Starts from `scores`, which are those of the training rows and then of the validation rows.
    pub fn new(
        settings: &'a Boosting,
        targets: &'a [f64],
        binned: &'a [BinnedFeature],
        scores: Vec<f64>,
    ) -> Self {
        Self {
            settings,
            targets,
            binned,
            derivatives: Vec::new(),
            order: vec![0; scores.len()],
            scratch: vec![0; scores.len()],
            spare_histograms: Vec::new(),
            scores,
        }
    }

    /// Returns the validation rows' scores under the trees that have been grown so far.
    pub fn validation_scores(&self) -> &[f64] {
        &self.scores[self.targets.len()..]
    }

    /// Grows the next tree, and adds its leaves to the scores. Returns `None` only if it has too
    /// many nodes to index.
    pub fn grow(&mut self, key: RandomKey) -> Option<GrownTree> {
        let features = self.draw_features(key.child(0));
        let binned = self.binned;
        let columns: Vec<_> = features.iter().map(|&feature| &binned[feature]).collect();
        self.update_derivatives();

        let mut pending = vec![self.root(&columns, key.child(1))];
        let mut gains = vec![0.0; binned.len()];
        let mut preorder = Vec::new();
        while let Some(node) = pending.pop() {
            let Some(split) = self.best_split(&node, &columns) else {
                preorder.push(self.make_leaf(node));
                continue;
            };
            let feature = features[split.column];
            let threshold = binned[feature].cuts[usize::from(split.last_left_bin)];
            gains[feature] += split.gain;
            preorder.push(Node::Split { feature, threshold });

            let children = self.divide(node, &split, &columns);
            // The left side goes on top, because it comes first in preorder.
            pending.push(children.right);
            pending.push(children.left);
        }
        let tree = Tree::from_preorder(&mut preorder.into_iter())?;
        Some(GrownTree { tree, gains })
    }

    /// Draws the features that a tree may use, and returns them in increasing order.
    fn draw_features(&self, key: RandomKey) -> Vec<usize> {
        let mut features: Vec<usize> = (0..self.binned.len()).collect();
        key.shuffle(&mut features);
        features.truncate(share_of(features.len(), self.settings.feature_share));
        features.sort_unstable();
        features
    }

    /// Takes the derivatives at the training rows' current scores.
    fn update_derivatives(&mut self) {
        let settings = self.settings;
        let rows = self.targets.iter().zip(&self.scores);
        let derivatives = rows.map(|(&target, &score)| settings.derivatives(target, score));
        self.derivatives.clear();
        self.derivatives.extend(derivatives);
        round_for_exact_sums(&mut self.derivatives);
    }

    /// Draws the tree's sample of rows, and returns the node that holds all rows.
    fn root(&mut self, columns: &[&BinnedFeature], key: RandomKey) -> PendingNode {
        for (index, row) in self.order.iter_mut().enumerate() {
            *row = index as u32;
        }
        let row_share = self.settings.row_share;
        let training_rows = &mut self.order[..self.targets.len()];
        let sample_size = if row_share < 1.0 {
            let is_drawn = |row: u32| key.uniform(row.into()) < row_share;
            partition(training_rows, &mut self.scratch, is_drawn)
        } else {
            training_rows.len()
        };

        let mut total = Derivatives::default();
        for &row in &self.order[..sample_size] {
            total = total.plus(self.derivatives[row as usize]);
        }
        let rows = NodeRows {
            sampled: 0..sample_size,
            unsampled: sample_size..self.order.len(),
        };
        let mut root = PendingNode::new(rows, 0, total);
        root.histogram = Some(self.histogram_of(&root.rows, columns));
        root
    }

    /// Returns `None` if the node is to be a leaf.
    fn best_split(&self, node: &PendingNode, columns: &[&BinnedFeature]) -> Option<Split> {
        let histogram = node.histogram.as_ref()?;
        histogram.best_split(columns, node.total, self.settings)
    }

    /// Turns a node into a leaf, and adds its score to those of all its rows.
    fn make_leaf(&mut self, node: PendingNode) -> Node {
        let score = self.settings.leaf_score(node.total);
        for range in [node.rows.sampled, node.rows.unsampled] {
            for &row in &self.order[range] {
                self.scores[row as usize] += score;
            }
        }
        self.spare_histograms.extend(node.histogram);
        Node::Leaf { score }
    }

    /// Sorts a node's rows into the two sides of its split, and returns those as nodes.
    fn divide(
        &mut self,
        node: PendingNode,
        split: &Split,
        columns: &[&BinnedFeature],
    ) -> Sides<PendingNode> {
        let bins = &columns[split.column].bins;
        let sampled = self.divide_range(node.rows.sampled, bins, split.last_left_bin);
        let unsampled = self.divide_range(node.rows.unsampled, bins, split.last_left_bin);
        let left_rows = NodeRows {
            sampled: sampled.left,
            unsampled: unsampled.left,
        };
        let right_rows = NodeRows {
            sampled: sampled.right,
            unsampled: unsampled.right,
        };

        let depth = node.depth + 1;
        let mut children = Sides {
            left: PendingNode::new(left_rows, depth, split.left_total),
            right: PendingNode::new(right_rows, depth, node.total.minus(split.left_total)),
        };
        if let Some(histogram) = node.histogram {
            if depth == self.settings.depth {
                self.spare_histograms.push(histogram);
            } else {
                self.divide_histogram(histogram, &mut children, columns);
            }
        }
        children
    }

    /// Moves the rows of a range whose bin is at most `last_left_bin` to its front.
    fn divide_range(
        &mut self,
        range: Range<usize>,
        bins: &[u8],
        last_left_bin: u8,
    ) -> Sides<Range<usize>> {
        let goes_left = |row: u32| bins[row as usize] <= last_left_bin;
        let left_count = partition(&mut self.order[range.clone()], &mut self.scratch, goes_left);
        let middle = range.start + left_count;
        Sides {
            left: range.start..middle,
            right: middle..range.end,
        }
    }

    /// Gives both children their histograms. Only the smaller child's rows are summed, because the
    /// other's histogram is what remains of the parent's.
    fn divide_histogram(
        &mut self,
        mut parent: Histogram,
        children: &mut Sides<PendingNode>,
        columns: &[&BinnedFeature],
    ) {
        let Sides { left, right } = children;
        let (smaller, larger) = if left.rows.sampled.len() < right.rows.sampled.len() {
            (left, right)
        } else {
            (right, left)
        };
        let summed = self.histogram_of(&smaller.rows, columns);
        parent.subtract(&summed);
        smaller.histogram = Some(summed);
        larger.histogram = Some(parent);
    }

    /// Sums the derivatives of a node's sampled rows.
    fn histogram_of(&mut self, rows: &NodeRows, columns: &[&BinnedFeature]) -> Histogram {
        let mut histogram = self.spare_histograms.pop().unwrap_or_default();
        let sampled = &self.order[rows.sampled.clone()];
        histogram.fill(columns, sampled, &self.derivatives);
        histogram
    }
}
