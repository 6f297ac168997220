//! One row of a sweep's full results, whatever became of it.

use serde::Serialize;

use crate::support::error::Result;
use crate::sweep::{Leaderboard, TrialStatus};

/// One combination of a model's grid on one series, at the last rung that it reached.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trial {
    /// The name of the series, or `all series` for a model that is pooled over several.
    pub series: String,
    /// The name of the model.
    pub model: String,
    /// The trial's place on its leaderboard, from 1 for the best.
    pub rank: usize,
    /// The values that the trial took from the grid, as an inline table of TOML.
    pub settings: String,
    /// The loss on the validation days. It is NaN for a trial that failed or is invalid.
    pub validation_loss: f64,
    /// Whether the trial ran to its end, was stopped early, failed, or makes no model.
    pub status: TrialStatus,
    /// Why the trial has no loss.
    pub cause: Option<String>,
}

impl Trial {
    /// Lists every row of the leaderboards, in their order.
    pub(crate) fn list(leaderboards: &[Leaderboard]) -> Result<Vec<Self>> {
        let mut trials = Vec::new();
        for board in leaderboards {
            for (index, row) in board.rows().iter().enumerate() {
                trials.push(Self {
                    series: board.series().to_owned(),
                    model: board.model().to_owned(),
                    rank: index + 1,
                    settings: board.settings(row).to_string(),
                    validation_loss: row.loss,
                    status: row.status,
                    cause: board.cause(row)?,
                });
            }
        }
        Ok(trials)
    }
}
