//! One binary regression tree.
//!
//! Its nodes lie in preorder: a split, then all of its left side, then all of its right side. Trees
//! are grown, stored and read in that order, with no recursion, so their depth has no limit.

/// A node, as a tree is grown or stored.
#[derive(Clone, Copy)]
pub enum Node {
    /// A row goes left if its value of `feature` is below `threshold`, and right otherwise.
    Split { feature: usize, threshold: f64 },
    /// A row that arrives here has `score` added to its own.
    Leaf { score: f64 },
}

/// A node in the 16 bytes that prediction reads.
#[derive(Clone, Copy, Debug, PartialEq)]
struct PackedNode {
    /// A split's threshold, or a leaf's score.
    value: f64,
    feature: u32,
    /// The index at which a split's right side starts. Its left side starts at the next node.
    right: u32,
}

impl PackedNode {
    /// No right side starts at the root, so that index marks a leaf.
    const NO_CHILD: u32 = 0;

    /// Packs a node whose right side, if it has one, is not known yet.
    fn new(node: Node) -> Option<Self> {
        let (feature, value) = match node {
            Node::Split { feature, threshold } => (feature.try_into().ok()?, threshold),
            Node::Leaf { score } => (0, score),
        };
        Some(Self {
            value,
            feature,
            right: Self::NO_CHILD,
        })
    }

    fn is_leaf(self) -> bool {
        self.right == Self::NO_CHILD
    }

    fn unpack(self) -> Node {
        if self.is_leaf() {
            Node::Leaf { score: self.value }
        } else {
            Node::Split {
                feature: self.feature as usize,
                threshold: self.value,
            }
        }
    }
}

/// A complete tree, in which every split has both its sides.
#[derive(Clone, Debug, PartialEq)]
pub struct Tree {
    nodes: Box<[PackedNode]>,
}

impl Tree {
    /// Takes nodes until they make a complete tree, and leaves the rest. Returns `None` if they run
    /// out first, or if an index does not fit in 32 bits.
    pub fn from_preorder(preorder: &mut impl Iterator<Item = Node>) -> Option<Self> {
        let mut nodes = Vec::new();
        // These splits have not been given their right side yet. The innermost is last.
        let mut open_splits = Vec::new();
        loop {
            let node = preorder.next()?;
            nodes.push(PackedNode::new(node)?);
            if let Node::Split { .. } = node {
                open_splits.push(nodes.len() - 1);
            } else if let Some(split) = open_splits.pop() {
                // This leaf ends that split's left side.
                nodes[split].right = nodes.len().try_into().ok()?;
            } else {
                return Some(Self {
                    nodes: nodes.into(),
                });
            }
        }
    }

    /// Lists the nodes in the order in which [`Self::from_preorder`] takes them.
    pub fn preorder(&self) -> impl Iterator<Item = Node> {
        self.nodes.iter().map(|node| node.unpack())
    }

    /// Returns the score of the leaf that a row of features arrives at.
    pub fn score(&self, row: &[f64]) -> f64 {
        let mut index = 0;
        loop {
            let node = self.nodes[index];
            if node.is_leaf() {
                return node.value;
            }
            index = if row[node.feature as usize] < node.value {
                index + 1
            } else {
                node.right as usize
            };
        }
    }
}
