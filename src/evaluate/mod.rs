//! What forecasts amount to: their losses, the tests between them, and their worth for risk and
//! for trading.
//!
//! A backtest and a user's file of forecasts both become one [`ForecastTable`] for each series.
//! Every figure is computed from such a table, so the two are judged by the same code.
//!
//! - Making tables: `from_backtest`, and `from_file` with `alignment`.
//! - What every comparison shows: `scores`, `panel` and `latest`.
//! - What is said beside a forecast: its `quantity`, and the `last_check` with the `usual_range`.
//! - The further figures, which [`SeriesStatistics`] gathers: `periods`, `pairs`, `calibration`,
//!   `spikes`, `risk` and `strategy`.
//! - What those share: the daily `losses`, and the `tails` of the next day's return.
//! - Figures of the days before a backtest's test: `in_sample`.
//!
//! Throughout, a figure that is not available is NaN.

mod alignment;
mod calibration;
mod from_backtest;
mod from_file;
mod in_sample;
mod last_check;
mod latest;
mod losses;
mod pairs;
mod panel;
mod periods;
mod quantity;
mod risk;
mod scores;
mod settings;
mod spikes;
mod statistics;
mod strategy;
mod table;
mod tails;
#[cfg(test)]
mod tests;
mod usual_range;

pub use self::calibration::{CalibrationTest, Regression};
pub use self::from_backtest::{latest_of_backtest, scores_against, tables_of_backtest};
pub use self::from_file::tables_of_file;
pub use self::in_sample::{InSampleScore, in_sample_scores, training_calibrations};
pub use self::last_check::{Caution, Concern};
pub use self::latest::{Forecast, OneDayRisk, latest_forecasts};
pub use self::losses::{Losses, PairLoss};
pub use self::pairs::{PairTest, qlike_p_value};
pub use self::panel::{MAX_WINNING_RATIO, PanelScore, panel_scores};
pub use self::periods::{Grouping, PeriodScore};
pub use self::quantity::{Quantity, daily_moves, shown_unit, unit_symbol, with_unit};
pub use self::risk::RiskTest;
pub use self::scores::{Score, ranked_by_qlike, test_scores};
pub use self::settings::ComparisonSettings;
pub use self::spikes::SpikeRecovery;
pub use self::statistics::SeriesStatistics;
pub use self::strategy::{LOOK_BACK_DAYS, Performance, Strategy};
pub use self::table::{ForecastTable, HorizonTable};
pub use self::tails::{HISTORY_DAYS, RiskMethod};
