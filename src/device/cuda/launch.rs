//! Typed launches. Every kernel takes one struct, whose size is checked against the PTX signature: the driver itself checks nothing.

use std::collections::HashMap;
use std::sync::{Arc, PoisonError};

use cudarc::driver::sys::CUfunction_attribute::CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES;
use cudarc::driver::{CudaFunction, CudaModule, DeviceRepr, LaunchConfig, PushKernelArg};

use super::{Gpu, GpuError};
use crate::support::error::{Error, Result};

/// The text of one file of `kernels/ptx`. The driver compiles it on first use, and caches the result on disk.
#[derive(Clone, Copy)]
pub struct Ptx(pub &'static str);

impl Ptx {
    /// From `.entry name(.param .align 8 .b8 name_param_0[48])`.
    fn argument_bytes(self, kernel: &str) -> Option<usize> {
        let signature = self
            .0
            .split_once(&format!(".entry {kernel}("))?
            .1
            .split_once(')')?
            .0;
        signature
            .split_once('[')?
            .1
            .trim_end()
            .strip_suffix(']')?
            .parse()
            .ok()
    }
}

#[derive(Clone, Copy)]
pub struct Geometry {
    pub blocks: [usize; 3],
    pub threads: usize,
    pub shared_bytes: usize,
}

#[derive(Default)]
pub struct Loaded {
    /// By the address of their text.
    modules: HashMap<usize, Arc<CudaModule>>,
    /// With the size of their argument.
    kernels: HashMap<String, (CudaFunction, Option<usize>)>,
}

#[repr(transparent)]
struct Argument<A>(A);

// SAFETY: the driver only copies the bytes, and `launch` checks that it copies exactly as many as there are.
unsafe impl<A: Copy> DeviceRepr for Argument<A> {}

impl Gpu {
    /// Queues a kernel. `argument` must be the `#[repr(C)]` twin of the struct that it takes.
    pub fn launch<A: Copy>(
        &self,
        ptx: Ptx,
        kernel: &str,
        geometry: Geometry,
        argument: A,
    ) -> Result<()> {
        let (function, bytes) = self.kernel(ptx, kernel)?;
        if bytes != Some(size_of::<A>()) {
            let cause = GpuError::WrongArgument {
                kernel: kernel.to_owned(),
                bytes: size_of::<A>(),
            };
            return Err(Error::device(self.ordinal, cause));
        }
        // A size that does not fit becomes one that the driver refuses.
        let narrow = |n: usize| u32::try_from(n).unwrap_or(u32::MAX);
        let config = LaunchConfig {
            grid_dim: geometry.blocks.map(narrow).into(),
            block_dim: (narrow(geometry.threads), 1, 1),
            shared_mem_bytes: narrow(geometry.shared_bytes),
        };
        // SAFETY: the argument has the size that the kernel reads, and a kernel reaches device memory only.
        self.check(unsafe {
            self.stream
                .launch_builder(&function)
                .arg(&Argument(argument))
                .launch(config)
        })
        .map(drop)
    }

    fn kernel(&self, ptx: Ptx, name: &str) -> Result<(CudaFunction, Option<usize>)> {
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(kernel) = loaded.kernels.get(name) {
            return Ok(kernel.clone());
        }
        let (context, key) = (self.stream.context(), ptx.0.as_ptr().addr());
        let module = match loaded.modules.get(&key) {
            Some(module) => module.clone(),
            None => self.check(context.load_module(cudarc::nvrtc::Ptx::from_src(ptx.0)))?,
        };
        loaded.modules.insert(key, module.clone());
        let function = self.check(
            context
                .bind_to_thread()
                .and_then(|()| module.load_function(name)),
        )?;
        self.check(function.set_attribute(
            CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES,
            self.shared_bytes as i32,
        ))?;
        Ok(loaded
            .kernels
            .entry(name.to_owned())
            .or_insert((function, ptx.argument_bytes(name)))
            .clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_signature_of_one_struct_has_a_size() {
        let ptx = Ptx(
            ".entry ab(\n.param .b8 p0[8],\n.param .b8 p1[4]\n)\n.entry a(\n.param .align 8 .b8 p0[48]\n)\n.entry c(\n.param .u64 p0\n)",
        );
        assert_eq!(
            ["a", "ab", "c", "d"].map(|kernel| ptx.argument_bytes(kernel)),
            [Some(48), None, None, None]
        );
    }
}
