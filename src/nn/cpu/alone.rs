//! A network's LSTM layers on a caller's own arrays, which have the order `[window][day][value]`.

use pulp::{Simd, WithSimd};

use super::lstm::{self, Pass};
use super::memory::{Layer, Stack};
use super::tile::Lanes;
use crate::device::Isa;
use crate::nn::recipe::Dropout;
use crate::nn::shape::{Role, Shape};

/// The activations of a batch, from its forward pass to its backward one. The next batch can use them again.
pub struct Alone {
    isa: Isa,
    /// It has no dense layers and no outputs: what its head would take is the result.
    pub shape: Shape,
    /// Whether the gradient by the inputs is wanted.
    pub passes_back: bool,
    tile: usize,
    /// One for each tile of the batch.
    stacks: Vec<Stack>,
}

impl Alone {
    pub fn new(isa: Isa, shape: &Shape, passes_back: bool) -> Self {
        let tile = 2 * isa.run(Lanes);
        let stacks = (0..shape.batch.div_ceil(tile))
            .map(|_| Layer::stack(shape, tile, passes_back))
            .collect();
        Self {
            isa,
            shape: shape.clone(),
            passes_back,
            tile,
            stacks,
        }
    }

    /// How many inputs and outputs a window has.
    fn window_sizes(&self) -> (usize, usize) {
        (
            self.shape.steps * self.shape.inputs,
            self.shape.scored * self.shape.head().inputs,
        )
    }

    /// The top layer's states on the scored days.
    pub fn forward(&mut self, weights: &[f32], inputs: &[f32]) -> Vec<f32> {
        let (tile, (given, taken)) = (self.tile, self.window_sizes());
        let mut outputs = vec![0.0; self.shape.batch * taken];
        let tiles = inputs
            .chunks(tile * given)
            .zip(outputs.chunks_mut(tile * taken));
        for (stack, (inputs, outputs)) in self.stacks.iter_mut().zip(tiles) {
            for first in &mut stack[0] {
                Places::of(first, first.matrix.columns, tile).fill(first.x.floats(), inputs);
            }
            self.isa.run(Through {
                stack,
                weights,
                gradient: None,
            });
            let head = &mut stack[self.shape.hidden.len()][0];
            Places::of(head, head.matrix.columns, tile).add(head.x.floats(), outputs);
        }
        outputs
    }

    /// The loss's gradients by the inputs, if wanted, and by the weights. It overwrites what `forward` left.
    pub fn backward(&mut self, weights: &[f32], by_output: &[f32]) -> (Option<Vec<f32>>, Vec<f32>) {
        let (tile, (given, taken)) = (self.tile, self.window_sizes());
        let mut by_input = self
            .passes_back
            .then(|| vec![0.0; self.shape.batch * given]);
        let mut gradient = vec![0.0; weights.len()];
        // The last tile is the likeliest to be in cache.
        for (index, (stack, by_output)) in self
            .stacks
            .iter_mut()
            .zip(by_output.chunks(tile * taken))
            .enumerate()
            .rev()
        {
            let head = &mut stack[self.shape.hidden.len()][0];
            Places::of(head, head.matrix.inputs, tile).fill(head.by_input.floats(), by_output);
            self.isa.run(Through {
                stack,
                weights,
                gradient: Some(&mut gradient),
            });
            let Some(by_input) = &mut by_input else {
                continue;
            };
            let own = &mut by_input[index * tile * given..][..by_output.len() / taken * given];
            for first in &mut stack[0] {
                Places::of(first, first.matrix.inputs, tile).add(first.by_input.floats(), own);
            }
        }
        (by_input, gradient)
    }
}

/// One tile through every layer: back if there is a gradient to add to, or else forward.
struct Through<'a> {
    stack: &'a mut [Vec<Layer>],
    weights: &'a [f32],
    gradient: Option<&'a mut [f32]>,
}

impl WithSimd for Through<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let Self {
            stack,
            weights,
            mut gradient,
        } = self;
        let (pass, top) = (
            Pass {
                weights,
                dropout: Dropout::NONE,
                first_slot: 0,
            },
            stack.len() - 1,
        );
        for step in 0..top {
            let (level, above) = stack[if gradient.is_some() {
                top - 1 - step
            } else {
                step
            }..]
                .split_at_mut(1);
            for layer in &mut level[0] {
                match &mut gradient {
                    Some(gradient) => {
                        lstm::backward::<S, 2>(simd, pass, layer, &mut above[0], gradient)
                    }
                    None => lstm::forward::<S, 2>(simd, pass, layer, &mut above[0], true),
                }
            }
        }
    }
}

/// Where a layer's inputs, or their gradients, lie in a buffer of the order `[day][column][window]`.
struct Places {
    days: usize,
    width: usize,
    reversed: bool,
    columns: usize,
    tile: usize,
}

impl Places {
    fn of(Layer { matrix, .. }: &Layer, columns: usize, tile: usize) -> Self {
        Self {
            days: matrix.days,
            width: matrix.inputs,
            reversed: matrix.role == Role::Reverse,
            columns,
            tile,
        }
    }

    fn day(&self, day: usize) -> std::ops::Range<usize> {
        let start = (if self.reversed {
            self.days - 1 - day
        } else {
            day
        }) * self.columns
            * self.tile;
        start..start + self.width * self.tile
    }

    /// Spare lanes become zero, so they add nothing to a gradient.
    fn fill(&self, buffer: &mut [f32], values: &[f32]) {
        for day in 0..self.days {
            let buffer = &mut buffer[self.day(day)];
            buffer.fill(0.0);
            for (lane, window) in values.chunks_exact(self.days * self.width).enumerate() {
                let values = &window[day * self.width..][..self.width];
                buffer[lane..]
                    .iter_mut()
                    .step_by(self.tile)
                    .zip(values)
                    .for_each(|(place, value)| *place = *value);
            }
        }
    }

    fn add(&self, buffer: &[f32], sums: &mut [f32]) {
        for day in 0..self.days {
            let buffer = &buffer[self.day(day)];
            for (lane, window) in sums.chunks_exact_mut(self.days * self.width).enumerate() {
                let sums = &mut window[day * self.width..][..self.width];
                sums.iter_mut()
                    .zip(buffer[lane..].iter().step_by(self.tile))
                    .for_each(|(sum, value)| *sum += value);
            }
        }
    }
}
