//! Loading kernels onto a GPU from their PTX, which is NVIDIA's portable assembly text.
//!
//! The driver compiles a file of PTX when it is first used, and caches the machine code on disk.
//! Within a process, each file and each kernel is loaded once for each GPU.

use std::collections::HashMap;
use std::sync::Arc;

use cudarc::driver::sys::CUfunction_attribute::CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES;
use cudarc::driver::{CudaContext, CudaFunction, CudaModule, DriverError};

/// The text of one file of `kernels/ptx`.
#[derive(Clone, Copy)]
pub struct Ptx(pub &'static str);

impl Ptx {
    /// Reads the size of a kernel's argument from its signature, which is 48 in
    /// `.entry name(.param .align 8 .b8 name_param_0[48])`. Returns `None` if there is no such
    /// kernel, or if it takes anything but one struct.
    fn argument_bytes(self, kernel: &str) -> Option<usize> {
        let Self(text) = self;
        let (_, after_name) = text.split_once(&format!(".entry {kernel}("))?;
        let (parameters, _) = after_name.split_once(')')?;
        let (_, after_bracket) = parameters.split_once('[')?;
        let digits = after_bracket.trim_end().strip_suffix(']')?;
        digits.parse().ok()
    }
}

/// A kernel that is ready to launch.
#[derive(Clone)]
pub struct Kernel {
    pub function: CudaFunction,
    /// The size of the one struct that it takes, or `None` if it takes anything else.
    pub argument_bytes: Option<usize>,
}

/// All that one GPU has loaded so far.
#[derive(Default)]
pub struct LoadedKernels {
    /// The files are known by the address of their text, which is cheaper to hash than the text.
    modules: HashMap<usize, Arc<CudaModule>>,
    /// The kernels are known by name, so no two files may use the same name.
    by_name: HashMap<String, Kernel>,
}

impl LoadedKernels {
    /// Returns a kernel of `ptx`, which is loaded now if this is its first use. Its blocks may then
    /// ask for up to `max_shared_bytes` of shared memory.
    pub fn get(
        &mut self,
        context: &Arc<CudaContext>,
        ptx: Ptx,
        name: &str,
        max_shared_bytes: usize,
    ) -> Result<Kernel, DriverError> {
        if let Some(kernel) = self.by_name.get(name) {
            return Ok(kernel.clone());
        }
        let module = self.module(context, ptx)?;
        context.bind_to_thread()?;
        let function = module.load_function(name)?;
        // Without this, the driver allows a block only 48 KiB.
        function.set_attribute(
            CU_FUNC_ATTRIBUTE_MAX_DYNAMIC_SHARED_SIZE_BYTES,
            max_shared_bytes as i32,
        )?;
        let kernel = Kernel {
            function,
            argument_bytes: ptx.argument_bytes(name),
        };
        self.by_name.insert(name.to_owned(), kernel.clone());
        Ok(kernel)
    }

    /// Returns the compiled form of a file, which is loaded now if this is its first use.
    fn module(
        &mut self,
        context: &Arc<CudaContext>,
        Ptx(text): Ptx,
    ) -> Result<Arc<CudaModule>, DriverError> {
        let address = text.as_ptr().addr();
        if let Some(module) = self.modules.get(&address) {
            return Ok(module.clone());
        }
        let module = context.load_module(cudarc::nvrtc::Ptx::from_src(text))?;
        self.modules.insert(address, module.clone());
        Ok(module)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_signature_of_one_struct_has_a_size() {
        let ptx = Ptx(concat!(
            ".entry fit_two(\n.param .b8 p0[8],\n.param .b8 p1[4]\n)\n",
            ".entry fit(\n.param .align 8 .b8 p0[48]\n)\n",
            ".entry pointer(\n.param .u64 p0\n)",
        ));
        assert_eq!(ptx.argument_bytes("fit"), Some(48));
        assert_eq!(ptx.argument_bytes("fit_two"), None);
        assert_eq!(ptx.argument_bytes("pointer"), None);
        assert_eq!(ptx.argument_bytes("missing"), None);
    }
}
