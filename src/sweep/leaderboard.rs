//! The outcome of a search: every combination that was tried on one series, best first.
//!
//! A leaderboard may have a million rows, so a row holds only numbers. Its settings are worked out
//! from the grid, and its cause and learning curves are read from the trial store, when asked for.

use std::fmt;
use std::sync::Arc;

use toml_edit::InlineTable;

use super::grid::GridAxis;
use super::plan::{GridPlan, why_invalid};
use super::record::{TrialCurve, TrialRecord};
use super::search::{Dataset, Search};
use super::trial_store::TrialReader;
use super::variant::Variant;
use crate::stats::loss::Criterion;
use crate::support::choice::choice;
use crate::support::error::Result;
use crate::support::reporter::Reporter;

choice! {
    /// How a combination's last trial ended.
    #[non_exhaustive]
    pub enum TrialStatus {
        /// It was scored in the last rung.
        Ok = "ok",
        /// It was scored, but halving did not take it to the last rung.
        Stopped = "stopped",
        /// It could not be fitted or scored.
        Failed = "failed",
        /// Its values make no model, so it was never run.
        Invalid = "invalid",
    }
}

/// One combination of a grid, at the last rung that it reached.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct LeaderboardRow {
    /// The combination's number in the grid.
    pub(super) combination: usize,
    /// The index of the rung.
    pub(super) rung: usize,
    /// The id of its trial in that rung, or `None` where it is invalid.
    pub trial: Option<u64>,
    /// The validation loss, which is NaN where it failed or is invalid.
    pub loss: f64,
    /// How it ended.
    pub status: TrialStatus,
}

/// The leaderboards of a sweep, by model in the order in which they ran, and then by series.
pub type Leaderboards = Vec<Leaderboard>;

/// One model's trials on one series, or a pooled model's on all series.
#[derive(Clone)]
pub struct Leaderboard {
    model: String,
    series: String,
    /// The number of series that take its winner.
    series_count: usize,
    plan: Arc<GridPlan>,
    rows: Vec<LeaderboardRow>,
    trials: TrialReader,
}

impl Leaderboard {
    pub(super) fn new(
        search: &Search,
        dataset: &Dataset,
        rows: Vec<LeaderboardRow>,
        trials: TrialReader,
    ) -> Self {
        Self {
            model: search.model.to_owned(),
            series: dataset.name.to_owned(),
            series_count: dataset.series.len(),
            plan: search.plan.clone(),
            rows,
            trials,
        }
    }

    /// Returns the model's name in the experiment.
    pub fn model(&self) -> &str {
        &self.model
    }

    /// Returns the series' name, or `all series` for a pooled model that was tried on several.
    pub fn series(&self) -> &str {
        &self.series
    }

    /// Returns the loss by which the rows are ranked.
    pub fn criterion(&self) -> Criterion {
        self.plan.grid.search.loss
    }

    /// Returns the rows, best first. Those of a later rung come before those of an earlier one,
    /// and a tie goes to the combination that comes first in the grid.
    pub fn rows(&self) -> &[LeaderboardRow] {
        &self.rows
    }

    /// Returns the keys that tell the rows apart: those of the grid and, under halving, `epochs`.
    pub fn keys(&self) -> Vec<&str> {
        self.plan.grid.keys()
    }

    /// Returns each key of the grid with its values.
    pub fn axes(&self) -> Vec<GridAxis> {
        self.plan.grid.axes()
    }

    /// Says whether the model trains in epochs, so that its trials have learning curves.
    pub fn has_epochs(&self) -> bool {
        self.plan.grid.has_epochs()
    }

    /// Returns the values that the grid set for one of this leaderboard's rows.
    pub fn settings(&self, row: &LeaderboardRow) -> InlineTable {
        match self.plan.rungs.get(row.rung) {
            Some(rung) if row.trial.is_some() => {
                self.plan.grid.overrides(row.combination, rung.epochs)
            }
            _ => self.plan.grid.overrides(row.combination, None),
        }
    }

    /// Says why a row has no loss, or returns `None` where it has one.
    pub fn cause(&self, row: &LeaderboardRow) -> Result<Option<String>> {
        Ok(match row.status {
            TrialStatus::Invalid => why_invalid(&self.plan.grid, row.combination),
            TrialStatus::Failed => self.record(row)?.and_then(|record| record.cause),
            TrialStatus::Ok | TrialStatus::Stopped => None,
        })
    }

    /// Returns a learning curve for each network of a row's trial.
    pub fn learning_curves(&self, row: &LeaderboardRow) -> Result<Vec<TrialCurve>> {
        match self.record(row)? {
            Some(record) => Ok(record.curves),
            None => Ok(Vec::new()),
        }
    }

    fn record(&self, row: &LeaderboardRow) -> Result<Option<TrialRecord>> {
        match row.trial {
            Some(trial) => self.trials.record(trial),
            None => Ok(None),
        }
    }

    /// Counts the series that take this leaderboard's winner.
    pub(crate) fn series_count(&self) -> usize {
        self.series_count
    }

    /// Builds the winning variant, or returns `None` where no trial of the last rung was scored.
    pub(crate) fn winner(&self) -> Result<Option<Variant>> {
        match self.winning_row() {
            Some(row) => Ok(Some(self.plan.grid.variant(self.settings(row))?)),
            None => Ok(None),
        }
    }

    fn winning_row(&self) -> Option<&LeaderboardRow> {
        let best = self.rows.first();
        best.filter(|row| row.status == TrialStatus::Ok)
    }

    /// Warns once of the invalid combinations, once of the failed ones, and of a missing winner.
    pub(super) fn warn_of_failures(&self, reporter: &Reporter) -> Result<()> {
        let Self { model, series, .. } = self;
        // The same combinations are invalid on every series, so this warning names none.
        if let Some(summary) =
            self.summary(TrialStatus::Invalid, "are invalid, and were skipped")?
        {
            reporter.warn(format!("{model}: {summary}"));
        }
        if let Some(summary) = self.summary(TrialStatus::Failed, "failed")? {
            reporter.warn(format!("{series}: {model}: {summary}"));
        }
        if self.winning_row().is_none() {
            reporter.warn(format!(
                "{series}: {model} is left out: no trial came to an end"
            ));
        }
        Ok(())
    }

    /// Counts the rows that have this status, and gives the cause of the first, if there is one.
    fn summary(&self, status: TrialStatus, verdict: &str) -> Result<Option<String>> {
        let mut matching = self.rows.iter().filter(|row| row.status == status);
        let Some(first) = matching.next() else {
            return Ok(None);
        };
        let count = 1 + matching.count();
        let total = self.rows.len();
        let settings = self.settings(first);
        let cause = self.cause(first)?.unwrap_or_default();
        Ok(Some(format!(
            "{count} of {total} combinations {verdict}; the first, {settings}: {cause}"
        )))
    }
}

impl fmt::Debug for Leaderboard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Leaderboard")
            .field("model", &self.model)
            .field("series", &self.series)
            .field("rows", &self.rows.len())
            .finish_non_exhaustive()
    }
}
