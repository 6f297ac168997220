//! A group of fused LSTM networks on a GPU.
//!
//! Every launch works on the current batch of all the members at once. One optimiser step is four
//! kernels of `kernels/lstm.cu`:
//!
//! 1. `lstm_pass` takes each tile of windows forward and back.
//! 2. `lstm_weight_gradient` turns each tile's activations into its gradient by the weights.
//! 3. `lstm_sum_tiles` adds up each member's tiles, in order.
//! 4. `lstm_adamw` updates the weights.
//!
//! An epoch's launches are queued without waiting, and its losses come back in one copy.

mod launch;
mod memory;
mod plan;

use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;

use self::launch::{Goal, Job, Launch, Quad};
use self::memory::Memory;
use self::plan::{PATCH_BYTES, PATCH_THREADS, Plan, TILE, UPDATE_THREADS, WARP};
use crate::device::cuda::{Buffer, Geometry, Gpu, Ptx};
use crate::nn::group::{GroupMember, MemberRows, NetworkGroup, NetworkSetup, NetworkState};
use crate::nn::recipe::Step;
use crate::nn::shape::Shape;
use crate::support::error::Result;

static PTX: Ptx = Ptx(include_str!("../../../../kernels/ptx/lstm.ptx"));

/// A step should give each multiprocessor this many blocks, so that some run while others wait for
/// memory.
const BLOCKS_PER_MULTIPROCESSOR: usize = 16;

/// A group has at most this many weights. Each is stored five times, so they take 4 GB.
const MAX_GROUP_WEIGHTS: usize = 200_000_000;

/// A group has at most this many networks, however small they are.
const MAX_GROUP_SIZE: usize = 4096;

/// Returns how many networks of this shape keep the GPU busy, within the limits on memory.
pub fn group_size(gpu: &Gpu, shape: &Shape) -> usize {
    let blocks_per_network = shape.batch.div_ceil(TILE);
    let to_keep_busy = BLOCKS_PER_MULTIPROCESSOR * gpu.multiprocessors / blocks_per_network;
    let to_fit = MAX_GROUP_WEIGHTS / shape.weight_count();
    to_keep_busy.min(to_fit).clamp(1, MAX_GROUP_SIZE)
}

/// Networks that train side by side on one GPU.
pub struct CudaGroup {
    gpu: Arc<Gpu>,
    shape: Shape,
    plan: Plan,
    members: Vec<HostMember>,
    memory: Memory,
}

/// What the host keeps of a member whose weights are on the GPU.
struct HostMember {
    setup: NetworkSetup,
    steps_taken: u64,
}

/// The tables that tell the GPU what to do in one call.
#[derive(Default)]
struct CallTables {
    jobs: Vec<Job>,
    /// The rows of every job, end to end.
    rows: Vec<u32>,
    /// The optimiser steps of every job, end to end. There are none unless the call trains.
    steps: Vec<Step>,
    /// Where each job's results will lie.
    result_ranges: Vec<Range<usize>>,
    result_count: usize,
}

impl CudaGroup {
    /// Uploads the members.
    pub fn new(gpu: &Arc<Gpu>, shape: &Shape, members: Vec<GroupMember>) -> Result<Self> {
        let plan = Plan::new(shape, gpu.shared_bytes);
        let memory = Memory::new(gpu, shape, &plan, &members)?;
        let mut host_members = Vec::new();
        for member in members {
            host_members.push(HostMember {
                setup: member.setup,
                steps_taken: member.state.step,
            });
        }
        Ok(Self {
            gpu: gpu.clone(),
            shape: shape.clone(),
            plan,
            members: host_members,
            memory,
        })
    }

    /// Does the work. Returns for each item the loss of each of its tiles, or else its outputs.
    fn call(&mut self, work: &[MemberRows], goal: Goal) -> Result<Vec<Vec<f32>>> {
        let most_rows = work.iter().map(|item| item.rows.len()).max().unwrap_or(0);
        if most_rows == 0 {
            return Ok(vec![Vec::new(); work.len()]);
        }
        let batch = match goal {
            Goal::Gradient => self.shape.batch.min(most_rows),
            // No weight changes, so all the rows can be one batch.
            Goal::Loss | Goal::Outputs => most_rows,
        };
        let tables = self.tables(work, batch, goal);
        self.memory.jobs.fill(&tables.jobs)?;
        self.memory.steps.fill(&tables.steps)?;
        self.memory.rows.fill(&tables.rows)?;
        self.memory.results.reserve(tables.result_count)?;

        let mut launch = self.memory.launch(&self.shape, &self.plan, batch, goal);
        for step in 0..most_rows.div_ceil(batch) {
            launch.step = step as u32;
            self.queue_batch(launch, work.len())?;
        }

        let all_results = self.memory.results.download(0..tables.result_count)?;
        let mut results = Vec::new();
        for range in tables.result_ranges {
            results.push(all_results[range].to_vec());
        }
        Ok(results)
    }

    /// Writes out the tables of a call, and counts its optimiser steps as taken.
    fn tables(&mut self, work: &[MemberRows], batch: usize, goal: Goal) -> CallTables {
        let mut tables = CallTables::default();
        for item in work {
            let first_result = tables.result_count;
            tables.jobs.push(Job {
                first_row: tables.rows.len() as u32,
                rows: item.rows.len() as u32,
                first_step: tables.steps.len() as u32,
                first_loss: first_result as u32,
                ..self.memory.job_templates[item.member]
            });
            tables.rows.extend_from_slice(item.rows);
            tables.result_count += match goal {
                Goal::Outputs => self.shape.loss_count(item.rows.len()) as usize,
                Goal::Gradient | Goal::Loss => tile_count(item.rows, batch),
            };
            tables.result_ranges.push(first_result..tables.result_count);

            if goal == Goal::Gradient {
                let HostMember { setup, steps_taken } = &mut self.members[item.member];
                for _ in 0..item.rows.len().div_ceil(batch) {
                    tables
                        .steps
                        .push(setup.recipe.step(setup.key, *steps_taken));
                    *steps_taken += 1;
                }
            }
        }
        tables
    }

    /// Queues one batch of each of `job_count` jobs. If the slots cannot hold all their tiles,
    /// these go through in several rounds, which changes no result.
    fn queue_batch(&self, launch: Launch, job_count: usize) -> Result<()> {
        let batch_tiles = (launch.batch as usize).div_ceil(TILE);
        let tiles_per_round = batch_tiles.min(self.memory.slots());
        let jobs_per_round = self.memory.slots() / tiles_per_round;
        for first_job in (0..job_count).step_by(jobs_per_round) {
            for first_tile in (0..batch_tiles).step_by(tiles_per_round) {
                let round = Launch {
                    first_job: first_job as u32,
                    first_tile: first_tile as u32,
                    tiles: tiles_per_round.min(batch_tiles - first_tile) as u32,
                    ..launch
                };
                self.queue_round(round, jobs_per_round.min(job_count - first_job))?;
            }
        }
        if launch.goal == Goal::Gradient {
            let geometry = self.update_geometry(job_count);
            self.gpu.launch(PTX, "lstm_adamw", geometry, launch)?;
        }
        Ok(())
    }

    /// Queues the tiles that `round` names, for this many jobs. Each tile has a slot to itself.
    fn queue_round(&self, round: Launch, jobs: usize) -> Result<()> {
        let tiles = round.tiles as usize;
        let pass = Geometry {
            blocks: [tiles, jobs, 1],
            threads: self.plan.threads,
            shared_bytes: self.plan.shared_bytes,
        };
        self.gpu.launch(PTX, "lstm_pass", pass, round)?;
        if round.goal != Goal::Gradient {
            return Ok(());
        }
        let patches = Geometry {
            blocks: [self.plan.patches, tiles, jobs],
            threads: PATCH_THREADS,
            shared_bytes: PATCH_BYTES,
        };
        self.gpu
            .launch(PTX, "lstm_weight_gradient", patches, round)?;
        let sums = self.update_geometry(jobs);
        self.gpu.launch(PTX, "lstm_sum_tiles", sums, round)
    }

    /// Returns the geometry of a kernel with a thread for each quad of each job's weights. Its
    /// shared memory holds one partial sum for each warp.
    fn update_geometry(&self, jobs: usize) -> Geometry {
        Geometry {
            blocks: [self.plan.update_blocks(), jobs, 1],
            threads: UPDATE_THREADS,
            shared_bytes: UPDATE_THREADS / WARP * size_of::<f32>(),
        }
    }

    fn mean_losses(&mut self, work: &[MemberRows], goal: Goal) -> Result<Vec<f64>> {
        let mut means = Vec::new();
        for (item, tile_losses) in work.iter().zip(self.call(work, goal)?) {
            let sum: f64 = tile_losses.into_iter().map(f64::from).sum();
            means.push(sum / self.shape.loss_count(item.rows.len()));
        }
        Ok(means)
    }

    /// Returns where a run of members lies in a buffer that has a value for each weight.
    fn quads_of(&self, members: Range<usize>) -> Range<usize> {
        members.start * self.plan.weight_quads..members.end * self.plan.weight_quads
    }

    /// Copies one member's part of such a buffer to the host, as a flat vector.
    fn download(&self, buffer: &Buffer<Quad>, member: usize) -> Result<Vec<f32>> {
        let quads = buffer.download(self.quads_of(member..member + 1))?;
        Ok(self.plan.to_host(&quads))
    }
}

/// Counts the tiles of these rows. Each batch starts a new tile.
fn tile_count(rows: &[u32], batch: usize) -> usize {
    let batches = rows.chunks(batch);
    batches.map(|rows| rows.len().div_ceil(TILE)).sum()
}

impl NetworkGroup for CudaGroup {
    fn train(&mut self, work: &[MemberRows]) -> Result<Vec<f64>> {
        self.mean_losses(work, Goal::Gradient)
    }

    fn loss(&mut self, work: &[MemberRows]) -> Result<Vec<f64>> {
        self.mean_losses(work, Goal::Loss)
    }

    fn predict(&mut self, work: &[MemberRows]) -> Result<Vec<Array2<f32>>> {
        let mut tables = Vec::new();
        for (item, outputs) in work.iter().zip(self.call(work, Goal::Outputs)?) {
            tables.push(self.shape.output_table(item.rows.len(), outputs));
        }
        Ok(tables)
    }

    fn keep_as_best(&mut self, members: &[usize]) -> Result<()> {
        // Neighbours lie next to each other on the GPU, so one copy serves a whole run of them.
        for run in members.chunk_by(|&member, &next| member + 1 == next) {
            let quads = self.quads_of(run[0]..run[0] + run.len());
            let memory = &mut self.memory;
            memory.best_weights.copy_from(&memory.weights, quads)?;
        }
        Ok(())
    }

    fn state(&mut self, member: usize) -> Result<NetworkState> {
        Ok(NetworkState {
            weights: self.download(&self.memory.weights, member)?,
            best_weights: self.download(&self.memory.best_weights, member)?,
            first_moment: self.download(&self.memory.first_moments, member)?,
            second_moment: self.download(&self.memory.second_moments, member)?,
            step: self.members[member].steps_taken,
        })
    }
}
