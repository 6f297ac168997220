//! A search's estimate of how the log-likelihood bends, and the BFGS update that refines it.

use ndarray::Array2;

use crate::stats::linear::{Cholesky, dot, times};

/// This share of each diagonal entry, and this much again, is added to an outer product. Where the
/// data cannot tell two parameters apart, the matrix would otherwise be singular.
const RIDGE: f64 = 1e-7;

/// Powell's damping keeps at least this share of the curvature along a step, and his constant
/// below is 1 less this one (Nocedal and Wright, Numerical Optimization, procedure 18.2).
const MIN_CURVATURE_KEPT: f64 = 0.2;
const MAX_CURVATURE_LOST: f64 = 0.8;

/// An approximation to the negative Hessian, over the free entries of a point.
///
/// A finished search's curvature can start a search of a similar task, which then needs far fewer
/// steps.
#[derive(Clone, Debug, Default)]
pub struct Curvature {
    /// The symmetric matrix, row by row.
    entries: Vec<f64>,
    size: usize,
}

impl Curvature {
    /// Takes a square matrix as it stands.
    pub(super) fn new(matrix: &Array2<f64>) -> Self {
        Self {
            entries: super::table::flatten(matrix.view()).into_owned(),
            size: matrix.nrows(),
        }
    }

    /// Takes the outer product of the scores, which estimates the negative Hessian near the peak of
    /// a likelihood, and which is never indefinite.
    pub(super) fn from_outer_product(matrix: &Array2<f64>) -> Self {
        let mut curvature = Self::new(matrix);
        for diagonal in curvature.entries.iter_mut().step_by(curvature.size + 1) {
            *diagonal += RIDGE * *diagonal + RIDGE;
        }
        curvature
    }

    /// Returns the Cholesky factor, or `None` where the matrix is not positive definite.
    pub(super) fn factor(&self) -> Option<Cholesky> {
        Cholesky::new(&self.entries, self.size)
    }

    /// Returns the log-likelihood that is lost by moving this far from a peak with this curvature.
    pub(super) fn loss_over(&self, offset: &[f64]) -> f64 {
        dot(offset, &times(&self.entries, offset)) / 2.0
    }

    /// Replaces the first `count` rows and columns with those of the identity. A step then leaves
    /// those entries exactly as they are, provided that their gradient is set to zero too.
    pub(super) fn decouple_first(&mut self, count: usize) {
        for i in 0..self.size {
            for j in 0..self.size {
                if i.min(j) < count {
                    self.entries[i * self.size + j] = f64::from(i == j);
                }
            }
        }
    }

    /// Makes the damped BFGS update for a `step` over which the gradient fell by `observed_fall`.
    pub(super) fn update(&mut self, step: &[f64], mut observed_fall: Vec<f64>) {
        let predicted_fall = times(&self.entries, step);
        let predicted_bend = dot(step, &predicted_fall);
        let observed_bend = dot(step, &observed_fall);
        if predicted_bend <= 0.0 {
            return;
        }
        // Damping keeps the matrix positive definite where the likelihood is not concave.
        if observed_bend < MIN_CURVATURE_KEPT * predicted_bend {
            let share = MAX_CURVATURE_LOST * predicted_bend / (predicted_bend - observed_bend);
            for (observed, predicted) in observed_fall.iter_mut().zip(&predicted_fall) {
                *observed = share * *observed + (1.0 - share) * predicted;
            }
        }
        let observed_weight = dot(step, &observed_fall).recip();
        let predicted_weight = predicted_bend.recip();
        for (i, row) in self.entries.chunks_exact_mut(step.len()).enumerate() {
            for (j, entry) in row.iter_mut().enumerate() {
                *entry += observed_fall[i] * observed_fall[j] * observed_weight
                    - predicted_fall[i] * predicted_fall[j] * predicted_weight;
            }
        }
    }
}
