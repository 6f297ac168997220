//! Where a fitted model's recursion starts, in the unit of the returns.
//!
//! The likelihood loops make this start for standardised returns. It is made again here, once for
//! each fit, so that a stored process can filter later data without the window's statistics.

use std::ops::Range;

use crate::garch::model::{Derivatives, Filter, Init, MU, Observed, Spec, Window};
use crate::garch::recursion::{Recursion, WithRecursion};
use crate::stats;

/// The work of finding what the days before a window contribute to its first states.
pub struct Start<'a> {
    pub spec: &'a Spec,
    /// The natural parameters, with `1 / nu` in place of nu.
    pub point: &'a [f64],
    pub window: &'a Window,
    pub observed: &'a Observed<'a>,
    /// The rows of `observed` that make up the window.
    pub rows: Range<usize>,
}

impl WithRecursion for Start<'_> {
    /// It has one number for each lag, and the first is the whole state of the first day.
    type Output = Vec<f64>;

    fn with_recursion<R: Recursion>(self) -> Vec<f64> {
        let Self {
            spec,
            point,
            window,
            observed,
            rows,
        } = self;
        let mut regressor_means = Vec::new();
        for regressor in window.regressors(spec) {
            let mean = regressor.centre + spec.standard_regressor_mean() / regressor.scale;
            regressor_means.push(mean);
        }

        let mut filter = Filter::new(spec, point.to_vec(), Derivatives::Skipped);
        match spec.init {
            Init::Backcast => {
                filter.set_level::<R>(window.backcast / window.returns.scale.powi(2), 0.0);
                filter.add_unknown_day::<R>();
            }
            Init::Unconditional => {
                filter.set_long_run_level::<R>(&regressor_means);
                filter.add_unknown_day::<R>();
            }
            Init::Sample => {
                let variance = stats::mean_square(&observed.returns[rows.clone()], point[MU]);
                filter.set_level::<R>(variance, 0.0);
                let share = (rows.len() as f64).recip();
                for row in rows {
                    let [measure, ..] = observed.columns_at(row);
                    filter.add_sample_day::<R>(observed.returns[row], measure, share);
                }
            }
        }
        filter.finish_start(&regressor_means);
        filter.states_ahead.truncate(spec.lags);
        filter.states_ahead
    }
}
