//! A stretch of the uploaded data, and how a device is to standardise it.

use std::ops::Range;

use super::recursion::State;
use super::spec::{Mean, Spec};
use crate::stats::{self, is_constant};

/// A realized measure and regressors together.
pub const MOST_COLUMNS: usize = 4;
/// Fewer returns than this cannot tell the parameters apart.
const FEWEST_RETURNS: usize = 20;

/// Days from `start` in the uploaded values, which a device reads as `(value - centre) * scale`.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Column {
    pub start: usize,
    pub centre: f64,
    pub scale: f64,
}

#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Window {
    pub len: usize,
    /// Its scale gives the residuals a mean square of 1.
    pub returns: Column,
    /// A variance of the standardised returns.
    pub backcast: f64,
    pub columns: [Column; MOST_COLUMNS],
}

impl Window {
    /// `values` holds all returns, and then each of the model's columns for the same days. Only `days` are looked at.
    pub fn new(values: &[f64], days: Range<usize>, spec: &Spec) -> Result<Self, String> {
        let (own, len) = (&values[days.clone()], days.len());
        if len < FEWEST_RETURNS {
            let having = if spec.columns() > 0 {
                " with a realized measure or regressors"
            } else {
                ""
            };
            return Err(format!(
                "{len} returns{having} are too few to fit; at least {FEWEST_RETURNS} are needed"
            ));
        }
        if own[0].is_nan() {
            return Err("it has a realized measure, but no prices or returns".to_owned());
        }
        if is_constant(own) {
            return Err("the returns are constant, so there is no variance to model".to_owned());
        }
        let centre = if spec.mean == Mean::Zero {
            0.0
        } else {
            stats::mean(own)
        };
        let variance = stats::mean_square(own, centre);
        if !variance.is_normal() {
            return Err("the returns are too large or too small to square".to_owned());
        }
        let backcast = if spec.family.state == State::Volatility {
            let roots: Vec<f64> = own
                .iter()
                .take(stats::BACKCAST_DAYS)
                .map(|r| (r - centre).abs().sqrt())
                .collect();
            stats::backcast(&roots, 0.0).powi(2)
        } else {
            stats::backcast(own, centre)
        };
        let mut columns = [Column::default(); MOST_COLUMNS];
        for (index, column) in columns.iter_mut().enumerate().take(spec.columns()) {
            let start = (1 + index) * (values.len() / (1 + spec.columns())) + days.start;
            *column = match index.checked_sub(spec.family.measured.into()) {
                Some(number) => regressor(&values[start..][..len], start, spec.family.state)
                    .map_err(|cause| format!("regressor {} {cause}", number + 1))?,
                None => Column {
                    start,
                    centre: variance.ln(),
                    scale: 1.0,
                },
            };
        }
        Ok(Self {
            len,
            returns: Column {
                start: days.start,
                centre,
                scale: variance.sqrt().recip(),
            },
            // A series may open with unchanged prices, and a logarithm cannot start at zero.
            backcast: (backcast / variance).max(1e-8),
            columns,
        })
    }

    /// The log-likelihood of the returns as given, from that of the standardised ones.
    pub fn natural_loglik(&self, standard: f64) -> f64 {
        standard + self.len as f64 * self.returns.scale.ln()
    }
}

fn regressor(values: &[f64], start: usize, state: State) -> Result<Column, &'static str> {
    let mean = stats::mean(values);
    if is_constant(values) {
        Err("is constant on the days of the fit")
    } else if state == State::Log {
        Ok(Column {
            start,
            centre: mean,
            scale: stats::mean_square(values, mean).sqrt().recip(),
        })
    } else if values.iter().any(|&value| value < 0.0) {
        Err("has negative values, which could make the variance negative; egarch can take it")
    } else {
        Ok(Column {
            start,
            centre: 0.0,
            scale: mean.recip(),
        })
    }
}
