//! Launching a kernel.
//!
//! The driver checks nothing about a kernel's arguments. So every kernel of ours takes exactly one
//! struct, and each launch compares the size of its twin in Rust with the signature in the PTX.

use cudarc::driver::{DeviceRepr, LaunchConfig, PushKernelArg};

use super::error::GpuError;
use super::gpu::Gpu;
use super::kernels::{Kernel, Ptx};
use crate::support::error::{Error, Result};
use crate::support::sync::lock;

/// How many threads a launch has, and how they are grouped.
#[derive(Clone, Copy)]
pub struct Geometry {
    /// The number of blocks along the grid's x, y and z axes.
    pub blocks: [usize; 3],
    /// The number of threads in each block.
    pub threads: usize,
    /// The dynamic shared memory that each block gets.
    pub shared_bytes: usize,
}

impl Geometry {
    fn to_config(self) -> LaunchConfig {
        LaunchConfig {
            grid_dim: self.blocks.map(saturate).into(),
            block_dim: (saturate(self.threads), 1, 1),
            shared_mem_bytes: saturate(self.shared_bytes),
        }
    }
}

/// Turns a size that does not fit in 32 bits into one that the driver refuses.
fn saturate(size: usize) -> u32 {
    u32::try_from(size).unwrap_or(u32::MAX)
}

/// Lets cudarc pass any plain struct to a kernel.
#[repr(transparent)]
struct Argument<A>(A);

// SAFETY: the driver only copies the bytes, and `launch` checks that it copies exactly as many as
// there are.
unsafe impl<A: Copy> DeviceRepr for Argument<A> {}

impl Gpu {
    /// Queues the kernel of `ptx` that has this name, and returns without waiting for it.
    /// `argument` must be the `#[repr(C)]` twin of the struct that the kernel takes.
    pub fn launch<A: Copy>(
        &self,
        ptx: Ptx,
        name: &str,
        geometry: Geometry,
        argument: A,
    ) -> Result<()> {
        let kernel = self.kernel_that_takes(ptx, name, size_of::<A>())?;
        let argument = Argument(argument);
        let mut launch = self.stream.launch_builder(&kernel.function);
        launch.arg(&argument);
        // SAFETY: the argument has the size that the kernel reads, and a kernel reaches device
        // memory only.
        let outcome = unsafe { launch.launch(geometry.to_config()) };
        self.check(outcome)?;
        Ok(())
    }

    /// Finds a kernel, and fails unless it takes one struct of `argument_bytes`.
    fn kernel_that_takes(&self, ptx: Ptx, name: &str, argument_bytes: usize) -> Result<Kernel> {
        let loaded = lock(&self.kernels).get(self.stream.context(), ptx, name, self.shared_bytes);
        let kernel = self.check(loaded)?;
        if kernel.argument_bytes != Some(argument_bytes) {
            let cause = GpuError::WrongArgument {
                kernel: name.to_owned(),
                bytes: argument_bytes,
            };
            return Err(Error::device(self.ordinal, cause));
        }
        Ok(kernel)
    }
}
