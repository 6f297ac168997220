//! Regression with ARMA errors, by conditional least squares:
//!
//! ```text
//! y = x . slopes + u        u = sum(ar u) + e + sum(ma e)        over earlier days, with u = e = 0 before the first
//! ```

use super::linear::{Cholesky, dot};

const MOST_STEPS: usize = 200;

#[derive(Clone, Copy)]
pub struct Arma<'a> {
    pub slopes: &'a [f64],
    pub ar: &'a [f64],
    pub ma: &'a [f64],
}

impl<'a> Arma<'a> {
    /// `params` are the slopes, the AR terms and the MA terms.
    pub fn new(params: &'a [f64], [ar, ma]: [usize; 2]) -> Self {
        let (slopes, rest) = params.split_at(params.len() - ar - ma);
        Self {
            slopes,
            ar: &rest[..ar],
            ma: &rest[ar..],
        }
    }

    /// The expected next error, from the earlier errors `u` and innovations `e`.
    pub fn next_error(&self, u: &[f64], e: &[f64]) -> f64 {
        lagged(self.ar, u) + lagged(self.ma, e)
    }

    /// `u` and `e` of each day. `x` has a column for each slope.
    pub fn errors(&self, y: &[f64], x: &[&[f64]]) -> (Vec<f64>, Vec<f64>) {
        let mut u = y.to_vec();
        for (slope, column) in self.slopes.iter().zip(x) {
            u.iter_mut().zip(*column).for_each(|(u, x)| *u -= slope * x);
        }
        let e = self.whiten(&u, self.ar);
        (u, e)
    }

    /// Applies `(1 - ar) / (1 + ma)`.
    fn whiten(&self, values: &[f64], ar: &[f64]) -> Vec<f64> {
        let mut out = Vec::with_capacity(values.len());
        for (day, value) in values.iter().enumerate() {
            out.push(value - lagged(ar, &values[..day]) - lagged(self.ma, &out));
        }
        out
    }

    /// Minus the derivative of the innovations by each parameter.
    fn slopes_of(&self, x: &[&[f64]], u: &[f64], e: &[f64]) -> Vec<Vec<f64>> {
        let later = |values: Vec<f64>, lags: usize| {
            (1..=lags).map(move |lag| {
                std::iter::repeat_n(0.0, lag)
                    .chain(values.iter().copied())
                    .take(values.len())
                    .collect()
            })
        };
        let own = x.iter().map(|column| self.whiten(column, self.ar));
        own.chain(later(self.whiten(u, &[]), self.ar.len()))
            .chain(later(self.whiten(e, &[]), self.ma.len()))
            .collect()
    }
}

fn lagged(weights: &[f64], earlier: &[f64]) -> f64 {
    weights
        .iter()
        .zip(earlier.iter().rev())
        .map(|(weight, value)| weight * value)
        .sum()
}

/// Whether `x' = sum(terms x)` dies out: each partial autocorrelation must lie within 1.
fn is_stable(mut terms: Vec<f64>) -> bool {
    while let Some(last) = terms.pop() {
        if last.is_nan() || last.abs() >= 1.0 {
            return false;
        }
        terms = terms
            .iter()
            .zip(terms.iter().rev())
            .map(|(own, mirror)| (own + last * mirror) / (1.0 - last * last))
            .collect();
    }
    true
}

/// Levenberg and Marquardt's search from zero, among stationary and invertible errors. Gives the parameters
/// as [`Arma::new`] reads them, and whether the search converged.
pub fn fit(y: &[f64], x: &[&[f64]], order: [usize; 2]) -> Result<(Vec<f64>, bool), String> {
    let n = x.len() + order[0] + order[1];
    if y.len() < 2 * n + 10 {
        return Err(format!(
            "{} known days are too few for {n} parameters",
            y.len()
        ));
    }
    let (mut params, mut damping) = (vec![0.0; n], 1e-6);
    let (mut u, mut e) = Arma::new(&params, order).errors(y, x);
    for step in 0..MOST_STEPS {
        let mut slopes = Arma::new(&params, order).slopes_of(x, &u, &e);
        // The first step is plain least squares, which leaves errors that the ARMA terms can be told from.
        slopes.truncate(if step == 0 { x.len() } else { n });
        let (free, squares) = (slopes.len(), super::dot(&e, &e));
        let gradient: Vec<f64> = slopes.iter().map(|own| super::dot(own, &e)).collect();
        let gram: Vec<f64> = (0..free * free)
            .map(|k| super::dot(&slopes[k / free], &slopes[k % free]))
            .collect();
        loop {
            let (mut matrix, mut change) = (gram.clone(), gradient.clone());
            matrix
                .iter_mut()
                .step_by(free + 1)
                .for_each(|diagonal| *diagonal *= 1.0 + damping);
            Cholesky::new(&matrix, free)
                .ok_or("the target or a regressor does not vary")?
                .solve(&mut change);
            if dot(&change, &gradient) <= 1e-11 * squares {
                if step > 0 {
                    return Ok((params, true));
                }
                break;
            }
            let mut trial = params.clone();
            trial
                .iter_mut()
                .zip(&change)
                .for_each(|(param, change)| *param += change);
            let model = Arma::new(&trial, order);
            let allowed =
                is_stable(model.ar.to_vec()) && is_stable(model.ma.iter().map(|ma| -ma).collect());
            if let Some(better) = allowed
                .then(|| model.errors(y, x))
                .filter(|(_, e)| super::dot(e, e) < squares)
            {
                (params, (u, e), damping) = (trial, better, (damping / 10.0).max(1e-9));
                break;
            }
            damping *= 10.0;
        }
    }
    Ok((params, false))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    #[test]
    fn a_simulated_regression_gives_back_its_parameters() {
        let truth = [2.0, -0.5, 1.1, -0.3, 0.4];
        let (model, days) = (Arma::new(&truth, [2, 1]), 40_000);
        let (ones, x): (_, Vec<f64>) = (
            vec![1.0; days],
            (0..days as u64)
                .map(|day| RandomKey(1).normal(day))
                .collect(),
        );
        let (mut u, mut e) = (Vec::new(), Vec::new());
        for day in 0..days {
            let shock = RandomKey(2).normal(day as u64);
            u.push(model.next_error(&u, &e) + shock);
            e.push(shock);
        }
        let y: Vec<f64> = x.iter().zip(&u).map(|(x, u)| 2.0 - 0.5 * x + u).collect();
        let (found, converged) = fit(&y, &[&ones, &x], [2, 1]).unwrap();
        assert!(converged && (found[0] - 2.0).abs() < 0.1, "{found:?}");
        assert!(
            found
                .iter()
                .zip(truth)
                .skip(1)
                .all(|(found, truth)| (found - truth).abs() < 0.025),
            "{found:?}"
        );
    }

    #[test]
    fn the_stationary_triangle_of_an_ar2_is_recognised() {
        assert!(
            [[1.8, -0.9], [-0.5, 0.4], [0.0, 0.0]]
                .iter()
                .all(|terms| is_stable(terms.to_vec()))
        );
        assert!(
            ![[0.6, 0.5], [-0.6, 0.5], [0.0, -1.0], [f64::NAN, 0.0]]
                .iter()
                .any(|terms| is_stable(terms.to_vec()))
        );
    }
}
