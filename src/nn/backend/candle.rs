//! A group of networks that are written with candle.
//!
//! candle runs the network and its head, forward and back. The loss is taken outside candle, by the
//! code that the fused networks use, and its slopes are handed back in to start the backward pass.
//! The weights live in the members' flat vectors, where volgrid's optimiser updates them.

use std::sync::Arc;

use candle_core::{Tensor, Var};
use ndarray::Array2;

use super::adamw::AdamW;
use crate::device::{Device, Isa};
use crate::nn::candle::fused::{FusedLstm, flat_values};
use crate::nn::candle::{Graph, first_line};
use crate::nn::dropout::Dropout;
use crate::nn::group::{GroupMember, MemberRows, NetworkGroup, NetworkState};
use crate::nn::shape::Shape;
use crate::support::error::{Error, Result};

/// Windows are forecast in batches of exactly this size. candle's rounding depends on a batch's
/// size, so a short last batch is filled up, and a window's forecast never depends on the others.
const FORECAST_BATCH: usize = 128;

/// An output is held within this of zero before its exponential is taken, so that the result is
/// positive and finite. The fused kernels have the same limit.
const MAX_EXPONENT: f32 = 80.0;

/// The size of the block that [`keep_freed_pages`] frees, which is above that of any usual tensor.
const LARGE_BLOCK_BYTES: usize = 8 << 20;

/// candle gave an error while a network trained or forecast.
#[derive(Debug, thiserror::Error)]
#[error("a candle network failed: {}", first_line(.0))]
struct NetworkFailed(candle_core::Error);

fn failed(cause: candle_core::Error) -> Error {
    Error::failed(NetworkFailed(cause))
}

/// Candle networks that take turns on one device.
pub struct CandleGroup {
    /// The instruction set of the optimiser, which always runs on the CPU.
    isa: Isa,
    fused: FusedLstm,
    device: candle_core::Device,
    graph: Arc<Graph>,
    shape: Shape,
    members: Vec<GroupMember>,
}

/// The result of a forward pass through the network and its head.
struct Outputs {
    /// A row for each window, and a column for each output.
    values: Tensor,
    /// The variables that they came from, in the order of the flat vector.
    variables: Vec<Var>,
}

impl CandleGroup {
    /// Prepares to run the members on `device`. If that is a GPU, the CPU's part uses `host_isa`.
    pub fn new(
        device: &Device,
        host_isa: Isa,
        graph: &Arc<Graph>,
        shape: &Shape,
        members: Vec<GroupMember>,
    ) -> Result<Self> {
        let isa = match device {
            Device::Cpu(isa) => *isa,
            Device::Cuda(_) => host_isa,
        };
        let device = match device {
            Device::Cpu(_) => candle_core::Device::Cpu,
            Device::Cuda(gpu) => candle_core::Device::new_cuda(gpu.ordinal).map_err(failed)?,
        };
        keep_freed_pages();
        Ok(Self {
            isa,
            fused: FusedLstm::new(isa),
            device,
            graph: graph.clone(),
            shape: shape.clone(),
            members,
        })
    }

    /// Returns the scaled features of a batch, with the shape `(windows, days, inputs)`.
    fn windows(&self, batch: MemberRows) -> candle_core::Result<Tensor> {
        let setup = &self.members[batch.member].setup;
        let Shape { steps, inputs, .. } = self.shape;
        let mut values: Vec<f32> = Vec::with_capacity(batch.rows.len() * steps * inputs);
        for &row in batch.rows {
            let window = setup.data.window(row as usize, steps);
            setup.scaler.append_scaled(window, &mut values);
        }
        Tensor::from_vec(values, (batch.rows.len(), steps, inputs), &self.device)
    }

    fn forward(&self, batch: MemberRows, dropout: Dropout) -> candle_core::Result<Outputs> {
        let weights = &self.members[batch.member].state.weights;
        let windows = self.windows(batch)?;
        let fused = self.fused.clone();
        let summaries = self.graph.forward(&windows, weights, dropout, fused)?;

        // The head's last column is its bias, so the summaries get a column of ones.
        let head = self.shape.head();
        let head_size = (head.rows, head.columns);
        let head_weights = Var::from_slice(&weights[head.range()], head_size, &self.device)?;
        let dtype = summaries.values.dtype();
        let ones = Tensor::ones((batch.rows.len(), 1), dtype, &self.device)?;
        let head_inputs = Tensor::cat(&[summaries.values, ones], 1)?.contiguous()?;
        let values = head_inputs.matmul(&head_weights.t()?)?;

        let mut variables = summaries.variables;
        variables.push(head_weights);
        Ok(Outputs { values, variables })
    }

    /// Sums the loss of the windows' outputs, and replaces each output with the loss's slope there.
    fn score(&self, work: MemberRows, outputs: &mut [f32]) -> f64 {
        let setup = &self.members[work.member].setup;
        let targets = setup.data.target_values();
        let bases = setup.data.base_values();
        let recipe = &setup.recipe;
        let width = self.shape.outputs;
        // Like `Iterator::sum`, this starts from -0, which changes no term's sign.
        let mut sum = -0.0;
        for (&row, window_outputs) in work.rows.iter().zip(outputs.chunks_mut(width)) {
            for (column, output) in window_outputs.iter_mut().enumerate() {
                let index = row as usize * width + column;
                let exponential = output.clamp(-MAX_EXPONENT, MAX_EXPONENT).exp();
                let score = recipe.score(targets[index], bases[index], *output, exponential);
                sum += f64::from(score.loss);
                *output = score.slope;
            }
        }
        sum
    }

    /// Takes one optimiser step, and returns the batch's summed loss.
    fn step(&mut self, batch: MemberRows) -> candle_core::Result<f64> {
        let step = self.members[batch.member].next_step();
        let outputs = self.forward(batch, step.dropout)?;
        let mut slopes = flat_values(&outputs.values)?;
        let loss = self.score(batch, &mut slopes);

        // The sum of the outputs times their slopes has the same gradient as the loss.
        let slopes = Tensor::from_vec(slopes, outputs.values.shape(), &self.device)?;
        let gradients = (&outputs.values * slopes)?.sum_all()?.backward()?;
        let member = &mut self.members[batch.member];
        let mut gradient = Vec::with_capacity(member.state.weights.len());
        for variable in &outputs.variables {
            match gradients.get(variable) {
                Some(tensor) => gradient.extend(flat_values(tensor)?),
                None => gradient.resize(gradient.len() + variable.elem_count(), 0.0),
            }
        }
        self.isa.run(AdamW {
            member,
            step,
            gradient: &mut gradient,
            loss_count: self.shape.loss_count(batch.rows.len()),
        });
        Ok(loss)
    }

    /// Trains one member on its rows, and returns the mean loss.
    fn epoch(&mut self, work: MemberRows) -> candle_core::Result<f64> {
        let mut losses = Vec::new();
        for batch in work.rows.chunks(self.shape.batch) {
            losses.push(self.step(MemberRows::new(work.member, batch))?);
        }
        Ok(losses.iter().sum::<f64>() / self.shape.loss_count(work.rows.len()))
    }

    /// Returns the outputs without dropout, window by window.
    fn outputs(&self, work: MemberRows) -> candle_core::Result<Vec<f32>> {
        let mut outputs = Vec::new();
        for rows in work.rows.chunks(FORECAST_BATCH) {
            let mut filled = rows.to_vec();
            filled.resize(FORECAST_BATCH, rows[0]);
            let batch = self.forward(MemberRows::new(work.member, &filled), Dropout::NONE)?;
            outputs.extend(flat_values(&batch.values.narrow(0, 0, rows.len())?)?);
        }
        Ok(outputs)
    }
}

/// Persuades glibc to keep the memory of freed tensors.
///
/// candle frees every tensor after each step. glibc would return those pages to the system and
/// fault them in again, unless it has once seen a larger block freed.
fn keep_freed_pages() {
    let block = Vec::<u8>::with_capacity(LARGE_BLOCK_BYTES);
    drop(std::hint::black_box(block));
}

impl NetworkGroup for CandleGroup {
    fn train(&mut self, work: &[MemberRows]) -> Result<Vec<f64>> {
        let mut losses = Vec::new();
        for &item in work {
            losses.push(self.epoch(item).map_err(failed)?);
        }
        Ok(losses)
    }

    fn loss(&mut self, work: &[MemberRows]) -> Result<Vec<f64>> {
        let mut losses = Vec::new();
        for &item in work {
            let mut outputs = self.outputs(item).map_err(failed)?;
            let sum = self.score(item, &mut outputs);
            losses.push(sum / self.shape.loss_count(item.rows.len()));
        }
        Ok(losses)
    }

    fn predict(&mut self, work: &[MemberRows]) -> Result<Vec<Array2<f32>>> {
        let mut tables = Vec::new();
        for &item in work {
            let outputs = self.outputs(item).map_err(failed)?;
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
