//! Where batches run, and how they are shared out.

pub mod cuda;
mod isa;
mod lanes32;
mod lanes64;
mod wide;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use rayon::prelude::*;

pub use isa::Isa;
pub use lanes32::F32;
pub use lanes64::{F64, Real};
pub use wide::Wide;

use crate::error::{Error, Result};

#[derive(Clone)]
pub enum Device {
    Cpu(Isa),
    Cuda(Arc<cuda::Gpu>),
}

/// The devices of one run: the CPU, or one or more GPUs. Never both, since they round differently.
#[derive(Clone)]
pub struct Devices(Vec<Device>);

impl From<Device> for Devices {
    fn from(device: Device) -> Self {
        Self(vec![device])
    }
}

impl Devices {
    pub fn cpu(isa: Isa) -> Self {
        Device::Cpu(isa).into()
    }

    /// `None` for no GPUs.
    pub fn gpus(gpus: Vec<Arc<cuda::Gpu>>) -> Option<Self> {
        (!gpus.is_empty()).then(|| Self(gpus.into_iter().map(Device::Cuda).collect()))
    }

    pub fn all(&self) -> &[Device] {
        &self.0
    }

    /// Calls `work` on batches of at most `size` jobs, with the index of the device that is to do each, and joins
    /// the results in the jobs' order. A batch that runs out of device memory is done again in halves.
    pub fn in_batches<J: Sync, T: Send>(
        &self,
        jobs: &[J],
        size: usize,
        work: impl Fn(usize, &[J]) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let batches: Vec<&[J]> = jobs.chunks(size.min(jobs.len().div_ceil(self.0.len())).max(1)).collect();
        let results: Vec<Vec<T>> = match self.0[0] {
            Device::Cpu(_) => batches.par_iter().with_max_len(1).map(|batch| work(0, batch)).collect::<Result<_>>()?,
            Device::Cuda(_) => self.feed_gpus(&batches, |gpu, batch| halving(batch, &|part| work(gpu, part)))?,
        };
        Ok(results.into_iter().flatten().collect())
    }

    /// A thread for each GPU takes the next batch whenever it is free. After an error no further batch starts.
    fn feed_gpus<B: Sync, T: Send>(
        &self,
        batches: &[B],
        work: impl Fn(usize, &B) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        // Each GPU starts on the batch of its own index, so none is left idle by a slow start.
        let next = AtomicUsize::new(self.0.len());
        let feed = |gpu: usize| {
            let (mut done, mut index) = (Vec::new(), gpu);
            while let Some(batch) = batches.get(index) {
                let result = work(gpu, batch).inspect_err(|_| next.store(batches.len(), Ordering::Relaxed));
                done.push((index, result));
                index = next.fetch_add(1, Ordering::Relaxed);
            }
            done
        };
        let mut done: Vec<(usize, Result<T>)> = std::thread::scope(|scope| {
            let feeders: Vec<_> = (0..self.0.len()).map(|gpu| scope.spawn(move || feed(gpu))).collect();
            feeders
                .into_iter()
                .flat_map(|feeder| feeder.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
                .collect()
        });
        done.sort_by_key(|(index, _)| *index);
        done.into_iter().map(|(_, result)| result).collect()
    }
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
