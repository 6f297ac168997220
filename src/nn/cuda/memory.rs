//! A group's buffers on the GPU.

use std::sync::Arc;

use super::launch::{Goal, Job, Launch};
use super::plan::{Layer, Plan, Quad, TILE, UPDATE_THREADS};
use crate::device::cuda::{Buffer, Gpu};
use crate::nn::networks::{Dataset, Member, State};
use crate::nn::recipe::Step;
use crate::nn::shape::Shape;
use crate::support::error::{Error, Result};

/// The limit of a grid's second and third dimensions.
const MOST_SLOTS: usize = 65_535;

pub struct Memory {
    /// For each member, the part of its job that is the same in every call.
    pub templates: Vec<Job>,
    /// How many tiles can be under way at once.
    pub slots: usize,
    pub weights: Buffer<Quad>,
    pub best: Buffer<Quad>,
    pub moments: [Buffer<Quad>; 2],
    /// These four are filled for each call.
    pub jobs: Buffer<Job>,
    pub steps: Buffer<Step>,
    pub rows: Buffer<u32>,
    pub results: Buffer<f32>,
    layers: Buffer<Layer>,
    /// Features, targets and bases.
    data: [Buffer<f32>; 3],
    scalers: Buffer<f32>,
    gradients: Buffer<Quad>,
    squares: Buffer<f32>,
    stash: Buffer<Quad>,
    tile_gradients: Buffer<Quad>,
}

impl Memory {
    pub fn new(
        gpu: &Arc<Gpu>,
        shape: &Shape,
        plan: &Plan,
        members: &[(Member, State)],
    ) -> Result<Self> {
        let ([features, targets, bases], templates) = pack_data(members);
        let data = [
            Buffer::upload(gpu, &features)?,
            Buffer::upload(gpu, &targets)?,
            Buffer::upload(gpu, &bases)?,
        ];
        let upload = |part: fn(&State) -> &[f32]| {
            Buffer::upload(
                gpu,
                &members
                    .iter()
                    .flat_map(|(_, state)| plan.to_device(part(state)))
                    .collect::<Vec<_>>(),
            )
        };
        let (weights, best) = (
            upload(|state| &state.weights)?,
            upload(|state| &state.best)?,
        );
        let moments = [
            upload(|state| &state.moments[0])?,
            upload(|state| &state.moments[1])?,
        ];
        let gradients = Buffer::new(gpu, members.len() * plan.weight_quads)?;
        let scalers: Vec<f32> = members
            .iter()
            .flat_map(|(member, _)| [&member.scaler.shift, &member.scaler.scale])
            .flatten()
            .copied()
            .collect();

        // Enough for every batch of the group at once, and to fill the GPU when one network validates.
        let wanted = (members.len() * shape.batch.div_ceil(TILE))
            .max(4 * gpu.multiprocessors)
            .min(MOST_SLOTS);
        let (slots, stash, tile_gradients) = workspace(gpu, plan, wanted)?;
        Ok(Self {
            templates,
            slots,
            weights,
            best,
            moments,
            jobs: Buffer::new(gpu, members.len())?,
            steps: Buffer::new(gpu, 0)?,
            rows: Buffer::new(gpu, 0)?,
            results: Buffer::new(gpu, 0)?,
            layers: Buffer::upload(gpu, &plan.layers)?,
            data,
            scalers: Buffer::upload(gpu, &scalers)?,
            gradients,
            squares: Buffer::new(
                gpu,
                members.len() * plan.weight_quads.div_ceil(UPDATE_THREADS),
            )?,
            stash,
            tile_gradients,
        })
    }

    /// The argument of a call's first launch.
    pub fn launch(&self, shape: &Shape, plan: &Plan, batch: usize, goal: Goal) -> Launch<'_> {
        let [features, targets, bases] = self.data.each_ref().map(Buffer::address);
        let directions = 1 + u32::from(shape.bidirectional);
        Launch {
            layers: self.layers.address(),
            jobs: self.jobs.address(),
            steps: self.steps.address(),
            rows: self.rows.address(),
            features,
            targets,
            bases,
            scalers: self.scalers.address(),
            weights: self.weights.address(),
            moments: self.moments.each_ref().map(Buffer::address),
            gradients: self.gradients.address(),
            stash: self.stash.address(),
            tile_gradients: self.tile_gradients.address(),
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

/// Lays the members' data sets end to end, each once however many members share it.
fn pack_data(members: &[(Member, State)]) -> ([Vec<f32>; 3], Vec<Job>) {
    let [mut features, mut targets, mut bases] = [Vec::new(), Vec::new(), Vec::new()];
    let mut placed = std::collections::HashMap::<*const Dataset, (u64, u64)>::new();
    let template = |(index, (Member { data, recipe, .. }, _)): (usize, &(Member, State))| {
        let (features, targets) = *placed.entry(Arc::as_ptr(data)).or_insert_with(|| {
            let place = (features.len() as u64, targets.len() as u64);
            features.extend_from_slice(&data.features);
            targets.extend_from_slice(&data.targets);
            bases.extend_from_slice(&data.bases);
            place
        });
        Job {
            features,
            targets,
            member: index as u32,
            loss: recipe.loss as u32,
            link: recipe.link as u32,
            error_scale: recipe.error_scale,
            huber_delta: recipe.huber_delta,
            clip: recipe.clip,
            ..Job::default()
        }
    };
    let templates = members.iter().enumerate().map(template).collect();
    ([features, targets, bases], templates)
}

/// As many of the wanted slots as three quarters of the free memory holds; fewer if the driver then refuses them.
fn workspace(
    gpu: &Arc<Gpu>,
    plan: &Plan,
    wanted: usize,
) -> Result<(usize, Buffer<Quad>, Buffer<Quad>)> {
    let slot_bytes = (plan.slot_quads + plan.weight_quads) * size_of::<Quad>();
    let mut slots = wanted.min(gpu.free_bytes()? / 4 * 3 / slot_bytes).max(1);
    loop {
        let attempt = || {
            Ok((
                slots,
                Buffer::new(gpu, slots * plan.slot_quads)?,
                Buffer::new(gpu, slots * plan.weight_quads)?,
            ))
        };
        match attempt() {
            Err(Error::OutOfMemory { .. }) if slots > 1 => slots /= 2,
            outcome => return outcome,
        }
    }
}
