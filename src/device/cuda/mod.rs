//! NVIDIA GPUs, through the driver alone. It is loaded when the program runs, so a build needs no toolkit.

#![expect(unsafe_code, reason = "the driver's interface is C")]

mod buffer;
mod launch;

use std::sync::{Arc, Mutex};

use cudarc::driver::sys::{self, CUdevice_attribute as Attribute, CUresult};
use cudarc::driver::{CudaContext, CudaStream, DriverError};

pub use buffer::{Address, Buffer};
pub use launch::{Geometry, Ptx};

use crate::support::error::{Error, Result};
use crate::support::text::count;

/// The embedded PTX is for compute_75, from CUDA 12.0.
const OLDEST_GPU: (i32, i32) = (7, 5);
const OLDEST_DRIVER: i32 = 12_000;

/// Why a GPU cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum GpuError {
    #[error("no NVIDIA driver is installed")]
    NoDriver,
    #[error("the NVIDIA driver supports CUDA {0}, and 12.0 is needed (driver 525 or later)")]
    OldDriver(String),
    #[error("the NVIDIA driver finds no GPU")]
    NoGpu,
    #[error("the NVIDIA driver does not start: {}", describe(*.0))]
    DriverDoesNotStart(DriverError),
    #[error("the driver finds {}", count(*gpus, "GPU"))]
    NoSuchGpu { gpus: usize },
    #[error("{name} has compute capability {major}.{minor}, and 7.5 is needed")]
    OldGpu {
        name: String,
        major: i32,
        minor: i32,
    },
    #[error("{kernel} does not take an argument of {bytes} bytes; rebuild kernels/ptx")]
    WrongArgument { kernel: String, bytes: usize },
    #[error("{}", describe(*.0))]
    Driver(DriverError),
}

pub struct Gpu {
    pub ordinal: usize,
    pub name: String,
    pub capability: (i32, i32),
    pub multiprocessors: usize,
    /// The most shared memory that a block may ask for.
    pub shared_bytes: usize,
    pub memory_bytes: usize,
    stream: Arc<CudaStream>,
    loaded: Mutex<launch::Loaded>,
}

pub struct Driver {
    /// The newest CUDA that it supports, such as `12.4`.
    pub version: String,
    pub gpus: usize,
}

impl Driver {
    /// The error says why no GPU can be used.
    pub fn find() -> Result<Self, GpuError> {
        // SAFETY: this only tries to load the driver's library. Any other call would panic without it.
        if !unsafe { sys::is_culib_present() } {
            return Err(GpuError::NoDriver);
        }
        let mut number = 0;
        // SAFETY: the pointer is to a live integer, and the call needs no initialised driver.
        let asked = unsafe { sys::cuDriverGetVersion(&mut number) }.result();
        let version = format!("{}.{}", number / 1000, number % 1000 / 10);
        if asked.is_ok() && number < OLDEST_DRIVER {
            return Err(GpuError::OldDriver(version));
        }
        match CudaContext::device_count() {
            Ok(0) | Err(DriverError(CUresult::CUDA_ERROR_NO_DEVICE)) => Err(GpuError::NoGpu),
            Ok(gpus) => Ok(Self {
                version,
                gpus: gpus as usize,
            }),
            Err(error) => Err(GpuError::DriverDoesNotStart(error)),
        }
    }

    pub fn open(&self, ordinal: usize) -> Result<Arc<Gpu>, GpuError> {
        if ordinal >= self.gpus {
            return Err(GpuError::NoSuchGpu { gpus: self.gpus });
        }
        let gpu = Gpu::open(ordinal).map_err(GpuError::Driver)?;
        match gpu.capability {
            (major, minor) if (major, minor) < OLDEST_GPU => Err(GpuError::OldGpu {
                name: gpu.name,
                major,
                minor,
            }),
            _ => Ok(Arc::new(gpu)),
        }
    }
}

impl Gpu {
    fn open(ordinal: usize) -> Result<Self, DriverError> {
        let context = CudaContext::new(ordinal)?;
        // SAFETY: all work of a context goes to its one stream, which orders it without events.
        unsafe { context.disable_event_tracking() };
        Ok(Self {
            ordinal,
            name: context.name()?,
            capability: context.compute_capability()?,
            multiprocessors: context
                .attribute(Attribute::CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT)?
                as usize,
            shared_bytes: context
                .attribute(Attribute::CU_DEVICE_ATTRIBUTE_MAX_SHARED_MEMORY_PER_BLOCK_OPTIN)?
                as usize,
            memory_bytes: context.total_mem()?,
            stream: context.default_stream(),
            loaded: Mutex::default(),
        })
    }

    /// Waits first, since freed buffers return to the driver in stream order.
    pub fn free_bytes(&self) -> Result<usize> {
        self.check(
            self.stream
                .synchronize()
                .and_then(|()| self.stream.context().mem_get_info()),
        )
        .map(|(free, _)| free)
    }

    fn check<T>(&self, outcome: Result<T, DriverError>) -> Result<T> {
        outcome.map_err(|error| match error.0 {
            CUresult::CUDA_ERROR_OUT_OF_MEMORY => Error::OutOfMemory { gpu: self.ordinal },
            _ => Error::device(self.ordinal, GpuError::Driver(error)),
        })
    }
}

fn describe(error: DriverError) -> String {
    format!(
        "{} ({:?})",
        error
            .error_string()
            .map_or("unknown error".into(), |text| text.to_string_lossy()),
        error.0
    )
}
