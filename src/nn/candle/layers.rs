//! The networks that volgrid itself builds on candle: dense, Elman, GRU and convolutional LSTM.
//!
//! They use [`Pass`] as a user's network does. The order in which they ask for their weights
//! decides the flat vector and the names of checkpoints, so it must not change.

use candle_core::{Result, Tensor};
use candle_nn::{GRUConfig, Init, Linear, Module, RNN};

use super::pass::{NamedLevel, Network, Pass, pytorch_init};
use crate::nn::activation::Activation;

/// The axes of a tensor of shape `(batch, days, values)`.
const DAY_AXIS: usize = 1;
const VALUE_AXIS: usize = 2;

/// How a network reads the days of a window.
#[derive(Clone, Copy, Debug)]
pub enum Body {
    /// It puts the days side by side, as one long vector.
    Flat,
    /// It has Elman's recurrent layers, `h' = tanh(W x + U h + b)`.
    Rnn,
    /// It has layers of gated recurrent units.
    Gru,
    /// It has `filters` convolutions over each day and the `kernel - 1` before it, and then LSTM
    /// layers.
    ConvLstm { filters: usize, kernel: usize },
}

/// A built-in network: a body that sums a window up, and dense layers on that summary.
#[derive(Clone, Debug)]
pub struct Layers {
    pub body: Body,
    /// The width of each recurrent layer. A flat body has none.
    pub hidden: Vec<usize>,
    /// Whether each recurrent layer also reads the window backwards.
    pub bidirectional: bool,
    /// The width of each dense layer.
    pub dense: Vec<usize>,
    /// The activation of the convolution and of the dense layers.
    pub activation: Activation,
}

impl Network for Layers {
    fn forward(&self, windows: &Tensor, pass: &Pass) -> Result<Tensor> {
        let sequence = match self.body {
            Body::ConvLstm { filters, kernel } => {
                self.activate(&convolve(pass, windows, filters, kernel)?)?
            }
            Body::Flat | Body::Rnn | Body::Gru => windows.clone(),
        };
        let mut summary = self.summarise(pass, sequence)?;
        for (index, &width) in self.dense.iter().enumerate() {
            let inputs = summary.dim(1)?;
            let name = format!("dense{index}");
            let layer = Affine::named(pass, &name, inputs, width, pytorch_init(inputs))?;
            summary = self.activate(&layer.into_linear().forward(&summary)?)?;
            // Dropout belongs to the recurrent layers where there are any, as in the fused LSTM.
            if self.hidden.is_empty() {
                summary = pass.dropout(&summary)?;
            }
        }
        Ok(summary)
    }
}

impl Layers {
    fn activate(&self, values: &Tensor) -> Result<Tensor> {
        match self.activation {
            Activation::Tanh => values.tanh(),
            Activation::Relu => values.relu(),
        }
    }

    fn named_levels(&self) -> Vec<NamedLevel> {
        let mut levels = Vec::new();
        for (index, &hidden) in self.hidden.iter().enumerate() {
            let reverse = format!("layer{index}_reverse");
            levels.push(NamedLevel {
                hidden,
                forward: format!("layer{index}"),
                reverse: self.bidirectional.then_some(reverse),
            });
        }
        levels
    }

    /// Returns the states that the top recurrent level ends on. Without such a level, it returns
    /// each window's days side by side.
    fn summarise(&self, pass: &Pass, mut sequence: Tensor) -> Result<Tensor> {
        let levels = self.named_levels();
        let has_lstm_layers = matches!(self.body, Body::ConvLstm { .. }) && !levels.is_empty();
        if has_lstm_layers && pass.can_fuse_stack(&sequence) {
            return pass.lstm_stack(&sequence, &levels);
        }

        let last_day = sequence.dim(DAY_AXIS)? - 1;
        let mut summary = sequence.flatten_from(DAY_AXIS)?;
        for level in &levels {
            let forward = self.recurrent_layer(pass, &level.forward, &sequence, level.hidden)?;
            let Some(reverse_name) = &level.reverse else {
                summary = on_day(&forward, last_day)?;
                sequence = forward;
                continue;
            };
            let reversed = sequence.contiguous()?.flip(&[DAY_AXIS])?;
            let reverse = self.recurrent_layer(pass, reverse_name, &reversed, level.hidden)?;
            let reverse = reverse.contiguous()?;
            let ends = [on_day(&forward, last_day)?, on_day(&reverse, last_day)?];
            summary = Tensor::cat(&ends, 1)?;
            sequence = Tensor::cat(&[forward, reverse.flip(&[DAY_AXIS])?], VALUE_AXIS)?;
        }
        Ok(summary)
    }

    /// Runs one recurrent layer, and returns its state on each day, after dropout.
    fn recurrent_layer(
        &self,
        pass: &Pass,
        name: &str,
        sequence: &Tensor,
        hidden: usize,
    ) -> Result<Tensor> {
        let states = match self.body {
            Body::Rnn => elman_layer(pass, name, sequence, hidden)?,
            Body::Gru => gru_layer(pass, name, sequence, hidden)?,
            Body::Flat | Body::ConvLstm { .. } => pass.lstm(name, sequence, hidden)?,
        };
        pass.dropout(&states)
    }
}

fn elman_layer(pass: &Pass, name: &str, sequence: &Tensor, hidden: usize) -> Result<Tensor> {
    let (batch, days, inputs) = sequence.dims3()?;
    let cell = Affine::named(pass, name, inputs + hidden, hidden, pytorch_init(hidden))?;
    let cell = cell.into_linear();
    let mut state = Tensor::zeros((batch, hidden), sequence.dtype(), sequence.device())?;
    let mut states = Vec::new();
    for day in 0..days {
        let inputs_and_state = Tensor::cat(&[&on_day(sequence, day)?, &state], 1)?;
        state = cell.forward(&inputs_and_state)?.tanh()?;
        states.push(state.clone());
    }
    Tensor::stack(&states, DAY_AXIS)
}

fn gru_layer(pass: &Pass, name: &str, sequence: &Tensor, hidden: usize) -> Result<Tensor> {
    let (_, _, inputs) = sequence.dims3()?;
    let init = pytorch_init(hidden);
    let config = GRUConfig {
        w_ih_init: init,
        w_hh_init: init,
        b_ih_init: Some(init),
        b_hh_init: Some(init),
    };
    let layer = candle_nn::gru(inputs, hidden, config, pass.weights(name))?;
    let mut states = Vec::new();
    for state in layer.seq(sequence)? {
        states.push(state.h);
    }
    Tensor::stack(&states, DAY_AXIS)
}

/// Convolves each day with those before it, taking the days before the window as zeros.
///
/// It is one matrix product over shifted copies of the windows and a column of ones, which is
/// several times as fast as candle's convolution.
fn convolve(pass: &Pass, windows: &Tensor, filters: usize, kernel: usize) -> Result<Tensor> {
    let (batch, days, inputs) = windows.dims3()?;
    let padded = windows.pad_with_zeros(DAY_AXIS, kernel - 1, 0)?;
    let mut columns = Vec::new();
    for shift in 0..kernel {
        columns.push(padded.narrow(DAY_AXIS, shift, days)?);
    }
    let ones = Tensor::ones((batch, days, 1), windows.dtype(), windows.device())?;
    columns.push(ones);

    let fan = kernel * inputs;
    let layer = Affine::named(pass, "convolution", fan, filters, pytorch_init(fan))?;
    let matrix = Tensor::cat(&[layer.weight, layer.bias.unsqueeze(1)?], 1)?;
    Linear::new(matrix, None).forward(&Tensor::cat(&columns, VALUE_AXIS)?.contiguous()?)
}

/// Returns the values of one day of each window.
fn on_day(sequence: &Tensor, day: usize) -> Result<Tensor> {
    let one_day = sequence.narrow(DAY_AXIS, day, 1)?;
    one_day.squeeze(DAY_AXIS)?.contiguous()
}

/// The weights of the map from `x` to `weight x + bias`.
struct Affine {
    weight: Tensor,
    bias: Tensor,
}

impl Affine {
    /// Looks up the tensors under `name`. The bias comes first in the flat vector.
    fn named(pass: &Pass, name: &str, inputs: usize, outputs: usize, init: Init) -> Result<Self> {
        let weights = pass.weights(name);
        let bias = weights.get_with_hints(outputs, "bias", init)?;
        let weight = weights.get_with_hints((outputs, inputs), "weight", init)?;
        Ok(Self { weight, bias })
    }

    fn into_linear(self) -> Linear {
        Linear::new(self.weight, Some(self.bias))
    }
}
