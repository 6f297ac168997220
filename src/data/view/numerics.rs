//! The versions of the rules by which models compute.

use toml_edit::Value;

use crate::stats::floor::typical_variances;
use crate::stats::loss::{floored_qlike, qlike};
use crate::support::settings::{Expected, Setting};

/// Which version of the models' arithmetic a run uses. It is the experiment's key `numerics`.
///
/// A fit is only valid under the rules that made it. So when a release corrects those rules, the
/// earlier ones stay for the runs that were stored under them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Numerics {
    /// The rules of run folders of format 1. Floors are fixed numbers of percent squared, and
    /// learned models train on other models' forecasts in sample.
    Version1,
    /// Floors are relative to a series' past, and learned models train on forecasts that were made
    /// out of sample.
    #[default]
    Version2,
}

impl Numerics {
    /// Returns, for each day, the variance of which floors and offsets are shares. Version 1 takes
    /// every series to move by one percent a day.
    pub(crate) fn typical_variances(self, variances: &[f64]) -> Vec<f64> {
        match self {
            Self::Version1 => vec![1.0; variances.len()],
            Self::Version2 => typical_variances(variances),
        }
    }

    /// Returns the QLIKE loss of a forecast, where an actual variance below `floor` counts as zero.
    /// From version 2 on it is never negative.
    pub(crate) fn qlike(self, actual: f64, forecast: f64, floor: f64) -> f64 {
        match self {
            Self::Version1 => qlike(actual, forecast, floor),
            Self::Version2 => floored_qlike(actual, forecast, floor),
        }
    }
}

impl Setting for Numerics {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        match value.as_integer() {
            Some(1) => Ok(Self::Version1),
            Some(2) => Ok(Self::Version2),
            _ => Err(Expected::instead_of("1 or 2", value)),
        }
    }

    fn to_toml(&self) -> Value {
        match self {
            Self::Version1 => Value::from(1),
            Self::Version2 => Value::from(2),
        }
    }
}
