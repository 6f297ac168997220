//! One LSTM layer on a caller's own arrays, which have the order `[window][day][value]`.

use pulp::{Simd, WithSimd};

use super::lstm::{self, Pass};
use super::memory::{Buffer, Layer};
use crate::nn::recipe::Dropout;
use crate::nn::shape::{Matrix, Role};

pub struct Alone<'a> {
    pub matrix: Matrix,
    pub weights: &'a [f32],
    pub inputs: &'a [f32],
    /// The loss's gradient by the outputs, where the backward pass is wanted.
    pub by_output: Option<&'a [f32]>,
}

impl WithSimd for Alone<'_> {
    /// The outputs and nothing; or the gradients by the inputs and by the weights.
    type Output = [Vec<f32>; 2];

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { matrix, weights, inputs, by_output } = self;
        let (tile, hidden, days) = (2 * S::F32_LANES, matrix.hidden(), matrix.days);
        let mut layer = Layer::new(matrix, tile, by_output.is_some());
        let mut above = [Layer::new(Matrix::new(Role::Head, 0, hidden, 0, days), tile, by_output.is_some())];
        let pass = Pass { weights, dropout: Dropout::NONE, first_slot: 0 };
        let (mut values, mut gradient) = (Vec::new(), vec![0.0; by_output.map_or(0, |_| weights.len())]);
        let lanes = |width, columns| Lanes { tile, days, width, columns };
        for (index, inputs) in inputs.chunks(tile * days * matrix.inputs).enumerate() {
            let windows = inputs.len() / (days * matrix.inputs);
            lanes(matrix.inputs, matrix.columns).fill(&mut layer.x, inputs);
            lstm::forward::<S, 2>(simd, pass, &mut layer, &mut above, by_output.is_some());
            if let Some(by_output) = by_output {
                let given = &by_output[index * tile * days * hidden..][..windows * days * hidden];
                lanes(hidden, hidden).fill(&mut above[0].by_input, given);
                lstm::backward::<S, 2>(simd, pass, &mut layer, &mut above, &mut gradient);
                lanes(matrix.inputs, matrix.inputs).read(&mut layer.by_input, windows, &mut values);
            } else {
                lanes(hidden, hidden + 1).read(&mut above[0].x, windows, &mut values);
            }
        }
        [values, gradient]
    }
}

/// The first `width` of each day's `columns` in a tile's buffer.
struct Lanes {
    tile: usize,
    days: usize,
    width: usize,
    columns: usize,
}

impl Lanes {
    /// Spare lanes become zero, so they add nothing to a gradient.
    fn fill(&self, buffer: &mut Buffer, values: &[f32]) {
        for (day, columns) in buffer.floats().chunks_exact_mut(self.columns * self.tile).take(self.days).enumerate() {
            for (column, lanes) in columns.chunks_exact_mut(self.tile).take(self.width).enumerate() {
                for (window, lane) in lanes.iter_mut().enumerate() {
                    *lane = values.get((window * self.days + day) * self.width + column).copied().unwrap_or(0.0);
                }
            }
        }
    }

    fn read(&self, buffer: &mut Buffer, windows: usize, values: &mut Vec<f32>) {
        for window in 0..windows {
            for columns in buffer.floats().chunks_exact(self.columns * self.tile).take(self.days) {
                values.extend(columns.chunks_exact(self.tile).take(self.width).map(|lanes| lanes[window]));
            }
        }
    }
}
