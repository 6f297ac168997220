//! A group's buffers on the GPU, which are allocated and filled when the group is opened.
//!
//! A buffer that has something for each member holds the members one after another. What takes most
//! memory is the workspace for the tiles under way, so that is what shrinks if memory is short.

use std::collections::HashMap;
use std::sync::Arc;

use super::launch::{Goal, Job, Launch, Layer, Quad};
use super::plan::{Plan, TILE};
use crate::device::cuda::{Buffer, Gpu};
use crate::nn::dataset::Dataset;
use crate::nn::group::{GroupMember, NetworkState};
use crate::nn::recipe::Step;
use crate::nn::shape::Shape;
use crate::support::error::{Error, Result};

/// CUDA allows a grid no more blocks than this in its second and third dimensions.
const MAX_SLOTS: usize = 65_535;

/// There are at least this many slots for each multiprocessor, so that one network's validation
/// windows can fill the GPU.
const MIN_SLOTS_PER_MULTIPROCESSOR: usize = 4;

/// All that a group keeps on the GPU.
pub struct Memory {
    /// For each member, the fields of its job that are the same in every call. These are on the
    /// host.
    pub job_templates: Vec<Job>,

    /// These four hold each member's [`NetworkState`], in the device's order.
    pub weights: Buffer<Quad>,
    pub best_weights: Buffer<Quad>,
    pub first_moments: Buffer<Quad>,
    pub second_moments: Buffer<Quad>,

    /// These three are filled before each call, and grow as needed.
    pub jobs: Buffer<Job>,
    pub steps: Buffer<Step>,
    pub rows: Buffer<u32>,
    /// A call leaves the loss of each tile here, or the outputs of each window.
    pub results: Buffer<f32>,

    layers: Buffer<Layer>,
    /// These three hold the members' distinct data sets, end to end.
    features: Buffer<f32>,
    targets: Buffer<f32>,
    bases: Buffer<f32>,
    /// Each member's shifts and then its scales.
    scalers: Buffer<f32>,
    /// Each member's gradient, summed over the tiles of its current batch.
    gradients: Buffer<Quad>,
    /// For each member, the sum of squares of each update block's share of that gradient.
    squares: Buffer<f32>,
    workspace: Workspace,
}

impl Memory {
    /// Uploads the members, and allocates the room that they need to train.
    pub fn new(
        gpu: &Arc<Gpu>,
        shape: &Shape,
        plan: &Plan,
        members: &[GroupMember],
    ) -> Result<Self> {
        let data = PackedData::new(members);
        let features = Buffer::upload(gpu, &data.features)?;
        let targets = Buffer::upload(gpu, &data.targets)?;
        let bases = Buffer::upload(gpu, &data.bases)?;
        let weights = upload_states(gpu, plan, members, |state| &state.weights)?;
        let best_weights = upload_states(gpu, plan, members, |state| &state.best_weights)?;
        let first_moments = upload_states(gpu, plan, members, |state| &state.first_moment)?;
        let second_moments = upload_states(gpu, plan, members, |state| &state.second_moment)?;
        let gradients = Buffer::new(gpu, members.len() * plan.weight_quads)?;

        // The workspace is sized by the memory that is free, so it follows the large buffers.
        let tiles_in_one_step = members.len() * shape.batch.div_ceil(TILE);
        let min_slots = MIN_SLOTS_PER_MULTIPROCESSOR * gpu.multiprocessors;
        let wanted_slots = tiles_in_one_step.max(min_slots).min(MAX_SLOTS);
        let workspace = Workspace::as_large_as_fits(gpu, plan, wanted_slots)?;
        Ok(Self {
            job_templates: data.job_templates,
            weights,
            best_weights,
            first_moments,
            second_moments,
            jobs: Buffer::new(gpu, members.len())?,
            steps: Buffer::new(gpu, 0)?,
            rows: Buffer::new(gpu, 0)?,
            results: Buffer::new(gpu, 0)?,
            layers: Buffer::upload(gpu, &plan.layers)?,
            features,
            targets,
            bases,
            scalers: Buffer::upload(gpu, &packed_scalers(members))?,
            gradients,
            squares: Buffer::new(gpu, members.len() * plan.update_blocks())?,
            workspace,
        })
    }

    /// Returns how many tiles can be under way at once.
    pub fn slots(&self) -> usize {
        self.workspace.slots
    }

    /// Returns the kernels' argument for a call with batches of `batch` windows. Each launch then
    /// sets its step, its jobs and its tiles.
    pub fn launch(&self, shape: &Shape, plan: &Plan, batch: usize, goal: Goal) -> Launch<'_> {
        let directions = if shape.bidirectional { 2 } else { 1 };
        Launch {
            layers: self.layers.address(),
            jobs: self.jobs.address(),
            steps: self.steps.address(),
            rows: self.rows.address(),
            features: self.features.address(),
            targets: self.targets.address(),
            bases: self.bases.address(),
            scalers: self.scalers.address(),
            weights: self.weights.address(),
            first_moments: self.first_moments.address(),
            second_moments: self.second_moments.address(),
            gradients: self.gradients.address(),
            stash: self.workspace.stash.address(),
            tile_gradients: self.workspace.tile_gradients.address(),
            squares: self.squares.address(),
            results: self.results.address(),
            directions,
            recurrent: directions * shape.hidden.len() as u32,
            depth: plan.layers.len() as u32 - 1,
            activation: shape.activation as u32,
            outputs: shape.outputs as u32,
            weight_quads: plan.weight_quads as u32,
            slot_quads: plan.slot_quads as u32,
            batch: batch as u32,
            step: 0,
            first_job: 0,
            first_tile: 0,
            tiles: 0,
            goal,
        }
    }
}

/// Uploads the vector that `select` picks from each member's state.
fn upload_states(
    gpu: &Arc<Gpu>,
    plan: &Plan,
    members: &[GroupMember],
    select: fn(&NetworkState) -> &[f32],
) -> Result<Buffer<Quad>> {
    let mut quads = Vec::with_capacity(members.len() * plan.weight_quads);
    for member in members {
        quads.extend(plan.to_device(select(&member.state)));
    }
    Buffer::upload(gpu, &quads)
}

fn packed_scalers(members: &[GroupMember]) -> Vec<f32> {
    let mut values = Vec::new();
    for member in members {
        values.extend_from_slice(&member.setup.scaler.shift);
        values.extend_from_slice(&member.setup.scaler.scale);
    }
    values
}

/// The members' data sets end to end, each once however many members share it.
#[derive(Default)]
struct PackedData {
    features: Vec<f32>,
    targets: Vec<f32>,
    bases: Vec<f32>,
    /// For each member, a job that says where its data set lies and what its recipe is.
    job_templates: Vec<Job>,
}

/// Where one data set starts in [`PackedData`]. Its bases start where its targets do.
#[derive(Clone, Copy)]
struct DataOffsets {
    features: u64,
    targets: u64,
}

impl PackedData {
    fn new(members: &[GroupMember]) -> Self {
        let mut packed = Self::default();
        let mut offsets_by_address = HashMap::new();
        for (index, member) in members.iter().enumerate() {
            let data = &member.setup.data;
            let offsets = *offsets_by_address
                .entry(Arc::as_ptr(data))
                .or_insert_with(|| packed.append(data));
            let recipe = &member.setup.recipe;
            packed.job_templates.push(Job {
                features: offsets.features,
                targets: offsets.targets,
                member: index as u32,
                loss: recipe.loss as u32,
                link: recipe.link as u32,
                error_scale: recipe.error_scale,
                huber_delta: recipe.huber_delta,
                clip: recipe.clip,
                ..Job::default()
            });
        }
        packed
    }

    fn append(&mut self, data: &Dataset) -> DataOffsets {
        let offsets = DataOffsets {
            features: self.features.len() as u64,
            targets: self.targets.len() as u64,
        };
        self.features.extend_from_slice(data.feature_values());
        self.targets.extend_from_slice(data.target_values());
        self.bases.extend_from_slice(data.base_values());
        offsets
    }
}

/// The memory of the tiles that are under way.
struct Workspace {
    /// How many tiles it holds.
    slots: usize,
    /// The activations of each slot's tile.
    stash: Buffer<Quad>,
    /// The gradient by the weights of each slot's tile.
    tile_gradients: Buffer<Quad>,
}

impl Workspace {
    /// Allocates as many of the wanted slots as three quarters of the free memory holds. If the
    /// driver refuses them, perhaps because another process got there first, it halves them.
    fn as_large_as_fits(gpu: &Arc<Gpu>, plan: &Plan, wanted_slots: usize) -> Result<Self> {
        let slot_bytes = (plan.slot_quads + plan.weight_quads) * size_of::<Quad>();
        let usable_bytes = gpu.free_bytes()? / 4 * 3;
        let mut slots = wanted_slots.min(usable_bytes / slot_bytes).max(1);
        loop {
            match Self::new(gpu, plan, slots) {
                Err(Error::OutOfMemory { .. }) if slots > 1 => slots /= 2,
                outcome => return outcome,
            }
        }
    }

    fn new(gpu: &Arc<Gpu>, plan: &Plan, slots: usize) -> Result<Self> {
        Ok(Self {
            slots,
            stash: Buffer::new(gpu, slots * plan.slot_quads)?,
            tile_gradients: Buffer::new(gpu, slots * plan.weight_quads)?,
        })
    }
}
