//! The stored form. Files hold it, so its meaning must never change.

use super::{Link, Tree, Trees};

impl Trees {
    /// | | Head | Then, for each node |
    /// |---|---|---|
    /// | Integers | the link (0: identity, 1: log), the number of trees | 0 for a leaf, or 1 + a split's feature |
    /// | Numbers | the base score, each feature's importance | a leaf's score, or a split's threshold |
    ///
    /// The trees follow each other, each in preorder: a split, its left side, its right side. A row goes left if
    /// its feature is below the threshold. Its score is the base plus its leaf of each tree, added in order. The
    /// forecast is that score, or under the log link the exponential of the score clamped to ±300.
    pub fn to_parts(&self) -> (Vec<u32>, Vec<f64>) {
        let mut integers = vec![u32::from(self.link == Link::Log), self.trees.len() as u32];
        let mut numbers = [&[self.base], &self.importances[..]].concat();
        for (feature, value) in self.trees.iter().flat_map(Tree::preorder) {
            integers.push(feature.map_or(0, |feature| feature as u32 + 1));
            numbers.push(value);
        }
        (integers, numbers)
    }

    /// Reads what [`Self::to_parts`] gave, for rows of `width` features.
    pub fn from_parts(integers: &[u32], numbers: &[f64], width: usize) -> Result<Self, String> {
        let ([link, count, codes @ ..], [base, numbers @ ..]) = (integers, numbers) else {
            return Err("the trees have no header".into());
        };
        let link = match link {
            0 => Link::Identity,
            1 => Link::Log,
            _ => return Err(format!("the trees have the unknown link {link}")),
        };
        if numbers.len().checked_sub(codes.len()) != Some(width) {
            return Err(format!(
                "the trees' numbers do not match their nodes and a width of {width}"
            ));
        }
        if !base.is_finite() || numbers.iter().any(|number| !number.is_finite()) {
            return Err("the trees hold a number that is not finite".into());
        }
        if let Some(code) = codes.iter().find(|&&code| code as usize > width) {
            return Err(format!("a tree splits on feature {code} of {width}"));
        }
        let (importances, values) = numbers.split_at(width);
        if importances.iter().any(|share| !(0.0..=1.0).contains(share)) {
            return Err("the trees have an importance outside 0 to 1".into());
        }
        let mut nodes = codes
            .iter()
            .zip(values)
            .map(|(&code, &value)| ((code as usize).checked_sub(1), value));
        match (0..*count).map(|_| Tree::take(&mut nodes)).collect() {
            Some(trees) if nodes.len() == 0 => Ok(Self {
                link,
                base: *base,
                trees,
                importances: importances.to_vec(),
            }),
            _ => Err(format!(
                "the nodes do not make up the stated number of trees, {count}"
            )),
        }
    }
}
