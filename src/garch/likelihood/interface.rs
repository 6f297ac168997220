//! The two calls through which every device gives the likelihood.

use ndarray::{Array2, ArrayView2};

use crate::garch::model::{Spec, Window};
use crate::optimiser::Want;
use crate::support::error::Result;

/// How exact the log-likelihoods of a grid must be.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Precision {
    /// They only rank starting points, so a device may work them out in `f32`.
    Screen,
    /// They are worked out in `f64`.
    Exact,
}

/// The likelihood of data that is on one device.
///
/// `points` has a row for each point, and [`Spec::width`] columns. Log-likelihoods are those of the
/// standardised returns, and are NaN where the variance does not stay positive. A result depends on
/// its own window and point alone, and not on the rest of the batch.
pub trait Likelihood: Send + Sync {
    /// Returns the log-likelihood of every window at every point, with a row for each window.
    fn grid(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: ArrayView2<f64>,
        precision: Precision,
    ) -> Result<Array2<f64>>;

    /// Evaluates each window at its own point. Each row of the result has the layout that
    /// [`Evaluation`](crate::optimiser::Evaluation) reads.
    fn evaluate(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: ArrayView2<f64>,
        want: Want,
    ) -> Result<Array2<f64>>;
}

/// Shapes a grid's log-likelihoods, which lie window after window, as [`Likelihood::grid`] returns
/// them.
pub(super) fn grid_table(logliks: Vec<f64>, windows: usize, points: usize) -> Array2<f64> {
    Array2::from_shape_vec((windows, points), logliks).expect("each pair has one log-likelihood")
}
