//! A fitted support vector regression, and its predictions.

use ndarray::{Array2, ArrayView2};

use super::dual::Dual;
use super::points::{Points, weighted_sum};
use super::settings::{Kernel, Svr};
use crate::device::Isa;
use crate::learners::table::{Rows, row_major};
use crate::stats::linear::dot;

/// The function `sum_i coefficients[i] K(vectors[i], x) + intercept`.
#[derive(Clone, Debug)]
pub struct Machine {
    /// The training rows whose coefficient is not zero, as a matrix of support vectors x features.
    pub vectors: Array2<f64>,
    /// The coefficient of each support vector, which lies between -C and C.
    pub coefficients: Vec<f64>,
    /// The constant term, in the targets' unit.
    pub intercept: f64,
}

impl Machine {
    /// Makes the machine that predicts zero for every row of `width` features.
    pub(super) fn empty(width: usize) -> Self {
        Self {
            vectors: Array2::zeros((0, width)),
            coefficients: Vec::new(),
            intercept: 0.0,
        }
    }

    /// Keeps the rows that a solution of the dual problem gives any weight.
    pub(super) fn of_dual(dual: &Dual, rows: Rows) -> Self {
        let mut support = Vec::new();
        let mut coefficients = Vec::new();
        for (index, &coefficient) in dual.coefficients.iter().enumerate() {
            if coefficient != 0.0 {
                support.push(rows.row(index));
                coefficients.push(coefficient);
            }
        }
        let shape = (support.len(), rows.width);
        Self {
            vectors: Array2::from_shape_fn(shape, |(row, feature)| support[row][feature]),
            coefficients,
            intercept: dual.intercept(),
        }
    }

    /// Predicts each row of `features`, with the settings that the machine was fitted with.
    ///
    /// No bit of a prediction depends on the other rows. All are NaN if the rows have another width
    /// than the support vectors, and a matrix without columns gives no predictions.
    pub fn predict(&self, isa: Isa, settings: &Svr, features: ArrayView2<f64>) -> Vec<f64> {
        let width = features.ncols();
        if width == 0 {
            return Vec::new();
        }
        if width != self.vectors.ncols() {
            return vec![f64::NAN; features.nrows()];
        }
        let vectors = row_major(self.vectors.view());
        let vectors = vectors.chunks_exact(width);

        let mut predictions = Vec::with_capacity(features.nrows());
        let features = row_major(features);
        match settings.kernel {
            Kernel::Linear => {
                // The support vectors collapse into one slope for each feature.
                let slopes = weighted_sum(vectors.zip(self.coefficients.iter().copied()), width);
                for row in features.chunks_exact(width) {
                    predictions.push(dot(row, &slopes) + self.intercept);
                }
            }
            Kernel::Rbf => {
                let points = Points::new(vectors, width);
                let mut kernel_values = vec![0.0; points.padded_len()];
                for row in features.chunks_exact(width) {
                    points.rbf(isa, settings.gamma, row, &mut kernel_values);
                    predictions.push(dot(&kernel_values, &self.coefficients) + self.intercept);
                }
            }
        }
        predictions
    }
}
