//! What the author of a network sees.

use std::cell::Cell;

use candle_core::{Result, Tensor};
use candle_nn::{Init, VarBuilder};

use super::fused::Fused;
use crate::nn::recipe::Dropout;

/// A network of your own, written with candle. [`Program::network`](crate::Program::network) makes it a kind of model.
pub trait Network: Send + Sync + 'static {
    /// Turns `windows`, of shape `(batch, lookback, features)` with the oldest day first, into a summary of each, of
    /// shape `(batch, width)`. volgrid adds the linear head that gives an output for each horizon.
    ///
    /// Build the layers here, from [`Pass::weights`]: that only looks their tensors up. Every call must ask for the
    /// same weights, and a window's summary must not depend on the other windows of its batch, which may be later ones.
    fn forward(&self, windows: &Tensor, pass: &Pass) -> Result<Tensor>;
}

/// One call of [`Network::forward`]: its weights, its dropout masks, and the fused LSTM.
pub struct Pass<'a> {
    weights: VarBuilder<'a>,
    dropout: Dropout,
    masks_drawn: Cell<usize>,
    fused: Fused,
}

impl<'a> Pass<'a> {
    pub(super) fn new(weights: VarBuilder<'a>, dropout: Dropout, fused: Fused) -> Self {
        Self {
            weights,
            dropout,
            masks_drawn: Cell::new(0),
            fused,
        }
    }

    /// The weights under `name`, for one of candle-nn's layers. They start as its [`Init`] says, from the run's seed.
    pub fn weights(&self, name: &str) -> VarBuilder<'a> {
        self.weights.pp(name)
    }

    /// In training, drops the share of `values` that the model's `dropout` key gives, with a seeded mask.
    pub fn dropout(&self, values: &Tensor) -> Result<Tensor> {
        if self.dropout.threshold == 0 {
            return Ok(values.clone());
        }
        let site = self
            .dropout
            .site(0, self.masks_drawn.replace(self.masks_drawn.get() + 1), 0);
        let mask = (0..values.elem_count() as u32)
            .map(|index| self.dropout.factor(site, index))
            .collect();
        values * Tensor::from_vec(mask, values.shape(), values.device())?
    }

    /// An LSTM layer from `(batch, days, inputs)` to `(batch, days, hidden)`, as one fused operation on the CPU.
    pub fn lstm(&self, name: &str, inputs: &Tensor, hidden: usize) -> Result<Tensor> {
        self.fused
            .layer(inputs, &self.lstm_weights(name, inputs.dims3()?.2, hidden)?)
    }

    /// The states that stacked LSTM layers end on, as one operation: `None` where dropout or a GPU rules that out.
    /// Each layer has a name for each of its directions.
    pub(super) fn lstm_stack(
        &self,
        names: &[Vec<String>],
        x: &Tensor,
        hidden: &[usize],
    ) -> Result<Option<Tensor>> {
        if self.dropout.threshold > 0 || !x.device().is_cpu() || names.is_empty() {
            return Ok(None);
        }
        let (mut inputs, mut weights) = (x.dims3()?.2, Vec::new());
        for (directions, &hidden) in names.iter().zip(hidden) {
            for name in directions {
                weights.push(self.lstm_weights(name, inputs, hidden)?.flatten_all()?);
            }
            inputs = directions.len() * hidden;
        }
        self.fused
            .stack(x, &Tensor::cat(&weights, 0)?, hidden, names[0].len() > 1)
            .map(Some)
    }

    fn lstm_weights(&self, name: &str, inputs: usize, hidden: usize) -> Result<Tensor> {
        let (weights, bound) = (self.weights(name), (hidden as f64).sqrt().recip());
        let init = Init::Uniform {
            lo: -bound,
            up: bound,
        };
        let parts = [
            weights.get_with_hints((4 * hidden, inputs), "weight_ih_l0", init)?,
            weights.get_with_hints((4 * hidden, hidden), "weight_hh_l0", init)?,
            weights
                .get_with_hints(4 * hidden, "bias_ih_l0", init)?
                .unsqueeze(1)?,
        ];
        Tensor::cat(&parts, 1)
    }
}
