//! The three ways to run a group of networks, and the choice between them.
//!
//! A fused LSTM runs on our kernels for the CPU (`cpu`) or for a GPU (`cuda`). A network that is
//! written with candle runs through that crate (`candle`). Each is a [`NetworkGroup`].

mod adamw;
mod candle;
mod cpu;
mod cuda;
mod tile;

use self::candle::CandleGroup;
use self::cpu::CpuGroup;
use self::cuda::CudaGroup;
use super::group::{GroupMember, NetworkGroup};
use super::shape::Shape;
use crate::device::{Device, Isa};
use crate::support::error::Result;

/// Puts networks of one shape on a device. `host_isa` serves the work that stays on the CPU even
/// where the device is a GPU, which is a candle network's optimiser.
pub fn open_group(
    device: &Device,
    host_isa: Isa,
    shape: &Shape,
    members: Vec<GroupMember>,
) -> Result<Box<dyn NetworkGroup>> {
    if let Some(graph) = &shape.graph {
        let group = CandleGroup::new(device, host_isa, graph, shape, members)?;
        return Ok(Box::new(group));
    }
    match device {
        Device::Cpu(isa) => Ok(Box::new(CpuGroup::new(*isa, shape, members))),
        Device::Cuda(gpu) => Ok(Box::new(CudaGroup::new(gpu, shape, members)?)),
    }
}

/// Says whether networks of this shape can run on a GPU. For a candle network, that takes a build
/// with the feature `candle-cuda`.
pub fn has_gpu_path(shape: &Shape) -> bool {
    shape.graph.is_none() || cfg!(feature = "candle-cuda")
}

/// Returns how many networks should train together to keep the device busy. Only the fused GPU
/// kernels work on several at once; on the CPU, each thread takes a network of its own.
pub fn group_size(device: &Device, shape: &Shape) -> usize {
    match device {
        Device::Cuda(gpu) if shape.graph.is_none() => cuda::group_size(gpu, shape),
        _ => 1,
    }
}
