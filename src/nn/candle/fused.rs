//! The fused LSTM as a candle operation.

use std::sync::{Arc, Mutex};

use candle_core::{CpuStorage, CustomOp2, Layout, Result, Tensor, bail};
use candle_nn::ops::sigmoid;

use crate::device::{Isa, lock};
use crate::nn::cpu::Alone;
use crate::nn::shape::Shape;

/// Makes the operations of one training, and keeps their memory from batch to batch.
#[derive(Clone)]
pub struct Fused {
    isa: Isa,
    spare: Arc<Mutex<Vec<Alone>>>,
}

impl Fused {
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            spare: Arc::default(),
        }
    }

    /// Whether an operation of it has run and ended.
    pub fn has_run(&self) -> bool {
        !lock(&self.spare).is_empty()
    }

    /// The state on each day. `weights` has a row for each gate unit, and the columns `[inputs, hidden state, bias]`.
    pub fn layer(&self, inputs: &Tensor, weights: &Tensor) -> Result<Tensor> {
        if !inputs.device().is_cpu() {
            return unfused(inputs, weights);
        }
        let shape = Shape {
            hidden: vec![weights.dim(0)? / 4],
            scored: inputs.dim(1)?,
            ..Shape::default()
        };
        self.apply(shape, inputs, weights)
    }

    /// The states that stacked layers end on, on the CPU. `weights` has each layer's matrix in turn.
    pub fn stack(
        &self,
        inputs: &Tensor,
        weights: &Tensor,
        hidden: &[usize],
        bidirectional: bool,
    ) -> Result<Tensor> {
        let shape = Shape {
            hidden: hidden.into(),
            bidirectional,
            scored: 1,
            ..Shape::default()
        };
        self.apply(shape, inputs, weights)?.squeeze(1)
    }

    fn apply(&self, layers: Shape, x: &Tensor, weights: &Tensor) -> Result<Tensor> {
        if x.elem_count() == 0 || weights.elem_count() == 0 {
            bail!("an LSTM needs inputs and units")
        }
        let ((batch, steps, inputs), fused) = (x.dims3()?, self.clone());
        let shape = Shape {
            batch,
            steps,
            inputs,
            ..layers
        };
        let operation = Operation {
            fused,
            shape,
            passes_back: x.track_op(),
            kept: Mutex::default(),
        };
        x.contiguous()?.apply_op2(&weights.contiguous()?, operation)
    }
}

/// The same from candle's own operations, for a GPU.
pub fn unfused(inputs: &Tensor, weights: &Tensor) -> Result<Tensor> {
    let (batch, days, _) = inputs.dims3()?;
    let zeros = Tensor::zeros(
        (batch, weights.dim(0)? / 4),
        inputs.dtype(),
        inputs.device(),
    )?;
    let ones = Tensor::ones((batch, 1), inputs.dtype(), inputs.device())?;
    let (mut state, mut cell, mut states) = (zeros.clone(), zeros, Vec::new());
    for day in 0..days {
        let x = Tensor::cat(&[&inputs.narrow(1, day, 1)?.squeeze(1)?, &state, &ones], 1)?;
        let gates = x.contiguous()?.matmul(&weights.t()?)?.chunk(4, 1)?;
        cell = ((sigmoid(&gates[1])? * cell)? + (sigmoid(&gates[0])? * gates[2].tanh()?)?)?;
        state = (sigmoid(&gates[3])? * cell.tanh()?)?;
        states.push(state.clone());
    }
    Tensor::stack(&states, 1)
}

fn values<'a>(storage: &'a CpuStorage, layout: &Layout) -> Result<&'a [f32]> {
    Ok(&storage.as_slice()?[layout.start_offset()..][..layout.shape().elem_count()])
}

struct Operation {
    fused: Fused,
    shape: Shape,
    passes_back: bool,
    /// The forward pass's activations, until a backward pass uses them up.
    kept: Mutex<Option<Alone>>,
}

impl Operation {
    fn forward(&self, weights: &[f32], inputs: &[f32]) -> (Alone, Vec<f32>) {
        let mut spare = lock(&self.fused.spare);
        let found = spare
            .iter()
            .position(|own| own.shape == self.shape && own.passes_back == self.passes_back);
        let mut layers = found.map_or_else(
            || Alone::new(self.fused.isa, &self.shape, self.passes_back),
            |at| spare.remove(at),
        );
        drop(spare);
        let outputs = layers.forward(weights, inputs);
        (layers, outputs)
    }
}

impl Drop for Operation {
    fn drop(&mut self) {
        lock(&self.fused.spare).extend(lock(&self.kept).take());
    }
}

impl CustomOp2 for Operation {
    fn name(&self) -> &'static str {
        "volgrid-lstm"
    }

    fn cpu_fwd(
        &self,
        x: &CpuStorage,
        x_at: &Layout,
        w: &CpuStorage,
        w_at: &Layout,
    ) -> Result<(CpuStorage, candle_core::Shape)> {
        let (layers, outputs) = self.forward(values(w, w_at)?, values(x, x_at)?);
        *lock(&self.kept) = Some(layers);
        Ok((
            CpuStorage::F32(outputs),
            (
                self.shape.batch,
                self.shape.scored,
                self.shape.head().inputs,
            )
                .into(),
        ))
    }

    fn bwd(
        &self,
        x: &Tensor,
        w: &Tensor,
        _: &Tensor,
        by_output: &Tensor,
    ) -> Result<(Option<Tensor>, Option<Tensor>)> {
        let flat = |tensor: &Tensor| tensor.flatten_all()?.to_vec1::<f32>();
        let (weights, kept) = (flat(w)?, lock(&self.kept).take());
        let mut layers = match kept {
            Some(layers) => layers,
            None => self.forward(&weights, &flat(x)?).0,
        };
        let (by_input, by_weight) = layers.backward(&weights, &flat(by_output)?);
        lock(&self.fused.spare).push(layers);
        let like =
            |values, tensor: &Tensor| Tensor::from_vec(values, tensor.shape(), tensor.device());
        Ok((
            by_input.map(|values| like(values, x)).transpose()?,
            Some(like(by_weight, w)?),
        ))
    }
}
