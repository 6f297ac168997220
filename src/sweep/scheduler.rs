//! One queue of trials for all GPUs and the CPU's threads.

use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::trial::Trial;
use crate::device::{Device, Devices};
use crate::interrupt;
use crate::support::error::Result;

/// Trainings in a pack. A device takes them in groups that fit its memory.
const MOST_IN_PACK: usize = 64;

#[derive(Clone, Copy)]
pub struct Queued {
    pub trial: Trial,
    /// Trials that share this differ only in epochs, and follow one another.
    pub training: u64,
    pub epochs: usize,
    /// The training's seconds up to this trial's end.
    pub cost: f64,
    /// Trials that share this can share a launch; `None` for a kind with no GPU path.
    pub launch: Option<u64>,
    pub affinity: [u64; 3],
}

/// Trainings that one device takes together.
struct Pack {
    trainings: Range<usize>,
    cost: f64,
}

/// Sorts trials into trainings, the longest first.
pub fn trainings(queue: &mut [Queued]) -> Vec<&[Queued]> {
    queue.sort_by_key(|own| (own.training, own.epochs));
    let mut trainings: Vec<&[Queued]> = queue.chunk_by(|a, b| a.training == b.training).collect();
    let place = |own: &[Queued]| (own[0].trial.entrant, own[0].affinity);
    trainings.sort_by(|a, b| cost(b).total_cmp(&cost(a)).then(place(a).cmp(&place(b))));
    trainings
}

pub fn cost(training: &[Queued]) -> f64 {
    training.last().map_or(0.0, |own| own.cost)
}

/// Calls `work` with trials to run together, the share of their trainings' cost that they stand for, and their device.
pub fn run(
    trainings: Vec<&[Queued]>,
    devices: &Devices,
    work: impl Fn(&[Trial], f64, &Devices) -> Result<()> + Sync,
) -> Result<()> {
    let gpus = if matches!(devices.all()[0], Device::Cuda(_)) {
        devices.all().len()
    } else {
        0
    };
    let (mut for_gpus, for_cpu): (Vec<_>, Vec<_>) = trainings
        .into_iter()
        .partition(|own| gpus > 0 && own[0].launch.is_some());
    for_gpus.sort_by_key(|own| {
        (
            own[0].launch,
            own[0].trial.contest,
            own[0].trial.combination,
        )
    });
    let packs = packs(&for_gpus, gpus);

    let failed = AtomicBool::new(false);
    // Each step takes every training to its next number of epochs.
    let pack = |trainings: &[&[Queued]], devices: &Devices| {
        for step in 0..trainings.iter().map(|own| own.len()).max().unwrap_or(0) {
            interrupt::check()?;
            let going = || trainings.iter().filter(|own| step < own.len());
            let share: f64 = going().map(|own| own[step].cost - cost(&own[..step])).sum();
            if !failed.load(Ordering::Relaxed) {
                work(
                    &going().map(|own| own[step].trial).collect::<Vec<_>>(),
                    share,
                    devices,
                )?;
            }
        }
        Ok(())
    };
    let (next, stop) = (AtomicUsize::new(0), |_: &_| {
        failed.store(true, Ordering::Relaxed)
    });
    let feed_cpu = || {
        while let Some(own) = for_cpu
            .get(next.fetch_add(1, Ordering::Relaxed))
            .filter(|_| !failed.load(Ordering::Relaxed))
        {
            // Inside the pool, so that `--threads` bounds the work, and threads with no trial left help those that have one.
            rayon::scope(|_| pack(std::slice::from_ref(own), devices)).inspect_err(stop)?;
        }
        Ok(())
    };
    let feed_gpus = || {
        let on_one = |gpu: usize, own: &Pack| {
            pack(
                &for_gpus[own.trainings.clone()],
                &devices.all()[gpu].clone().into(),
            )
        };
        devices
            .feed_gpus(&packs, on_one)
            .map(drop)
            .inspect_err(stop)
    };
    std::thread::scope(|scope| {
        let feeders: Vec<_> = (0..rayon::current_num_threads())
            .map(|_| scope.spawn(feed_cpu))
            .collect();
        let on_gpus = feed_gpus();
        feeders
            .into_iter()
            .map(|own| {
                own.join()
                    .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
            })
            .fold(on_gpus, Result::and)
    })
}

/// Trainings of one shape, in packs that leave no GPU without one, the longest first.
fn packs(trainings: &[&[Queued]], gpus: usize) -> Vec<Pack> {
    let (size, mut packs, mut end) = (
        trainings.len().div_ceil(gpus.max(1)).clamp(1, MOST_IN_PACK),
        Vec::new(),
        0,
    );
    for own in trainings
        .chunk_by(|a, b| a[0].launch == b[0].launch)
        .flat_map(|alike| alike.chunks(size))
    {
        end += own.len();
        packs.push(Pack {
            trainings: end - own.len()..end,
            cost: own.iter().map(|own| cost(own)).sum(),
        });
    }
    packs.sort_by(|a, b| b.cost.total_cmp(&a.cost));
    packs
}
