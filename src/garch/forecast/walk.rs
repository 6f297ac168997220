//! Forecasting from one origin after another, with a single pass through the series.

use super::filtering::Advance;
use super::multi_step::MultiStep;
use super::process::Process;
use crate::garch::model::{Filter, Observed};

/// A process on its way through a series.
pub struct Walk<'a> {
    process: &'a Process,
    observed: &'a Observed<'a>,
    filter: Filter<f64>,
    /// The first row of the window on which every column is known.
    first_row: usize,
    /// The first row that the filter has not yet seen.
    next_row: usize,
}

impl Process {
    /// Starts a walk at the beginning of the fitted window, which is at `window_start`.
    pub fn walk<'a>(&'a self, observed: &'a Observed, window_start: usize) -> Walk<'a> {
        let first_row = observed.known(window_start..observed.returns.len()).start;
        Walk {
            process: self,
            observed,
            filter: self.started_filter(),
            first_row,
            next_row: first_row,
        }
    }
}

impl Walk<'_> {
    /// Takes in the rows before `end`, and returns the expected variance of each day after them.
    ///
    /// `end` must not fall from one call to the next. The forecasts are NaN until a day is known.
    pub fn ahead(&mut self, end: usize, multi_step: &MultiStep) -> Vec<f64> {
        if end <= self.first_row {
            return vec![f64::NAN; multi_step.days()];
        }
        let family = self.process.spec.family;
        family.run(Advance {
            process: self.process,
            filter: &mut self.filter,
            observed: self.observed,
            rows: self.next_row..end,
            history: None,
        });
        self.next_row = end;

        let columns = &self.observed.columns[family.measure_columns()..];
        let mut remainders = Vec::new();
        for (regressor, column) in self.process.regressors.iter().zip(columns) {
            remainders.push(regressor.remainder(column[end - 1], self.filter.state[0]));
        }
        multi_step.variances(&self.filter.states_ahead, &remainders)
    }
}
