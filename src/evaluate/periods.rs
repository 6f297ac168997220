//! Scores by calendar year, and by how volatile the market was when the forecast was made.
//!
//! Days are grouped as calm, normal or turbulent by the volatility of the month before: by which
//! third of all earlier such months it falls in. So a day's regime uses nothing from after it.

use std::collections::BTreeMap;

use serde::Serialize;

use super::losses::Losses;
use super::scores::{Score, scores_on};
use super::table::ForecastTable;
use crate::support::choice::choice;

/// These name the thirds of the levels of volatility, the lowest first.
const REGIME_NAMES: [&str; 3] = ["calm", "normal", "turbulent"];

/// A month has this many trading days. No regime is given until there are more levels than this.
const MONTH_DAYS: usize = 22;

choice! {
    /// How the days of the test are split into periods.
    #[non_exhaustive]
    pub enum Grouping {
        /// Days are grouped by the calendar year of their origin.
        Year = "year",
        /// Days are grouped as calm, normal or turbulent by the volatility of the month before.
        Regime = "regime",
    }
}

/// One model's mean losses in one year or one regime.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PeriodScore {
    /// Whether the period is a year or a regime.
    pub by: Grouping,
    /// A year such as `2017`, or one of `calm`, `normal` and `turbulent`.
    pub period: String,
    /// The losses on the period's days. They are not tested.
    #[serde(flatten)]
    pub score: Score,
}

/// A group of days. Years sort before regimes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Period {
    Year(i16),
    /// Holds an index into [`REGIME_NAMES`].
    Regime(usize),
}

impl Period {
    /// Marks a score as being of this period.
    fn label(self, score: Score) -> PeriodScore {
        match self {
            Self::Year(year) => PeriodScore {
                by: Grouping::Year,
                period: year.to_string(),
                score,
            },
            Self::Regime(index) => PeriodScore {
                by: Grouping::Regime,
                period: REGIME_NAMES[index].to_owned(),
                score,
            },
        }
    }
}

/// Returns each row's regime, from 0 for calm to 2 for turbulent. The first two months have none.
pub(super) fn regimes(table: &ForecastTable) -> Vec<Option<usize>> {
    let Some(shortest) = table.horizons.first() else {
        return Vec::new();
    };
    let mut sorted_levels: Vec<f64> = Vec::new();
    let mut regimes = vec![None; table.days.len()];
    for (row, level) in shortest.recent_actual(MONTH_DAYS).into_iter().enumerate() {
        if !level.is_finite() {
            continue;
        }
        let below = sorted_levels.partition_point(|&other| other < level);
        let up_to = sorted_levels.partition_point(|&other| other <= level);
        sorted_levels.insert(up_to, level);
        if sorted_levels.len() > MONTH_DAYS {
            // A level that equals others takes the middle of their ranks.
            let twice_the_rank = below + up_to + 1;
            regimes[row] = Some(REGIME_NAMES.len() * twice_the_rank / (2 * sorted_levels.len()));
        }
    }
    regimes
}

/// Scores each model in each year, and then in each of the table's [`regimes`].
pub(super) fn period_scores(
    losses: &Losses,
    regimes: &[Option<usize>],
    baseline: &str,
) -> Vec<PeriodScore> {
    let mut days_by_period: BTreeMap<Period, Vec<usize>> = BTreeMap::new();
    for (day, &row) in losses.rows.iter().enumerate() {
        if let Some(date) = losses.table.days[row].date() {
            let year = Period::Year(date.year().max(0));
            days_by_period.entry(year).or_default().push(day);
        }
        if let Some(index) = regimes[row] {
            let regime = Period::Regime(index);
            days_by_period.entry(regime).or_default().push(day);
        }
    }

    let mut period_scores = Vec::new();
    for (period, days) in days_by_period {
        for score in scores_on(losses, &days, baseline) {
            period_scores.push(period.label(score));
        }
    }
    period_scores
}
