//! The one training loop: epochs, early stopping and checkpoints, for any network on any device.
//!
//! The trainer cuts a list of jobs into groups that fill a device, and takes each group through its
//! epochs in step. A job whose checkpoint is in the store carries on from there, and ends with the
//! same bytes as if it had never stopped.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use ndarray::Array2;

use super::backend::{group_size, has_gpu_path, open_group};
use super::checkpoint::{Checkpoint, LearningCurve};
use super::group::{GroupMember, MemberRows, NetworkGroup, NetworkState};
use super::job::{PredictionJob, TrainingError, TrainingJob};
use super::recipe::Stream;
use super::shape::Shape;
use crate::device::{Device, Devices};
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::store::Store;

/// How one training went, or why it failed.
type Outcome = Result<LearningCurve, TrainingError>;

/// Trains and runs networks of one shape.
pub struct Trainer<'a> {
    /// Where the work runs. Their cancel token stops it at the end of an epoch, after a save.
    pub devices: &'a Devices,
    pub reporter: &'a Reporter,
    /// Where the checkpoints are kept.
    pub store: &'a Store,
    pub shape: &'a Shape,
    /// Unfinished networks are saved at the end of the first epoch after this much time.
    pub save_every: Duration,
}

impl Trainer<'_> {
    /// Trains the jobs, and leaves a finished checkpoint for each that does not diverge.
    ///
    /// `on_epochs` is told of each number of epochs that are done with, whether they were trained,
    /// found in a checkpoint or saved by an early stop.
    pub fn train(
        &self,
        jobs: &[&TrainingJob],
        on_epochs: &(dyn Fn(usize) + Sync),
    ) -> Result<Vec<Outcome>> {
        let plan = TrainingPlan::new(jobs);
        let mut outcomes = vec![Ok(LearningCurve::default()); plan.distinct_jobs.len()];
        for wave in &plan.waves {
            let wave_jobs: Vec<_> = wave.iter().map(|&job| plan.distinct_jobs[job]).collect();
            let wave_outcomes = self.in_groups(&wave_jobs, |device, group| {
                self.train_group(device, group, on_epochs)
            })?;
            for (&job, outcome) in wave.iter().zip(wave_outcomes) {
                outcomes[job] = outcome;
            }
        }
        let in_given_order = plan.distinct_index.iter();
        Ok(in_given_order.map(|&job| outcomes[job].clone()).collect())
    }

    /// Returns each job's outputs, as [`NetworkGroup::predict`] arranges them.
    pub fn predict(&self, jobs: &[PredictionJob]) -> Result<Vec<Array2<f32>>> {
        self.in_groups(jobs, |device, group| self.predict_group(device, group))
    }

    fn predict_group(&self, device: &Device, jobs: &[PredictionJob]) -> Result<Vec<Array2<f32>>> {
        let mut members = Vec::new();
        let mut work = Vec::new();
        for (member, job) in jobs.iter().enumerate() {
            members.push(GroupMember {
                setup: job.setup.clone(),
                state: NetworkState::new(job.weights.clone()),
            });
            work.push(MemberRows::new(member, &job.rows));
        }
        open_group(device, self.devices.isa(), self.shape, members)?.predict(&work)
    }

    /// Shares the jobs out over the devices, in groups that are large enough to keep one busy.
    fn in_groups<Job: Sync, T: Send>(
        &self,
        jobs: &[Job],
        work: impl Fn(&Device, &[Job]) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let devices = if has_gpu_path(self.shape) {
            self.devices
        } else {
            &self.devices.only_cpu()
        };
        let max_group = group_size(&devices.all()[0], self.shape);
        devices.in_batches(jobs, max_group, |device, group| {
            work(&devices.all()[device], group)
        })
    }

    /// Trains as many jobs as one device takes at once.
    fn train_group(
        &self,
        device: &Device,
        jobs: &[&TrainingJob],
        on_epochs: &dyn Fn(usize),
    ) -> Result<Vec<Outcome>> {
        let mut outcomes = vec![Ok(LearningCurve::default()); jobs.len()];
        let mut members = Vec::new();
        let mut running = Vec::new();
        for (job_index, job) in jobs.iter().enumerate() {
            let Checkpoint { state, curve, .. } = self.starting_point(job);
            if job.is_finished(&curve) {
                // A shorter training that stopped early is the end of this one too.
                if !self.store.contains(&job.checkpoint()) {
                    self.save(job, state, &curve)?;
                }
                outcomes[job_index] = Ok(curve);
                on_epochs(job.epochs);
                continue;
            }
            on_epochs(curve.epochs());
            running.push(Training {
                job,
                job_index,
                member: members.len(),
                curve,
            });
            members.push(GroupMember {
                setup: job.setup.clone(),
                state,
            });
        }
        if !running.is_empty() {
            let mut group = open_group(device, self.devices.isa(), self.shape, members)?;
            self.train_to_the_end(&mut *group, running, &mut outcomes, on_epochs)?;
        }
        Ok(outcomes)
    }

    /// Runs epochs until every training has finished or diverged, and fills in their `outcomes`.
    fn train_to_the_end(
        &self,
        group: &mut dyn NetworkGroup,
        mut running: Vec<Training>,
        outcomes: &mut [Outcome],
        on_epochs: &dyn Fn(usize),
    ) -> Result<()> {
        // This scores the untrained networks, which the first epoch has to beat.
        record_validation_losses(group, &mut running)?;

        let mut last_save = Instant::now();
        while !running.is_empty() {
            run_epoch(group, &mut running)?;

            let is_cancelled = self.devices.cancel_token().is_cancelled();
            let is_save_due = is_cancelled || last_save.elapsed() >= self.save_every;
            for training in std::mem::take(&mut running) {
                let outcome = training.outcome();
                let epochs_left = training.job.epochs - training.curve.epochs();
                on_epochs(if outcome.is_some() {
                    1 + epochs_left
                } else {
                    1
                });

                let must_save = match outcome {
                    Some(Ok(_)) => true,
                    Some(Err(_)) => false,
                    None => is_save_due,
                };
                if must_save {
                    let state = group.state(training.member)?;
                    self.save(training.job, state, &training.curve)?;
                }
                match outcome {
                    Some(outcome) => outcomes[training.job_index] = outcome,
                    None => running.push(training),
                }
            }
            if is_cancelled && !running.is_empty() {
                return Err(Error::Cancelled);
            }
            if is_save_due {
                last_save = Instant::now();
            }
        }
        Ok(())
    }

    /// Returns the furthest sound checkpoint of a job, or else its untrained network.
    fn starting_point(&self, job: &TrainingJob) -> Checkpoint {
        for name in job.checkpoints_to_resume(self.store) {
            match Checkpoint::load(self.store, &name, self.shape) {
                Ok(checkpoint) => return checkpoint,
                Err(error) => self.reporter.alert(format!("{error}; training it again")),
            }
        }
        let state = NetworkState::new(self.first_weights(job));
        self.checkpoint_of(job, state, LearningCurve::default())
    }

    fn first_weights(&self, job: &TrainingJob) -> Vec<f32> {
        if let Some(name) = &job.start.after
            && let Ok(earlier) = Checkpoint::load(self.store, name, self.shape)
        {
            return earlier.state.best_weights;
        }
        if let Some(weights) = &job.start.weights {
            return weights.clone();
        }
        let key = Stream::Weights.key(job.setup.key);
        self.shape.initial_weights(key, &job.start.output_bias)
    }

    fn save(&self, job: &TrainingJob, state: NetworkState, curve: &LearningCurve) -> Result<()> {
        let checkpoint = self.checkpoint_of(job, state, curve.clone());
        checkpoint.save(self.store, &job.checkpoint(), job.setup.key)
    }

    fn checkpoint_of(
        &self,
        job: &TrainingJob,
        state: NetworkState,
        curve: LearningCurve,
    ) -> Checkpoint {
        Checkpoint {
            shape: self.shape.clone(),
            scaler: job.setup.scaler.clone(),
            state,
            curve,
        }
    }
}

/// Which of a list of jobs have to be trained, and in what order.
struct TrainingPlan<'a> {
    /// One job for each checkpoint. Folds that `train_end` gives the same sample share theirs.
    distinct_jobs: Vec<&'a TrainingJob>,
    /// For each job of the list, the index of the distinct job that stands for it.
    distinct_index: Vec<usize>,
    /// The indices of the distinct jobs that can train at the same time. A job is in the wave after
    /// that of the job whose weights it starts from.
    waves: Vec<Vec<usize>>,
}

impl<'a> TrainingPlan<'a> {
    fn new(jobs: &[&'a TrainingJob]) -> Self {
        let mut plan = Self {
            distinct_jobs: Vec::new(),
            distinct_index: Vec::new(),
            waves: Vec::new(),
        };
        let mut index_by_checkpoint = BTreeMap::new();
        let mut wave_by_checkpoint = BTreeMap::new();
        for &job in jobs {
            if let Some(&index) = index_by_checkpoint.get(&job.checkpoint()) {
                plan.distinct_index.push(index);
                continue;
            }
            let mut wave = 0;
            if let Some(earlier) = &job.start.after
                && let Some(earlier_wave) = wave_by_checkpoint.get(earlier)
            {
                wave = earlier_wave + 1;
            }
            if wave == plan.waves.len() {
                plan.waves.push(Vec::new());
            }
            let index = plan.distinct_jobs.len();
            plan.waves[wave].push(index);
            plan.distinct_jobs.push(job);
            plan.distinct_index.push(index);
            index_by_checkpoint.insert(job.checkpoint(), index);
            wave_by_checkpoint.insert(job.checkpoint(), wave);
        }
        plan
    }
}

/// A job that is under way.
struct Training<'a> {
    job: &'a TrainingJob,
    /// Its index among the jobs of its group.
    job_index: usize,
    /// Its index among the networks on the device, which leave out the jobs that were finished.
    member: usize,
    curve: LearningCurve,
}

impl Training<'_> {
    /// Returns the training rows in the random order of the next epoch.
    fn shuffled_rows(&self) -> Vec<u32> {
        let mut rows = self.job.training_rows.to_vec();
        let order_key = Stream::Order.key(self.job.setup.key);
        order_key
            .child(self.curve.epochs() as u64)
            .shuffle(&mut rows);
        rows
    }

    /// Says whether the current weights have validation rows, and have not been scored on them.
    fn needs_validation(&self) -> bool {
        !self.job.validation_rows.is_empty() && self.curve.validation.len() <= self.curve.epochs()
    }

    /// Says whether the epoch that has just ended is the best so far.
    fn has_improved(&self) -> bool {
        let losses = &self.curve.validation;
        !self.job.stops_early() || losses[self.curve.epochs()] < losses[self.curve.best_epoch]
    }

    /// Returns how the training ended, or `None` if it needs another epoch.
    fn outcome(&self) -> Option<Outcome> {
        if self.curve.has_diverged() {
            let epoch = self.curve.epochs();
            Some(Err(TrainingError::Diverged { epoch }))
        } else if self.job.is_finished(&self.curve) {
            Some(Ok(self.curve.clone()))
        } else {
            None
        }
    }
}

/// Trains each network for one epoch, validates it, and keeps its weights if they are its best.
fn run_epoch(group: &mut dyn NetworkGroup, running: &mut [Training]) -> Result<()> {
    let orders: Vec<Vec<u32>> = running.iter().map(Training::shuffled_rows).collect();
    let mut work = Vec::new();
    for (training, rows) in running.iter().zip(&orders) {
        work.push(MemberRows::new(training.member, rows));
    }
    for (training, loss) in running.iter_mut().zip(group.train(&work)?) {
        training.curve.training.push(loss);
    }
    record_validation_losses(group, running)?;

    let mut improved = Vec::new();
    for training in running {
        if training.has_improved() {
            training.curve.best_epoch = training.curve.epochs();
            improved.push(training.member);
        }
    }
    group.keep_as_best(&improved)
}

/// Adds the validation loss of the current weights to each learning curve that lacks it.
fn record_validation_losses(group: &mut dyn NetworkGroup, running: &mut [Training]) -> Result<()> {
    let mut work = Vec::new();
    let mut curves = Vec::new();
    for training in running {
        if training.needs_validation() {
            let rows = &training.job.validation_rows;
            work.push(MemberRows::new(training.member, rows));
            curves.push(&mut training.curve);
        }
    }
    for (curve, loss) in curves.into_iter().zip(group.loss(&work)?) {
        curve.validation.push(loss);
    }
    Ok(())
}
