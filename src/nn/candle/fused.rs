//! The fused LSTM as a candle operation. Its backward pass runs the forward one again, so it keeps no activations.

use candle_core::{CpuStorage, CustomOp2, Layout, Result, Shape, Tensor, bail};
use candle_nn::ops::sigmoid;

use crate::device::Isa;
use crate::nn::cpu::Alone;
use crate::nn::shape::{Matrix, Role};

struct Lstm {
    isa: Isa,
    matrix: Matrix,
}

/// `weights` has a row for each gate unit, and the columns `[inputs, hidden state, bias]`.
pub fn lstm(isa: Isa, inputs: &Tensor, weights: &Tensor) -> Result<Tensor> {
    let ((_, days, width), hidden) = (inputs.dims3()?, weights.dim(0)? / 4);
    if inputs.elem_count() == 0 || hidden == 0 {
        bail!("an LSTM needs inputs and units")
    }
    if !inputs.device().is_cpu() {
        return unfused(inputs, weights);
    }
    let matrix = Matrix::new(Role::Forward, 0, width, hidden, days);
    inputs.contiguous()?.apply_op2(&weights.contiguous()?, Lstm { isa, matrix })
}

/// The same from candle's own operations, for a GPU.
pub fn unfused(inputs: &Tensor, weights: &Tensor) -> Result<Tensor> {
    let (batch, days, _) = inputs.dims3()?;
    let zeros = Tensor::zeros((batch, weights.dim(0)? / 4), inputs.dtype(), inputs.device())?;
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

impl CustomOp2 for Lstm {
    fn name(&self) -> &'static str {
        "volgrid-lstm"
    }

    fn cpu_fwd(&self, x: &CpuStorage, x_at: &Layout, w: &CpuStorage, w_at: &Layout) -> Result<(CpuStorage, Shape)> {
        let matrix = self.matrix;
        let [outputs, _] =
            self.isa.run(Alone { matrix, weights: values(w, w_at)?, inputs: values(x, x_at)?, by_output: None });
        Ok((CpuStorage::F32(outputs), (x_at.dims()[0], matrix.days, matrix.hidden()).into()))
    }

    fn bwd(&self, x: &Tensor, w: &Tensor, _: &Tensor, by_output: &Tensor) -> Result<(Option<Tensor>, Option<Tensor>)> {
        let flat = |tensor: &Tensor| tensor.flatten_all()?.to_vec1::<f32>();
        let [by_input, by_weight] = self.isa.run(Alone {
            matrix: self.matrix,
            weights: &flat(w)?,
            inputs: &flat(x)?,
            by_output: Some(&flat(by_output)?),
        });
        let like = |values, tensor: &Tensor| Tensor::from_vec(values, tensor.shape(), tensor.device()).map(Some);
        Ok((like(by_input, x)?, like(by_weight, w)?))
    }
}
