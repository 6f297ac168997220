//! A group of fused LSTM networks on the CPU.
//!
//! A batch goes through in tiles of two vectors of windows, or of one where that holds it all.
//!
//! A large network's batch is also cut into *parts*, each a run of whole tiles, which idle threads
//! can take. The cut depends on the shape alone and the parts are added in order, so the number of
//! threads changes no result.

use std::sync::Mutex;

use ndarray::Array2;
use rayon::prelude::*;

use super::adamw::AdamW;
use super::tile::{Goal, Tile, TileKernel};
use crate::device::Isa;
use crate::nn::dropout::Dropout;
use crate::nn::group::{GroupMember, MemberRows, NetworkGroup, NetworkState};
use crate::nn::shape::Shape;
use crate::nn::simd::lane_count;
use crate::nn::simd::lstm::TileContext;
use crate::nn::simd::memory::{self, InputGradient, TileMemory};
use crate::support::error::Result;
use crate::support::sync::lock;

/// From this many operations for one window, a tile is worth handing to another thread.
const MIN_FLOPS_TO_SHARE: usize = 500_000;

/// A batch has at most this many parts, since each has a gradient of its own to store and add.
const MAX_PARTS: usize = 32;

/// Networks that take turns on the calling thread and its pool.
pub struct CpuGroup {
    isa: Isa,
    /// The number of windows in a tile.
    tile: usize,
    shape: Shape,
    members: Vec<GroupMember>,
    /// The activations that no thread is using at the moment.
    idle_memory: Mutex<Vec<TileMemory>>,
    /// One gradient for each part of a batch. The first takes their sum. All are zero between
    /// steps.
    gradients: Vec<Vec<f32>>,
}

impl CpuGroup {
    /// Prepares to run the members with `widest_isa`, or with a narrower one if batches are small.
    pub fn new(widest_isa: Isa, shape: &Shape, members: Vec<GroupMember>) -> Self {
        let isa = isa_for_batch(widest_isa, shape.batch);
        let lanes = lane_count(isa);
        let tile = if shape.batch <= lanes {
            lanes
        } else {
            2 * lanes
        };
        let parts = if shape.flops() >= MIN_FLOPS_TO_SHARE {
            shape.batch.div_ceil(tile).min(MAX_PARTS)
        } else {
            1
        };
        Self {
            isa,
            tile,
            shape: shape.clone(),
            members,
            idle_memory: Mutex::default(),
            gradients: vec![vec![0.0; shape.weight_count()]; parts],
        }
    }

    /// Trains one member on its rows, and returns the mean loss.
    fn epoch(&mut self, work: MemberRows) -> f64 {
        let mut sum = 0.0;
        for batch in work.rows.chunks(self.shape.batch) {
            let step = self.members[work.member].next_step();
            sum += self.add_up_gradient(MemberRows::new(work.member, batch), step.dropout);
            self.isa.run(AdamW {
                member: &mut self.members[work.member],
                step,
                gradient: &mut self.gradients[0],
                loss_count: self.shape.loss_count(batch.len()),
            });
        }
        sum / self.shape.loss_count(work.rows.len())
    }

    /// Leaves a batch's gradient in the first of `gradients`, and returns its summed loss.
    fn add_up_gradient(&mut self, batch: MemberRows, dropout: Dropout) -> f64 {
        let part_size = self.part_size(batch.rows);
        let mut gradients = std::mem::take(&mut self.gradients);
        let parts = batch.rows.par_chunks(part_size).zip(&mut gradients);
        let losses: Vec<f64> = parts
            .enumerate()
            .map(|(index, (rows, gradient))| {
                let part = MemberRows::new(batch.member, rows);
                self.run_part(part, index * part_size, dropout, Goal::Gradient(gradient))
            })
            .collect();

        if let [total, others @ ..] = &mut gradients[..losses.len()] {
            for other in others {
                for (sum, term) in total.iter_mut().zip(other) {
                    *sum += std::mem::take(term);
                }
            }
        }
        self.gradients = gradients;
        losses.iter().sum()
    }

    fn mean_loss(&self, work: MemberRows) -> f64 {
        let parts = work.rows.par_chunks(self.part_size(work.rows));
        let losses: Vec<f64> = parts
            .map(|rows| {
                let part = MemberRows::new(work.member, rows);
                self.run_part(part, 0, Dropout::NONE, Goal::Loss)
            })
            .collect();
        losses.iter().sum::<f64>() / self.shape.loss_count(work.rows.len())
    }

    /// Returns how many of these rows go to each part, which is a whole number of tiles.
    fn part_size(&self, rows: &[u32]) -> usize {
        let tiles = rows.len().div_ceil(self.tile * self.gradients.len());
        tiles.max(1) * self.tile
    }

    /// Runs a part tile by tile on this thread, and returns its summed loss. Its first window is at
    /// place `first_slot` of its batch.
    fn run_part(
        &self,
        part: MemberRows,
        first_slot: usize,
        dropout: Dropout,
        mut goal: Goal,
    ) -> f64 {
        let member = &self.members[part.member];
        let mut levels = self.take_memory();
        let mut sum = 0.0;
        for (index, rows) in part.rows.chunks(self.tile).enumerate() {
            let tile = Tile {
                shape: &self.shape,
                setup: &member.setup,
                levels: &mut levels,
                context: TileContext {
                    weights: &member.state.weights,
                    dropout,
                    first_slot: first_slot + index * self.tile,
                },
                rows,
                goal: goal.reborrow(),
            };
            sum += if self.tile == lane_count(self.isa) {
                self.isa.run(TileKernel::<1> { tile })
            } else {
                self.isa.run(TileKernel::<2> { tile })
            };
        }
        lock(&self.idle_memory).push(levels);
        sum
    }

    /// Takes the idle activations of one tile, or allocates them.
    fn take_memory(&self) -> TileMemory {
        let idle = lock(&self.idle_memory).pop();
        match idle {
            Some(levels) => levels,
            None => memory::allocate(&self.shape.levels(), self.tile, InputGradient::Skipped),
        }
    }
}

/// Chooses vectors that are narrower than `widest`'s if one of them holds a whole batch, because an
/// empty lane costs as much as a full one.
fn isa_for_batch(widest: Isa, batch: usize) -> Isa {
    for isa in Isa::available() {
        let is_native = !matches!(isa, Isa::Portable);
        let lanes = lane_count(isa);
        if is_native && batch <= lanes && lanes < lane_count(widest) {
            return isa;
        }
    }
    widest
}

impl NetworkGroup for CpuGroup {
    fn train(&mut self, work: &[MemberRows]) -> Result<Vec<f64>> {
        Ok(work.iter().map(|&item| self.epoch(item)).collect())
    }

    fn loss(&mut self, work: &[MemberRows]) -> Result<Vec<f64>> {
        Ok(work.iter().map(|&item| self.mean_loss(item)).collect())
    }

    fn predict(&mut self, work: &[MemberRows]) -> Result<Vec<Array2<f32>>> {
        let mut tables = Vec::new();
        for &item in work {
            let mut outputs = Vec::new();
            self.run_part(item, 0, Dropout::NONE, Goal::Outputs(&mut outputs));
            tables.push(self.shape.output_table(item.rows.len(), outputs));
        }
        Ok(tables)
    }

    fn keep_as_best(&mut self, members: &[usize]) -> Result<()> {
        for &member in members {
            self.members[member].state.keep_as_best();
        }
        Ok(())
    }

    fn state(&mut self, member: usize) -> Result<NetworkState> {
        Ok(self.members[member].state.clone())
    }
}
