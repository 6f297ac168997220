//! What can be wrong with the driver or with a GPU.

use cudarc::driver::DriverError;
use cudarc::driver::sys::CUresult;

use crate::support::text::count;

/// Why a GPU cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum GpuError {
    #[error("no NVIDIA driver is installed")]
    NoDriver,

    #[error("the NVIDIA driver supports CUDA {version}, and 12.0 is needed (driver 525 or later)")]
    OldDriver { version: String },

    #[error("the NVIDIA driver finds no GPU")]
    NoGpu,

    #[error("the NVIDIA driver does not start: {0}")]
    DriverDoesNotStart(DriverFault),

    /// A GPU was asked for by a number that is too high.
    #[error("the driver finds {}", count(*gpus, "GPU"))]
    NoSuchGpu { gpus: usize },

    #[error("{name} has compute capability {major}.{minor}, and 7.5 is needed")]
    OldGpu {
        name: String,
        major: i32,
        minor: i32,
    },

    /// A kernel's argument struct in Rust has another size than its twin in the embedded PTX.
    #[error("{kernel} does not take an argument of {bytes} bytes; rebuild kernels/ptx")]
    WrongArgument { kernel: String, bytes: usize },

    /// A call to the driver failed.
    #[error("{0}")]
    Driver(DriverFault),
}

/// An error of the driver, in the driver's own words and with the name of its code to search for.
///
/// The words are fetched on the thread that met the error, so that showing it later calls no
/// driver.
#[derive(Debug, thiserror::Error)]
#[error("{explanation} ({code:?})")]
pub struct DriverFault {
    explanation: String,
    code: CUresult,
}

impl From<DriverError> for DriverFault {
    fn from(error: DriverError) -> Self {
        let explanation = match error.error_string() {
            Ok(text) => text.to_string_lossy().into_owned(),
            Err(_) => "unknown error".to_owned(),
        };
        let DriverError(code) = error;
        Self { explanation, code }
    }
}
