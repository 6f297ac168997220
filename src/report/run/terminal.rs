//! A run as text for the terminal: its grids' leaders, its losses, its forecasts from the last day,
//! and the answer.

use std::fmt;

use super::other_losses::proxy_tables;
use crate::report::comparison::comparison_text;
use crate::report::forecasts::{forecast_tables, risk_table};
use crate::report::sweep::leaders_text;
use crate::report::table::Table;
use crate::results::{RunResults, SeriesFindings};

impl fmt::Display for RunResults {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let leaders = leaders_text(&self.backtest().leaderboards, self.leaders());
        let comparison = comparison_text(self.comparison(), &|series| further_tables(self, series));
        write!(f, "{leaders}{comparison}")
    }
}

/// Returns the tables that follow a series' losses.
fn further_tables(results: &RunResults, series: SeriesFindings) -> Vec<Table> {
    let mut tables: Vec<Table> = proxy_tables(results, series.table).into_values().collect();
    tables.extend(forecast_tables(series.forecasts));
    tables.extend(risk_table(series.forecasts));
    tables
}
