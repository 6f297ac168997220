//! The argument of the LSTM's kernels, and the tables that it points to.
//!
//! Each type here is the twin of one in `kernels/lstm/layout.cuh`, and the GPU reads its bytes as
//! they are. So the fields must keep the order and the sizes that they have there.

use bytemuck::{Pod, Zeroable};

use crate::device::cuda::Address;
use crate::nn::recipe::Step;

/// Four numbers that a GPU thread loads at once, which CUDA calls a `float4`. They are one unit's
/// four gates, or one value for four windows.
pub type Quad = [f32; 4];

/// The sizes of one layer, and where its data lie. Offsets count quads, unless they say otherwise.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Layer {
    /// How many of its columns the level below feeds.
    pub inputs: u32,
    /// The number of quads in a column of its matrix. For an LSTM that is its width.
    pub units: u32,
    pub columns: u32,
    /// How many days of a window it works on.
    pub days: u32,
    /// Where its weights start among a member's.
    pub weights: u32,
    /// The index of its first weight in the host's flat vector, which keys its dropout masks.
    pub host_offset: u32,
    /// This is 1 if its weights stay in shared memory for the whole time loop, and otherwise 0.
    pub resident: u32,
    /// Its first block in a launch of `lstm_weight_gradient`.
    pub first_block: u32,
    /// These five say where its activations and their gradients start in a slot of the stash.
    pub x: u32,
    pub gates: u32,
    pub cells: u32,
    pub by_input: u32,
    pub carried: u32,
    /// The number of rows in its matrix on the host.
    pub rows: u32,
    /// The first day whose outputs the layers above take.
    pub first_handed: u32,
    /// How many of `outlets` are in use.
    pub outlet_count: u32,
    /// One for each layer above, of which a bidirectional level has two.
    pub outlets: [Outlet; 2],
}

/// Where in a slot a layer above takes a layer's outputs, and leaves their gradient.
///
/// The outputs of a day are at `x + day * x_stride`. That arithmetic wraps, so a stride can run
/// backwards.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Outlet {
    pub x: u32,
    pub x_stride: u32,
    pub by_input: u32,
    pub by_input_stride: u32,
}

/// One member's part in a call.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Job {
    /// Where its data set starts in the uploaded features.
    pub features: u64,
    /// Where its data set starts in the uploaded targets, and in the bases.
    pub targets: u64,
    /// Its index in the group.
    pub member: u32,
    /// Where its rows start in the call's list of rows.
    pub first_row: u32,
    /// How many rows it has.
    pub rows: u32,
    /// Where its steps start in the call's list of optimiser steps.
    pub first_step: u32,
    /// Where its losses or outputs start in the call's results.
    pub first_loss: u32,
    /// This and the rest are from its recipe. An enum is given as the position of its variant.
    pub loss: u32,
    pub link: u32,
    pub error_scale: f32,
    pub huber_delta: f32,
    pub clip: f32,
}

/// What a call is to work out.
#[derive(Clone, Copy, PartialEq)]
#[repr(u32)]
pub enum Goal {
    /// The loss of each tile, with an optimiser step after each batch.
    Gradient,
    /// The loss of each tile alone.
    Loss,
    /// The outputs of each window.
    Outputs,
}

/// The one argument of every kernel, which is `NetworkLaunch` there.
/// [`Memory`](super::memory::Memory) describes the buffers.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Launch<'a> {
    pub layers: Address<'a, Layer>,
    pub jobs: Address<'a, Job>,
    pub steps: Address<'a, Step>,
    pub rows: Address<'a, u32>,
    pub features: Address<'a, f32>,
    pub targets: Address<'a, f32>,
    pub bases: Address<'a, f32>,
    pub scalers: Address<'a, f32>,
    pub weights: Address<'a, Quad>,
    pub first_moments: Address<'a, Quad>,
    pub second_moments: Address<'a, Quad>,
    pub gradients: Address<'a, Quad>,
    pub stash: Address<'a, Quad>,
    pub tile_gradients: Address<'a, Quad>,
    pub squares: Address<'a, f32>,
    pub results: Address<'a, f32>,
    /// How many layers read the windows, which is 2 in a bidirectional network.
    pub directions: u32,
    /// The number of LSTM layers, counting each direction.
    pub recurrent: u32,
    /// The index of the head among the layers.
    pub depth: u32,
    /// The position of the dense layers' activation among its variants.
    pub activation: u32,
    /// The number of outputs on each scored day.
    pub outputs: u32,
    /// The size of one member's weights.
    pub weight_quads: u32,
    /// The size of one slot of the stash.
    pub slot_quads: u32,
    /// The number of windows in a batch.
    pub batch: u32,
    /// The index of the current batch within the call.
    pub step: u32,
    /// The first job that this launch works on.
    pub first_job: u32,
    /// The first tile of each job's batch that this launch works on.
    pub first_tile: u32,
    /// How many tiles of each job this launch works on.
    pub tiles: u32,
    pub goal: Goal,
}
