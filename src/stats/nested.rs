//! Least squares on a constant and some columns, together with all its shorter versions.
//!
//! With `X'X = L L'`, the vector `L^-1 X'y` holds the target's coordinates along the columns, each
//! made orthogonal to those before it. So one factorisation gives the fit of every regression on
//! the first few columns, which is what choosing a number of lags needs.

use super::linear::Cholesky;
use super::sums::dot;

/// A regression whose first coefficient is the constant.
pub struct NestedRegression {
    factor: Cholesky,
    /// The vector `L^-1 X'y`. The square of an element is what its column adds to the explained
    /// sum.
    effects: Vec<f64>,
    /// The sum of the squared targets.
    total_squares: f64,
}

impl NestedRegression {
    /// Regresses `target` on a constant and the start of each column, which may be longer than it.
    /// Returns `None` if a column is constant, or repeats the others.
    pub fn new(target: &[f64], columns: &[&[f64]]) -> Option<Self> {
        let ones = vec![1.0; target.len()];
        let mut design = vec![&ones[..]];
        for column in columns {
            design.push(&column[..target.len()]);
        }

        let size = design.len();
        let mut gram = vec![0.0; size * size];
        let mut effects = Vec::with_capacity(size);
        for i in 0..size {
            // The factorisation reads only the lower triangle.
            for j in 0..=i {
                gram[i * size + j] = dot(design[i], design[j]);
            }
            effects.push(dot(design[i], target));
        }
        let factor = Cholesky::new(&gram, size)?;
        factor.forward(&mut effects);
        Some(Self {
            factor,
            effects,
            total_squares: dot(target, target),
        })
    }

    /// Returns the sum of squared residuals with the constant and only the first `columns`.
    pub fn squared_residuals(&self, columns: usize) -> f64 {
        let effects = &self.effects[..=columns];
        self.total_squares - dot(effects, effects)
    }

    /// Returns the coefficient of one column in the whole regression.
    pub fn coefficient(&self, column: usize) -> f64 {
        let mut coefficients = self.effects.clone();
        self.factor.backward(&mut coefficients);
        coefficients[1 + column]
    }

    /// Returns one column's element on the diagonal of `(X'X)^-1`. Times the variance of the
    /// residuals, that is the variance of its coefficient.
    pub fn variance_factor(&self, column: usize) -> f64 {
        let index = 1 + column;
        self.factor.inverse()[index * self.effects.len() + index]
    }
}
