//! The sizes of a network, and where each weight lies in its one flat vector.
//!
//! An LSTM layer is a row-major matrix with a row for each gate unit, in PyTorch's order (input, forget, cell,
//! output), and the columns `[inputs, hidden state, bias]`. Dense layers and then the head follow, with the columns
//! `[inputs, bias]`. A candle network has its own weights in place of all but the head.

use std::ops::Range;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::candle::Graph;
use crate::support::choice::choice;
use crate::support::random::RandomKey;

choice!(
    #[derive(Default, Serialize, Deserialize)]
    #[serde(rename_all = "lowercase")]
    Activation {
        #[default]
        Tanh = "tanh",
        Relu = "relu",
    }
);

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Shape {
    pub inputs: usize,
    /// The width of each stacked LSTM layer.
    pub hidden: Vec<usize>,
    /// Each layer also reads the window backwards. The head takes the state that each direction ends on, so
    /// `scored` must be 1.
    #[serde(default)]
    pub bidirectional: bool,
    /// The widths of the dense layers between the LSTM and the head.
    #[serde(default)]
    pub dense: Vec<usize>,
    #[serde(default)]
    pub activation: Activation,
    /// Stands in for `hidden` and `dense`.
    #[serde(skip)]
    pub graph: Option<Arc<Graph>>,
    pub outputs: usize,
    /// Days in a window.
    pub steps: usize,
    /// How many of a window's last days have a loss: 1 for a look-back window, more for a whole sequence.
    pub scored: usize,
    /// Windows in an optimiser step.
    pub batch: usize,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Forward,
    /// Its days count back from the window's last.
    Reverse,
    Dense,
    Head,
}

#[derive(Clone, Copy)]
pub struct Matrix {
    pub role: Role,
    pub offset: usize,
    pub rows: usize,
    pub columns: usize,
    /// The columns that the level below feeds.
    pub inputs: usize,
    /// How many days of a window it works on.
    pub days: usize,
}

impl Matrix {
    pub fn new(role: Role, offset: usize, inputs: usize, width: usize, days: usize) -> Self {
        let (rows, state) = if matches!(role, Role::Forward | Role::Reverse) {
            (4 * width, width)
        } else {
            (width, 0)
        };
        Self {
            role,
            offset,
            rows,
            columns: inputs + state + 1,
            inputs,
            days,
        }
    }

    pub fn range(&self) -> Range<usize> {
        self.offset..self.offset + self.rows * self.columns
    }

    /// The width of its state; 0 where it is no LSTM layer.
    pub fn hidden(&self) -> usize {
        self.columns - self.inputs - 1
    }

    /// Where its outputs start among the inputs of the level above.
    pub fn first_output(&self) -> usize {
        if self.role == Role::Reverse {
            self.hidden()
        } else {
            0
        }
    }

    /// Whether it and an LSTM layer above it run through the window in opposite directions.
    pub fn opposes(&self, above: &Self) -> bool {
        above.hidden() > 0 && above.role != self.role
    }

    /// The day of `above` that takes this layer's output of `day`, if any does.
    #[inline(always)]
    pub fn day_in(&self, above: &Self, day: usize) -> Option<usize> {
        if self.opposes(above) {
            Some(self.days - 1 - day)
        } else {
            (day + above.days).checked_sub(self.days)
        }
    }
}

impl Shape {
    /// From the inputs to the head. Every matrix of a level reads the outputs of the whole level below.
    pub fn levels(&self) -> Vec<Vec<Matrix>> {
        let directions = &[Role::Forward, Role::Reverse][..1 + usize::from(self.bidirectional)];
        let (mut offset, mut inputs) = self
            .graph
            .as_ref()
            .map_or((0, self.inputs), |own| (own.weights(), own.width));
        let level = |(roles, width, days): (&[Role], usize, usize)| {
            let matrix = |&role: &Role| {
                let matrix = Matrix::new(role, offset, inputs, width, days);
                offset = matrix.range().end;
                matrix
            };
            let level = roles.iter().map(matrix).collect();
            inputs = roles.len() * width;
            level
        };
        let recurrent = self
            .hidden
            .iter()
            .map(|&width| (directions, width, self.steps));
        let dense = self
            .dense
            .iter()
            .map(|&width| (&[Role::Dense][..], width, self.scored));
        recurrent
            .chain(dense)
            .chain([(&[Role::Head][..], self.outputs, self.scored)])
            .map(level)
            .collect()
    }

    pub fn head(&self) -> Matrix {
        self.levels()[self.hidden.len() + self.dense.len()][0]
    }

    pub fn weights(&self) -> usize {
        self.head().range().end
    }

    /// Of training on one window: a product with every weight forward, and two back. For a candle network, at most that.
    pub fn flops(&self) -> usize {
        let fused: usize = self
            .levels()
            .iter()
            .flatten()
            .map(|matrix| matrix.range().len() * matrix.days)
            .sum();
        6 * (fused
            + self
                .graph
                .as_ref()
                .map_or(0, |graph| graph.weights() * self.steps))
    }

    /// How many losses this many windows have.
    pub fn losses(&self, windows: usize) -> f64 {
        (windows * self.scored * self.outputs) as f64
    }

    /// PyTorch's uniform start with the forget gates open. The head starts at `output_bias` and ignores the
    /// layers, so an untrained network gives its base forecast.
    pub fn initial_weights(&self, key: RandomKey, output_bias: &[f32]) -> Vec<f32> {
        let mut weights = self
            .graph
            .as_ref()
            .map_or(Vec::new(), |graph| graph.initial_weights(key));
        for layer in self
            .levels()
            .into_iter()
            .flatten()
            .filter(|layer| layer.role != Role::Head)
        {
            let hidden = layer.hidden();
            let bound = (if hidden > 0 { hidden } else { layer.inputs } as f64)
                .sqrt()
                .recip();
            for row in 0..layer.rows {
                let first = weights.len() as u64;
                weights.extend(
                    (0..layer.columns as u64 - 1)
                        .map(|i| ((2.0 * key.uniform(first + i) - 1.0) * bound) as f32),
                );
                weights.push(if (hidden..2 * hidden).contains(&row) {
                    1.0
                } else {
                    0.0
                });
            }
        }
        for &bias in output_bias {
            weights.extend(std::iter::repeat_n(0.0, self.head().inputs).chain([bias]));
        }
        weights
    }
}
