//! Where batches run: the CPU's vector units or NVIDIA GPUs.
//!
//! A CPU kernel is written once over the lane types [`F64`] and [`F32`], and [`Isa`] compiles it
//! for each instruction set. A GPU kernel is PTX that [`cuda`] launches. [`Devices`] shares a list
//! of jobs out over whichever of the two a runtime has. All of volgrid's `unsafe` is in this
//! module.

pub mod cuda;
mod devices;
mod isa;
mod lanes32;
mod lanes64;
mod operators;
mod real;
mod threads;
mod wide;

pub use devices::{Device, Devices};
pub use isa::Isa;
pub use lanes32::F32;
pub use lanes64::F64;
pub use real::Real;
pub use threads::{MAX_THREADS, Threads, default_thread_count, size_candle_pools};
pub use wide::Wide;
