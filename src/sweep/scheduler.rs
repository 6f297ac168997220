//! Dealing trials out to the GPUs and to the CPU's threads, which all work at the same time.
//!
//! The unit of work is a [`Training`]: the trials that differ only in epochs, and so have to run
//! one after another. Each CPU thread takes one training at a time. A GPU takes a pack of
//! trainings that can share its launches. The longest work goes first, so that no device is left
//! with a long task while the others stand idle.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::search::Trial;
use crate::device::Devices;
use crate::models::Affinity;
use crate::support::error::{Error, Result};
use crate::support::sync::lock;

/// A pack has at most this many trainings. A device takes them in groups that fit its memory.
const MAX_TRAININGS_IN_PACK: usize = 64;

/// A trial, with what decides when and where it runs.
#[derive(Clone, Copy)]
pub struct QueuedTrial {
    pub trial: Trial,
    /// Trials that share this identity differ only in epochs.
    pub training: u64,
    pub epochs: usize,
    /// The seconds of one CPU thread that its training takes from the start to this trial's end.
    pub cost: f64,
    /// Trials that share this key can share a launch. It is `None` without a GPU path.
    pub launch: Option<u64>,
    /// Trainings of equal cost on the same dataset run in this order.
    pub affinity: Affinity,
}

/// Trials that differ only in epochs, shortest first. Each carries on from the one before.
#[derive(Clone, Copy)]
pub struct Training<'a> {
    /// There is at least one.
    pub trials: &'a [QueuedTrial],
}

impl Training<'_> {
    /// Returns the seconds of one CPU thread that all of it takes.
    pub fn cost(&self) -> f64 {
        self.cost_of_first(self.trials.len())
    }

    /// Returns the seconds that it takes to finish its first `count` trials.
    fn cost_of_first(&self, count: usize) -> f64 {
        self.trials[..count].last().map_or(0.0, |last| last.cost)
    }

    fn first(&self) -> &QueuedTrial {
        &self.trials[0]
    }
}

/// Groups trials into trainings, the longest first.
///
/// Shards take turns along this list. So all processes of a sweep have to get the same order, also
/// where they run different releases.
pub fn trainings(queue: &mut [QueuedTrial]) -> Vec<Training<'_>> {
    queue.sort_by_key(|queued| (queued.training, queued.epochs));
    let mut trainings = Vec::new();
    for trials in queue.chunk_by(|a, b| a.training == b.training) {
        trainings.push(Training { trials });
    }
    trainings.sort_by(|a, b| {
        let longest_first = b.cost().total_cmp(&a.cost());
        let by_dataset = a.first().trial.dataset.cmp(&b.first().trial.dataset);
        let by_affinity = a.first().affinity.cmp(&b.first().affinity);
        longest_first.then(by_dataset).then(by_affinity)
    });
    trainings
}

/// Trials that are to be run together.
pub struct Batch<'a> {
    pub trials: Vec<Trial>,
    /// The seconds of one CPU thread that they add to their trainings.
    pub cost: f64,
    /// The devices that they are to use.
    pub devices: &'a Devices,
}

/// Runs one batch. It is called from many threads at once.
pub type Work<'a> = dyn Fn(&Batch) -> Result<()> + Sync + 'a;

/// Has `work` run every trial of `trainings`. After an error, no further batch starts.
///
/// The CPU's trials run on the rayon pool of the caller, who may itself be one of its threads.
pub fn run(trainings: Vec<Training>, devices: &Devices, work: &Work) -> Result<()> {
    let has_gpus = devices.gpu_count() > 0;
    let (mut for_gpus, for_cpu): (Vec<Training>, Vec<Training>) = trainings
        .into_iter()
        .partition(|training| has_gpus && training.first().launch.is_some());
    let packs = pack_for_gpus(&mut for_gpus, devices.gpu_count());

    let scheduler = Scheduler {
        devices,
        work,
        has_failed: AtomicBool::new(false),
    };
    if packs.is_empty() {
        return scheduler.feed_cpu(&for_cpu);
    }
    std::thread::scope(|scope| {
        // This thread only waits for the GPUs' host threads, so it takes no place in the pool.
        let gpu_feeder = scope.spawn(|| scheduler.feed_gpus(&packs));
        let on_cpu = scheduler.feed_cpu(&for_cpu);
        match gpu_feeder.join() {
            Ok(on_gpus) => on_gpus.and(on_cpu),
            Err(panic) => std::panic::resume_unwind(panic),
        }
    })
}

/// What the feeders of all devices share.
struct Scheduler<'a> {
    devices: &'a Devices,
    work: &'a Work<'a>,
    /// Set by the first feeder that meets an error, which the others then stop for.
    has_failed: AtomicBool,
}

/// The trainings that wait for the CPU, the longest first.
struct CpuQueue<'a> {
    trainings: &'a [Training<'a>],
    next: AtomicUsize,
    first_error: Mutex<Option<Error>>,
}

impl Scheduler<'_> {
    /// Keeps as many trainings going as the pool has threads, until none is left.
    fn feed_cpu(&self, trainings: &[Training]) -> Result<()> {
        let queue = CpuQueue {
            trainings,
            next: AtomicUsize::new(0),
            first_error: Mutex::new(None),
        };
        rayon::scope(|scope| {
            for _ in 0..rayon::current_num_threads() {
                scope.spawn(|scope| self.take_training(&queue, scope));
            }
        });
        lock(&queue.first_error).take().map_or(Ok(()), Err)
    }

    /// Runs the next training, and then leaves a task for the one after it.
    ///
    /// A thread that waits within a trial takes up other tasks. If one task looped over the whole
    /// queue, it would hold that trial up to the very end.
    fn take_training<'s>(&'s self, queue: &'s CpuQueue, scope: &rayon::Scope<'s>) {
        if self.has_failed() {
            return;
        }
        let index = queue.next.fetch_add(1, Ordering::Relaxed);
        let Some(&training) = queue.trainings.get(index) else {
            return;
        };
        match self.stop_others_on_error(self.run_in_step(&[training], self.devices)) {
            Ok(()) => scope.spawn(|scope| self.take_training(queue, scope)),
            Err(error) => {
                lock(&queue.first_error).get_or_insert(error);
            }
        }
    }

    /// Has each GPU take packs until none is left. One GPU's failure stops nothing as long as
    /// another can take over.
    fn feed_gpus(&self, packs: &[Pack]) -> Result<()> {
        let outcome = self.devices.feed_gpus(packs, |gpu, pack| {
            self.run_in_step(pack.trainings, &self.devices.only_gpu(gpu))
        });
        self.stop_others_on_error(outcome.map(drop))
    }

    /// Runs the first trials of all `trainings` as one batch, then their second trials, and so on.
    fn run_in_step(&self, trainings: &[Training], devices: &Devices) -> Result<()> {
        for step in 0.. {
            let mut batch = Batch {
                trials: Vec::new(),
                cost: 0.0,
                devices,
            };
            for training in trainings {
                if let Some(queued) = training.trials.get(step) {
                    batch.trials.push(queued.trial);
                    batch.cost += queued.cost - training.cost_of_first(step);
                }
            }
            if batch.trials.is_empty() {
                break;
            }
            self.devices.cancel_token().check()?;
            if !self.has_failed() {
                (self.work)(&batch)?;
            }
        }
        Ok(())
    }

    fn has_failed(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed)
    }

    fn stop_others_on_error(&self, outcome: Result<()>) -> Result<()> {
        if outcome.is_err() {
            self.has_failed.store(true, Ordering::Relaxed);
        }
        outcome
    }
}

/// Trainings that one GPU takes together, because they can share its launches.
struct Pack<'a> {
    trainings: &'a [Training<'a>],
    /// The sum of the trainings' costs.
    cost: f64,
}

/// Cuts trainings into packs that are small enough to leave no GPU without one, the longest first.
fn pack_for_gpus<'a>(trainings: &'a mut [Training<'a>], gpu_count: usize) -> Vec<Pack<'a>> {
    trainings.sort_by_key(|training| {
        let first = training.first();
        (first.launch, first.trial.search, first.trial.combination)
    });
    let fair_share = trainings.len().div_ceil(gpu_count.max(1));
    let pack_size = fair_share.clamp(1, MAX_TRAININGS_IN_PACK);

    let mut packs = Vec::new();
    for same_launch in trainings.chunk_by(|a, b| a.first().launch == b.first().launch) {
        for trainings in same_launch.chunks(pack_size) {
            let cost = trainings.iter().map(Training::cost).sum();
            packs.push(Pack { trainings, cost });
        }
    }
    packs.sort_by(|a, b| b.cost.total_cmp(&a.cost));
    packs
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use rayon::prelude::*;

    use super::*;
    use crate::device::{Isa, Threads};
    use crate::support::sync::lock;

    fn queued(training: u64, epochs: usize) -> QueuedTrial {
        QueuedTrial {
            trial: Trial {
                id: 100 * training + epochs as u64,
                search: 0,
                dataset: 0,
                combination: 0,
                rung: 0,
            },
            training,
            epochs,
            cost: epochs as f64,
            launch: None,
            affinity: Affinity::default(),
        }
    }

    /// Returns the ids of four trials in the order in which a pool of this size started them.
    fn order_on(thread_count: usize) -> Vec<u64> {
        let mut queue = [queued(1, 2), queued(2, 9), queued(2, 3), queued(3, 5)];
        let started = Mutex::new(Vec::new());
        let work = |batch: &Batch| {
            lock(&started).push(batch.trials[0].id);
            // A trial's parallel loops have to stay within the caller's pool.
            (0..8).into_par_iter().for_each(|_| {
                assert_eq!(rayon::current_num_threads(), thread_count);
            });
            Ok(())
        };
        let devices = Devices::cpu(Isa::Portable);
        let threads = Threads::start(thread_count).unwrap();
        let outcome = threads.run(|| run(trainings(&mut queue), &devices, &work));
        outcome.unwrap();
        started.into_inner().unwrap()
    }

    #[test]
    fn a_pool_of_one_thread_runs_the_longest_training_first_and_its_trials_in_turn() {
        assert_eq!(order_on(1), [203, 209, 305, 102]);
    }

    #[test]
    fn a_pool_of_several_threads_runs_every_trial_once() {
        let mut ids = order_on(3);
        ids.sort();
        assert_eq!(ids, [102, 203, 209, 305]);
    }
}
