//! Ordinary least squares on any range of a table's rows.
//!
//! A backtest fits the same regression on thousands of overlapping windows. The cross products of
//! the rows are therefore summed once, cumulatively. Those of a window are then the difference of
//! two running sums, and its coefficients solve the normal equations `X'X b = X'y`. A window's
//! answer depends on no row after it, not even by rounding.

use std::ops::Range;

use ndarray::{Array2, Array3, ArrayView2, Axis};

use super::linear::{Cholesky, dot};

/// A window needs this many complete rows for each regressor, and as many again for the target.
const MIN_ROWS_PER_COLUMN: usize = 2;

/// Why a window has no least squares fit.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum RegressionError {
    #[error("{rows} complete rows are too few for {coefficients} coefficients")]
    TooFewRows { rows: usize, coefficients: usize },
    #[error("a regressor is constant, or repeats the others")]
    Collinear,
}

/// The least squares fit of one window.
#[derive(Clone, Debug)]
pub struct LinearFit {
    /// There is one coefficient for each regressor, in the order of the design's columns.
    pub coefficients: Vec<f64>,
    /// The sum of squared residuals over `rows - coefficients`, which is unbiased.
    pub residual_variance: f64,
}

/// The running sums of one table, from which any window can be fitted.
pub struct RunningRegression {
    regressors: usize,
    /// Element `i` counts the complete rows before row `i`.
    counts: Vec<usize>,
    /// Matrix `i` is the sum of `z z'` over those rows, with `z` the regressors and then the
    /// target.
    products: Array3<f64>,
}

impl RunningRegression {
    /// Sums a `design` of rows x regressors. A row whose target is NaN is passed over.
    pub fn new(design: ArrayView2<f64>, targets: impl Iterator<Item = f64>) -> Self {
        let regressors = design.ncols();
        let width = regressors + 1;
        let mut products = Array3::zeros((design.nrows() + 1, width, width));
        let mut counts = vec![0];

        let mut count = 0;
        let mut sums = vec![0.0; width * width];
        let mut terms = Vec::with_capacity(width);
        let rows = design.outer_iter().zip(targets);
        for ((row, target), stored) in rows.zip(products.outer_iter_mut().skip(1)) {
            if !target.is_nan() {
                terms.clear();
                terms.extend(row);
                terms.push(target);
                add_outer_product(&mut sums, &terms);
                count += 1;
            }
            counts.push(count);
            for (stored, &sum) in stored.into_iter().zip(&sums) {
                *stored = sum;
            }
        }
        Self {
            regressors,
            counts,
            products,
        }
    }

    /// Fits the regression on these rows alone, and keeps the coefficients of the `bounded` columns
    /// from being negative. With none of those, it is ordinary least squares.
    ///
    /// The best such fit is an ordinary one that leaves out some of those columns, and every choice
    /// of them is tried. So there should be only a few.
    pub fn non_negative_over(
        &self,
        rows: Range<usize>,
        bounded: &[usize],
    ) -> Result<LinearFit, RegressionError> {
        let k = self.regressors;
        let complete_rows = self.counts[rows.end] - self.counts[rows.start];
        if complete_rows < MIN_ROWS_PER_COLUMN * (k + 1) {
            return Err(RegressionError::TooFewRows {
                rows: complete_rows,
                coefficients: k,
            });
        }

        let products = self.products_over(rows);
        let mut best: Option<LinearFit> = None;
        for left_out in 0..1_usize << bounded.len() {
            let mut columns: Vec<usize> = (0..k).collect();
            for (bit, bounded_column) in bounded.iter().enumerate() {
                if left_out >> bit & 1 == 1 {
                    columns.retain(|column| column != bounded_column);
                }
            }
            let fit = solve(&products, &columns, complete_rows - k)?;
            if bounded.iter().any(|&column| fit.coefficients[column] < 0.0) {
                continue;
            }
            if left_out == 0 {
                return Ok(fit);
            }
            if best
                .as_ref()
                .is_none_or(|best| fit.residual_variance < best.residual_variance)
            {
                best = Some(fit);
            }
        }
        best.ok_or(RegressionError::Collinear)
    }

    /// Returns the cross products of these rows alone.
    fn products_over(&self, rows: Range<usize>) -> Array2<f64> {
        let before_end = self.products.index_axis(Axis(0), rows.end);
        let before_start = self.products.index_axis(Axis(0), rows.start);
        &before_end - &before_start
    }
}

/// Solves the normal equations of these `columns` alone. The others get a coefficient of zero.
fn solve(
    products: &Array2<f64>,
    columns: &[usize],
    degrees_of_freedom: usize,
) -> Result<LinearFit, RegressionError> {
    let target = products.nrows() - 1;
    let mut gram = Vec::with_capacity(columns.len() * columns.len());
    let mut moments = Vec::with_capacity(columns.len());
    for &i in columns {
        for &j in columns {
            gram.push(products[[i, j]]);
        }
        moments.push(products[[i, target]]);
    }
    let factor = Cholesky::new(&gram, columns.len()).ok_or(RegressionError::Collinear)?;
    let mut solution = moments.clone();
    factor.solve(&mut solution);

    // This is y'y - b'X'y, which rounding can push below zero in a perfect fit.
    let squared_residuals = (products[[target, target]] - dot(&solution, &moments)).max(0.0);
    let mut coefficients = vec![0.0; target];
    for (&column, value) in columns.iter().zip(solution) {
        coefficients[column] = value;
    }
    Ok(LinearFit {
        coefficients,
        residual_variance: squared_residuals / degrees_of_freedom as f64,
    })
}

/// Adds `z z'` to the row-major square matrix `sums`.
fn add_outer_product(sums: &mut [f64], z: &[f64]) {
    for (row, left) in sums.chunks_exact_mut(z.len()).zip(z) {
        for (sum, right) in row.iter_mut().zip(z) {
            *sum += left * right;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn anscombes_first_set_has_its_published_line_among_other_rows() {
        // The first and last points are outside the window, and one within it has no target.
        let points = [
            (99.0, 3.0),
            (10.0, 8.04),
            (8.0, 6.95),
            (13.0, 7.58),
            (9.0, 8.81),
            (11.0, 8.33),
            (7.5, f64::NAN),
            (14.0, 9.96),
            (6.0, 7.24),
            (4.0, 4.26),
            (12.0, 10.84),
            (7.0, 4.82),
            (5.0, 5.68),
            (-50.0, 70.0),
        ];
        let design = ndarray::arr2(&points.map(|(x, _)| [1.0, x]));
        let targets = points.map(|(_, y)| y);
        let regression = RunningRegression::new(design.view(), targets.into_iter());

        let line = regression.non_negative_over(1..13, &[]).unwrap();
        assert!((line.coefficients[0] - 3.0001).abs() < 1e-4);
        assert!((line.coefficients[1] - 0.5001).abs() < 1e-4);
        assert!((line.residual_variance - 13.763 / 9.0).abs() < 1e-3);
        assert!(regression.non_negative_over(1..4, &[]).is_err());
    }

    #[test]
    fn a_bounded_coefficient_that_would_be_negative_is_zero_and_the_others_make_up_for_it() {
        // The points lie on y = 2 x - 1, and the best line through the origin has the slope 161/91.
        let xs = [1.0, 2.0, 3.0, 4.0, 5.0, 6.0];
        let design = ndarray::arr2(&xs.map(|x| [1.0, x]));
        let regression = RunningRegression::new(design.view(), xs.iter().map(|x| 2.0 * x - 1.0));

        let bounded = regression.non_negative_over(0..6, &[0, 1]).unwrap();
        assert_eq!(bounded.coefficients[0], 0.0);
        assert!((bounded.coefficients[1] - 161.0 / 91.0).abs() < 1e-12);
        let free_constant = regression.non_negative_over(0..6, &[1]).unwrap();
        assert!((free_constant.coefficients[0] + 1.0).abs() < 1e-12);
    }
}
