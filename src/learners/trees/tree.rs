//! One binary tree, in preorder: a split, then all of its left side, then all of its right side.

#[derive(Clone, Copy, Debug, PartialEq)]
struct Node {
    /// A split's threshold, or a leaf's score.
    value: f64,
    feature: u32,
    /// Where a split's right side starts; 0 in a leaf.
    right: u32,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Tree(Box<[Node]>);

impl Tree {
    /// Takes one tree's nodes, each a split's feature and threshold or a leaf's score. `None` if they run out first.
    pub fn take(preorder: &mut impl Iterator<Item = (Option<usize>, f64)>) -> Option<Self> {
        let (mut nodes, mut open) = (Vec::new(), Vec::new());
        loop {
            let (feature, value) = preorder.next()?;
            nodes.push(Node {
                value,
                feature: feature.unwrap_or(0).try_into().ok()?,
                right: 0,
            });
            if feature.is_some() {
                open.push(nodes.len() - 1);
            } else if let Some(split) = open.pop() {
                nodes[split].right = nodes.len().try_into().ok()?;
            } else {
                return Some(Self(nodes.into()));
            }
        }
    }

    pub fn preorder(&self) -> impl Iterator<Item = (Option<usize>, f64)> {
        self.0.iter().map(|node| {
            (
                (node.right != 0).then_some(node.feature as usize),
                node.value,
            )
        })
    }

    pub fn leaf_of(&self, row: &[f64]) -> f64 {
        let mut at = 0;
        loop {
            let node = self.0[at];
            if node.right == 0 {
                return node.value;
            }
            at = if row[node.feature as usize] < node.value {
                at + 1
            } else {
                node.right as usize
            };
        }
    }
}
