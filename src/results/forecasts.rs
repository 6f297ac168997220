//! The forecasts from each series' last day.

use serde::Serialize;

use crate::backtest::Backtest;
use crate::data::{ReturnUnit, Target};
use crate::evaluate::{Forecast, latest_of_backtest};

/// The forecasts from each series' last day, with their unit. They serialise as a bare list.
#[derive(Clone, Debug, Serialize)]
#[serde(transparent)]
#[non_exhaustive]
pub struct Forecasts {
    /// The forecasts, by series, model and horizon.
    pub rows: Vec<Forecast>,
    /// What [`Forecast::forecast`] measures and in what unit, in words for people.
    #[serde(skip)]
    pub unit: String,
}

impl Forecasts {
    /// Takes forecasts of `target`.
    pub(crate) fn new(rows: Vec<Forecast>, target: &Target) -> Self {
        Self {
            unit: unit_of_all(target, rows.iter().map(|row| row.unit)),
            rows,
        }
    }

    /// Takes every model's forecasts from the last day of a backtest, and scores nothing.
    pub(crate) fn of_backtest(backtest: &Backtest) -> Self {
        Self::new(latest_of_backtest(backtest), &backtest.experiment.target)
    }
}

/// Says in words what the forecasts of series in these units measure.
pub(super) fn unit_of_all(target: &Target, units: impl Iterator<Item = ReturnUnit>) -> String {
    let (levels, others): (Vec<_>, Vec<_>) = units.partition(|&unit| unit == ReturnUnit::Points);
    if levels.is_empty() {
        target.unit()
    } else if others.is_empty() {
        target.unit().replace("percent", "points")
    } else {
        target.unit() + ", with points for percent in a series of levels"
    }
}
