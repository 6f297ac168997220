//! The activations of one tile of windows, allocated once for a group.

use pulp::Simd;

use super::products::Across;
use crate::nn::shape::{Matrix, Shape};

/// Whole cache lines, so that no vector straddles two.
pub struct Buffer {
    storage: Vec<f32>,
    start: usize,
    len: usize,
}

impl Buffer {
    fn new(len: usize) -> Self {
        let storage = vec![0.0; len + 16];
        Self {
            start: storage.as_ptr().addr().wrapping_neg() % 64 / size_of::<f32>(),
            storage,
            len,
        }
    }

    #[inline(always)]
    pub fn floats(&mut self) -> &mut [f32] {
        &mut self.storage[self.start..][..self.len]
    }

    #[inline(always)]
    pub fn values<S: Simd, const V: usize>(&mut self) -> &mut [Across<S, V>] {
        bytemuck::cast_slice_mut::<f32, S::f32s>(self.floats())
            .as_chunks_mut()
            .0
    }
}

pub struct Layer {
    pub matrix: Matrix,
    /// `[day][column]`: the day's inputs, the day before's hidden state, and 1. One spare day takes the last state.
    pub x: Buffer,
    /// `[day][row]`: the gates, which the backward pass replaces with their gradients. For a dense layer, its outputs.
    pub gates: Buffer,
    /// `[day + 1][unit]`
    pub cells: Buffer,
    /// `[day][unit]`: the cells' tanh.
    pub squashed: Buffer,
    /// `[day][input]`: the loss's gradient by this layer's inputs.
    pub by_input: Buffer,
    /// The gradients by the hidden and cell states, on their way back through time.
    pub carried: Buffer,
}

/// The places that a day's gates take. An LSTM's number is made odd, or all days would compete for the same cache sets.
pub fn gate_stride(matrix: &Matrix) -> usize {
    matrix.rows + usize::from(matrix.hidden() > 0)
}

/// A network's layers, level by level.
pub type Stack = Vec<Vec<Layer>>;

impl Layer {
    /// For tiles of `tile` windows. `passes_back` says whether the gradient by its inputs is wanted.
    fn new(matrix: Matrix, tile: usize, passes_back: bool) -> Self {
        let (days, hidden) = (matrix.days, matrix.hidden());
        let mut x = Buffer::new((days + 1) * matrix.columns * tile);
        x.floats()
            .chunks_exact_mut(matrix.columns * tile)
            .for_each(|day| day[(matrix.columns - 1) * tile..].fill(1.0));
        Self {
            matrix,
            x,
            gates: Buffer::new(days * gate_stride(&matrix) * tile),
            cells: Buffer::new((days + 1) * hidden * tile),
            squashed: Buffer::new(days * hidden * tile),
            by_input: Buffer::new(if passes_back {
                days * matrix.inputs * tile
            } else {
                0
            }),
            carried: Buffer::new(2 * hidden * tile),
        }
    }

    /// `passes_back` is for the first level.
    pub fn stack(shape: &Shape, tile: usize, passes_back: bool) -> Stack {
        let level = |(index, level): (usize, Vec<Matrix>)| {
            level
                .into_iter()
                .map(|matrix| Self::new(matrix, tile, passes_back || index > 0))
                .collect()
        };
        shape.levels().into_iter().enumerate().map(level).collect()
    }
}
