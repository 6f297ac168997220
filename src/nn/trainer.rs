//! The one trainer: epochs, early stopping and checkpoints, for groups of networks on any device.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;
use std::time::{Duration, Instant};

use super::checkpoint::{Checkpoint, Progress};
use super::networks::{self, Member, Networks, Rows, State};
use super::recipe::Stream;
use super::shape::Shape;
use crate::device::{Device, Devices, Isa};
use crate::interrupt;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;

/// Where a training's weights come from.
#[derive(Clone, Debug)]
pub struct Start {
    /// For fresh weights.
    pub output_bias: Vec<f32>,
    /// In place of fresh ones.
    pub weights: Option<Vec<f32>>,
    /// The checkpoint of an earlier job, whose best weights are taken unless it diverged.
    pub after: Option<PathBuf>,
}

/// One network to train.
pub struct Job {
    pub member: Member,
    pub start: Start,
    pub training: Arc<[u32]>,
    /// With no rows here, the last epoch is the best.
    pub validation: Arc<[u32]>,
    pub epochs: usize,
    /// Epochs without a better validation loss before training stops; 0 trains to the end and keeps the last weights.
    pub patience: usize,
    /// The start of its checkpoint's path. It must identify all of the above but `epochs`: a checkpoint
    /// with this start is taken to be of this training.
    pub stem: PathBuf,
}

impl Job {
    pub fn checkpoint(&self) -> PathBuf {
        self.checkpoint_of(self.epochs)
    }

    fn checkpoint_of(&self, epochs: usize) -> PathBuf {
        let mut path = self.stem.clone().into_os_string();
        path.push(format!("-{epochs}.safetensors"));
        path.into()
    }

    /// The checkpoints of this training with up to as many epochs, the furthest first. A schedule that
    /// depends on the total is part of the stem, so each of them is on the way.
    fn on_the_way(&self) -> Vec<PathBuf> {
        if self.checkpoint().exists() {
            return vec![self.checkpoint()];
        }
        let (Some(folder), Some(stem)) = (
            self.stem.parent(),
            self.stem.file_name().and_then(|name| name.to_str()),
        ) else {
            return Vec::new();
        };
        let epochs = |entry: std::fs::DirEntry| {
            entry
                .file_name()
                .to_str()?
                .strip_prefix(stem)?
                .strip_prefix('-')?
                .strip_suffix(".safetensors")?
                .parse::<usize>()
                .ok()
        };
        let found: BTreeSet<usize> = std::fs::read_dir(folder)
            .into_iter()
            .flatten()
            .flatten()
            .filter_map(epochs)
            .collect();
        found
            .range(..self.epochs)
            .rev()
            .map(|&epochs| self.checkpoint_of(epochs))
            .collect()
    }

    fn save(&self, shape: &Shape, state: State, progress: &Progress) -> Result<()> {
        Checkpoint {
            shape: shape.clone(),
            scaler: self.member.scaler.clone(),
            state,
            progress: progress.clone(),
        }
        .save(&self.checkpoint(), self.member.key)
    }

    fn stops_early(&self) -> bool {
        self.patience > 0 && !self.validation.is_empty()
    }

    fn is_finished(&self, progress: &Progress) -> bool {
        let epochs = progress.training.len();
        epochs >= self.epochs
            || (self.stops_early() && epochs >= progress.best_epoch + self.patience)
    }
}

pub struct Trainer<'a> {
    pub devices: &'a Devices,
    pub reporter: &'a Reporter,
    pub shape: &'a Shape,
    /// The longest that training goes on before the end of an epoch is saved.
    pub save_every: Duration,
}

/// A network, its weights, and the rows to forecast from.
pub type Query = (Member, Vec<f32>, Arc<[u32]>);

/// How the training went, or why it failed.
type Outcome = Result<Progress, String>;

impl Trainer<'_> {
    /// Leaves a finished checkpoint for each job that does not diverge. `done` hears of progress, in epochs.
    pub fn train(&self, jobs: &[&Job], done: &(dyn Fn(usize) + Sync)) -> Result<Vec<Outcome>> {
        // Folds that `train_end` gives one sample are one training, with one file.
        let (mut distinct, mut places) = (Vec::new(), BTreeMap::new());
        let mut place = |job| {
            *places.entry(Job::checkpoint(job)).or_insert_with(|| {
                distinct.push(job);
                distinct.len() - 1
            })
        };
        let order: Vec<usize> = jobs.iter().map(|&job| place(job)).collect();
        // A job goes in the wave after that of the one that it starts from.
        let mut waves: Vec<usize> = Vec::new();
        for job in &distinct {
            let earlier = job
                .start
                .after
                .as_ref()
                .and_then(|path| waves.get(*places.get(path)?));
            waves.push(earlier.map_or(0, |wave| wave + 1));
        }
        let mut outcomes = vec![Ok(Progress::default()); distinct.len()];
        for wave in 0..waves.iter().max().map_or(0, |last| last + 1) {
            let (indices, own): (Vec<usize>, Vec<&Job>) = distinct
                .iter()
                .enumerate()
                .filter(|(index, _)| waves[*index] == wave)
                .unzip();
            let trained =
                self.in_groups(&own, |device, group| self.train_group(device, group, done))?;
            indices
                .into_iter()
                .zip(trained)
                .for_each(|(index, outcome)| outcomes[index] = outcome);
        }
        Ok(order
            .into_iter()
            .map(|place| outcomes[place].clone())
            .collect())
    }

    /// The outputs of each member's window at each of its rows.
    pub fn predict(&self, work: &[Query]) -> Result<Vec<Vec<f32>>> {
        self.in_groups(work, |device, group| {
            let members = group
                .iter()
                .map(|(member, weights, _)| (member.clone(), State::new(weights.clone())));
            let rows: Vec<Rows> = group
                .iter()
                .map(|(_, _, rows)| &rows[..])
                .enumerate()
                .collect();
            networks::open(device, self.shape, members.collect())?.predict(&rows)
        })
    }

    fn in_groups<J: Sync, T: Send>(
        &self,
        jobs: &[J],
        work: impl Fn(&Device, &[J]) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let devices = match self.devices.all()[0] {
            Device::Cuda(_) if !networks::has_gpu_path(self.shape) => &Devices::cpu(Isa::detect()?),
            _ => self.devices,
        };
        let size = networks::group_size(&devices.all()[0], self.shape);
        devices.in_batches(jobs, size, |device, group| {
            work(&devices.all()[device], group)
        })
    }

    fn resume(&self, job: &Job) -> (State, Progress) {
        for path in job.on_the_way() {
            match Checkpoint::load(&path, self.shape) {
                Ok(saved) => return (saved.state, saved.progress),
                Err(error) => self.reporter.alert(format!("{error}; training it again")),
            }
        }
        let earlier = job
            .start
            .after
            .as_ref()
            .and_then(|path| Checkpoint::load(path, self.shape).ok());
        let weights = match earlier
            .map(|earlier| earlier.state.best)
            .or_else(|| job.start.weights.clone())
        {
            Some(weights) => weights,
            None => self.shape.initial_weights(
                job.member.key.child(Stream::Weights as u64),
                &job.start.output_bias,
            ),
        };
        (State::new(weights), Progress::default())
    }

    fn train_group(
        &self,
        device: &Device,
        jobs: &[&Job],
        done: &(dyn Fn(usize) + Sync),
    ) -> Result<Vec<Outcome>> {
        let mut outcomes = vec![Ok(Progress::default()); jobs.len()];
        let (mut members, mut live) = (Vec::new(), Vec::new());
        for (index, job) in jobs.iter().enumerate() {
            let (state, progress) = self.resume(job);
            if job.is_finished(&progress) {
                if !job.checkpoint().exists() {
                    job.save(self.shape, state, &progress)?;
                }
                outcomes[index] = Ok(progress);
                done(job.epochs);
            } else {
                done(progress.training.len());
                live.push(Training {
                    index,
                    member: members.len(),
                    job,
                    progress,
                });
                members.push((job.member.clone(), state));
            }
        }
        if live.is_empty() {
            return Ok(outcomes);
        }
        let networks = &mut *networks::open(device, self.shape, members)?;
        validate(
            networks,
            live.iter_mut()
                .filter(|training| training.progress.validation.is_empty()),
        )?;

        let mut last_save = Instant::now();
        while !live.is_empty() {
            let orders: Vec<Vec<u32>> = live.iter().map(Training::order).collect();
            let work: Vec<Rows> = live
                .iter()
                .zip(&orders)
                .map(|(training, order)| (training.member, &order[..]))
                .collect();
            for (training, loss) in live.iter_mut().zip(networks.train(&work)?) {
                training.progress.training.push(loss);
            }
            validate(networks, live.iter_mut())?;
            let improved: Vec<usize> = live
                .iter_mut()
                .filter_map(|training| training.take_if_best().then_some(training.member))
                .collect();
            networks.keep(&improved)?;

            let stopping = interrupt::asked();
            let due = stopping || last_save.elapsed() >= self.save_every;
            for training in std::mem::take(&mut live) {
                let (job, epochs) = (training.job, training.progress.training.len());
                let (diverged, finished) =
                    (training.diverged(), job.is_finished(&training.progress));
                done(if diverged || finished {
                    job.epochs + 1 - epochs
                } else {
                    1
                });
                if diverged {
                    outcomes[training.index] = Err(format!(
                        "training diverged in epoch {epochs}; lower learning_rate"
                    ));
                    continue;
                }
                if due || finished {
                    job.save(
                        self.shape,
                        networks.state(training.member)?,
                        &training.progress,
                    )?;
                }
                if finished {
                    outcomes[training.index] = Ok(training.progress);
                } else {
                    live.push(training);
                }
            }
            if stopping && !live.is_empty() {
                return Err(Error::Cancelled);
            }
            if due {
                last_save = Instant::now();
            }
        }
        Ok(outcomes)
    }
}

struct Training<'a> {
    /// Its place among the group's jobs, and among the networks on the device.
    index: usize,
    member: usize,
    job: &'a Job,
    progress: Progress,
}

impl Training<'_> {
    /// The rows in the order of the next epoch.
    fn order(&self) -> Vec<u32> {
        let mut rows = self.job.training.to_vec();
        self.job
            .member
            .key
            .child(Stream::Order as u64)
            .child(self.progress.training.len() as u64)
            .shuffle(&mut rows);
        rows
    }

    /// Marks the epoch just ended as the best, if it is.
    fn take_if_best(&mut self) -> bool {
        let Progress {
            training,
            validation,
            best_epoch,
        } = &mut self.progress;
        let best = !self.job.stops_early() || validation[training.len()] < validation[*best_epoch];
        if best {
            *best_epoch = training.len();
        }
        best
    }

    fn diverged(&self) -> bool {
        self.progress
            .training
            .iter()
            .chain(&self.progress.validation)
            .any(|loss| !loss.is_finite())
    }
}

fn validate<'a, 'b: 'a>(
    networks: &mut dyn Networks,
    trainings: impl Iterator<Item = &'a mut Training<'b>>,
) -> Result<()> {
    let trainings: Vec<_> = trainings
        .filter(|training| !training.job.validation.is_empty())
        .collect();
    let work: Vec<Rows> = trainings
        .iter()
        .map(|training| (training.member, &training.job.validation[..]))
        .collect();
    let losses = networks.loss(&work)?;
    trainings
        .into_iter()
        .zip(losses)
        .for_each(|(training, loss)| training.progress.validation.push(loss));
    Ok(())
}
