//! What forecasts amount to. A run and a user's file both become a [`Sheet`] for each series, and all else is worked out from that.

mod from_file;
mod from_walk;
mod periods;
mod ranking;
mod risk;
mod scores;
mod sheet;
mod spikes;
mod strategy;

use rayon::prelude::*;

pub use self::from_file::sheets_of_file;
pub use self::from_walk::{
    Outlook, fit_calibrations, fit_scores, further_scores, outlooks, sheet_of,
};
pub use self::periods::PeriodScore;
pub use self::ranking::{Across, CalibrationTest, PairTest, across};
pub use self::risk::{HISTORY_DAYS, RiskTest};
pub use self::scores::{SET_LEVEL, Score};
pub use self::sheet::{Column, Sheet};
pub use self::spikes::Recovery;
pub use self::strategy::{Performance, Rule};
use crate::backtest::Trading;

/// What the comparison is made on.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub baseline: &'a str,
    pub seed: u64,
    pub trading: Trading,
}

/// All that is found out about one series.
pub struct Findings {
    pub sheet: Sheet,
    pub scores: Vec<Score>,
    pub periods: Vec<PeriodScore>,
    pub pairs: Vec<PairTest>,
    pub calibrations: Vec<CalibrationTest>,
    pub recoveries: Vec<Recovery>,
    pub risks: Vec<RiskTest>,
    pub strategies: Vec<Performance>,
}

pub fn findings(sheets: Vec<Sheet>, terms: Terms) -> Vec<Findings> {
    let of_sheet = |sheet: Sheet| {
        let (mut scores, mut periods, mut pairs, mut calibrations) =
            (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let regimes = periods::regimes(&sheet);
        for column in &sheet.columns {
            let losses = scores::Losses::new(&sheet, column, sheet.first..sheet.days.len());
            scores.extend(losses.tested(terms));
            periods.extend(periods::scores(&losses, &regimes, terms.baseline));
            pairs.extend(ranking::pairs(&losses));
            calibrations.extend(ranking::calibrations(&losses));
        }
        let (recoveries, risks) = (spikes::recoveries(&sheet), risk::backtests(&sheet));
        Findings {
            strategies: strategy::performances(&sheet, terms.trading),
            sheet,
            scores,
            periods,
            pairs,
            calibrations,
            recoveries,
            risks,
        }
    };
    sheets.into_par_iter().map(of_sheet).collect()
}
