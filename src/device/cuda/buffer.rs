//! Arrays in a GPU's memory.
//!
//! The driver deals in bytes. A [`Buffer`] adds the type of the elements, so that the lengths and
//! ranges here count elements, and a kernel cannot be handed an array of the wrong type.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use cudarc::driver::{CudaSlice, DevicePtr};

use super::gpu::Gpu;
use crate::support::error::Result;

/// An array of `T` on one GPU, which is freed when it is dropped.
pub struct Buffer<T> {
    gpu: Arc<Gpu>,
    bytes: CudaSlice<u8>,
    element: PhantomData<T>,
}

/// Where a buffer starts, as a field of a kernel's argument. It has the layout of a `T*` in CUDA.
///
/// It borrows the buffer, so the buffer lives until the launch is queued. Freeing is queued on the
/// same stream, so the memory lives until the kernel has ended.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Address<'a, T> {
    pointer: u64,
    buffer: PhantomData<&'a T>,
}

impl<T: Pod> Buffer<T> {
    /// Allocates room for `len` elements, whose values are arbitrary.
    pub fn new(gpu: &Arc<Gpu>, len: usize) -> Result<Self> {
        // The driver refuses to allocate nothing.
        let size = len.max(1).saturating_mul(size_of::<T>());
        // SAFETY: any bytes are a valid `T`, because it is `Pod`.
        let allocation = unsafe { gpu.stream.alloc(size) };
        Ok(Self {
            gpu: gpu.clone(),
            bytes: gpu.check(allocation)?,
            element: PhantomData,
        })
    }

    /// Allocates a buffer that holds a copy of `values`.
    pub fn upload(gpu: &Arc<Gpu>, values: &[T]) -> Result<Self> {
        let mut buffer = Self::new(gpu, values.len())?;
        buffer.fill(values)?;
        Ok(buffer)
    }

    /// Makes room for `len` elements. If the buffer has to grow, its values are lost. It never
    /// shrinks, so a loop that reuses it soon stops allocating.
    pub fn reserve(&mut self, len: usize) -> Result<()> {
        if self.bytes.len() < len * size_of::<T>() {
            *self = Self::new(&self.gpu, len)?;
        }
        Ok(())
    }

    /// Replaces the first elements with `values`, and grows the buffer if they do not fit.
    pub fn fill(&mut self, values: &[T]) -> Result<()> {
        self.reserve(values.len())?;
        if values.is_empty() {
            return Ok(());
        }
        let source: &[u8] = bytemuck::cast_slice(values);
        let copied = self.gpu.stream.memcpy_htod(source, &mut self.bytes);
        self.gpu.check(copied)
    }

    /// Copies a range of elements to the host. It waits for earlier launches, so this is also where
    /// their errors are reported.
    pub fn download(&self, range: Range<usize>) -> Result<Vec<T>> {
        let mut values = vec![T::zeroed(); range.len()];
        if values.is_empty() {
            return Ok(values);
        }
        let stream = &self.gpu.stream;
        let source = self.bytes.slice(Self::in_bytes(range));
        let destination: &mut [u8] = bytemuck::cast_slice_mut(&mut values);
        self.gpu.check(stream.memcpy_dtoh(&source, destination))?;
        self.gpu.check(stream.synchronize())?;
        Ok(values)
    }

    /// Copies a range of `source`, which is on the same GPU, to the same range of this buffer.
    pub fn copy_from(&mut self, source: &Self, range: Range<usize>) -> Result<()> {
        let byte_range = Self::in_bytes(range);
        let source = source.bytes.slice(byte_range.clone());
        let mut destination = self.bytes.slice_mut(byte_range);
        let copied = self.gpu.stream.memcpy_dtod(&source, &mut destination);
        self.gpu.check(copied)
    }

    /// Returns the address of the first element, for a kernel's argument.
    pub fn address(&self) -> Address<'_, T> {
        let (pointer, _) = self.bytes.device_ptr(&self.gpu.stream);
        Address {
            pointer,
            buffer: PhantomData,
        }
    }

    fn in_bytes(range: Range<usize>) -> Range<usize> {
        range.start * size_of::<T>()..range.end * size_of::<T>()
    }
}

impl<T> Drop for Buffer<T> {
    /// Makes this GPU's context the thread's current one, just before the memory is freed. cudarc
    /// frees on the default stream of the current context, which may be another GPU's, or none.
    fn drop(&mut self) {
        let context = self.gpu.stream.context();
        context.record_err(context.bind_to_thread());
    }
}
