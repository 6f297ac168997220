//! NVIDIA GPUs, through the driver alone.
//!
//! The driver's library is loaded when the program runs, and the kernels are embedded as PTX, so
//! neither building nor running needs the CUDA toolkit. The steps of using a GPU are:
//!
//! 1. [`Driver::find`] loads the driver, and [`Driver::open`] gives a [`Gpu`].
//! 2. A [`Buffer`] holds numbers in that GPU's memory.
//! 3. [`Gpu::launch`] queues a kernel, whose argument holds the buffers' [`Address`]es.
//! 4. [`Buffer::download`] waits for the kernels, and copies their results back.
//!
//! All work of one GPU goes through one stream, so it happens in the order in which it was queued.

#![expect(unsafe_code, reason = "the driver's interface is C")]

mod buffer;
mod driver;
mod error;
mod gpu;
mod kernels;
mod launch;

pub use buffer::{Address, Buffer};
pub use driver::Driver;
pub use error::GpuError;
pub use gpu::Gpu;
pub use kernels::Ptx;
pub use launch::Geometry;
