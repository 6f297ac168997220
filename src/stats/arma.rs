//! Regression with ARMA errors, fitted by conditional least squares (Box and Jenkins 1970).
//!
//! ```text
//! y[t] = x[t] . slopes + u[t]
//! u[t] = sum_i ar[i] u[t-i] + e[t] + sum_j ma[j] e[t-j]
//! ```
//!
//! `u` is called the error and `e` the innovation. Both are taken to be zero before the first day.
//! The fit minimises the sum of squared innovations. Throughout, `x` is a list of columns, one for
//! each slope, and each is as long as `y`.

use super::linear::{self, Cholesky};
use super::sums::dot;

/// The search gives up after this many steps, and says that it did not converge.
const MAX_STEPS: usize = 200;

/// A fit needs two days for each parameter, and this many more.
const MIN_SPARE_DAYS: usize = 10;

/// The damping starts so low that the first steps are nearly those of Gauss and Newton.
const INITIAL_DAMPING: f64 = 1e-6;

/// The damping stays above this, so that a few failed steps can raise it to where it matters.
const MIN_DAMPING: f64 = 1e-9;

/// A failed step multiplies the damping by this, and a good one divides it (Marquardt 1963).
const DAMPING_FACTOR: f64 = 10.0;

/// The search has converged when a step promises to remove less than this share of the squares.
const TOLERANCE: f64 = 1e-11;

/// Why a regression with ARMA errors has no fit.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ArmaError {
    #[error("{days} known days are too few for {parameters} parameters")]
    TooFewDays { days: usize, parameters: usize },
    #[error("the target or a regressor does not vary")]
    NoVariation,
}

/// The numbers of lags in the errors' equation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Order {
    /// The number of autoregressive terms, often called `p`.
    pub ar: usize,
    /// The number of moving-average terms, often called `q`.
    pub ma: usize,
}

/// What the regression leaves unexplained on each day.
pub struct Residuals {
    /// The errors `u`, which are the target less the regressors' part.
    pub errors: Vec<f64>,
    /// The innovations `e`, which are the errors less what earlier days predict of them.
    pub innovations: Vec<f64>,
}

/// Where the search for the parameters ended.
#[derive(Clone, Debug)]
pub struct ArmaFit {
    /// The parameters, in the order in which [`Arma::new`] reads them.
    pub params: Vec<f64>,
    /// Is false if the search ran out of steps.
    pub converged: bool,
}

/// The model at one set of parameters. The AR and MA terms are listed from lag 1.
#[derive(Clone, Copy)]
pub struct Arma<'a> {
    pub slopes: &'a [f64],
    pub ar: &'a [f64],
    pub ma: &'a [f64],
}

impl<'a> Arma<'a> {
    /// Reads `params` as the slopes, then the AR terms, then the MA terms.
    pub fn new(params: &'a [f64], order: Order) -> Self {
        let (slopes, lag_terms) = params.split_at(params.len() - order.ar - order.ma);
        let (ar, ma) = lag_terms.split_at(order.ar);
        Self { slopes, ar, ma }
    }

    /// Returns the expected error of the day after these errors and innovations.
    pub fn next_error(&self, errors: &[f64], innovations: &[f64]) -> f64 {
        lagged_sum(self.ar, errors) + lagged_sum(self.ma, innovations)
    }

    /// Works out the error and the innovation of each day.
    pub fn errors(&self, y: &[f64], x: &[&[f64]]) -> Residuals {
        let mut errors = y.to_vec();
        for (slope, &column) in self.slopes.iter().zip(x) {
            for (error, regressor) in errors.iter_mut().zip(column) {
                *error -= slope * regressor;
            }
        }
        Residuals {
            innovations: filter(&errors, self.ar, self.ma),
            errors,
        }
    }

    /// Returns, for each parameter, minus the derivative of each day's innovation by it.
    fn sensitivities(&self, x: &[&[f64]], residuals: &Residuals) -> Vec<Vec<f64>> {
        let mut sensitivities = Vec::new();
        for column in x {
            sensitivities.push(filter(column, self.ar, self.ma));
        }
        let filtered_errors = filter(&residuals.errors, &[], self.ma);
        for lag in 1..=self.ar.len() {
            sensitivities.push(delayed(&filtered_errors, lag));
        }
        let filtered_innovations = filter(&residuals.innovations, &[], self.ma);
        for lag in 1..=self.ma.len() {
            sensitivities.push(delayed(&filtered_innovations, lag));
        }
        sensitivities
    }

    /// Says whether the errors are stationary, and the innovations can be recovered from them.
    fn is_stationary_and_invertible(&self) -> bool {
        is_stable(self.ar.to_vec()) && is_stable(self.ma.iter().map(|term| -term).collect())
    }
}

/// Applies the filter `(1 - ar(L)) / (1 + ma(L))`, where `L` is the lag operator.
fn filter(values: &[f64], ar: &[f64], ma: &[f64]) -> Vec<f64> {
    let mut filtered = Vec::with_capacity(values.len());
    for (day, value) in values.iter().enumerate() {
        filtered.push(value - lagged_sum(ar, &values[..day]) - lagged_sum(ma, &filtered));
    }
    filtered
}

/// Moves the values `lag` days later, with zeros in front, and keeps their length.
fn delayed(values: &[f64], lag: usize) -> Vec<f64> {
    let padded = std::iter::repeat_n(0.0, lag).chain(values.iter().copied());
    padded.take(values.len()).collect()
}

/// Adds up the first weight times the latest value, the second times the one before, and so on.
fn lagged_sum(weights: &[f64], history: &[f64]) -> f64 {
    let pairs = weights.iter().zip(history.iter().rev());
    pairs.map(|(weight, value)| weight * value).sum()
}

/// Says whether `x[t] = sum_i terms[i] x[t-i]` dies out.
///
/// That is so when every partial autocorrelation lies between -1 and 1. The last term is one, and
/// Durbin and Levinson's recursion, run backwards, gives the terms of the next lower order.
fn is_stable(mut terms: Vec<f64>) -> bool {
    while let Some(partial) = terms.pop() {
        if partial.is_nan() || partial.abs() >= 1.0 {
            return false;
        }
        let mut lower_order = Vec::with_capacity(terms.len());
        for (term, mirrored) in terms.iter().zip(terms.iter().rev()) {
            lower_order.push((term + partial * mirrored) / (1.0 - partial * partial));
        }
        terms = lower_order;
    }
    true
}

/// Fits the model by Levenberg and Marquardt's method. The search starts from zero, and stays among
/// stationary and invertible errors.
pub fn fit(y: &[f64], x: &[&[f64]], order: Order) -> Result<ArmaFit, ArmaError> {
    let parameters = x.len() + order.ar + order.ma;
    if y.len() < 2 * parameters + MIN_SPARE_DAYS {
        return Err(ArmaError::TooFewDays {
            days: y.len(),
            parameters,
        });
    }
    let params = vec![0.0; parameters];
    let mut search = Search {
        y,
        x,
        order,
        residuals: Arma::new(&params, order).errors(y, x),
        params,
        damping: INITIAL_DAMPING,
    };

    // The first step moves the slopes alone. That is plain least squares, and it leaves errors from
    // which the ARMA terms can be told.
    search.step(x.len())?;
    let mut converged = false;
    for _ in 1..MAX_STEPS {
        if search.step(parameters)? == Step::NothingToGain {
            converged = true;
            break;
        }
    }
    Ok(ArmaFit {
        params: search.params,
        converged,
    })
}

/// How one step of the search ended.
#[derive(PartialEq)]
enum Step {
    Improved,
    NothingToGain,
}

/// The data, and the best parameters so far with their residuals.
struct Search<'a> {
    y: &'a [f64],
    x: &'a [&'a [f64]],
    order: Order,
    params: Vec<f64>,
    residuals: Residuals,
    /// The share by which the diagonal of the normal equations is raised. More gives shorter steps.
    damping: f64,
}

impl Search<'_> {
    /// Moves the first `free` parameters, with more and more damping until the squares fall.
    fn step(&mut self, free: usize) -> Result<Step, ArmaError> {
        let model = Arma::new(&self.params, self.order);
        let mut sensitivities = model.sensitivities(self.x, &self.residuals);
        sensitivities.truncate(free);

        let innovations = &self.residuals.innovations;
        let squares = dot(innovations, innovations);
        let mut gradient = Vec::with_capacity(free);
        let mut gram = Vec::with_capacity(free * free);
        for row in &sensitivities {
            gradient.push(dot(row, innovations));
            for column in &sensitivities {
                gram.push(dot(row, column));
            }
        }

        loop {
            let change = self.damped_change(&gram, &gradient)?;
            if linear::dot(&change, &gradient) <= TOLERANCE * squares {
                return Ok(Step::NothingToGain);
            }
            if self.move_if_better(&change, squares) {
                self.damping = (self.damping / DAMPING_FACTOR).max(MIN_DAMPING);
                return Ok(Step::Improved);
            }
            self.damping *= DAMPING_FACTOR;
        }
    }

    /// Solves `(gram + damping diag(gram)) change = gradient`.
    fn damped_change(&self, gram: &[f64], gradient: &[f64]) -> Result<Vec<f64>, ArmaError> {
        let size = gradient.len();
        let mut damped = gram.to_vec();
        for i in 0..size {
            damped[i * size + i] *= 1.0 + self.damping;
        }
        let factor = Cholesky::new(&damped, size).ok_or(ArmaError::NoVariation)?;
        let mut change = gradient.to_vec();
        factor.solve(&mut change);
        Ok(change)
    }

    /// Makes the change if it is allowed and lowers the squared innovations. Says whether it did.
    fn move_if_better(&mut self, change: &[f64], squares: f64) -> bool {
        let mut trial = self.params.clone();
        for (param, change) in trial.iter_mut().zip(change) {
            *param += change;
        }
        let model = Arma::new(&trial, self.order);
        if !model.is_stationary_and_invertible() {
            return false;
        }
        let residuals = model.errors(self.y, self.x);
        let is_better = dot(&residuals.innovations, &residuals.innovations) < squares;
        if is_better {
            self.params = trial;
            self.residuals = residuals;
        }
        is_better
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    #[test]
    fn a_simulated_regression_gives_back_its_parameters() {
        let truth = [2.0, -0.5, 1.1, -0.3, 0.4];
        let order = Order { ar: 2, ma: 1 };
        let model = Arma::new(&truth, order);

        let mut regressor = Vec::new();
        let mut errors = Vec::new();
        let mut innovations = Vec::new();
        let mut y = Vec::new();
        for day in 0..40_000 {
            let x = RandomKey(1).normal(day);
            let innovation = RandomKey(2).normal(day);
            let error = model.next_error(&errors, &innovations) + innovation;
            regressor.push(x);
            errors.push(error);
            innovations.push(innovation);
            y.push(2.0 - 0.5 * x + error);
        }

        let ones = vec![1.0; y.len()];
        let found = fit(&y, &[&ones, &regressor], order).unwrap();
        assert!(found.converged);
        // Persistent errors make the intercept the least certain.
        assert!((found.params[0] - 2.0).abs() < 0.1, "{found:?}");
        for (estimate, true_value) in found.params.iter().zip(truth).skip(1) {
            assert!((estimate - true_value).abs() < 0.025, "{found:?}");
        }
    }

    #[test]
    fn the_stationary_triangle_of_an_ar2_is_recognised() {
        for inside in [[1.8, -0.9], [-0.5, 0.4], [0.0, 0.0]] {
            assert!(is_stable(inside.to_vec()), "{inside:?}");
        }
        for outside in [[0.6, 0.5], [-0.6, 0.5], [0.0, -1.0], [f64::NAN, 0.0]] {
            assert!(!is_stable(outside.to_vec()), "{outside:?}");
        }
    }
}
