//! Finding the NVIDIA driver, and checking that it and its GPUs are new enough for the kernels.

use std::sync::Arc;

use cudarc::driver::sys::{self, CUresult};
use cudarc::driver::{CudaContext, DriverError};

use super::error::GpuError;
use super::gpu::{Capability, Gpu};

/// The embedded PTX is compiled for `compute_75`, which is the Turing generation.
const MIN_CAPABILITY: Capability = Capability { major: 7, minor: 5 };

/// The embedded PTX comes from CUDA 12.0. The driver writes a version as `1000 major + 10 minor`.
const MIN_DRIVER_VERSION: i32 = 12_000;

/// A driver that has started, and has found one GPU at least.
pub struct Driver {
    /// The newest version of CUDA that it supports, such as `12.4`.
    pub version: String,
    /// The number of GPUs that it has found.
    pub gpus: usize,
}

impl Driver {
    /// Loads and starts the driver. The error says why no GPU can be used.
    pub fn find() -> Result<Self, GpuError> {
        // SAFETY: this only tries to load the driver's library. It must come first, because any
        // other call would panic without that library.
        if !unsafe { sys::is_culib_present() } {
            return Err(GpuError::NoDriver);
        }

        let mut number = 0;
        // SAFETY: the pointer is to a live integer, and the call needs no initialised driver.
        let answer = unsafe { sys::cuDriverGetVersion(&mut number) }.result();
        let version = format!("{}.{}", number / 1000, number % 1000 / 10);
        if answer.is_ok() && number < MIN_DRIVER_VERSION {
            return Err(GpuError::OldDriver { version });
        }

        match CudaContext::device_count() {
            Ok(0) | Err(DriverError(CUresult::CUDA_ERROR_NO_DEVICE)) => Err(GpuError::NoGpu),
            Ok(gpus) => Ok(Self {
                version,
                gpus: gpus as usize,
            }),
            Err(error) => Err(GpuError::DriverDoesNotStart(error.into())),
        }
    }

    /// Opens the GPU that users know as `cuda:{ordinal}`.
    pub fn open(&self, ordinal: usize) -> Result<Arc<Gpu>, GpuError> {
        if ordinal >= self.gpus {
            return Err(GpuError::NoSuchGpu { gpus: self.gpus });
        }
        let gpu = Gpu::open(ordinal).map_err(|error| GpuError::Driver(error.into()))?;
        if gpu.capability < MIN_CAPABILITY {
            return Err(GpuError::OldGpu {
                name: gpu.name,
                major: gpu.capability.major,
                minor: gpu.capability.minor,
            });
        }
        Ok(Arc::new(gpu))
    }
}
