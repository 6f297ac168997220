//! Typed device memory.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use bytemuck::Pod;
use cudarc::driver::{CudaSlice, DevicePtr};

use super::Gpu;
use crate::support::error::Result;

pub struct Buffer<T> {
    gpu: Arc<Gpu>,
    bytes: CudaSlice<u8>,
    element: PhantomData<T>,
}

/// A buffer's address, for a kernel's argument. The buffer outlives it, and is freed in stream order after any launch.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Address<'a, T>(u64, PhantomData<&'a T>);

impl<T: Pod> Buffer<T> {
    /// Room for `len` elements, whose values are arbitrary.
    pub fn new(gpu: &Arc<Gpu>, len: usize) -> Result<Self> {
        // SAFETY: any bytes are a valid `T`, because it is `Pod`.
        let bytes = unsafe { gpu.stream.alloc(len.max(1).saturating_mul(size_of::<T>())) };
        Ok(Self {
            gpu: gpu.clone(),
            bytes: gpu.check(bytes)?,
            element: PhantomData,
        })
    }

    pub fn upload(gpu: &Arc<Gpu>, values: &[T]) -> Result<Self> {
        let mut buffer = Self::new(gpu, values.len())?;
        buffer.fill(values)?;
        Ok(buffer)
    }

    /// Makes room for `len` elements; the values are lost if it has to grow. Reuse keeps allocation out of loops.
    pub fn reserve(&mut self, len: usize) -> Result<()> {
        if self.bytes.len() < len * size_of::<T>() {
            *self = Self::new(&self.gpu, len)?;
        }
        Ok(())
    }

    /// Replaces the first elements, growing if need be.
    pub fn fill(&mut self, values: &[T]) -> Result<()> {
        self.reserve(values.len())?;
        if values.is_empty() {
            return Ok(());
        }
        self.gpu.check(
            self.gpu
                .stream
                .memcpy_htod(bytemuck::cast_slice::<T, u8>(values), &mut self.bytes),
        )
    }

    /// Waits for earlier launches, and reports their errors.
    pub fn download(&self, range: Range<usize>) -> Result<Vec<T>> {
        let (mut values, stream) = (vec![T::zeroed(); range.len()], &self.gpu.stream);
        if !values.is_empty() {
            let copied = stream.memcpy_dtoh(
                &self.bytes.slice(Self::in_bytes(range)),
                bytemuck::cast_slice_mut::<T, u8>(&mut values),
            );
            self.gpu.check(copied.and_then(|()| stream.synchronize()))?;
        }
        Ok(values)
    }

    /// Copies a range of `source` to the same place here.
    pub fn copy_from(&mut self, source: &Self, range: Range<usize>) -> Result<()> {
        let bytes = Self::in_bytes(range);
        self.gpu.check(self.gpu.stream.memcpy_dtod(
            &source.bytes.slice(bytes.clone()),
            &mut self.bytes.slice_mut(bytes),
        ))
    }

    pub fn address(&self) -> Address<'_, T> {
        Address(self.bytes.device_ptr(&self.gpu.stream).0, PhantomData)
    }

    fn in_bytes(range: Range<usize>) -> Range<usize> {
        range.start * size_of::<T>()..range.end * size_of::<T>()
    }
}

impl<T> Drop for Buffer<T> {
    /// cudarc frees on the default stream of the thread's current context, which may be another GPU's or none.
    fn drop(&mut self) {
        let context = self.gpu.stream.context();
        context.record_err(context.bind_to_thread());
    }
}
