//! Linear algebra for symmetric systems of a handful of unknowns.
//!
//! The optimiser solves millions of them, each in less time than a general matrix library takes to
//! dispatch one. So these functions work on bare slices, which hold a matrix row after row.

/// A pivot must be at least this share of its diagonal element. That is about fifty times the
/// precision of an `f64`, so a smaller one could be all rounding.
const MIN_PIVOT_SHARE: f64 = 1e-14;

/// Returns the inner product of two short slices, over the length of the shorter. It adds the
/// products in order. For long slices, [`super::dot`] is faster.
pub fn dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).map(|(a, b)| a * b).sum()
}

/// Multiplies a square matrix by a vector.
pub fn times(matrix: &[f64], vector: &[f64]) -> Vec<f64> {
    let rows = matrix.chunks_exact(vector.len());
    rows.map(|row| dot(row, vector)).collect()
}

/// Cholesky's factorisation `A = L L'` of a positive definite matrix, with `L` lower triangular.
pub struct Cholesky {
    size: usize,
    /// This is `L`, but with the reciprocals on its diagonal, so that solving needs no division.
    lower: Vec<f64>,
}

impl Cholesky {
    /// Factorises a symmetric matrix of `size` rows, of which it reads only the lower triangle.
    /// Returns `None` unless the matrix is positive definite by more than rounding could explain.
    pub fn new(matrix: &[f64], size: usize) -> Option<Self> {
        let mut lower = vec![0.0; size * size];
        for i in 0..size {
            for j in 0..=i {
                let explained = dot(&lower[i * size..][..j], &lower[j * size..][..j]);
                let remainder = matrix[i * size + j] - explained;
                lower[i * size + j] = if j < i {
                    remainder * lower[j * size + j]
                } else if remainder > MIN_PIVOT_SHARE * matrix[i * size + i] {
                    remainder.sqrt().recip()
                } else {
                    return None;
                };
            }
        }
        Some(Self { size, lower })
    }

    /// Replaces `b` with the solution of `L x = b`.
    pub fn forward(&self, b: &mut [f64]) {
        for (i, row) in self.rows().enumerate() {
            b[i] = (b[i] - dot(&row[..i], b)) * row[i];
        }
    }

    /// Replaces `b` with the solution of `L' x = b`.
    pub fn backward(&self, b: &mut [f64]) {
        for (i, row) in self.rows().enumerate().rev() {
            let solved = b[i] * row[i];
            b[i] = solved;
            for (unsolved, element) in b.iter_mut().zip(&row[..i]) {
                *unsolved -= element * solved;
            }
        }
    }

    /// Replaces `b` with the solution of `A x = b`.
    pub fn solve(&self, b: &mut [f64]) {
        self.forward(b);
        self.backward(b);
    }

    /// Returns the inverse of `A`.
    pub fn inverse(&self) -> Vec<f64> {
        let mut inverse = vec![0.0; self.size * self.size];
        for (i, row) in inverse.chunks_exact_mut(self.size.max(1)).enumerate() {
            row[i] = 1.0;
            self.solve(row);
        }
        inverse
    }

    /// Lists the rows of `L`. A system without unknowns has none.
    #[inline]
    fn rows(&self) -> std::slice::ChunksExact<'_, f64> {
        self.lower.chunks_exact(self.size.max(1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hilbert_matrix_has_its_known_inverse() {
        let hilbert = [1.0, 2.0, 3.0, 2.0, 3.0, 4.0, 3.0, 4.0, 5.0].map(f64::recip);
        let known = [9.0, -36.0, 30.0, -36.0, 192.0, -180.0, 30.0, -180.0, 180.0];
        let inverse = Cholesky::new(&hilbert, 3).unwrap().inverse();
        for (found, expected) in inverse.iter().zip(known) {
            assert!((found - expected).abs() < 1e-10, "{inverse:?}");
        }
    }

    #[test]
    fn singular_indefinite_and_nan_matrices_are_refused() {
        for matrix in [
            [1.0, 1.0, 1.0, 1.0],
            [1.0, 2.0, 2.0, 1.0],
            [-1.0, 0.0, 0.0, 1.0],
            [1.0, 0.0, 0.0, f64::NAN],
        ] {
            assert!(Cholesky::new(&matrix, 2).is_none(), "{matrix:?}");
        }
    }
}
