//! The CPU's threads.

#![expect(
    unsafe_code,
    reason = "candle takes its number of threads from the environment alone"
)]

use std::num::NonZero;
use std::sync::Arc;

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use crate::support::error::{Error, Result};

/// Rayon and candle both read their number of threads from this variable.
const THREADS_VARIABLE: &str = "RAYON_NUM_THREADS";

/// No machine has more processors than this, so a larger number is a mistake.
pub const MAX_THREADS: usize = 4096;

#[derive(Debug, thiserror::Error)]
#[error("threads could not be started: {0}")]
struct StartError(ThreadPoolBuildError);

/// The threads that a job's parallel loops run on. Clones share them.
#[derive(Clone)]
pub struct Threads {
    /// `None` stands for the rayon pool that the caller is in.
    pool: Option<Arc<ThreadPool>>,
}

impl Threads {
    /// Starts a pool of `count` threads, which ends when its last clone is dropped.
    pub fn start(count: usize) -> Result<Self> {
        match ThreadPoolBuilder::new().num_threads(count).build() {
            Ok(pool) => Ok(Self {
                pool: Some(Arc::new(pool)),
            }),
            Err(cause) => Err(Error::failed(StartError(cause))),
        }
    }

    /// Starts no threads, and leaves the work on the rayon pool of the calling program.
    pub fn of_caller() -> Self {
        Self { pool: None }
    }

    /// Runs `work` so that every parallel loop within it uses these threads.
    pub fn run<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        match &self.pool {
            Some(pool) => pool.install(work),
            None => work(),
        }
    }
}

/// Returns what `RAYON_NUM_THREADS` says, or else the processors that this process may use.
pub fn default_thread_count() -> usize {
    let variable = std::env::var(THREADS_VARIABLE).unwrap_or_default();
    let count = variable
        .parse()
        .or_else(|_| std::thread::available_parallelism());
    count.map_or(1, NonZero::get).min(MAX_THREADS)
}

/// Tells candle how many threads there are, which speeds up candle networks and changes no result.
///
/// That takes environment variables, so only a door that owns the whole process calls this, before
/// it starts any thread. Where the process has other threads, or cannot tell, it does nothing.
pub fn size_candle_pools(thread_count: usize) {
    let threads = std::fs::read_dir("/proc/self/task");
    if !threads.is_ok_and(|threads| threads.count() == 1) {
        return;
    }
    // SAFETY: this is the process's only thread, so no other can be reading the environment.
    unsafe {
        // Without this, candle reads all of /proc/cpuinfo before each matrix product.
        std::env::set_var(THREADS_VARIABLE, thread_count.to_string());
        // For elementwise work candle keeps a second pool, which spins and starves ours.
        std::env::set_var("CANDLE_NUM_THREADS", "1");
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;
    use std::thread::{self, ThreadId};

    use super::*;

    /// Returns every thread that a parallel loop within `threads` could use.
    fn workers_of(threads: &Threads) -> HashSet<ThreadId> {
        let workers = threads.run(|| rayon::broadcast(|_| thread::current().id()));
        workers.into_iter().collect()
    }

    #[test]
    fn two_pools_have_their_own_sizes_and_share_no_thread() {
        let small = workers_of(&Threads::start(2).unwrap());
        let large = workers_of(&Threads::start(3).unwrap());
        assert_eq!(small.len(), 2);
        assert_eq!(large.len(), 3);
        assert!(small.is_disjoint(&large));
    }

    #[test]
    fn a_clone_uses_the_same_threads() {
        let threads = Threads::start(2).unwrap();
        assert_eq!(workers_of(&threads.clone()), workers_of(&threads));
    }

    #[test]
    fn the_callers_threads_are_those_of_the_pool_that_it_is_in() {
        let outer = Threads::start(2).unwrap();
        let inner_workers = outer.run(|| workers_of(&Threads::of_caller()));
        assert_eq!(inner_workers, workers_of(&outer));
    }
}
