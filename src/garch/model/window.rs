//! A stretch of the data on a device, and how the device is to standardise it.
//!
//! All series are uploaded once, as one list of values: every series' returns, and then each of the
//! model's columns for the same days. A [`Window`] points into that list, so thousands of
//! overlapping windows cost no copies. The GPU kernels read these structs as they lie in memory.

use std::ops::Range;

use super::spec::{MAX_COLUMNS, Mean, Spec};
use crate::garch::error::FitError;
use crate::garch::recursion::State;
use crate::stats::{self, is_constant};

/// Fewer returns than this cannot tell the parameters apart.
const MIN_RETURNS: usize = 20;

/// The backcast is at least this share of the window's variance. A series may open with unchanged
/// prices, and a log variance cannot start at zero.
const MIN_BACKCAST: f64 = 1e-8;

/// One column of a window, which a device reads as `(value - centre) * scale`.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Column {
    /// The index of the window's first day among the uploaded values.
    pub start: usize,
    pub centre: f64,
    pub scale: f64,
}

/// The days to which one fit is made.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Window {
    /// The number of days.
    pub len: usize,
    /// The returns, whose scale gives them a mean square of 1 about their centre.
    pub returns: Column,
    /// The variance of the standardised returns just before the window, by the backcast.
    pub backcast: f64,
    /// The realized measure if the model reads one, and then the regressors.
    pub columns: [Column; MAX_COLUMNS],
}

impl Window {
    /// Describes these `days` of the uploaded `values`, and checks that a model can be fitted to
    /// them. No other day is looked at.
    pub fn new(values: &[f64], days: Range<usize>, spec: &Spec) -> Result<Self, FitError> {
        let returns = &values[days.clone()];
        check_returns(returns, spec)?;
        let centre = match spec.mean {
            Mean::Zero => 0.0,
            Mean::Constant | Mean::Arma => stats::mean(returns),
        };
        let variance = stats::mean_square(returns, centre);
        if !variance.is_normal() {
            return Err(FitError::ExtremeReturns);
        }

        let column_len = values.len() / (1 + spec.columns());
        let measures = spec.family.measure_columns();
        let mut columns = [Column::default(); MAX_COLUMNS];
        for (index, column) in columns.iter_mut().enumerate().take(spec.columns()) {
            let start = (1 + index) * column_len + days.start;
            *column = if index < measures {
                // A log realized variance moves with the log variance of the returns.
                Column {
                    start,
                    centre: variance.ln(),
                    scale: 1.0,
                }
            } else {
                let regressor = &values[start..][..days.len()];
                regressor_column(regressor, start, 1 + index - measures, spec.family.state)?
            };
        }
        Ok(Self {
            len: days.len(),
            returns: Column {
                start: days.start,
                centre,
                scale: variance.sqrt().recip(),
            },
            backcast: (backcast(returns, centre, spec.family.state) / variance).max(MIN_BACKCAST),
            columns,
        })
    }

    /// Converts the log-likelihood of the standardised returns to that of the returns as given.
    pub fn natural_loglik(&self, standard_loglik: f64) -> f64 {
        standard_loglik + self.len as f64 * self.returns.scale.ln()
    }

    /// Returns the columns of the model's regressors.
    pub(in crate::garch) fn regressors(&self, spec: &Spec) -> &[Column] {
        &self.columns[spec.family.measure_columns()..spec.columns()]
    }
}

/// Checks that there are enough returns, and that they vary.
fn check_returns(returns: &[f64], spec: &Spec) -> Result<(), FitError> {
    if returns.len() < MIN_RETURNS {
        let returns = returns.len();
        let needed = MIN_RETURNS;
        return Err(match spec.columns() {
            0 => FitError::TooFewReturns { returns, needed },
            _ => FitError::TooFewCompleteDays { returns, needed },
        });
    }
    if returns[0].is_nan() {
        return Err(FitError::NoReturns);
    }
    if is_constant(returns) {
        return Err(FitError::ConstantReturns);
    }
    Ok(())
}

/// Estimates the variance just before the window from its first days. A recursion in the
/// volatility averages their sizes, and any other averages their squares.
fn backcast(returns: &[f64], centre: f64, state: State) -> f64 {
    if state != State::Volatility {
        return stats::backcast(returns, centre);
    }
    // The backcast squares what it is given, so it is given the roots of the sizes.
    let first_days = returns.iter().take(stats::BACKCAST_DAYS);
    let roots: Vec<f64> = first_days.map(|r| (r - centre).abs().sqrt()).collect();
    stats::backcast(&roots, 0.0).powi(2)
}

/// Standardises a regressor: to mean 0 and variance 1 for a log variance, and otherwise to mean 1,
/// which keeps it positive. `number` counts the regressors from 1.
fn regressor_column(
    values: &[f64],
    start: usize,
    number: usize,
    state: State,
) -> Result<Column, FitError> {
    if is_constant(values) {
        return Err(FitError::ConstantRegressor { number });
    }
    let mean = stats::mean(values);
    if state == State::Log {
        return Ok(Column {
            start,
            centre: mean,
            scale: stats::mean_square(values, mean).sqrt().recip(),
        });
    }
    if values.iter().any(|&value| value < 0.0) {
        return Err(FitError::NegativeRegressor { number });
    }
    Ok(Column {
        start,
        centre: 0.0,
        scale: mean.recip(),
    })
}
