//! The standard errors of the estimates, of three kinds.
//!
//! They rest on two matrices. The information `H` is the negative Hessian, taken as the central
//! difference of the exact gradient, and `J` is the outer product of the scores. The covariance of
//! a point is then `H^-1`, `J^-1`, or the sandwich `H^-1 J H^-1`, and the delta method carries that
//! over to the natural parameters.

use ndarray::{Array2, ArrayView2, Axis, s};

use super::estimate::Estimate;
use crate::garch::likelihood::Likelihood;
use crate::garch::model::{MU, Restriction, Spec, Window};
use crate::garch::recursion::State;
use crate::optimiser::{Evaluation, Want, table};
use crate::stats::linear::{Cholesky, dot, times};
use crate::support::error::Result;

/// Where the gradient jumps at each return, a difference by the mean's parameters takes this wide
/// step, which spans many returns.
const NUDGE_ACROSS_CORNERS: f64 = 1e-2;

/// Where `mu` may sit on a cusp, the outer product is taken this far beside it. On the cusp, one
/// day's score would drown all the others.
const OFFSET_FROM_CUSP: f64 = 1e-4;

/// A constraint with less slack than this is binding.
const MAX_BINDING_SLACK: f64 = 1e-10;

/// The standard errors of one fit, each with an entry for every parameter, in the returns' unit.
///
/// An entry is NaN where there is no error: for a parameter that is fixed, and for those on a bound
/// where the information with them is not positive definite.
#[derive(Clone, Debug)]
pub struct StandardErrors {
    /// From the inverse of the information.
    pub hessian: Vec<f64>,
    /// From the inverse of the outer product of the scores.
    pub outer_product: Vec<f64>,
    /// From the sandwich of Bollerslev and Wooldridge (1992), which holds under a wrong density.
    pub robust: Vec<f64>,
}

/// An estimate in its standard form.
struct Peak<'a> {
    spec: &'a Spec,
    window: Window,
    point: Vec<f64>,
}

/// Works out the standard errors of each estimate. All the points of all of them go in one batch.
pub fn standard_errors(
    likelihood: &dyn Likelihood,
    spec: &Spec,
    restriction: &Restriction,
    estimates: &[&Estimate],
) -> Result<Vec<StandardErrors>> {
    let mut peaks = Vec::with_capacity(estimates.len());
    for estimate in estimates {
        peaks.push(Peak {
            spec,
            window: estimate.window,
            point: spec.standard(&estimate.window, &estimate.process.params),
        });
    }
    let gradients = gradients_around(likelihood, spec, &peaks)?;
    let at_peaks = outer_products(likelihood, spec, restriction, &peaks)?;
    let at_peaks = table::flatten(at_peaks.view());

    let width = spec.width();
    let around_each = gradients.axis_chunks_iter(Axis(0), 2 * width);
    let at_each = at_peaks.chunks_exact(Want::Outer.row_len(width));
    let mut errors = Vec::with_capacity(peaks.len());
    for ((peak, around), at_peak) in peaks.iter().zip(around_each).zip(at_each) {
        let information = peak.information(around);
        errors.push(peak.errors(restriction, &information, Evaluation::new(at_peak, width)));
    }
    Ok(errors)
}

/// Returns the gradient just below and just above each peak along each entry, in that order, with a
/// row for each.
fn gradients_around(
    likelihood: &dyn Likelihood,
    spec: &Spec,
    peaks: &[Peak],
) -> Result<Array2<f64>> {
    let width = spec.width();
    let mut windows = Vec::new();
    let mut points = Vec::new();
    for peak in peaks {
        for index in 0..width {
            for sign in [-1.0, 1.0] {
                let start = points.len();
                points.extend_from_slice(&peak.point);
                points[start + index] += sign * peak.nudge(index);
                windows.push(peak.window);
            }
        }
    }
    let points = table::view_rows(&points, width);
    let results = likelihood.evaluate(spec, &windows, points, Want::Gradient)?;
    // The first column is the log-likelihood.
    Ok(results.slice_move(s![.., 1..]))
}

/// Evaluates the outer product of the scores at each peak.
fn outer_products(
    likelihood: &dyn Likelihood,
    spec: &Spec,
    restriction: &Restriction,
    peaks: &[Peak],
) -> Result<Array2<f64>> {
    let may_be_on_cusp = spec.family.state == State::Power && restriction.free(spec).contains(&MU);
    let offset = if may_be_on_cusp {
        OFFSET_FROM_CUSP
    } else {
        0.0
    };
    let mut windows = Vec::new();
    let mut points = Vec::new();
    for peak in peaks {
        let start = points.len();
        points.extend_from_slice(&peak.point);
        points[start + MU] += offset;
        windows.push(peak.window);
    }
    let points = table::view_rows(&points, spec.width());
    likelihood.evaluate(spec, &windows, points, Want::Outer)
}

impl Peak<'_> {
    /// Returns how far the central difference moves this entry to either side.
    fn nudge(&self, index: usize) -> f64 {
        if self.spec.has_corners_in(index) {
            NUDGE_ACROSS_CORNERS
        } else {
            Spec::nudge(self.point[index])
        }
    }

    /// Returns the negative Hessian, from this peak's rows of [`gradients_around`].
    fn information(&self, gradients: ArrayView2<f64>) -> Array2<f64> {
        // This is how fast entry `j` of the gradient falls as entry `i` of the point rises.
        let fall = |i: usize, j: usize| {
            (gradients[[2 * i, j]] - gradients[[2 * i + 1, j]]) / (2.0 * self.nudge(i))
        };
        let width = self.point.len();
        Array2::from_shape_fn((width, width), |(i, j)| {
            if self.spec.has_corners_in(i.min(j)) {
                // The earlier entry's difference is a wide one, so the later one's is more exact.
                fall(i.max(j), i.min(j))
            } else {
                (fall(i, j) + fall(j, i)) / 2.0
            }
        })
    }

    /// Lists the entries that have a standard error.
    ///
    /// Those are all the free ones, unless their information is not positive definite. Then the
    /// ones in a binding constraint are left out, and so are any that do nothing, as APARCH's gamma
    /// does beside an alpha of zero.
    fn identified(&self, restriction: &Restriction, information: &Array2<f64>) -> Vec<usize> {
        let free = restriction.free(self.spec);
        if factor(&submatrix(information, &free)).is_some() {
            return free;
        }
        let free_values: Vec<f64> = free.iter().map(|&index| self.point[index]).collect();
        let mut on_boundary = Vec::new();
        for constraint in restriction.constraints(self.spec) {
            if constraint.slack(&free_values) < MAX_BINDING_SLACK {
                on_boundary.extend(constraint.entries().map(|entry| free[entry]));
            }
        }
        let mut identified = free;
        identified.retain(|&i| !on_boundary.contains(&i) && information[[i, i]] != 0.0);
        identified
    }

    /// Works out all three kinds of error. `at_peak` has the outer product of the scores.
    fn errors(
        &self,
        restriction: &Restriction,
        information: &Array2<f64>,
        at_peak: Evaluation,
    ) -> StandardErrors {
        let identified = self.identified(restriction, information);
        let outer_product = at_peak.outer_product(&identified);
        let information_factor = factor(&submatrix(information, &identified));
        let outer_product_factor = factor(&outer_product);
        let outer_product = table::flatten(outer_product.view());
        let mut jacobian_columns = Vec::new();
        for &index in &identified {
            jacobian_columns.push(self.spec.natural_slopes(&self.window, &self.point, index));
        }

        let unknown = vec![f64::NAN; self.point.len()];
        let mut errors = StandardErrors {
            hessian: unknown.clone(),
            outer_product: unknown.clone(),
            robust: unknown,
        };
        for &index in &identified {
            // These are the derivatives of one natural parameter by the identified entries.
            let slopes: Vec<f64> = jacobian_columns.iter().map(|by| by[index]).collect();
            if let Some(factor) = &information_factor {
                let solved = solve(factor, &slopes);
                errors.hessian[index] = dot(&slopes, &solved).sqrt();
                errors.robust[index] = dot(&solved, &times(&outer_product, &solved)).sqrt();
            }
            if let Some(factor) = &outer_product_factor {
                errors.outer_product[index] = dot(&slopes, &solve(factor, &slopes)).sqrt();
            }
        }
        errors
    }
}

/// Returns the rows and columns of a square matrix that have these indices.
fn submatrix(matrix: &Array2<f64>, indices: &[usize]) -> Array2<f64> {
    let size = indices.len();
    Array2::from_shape_fn((size, size), |(i, j)| matrix[[indices[i], indices[j]]])
}

/// Returns the Cholesky factor of a symmetric matrix, or `None` unless it is positive definite.
fn factor(matrix: &Array2<f64>) -> Option<Cholesky> {
    Cholesky::new(&table::flatten(matrix.view()), matrix.nrows())
}

/// Returns the inverse of a factored matrix times a vector.
fn solve(factor: &Cholesky, vector: &[f64]) -> Vec<f64> {
    let mut solution = vector.to_vec();
    factor.solve(&mut solution);
    solution
}
