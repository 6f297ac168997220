//! The stored form of fitted trees. Files hold it, so its meaning must never change.
//!
//! It is a list of integers and a list of numbers:
//!
//! | List     | Header                                    | Then, for each node                |
//! |----------|-------------------------------------------|------------------------------------|
//! | integers | the link, the number of trees             | 0 for a leaf, or 1 + its feature   |
//! | numbers  | the base score, each feature's importance | a leaf's score, or its threshold   |
//!
//! The link is 0 for the identity and 1 for the logarithm. The trees follow each other, each in
//! preorder: a split, its left side, its right side. A row goes left if its feature is below the
//! threshold. Its score is the base plus its leaf of each tree, added in order. The forecast is
//! that score, or under the log link the exponential of the score clamped to ±300.

use super::ensemble::Trees;
use super::objective::Link;
use super::tree::{Node, Tree};

/// The codes of the links.
const IDENTITY_LINK: u32 = 0;
const LOG_LINK: u32 = 1;

/// The code of a leaf. A split's code is its feature, counted from 1.
const LEAF: u32 = 0;

/// The two lists of the stored form.
#[derive(Clone, Debug, PartialEq)]
pub struct TreeParts {
    pub integers: Vec<u32>,
    pub numbers: Vec<f64>,
}

/// Why two lists are not the stored form of any trees.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DamagedTrees {
    #[error("the trees have no header")]
    NoHeader,
    #[error("the trees have the unknown link {code}")]
    UnknownLink { code: u32 },
    #[error("the trees' numbers do not match their nodes and a width of {width}")]
    WrongLength { width: usize },
    #[error("the trees hold a number that is not finite")]
    NotFinite,
    #[error("a tree splits on feature {feature} of {width}")]
    NoSuchFeature { feature: u32, width: usize },
    #[error("the trees have an importance outside 0 to 1")]
    ImportanceOutOfRange,
    #[error("the nodes do not make up the stated number of trees, {stated}")]
    WrongTreeCount { stated: u32 },
}

impl Trees {
    /// Returns the stored form.
    pub fn to_parts(&self) -> TreeParts {
        let link_code = match self.link {
            Link::Identity => IDENTITY_LINK,
            Link::Log => LOG_LINK,
        };
        let mut integers = vec![link_code, self.trees.len() as u32];
        let mut numbers = vec![self.base_score];
        numbers.extend(&self.importances);
        for node in self.trees.iter().flat_map(Tree::preorder) {
            let (code, value) = match node {
                Node::Leaf { score } => (LEAF, score),
                Node::Split { feature, threshold } => (feature as u32 + 1, threshold),
            };
            integers.push(code);
            numbers.push(value);
        }
        TreeParts { integers, numbers }
    }

    /// Reads what [`Self::to_parts`] gave, for rows of `width` features. It checks all that
    /// prediction relies on, so a damaged file cannot cause a panic later.
    pub fn from_parts(
        integers: &[u32],
        numbers: &[f64],
        width: usize,
    ) -> Result<Self, DamagedTrees> {
        let [link_code, tree_count, node_codes @ ..] = integers else {
            return Err(DamagedTrees::NoHeader);
        };
        let [base_score, after_base @ ..] = numbers else {
            return Err(DamagedTrees::NoHeader);
        };
        let link = match *link_code {
            IDENTITY_LINK => Link::Identity,
            LOG_LINK => Link::Log,
            code => return Err(DamagedTrees::UnknownLink { code }),
        };
        if after_base.len().checked_sub(node_codes.len()) != Some(width) {
            return Err(DamagedTrees::WrongLength { width });
        }
        if !numbers.iter().all(|number| number.is_finite()) {
            return Err(DamagedTrees::NotFinite);
        }
        if let Some(&feature) = node_codes.iter().find(|&&code| code as usize > width) {
            return Err(DamagedTrees::NoSuchFeature { feature, width });
        }
        let (importances, node_values) = after_base.split_at(width);
        if !importances.iter().all(|share| (0.0..=1.0).contains(share)) {
            return Err(DamagedTrees::ImportanceOutOfRange);
        }
        Ok(Self {
            link,
            base_score: *base_score,
            trees: read_trees(*tree_count, node_codes, node_values)?,
            importances: importances.to_vec(),
        })
    }
}

/// Reads the `stated` number of trees, which must use up every node.
fn read_trees(stated: u32, codes: &[u32], values: &[f64]) -> Result<Vec<Tree>, DamagedTrees> {
    let mut nodes = codes
        .iter()
        .zip(values)
        .map(|(&code, &value)| read_node(code, value));
    let mut trees = Vec::new();
    for _ in 0..stated {
        let tree = Tree::from_preorder(&mut nodes);
        trees.push(tree.ok_or(DamagedTrees::WrongTreeCount { stated })?);
    }
    if nodes.next().is_some() {
        return Err(DamagedTrees::WrongTreeCount { stated });
    }
    Ok(trees)
}

fn read_node(code: u32, value: f64) -> Node {
    if code == LEAF {
        Node::Leaf { score: value }
    } else {
        Node::Split {
            feature: code as usize - 1,
            threshold: value,
        }
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    /// These hold two trees for two features: one whose left side splits again, and a lone leaf.
    const INTEGERS: [u32; 8] = [0, 2, 2, 1, 0, 0, 0, 0];
    const NUMBERS: [f64; 9] = [100.0, 0.25, 0.75, 5.0, -1.0, 1.0, 2.0, 3.0, 10.0];

    #[test]
    fn the_stored_form_keeps_its_documented_meaning() {
        let trees = Trees::from_parts(&INTEGERS, &NUMBERS, 2).unwrap();
        let features = array![[-2.0, 4.0], [-1.0, 4.0], [-2.0, 5.0]];
        assert_eq!(trees.predict(features.view()), [111.0, 112.0, 113.0]);
        assert_eq!(trees.trees.len(), 2);
        assert_eq!(trees.importances(), [0.25, 0.75]);

        let log_linked = Trees::from_parts(&[1, 1, 0], &[1.0, 0.0, 1.0], 1).unwrap();
        assert_eq!(log_linked.predict(array![[0.0]].view()), [2f64.exp()]);
    }

    #[test]
    fn rows_of_another_width_have_no_forecast() {
        let trees = Trees::from_parts(&INTEGERS, &NUMBERS, 2).unwrap();
        let forecasts = trees.predict(array![[-2.0], [4.0]].view());
        assert_eq!(forecasts.len(), 2);
        assert!(forecasts.iter().all(|forecast| forecast.is_nan()));
    }

    #[test]
    fn a_stored_form_that_is_cut_short_is_refused() {
        for end in 0..INTEGERS.len() {
            let outcome = Trees::from_parts(&INTEGERS[..end], &NUMBERS[..=end], 2);
            assert!(outcome.is_err(), "cut at {end}");
        }
    }

    #[test]
    fn a_wrong_integer_is_refused() {
        for (index, &right) in INTEGERS.iter().enumerate() {
            let other_kind_of_node = if right == LEAF { 2 } else { LEAF };
            for wrong in [3, u32::MAX, other_kind_of_node] {
                let mut integers = INTEGERS;
                integers[index] = wrong;
                let outcome = Trees::from_parts(&integers, &NUMBERS, 2);
                assert!(outcome.is_err(), "{integers:?}");
            }
        }
    }

    #[test]
    fn a_number_out_of_range_is_refused() {
        let error_with = |index: usize, wrong: f64| {
            let mut numbers = NUMBERS;
            numbers[index] = wrong;
            Trees::from_parts(&INTEGERS, &numbers, 2).unwrap_err()
        };
        for index in 0..NUMBERS.len() {
            assert_eq!(error_with(index, f64::NAN), DamagedTrees::NotFinite);
        }
        assert_eq!(error_with(8, f64::INFINITY), DamagedTrees::NotFinite);
        assert_eq!(error_with(1, -0.5), DamagedTrees::ImportanceOutOfRange);
    }

    #[test]
    fn another_width_is_refused() {
        for width in [0, 1, 3, usize::MAX] {
            let outcome = Trees::from_parts(&INTEGERS, &NUMBERS, width);
            assert_eq!(outcome, Err(DamagedTrees::WrongLength { width }));
        }
    }

    #[test]
    fn a_very_deep_tree_is_read_and_written_without_recursion() {
        // Every split's left side is the next split, so the leftmost leaf is the first.
        const DEPTH: usize = 300_000;
        let integers = [vec![0, 1], vec![1; DEPTH], vec![LEAF; DEPTH + 1]].concat();
        let header = vec![0.0, 1.0];
        let numbers = [header, vec![1.0; DEPTH], vec![7.0], vec![8.0; DEPTH]].concat();
        let chain = Trees::from_parts(&integers, &numbers, 1).unwrap();
        assert_eq!(chain.predict(array![[0.0], [1.0]].view()), [7.0, 8.0]);
        assert!(chain.to_parts() == TreeParts { integers, numbers });
    }
}
