//! Symmetric systems of a handful of unknowns. The optimiser solves millions of them, each in less
//! time than a general matrix library takes to dispatch one.

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// A row-major square matrix times a vector.
pub fn times(matrix: &[f64], vector: &[f64]) -> Vec<f64> {
    matrix
        .chunks_exact(vector.len())
        .map(|row| dot(row, vector))
        .collect()
}

/// A = L L', for a row-major positive definite A.
pub struct Cholesky {
    n: usize,
    /// L, with the reciprocals of its diagonal.
    lower: Vec<f64>,
}

impl Cholesky {
    /// `None` unless the matrix is positive definite by a margin that rounding cannot explain.
    pub fn new(matrix: &[f64], n: usize) -> Option<Self> {
        let mut lower = vec![0.0; n * n];
        for i in 0..n {
            for j in 0..=i {
                let rest = matrix[i * n + j] - dot(&lower[i * n..][..j], &lower[j * n..][..j]);
                lower[i * n + j] = if j < i {
                    rest * lower[j * n + j]
                } else if rest > 1e-14 * matrix[i * n + i] {
                    rest.sqrt().recip()
                } else {
                    return None;
                };
            }
        }
        Some(Self { n, lower })
    }

    /// Replaces b with the solution of L x = b.
    pub fn forward(&self, b: &mut [f64]) {
        for (i, row) in self.lower.chunks_exact(self.n.max(1)).enumerate() {
            b[i] = (b[i] - dot(&row[..i], b)) * row[i];
        }
    }

    /// Replaces b with the solution of L' x = b.
    pub fn backward(&self, b: &mut [f64]) {
        for (i, row) in self.lower.chunks_exact(self.n.max(1)).enumerate().rev() {
            let solved = b[i] * row[i];
            b[i] = solved;
            b.iter_mut()
                .zip(&row[..i])
                .for_each(|(b, l)| *b -= l * solved);
        }
    }

    /// Replaces b with the solution of A x = b.
    pub fn solve(&self, b: &mut [f64]) {
        self.forward(b);
        self.backward(b);
    }

    pub fn inverse(&self) -> Vec<f64> {
        let mut inverse = vec![0.0; self.n * self.n];
        for (i, row) in inverse.chunks_exact_mut(self.n.max(1)).enumerate() {
            row[i] = 1.0;
            self.solve(row);
        }
        inverse
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_hilbert_matrix_has_its_known_inverse() {
        let hilbert: Vec<f64> = (0..9).map(|k| 1.0 / f64::from(k / 3 + k % 3 + 1)).collect();
        let known = [9.0, -36.0, 30.0, -36.0, 192.0, -180.0, 30.0, -180.0, 180.0];
        let inverse = Cholesky::new(&hilbert, 3).unwrap().inverse();
        assert!(
            inverse
                .iter()
                .zip(known)
                .all(|(a, b)| (a - b).abs() < 1e-10),
            "{inverse:?}"
        );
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
