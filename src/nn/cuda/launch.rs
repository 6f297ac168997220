//! The arguments of the LSTM's kernels: the twins of the structs in `kernels/lstm/layout.cuh`.

use bytemuck::{Pod, Zeroable};

use super::plan::{Layer, Quad};
use crate::device::cuda::Address;
use crate::nn::recipe::Step;

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Job {
    /// Where the member's data set starts in the uploaded features, and in the targets and bases.
    pub features: u64,
    pub targets: u64,
    pub member: u32,
    pub first_row: u32,
    pub rows: u32,
    pub first_step: u32,
    pub first_loss: u32,
    pub loss: u32,
    pub link: u32,
    pub error_scale: f32,
    pub huber_delta: f32,
    pub clip: f32,
}

#[derive(Clone, Copy, PartialEq)]
#[repr(u32)]
pub enum Goal {
    Gradient,
    Loss,
    Outputs,
}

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
    pub moments: [Address<'a, Quad>; 2],
    pub gradients: Address<'a, Quad>,
    pub stash: Address<'a, Quad>,
    pub tile_gradients: Address<'a, Quad>,
    pub squares: Address<'a, f32>,
    pub results: Address<'a, f32>,
    pub directions: u32,
    pub recurrent: u32,
    pub depth: u32,
    pub activation: u32,
    pub outputs: u32,
    pub weight_quads: u32,
    pub slot_quads: u32,
    pub batch: u32,
    pub step: u32,
    pub first_job: u32,
    pub first_tile: u32,
    pub tiles: u32,
    pub goal: Goal,
}
