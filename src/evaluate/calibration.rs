//! Mincer-Zarnowitz regressions of the actuals on each model's forecasts. An unbiased forecast has
//! an intercept of 0 and a slope of 1.

use serde::Serialize;

use super::losses::Losses;
use crate::stats::comparison::{Calibration, Weighting, mincer_zarnowitz};
use crate::support::choice::{Choice, choice};

choice! {
    /// How the days of a calibration test are weighted.
    #[non_exhaustive]
    pub enum Regression {
        /// Each day is divided by its forecast, so that turbulent days do not decide the test.
        Weighted = "weighted",
        /// All days count alike, as in most papers. This rejects a true model too often.
        Ordinary = "ols",
    }
}

/// The Mincer-Zarnowitz regression of one model, in the target's form.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CalibrationTest {
    /// The name of the series.
    pub series: String,
    /// The name of the model.
    pub model: String,
    /// The number of days that each forecast covers.
    pub horizon: usize,
    /// How the days were weighted.
    pub method: Regression,
    /// The fitted line, and the test that its intercept is 0 and its slope 1.
    #[serde(flatten)]
    pub fit: Calibration,
}

/// Runs both regressions for each model. One that cannot be fitted, as to a constant forecast, is
/// left out.
pub(super) fn calibration_tests(losses: &Losses) -> Vec<CalibrationTest> {
    let actual = on_rows(&losses.at_horizon.actual, &losses.rows);
    let mut tests = Vec::new();
    for model in losses.at_horizon.models() {
        let forecasts = on_rows(model.values, &losses.rows);
        for &method in Regression::ALL {
            let weighting = match method {
                Regression::Weighted => Weighting::ByForecast,
                Regression::Ordinary => Weighting::Equal,
            };
            if let Some(fit) = mincer_zarnowitz(&actual, &forecasts, losses.overlap(), weighting) {
                tests.push(CalibrationTest {
                    series: losses.table.series.clone(),
                    model: model.name.to_owned(),
                    horizon: losses.at_horizon.horizon,
                    method,
                    fit,
                });
            }
        }
    }
    tests
}

/// Picks out the values of the rows that are scored.
fn on_rows(values: &[f64], rows: &[usize]) -> Vec<f64> {
    rows.iter().map(|&row| values[row]).collect()
}
