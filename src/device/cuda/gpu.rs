//! One GPU that has been opened: what it is, and the stream that its work goes through.

use std::fmt;
use std::sync::{Arc, Mutex};

use cudarc::driver::sys::CUdevice_attribute::{
    CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN as MAX_SHARED_MEMORY,
    CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT as MULTIPROCESSOR_COUNT,
};
use cudarc::driver::sys::CUresult;
use cudarc::driver::{CudaContext, CudaStream, DriverError};

use super::error::GpuError;
use super::kernels::LoadedKernels;
use crate::support::error::{Error, Result};

/// NVIDIA's number for a generation of GPUs, such as 7.5. A later generation compares as greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Capability {
    pub major: i32,
    pub minor: i32,
}

impl fmt::Display for Capability {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}.{}", self.major, self.minor)
    }
}

/// A GPU that is ready for buffers and launches.
pub struct Gpu {
    /// The driver's number for it, which is the 1 of `cuda:1`.
    pub ordinal: usize,
    /// The product's name, as the driver gives it.
    pub name: String,
    /// Its compute capability.
    pub capability: Capability,
    /// The number of streaming multiprocessors. A launch needs as many blocks to keep all busy.
    pub multiprocessors: usize,
    /// The most shared memory that one block may ask for.
    pub shared_bytes: usize,
    /// The size of its memory, whether free or in use.
    pub memory_bytes: usize,
    pub(super) stream: Arc<CudaStream>,
    pub(super) kernels: Mutex<LoadedKernels>,
}

impl Gpu {
    /// Creates a context on the GPU, and reads its properties.
    pub(super) fn open(ordinal: usize) -> Result<Self, DriverError> {
        let context = CudaContext::new(ordinal)?;
        // SAFETY: all work of a context goes to its one stream, which orders it without events.
        unsafe { context.disable_event_tracking() };
        let name = context.name()?;
        let (major, minor) = context.compute_capability()?;
        Ok(Self {
            ordinal,
            name,
            capability: Capability { major, minor },
            multiprocessors: context.attribute(MULTIPROCESSOR_COUNT)? as usize,
            shared_bytes: context.attribute(MAX_SHARED_MEMORY)? as usize,
            memory_bytes: context.total_mem()?,
            stream: context.default_stream(),
            kernels: Mutex::default(),
        })
    }

    /// Returns the memory that is free. It waits for the queued work first, because a dropped
    /// buffer goes back to the driver only when the stream reaches that point.
    pub fn free_bytes(&self) -> Result<usize> {
        self.check(self.stream.synchronize())?;
        let (free, _total) = self.check(self.stream.context().mem_get_info())?;
        Ok(free)
    }

    /// Names this GPU in a driver's error. A lack of memory gets a kind of its own, since callers
    /// answer it with smaller batches.
    pub(super) fn check<T>(&self, outcome: Result<T, DriverError>) -> Result<T> {
        match outcome {
            Ok(value) => Ok(value),
            Err(DriverError(CUresult::CUDA_ERROR_OUT_OF_MEMORY)) => {
                Err(Error::OutOfMemory { gpu: self.ordinal })
            }
            Err(error) => Err(Error::device(self.ordinal, GpuError::Driver(error.into()))),
        }
    }
}
