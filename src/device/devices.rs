//! Sharing a list of jobs out over the CPU's threads or over several GPUs.

use std::collections::{BTreeSet, VecDeque};
use std::sync::{Arc, Mutex};

use rayon::prelude::*;

use super::cuda::Gpu;
use super::isa::Isa;
use super::threads::Threads;
use crate::support::cancel::CancelToken;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::sync::lock;

/// One place where a batch can run.
#[derive(Clone)]
pub enum Device {
    Cpu(Isa),
    Cuda(Arc<Gpu>),
}

/// The devices of one job: the CPU, or one or more GPUs. It is never both, because they round
/// differently, and a result must not depend on which device happened to be free.
#[derive(Clone)]
pub struct Devices {
    all: Vec<Device>,
    /// For each GPU, the threads that do the host's part of its work. They mostly wait for the GPU,
    /// so they are apart from the job's own threads.
    hosts: Vec<Threads>,
    /// The indices of the GPUs that have failed.
    retired: Arc<Mutex<BTreeSet<usize>>>,
    isa: Isa,
    cancel: CancelToken,
    reporter: Reporter,
}

impl Devices {
    /// Runs everything on the CPU, with this instruction set.
    pub fn cpu(isa: Isa) -> Self {
        Self {
            all: vec![Device::Cpu(isa)],
            hosts: Vec::new(),
            retired: Arc::default(),
            isa,
            cancel: CancelToken::new(),
            reporter: Reporter::silent(),
        }
    }

    /// Runs batches on these GPUs, or on the CPU if the list is empty. `isa` serves the work that
    /// has no GPU path. The GPUs' hosts together get as many threads as the current pool has.
    pub fn gpus(gpus: Vec<Arc<Gpu>>, isa: Isa) -> Result<Self> {
        if gpus.is_empty() {
            return Ok(Self::cpu(isa));
        }
        let threads_per_host = (rayon::current_num_threads() / gpus.len()).max(1);
        let mut hosts = Vec::new();
        for _ in &gpus {
            hosts.push(Threads::start(threads_per_host)?);
        }
        Ok(Self {
            all: gpus.into_iter().map(Device::Cuda).collect(),
            hosts,
            ..Self::cpu(isa)
        })
    }

    /// Returns the same devices for a job that `cancel` stops and that reports to `reporter`.
    pub fn for_job(&self, cancel: &CancelToken, reporter: &Reporter) -> Self {
        Self {
            retired: Arc::default(),
            cancel: cancel.clone(),
            reporter: reporter.clone(),
            ..self.clone()
        }
    }

    /// Returns the same job's view of the CPU alone.
    pub fn only_cpu(&self) -> Self {
        Self::cpu(self.isa).for_job(&self.cancel, &self.reporter)
    }

    /// Returns the same job's view of the GPU at this index of [`Self::all`] alone.
    pub fn only_gpu(&self, index: usize) -> Self {
        Self {
            all: vec![self.all[index].clone()],
            hosts: vec![self.hosts[index].clone()],
            ..self.only_cpu()
        }
    }

    /// Lists the devices. There is at least one.
    pub fn all(&self) -> &[Device] {
        &self.all
    }

    /// Counts the GPUs, which is zero where the work is on the CPU.
    pub fn gpu_count(&self) -> usize {
        self.hosts.len()
    }

    /// Returns the instruction set for any work that stays on the CPU.
    pub fn isa(&self) -> Isa {
        self.isa
    }

    /// Returns the token that stops the job.
    pub fn cancel_token(&self) -> &CancelToken {
        &self.cancel
    }

    /// Calls `work` on batches of at most `max_batch` jobs, with the index of the device that is to
    /// do each, and joins the results in the jobs' order. A batch that runs out of device memory is
    /// done again in halves.
    pub fn in_batches<Job: Sync, T: Send>(
        &self,
        jobs: &[Job],
        max_batch: usize,
        work: impl Fn(usize, &[Job]) -> Result<Vec<T>> + Sync,
    ) -> Result<Vec<T>> {
        let unless_cancelled = |device: usize, batch: &[Job]| {
            self.cancel.check()?;
            work(device, batch)
        };
        let fair_share = jobs.len().div_ceil(self.all.len());
        let batches: Vec<&[Job]> = jobs.chunks(max_batch.min(fair_share).max(1)).collect();

        let results: Vec<Vec<T>> = if self.gpu_count() == 0 {
            // Batches differ in cost, so rayon must not deal them out in runs.
            let one_at_a_time = batches.par_iter().with_max_len(1);
            one_at_a_time
                .map(|batch| unless_cancelled(0, batch))
                .collect::<Result<_>>()?
        } else {
            self.feed_gpus(&batches, |gpu, batch| {
                halve_until_it_fits(gpu, batch, &unless_cancelled)
            })?
        };
        Ok(results.into_iter().flatten().collect())
    }

    /// Has each GPU take the next batch whenever it is free, and returns the results in order.
    ///
    /// A GPU that fails is retired, and its batch goes to another. After the last GPU's failure, or
    /// any other error, no further batch starts.
    pub fn feed_gpus<Batch: Sync, T: Send>(
        &self,
        batches: &[Batch],
        work: impl Fn(usize, &Batch) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let queue = Queue::new(batches.len());
        let feed = |gpu: usize, first_batch: Option<usize>| {
            let mut next = first_batch;
            while let Some(index) = next {
                match work(gpu, &batches[index]) {
                    Err(error) if self.retire(gpu, &error) => return queue.put_back(index),
                    outcome => queue.finish(index, outcome),
                }
                next = queue.take();
            }
        };

        // A retired GPU can put its batch back after the others have run out of work.
        while queue.has_work() {
            if let [host] = &self.hosts[..] {
                host.run(|| feed(0, queue.take()));
                continue;
            }
            // Each GPU is dealt its first batch here, so that a slow start leaves none idle.
            let mut first_batches = Vec::new();
            for gpu in self.live_gpus() {
                first_batches.push((gpu, queue.take()));
            }
            std::thread::scope(|scope| {
                for (gpu, first_batch) in first_batches {
                    scope.spawn(move || self.hosts[gpu].run(|| feed(gpu, first_batch)));
                }
            });
        }
        queue.into_results()
    }

    fn live_gpus(&self) -> Vec<usize> {
        let retired = lock(&self.retired);
        let all = 0..self.gpu_count();
        all.filter(|gpu| !retired.contains(gpu)).collect()
    }

    /// Retires a GPU if the error is its own failure and another GPU is left. Says whether it did.
    fn retire(&self, index: usize, error: &Error) -> bool {
        let Error::Device { gpu, cause } = error else {
            return false;
        };
        let mut retired = lock(&self.retired);
        // Another caller may have retired it a moment ago.
        if retired.contains(&index) {
            return true;
        }
        if retired.len() + 1 == self.gpu_count() {
            return false;
        }
        retired.insert(index);
        self.reporter.alert(format!(
            "cuda:{gpu} is retired, and its work goes to the others: {cause}"
        ));
        true
    }
}

/// The batches that wait for a GPU, by index, and the outcomes of those that are done.
struct Queue<T> {
    waiting: Mutex<VecDeque<usize>>,
    done: Mutex<Vec<(usize, Result<T>)>>,
}

impl<T> Queue<T> {
    fn new(batches: usize) -> Self {
        Self {
            waiting: Mutex::new((0..batches).collect()),
            done: Mutex::default(),
        }
    }

    fn has_work(&self) -> bool {
        let has_failed = lock(&self.done).iter().any(|(_, outcome)| outcome.is_err());
        !has_failed && !lock(&self.waiting).is_empty()
    }

    fn take(&self) -> Option<usize> {
        lock(&self.waiting).pop_front()
    }

    fn put_back(&self, index: usize) {
        lock(&self.waiting).push_front(index);
    }

    fn finish(&self, index: usize, outcome: Result<T>) {
        if outcome.is_err() {
            lock(&self.waiting).clear();
        }
        lock(&self.done).push((index, outcome));
    }

    fn into_results(self) -> Result<Vec<T>> {
        let mut done = std::mem::take(&mut *lock(&self.done));
        done.sort_by_key(|&(index, _)| index);
        done.into_iter().map(|(_, outcome)| outcome).collect()
    }
}

fn halve_until_it_fits<Job, T>(
    gpu: usize,
    batch: &[Job],
    work: &impl Fn(usize, &[Job]) -> Result<Vec<T>>,
) -> Result<Vec<T>> {
    match work(gpu, batch) {
        Err(Error::OutOfMemory { .. }) if batch.len() > 1 => {
            let (first_half, second_half) = batch.split_at(batch.len() / 2);
            let mut results = halve_until_it_fits(gpu, first_half, work)?;
            results.extend(halve_until_it_fits(gpu, second_half, work)?);
            Ok(results)
        }
        outcome => outcome,
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::device::cuda::GpuError;

    /// Makes devices that share work out as if they were `count` GPUs. Only the work itself would
    /// touch a GPU, so the scheduling can be tested without one.
    fn pretend_gpus(count: usize) -> Devices {
        let mut devices = Devices::cpu(Isa::Portable);
        devices.all = vec![Device::Cpu(Isa::Portable); count];
        for _ in 0..count {
            devices.hosts.push(Threads::start(1).unwrap());
        }
        devices
    }

    /// Lists the CPU, one GPU and several, since each takes another path.
    fn each_kind_of_devices() -> [Devices; 3] {
        [
            Devices::cpu(Isa::Portable),
            pretend_gpus(1),
            pretend_gpus(3),
        ]
    }

    fn numbers(count: usize) -> Vec<usize> {
        (0..count).collect()
    }

    /// Stands for work that succeeds, and whose results are the jobs themselves.
    fn echo(_device: usize, batch: &[usize]) -> Result<Vec<usize>> {
        Ok(batch.to_vec())
    }

    fn failure_of(gpu: usize) -> Error {
        Error::device(gpu, GpuError::NoGpu)
    }

    #[test]
    fn results_come_in_the_order_of_the_jobs_whatever_the_batch_size() {
        let threads = Threads::start(3).unwrap();
        for devices in each_kind_of_devices() {
            for jobs in [numbers(0), numbers(1), numbers(100)] {
                for max_batch in [0, 1, 7, usize::MAX] {
                    let results = threads.run(|| devices.in_batches(&jobs, max_batch, echo));
                    assert_eq!(results.unwrap(), jobs);
                }
            }
        }
    }

    #[test]
    fn each_gpu_gets_a_share_of_jobs_that_would_fit_in_one_batch() {
        let name_device = |device: usize, batch: &[usize]| Ok(vec![device; batch.len()]);
        let used = pretend_gpus(3).in_batches(&numbers(6), 100, name_device);
        assert_eq!(used.unwrap(), [0, 0, 1, 1, 2, 2]);
    }

    #[test]
    fn no_batch_starts_after_a_job_is_cancelled() {
        let one_thread = Threads::start(1).unwrap();
        for devices in [Devices::cpu(Isa::Portable), pretend_gpus(1)] {
            let cancel = CancelToken::new();
            let job = devices.for_job(&cancel, &Reporter::silent());
            let started = AtomicUsize::new(0);
            let cancel_at_once = |device: usize, batch: &[usize]| {
                started.fetch_add(1, Ordering::Relaxed);
                cancel.cancel();
                echo(device, batch)
            };
            let outcome = one_thread.run(|| job.in_batches(&numbers(10), 1, cancel_at_once));
            assert!(matches!(outcome, Err(Error::Cancelled)));
            assert_eq!(started.into_inner(), 1);
        }
    }

    #[test]
    fn cancelling_one_job_leaves_another_on_the_same_devices_alone() {
        let jobs = numbers(10);
        for devices in each_kind_of_devices() {
            let cancelled = devices.for_job(&CancelToken::new(), &Reporter::silent());
            let other = devices.for_job(&CancelToken::new(), &Reporter::silent());
            cancelled.cancel_token().cancel();
            let outcome = cancelled.in_batches(&jobs, 2, echo);
            assert!(matches!(outcome, Err(Error::Cancelled)));
            assert!(cancelled.only_cpu().cancel_token().is_cancelled());
            assert_eq!(other.in_batches(&jobs, 2, echo).unwrap(), jobs);
        }
    }

    #[test]
    fn a_batch_that_runs_out_of_memory_is_halved_until_it_fits() {
        let jobs = numbers(21);
        let with_room_for = |max_jobs: usize| {
            pretend_gpus(1).in_batches(&jobs, 100, |gpu, batch| {
                if batch.len() > max_jobs {
                    return Err(Error::OutOfMemory { gpu });
                }
                echo(gpu, batch)
            })
        };
        assert_eq!(with_room_for(3).unwrap(), jobs);
        assert!(matches!(with_room_for(0), Err(Error::OutOfMemory { .. })));
    }

    #[test]
    fn a_gpu_that_fails_is_retired_for_that_job_and_the_others_do_its_work() {
        let devices = pretend_gpus(3);
        let jobs = numbers(20);
        let fail_on_second = |gpu: usize, batch: &[usize]| match gpu {
            1 => Err(failure_of(gpu)),
            _ => echo(gpu, batch),
        };
        assert_eq!(devices.in_batches(&jobs, 2, fail_on_second).unwrap(), jobs);
        assert_eq!(devices.live_gpus(), [0, 2]);

        let next_job = devices.for_job(&CancelToken::new(), &Reporter::silent());
        assert_eq!(next_job.live_gpus(), [0, 1, 2]);
    }

    #[test]
    fn the_failure_of_the_last_gpu_stops_the_job() {
        for count in [1, 3] {
            let always_fail = |gpu: usize, _: &usize| Err::<(), _>(failure_of(gpu));
            let outcome = pretend_gpus(count).feed_gpus(&numbers(5), always_fail);
            assert!(matches!(outcome, Err(Error::Device { .. })));
        }
    }
}
