//! The summary that [`Program::backtest`](super::Program::backtest) returns.

use serde::Serialize;

use super::run::Run;
use crate::evaluate;

/// What [`Program::backtest`](super::Program::backtest) found. The run folder has the rest.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Backtest {
    /// The scores, by series, horizon and model.
    pub scores: Vec<Score>,
    /// Each model's forecasts from each series' last day.
    pub forecasts: Vec<Forecast>,
    /// What bears on the results, such as a model that was left out.
    pub warnings: Vec<String>,
}

/// A row of `scores.csv`: mean losses over the test. A figure that is not available is NaN.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Score {
    /// The series' name.
    pub series: String,
    /// The model's name.
    pub model: String,
    /// The number of days that a forecast covers.
    pub horizon: usize,
    /// The number of days that were scored.
    pub n: usize,
    /// The mean of `a/f - ln(a/f) - 1`, for the actual variance `a` and its forecast `f`.
    pub qlike: f64,
    /// The mean squared error, in the target's form.
    pub mse: f64,
    /// The mean absolute error, in the target's form.
    pub mae: f64,
    /// The p-value of Diebold and Mariano's test on QLIKE, against the baseline.
    pub dm_p: f64,
    /// The level up to which the model is in the confidence set.
    pub mcs_p: f64,
}

/// One model's forecast from a series' last day.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The series' name.
    pub series: String,
    /// The model's name.
    pub model: String,
    /// The number of days that a forecast covers.
    pub horizon: usize,
    /// The last day, as `2024-03-08`, or a row's number in a file without dates.
    pub origin: String,
    /// The forecast in the target's form, which by default is the mean daily variance in percent
    /// squared.
    pub forecast: f64,
    /// The same forecast as a volatility, in percent a year.
    pub annualised_volatility: f64,
}

impl Backtest {
    pub(super) fn summarise(run: &Run) -> Self {
        Self {
            scores: run.scores().iter().map(Score::new).collect(),
            forecasts: run.forecasts().rows.iter().map(Forecast::new).collect(),
            warnings: run.warnings().into_iter().map(str::to_owned).collect(),
        }
    }
}

impl Score {
    fn new(score: &evaluate::Score) -> Self {
        Self {
            series: score.series.clone(),
            model: score.model.clone(),
            horizon: score.horizon,
            n: score.days,
            qlike: score.qlike,
            mse: score.mse,
            mae: score.mae,
            dm_p: score.dm_p.unwrap_or(f64::NAN),
            mcs_p: score.mcs_p.unwrap_or(f64::NAN),
        }
    }
}

impl Forecast {
    fn new(forecast: &evaluate::Forecast) -> Self {
        Self {
            series: forecast.series.clone(),
            model: forecast.model.clone(),
            horizon: forecast.horizon,
            origin: forecast.origin.to_string(),
            forecast: forecast.forecast,
            annualised_volatility: forecast.annualised_volatility,
        }
    }
}
