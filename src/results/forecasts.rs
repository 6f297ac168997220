//! The forecasts from each series' last day.

use serde::Serialize;

use crate::backtest::Backtest;
use crate::data::Target;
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
            rows,
            unit: target.unit(),
        }
    }

    /// Takes every model's forecasts from the last day of a backtest, and scores nothing.
    pub(crate) fn of_backtest(backtest: &Backtest) -> Self {
        Self::new(latest_of_backtest(backtest), &backtest.experiment.target)
    }
}
