//! The CPU's threads.

#![expect(
    unsafe_code,
    reason = "candle takes its number of threads from the environment alone"
)]

use std::num::NonZero;

use crate::error::{Error, Result};

/// What rayon and candle read.
const THREADS_VARIABLE: &str = "RAYON_NUM_THREADS";

/// Starts the pool that all work shares; by default with a thread for each processor that this process may use.
pub fn start_threads(wanted: Option<usize>) -> Result<()> {
    let inherited = || std::env::var(THREADS_VARIABLE).ok()?.parse().ok();
    let usual = || {
        inherited()
            .or_else(|| std::thread::available_parallelism().ok())
            .map_or(1, NonZero::get)
    };
    let count = wanted.unwrap_or_else(usual);
    if std::fs::read_dir("/proc/self/task").is_ok_and(|threads| threads.count() == 1) {
        // SAFETY: this is the process's only thread, so no other can be reading the environment.
        unsafe {
            // Without it, candle reads all of /proc/cpuinfo before each matrix product.
            std::env::set_var(THREADS_VARIABLE, count.to_string());
            // For elementwise work candle keeps a second pool, which spins and takes the processors from this one.
            std::env::set_var("CANDLE_NUM_THREADS", "1");
        }
    }
    let pool = rayon::ThreadPoolBuilder::new().num_threads(count);
    pool.build_global()
        .map_err(|cause| Error::Failed(format!("threads could not be started: {cause}")))
}
