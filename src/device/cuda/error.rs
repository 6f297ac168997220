//! What can be wrong with the driver or with a GPU.

use std::borrow::Cow;

use cudarc::driver::DriverError;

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

    #[error("the NVIDIA driver does not start: {}", describe(*.0))]
    DriverDoesNotStart(DriverError),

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
    #[error("{}", describe(*.0))]
    Driver(DriverError),
}

/// Gives the driver's own words for an error, and the name of its code to search for.
fn describe(error: DriverError) -> String {
    let explanation = match error.error_string() {
        Ok(text) => text.to_string_lossy(),
        Err(_) => Cow::from("unknown error"),
    };
    let DriverError(code) = error;
    format!("{explanation} ({code:?})")
}
