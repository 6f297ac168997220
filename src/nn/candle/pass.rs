//! What the author of a network sees: the trait to implement, and the tools of one forward pass.
//!
//! Both are public items of the crate. A network holds no weights and draws no random numbers. It
//! gets them from the [`Pass`], which is how its training can be repeated and resumed.

use std::cell::Cell;

use candle_core::{Result, Tensor};
use candle_nn::{Init, VarBuilder};

use super::fused::FusedLstm;
use crate::nn::dropout::Dropout;
use crate::nn::layout::{Directions, GATES};

/// A network that you write with candle. [`Program::network`](crate::Program::network) makes it a
/// kind of model.
pub trait Network: Send + Sync + 'static {
    /// Turns `windows`, of shape `(batch, lookback, features)` with the oldest day first, into a
    /// summary of each, of shape `(batch, width)`. volgrid adds the linear head that gives an
    /// output for each horizon.
    ///
    /// Build the layers here, from [`Pass::weights`]. That is cheap, since it only looks their
    /// tensors up. Every call must ask for the same weights. A window's summary must not depend on
    /// the other windows of its batch, because they may be from later days.
    fn forward(&self, windows: &Tensor, pass: &Pass) -> Result<Tensor>;
}

/// The weights, the dropout masks and the fused LSTM for one call of [`Network::forward`].
pub struct Pass<'a> {
    weights: VarBuilder<'a>,
    dropout: Dropout,
    /// Each call of [`Self::dropout`] gets a mask of its own, which this count keys.
    masks_drawn: Cell<usize>,
    fused: FusedLstm,
}

impl<'a> Pass<'a> {
    pub(super) fn new(weights: VarBuilder<'a>, dropout: Dropout, fused: FusedLstm) -> Self {
        Self {
            weights,
            dropout,
            masks_drawn: Cell::new(0),
            fused,
        }
    }

    /// Returns the weights under `name`, for one of candle-nn's layers. They start as that layer's
    /// [`Init`] says, drawn from the run's seed.
    pub fn weights(&self, name: &str) -> VarBuilder<'a> {
        self.weights.pp(name)
    }

    /// Drops the share of `values` that the model's `dropout` key gives, with a seeded mask.
    /// Outside training it returns them as they are.
    pub fn dropout(&self, values: &Tensor) -> Result<Tensor> {
        if self.dropout.keeps_all() {
            return Ok(values.clone());
        }
        let mask_number = self.masks_drawn.get();
        self.masks_drawn.set(mask_number + 1);

        // The mask's number stands where a fused layer has its day.
        let site = self.dropout.site(0, mask_number, 0);
        let indices = 0..values.elem_count() as u32;
        let mask = indices.map(|index| self.dropout.factor(site, index));
        values * Tensor::from_vec(mask.collect(), values.shape(), values.device())?
    }

    /// Runs an LSTM layer from `(batch, days, inputs)` to `(batch, days, hidden)`, with the weights
    /// under `name`. On the CPU it is one fused operation, and much faster than candle-nn's.
    pub fn lstm(&self, name: &str, inputs: &Tensor, hidden: usize) -> Result<Tensor> {
        let (_, _, input_width) = inputs.dims3()?;
        let matrix = self.lstm_matrix(name, input_width, hidden)?;
        self.fused.layer(inputs, &matrix)
    }

    /// Says whether [`Self::lstm_stack`] can be used. It runs only on the CPU, and has no dropout
    /// between its layers.
    pub(super) fn can_fuse_stack(&self, inputs: &Tensor) -> bool {
        self.dropout.keeps_all() && inputs.device().is_cpu()
    }

    /// Runs one or more stacked LSTM layers as one operation, and returns the states that the top
    /// level ends on.
    pub(super) fn lstm_stack(&self, inputs: &Tensor, levels: &[NamedLevel]) -> Result<Tensor> {
        let (_, _, mut input_width) = inputs.dims3()?;
        let mut matrices = Vec::new();
        let mut hidden = Vec::new();
        let mut directions = Directions::Forward;
        for level in levels {
            matrices.push(self.flat_lstm_matrix(&level.forward, input_width, level.hidden)?);
            if let Some(reverse) = &level.reverse {
                matrices.push(self.flat_lstm_matrix(reverse, input_width, level.hidden)?);
                directions = Directions::Both;
            }
            hidden.push(level.hidden);
            input_width = directions.roles().len() * level.hidden;
        }
        let weights = Tensor::cat(&matrices, 0)?;
        self.fused.stack(inputs, &weights, &hidden, directions)
    }

    fn flat_lstm_matrix(&self, name: &str, inputs: usize, hidden: usize) -> Result<Tensor> {
        self.lstm_matrix(name, inputs, hidden)?.flatten_all()
    }

    /// Joins an LSTM layer's tensors, which have PyTorch's names, into the kernels' one matrix.
    fn lstm_matrix(&self, name: &str, inputs: usize, hidden: usize) -> Result<Tensor> {
        let weights = self.weights(name);
        let init = pytorch_init(hidden);
        let rows = GATES * hidden;
        let on_inputs = weights.get_with_hints((rows, inputs), "weight_ih_l0", init)?;
        let on_state = weights.get_with_hints((rows, hidden), "weight_hh_l0", init)?;
        let bias = weights.get_with_hints(rows, "bias_ih_l0", init)?;
        Tensor::cat(&[on_inputs, on_state, bias.unsqueeze(1)?], 1)
    }
}

/// One level of a recurrent stack, with the names of its weights.
pub(super) struct NamedLevel {
    /// The width of the state in each direction.
    pub hidden: usize,
    pub forward: String,
    /// The name of the layer that reads the window backwards. All levels have one, or none has.
    pub reverse: Option<String>,
}

/// Returns PyTorch's start, which is uniform within `1 / sqrt(fan)` of zero. candle's default is
/// 2.4 times as wide, which makes a recurrence chaotic.
pub(super) fn pytorch_init(fan: usize) -> Init {
    let bound = (fan as f64).sqrt().recip();
    Init::Uniform {
        lo: -bound,
        up: bound,
    }
}
