//! The rows and figures that jobs return.
//!
//! Each serialises with the keys of the command's `--json` output. A figure that is not available
//! is NaN or `None`, and `null` in JSON.

pub use crate::backtest::CostEstimate;
pub use crate::data::RealizedTable;
pub use crate::evaluate::{
    CalibrationTest, Forecast, Grouping, OneDayRisk, PairLoss, PairTest, PanelScore, Performance,
    PeriodScore, Regression, RiskMethod, RiskTest, Score, SeriesStatistics, SpikeRecovery,
    Strategy,
};
pub use crate::garch::{Order, ParameterEstimate, RankedOrder, RatioTest};
pub use crate::results::{
    Description, Forecasts, Frequency, Leader, NewsImpact, SeriesFit, TestForecasts, Trial,
};
pub use crate::stats::comparison::Calibration;
pub use crate::stats::{Correlations, Diagnostics, Moments, Quartiles, Test};
pub use crate::sweep::TrialStatus;
