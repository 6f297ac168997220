//! The sizes of a network, and where each weight lies in its one flat vector.
//!
//! A layer is a row-major matrix with a row for each gate unit, in PyTorch's order (input, forget, cell,
//! output), and the columns `[inputs, hidden state, bias]`. The head follows, with the columns `[hidden state, bias]`.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::random::Key;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    pub inputs: usize,
    /// The width of each stacked layer.
    pub hidden: Vec<usize>,
    pub outputs: usize,
    /// Days in a window.
    pub steps: usize,
    /// How many of a window's last days have a loss: 1 for a look-back window, more for a whole sequence.
    pub scored: usize,
    /// Windows in an optimiser step.
    pub batch: usize,
}

#[derive(Clone, Copy)]
pub struct Matrix {
    pub offset: usize,
    pub rows: usize,
    pub columns: usize,
    /// The columns that the layer below feeds.
    pub inputs: usize,
}

impl Matrix {
    pub fn range(&self) -> Range<usize> {
        self.offset..self.offset + self.rows * self.columns
    }

    /// The width of an LSTM layer.
    pub fn hidden(&self) -> usize {
        self.rows / 4
    }
}

impl Shape {
    pub fn layers(&self) -> Vec<Matrix> {
        let (mut offset, mut inputs) = (0, self.inputs);
        let layer = |&hidden: &usize| {
            let matrix = Matrix { offset, rows: 4 * hidden, columns: inputs + hidden + 1, inputs };
            (offset, inputs) = (matrix.range().end, hidden);
            matrix
        };
        self.hidden.iter().map(layer).collect()
    }

    pub fn head(&self) -> Matrix {
        let (offset, inputs) = self.layers().last().map_or((0, self.inputs), |top| (top.range().end, top.hidden()));
        Matrix { offset, rows: self.outputs, columns: inputs + 1, inputs }
    }

    pub fn weights(&self) -> usize {
        self.head().range().end
    }

    /// Of training on one window: a product with every weight forward, and two back.
    pub fn flops(&self) -> usize {
        6 * self.weights() * self.steps
    }

    /// How many losses this many windows have.
    pub fn losses(&self, windows: usize) -> f64 {
        (windows * self.scored * self.outputs) as f64
    }

    /// PyTorch's uniform start with the forget gates open. The head starts at `output_bias` and ignores the
    /// layers, so an untrained network gives its base forecast.
    pub fn initial_weights(&self, key: Key, output_bias: &[f32]) -> Vec<f32> {
        let mut weights = Vec::with_capacity(self.weights());
        for layer in self.layers() {
            let bound = (layer.hidden() as f64).sqrt().recip();
            for row in 0..layer.rows {
                let first = weights.len() as u64;
                weights.extend(
                    (0..layer.columns as u64 - 1).map(|i| ((2.0 * key.uniform(first + i) - 1.0) * bound) as f32),
                );
                weights.push(if row / layer.hidden() == 1 { 1.0 } else { 0.0 });
            }
        }
        for &bias in output_bias {
            weights.extend(std::iter::repeat_n(0.0, self.head().inputs).chain([bias]));
        }
        weights
    }
}
