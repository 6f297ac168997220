//! Networks written with candle. It works out their gradients; weights, dropout, losses and the optimiser stay
//! volgrid's, so they are seeded and checkpointed as the fused ones are.

pub(super) mod fused;
mod graph;
pub mod layers;
mod pass;

use std::sync::Arc;

use candle_core::{Tensor, Var};

use self::fused::Fused;
pub use self::graph::{Graph, MOST_WEIGHTS};
pub use self::pass::{Network, Pass};
use super::adamw::AdamW;
use super::networks::{Member, Networks, Rows, State};
use super::recipe::Dropout;
use super::shape::Shape;
use crate::device::{Device, Isa};
use crate::support::error::{Error, Result};

/// Windows that are forecast together. A short last group is filled up, so that its rounding is the same.
const FORECAST_GROUP: usize = 128;

pub struct CandleNetworks {
    isa: Isa,
    fused: Fused,
    device: candle_core::Device,
    graph: Arc<Graph>,
    shape: Shape,
    members: Vec<(Member, State)>,
}

fn failed(cause: candle_core::Error) -> Error {
    Error::Failed(format!(
        "a candle network failed: {}",
        graph::first_line(&cause)
    ))
}

impl CandleNetworks {
    pub fn new(
        device: &Device,
        graph: &Arc<Graph>,
        shape: &Shape,
        members: Vec<(Member, State)>,
    ) -> Result<Self> {
        let (isa, device) = match device {
            Device::Cpu(isa) => (*isa, candle_core::Device::Cpu),
            Device::Cuda(gpu) => (
                Isa::detect()?,
                candle_core::Device::new_cuda(gpu.ordinal).map_err(failed)?,
            ),
        };
        // candle frees every tensor after each step. glibc would return those pages and fault them in again, unless it
        // has once seen a larger block freed.
        drop(std::hint::black_box(Vec::<u8>::with_capacity(8 << 20)));
        Ok(Self {
            isa,
            fused: Fused::new(isa),
            device,
            graph: graph.clone(),
            shape: shape.clone(),
            members,
        })
    }

    /// The outputs, and the variables that they came from: the graph's parts, and the head.
    fn forward(
        &self,
        (member, rows): Rows,
        dropout: Dropout,
    ) -> candle_core::Result<(Tensor, Vec<Var>)> {
        let ((member, state), Shape { steps, inputs, .. }) = (&self.members[member], &self.shape);
        let (mut windows, head) = (
            Vec::<f32>::with_capacity(rows.len() * steps * inputs),
            self.shape.head(),
        );
        for &row in rows {
            member.scaler.apply(
                &member.data.features[(row as usize + 1 - steps) * inputs..][..steps * inputs],
                &mut windows,
            );
        }
        let windows = Tensor::from_vec(windows, (rows.len(), *steps, *inputs), &self.device)?;
        let (summary, mut variables) =
            self.graph
                .forward(&windows, &state.weights, dropout, self.fused.clone())?;
        let matrix = Var::from_slice(
            &state.weights[head.range()],
            (head.rows, head.columns),
            &self.device,
        )?;
        let ones = Tensor::ones((rows.len(), 1), summary.dtype(), &self.device)?;
        let outputs = Tensor::cat(&[summary, ones], 1)?
            .contiguous()?
            .matmul(&matrix.t()?)?;
        variables.push(matrix);
        Ok((outputs, variables))
    }

    /// Sums the loss, and replaces each output with the loss's slope there.
    fn score(&self, (member, rows): Rows, outputs: &mut [f32]) -> f64 {
        let (Member { data, recipe, .. }, width) = (&self.members[member].0, self.shape.outputs);
        let places = rows
            .iter()
            .flat_map(|&row| (row as usize * width..).take(width));
        let score = |(at, output): (usize, &mut f32)| {
            let (loss, slope) = recipe.score(
                data.targets[at],
                data.bases[at],
                *output,
                output.clamp(-80.0, 80.0).exp(),
            );
            *output = slope;
            f64::from(loss)
        };
        places.zip(outputs).map(score).sum()
    }

    /// One optimiser step. Gives the summed loss.
    fn step(&mut self, (index, rows): Rows) -> candle_core::Result<f64> {
        let (member, state) = &self.members[index];
        let step = member.recipe.step(member.key, state.step);
        let (outputs, variables) = self.forward((index, rows), step.dropout)?;
        let mut slopes = outputs.flatten_all()?.to_vec1()?;
        let loss = self.score((index, rows), &mut slopes);
        let gradients = (&outputs * Tensor::from_vec(slopes, outputs.shape(), &self.device)?)?
            .sum_all()?
            .backward()?;
        let mut gradient = Vec::with_capacity(state.weights.len());
        for variable in &variables {
            match gradients.get(variable) {
                Some(own) => gradient.extend(own.flatten_all()?.to_vec1::<f32>()?),
                None => gradient.resize(gradient.len() + variable.elem_count(), 0.0),
            }
        }
        let (share, (member, state)) = (
            self.shape.losses(rows.len()).recip() as f32,
            &mut self.members[index],
        );
        self.isa.run(AdamW {
            step,
            share,
            clip: member.recipe.clip,
            state,
            gradient: &mut gradient,
        });
        Ok(loss)
    }

    fn outputs(&self, (member, rows): Rows) -> Result<Vec<f32>> {
        let group = |rows: &[u32]| {
            let mut filled = rows.to_vec();
            filled.resize(FORECAST_GROUP, rows[0]);
            self.forward((member, &filled), Dropout::NONE)?
                .0
                .narrow(0, 0, rows.len())?
                .flatten_all()?
                .to_vec1()
        };
        Ok(rows
            .chunks(FORECAST_GROUP)
            .map(group)
            .collect::<Result<Vec<_>, _>>()
            .map_err(failed)?
            .concat())
    }
}

impl Networks for CandleNetworks {
    fn train(&mut self, work: &[Rows]) -> Result<Vec<f64>> {
        let epoch = |&(index, rows): &Rows| {
            let batches = rows
                .chunks(self.shape.batch)
                .map(|batch| self.step((index, batch)));
            Ok(batches.sum::<Result<f64, _>>().map_err(failed)? / self.shape.losses(rows.len()))
        };
        work.iter().map(epoch).collect()
    }

    fn loss(&mut self, work: &[Rows]) -> Result<Vec<f64>> {
        work.iter()
            .map(|&rows| {
                Ok(self.score(rows, &mut self.outputs(rows)?) / self.shape.losses(rows.1.len()))
            })
            .collect()
    }

    fn predict(&mut self, work: &[Rows]) -> Result<Vec<Vec<f32>>> {
        work.iter().map(|&rows| self.outputs(rows)).collect()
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
