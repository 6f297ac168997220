//! What the optimiser asks of a model: its log-likelihood and derivatives at a batch of points.

use ndarray::{Array2, ArrayView2};

use crate::support::error::Result;

/// A set of log-likelihoods to maximise, one for each task, whose points all have the same length.
pub trait Objective {
    /// Evaluates task `tasks[i]` at row `i` of `points`, for every `i`.
    ///
    /// Row `i` of the result has the layout that [`Evaluation`] reads, and must depend on its own
    /// task and point alone. It is NaN where the likelihood is not defined. An error means that the
    /// device failed, and ends every search.
    fn evaluate(&self, tasks: &[usize], points: ArrayView2<f64>, want: Want)
    -> Result<Array2<f64>>;
}

/// How much to work out at each point. Each level includes those before it.
///
/// The GPU kernels number these in the same order.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Want {
    /// The log-likelihood.
    Value,
    /// Its derivative by each entry of the point.
    Gradient,
    /// The sum over the observations of the outer product of their scores. A score is the gradient
    /// of one observation's log-likelihood.
    Outer,
}

impl Want {
    /// Counts the numbers in the results for one point that has `width` entries.
    pub fn row_len(self, width: usize) -> usize {
        match self {
            Self::Value => 1,
            Self::Gradient => 1 + width,
            Self::Outer => 1 + width + width * (width + 1) / 2,
        }
    }
}

/// The results at one point.
///
/// Its row holds the log-likelihood, then the gradient, and then the lower triangle of the outer
/// product, row by row. It ends after the last of these that was wanted.
#[derive(Clone, Copy)]
pub struct Evaluation<'a> {
    row: &'a [f64],
    width: usize,
}

impl<'a> Evaluation<'a> {
    /// Reads the results for a point that has `width` entries.
    pub fn new(row: &'a [f64], width: usize) -> Self {
        Self { row, width }
    }

    /// Returns the log-likelihood, which is NaN where it is not defined.
    pub fn loglik(&self) -> f64 {
        self.row[0]
    }

    /// Returns the derivative by each entry of the point.
    pub fn gradient(&self) -> &'a [f64] {
        &self.row[1..1 + self.width]
    }

    /// Returns the outer product of the scores, as a square matrix over these entries of the point.
    pub fn outer_product(&self, entries: &[usize]) -> Array2<f64> {
        let triangle = &self.row[1 + self.width..];
        Array2::from_shape_fn((entries.len(), entries.len()), |(i, j)| {
            let row = entries[i].max(entries[j]);
            let column = entries[i].min(entries[j]);
            triangle[row * (row + 1) / 2 + column]
        })
    }

    /// Says whether every number in the results is finite.
    pub fn is_finite(&self) -> bool {
        self.row.iter().all(|value| value.is_finite())
    }
}
