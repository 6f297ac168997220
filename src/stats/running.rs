//! Least squares on any run of a table's rows, from running sums. A run's answer depends on no row after it.

use std::ops::Range;

use super::linear::{Cholesky, dot};

pub struct RunningRegression {
    /// Regressors, and then the target.
    width: usize,
    /// Before each row: the rows counted so far, and their cross products.
    counts: Vec<usize>,
    products: Vec<f64>,
}

impl RunningRegression {
    /// A row whose target is NaN is passed over.
    pub fn new(rows: &[Vec<f64>], targets: impl Iterator<Item = f64>) -> Self {
        let width = rows.first().map_or(0, Vec::len) + 1;
        let (mut count, mut sums) = (0, vec![0.0; width * width]);
        let (mut counts, mut products) = (vec![0], sums.clone());
        for (row, target) in rows.iter().zip(targets) {
            if !target.is_nan() {
                let term = |index: usize| row.get(index).copied().unwrap_or(target);
                sums.iter_mut()
                    .enumerate()
                    .for_each(|(at, sum)| *sum += term(at / width) * term(at % width));
                count += 1;
            }
            counts.push(count);
            products.extend_from_slice(&sums);
        }
        Self {
            width,
            counts,
            products,
        }
    }

    /// The coefficients, and the unbiased variance of the residuals.
    pub fn over(&self, rows: Range<usize>) -> Result<(Vec<f64>, f64), String> {
        let (width, k, n) = (
            self.width,
            self.width - 1,
            self.counts[rows.end] - self.counts[rows.start],
        );
        if n < 2 * width {
            return Err(format!(
                "{n} complete rows are too few for {k} coefficients"
            ));
        }
        let sum = |i: usize, j: usize| {
            self.products[(rows.end * width + i) * width + j]
                - self.products[(rows.start * width + i) * width + j]
        };
        let gram: Vec<f64> = (0..k * k).map(|at| sum(at / k, at % k)).collect();
        let moments: Vec<f64> = (0..k).map(|i| sum(i, k)).collect();
        let mut coefficients = moments.clone();
        Cholesky::new(&gram, k)
            .ok_or("a regressor is constant, or repeats the others")?
            .solve(&mut coefficients);
        let squares = (sum(k, k) - dot(&coefficients, &moments)).max(0.0);
        Ok((coefficients, squares / (n - k) as f64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn anscombes_first_set_has_its_published_line_among_other_rows() {
        let x = [
            99.0, 10.0, 8.0, 13.0, 9.0, 11.0, 7.5, 14.0, 6.0, 4.0, 12.0, 7.0, 5.0, -50.0,
        ];
        let y = [
            3.0,
            8.04,
            6.95,
            7.58,
            8.81,
            8.33,
            f64::NAN,
            9.96,
            7.24,
            4.26,
            10.84,
            4.82,
            5.68,
            70.0,
        ];
        let regression = RunningRegression::new(&x.map(|x| vec![1.0, x]), y.into_iter());
        let (line, variance) = regression.over(1..13).unwrap();
        assert!(
            (line[0] - 3.0001).abs() < 1e-4
                && (line[1] - 0.5001).abs() < 1e-4
                && (variance - 13.763 / 9.0).abs() < 1e-3
        );
        assert!(regression.over(1..4).is_err());
    }
}
