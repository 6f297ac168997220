//! The sizes of a network, which all the networks of one group share.
//!
//! A network reads a window of days through LSTM layers, then dense layers, and then a linear head
//! with an output for each horizon. A candle network replaces all but the head, and its weights
//! come first in the flat vector. [`layout`](super::layout) describes the rest of that vector.

use std::sync::Arc;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::activation::Activation;
use super::candle::Graph;
use super::layout::{Directions, Level, LevelBuilder, Matrix, Role};
use crate::support::random::RandomKey;

/// Training multiplies and adds with each weight once on the way forward, and twice on the way
/// back.
const FLOPS_PER_WEIGHT: usize = 6;

/// The forget gates start open with this bias, so that an untrained layer remembers.
const FORGET_GATE_BIAS: f32 = 1.0;

/// The architecture of a network and the size of its batches. Its JSON is part of a checkpoint.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    /// The number of features on each day.
    pub inputs: usize,
    /// The width of each stacked LSTM layer.
    pub hidden: Vec<usize>,
    /// Whether each LSTM layer also reads the window backwards. The layer above the last one takes
    /// the state that each direction ends on, so `scored` must then be 1.
    #[serde(default)]
    pub bidirectional: bool,
    /// The widths of the dense layers between the LSTM and the head.
    #[serde(default)]
    pub dense: Vec<usize>,
    /// The activation of the dense layers.
    #[serde(default)]
    pub activation: Activation,
    /// A candle network that stands in for `hidden` and `dense`, which are then empty.
    #[serde(skip)]
    pub graph: Option<Arc<Graph>>,
    /// The number of outputs on each scored day.
    pub outputs: usize,
    /// The number of days in a window.
    pub steps: usize,
    /// How many of a window's last days have outputs and a loss. It is 1 for a look-back window,
    /// and more for a sequence that is forecast along its length.
    pub scored: usize,
    /// The number of windows in one optimiser step.
    pub batch: usize,
}

impl Shape {
    /// Lists the fused layers from the inputs to the head. A candle network has only the head.
    pub(super) fn levels(&self) -> Vec<Level> {
        let mut levels = match &self.graph {
            Some(graph) => LevelBuilder::new(graph.weight_count(), graph.summary_width),
            None => LevelBuilder::new(0, self.inputs),
        };
        let directions = Directions::from_bidirectional(self.bidirectional);
        for &width in &self.hidden {
            levels.add(directions.roles(), width, self.steps);
        }
        for &width in &self.dense {
            levels.add(&[Role::Dense], width, self.scored);
        }
        levels.add(&[Role::Head], self.outputs, self.scored);
        levels.finish()
    }

    /// Returns the head, whose weights are the last in the flat vector.
    pub(super) fn head(&self) -> Matrix {
        self.levels()[self.hidden.len() + self.dense.len()][0]
    }

    /// Returns the length of the flat vector of weights.
    pub fn weight_count(&self) -> usize {
        self.head().range().end
    }

    /// Counts the floating-point operations of training on one window. For a candle network it is
    /// an upper bound, since it takes every weight to be used on every day.
    pub fn flops(&self) -> usize {
        let mut weight_uses = match &self.graph {
            Some(graph) => graph.weight_count() * self.steps,
            None => 0,
        };
        for matrix in self.levels().iter().flatten() {
            weight_uses += matrix.range().len() * matrix.days;
        }
        FLOPS_PER_WEIGHT * weight_uses
    }

    /// Counts the outputs of this many windows. A mean loss is a sum divided by this.
    pub fn loss_count(&self, windows: usize) -> f64 {
        (windows * self.scored * self.outputs) as f64
    }

    /// Arranges the outputs of some windows, which come window by window and day by day, as a
    /// table with a row for each scored day of each window.
    pub(super) fn output_table(&self, windows: usize, outputs: Vec<f32>) -> Array2<f32> {
        Array2::from_shape_vec((windows * self.scored, self.outputs), outputs)
            .expect("a backend gives every output of every window")
    }

    /// Draws the weights that a training starts from.
    ///
    /// The head starts at `output_bias` and ignores the layers below it, so an untrained network
    /// gives a constant factor on its base forecast.
    pub fn initial_weights(&self, key: RandomKey, output_bias: &[f32]) -> Vec<f32> {
        let mut weights = match &self.graph {
            Some(graph) => graph.initial_weights(key),
            None => Vec::new(),
        };
        for matrix in self.levels().iter().flatten() {
            if matrix.role != Role::Head {
                append_initial_layer(&mut weights, matrix, key);
            }
        }
        let head_inputs = self.head().inputs;
        for &bias in output_bias {
            weights.resize(weights.len() + head_inputs, 0.0);
            weights.push(bias);
        }
        weights
    }
}

/// Appends PyTorch's uniform start for one layer. A weight's draw is keyed by its index in the flat
/// vector. The biases are zero, but for the forget gates'.
fn append_initial_layer(weights: &mut Vec<f32>, matrix: &Matrix, key: RandomKey) {
    let hidden = matrix.hidden();
    let fan = if hidden > 0 { hidden } else { matrix.inputs };
    let bound = (fan as f64).sqrt().recip();
    let forget_rows = hidden..2 * hidden;
    for row in 0..matrix.rows {
        for _ in 0..matrix.columns - 1 {
            let draw = key.uniform(weights.len() as u64);
            weights.push(((2.0 * draw - 1.0) * bound) as f32);
        }
        let is_forget_gate = forget_rows.contains(&row);
        weights.push(if is_forget_gate {
            FORGET_GATE_BIAS
        } else {
            0.0
        });
    }
}
