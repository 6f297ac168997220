//! A process as a row of named numbers, which is how run folders store it.
//!
//! The row is a stored format, so its order and its names must not change:
//!
//! | names | values |
//! |---|---|
//! | `mu`, `omega`, ... | the parameters, as [`Spec::names`] lists them |
//! | `first_variance` | the variance of the window's first day |
//! | `carry2`, ... | what the days before the window add to its second state, and so on |
//! | `regressor1_intercept`, ... | the four numbers of each regressor's model |
//! | `spread2`, ... | the log spread of each day ahead, where forecasts draw from the residuals |

use super::process::Process;
use super::regressor::RegressorModel;
use crate::garch::error::FitError;
use crate::garch::model::Spec;

/// The names of a regressor's values, in the order in which they are stored.
const REGRESSOR_FIELDS: [&str; 4] = ["intercept", "slope", "decay", "noise"];

impl Process {
    /// Names the [values](Self::values) of a process that is prepared for `days` ahead.
    pub fn value_names(spec: &Spec, days: usize) -> Vec<String> {
        let mut names = spec.names();
        names.push("first_variance".to_owned());
        for day in 2..=spec.lags {
            names.push(format!("carry{day}"));
        }
        for number in 1..=spec.regressors {
            for field in REGRESSOR_FIELDS {
                names.push(format!("regressor{number}_{field}"));
            }
        }
        if Self::draws_from_residuals(spec) {
            for day in 2..=days {
                names.push(format!("spread{day}"));
            }
        }
        names
    }

    /// Writes a prepared process as a row.
    pub fn values(&self) -> Vec<f64> {
        let state = self.spec.family.state;
        let mut values = self.params.clone();
        values.push(state.variance(&self.first_lag(), self.start[0]).value);
        values.extend_from_slice(&self.start[1..]);
        for regressor in &self.regressors {
            values.extend([
                regressor.intercept,
                regressor.slope,
                regressor.decay,
                regressor.noise,
            ]);
        }
        values.extend_from_slice(&self.log_spreads);
        values
    }

    /// Reads a row that [`Self::values`] wrote for this model. It fails on a row of a length that
    /// the model cannot have.
    pub fn from_values(spec: Spec, values: &[f64]) -> Result<Self, FitError> {
        let regressor_values = REGRESSOR_FIELDS.len() * spec.regressors;
        let expected = spec.width() + spec.lags + regressor_values;
        let found = values.len();
        // Only the spreads depend on how far ahead the process was prepared to forecast.
        if found < expected || found > expected && !Self::draws_from_residuals(&spec) {
            return Err(FitError::StoredValues { expected, found });
        }
        let (params, rest) = values.split_at(spec.width());
        let (start, rest) = rest.split_at(spec.lags);
        let (regressors, log_spreads) = rest.split_at(regressor_values);

        let mut process = Self::unstarted(spec, params.to_vec());
        let first_variance = start[0];
        let state = spec.family.state;
        process.start = start.to_vec();
        process.start[0] = state
            .of_variance(&process.first_lag(), first_variance)
            .value;
        let (regressors, _) = regressors.as_chunks();
        for &[intercept, slope, decay, noise] in regressors {
            process.regressors.push(RegressorModel {
                intercept,
                slope,
                decay,
                noise,
            });
        }
        process.log_spreads = log_spreads.to_vec();
        Ok(process)
    }
}
