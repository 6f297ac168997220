//! The regression whose loss is QLIKE, which is a gamma model with a log link (McCullagh and Nelder
//! 1989).
//!
//! It forecasts `exp(x . b)` for a row `x`, and finds the coefficients `b` that minimise
//!
//! ```text
//! sum over rows of (y exp(-x . b) + x . b)  +  sum over j of penalty[j] b[j]^2 / 2
//! ```
//!
//! That is convex, so Newton's method finds its minimum from zero in a few steps.

use super::linear::Cholesky;
use super::sums::{dot, sum};

/// Newton's method stops after this many steps, and keeps the best coefficients so far.
const MAX_STEPS: usize = 50;

/// A step that raises the loss is halved, and tried this many times in all. By then it is a few
/// billionths of its length.
const MAX_STEP_TRIALS: i32 = 30;

/// The search ends when a step lowers the loss by less than this for each row.
const TOLERANCE: f64 = 1e-7;

/// Returns a coefficient for each of `columns`, which are each as long as `y` and each have a
/// penalty. Returns `None` if the data do not determine the coefficients.
pub fn regression(columns: &[Vec<f64>], y: &[f64], penalties: &[f64]) -> Option<Vec<f64>> {
    let problem = Problem {
        columns,
        y,
        penalties,
    };
    let mut current = problem.evaluate(vec![0.0; columns.len()]);
    for _ in 0..MAX_STEPS {
        let step = problem.newton_step(&current)?;
        let Some(next) = problem.line_search(&current, &step) else {
            break;
        };
        let gain = current.loss - next.loss;
        current = next;
        if gain < TOLERANCE * y.len() as f64 {
            break;
        }
    }
    current.loss.is_finite().then_some(current.coefficients)
}

struct Problem<'a> {
    columns: &'a [Vec<f64>],
    y: &'a [f64],
    penalties: &'a [f64],
}

/// Some coefficients, and how well they fit.
struct Point {
    coefficients: Vec<f64>,
    /// Each row's target over its forecast, which is all that the derivatives need.
    ratios: Vec<f64>,
    /// The summed loss, with the penalty.
    loss: f64,
}

impl Problem<'_> {
    fn evaluate(&self, coefficients: Vec<f64>) -> Point {
        let mut log_forecasts = vec![0.0; self.y.len()];
        for (column, coefficient) in self.columns.iter().zip(&coefficients) {
            for (log_forecast, x) in log_forecasts.iter_mut().zip(column) {
                *log_forecast += coefficient * x;
            }
        }
        let rows = self.y.iter().zip(&log_forecasts);
        let ratios: Vec<f64> = rows.map(|(y, log)| y * (-log).exp()).collect();

        let mut total_penalty = 0.0;
        for (coefficient, penalty) in coefficients.iter().zip(self.penalties) {
            total_penalty += 0.5 * penalty * coefficient * coefficient;
        }
        Point {
            loss: sum(&ratios) + sum(&log_forecasts) + total_penalty,
            coefficients,
            ratios,
        }
    }

    /// Solves `hessian step = -gradient`, where, before the penalty, the gradient is the sum of
    /// `x (1 - ratio)` and the Hessian that of `x x' ratio`. Returns `None` if it is singular.
    fn newton_step(&self, point: &Point) -> Option<Vec<f64>> {
        let size = self.columns.len();
        let mut hessian = vec![0.0; size * size];
        let mut step = Vec::with_capacity(size);
        for (i, column) in self.columns.iter().enumerate() {
            let rows = column.iter().zip(&point.ratios);
            let weighted: Vec<f64> = rows.map(|(x, ratio)| x * ratio).collect();
            step.push(sum(&weighted) - sum(column) - self.penalties[i] * point.coefficients[i]);
            // The factorisation reads only the lower triangle.
            for j in 0..=i {
                hessian[i * size + j] = dot(&weighted, &self.columns[j]);
            }
            hessian[i * size + i] += self.penalties[i];
        }
        Cholesky::new(&hessian, size)?.solve(&mut step);
        Some(step)
    }

    /// Takes the whole step, or else the first of its halves that does not raise the loss.
    fn line_search(&self, start: &Point, step: &[f64]) -> Option<Point> {
        for halvings in 0..MAX_STEP_TRIALS {
            let length = 0.5f64.powi(halvings);
            let mut coefficients = start.coefficients.clone();
            for (coefficient, change) in coefficients.iter_mut().zip(step) {
                *coefficient += change * length;
            }
            let trial = self.evaluate(coefficients);
            if trial.loss <= start.loss {
                return Some(trial);
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_coefficients_agree_with_scikit_learns_gamma_regressor() {
        let mut x = Vec::new();
        let mut y = Vec::new();
        for row in 0..40 {
            let feature = f64::from(row).sin();
            x.push(feature);
            y.push((1.0 + feature).exp() * f64::from(1 + row % 7) / 4.0);
        }
        // GammaRegressor(alpha=0.25) spares the intercept, and its penalty is for the mean loss.
        let penalties = [0.0, 0.25 * 40.0];
        let found = regression(&[vec![1.0; 40], x], &y, &penalties).unwrap();
        assert!((found[0] - 1.006285).abs() < 1e-5, "{found:?}");
        assert!((found[1] - 0.665692).abs() < 1e-5, "{found:?}");
    }

    #[test]
    fn a_missing_target_leaves_no_fit() {
        assert!(regression(&[vec![1.0; 2]], &[1.0, f64::NAN], &[0.0]).is_none());
    }
}
