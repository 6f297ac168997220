//! The table that a learner is trained on, and the flat form in which its inner loops read it.

use std::borrow::Cow;

use ndarray::ArrayView2;

/// Examples to learn from. Every number in it must be finite.
#[derive(Clone, Copy, Debug)]
pub struct TrainingTable<'a> {
    /// A matrix of examples x features.
    pub features: ArrayView2<'a, f64>,
    /// The value to predict for each example.
    pub targets: &'a [f64],
}

/// Returns a matrix's values row after row. They are copied only if they lie in another order.
pub(super) fn row_major(matrix: ArrayView2<'_, f64>) -> Cow<'_, [f64]> {
    match matrix.to_slice() {
        Some(values) => Cow::Borrowed(values),
        None => Cow::Owned(matrix.iter().copied().collect()),
    }
}

/// A training table as plain slices, so that the inner loops pay nothing for strides.
#[derive(Clone, Copy)]
pub(super) struct Rows<'a> {
    /// The features, row after row. There are exactly `width` of them for each target.
    pub features: &'a [f64],
    pub width: usize,
    pub targets: &'a [f64],
}

impl<'a> Rows<'a> {
    /// Pairs the [`row_major`] features of `table` with its targets. If there are more of one than
    /// of the other, the rows without a partner are left out.
    pub fn new<'table: 'a>(table: TrainingTable<'table>, features: &'a [f64]) -> Self {
        let width = table.features.ncols();
        let count = table.features.nrows().min(table.targets.len());
        Self {
            features: &features[..count * width],
            width,
            targets: &table.targets[..count],
        }
    }

    /// Makes a table that has this width and no rows.
    pub fn empty(width: usize) -> Self {
        Self {
            features: &[],
            width,
            targets: &[],
        }
    }

    /// Counts the rows.
    pub fn count(self) -> usize {
        self.targets.len()
    }

    /// Returns the features of one row.
    #[inline]
    pub fn row(self, index: usize) -> &'a [f64] {
        &self.features[index * self.width..][..self.width]
    }

    /// Lists one feature's value in every row.
    pub fn column(self, feature: usize) -> impl Iterator<Item = f64> {
        let rows = self.features.chunks_exact(self.width);
        rows.map(move |row| row[feature])
    }
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn only_a_matrix_in_another_order_is_copied() {
        let matrix = array![[1.0, 2.0], [3.0, 4.0]];
        assert!(matches!(row_major(matrix.view()), Cow::Borrowed(_)));
        assert_eq!(*row_major(matrix.t()), [1.0, 3.0, 2.0, 4.0]);
    }
}
