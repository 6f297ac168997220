//! Running a process through observed days, which gives each day's variance and residual.

use std::ops::Range;

use super::process::Process;
use crate::garch::model::{Derivatives, Filter, Observed};
use crate::garch::recursion::{Recursion, WithRecursion};

/// What the filter found on one day.
#[derive(Clone, Copy)]
pub(super) struct FilteredDay {
    /// The day's state, which was known the day before.
    pub state: f64,
    /// The day's return less its mean.
    pub shock: f64,
}

/// The work of moving a filter past some rows.
pub(super) struct Advance<'a> {
    pub process: &'a Process,
    pub filter: &'a mut Filter<f64>,
    pub observed: &'a Observed<'a>,
    pub rows: Range<usize>,
    /// Where to append each day's state and shock, if they are wanted.
    pub history: Option<&'a mut Vec<FilteredDay>>,
}

impl WithRecursion for Advance<'_> {
    type Output = ();

    fn with_recursion<R: Recursion>(self) {
        let Self {
            process,
            filter,
            observed,
            rows,
            mut history,
        } = self;

        // Daily refits filter the whole window each day, so the usual case stays in registers.
        if process.spec.is_plain() {
            let params = filter.first_lag().params;
            let mu = process.mu();
            let mut state = filter.states_ahead[0];
            for r in &observed.returns[rows] {
                let shock = r - mu;
                if let Some(history) = &mut history {
                    history.push(FilteredDay { state, shock });
                }
                state = R::step(&params, state, shock, 0.0).next;
            }
            filter.states_ahead[0] = state;
            return;
        }

        for row in rows {
            let columns = observed.columns_at(row);
            filter.advance::<R>(observed.returns[row], &columns[..observed.columns.len()]);
            if let Some(history) = &mut history {
                history.push(FilteredDay {
                    state: filter.state[0],
                    shock: filter.shock[0],
                });
            }
        }
    }
}

impl Process {
    /// Returns a filter that stands before the first day of the window.
    pub(super) fn started_filter(&self) -> Filter<f64> {
        let mut filter = Filter::new(&self.spec, self.point.clone(), Derivatives::Skipped);
        filter.states_ahead[..self.start.len()].copy_from_slice(&self.start);
        filter
    }

    /// Filters the days of the window on which every column is known.
    pub(super) fn history(&self, observed: &Observed, window: Range<usize>) -> Vec<FilteredDay> {
        let mut history = Vec::with_capacity(window.len());
        self.spec.family.run(Advance {
            process: self,
            filter: &mut self.started_filter(),
            observed,
            rows: observed.known(window),
            history: Some(&mut history),
        });
        history
    }

    /// Returns the variance of each day of the window, as the day before expected it. It is NaN
    /// until the first day on which every column is known.
    pub fn variances(&self, observed: &Observed, window: Range<usize>) -> Vec<f64> {
        let state = self.spec.family.state;
        let params = self.first_lag();
        let history = self.history(observed, window.clone());
        let variance_of = |day: &FilteredDay| state.variance(&params, day.state).value;

        let mut variances = Vec::with_capacity(window.len());
        variances.resize(window.len() - history.len(), f64::NAN);
        variances.extend(history.iter().map(variance_of));
        variances
    }

    /// Returns the standardised residuals, each a shock over its volatility, for the days of the
    /// window on which every column is known.
    pub fn standardised(&self, observed: &Observed, window: Range<usize>) -> Vec<f64> {
        let state = self.spec.family.state;
        let params = self.first_lag();
        let history = self.history(observed, window);
        let residual_of = |day: &FilteredDay| {
            let variance = state.variance(&params, day.state).value;
            day.shock / variance.sqrt()
        };
        history.iter().map(residual_of).collect()
    }
}
