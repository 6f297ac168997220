//! The log-likelihood and its derivatives, for a batch of windows and points, on any device.
//!
//! A recursion is serial in time, so the speed comes from running many at once: one for each lane
//! of a vector on the CPU, and one for each thread on a GPU. The data is uploaded once with
//! [`upload`]. After that, a call names windows of it and points, and gets their sums back.

mod cpu;
mod cuda;
mod interface;

use std::sync::Arc;

pub use interface::{Likelihood, Precision};

use crate::device::Device;
use crate::support::error::Result;

/// The fits in one thread's batch on the CPU. They keep the lanes full as searches end, and are
/// still few enough for batches to be shared out evenly.
const CPU_BATCH_SIZE: usize = 128;

/// A fit that starts from the grid is two searches, so this gives a multiprocessor 512 threads.
const FITS_PER_MULTIPROCESSOR: usize = 256;

/// Returns how many fits should advance together to keep the device busy.
pub fn batch_size(device: &Device) -> usize {
    match device {
        Device::Cpu(_) => CPU_BATCH_SIZE,
        Device::Cuda(gpu) => FITS_PER_MULTIPROCESSOR * gpu.multiprocessors,
    }
}

/// Puts the data on a device. `values` holds every series' returns, and then each of the model's
/// columns for the same days.
pub fn upload(device: &Device, values: &Arc<Vec<f64>>) -> Result<Box<dyn Likelihood>> {
    match device {
        Device::Cpu(isa) => Ok(Box::new(cpu::CpuLikelihood::new(*isa, values.clone()))),
        Device::Cuda(gpu) => Ok(Box::new(cuda::CudaLikelihood::new(gpu, values)?)),
    }
}
