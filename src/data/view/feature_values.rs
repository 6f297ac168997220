//! Working out a feature's value on each day of a past.

use super::feature::{BasicFeature, Feature, LogOffset, Transform};
use super::past::Past;
use super::windows::{fill_forward, lagged, rolling, sample_variance};
use crate::data::series::{IMPLIED, VOLUME};
use crate::stats::floor::UNMOVED;
use crate::stats::mean;

/// Variances span orders of magnitude, so they enter as logarithms. This share of the feature's
/// typical size is added first, which keeps the logarithm of a quiet day finite.
const QUIET_SHARE: f64 = 0.01;

/// Why a feature cannot be worked out for a series.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum FeatureError {
    /// The series lacks the column, or the forecasts, that the feature is made from.
    #[error("the feature {feature} is not in the data")]
    NotInData { feature: Feature },
    /// The feature names a column that was not read.
    #[error("the feature {feature} is not in the data; name it in `join`")]
    NotJoined { feature: Feature },
    /// The feature is a forecast at a horizon that the run does not have.
    #[error("the feature {feature} needs {horizon} among the horizons")]
    MissingHorizon { feature: Feature, horizon: usize },
}

impl Feature {
    /// Returns the feature's value on each day up to the origin. Variances, implied volatility and
    /// volume come as logarithms. A gap takes the last known value, and before the first is NaN.
    pub fn column(&self, past: &Past) -> Result<Vec<f64>, FeatureError> {
        let mut values = self.levels(past)?;
        match self.log_offset() {
            Some(LogOffset::Fixed(offset)) => {
                for value in &mut values {
                    *value = (*value + offset).ln();
                }
            }
            Some(LogOffset::QuietVariance) => take_logs_of_variances(&mut values, past),
            None => {}
        }
        Ok(values)
    }

    /// Returns the values before any logarithm, with their gaps filled.
    fn levels(&self, past: &Past) -> Result<Vec<f64>, FeatureError> {
        let levels = match self {
            Self::Basic(basic) => basic.levels(past).ok_or_else(|| self.not_in_data())?,
            Self::Column(name) => {
                let Some(column) = past.extra(name) else {
                    let feature = self.clone();
                    return Err(FeatureError::NotJoined { feature });
                };
                column.to_vec()
            }
            Self::Forecast(model, horizon) => {
                let horizon = horizon.unwrap_or(past.target().horizons[0]);
                self.forecasts(past, model, horizon)?
            }
            Self::Variance(model) => lagged(&self.forecasts(past, model, 1)?, 1),
            Self::RollingVariance(days) => rolling(past.returns(), *days, sample_variance),
            Self::RollingVolatility(days) => {
                rolling(past.returns(), *days, |days| sample_variance(days).sqrt())
            }
            Self::Transformed(transform, inner) => transform.apply(inner.levels(past)?),
        };
        Ok(fill_forward(levels))
    }

    /// Returns what `model` forecast at `horizon` from each origin.
    fn forecasts(
        &self,
        past: &Past,
        model: &str,
        horizon: usize,
    ) -> Result<Vec<f64>, FeatureError> {
        let horizons = &past.target().horizons;
        let Some(column) = horizons.iter().position(|&days| days == horizon) else {
            let feature = self.clone();
            return Err(FeatureError::MissingHorizon { feature, horizon });
        };
        let forecasts = past.forecasts(model).ok_or_else(|| self.not_in_data())?;
        Ok(forecasts.column(column).to_vec())
    }

    fn not_in_data(&self) -> FeatureError {
        let feature = self.clone();
        FeatureError::NotInData { feature }
    }
}

/// Replaces each variance by its logarithm. Until the series has moved, there is none.
fn take_logs_of_variances(variances: &mut [f64], past: &Past) {
    let typical_sizes = past.target().numerics.typical_variances(variances);
    let typical_squares = past.typical_squares();
    for (day, variance) in variances.iter_mut().enumerate() {
        *variance = if typical_sizes[day] > UNMOVED && typical_squares[day] > UNMOVED {
            (*variance + QUIET_SHARE * typical_sizes[day]).ln()
        } else {
            f64::NAN
        };
    }
}

impl BasicFeature {
    /// Returns the daily values, or `None` if the series lacks the column.
    fn levels(self, past: &Past) -> Option<Vec<f64>> {
        let returns = past.returns();
        Some(match self {
            Self::Return => returns.to_vec(),
            Self::AbsoluteReturn => returns.iter().map(|r| r.abs()).collect(),
            Self::SquaredReturn => returns.iter().map(|r| r * r).collect(),
            Self::Realized => past.realized()?.to_vec(),
            Self::Range => past.range()?.to_vec(),
            Self::Implied => valid_or_nan(past.extra(IMPLIED)?, |level| level > 0.0),
            Self::Volume => valid_or_nan(past.extra(VOLUME)?, |level| level >= 0.0),
        })
    }
}

impl Transform {
    /// Transforms another feature's levels. Any logarithm is taken afterwards.
    fn apply(self, levels: Vec<f64>) -> Vec<f64> {
        match self {
            Self::Lag(days) => lagged(&levels, days),
            Self::Mean(days) => rolling(&levels, days, mean),
            Self::Raw => levels,
            Self::Root => levels.into_iter().map(f64::sqrt).collect(),
        }
    }
}

/// Copies a column, with a gap in place of each level whose logarithm could not be taken.
fn valid_or_nan(column: &[f64], is_valid: fn(f64) -> bool) -> Vec<f64> {
    let mut levels = column.to_vec();
    for level in &mut levels {
        if !is_valid(*level) {
            *level = f64::NAN;
        }
    }
    levels
}
