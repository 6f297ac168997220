//! The networks that volgrid itself builds on candle.

use candle_core::{Result, Tensor};
use candle_nn::{GRUConfig, Init, Linear, Module, RNN};

use super::pass::{Network, Pass};
use crate::nn::shape::Activation;

#[derive(Clone, Copy, Debug)]
pub enum Body {
    /// The window's days side by side.
    Flat,
    /// Elman's: `h' = tanh(W x + U h + b)`.
    Rnn,
    Gru,
    /// A convolution over each day and those before it, and then LSTM layers.
    ConvLstm {
        filters: usize,
        kernel: usize,
    },
}

/// A body of `hidden` recurrent layers, and dense layers on what it ends on.
#[derive(Clone, Debug)]
pub struct Layers {
    pub body: Body,
    pub hidden: Vec<usize>,
    pub bidirectional: bool,
    pub dense: Vec<usize>,
    pub activation: Activation,
}

/// PyTorch's start. candle's own is 2.4 times as wide, which makes a recurrence chaotic.
fn uniform(fan: usize) -> Init {
    let bound = (fan as f64).sqrt().recip();
    Init::Uniform {
        lo: -bound,
        up: bound,
    }
}

fn weight_and_bias(
    pass: &Pass,
    name: &str,
    inputs: usize,
    outputs: usize,
    init: Init,
) -> Result<(Tensor, Tensor)> {
    let weights = pass.weights(name);
    let bias = weights.get_with_hints(outputs, "bias", init)?;
    Ok((
        weights.get_with_hints((outputs, inputs), "weight", init)?,
        bias,
    ))
}

fn linear(pass: &Pass, name: &str, inputs: usize, outputs: usize, init: Init) -> Result<Linear> {
    weight_and_bias(pass, name, inputs, outputs, init)
        .map(|(weight, bias)| Linear::new(weight, Some(bias)))
}

fn day(values: &Tensor, day: usize) -> Result<Tensor> {
    values.narrow(1, day, 1)?.squeeze(1)?.contiguous()
}

impl Layers {
    fn activate(&self, values: Tensor) -> Result<Tensor> {
        match self.activation {
            Activation::Tanh => values.tanh(),
            Activation::Relu => values.relu(),
        }
    }

    /// The state on each day.
    fn recur(&self, pass: &Pass, name: &str, x: &Tensor, hidden: usize) -> Result<Tensor> {
        let ((batch, days, inputs), init) = (x.dims3()?, uniform(hidden));
        let states: Vec<Tensor> = match self.body {
            Body::Rnn => {
                let cell = linear(pass, name, inputs + hidden, hidden, init)?;
                let mut state = Tensor::zeros((batch, hidden), x.dtype(), x.device())?;
                let step = |today: usize| {
                    state = cell
                        .forward(&Tensor::cat(&[&day(x, today)?, &state], 1)?)?
                        .tanh()?;
                    Ok(state.clone())
                };
                (0..days).map(step).collect::<Result<_>>()?
            }
            Body::Gru => {
                let config = GRUConfig {
                    w_ih_init: init,
                    w_hh_init: init,
                    b_ih_init: Some(init),
                    b_hh_init: Some(init),
                };
                candle_nn::gru(inputs, hidden, config, pass.weights(name))?
                    .seq(x)?
                    .into_iter()
                    .map(|state| state.h)
                    .collect()
            }
            Body::Flat | Body::ConvLstm { .. } => return pass.lstm(name, x, hidden),
        };
        Tensor::stack(&states, 1)
    }

    /// What the recurrent layers end on.
    fn summarise(&self, pass: &Pass, mut x: Tensor) -> Result<Tensor> {
        let directions = &["", "_reverse"][..1 + usize::from(self.bidirectional)];
        let named = |index| {
            directions
                .iter()
                .map(|direction| format!("layer{index}{direction}"))
                .collect()
        };
        let names: Vec<Vec<String>> = (0..self.hidden.len()).map(named).collect();
        if matches!(self.body, Body::ConvLstm { .. })
            && let Some(summary) = pass.lstm_stack(&names, &x, &self.hidden)?
        {
            return Ok(summary);
        }
        let (mut summary, last) = (x.flatten_from(1)?, x.dim(1)? - 1);
        for (names, &hidden) in names.iter().zip(&self.hidden) {
            let forward = pass.dropout(&self.recur(pass, &names[0], &x, hidden)?)?;
            (summary, x) = if let Some(reverse) = names.get(1) {
                let backward = self.recur(pass, reverse, &x.contiguous()?.flip(&[1])?, hidden)?;
                let backward = pass.dropout(&backward)?.contiguous()?;
                let ends = [day(&forward, last)?, day(&backward, last)?];
                (
                    Tensor::cat(&ends, 1)?,
                    Tensor::cat(&[forward, backward.flip(&[1])?], 2)?,
                )
            } else {
                (day(&forward, last)?, forward)
            };
        }
        Ok(summary)
    }
}

impl Network for Layers {
    fn forward(&self, windows: &Tensor, pass: &Pass) -> Result<Tensor> {
        let ((batch, days, inputs), mut x) = (windows.dims3()?, windows.clone());
        if let Body::ConvLstm { filters, kernel } = self.body {
            // As one matrix product over shifted copies and ones, which is several times as fast as candle's convolution.
            let padded = x.pad_with_zeros(1, kernel - 1, 0)?;
            let mut columns: Vec<Tensor> = (0..kernel)
                .map(|first| padded.narrow(1, first, days))
                .collect::<Result<_>>()?;
            columns.push(Tensor::ones((batch, days, 1), x.dtype(), x.device())?);
            let (weight, bias) = weight_and_bias(
                pass,
                "convolution",
                kernel * inputs,
                filters,
                uniform(kernel * inputs),
            )?;
            let convolution = Linear::new(Tensor::cat(&[weight, bias.unsqueeze(1)?], 1)?, None);
            x = self.activate(convolution.forward(&Tensor::cat(&columns, 2)?.contiguous()?)?)?;
        }
        let mut summary = self.summarise(pass, x)?;
        for (index, &width) in self.dense.iter().enumerate() {
            let inputs = summary.dim(1)?;
            summary = self.activate(
                linear(
                    pass,
                    &format!("dense{index}"),
                    inputs,
                    width,
                    uniform(inputs),
                )?
                .forward(&summary)?,
            )?;
            if self.hidden.is_empty() {
                summary = pass.dropout(&summary)?;
            }
        }
        Ok(summary)
    }
}
