//! All the figures of one series that go beyond its scores.
//!
//! They are for the page and the files in `statistics/`. The terminal and the JSON need none of
//! them, so they are computed only when asked for.

use serde::Serialize;

use super::calibration::{CalibrationTest, calibration_tests};
use super::losses::Losses;
use super::pairs::{PairTest, pair_tests};
use super::periods::{PeriodScore, period_scores, regimes};
use super::risk::{RiskTest, risk_tests};
use super::settings::ComparisonSettings;
use super::spikes::{SpikeRecovery, spike_recoveries};
use super::strategy::{Performance, performances};
use super::table::ForecastTable;

/// The further figures of one series. A list is empty where the data does not allow for it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SeriesStatistics {
    /// The name of the series.
    pub series: String,
    /// The losses in each year and each regime, by horizon, period and model.
    pub period_scores: Vec<PeriodScore>,
    /// The test of each pair of models, by horizon and loss.
    pub pair_tests: Vec<PairTest>,
    /// The regressions of the actuals on the forecasts, by horizon and model.
    pub calibration_tests: Vec<CalibrationTest>,
    /// How each model's forecasts fade after the largest shocks.
    pub spike_recoveries: Vec<SpikeRecovery>,
    /// The backtests of value at risk, by level and model. They need the series' returns.
    pub risk_tests: Vec<RiskTest>,
    /// What trading on the forecasts earned, by strategy and model. It needs the returns too, and
    /// there is none for a series of levels.
    pub performances: Vec<Performance>,
}

impl SeriesStatistics {
    /// Computes every figure of one table.
    pub(crate) fn of(table: &ForecastTable, settings: &ComparisonSettings) -> Self {
        let mut statistics = Self {
            series: table.series.clone(),
            period_scores: Vec::new(),
            pair_tests: Vec::new(),
            calibration_tests: Vec::new(),
            spike_recoveries: spike_recoveries(table),
            risk_tests: risk_tests(table),
            performances: performances(table, &settings.strategy),
        };
        let regimes = regimes(table);
        for at_horizon in &table.horizons {
            let losses = Losses::new(table, at_horizon);
            let by_period = period_scores(&losses, &regimes, &settings.baseline);
            statistics.period_scores.extend(by_period);
            statistics.pair_tests.extend(pair_tests(&losses));
            statistics
                .calibration_tests
                .extend(calibration_tests(&losses));
        }
        statistics
    }
}
