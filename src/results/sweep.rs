//! The results of a sweep: every grid's leaderboard, and the trials at the top of each.

use std::fmt;

use serde::Serialize;

use crate::sweep::{Leaderboard, Leaderboards, TrialStatus};

/// A sweep of one series has this many leaders for each model. One of several has only the best
/// trial of each series.
const LEADERS_OF_ONE_SERIES: usize = 10;

/// One of the best trials of a model's grid on one series.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Leader {
    /// The name of the series, or `all series` for a model that is pooled over several.
    pub series: String,
    /// The name of the model.
    pub model: String,
    /// The trial's place on its leaderboard, from 1 for the best.
    pub rank: usize,
    /// The values that the trial took from the grid, as an inline table of TOML.
    pub settings: String,
    /// The loss on the validation days, by which trials are ranked.
    pub validation_loss: f64,
    /// Whether the trial ran to its end, or was stopped early for doing worse than others.
    pub status: TrialStatus,
}

/// What a sweep found, or what one of its shards knows so far.
#[derive(Serialize)]
pub struct SweepResults {
    finished: bool,
    leaders: Vec<Leader>,
    #[serde(skip)]
    leaderboards: Leaderboards,
}

impl SweepResults {
    /// Takes a sweep's leaderboards, or `None` from a shard that must wait for others.
    pub(crate) fn new(leaderboards: Option<Leaderboards>) -> Self {
        let finished = leaderboards.is_some();
        let leaderboards = leaderboards.unwrap_or_default();
        Self {
            finished,
            leaders: leaders(&leaderboards),
            leaderboards,
        }
    }

    /// Says whether every trial has ended. It is false for a shard that has done all that it can
    /// until other shards finish, and there are then no leaders.
    pub fn finished(&self) -> bool {
        self.finished
    }

    /// Returns the best trials, by model, series and rank.
    pub fn leaders(&self) -> &[Leader] {
        &self.leaders
    }

    /// Returns every trial, in a leaderboard for each model and series.
    pub(crate) fn leaderboards(&self) -> &[Leaderboard] {
        &self.leaderboards
    }
}

/// This leaves out the leaderboards, which may hold a million trials.
impl fmt::Debug for SweepResults {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("SweepResults")
            .field("finished", &self.finished)
            .field("leaders", &self.leaders)
            .finish_non_exhaustive()
    }
}

/// Takes the best trials that have a loss from each leaderboard.
pub(super) fn leaders(leaderboards: &[Leaderboard]) -> Vec<Leader> {
    let is_one_series = leaderboards
        .iter()
        .all(|board| board.series() == leaderboards[0].series());
    let leaders_per_board = if is_one_series {
        LEADERS_OF_ONE_SERIES
    } else {
        1
    };

    let mut leaders = Vec::new();
    for board in leaderboards {
        let mut taken = 0;
        for (index, row) in board.rows().iter().enumerate() {
            if taken == leaders_per_board {
                break;
            }
            if matches!(row.status, TrialStatus::Ok | TrialStatus::Stopped) {
                leaders.push(Leader {
                    series: board.series().to_owned(),
                    model: board.model().to_owned(),
                    rank: index + 1,
                    settings: board.settings(row).to_string(),
                    validation_loss: row.loss,
                    status: row.status,
                });
                taken += 1;
            }
        }
    }
    leaders
}
