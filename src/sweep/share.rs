//! One process's share of a sweep.
//!
//! The process goes through the rungs. In each, it runs those trials of its shard that are not in
//! the trial store yet, and then ranks the rung. Where other shards have not finished theirs, it
//! stops rather than waits, so that it never holds a node of a cluster idle.

use std::path::Path;
use std::sync::Mutex;
use std::time::Instant;

use super::leaderboard::Leaderboards;
use super::progress::{BestTrial, ProgressLog, Tally};
use super::ranking::{Ranking, RungState};
use super::scheduler::{self, Batch, QueuedTrial, Training};
use super::search::{Search, Trial};
use super::shard::{Shard, TRIALS_FOLDER};
use super::trial;
use super::trial_store::TrialStore;
use crate::models::Context;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::store::Store;
use crate::support::sync::lock;

/// Trials keep their networks in this folder within [`TRIALS_FOLDER`].
const NETWORKS_FOLDER: &str = "networks";

/// Every trial's model goes by this name, so that renaming a model orphans none of its networks.
const TRIAL_MODEL_NAME: &str = "trial";

/// The size of a whole sweep, over all its models, series and shards.
#[derive(Clone, Copy, Default)]
pub struct SweepSize {
    /// The trials of all rungs.
    pub trials: usize,
    /// The combinations that make no model.
    pub invalid: usize,
}

/// A sweep that is under way. In a run folder, it locks its shard until it is dropped.
pub struct Sweep {
    shard: Shard,
    trials: TrialStore,
    progress: ProgressLog,
    /// The number of trials that this process has run.
    run_count: usize,
    /// The number of its shard's trials that it found finished.
    reused_count: usize,
}

impl Sweep {
    /// Opens one shard of the sweep whose `identity` is from [`super::identity::sweep`].
    pub fn open(
        store: &Store,
        shard: Shard,
        identity: u64,
        size: SweepSize,
        reporter: &Reporter,
    ) -> Result<Self> {
        let shard = shard.check().map_err(Error::usage)?;
        let tally = Tally {
            trials: size.trials,
            invalid: size.invalid,
            ..Tally::default()
        };
        Ok(Self {
            shard,
            trials: TrialStore::open(store, shard, size.trials, reporter)?,
            progress: ProgressLog::new(store, identity, shard, tally),
            run_count: 0,
            reused_count: 0,
        })
    }

    /// Runs searches that need nothing of each other, with all their trials in one queue.
    ///
    /// It returns a leaderboard for each dataset of each search, or `None` where a rung waits for
    /// other shards.
    pub fn run(&mut self, searches: &[Search], context: &Context) -> Result<Option<Leaderboards>> {
        let mut rankings = Ranking::for_all(searches, context.seed);
        let rung_counts = searches.iter().map(|search| search.plan.rungs.len());
        for rung in 0..rung_counts.max().unwrap_or(0) {
            let mut queue = Vec::new();
            for ranking in &rankings {
                ranking.enqueue(rung, &mut queue);
            }
            let pending = self.take_share(queue, searches);
            self.run_pending(pending, searches, context)?;

            self.trials.refresh(context.reporter)?;
            for ranking in &mut rankings {
                if ranking.rank(rung, &self.trials) == RungState::Waiting {
                    return Ok(None);
                }
            }
        }

        let mut leaderboards = Vec::new();
        for ranking in rankings {
            let leaderboard = ranking.into_leaderboard(&self.trials);
            leaderboard.warn_of_failures(context.reporter)?;
            leaderboards.push(leaderboard);
        }
        Ok(Some(leaderboards))
    }

    /// Reports that every search has been ranked, and releases the shard.
    pub fn finish(self, reporter: &Reporter) -> Result<()> {
        self.progress.complete()?;
        reporter.status(format!(
            "trials: {} run, {} reused",
            self.run_count, self.reused_count
        ));
        Ok(())
    }

    /// Returns this shard's unfinished trials of a rung, and counts its finished ones.
    ///
    /// Shards take the trainings in turn, whether they are finished or not. So a shard has the
    /// same share whenever it starts.
    fn take_share(&mut self, mut queue: Vec<QueuedTrial>, searches: &[Search]) -> Vec<QueuedTrial> {
        let trainings = scheduler::trainings(&mut queue);
        let share = trainings.iter().skip(self.shard.index);
        let mut pending = Vec::new();
        for training in share.step_by(self.shard.count) {
            for queued in training.trials {
                if let Some(loss) = self.trials.loss(queued.trial.id) {
                    self.count_finished(&queued.trial, loss, searches);
                    self.reused_count += 1;
                } else {
                    pending.push(*queued);
                }
            }
        }
        self.run_count += pending.len();
        pending
    }

    fn run_pending(
        &self,
        mut pending: Vec<QueuedTrial>,
        searches: &[Search],
        context: &Context,
    ) -> Result<()> {
        let task = context.reporter.start_task("trials", pending.len());
        let trainings = scheduler::trainings(&mut pending);
        let clock = Clock::start(&trainings);
        let networks = Path::new(TRIALS_FOLDER).join(NETWORKS_FOLDER);

        let work = |batch: &Batch| {
            let context = Context {
                devices: batch.devices,
                checkpoints: &networks,
                name: TRIAL_MODEL_NAME,
                ..*context
            };
            self.run_batch(&batch.trials, searches, &context)?;
            self.set_seconds_left(Some(clock.seconds_left_after(batch.cost)));
            task.advance(batch.trials.len());
            Ok(())
        };
        let outcome = self
            .progress
            .keep_fresh_during(|| scheduler::run(trainings, context.devices, &work));

        // What has finished is kept and reported also where the rest was cancelled or failed.
        self.set_seconds_left(None);
        let synced = self.trials.sync();
        let reported = self.progress.write();
        outcome.and(synced).and(reported)
    }

    /// Runs trials together, and records them.
    fn run_batch(&self, trials: &[Trial], searches: &[Search], context: &Context) -> Result<()> {
        self.progress.update(|tally| tally.running += trials.len());
        let records = trial::run(trials, searches, context);
        self.progress.update(|tally| tally.running -= trials.len());

        for (trial, record) in trials.iter().zip(records?) {
            let loss = record.loss_or_nan();
            self.trials.add(record)?;
            self.count_finished(trial, loss, searches);
        }
        Ok(())
    }

    /// Enters a trial in the progress report. Its loss is NaN where it failed.
    fn count_finished(&self, trial: &Trial, loss: f64, searches: &[Search]) {
        let search = &searches[trial.search];
        let series = search.datasets[trial.dataset].name;
        self.progress.update(|tally| {
            if loss.is_nan() {
                tally.failed += 1;
                return;
            }
            tally.done += 1;
            if tally.is_new_best(search.model, series, trial.rung, loss) {
                let settings = search.plan.overrides(trial.combination, trial.rung);
                let best = BestTrial {
                    settings: settings.to_string(),
                    validation_loss: loss,
                    rung: trial.rung,
                };
                tally.set_best(search.model, series, best);
            }
        });
    }

    fn set_seconds_left(&self, seconds: Option<f64>) {
        self.progress.update(|tally| tally.seconds_left = seconds);
    }
}

/// Estimates the time that a rung still needs, from the share of its cost that has been spent.
struct Clock {
    started: Instant,
    total_cost: f64,
    spent_cost: Mutex<f64>,
}

impl Clock {
    fn start(trainings: &[Training]) -> Self {
        Self {
            started: Instant::now(),
            total_cost: trainings.iter().map(Training::cost).sum(),
            spent_cost: Mutex::new(0.0),
        }
    }

    /// Counts a batch of this cost as finished, and returns the seconds that are left.
    fn seconds_left_after(&self, cost: f64) -> f64 {
        let mut spent_cost = lock(&self.spent_cost);
        *spent_cost += cost;
        let left_over_spent = (self.total_cost / *spent_cost - 1.0).max(0.0);
        self.started.elapsed().as_secs_f64() * left_over_spent
    }
}
