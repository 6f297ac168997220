//! Taking one grid through its rungs on one dataset.
//!
//! Before each rung, a [`Ranking`] lists the trials of the combinations that are still in the
//! running. Once all of those have finished, it lets the best go on, and gives each of the others
//! its row on the leaderboard.

use super::identity::{self, DatasetIdentity};
use super::leaderboard::{Leaderboard, LeaderboardRow, TrialStatus};
use super::plan::Candidate;
use super::scheduler::QueuedTrial;
use super::search::{Dataset, Search, Trial};
use super::trial_store::TrialStore;

/// Whether a rung could be ranked.
#[derive(PartialEq)]
pub enum RungState {
    Ranked,
    /// Some of its trials belong to other shards, which have not finished them.
    Waiting,
}

/// A leaderboard in the making.
pub struct Ranking<'a> {
    search: &'a Search<'a>,
    search_index: usize,
    dataset_index: usize,
    /// A hash of all that its trials share.
    dataset_identity: u64,
    /// The days that one trial trains on, over all its folds and series.
    training_days: usize,
    /// The candidates that take part in the next rung.
    remaining: Vec<&'a Candidate>,
    /// The rows of the combinations that go no further, best first.
    rows: Vec<LeaderboardRow>,
}

/// A candidate with the outcome of its trial in the rung that is being ranked.
struct Finisher<'a> {
    candidate: &'a Candidate,
    row: LeaderboardRow,
}

impl<'a> Ranking<'a> {
    /// Starts a ranking for each dataset of each search, in that order.
    pub fn for_all(searches: &'a [Search<'a>], seed: u64) -> Vec<Self> {
        let mut rankings = Vec::new();
        for (search_index, search) in searches.iter().enumerate() {
            for dataset_index in 0..search.datasets.len() {
                rankings.push(Self::new(search, search_index, dataset_index, seed));
            }
        }
        rankings
    }

    fn new(search: &'a Search<'a>, search_index: usize, dataset_index: usize, seed: u64) -> Self {
        let settings = &search.plan.grid.search;
        let dataset = &search.datasets[dataset_index];
        let numerics = dataset.series[0].frame.target.numerics;
        let mut dataset_identity = DatasetIdentity::new(numerics, seed);
        let mut training_days = 0;
        for series in &dataset.series {
            dataset_identity.add_series(series.frame, &series.period, settings);
            training_days += series.period.training_days(settings);
        }

        let mut rows = Vec::new();
        for &combination in &search.plan.invalid {
            rows.push(LeaderboardRow {
                combination,
                rung: 0,
                trial: None,
                loss: f64::NAN,
                status: TrialStatus::Invalid,
            });
        }
        Self {
            search,
            search_index,
            dataset_index,
            dataset_identity: dataset_identity.finish(),
            training_days,
            remaining: search.plan.candidates.iter().collect(),
            rows,
        }
    }

    fn dataset(&self) -> &'a Dataset<'a> {
        &self.search.datasets[self.dataset_index]
    }

    /// Adds the trials of a rung to `queue`. After the search's last rung there are none.
    pub fn enqueue(&self, rung: usize, queue: &mut Vec<QueuedTrial>) {
        queue.reserve(self.remaining.len());
        for candidate in &self.remaining {
            queue.push(self.trial_of(candidate, rung));
        }
    }

    fn trial_of(&self, candidate: &Candidate, rung: usize) -> QueuedTrial {
        let fitted_needs = &self.dataset().needs;
        let needs = candidate.needs.iter().map(|&need| fitted_needs[need]);
        let training = identity::training(self.dataset_identity, candidate.lineage, needs);
        let epochs = self.search.plan.rungs[rung].epochs;
        let epochs = epochs.unwrap_or(candidate.epochs);
        QueuedTrial {
            trial: Trial {
                id: identity::trial(training, epochs),
                search: self.search_index,
                dataset: self.dataset_index,
                combination: candidate.combination,
                rung,
            },
            training,
            epochs,
            cost: candidate.unit_cost * (epochs * self.training_days) as f64,
            launch: candidate.launch,
            affinity: candidate.affinity,
        }
    }

    /// Ranks a rung whose trials have all finished, and keeps the candidates that go on.
    pub fn rank(&mut self, rung: usize, trials: &TrialStore) -> RungState {
        let Some(mut finishers) = self.finishers(rung, trials) else {
            return RungState::Waiting;
        };
        // A failed trial's NaN sorts after every loss.
        finishers.sort_by(|a, b| {
            let by_loss = a.row.loss.total_cmp(&b.row.loss);
            by_loss.then(a.row.combination.cmp(&b.row.combination))
        });

        let next_rung = self.search.plan.rungs.get(rung + 1);
        let places = next_rung.map_or(0, |next| next.trials);
        let mut rows = Vec::new();
        self.remaining.clear();
        for Finisher { candidate, row } in finishers {
            if self.remaining.len() < places && row.status != TrialStatus::Failed {
                self.remaining.push(candidate);
            } else {
                rows.push(row);
            }
        }
        // Whatever reached this rung ranks above all that stopped in an earlier one.
        rows.append(&mut self.rows);
        self.rows = rows;
        RungState::Ranked
    }

    /// Looks up the outcome of each trial of a rung. It returns `None` if one has not finished.
    fn finishers(&self, rung: usize, trials: &TrialStore) -> Option<Vec<Finisher<'a>>> {
        let is_last_rung = rung + 1 >= self.search.plan.rungs.len();
        let mut finishers = Vec::with_capacity(self.remaining.len());
        for &candidate in &self.remaining {
            let id = self.trial_of(candidate, rung).trial.id;
            let loss = trials.loss(id)?;
            let status = if loss.is_nan() {
                TrialStatus::Failed
            } else if is_last_rung {
                TrialStatus::Ok
            } else {
                TrialStatus::Stopped
            };
            let row = LeaderboardRow {
                combination: candidate.combination,
                rung,
                trial: Some(id),
                loss,
                status,
            };
            finishers.push(Finisher { candidate, row });
        }
        Some(finishers)
    }

    /// Ends a ranking that has been through all its rungs.
    pub fn into_leaderboard(self, trials: &TrialStore) -> Leaderboard {
        Leaderboard::new(self.search, self.dataset(), self.rows, trials.reader())
    }
}
