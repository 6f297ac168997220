//! Learning from a fit's window what its forecasts need beyond the parameters.

use std::ops::Range;

use super::process::Process;
use super::regressor::RegressorModel;
use super::spread::log_spreads;
use crate::garch::density::Shocks;
use crate::garch::model::Observed;

impl Process {
    /// Makes the process ready to forecast up to `days` ahead, which is at least 1.
    ///
    /// It fits a model to each regressor, and, where forecasts draw from the residuals, sums up
    /// their distribution. It looks only at the rows of `window`, which is the one that was fitted.
    pub fn prepare(&mut self, observed: &Observed, window: Range<usize>, days: usize) {
        let rows = observed.known(window);
        if self.spec.regressors > 0 {
            let history = self.history(observed, rows.clone());
            let states: Vec<f64> = history.iter().map(|day| day.state).collect();
            self.regressors.clear();
            for column in &observed.columns[self.spec.family.measure_columns()..] {
                let model = RegressorModel::fit(&column[rows.clone()], &states);
                self.regressors.push(model);
            }
        }
        if Self::draws_from_residuals(&self.spec) {
            let shocks = Shocks::of_residuals(&self.standardised(observed, rows));
            self.log_spreads = log_spreads(self, &shocks, days);
        }
    }
}
