//! The regression whose loss is QLIKE: a gamma model with a log link.

use super::linear::Cholesky;
use super::{dot, sum_by};

/// The coefficients `b` that minimise the sum over rows of `y exp(-x b) + x b`, plus each one's penalty times half
/// its square. Each of `columns` is as long as `y`. `None` where they are not determined.
pub fn regression(columns: &[Vec<f64>], y: &[f64], penalties: &[f64]) -> Option<Vec<f64>> {
    let n = columns.len();
    // The loss, and each row's y over its fitted value.
    let evaluate = |b: &[f64]| {
        let mut fitted = vec![0.0; y.len()];
        for (column, b) in columns.iter().zip(b) {
            fitted
                .iter_mut()
                .zip(column)
                .for_each(|(sum, x)| *sum += b * x);
        }
        let ratios: Vec<f64> = y
            .iter()
            .zip(&fitted)
            .map(|(y, fitted)| y * (-fitted).exp())
            .collect();
        let penalty: f64 = b
            .iter()
            .zip(penalties)
            .map(|(b, penalty)| 0.5 * penalty * b * b)
            .sum();
        (
            sum_by(&ratios, |own| own) + sum_by(&fitted, |own| own) + penalty,
            ratios,
        )
    };
    let mut b = vec![0.0; n];
    let (mut loss, mut ratios) = evaluate(&b);
    for _ in 0..50 {
        let (mut hessian, mut step) = (vec![0.0; n * n], Vec::new());
        for (i, column) in columns.iter().enumerate() {
            let weighted: Vec<f64> = column
                .iter()
                .zip(&ratios)
                .map(|(x, ratio)| x * ratio)
                .collect();
            step.push(
                sum_by(&weighted, |own| own) - sum_by(column, |own| own) - penalties[i] * b[i],
            );
            (0..=i).for_each(|j| hessian[i * n + j] = dot(&weighted, &columns[j]));
            hessian[i * n + i] += penalties[i];
        }
        Cholesky::new(&hessian, n)?.solve(&mut step);
        let moved = |halvings: i32| {
            let b: Vec<f64> = b
                .iter()
                .zip(&step)
                .map(|(b, step)| b + step * 0.5f64.powi(halvings))
                .collect();
            Some((evaluate(&b), b)).filter(|((new, _), _)| *new <= loss)
        };
        let Some(((new, new_ratios), new_b)) = (0..30).find_map(moved) else {
            break;
        };
        let gain = loss - new;
        (loss, ratios, b) = (new, new_ratios, new_b);
        if gain < 1e-7 * y.len() as f64 {
            break;
        }
    }
    loss.is_finite().then_some(b)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_scikit_learns_gamma_regressor() {
        // GammaRegressor(alpha=0.25), whose penalty is for the mean loss and spares the intercept.
        let x: Vec<f64> = (0..40).map(|i| f64::from(i).sin()).collect();
        let y: Vec<f64> = (0..40)
            .map(|i| (1.0 + f64::from(i).sin()).exp() * f64::from(1 + i % 7) / 4.0)
            .collect();
        let b = regression(&[vec![1.0; 40], x], &y, &[0.0, 10.0]).unwrap();
        assert!(
            (b[0] - 1.006285).abs() < 1e-5 && (b[1] - 0.665692).abs() < 1e-5,
            "{b:?}"
        );
        assert!(regression(&[vec![1.0; 2]], &[1.0, f64::NAN], &[0.0]).is_none());
    }
}
