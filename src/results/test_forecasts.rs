//! A model's forecasts from every origin of the test, beside what then happened.

use serde::Serialize;

use crate::backtest::{Backtest, ModelForecasts};
use crate::data::{Day, Frame};

/// One model's forecasts of one series at one horizon, from each origin of the test.
///
/// The three lists have an entry for each origin. Values are in the target's form.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TestForecasts {
    /// The name of the series.
    pub series: String,
    /// The name of the model.
    pub model: String,
    /// The number of days that each forecast covers.
    pub horizon: usize,
    /// The last day that each forecast had seen.
    pub origins: Vec<Day>,
    /// The forecasts, which are NaN where the model had none.
    pub forecasts: Vec<f64>,
    /// The actuals, which are NaN where they are missing or still lie in the future.
    pub actuals: Vec<f64>,
}

impl TestForecasts {
    /// Goes through a backtest by series, model and horizon. Each item is made when it is reached,
    /// since a panel has millions of forecasts.
    pub(crate) fn of_backtest(backtest: &Backtest) -> impl Iterator<Item = Self> {
        let frames = backtest.frames.iter().zip(&backtest.first_origins);
        frames.flat_map(|(frame, &first_origin)| {
            let mut of_series = Vec::new();
            for model in backtest.models_of(frame) {
                for column in 0..frame.target.horizons.len() {
                    of_series.push(Self::new(frame, first_origin, model, column));
                }
            }
            of_series
        })
    }

    /// `column` is the horizon's place among the target's horizons.
    fn new(frame: &Frame, first_origin: usize, model: ModelForecasts, column: usize) -> Self {
        let series = &frame.series;
        let horizon = frame.target.horizons[column];
        let present = |variance| frame.target.present(variance, horizon, series);
        let variances = model.forecasts.column(column);

        let mut forecasts = Vec::new();
        let mut actuals = Vec::new();
        for row in first_origin..frame.rows() {
            forecasts.push(present(variances[row]));
            actuals.push(present(frame.whole().actual(row, horizon)));
        }
        Self {
            series: series.name.clone(),
            model: model.name.to_owned(),
            horizon,
            origins: series.days[first_origin..].to_vec(),
            forecasts,
            actuals,
        }
    }
}
