//! The fused LSTM on a GPU. An epoch's launches are queued without waiting, and its losses come back in one copy.

mod launch;
mod memory;
mod plan;

use std::sync::Arc;

use self::launch::{Goal, Job, Launch};
use self::memory::Memory;
use self::plan::{PATCH_BYTES, PATCH_THREADS, Plan, Quad, TILE, UPDATE_THREADS};
use super::networks::{Member, Networks, Rows, State};
use super::shape::Shape;
use crate::device::cuda::{Buffer, Geometry, Gpu, Ptx};
use crate::support::error::Result;

static PTX: Ptx = Ptx(include_str!("../../../kernels/ptx/lstm.ptx"));

/// Enough networks for a step to give each multiprocessor 16 blocks, while their state stays under 4 GB.
pub fn group_size(gpu: &Gpu, shape: &Shape) -> usize {
    (16 * gpu.multiprocessors / shape.batch.div_ceil(TILE))
        .min(200_000_000 / shape.weights())
        .clamp(1, 4096)
}

pub struct CudaNetworks {
    gpu: Arc<Gpu>,
    shape: Shape,
    plan: Plan,
    /// With the steps that each has taken.
    members: Vec<(Member, u64)>,
    memory: Memory,
}

impl CudaNetworks {
    pub fn new(gpu: &Arc<Gpu>, shape: &Shape, members: Vec<(Member, State)>) -> Result<Self> {
        let plan = Plan::new(shape, gpu.shared_bytes);
        let memory = Memory::new(gpu, shape, &plan, &members)?;
        let members = members
            .into_iter()
            .map(|(member, state)| (member, state.step))
            .collect();
        Ok(Self {
            gpu: gpu.clone(),
            shape: shape.clone(),
            plan,
            members,
            memory,
        })
    }

    /// For each item of work, the loss of each of its tiles or the outputs of each of its rows.
    fn call(&mut self, work: &[Rows], goal: Goal) -> Result<Vec<Vec<f32>>> {
        let longest = work.iter().map(|(_, rows)| rows.len()).max().unwrap_or(0);
        if longest == 0 {
            return Ok(vec![Vec::new(); work.len()]);
        }
        // Without a gradient, all rows are one batch.
        let batch = if goal == Goal::Gradient {
            self.shape.batch.min(longest)
        } else {
            longest
        };
        let (mut jobs, mut steps, mut all_rows, mut ends) =
            (Vec::new(), Vec::new(), Vec::new(), vec![0]);
        for &(index, rows) in work {
            let first_result = ends[jobs.len()];
            let [first_row, first_step, first_loss] =
                [all_rows.len(), steps.len(), first_result].map(|n| n as u32);
            jobs.push(Job {
                first_row,
                rows: rows.len() as u32,
                first_step,
                first_loss,
                ..self.memory.templates[index]
            });
            all_rows.extend_from_slice(rows);
            let tiles: usize = rows
                .chunks(batch)
                .map(|rows| rows.len().div_ceil(TILE))
                .sum();
            ends.push(
                first_result
                    + if goal == Goal::Outputs {
                        self.shape.losses(rows.len()) as usize
                    } else {
                        tiles
                    },
            );
            if goal == Goal::Gradient {
                let (member, taken) = &mut self.members[index];
                steps.extend(
                    (*taken..)
                        .take(rows.len().div_ceil(batch))
                        .map(|taken| member.recipe.step(member.key, taken)),
                );
                *taken += rows.len().div_ceil(batch) as u64;
            }
        }
        self.memory.jobs.fill(&jobs)?;
        self.memory.steps.fill(&steps)?;
        self.memory.rows.fill(&all_rows)?;
        self.memory.results.reserve(ends[jobs.len()])?;

        let launch = self.memory.launch(&self.shape, &self.plan, batch, goal);
        for step in 0..longest.div_ceil(batch) {
            self.step(
                Launch {
                    step: step as u32,
                    ..launch
                },
                jobs.len(),
            )?;
        }
        let results = self.memory.results.download(0..ends[jobs.len()])?;
        Ok(ends
            .windows(2)
            .map(|ends| results[ends[0]..ends[1]].to_vec())
            .collect())
    }

    /// One batch of every job. Where the slots cannot hold them all, they go through in parts.
    fn step(&self, launch: Launch, jobs: usize) -> Result<()> {
        let (plan, all_tiles) = (&self.plan, (launch.batch as usize).div_ceil(TILE));
        let run = |kernel, blocks, threads, shared_bytes, launch: Launch| {
            self.gpu.launch(
                PTX,
                kernel,
                Geometry {
                    blocks,
                    threads,
                    shared_bytes,
                },
                launch,
            )
        };
        let (parts, sum_bytes) = (
            plan.weight_quads.div_ceil(UPDATE_THREADS),
            UPDATE_THREADS / 32 * size_of::<f32>(),
        );
        let most_tiles = all_tiles.min(self.memory.slots);
        let most_jobs = self.memory.slots / most_tiles;
        for first_job in (0..jobs).step_by(most_jobs) {
            for first_tile in (0..all_tiles).step_by(most_tiles) {
                let (jobs, tiles) = (
                    most_jobs.min(jobs - first_job),
                    most_tiles.min(all_tiles - first_tile),
                );
                let part = Launch {
                    first_job: first_job as u32,
                    first_tile: first_tile as u32,
                    tiles: tiles as u32,
                    ..launch
                };
                run(
                    "lstm_pass",
                    [tiles, jobs, 1],
                    plan.threads,
                    plan.shared_bytes,
                    part,
                )?;
                if launch.goal == Goal::Gradient {
                    run(
                        "lstm_weight_gradient",
                        [plan.patches, tiles, jobs],
                        PATCH_THREADS,
                        PATCH_BYTES,
                        part,
                    )?;
                    run(
                        "lstm_sum_tiles",
                        [parts, jobs, 1],
                        UPDATE_THREADS,
                        sum_bytes,
                        part,
                    )?;
                }
            }
        }
        if launch.goal == Goal::Gradient {
            run(
                "lstm_adamw",
                [parts, jobs, 1],
                UPDATE_THREADS,
                sum_bytes,
                launch,
            )
        } else {
            Ok(())
        }
    }

    fn mean_losses(&mut self, work: &[Rows], goal: Goal) -> Result<Vec<f64>> {
        let tiles = self.call(work, goal)?;
        let mean = |(tiles, (_, rows)): (Vec<f32>, &Rows)| {
            tiles.into_iter().map(f64::from).sum::<f64>() / self.shape.losses(rows.len())
        };
        Ok(tiles.into_iter().zip(work).map(mean).collect())
    }

    fn range_of(&self, member: usize) -> std::ops::Range<usize> {
        member * self.plan.weight_quads..(member + 1) * self.plan.weight_quads
    }
}

impl Networks for CudaNetworks {
    fn train(&mut self, work: &[Rows]) -> Result<Vec<f64>> {
        self.mean_losses(work, Goal::Gradient)
    }

    fn loss(&mut self, work: &[Rows]) -> Result<Vec<f64>> {
        self.mean_losses(work, Goal::Loss)
    }

    fn predict(&mut self, work: &[Rows]) -> Result<Vec<Vec<f32>>> {
        self.call(work, Goal::Outputs)
    }

    fn keep(&mut self, members: &[usize]) -> Result<()> {
        for run in members.chunk_by(|a, b| a + 1 == *b) {
            let range = self.range_of(run[0]).start..self.range_of(run[run.len() - 1]).end;
            self.memory.best.copy_from(&self.memory.weights, range)?;
        }
        Ok(())
    }

    fn state(&mut self, member: usize) -> Result<State> {
        let fetch = |buffer: &Buffer<Quad>| {
            buffer
                .download(self.range_of(member))
                .map(|quads| self.plan.to_host(&quads))
        };
        let Memory {
            weights,
            best,
            moments: [first, second],
            ..
        } = &self.memory;
        Ok(State {
            weights: fetch(weights)?,
            best: fetch(best)?,
            moments: [fetch(first)?, fetch(second)?],
            step: self.members[member].1,
        })
    }
}
