//! Taking from a series the columns that a model reads, in the form in which it reads them.

use super::fields::{GarchSettings, Measure};
use crate::data::{Feature, Past, Series, fill_forward};
use crate::garch::error::FitError;
use crate::garch::model::Observed;
use crate::garch::recursion::State;

/// This turns an annualised implied variance into a daily one. Another number of trading days would
/// only rescale the regressor's slope.
const DAYS_PER_YEAR: f64 = 252.0;

impl GarchSettings {
    /// Returns what the model reads of a backtest's past, in percent.
    pub fn observed<'a>(&self, past: &Past<'a>) -> Result<Observed<'a>, FitError> {
        let mut observed = Observed::from(past.returns());
        for feature in self.features() {
            let column = self.column(&feature, past.in_data(&feature), 1.0)?;
            observed.columns.push(column);
        }
        Ok(observed)
    }

    /// Returns what the model reads of a whole series, in the unit in which the series was given.
    /// `returns` are the series' returns in that unit.
    pub fn observed_as_given<'a>(
        &self,
        series: &Series,
        returns: &'a [f64],
    ) -> Result<Observed<'a>, FitError> {
        let mut observed = Observed::from(returns);
        for feature in self.features() {
            let column = self.column(&feature, feature.in_data(series), series.unit.percent())?;
            observed.columns.push(column);
        }
        Ok(observed)
    }

    /// Lists the realized measure, if the family reads one, and then the regressors.
    fn features(&self) -> Vec<Feature> {
        let mut features = Vec::new();
        if self.family.reads_measure {
            features.push(match self.measure {
                Measure::Realized => Feature::REALIZED,
                Measure::Range => Feature::RANGE,
            });
        }
        features.extend_from_slice(&self.regressors);
        features
    }

    /// Converts a feature's `values`, which are in percent, for returns of which one unit is
    /// `percent_per_unit` percent. A user's own column stays as it is. A gap takes the last value.
    fn column(
        &self,
        feature: &Feature,
        values: Option<&[f64]>,
        percent_per_unit: f64,
    ) -> Result<Vec<f64>, FitError> {
        let Some(values) = values else {
            let name = feature.to_string();
            return Err(FitError::MissingColumn { name });
        };
        let mut column = values.to_vec();
        if !matches!(feature, Feature::Column(_)) {
            let is_annual_volatility = *feature == Feature::IMPLIED;
            for value in &mut column {
                let variance = if is_annual_volatility {
                    *value * *value / DAYS_PER_YEAR
                } else {
                    *value
                };
                *value = as_regressor(self.family.state, variance, percent_per_unit);
            }
        }
        Ok(fill_forward(column))
    }
}

/// Puts a daily variance in percent squared into the form in which this state reads it. A variance
/// that needs a logarithm and has none becomes a gap.
fn as_regressor(state: State, variance: f64, percent_per_unit: f64) -> f64 {
    if variance > 0.0 || state != State::Log {
        state.regressor(variance / (percent_per_unit * percent_per_unit))
    } else {
        f64::NAN
    }
}
