//! The fused LSTM on the CPU. A batch goes through in tiles of two vectors of windows, or of one where that holds
//! it all, in a fixed order.
//!
//! A large network's batch is cut into parts that idle threads can take. The cut depends on the shape alone, and
//! the parts are added in order, so the number of threads changes nothing.

mod alone;
mod dense;
mod lstm;
mod memory;
mod products;
mod tile;

use std::sync::Mutex;

use rayon::prelude::*;

pub use self::alone::Alone;
use self::lstm::Pass;
use self::memory::{Layer, Stack};
use self::tile::{Goal, Lanes, Tile};
use super::adamw::AdamW;
use super::networks::{Member, Networks, Rows, State};
use super::recipe::Dropout;
use super::shape::Shape;
use crate::device::{Isa, lock};
use crate::support::error::Result;

/// From this cost of a window, a tile is worth handing to another thread.
const LARGE_FLOPS: usize = 500_000;
const MOST_PARTS: usize = 32;

pub struct CpuNetworks {
    isa: Isa,
    tile: usize,
    shape: Shape,
    members: Vec<(Member, State)>,
    /// Activations that no thread is using.
    stacks: Mutex<Vec<Stack>>,
    /// One for each part of a batch. The first takes their sum.
    gradients: Vec<Vec<f32>>,
}

impl CpuNetworks {
    pub fn new(isa: Isa, shape: &Shape, members: Vec<(Member, State)>) -> Self {
        // Spare lanes cost as much as full ones, so a small batch takes the narrowest vectors that hold it.
        let holds = |own: &Isa| (shape.batch..isa.run(Lanes)).contains(&own.run(Lanes));
        let isa = Isa::available()
            .into_iter()
            .filter(|own| !matches!(own, Isa::Portable))
            .find(holds)
            .unwrap_or(isa);
        let lanes = isa.run(Lanes);
        let tile = if shape.batch <= lanes {
            lanes
        } else {
            2 * lanes
        };
        let parts = if shape.flops() >= LARGE_FLOPS {
            shape.batch.div_ceil(tile).min(MOST_PARTS)
        } else {
            1
        };
        Self {
            isa,
            tile,
            shape: shape.clone(),
            members,
            stacks: Mutex::default(),
            gradients: vec![vec![0.0; shape.weights()]; parts],
        }
    }

    /// The summed loss of `rows`, of which the first is window `first_slot` of its batch.
    fn part(
        &self,
        (member, rows): Rows,
        first_slot: usize,
        dropout: Dropout,
        mut goal: Goal,
    ) -> f64 {
        let ((member, state), spare) = (&self.members[member], lock(&self.stacks).pop());
        let (mut stack, mut sum) = (
            spare.unwrap_or_else(|| Layer::stack(&self.shape, self.tile, false)),
            0.0,
        );
        for (rows, first_slot) in rows
            .chunks(self.tile)
            .zip((first_slot..).step_by(self.tile))
        {
            let goal = match &mut goal {
                Goal::Gradient(gradient) => Goal::Gradient(gradient),
                Goal::Outputs(outputs) => Goal::Outputs(outputs),
                Goal::Loss => Goal::Loss,
            };
            let pass = Pass {
                weights: &state.weights,
                dropout,
                first_slot,
            };
            let (shape, stack) = (&self.shape, &mut stack);
            sum += if self.tile == self.isa.run(Lanes) {
                self.isa.run(Tile::<1> {
                    shape,
                    member,
                    stack,
                    pass,
                    rows,
                    goal,
                })
            } else {
                self.isa.run(Tile::<2> {
                    shape,
                    member,
                    stack,
                    pass,
                    rows,
                    goal,
                })
            };
        }
        lock(&self.stacks).push(stack);
        sum
    }

    /// The rows in each part: whole tiles.
    fn part_size(&self, rows: &[u32]) -> usize {
        rows.len().div_ceil(self.tile * self.gradients.len()).max(1) * self.tile
    }

    fn summed_loss(&self, (member, rows): Rows) -> f64 {
        let parts = rows
            .par_chunks(self.part_size(rows))
            .map(|rows| self.part((member, rows), 0, Dropout::NONE, Goal::Loss));
        parts.collect::<Vec<_>>().iter().sum()
    }

    /// Adds up a batch's gradient, and gives its summed loss.
    fn batch(&mut self, (member, rows): Rows, dropout: Dropout) -> f64 {
        let (size, mut gradients) = (self.part_size(rows), std::mem::take(&mut self.gradients));
        let parts = rows.par_chunks(size).zip(&mut gradients).enumerate();
        let losses: Vec<f64> = parts
            .map(|(index, (rows, own))| {
                self.part((member, rows), index * size, dropout, Goal::Gradient(own))
            })
            .collect();
        let (sum, others) = gradients.split_at_mut(1);
        for other in &mut others[..losses.len() - 1] {
            sum[0]
                .iter_mut()
                .zip(other)
                .for_each(|(sum, other)| *sum += std::mem::take(other));
        }
        self.gradients = gradients;
        losses.iter().sum()
    }

    fn epoch(&mut self, (index, rows): Rows) -> f64 {
        let mut sum = 0.0;
        for batch in rows.chunks(self.shape.batch) {
            let (member, state) = &self.members[index];
            let step = member.recipe.step(member.key, state.step);
            sum += self.batch((index, batch), step.dropout);
            let share = self.shape.losses(batch.len()).recip() as f32;
            let (member, state) = &mut self.members[index];
            self.isa.run(AdamW {
                step,
                share,
                clip: member.recipe.clip,
                state,
                gradient: &mut self.gradients[0],
            });
        }
        sum / self.shape.losses(rows.len())
    }
}

impl Networks for CpuNetworks {
    fn train(&mut self, work: &[Rows]) -> Result<Vec<f64>> {
        Ok(work.iter().map(|&rows| self.epoch(rows)).collect())
    }

    fn loss(&mut self, work: &[Rows]) -> Result<Vec<f64>> {
        Ok(work
            .iter()
            .map(|&rows| self.summed_loss(rows) / self.shape.losses(rows.1.len()))
            .collect())
    }

    fn predict(&mut self, work: &[Rows]) -> Result<Vec<Vec<f32>>> {
        let mut outputs = vec![Vec::new(); work.len()];
        for (&rows, outputs) in work.iter().zip(&mut outputs) {
            self.part(rows, 0, Dropout::NONE, Goal::Outputs(outputs));
        }
        Ok(outputs)
    }

    fn keep(&mut self, members: &[usize]) -> Result<()> {
        members
            .iter()
            .for_each(|&member| self.members[member].1.keep());
        Ok(())
    }

    fn state(&mut self, member: usize) -> Result<State> {
        Ok(self.members[member].1.clone())
    }
}
