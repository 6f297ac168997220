//! Where batches run, and how they are shared out.

pub mod cuda;
mod isa;
mod lanes32;
mod lanes64;
mod threads;
mod wide;

use std::collections::{BTreeSet, VecDeque};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rayon::prelude::*;

pub use isa::Isa;
pub use lanes32::F32;
pub use lanes64::{F64, Real};
pub use threads::start_threads;
pub use wide::Wide;

use crate::console::Console;
use crate::error::{Error, Result};
use crate::interrupt;

#[derive(Clone)]
pub enum Device {
    Cpu(Isa),
    Cuda(Arc<cuda::Gpu>),
}

/// The devices of one run: the CPU, or one or more GPUs. Never both, since they round differently.
#[derive(Clone)]
pub struct Devices {
    all: Vec<Device>,
    /// The places of GPUs that have failed.
    retired: Arc<Mutex<BTreeSet<usize>>>,
}

impl From<Device> for Devices {
    fn from(device: Device) -> Self {
        Self {
            all: vec![device],
            retired: Arc::default(),
        }
    }
}

impl Devices {
    pub fn cpu(isa: Isa) -> Self {
        Device::Cpu(isa).into()
    }

    /// `None` for no GPUs.
    pub fn gpus(gpus: Vec<Arc<cuda::Gpu>>) -> Option<Self> {
        (!gpus.is_empty()).then(|| Self {
            all: gpus.into_iter().map(Device::Cuda).collect(),
            retired: Arc::default(),
        })
    }

    pub fn all(&self) -> &[Device] {
        &self.all
    }

    /// Calls `work` on batches of at most `size` jobs, with the index of the device that is to do each, and joins
    /// the results in the jobs' order. A batch that runs out of device memory is done again in halves.
    pub fn in_batches<J: Sync, T: Send>(
        &self,
        jobs: &[J],
        size: usize,
        work: impl Fn(usize, &[J]) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let work = |device, batch: &[J]| interrupt::check().and_then(|()| work(device, batch));
        let batches: Vec<&[J]> = jobs
            .chunks(size.min(jobs.len().div_ceil(self.all.len())).max(1))
            .collect();
        let results: Vec<Vec<T>> = match self.all[0] {
            Device::Cpu(_) => batches
                .par_iter()
                .with_max_len(1)
                .map(|batch| work(0, batch))
                .collect::<Result<_>>()?,
            Device::Cuda(_) => self.feed_gpus(&batches, |gpu, batch| {
                halving(batch, &|part| work(gpu, part))
            })?,
        };
        Ok(results.into_iter().flatten().collect())
    }

    /// A thread for each GPU takes the next batch whenever it is free. A GPU that fails is retired, and its batch
    /// goes to another. After the last one's failure, or any other error, no further batch starts.
    pub fn feed_gpus<B: Sync, T: Send>(
        &self,
        batches: &[B],
        work: impl Fn(usize, &B) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let (queue, done) = (
            Mutex::new((0..batches.len()).collect::<VecDeque<_>>()),
            Mutex::new(Vec::new()),
        );
        let take = || lock(&queue).pop_front();
        let feed = |gpu: usize, mut next: Option<usize>| {
            while let Some(index) = next {
                match work(gpu, &batches[index]) {
                    Err(error) if self.retire(gpu, &error) => {
                        return lock(&queue).push_front(index);
                    }
                    result => {
                        if result.is_err() {
                            lock(&queue).clear();
                        }
                        lock(&done).push((index, result));
                    }
                }
                next = take();
            }
        };
        // A batch can come back after the other GPUs have run out of work.
        while !lock(&queue).is_empty() && lock(&done).iter().all(|own| own.1.is_ok()) {
            // Each GPU is dealt its first batch, so none is left idle by a slow start.
            let live: Vec<usize> = (0..self.all.len())
                .filter(|gpu| !lock(&self.retired).contains(gpu))
                .collect();
            let dealt: Vec<_> = live.into_iter().map(|gpu| (gpu, take())).collect();
            std::thread::scope(|scope| {
                dealt
                    .into_iter()
                    .for_each(|(gpu, first)| drop(scope.spawn(move || feed(gpu, first))))
            });
        }
        let mut done = done.into_inner().unwrap_or_else(PoisonError::into_inner);
        done.sort_by_key(|(index, _)| *index);
        done.into_iter().map(|(_, result)| result).collect()
    }

    /// Whether the error is this GPU's own failure, and another is left to carry on.
    fn retire(&self, gpu: usize, error: &Error) -> bool {
        let mut retired = lock(&self.retired);
        let Error::Device {
            gpu: ordinal,
            cause,
        } = error
        else {
            return false;
        };
        let spared = retired.len() + 1 < self.all.len() && retired.insert(gpu);
        if spared {
            Console::new(true).warn(format!(
                "cuda:{ordinal} is retired, and its work goes to the others: {cause}"
            ));
        }
        spared
    }
}

/// A thread that panics ends the process, so a poisoned lock needs no care.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn halving<J, T>(batch: &[J], work: &dyn Fn(&[J]) -> Result<Vec<T>>) -> Result<Vec<T>> {
    match work(batch) {
        Err(Error::OutOfMemory { .. }) if batch.len() > 1 => {
            let (first, second) = batch.split_at(batch.len() / 2);
            let mut results = halving(first, work)?;
            results.extend(halving(second, work)?);
            Ok(results)
        }
        outcome => outcome,
    }
}
