//! The CPU's fused LSTM layers as one candle operation, with a backward pass of its own.
//!
//! An LSTM that is built from candle's operations makes a dozen small tensors for every day, and is
//! many times slower. It is kept here too, for a GPU and as the reference in tests.

use std::sync::{Arc, Mutex};

use candle_core::{CpuStorage, CustomOp2, Layout, Result, Shape, Tensor, bail};
use candle_nn::ops::sigmoid;

use crate::device::Isa;
use crate::nn::layout::{Directions, GATES};
use crate::nn::simd::memory::InputGradient;
use crate::nn::simd::stack::{LstmStack, StackShape};
use crate::support::sync::lock;

/// Makes the LSTM operations of one training, and keeps their memory from batch to batch.
#[derive(Clone)]
pub struct FusedLstm {
    isa: Isa,
    /// The memory of the operations that have ended. Clones share it.
    idle_stacks: Arc<Mutex<Vec<LstmStack>>>,
}

impl FusedLstm {
    /// Starts with no memory.
    pub fn new(isa: Isa) -> Self {
        Self {
            isa,
            idle_stacks: Arc::default(),
        }
    }

    /// Says whether any of its operations has run and ended.
    pub fn has_run(&self) -> bool {
        !lock(&self.idle_stacks).is_empty()
    }

    /// Runs one layer over `inputs` of shape `(batch, days, inputs)`, and returns its state on each
    /// day. `weights` is the layer's matrix, as [`crate::nn::layout`] describes it.
    pub fn layer(&self, inputs: &Tensor, weights: &Tensor) -> Result<Tensor> {
        if !inputs.device().is_cpu() {
            return unfused_layer(inputs, weights);
        }
        let hidden = weights.dim(0)? / GATES;
        let days = inputs.dim(1)?;
        self.apply(inputs, weights, &[hidden], Directions::Forward, days)
    }

    /// Runs stacked layers on the CPU, and returns the states that the top level ends on. `weights`
    /// has each layer's matrix in turn.
    pub fn stack(
        &self,
        inputs: &Tensor,
        weights: &Tensor,
        hidden: &[usize],
        directions: Directions,
    ) -> Result<Tensor> {
        let last_day = self.apply(inputs, weights, hidden, directions, 1)?;
        last_day.squeeze(1)
    }

    fn apply(
        &self,
        inputs: &Tensor,
        weights: &Tensor,
        hidden: &[usize],
        directions: Directions,
        output_days: usize,
    ) -> Result<Tensor> {
        if inputs.elem_count() == 0 || weights.elem_count() == 0 {
            bail!("an LSTM needs inputs and units")
        }
        let (windows, days, input_width) = inputs.dims3()?;
        // candle tracks a tensor only if it was computed from weights.
        let input_gradient = if inputs.track_op() {
            InputGradient::Wanted
        } else {
            InputGradient::Skipped
        };
        let operation = Operation {
            fused: self.clone(),
            shape: StackShape {
                windows,
                days,
                inputs: input_width,
                hidden: hidden.to_vec(),
                directions,
                output_days,
                input_gradient,
            },
            after_forward: Mutex::default(),
        };
        let inputs = inputs.contiguous()?;
        inputs.apply_op2(&weights.contiguous()?, operation)
    }

    /// Takes an idle stack of this shape, or allocates one.
    fn take_stack(&self, shape: &StackShape) -> LstmStack {
        let mut idle = lock(&self.idle_stacks);
        match idle.iter().position(|stack| stack.shape() == shape) {
            Some(index) => idle.remove(index),
            None => LstmStack::new(self.isa, shape),
        }
    }

    fn give_back(&self, stack: LstmStack) {
        lock(&self.idle_stacks).push(stack);
    }
}

/// Does what [`FusedLstm::layer`] does, with candle's operations alone.
pub fn unfused_layer(inputs: &Tensor, weights: &Tensor) -> Result<Tensor> {
    let (batch, days, _) = inputs.dims3()?;
    let hidden = weights.dim(0)? / GATES;
    let ones = Tensor::ones((batch, 1), inputs.dtype(), inputs.device())?;
    let mut state = Tensor::zeros((batch, hidden), inputs.dtype(), inputs.device())?;
    let mut cell = state.clone();
    let mut states = Vec::new();
    for day in 0..days {
        let today = inputs.narrow(1, day, 1)?.squeeze(1)?;
        let x = Tensor::cat(&[&today, &state, &ones], 1)?.contiguous()?;
        let gates = x.matmul(&weights.t()?)?.chunk(GATES, 1)?;
        let [input, forget, candidate, output] = &gates[..] else {
            bail!("an LSTM needs inputs and units")
        };
        let remembered = (sigmoid(forget)? * cell)?;
        let added = (sigmoid(input)? * candidate.tanh()?)?;
        cell = (remembered + added)?;
        state = (sigmoid(output)? * cell.tanh()?)?;
        states.push(state.clone());
    }
    Tensor::stack(&states, 1)
}

/// One node of candle's graph, whose two arguments are the inputs and the weights.
struct Operation {
    fused: FusedLstm,
    shape: StackShape,
    /// The forward pass's activations, until a backward pass uses them up.
    after_forward: Mutex<Option<LstmStack>>,
}

impl CustomOp2 for Operation {
    fn name(&self) -> &'static str {
        "volgrid-lstm"
    }

    fn cpu_fwd(
        &self,
        input_storage: &CpuStorage,
        input_layout: &Layout,
        weight_storage: &CpuStorage,
        weight_layout: &Layout,
    ) -> Result<(CpuStorage, Shape)> {
        let weights = contiguous_values(weight_storage, weight_layout)?;
        let inputs = contiguous_values(input_storage, input_layout)?;
        let mut stack = self.fused.take_stack(&self.shape);
        let outputs = stack.forward(weights, inputs);
        *lock(&self.after_forward) = Some(stack);

        let shape = &self.shape;
        let dimensions = (shape.windows, shape.output_days, shape.output_width());
        Ok((CpuStorage::F32(outputs), dimensions.into()))
    }

    fn bwd(
        &self,
        inputs: &Tensor,
        weights: &Tensor,
        _outputs: &Tensor,
        by_output: &Tensor,
    ) -> Result<(Option<Tensor>, Option<Tensor>)> {
        let weight_values = flat_values(weights)?;
        let after_forward = lock(&self.after_forward).take();
        let mut stack = match after_forward {
            Some(stack) => stack,
            // An earlier backward pass has used the activations up.
            None => {
                let mut stack = self.fused.take_stack(&self.shape);
                stack.forward(&weight_values, &flat_values(inputs)?);
                stack
            }
        };
        let gradients = stack.backward(&weight_values, &flat_values(by_output)?);
        self.fused.give_back(stack);

        let by_input = match gradients.by_input {
            Some(values) => Some(shaped_like(values, inputs)?),
            None => None,
        };
        Ok((by_input, Some(shaped_like(gradients.by_weight, weights)?)))
    }
}

impl Drop for Operation {
    /// If no backward pass followed the forward pass, its memory goes to the next operation.
    fn drop(&mut self) {
        if let Some(stack) = lock(&self.after_forward).take() {
            self.fused.give_back(stack);
        }
    }
}

fn contiguous_values<'a>(storage: &'a CpuStorage, layout: &Layout) -> Result<&'a [f32]> {
    Ok(&storage.as_slice()?[layout.start_offset()..][..layout.shape().elem_count()])
}

/// Copies a tensor's values in row-major order.
pub fn flat_values(tensor: &Tensor) -> Result<Vec<f32>> {
    tensor.flatten_all()?.to_vec1()
}

fn shaped_like(values: Vec<f32>, model: &Tensor) -> Result<Tensor> {
    Tensor::from_vec(values, model.shape(), model.device())
}
