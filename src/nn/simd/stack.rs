//! Stacked LSTM layers that work on a caller's arrays, so that candle can use them as one
//! operation.
//!
//! The caller's arrays have the order `[window][day][value]`, and the kernels want
//! `[day][value][window]`. This module turns one into the other, tile by tile. It also keeps the
//! whole batch's activations, because candle runs the backward pass some time after the forward.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::lane_count;
use super::lstm::{self, Keep, TileContext};
use super::memory::{self, InputGradient, Layer, TileMemory};
use crate::device::Isa;
use crate::nn::dropout::Dropout;
use crate::nn::layout::{Directions, Level, LevelBuilder, Matrix, Role};

/// A tile here is always this many vectors of windows.
const TILE_VECTORS: usize = 2;

/// The sizes of a stack and of the batches that it takes.
#[derive(Clone, PartialEq)]
pub struct StackShape {
    /// The number of windows in a batch.
    pub windows: usize,
    /// The number of days in a window.
    pub days: usize,
    /// The number of values on each day.
    pub inputs: usize,
    /// The width of each layer, lowest first.
    pub hidden: Vec<usize>,
    pub directions: Directions,
    /// The top layer's states are given for this many of a window's last days.
    pub output_days: usize,
    pub input_gradient: InputGradient,
}

impl StackShape {
    /// Returns the number of values that the stack gives on each output day.
    pub fn output_width(&self) -> usize {
        let top_width = self.hidden.last().copied().unwrap_or(0);
        self.directions.roles().len() * top_width
    }

    /// Lists the LSTM layers, and above them a head without outputs. A layer hands its states to
    /// the one above, so that head's inputs are the stack's result.
    fn levels(&self) -> Vec<Level> {
        let mut levels = LevelBuilder::new(0, self.inputs);
        for &width in &self.hidden {
            levels.add(self.directions.roles(), width, self.days);
        }
        levels.add(&[Role::Head], 0, self.output_days);
        levels.finish()
    }

    fn inputs_per_window(&self) -> usize {
        self.days * self.inputs
    }

    fn outputs_per_window(&self) -> usize {
        self.output_days * self.output_width()
    }
}

/// The result of a backward pass.
pub struct StackGradients {
    /// The gradient by the inputs, in their order, unless it was skipped.
    pub by_input: Option<Vec<f32>>,
    /// The gradient by the weights, in their order.
    pub by_weight: Vec<f32>,
}

/// The memory of one batch's way through a stack. The next batch of that shape can use it again.
pub struct LstmStack {
    isa: Isa,
    shape: StackShape,
    /// The number of windows in a tile.
    tile: usize,
    /// The activations of each tile of the batch.
    tiles: Vec<TileMemory>,
}

impl LstmStack {
    /// Allocates a stack for batches of this shape.
    pub fn new(isa: Isa, shape: &StackShape) -> Self {
        let tile = TILE_VECTORS * lane_count(isa);
        let levels = shape.levels();
        let mut tiles = Vec::new();
        for _ in 0..shape.windows.div_ceil(tile) {
            tiles.push(memory::allocate(&levels, tile, shape.input_gradient));
        }
        Self {
            isa,
            shape: shape.clone(),
            tile,
            tiles,
        }
    }

    /// Returns the shape that it was allocated for.
    pub fn shape(&self) -> &StackShape {
        &self.shape
    }

    /// Returns the top layer's states on each output day of each window. `weights` has each
    /// layer's matrix in turn.
    pub fn forward(&mut self, weights: &[f32], inputs: &[f32]) -> Vec<f32> {
        let shape = &self.shape;
        let mut outputs = vec![0.0; shape.windows * shape.outputs_per_window()];
        let inputs_by_tile = inputs.chunks(self.tile * shape.inputs_per_window());
        let outputs_by_tile = outputs.chunks_mut(self.tile * shape.outputs_per_window());
        let arrays_by_tile = inputs_by_tile.zip(outputs_by_tile);

        for (levels, (inputs, outputs)) in self.tiles.iter_mut().zip(arrays_by_tile) {
            for layer in &mut levels[0] {
                let layout = InputLayout::of_x(layer, self.tile);
                layout.fill(layer.x.floats(), inputs);
            }
            self.isa.run(ForwardPass { levels, weights });
            let head = &mut levels[shape.hidden.len()][0];
            InputLayout::of_x(head, self.tile).add_to(head.x.floats(), outputs);
        }
        outputs
    }

    /// Takes the gradient by the outputs back through the stack. This uses up the activations that
    /// [`Self::forward`] left.
    pub fn backward(&mut self, weights: &[f32], by_output: &[f32]) -> StackGradients {
        let shape = &self.shape;
        let mut by_weight = vec![0.0; weights.len()];
        let mut by_input = match shape.input_gradient {
            InputGradient::Wanted => Some(vec![0.0; shape.windows * shape.inputs_per_window()]),
            InputGradient::Skipped => None,
        };
        let by_output_by_tile = by_output.chunks(self.tile * shape.outputs_per_window());
        let tiles = self.tiles.iter_mut().zip(by_output_by_tile).enumerate();

        // The last tile goes first, since it is the likeliest to be in cache.
        for (index, (levels, by_output)) in tiles.rev() {
            let head = &mut levels[shape.hidden.len()][0];
            InputLayout::of_gradient(head, self.tile).fill(head.by_input.floats(), by_output);
            self.isa.run(BackwardPass {
                levels,
                weights,
                gradient: &mut by_weight,
            });
            if let Some(by_input) = &mut by_input {
                let windows = by_output.len() / shape.outputs_per_window();
                let start = index * self.tile * shape.inputs_per_window();
                let sums = &mut by_input[start..][..windows * shape.inputs_per_window()];
                for layer in &mut levels[0] {
                    let layout = InputLayout::of_gradient(layer, self.tile);
                    layout.add_to(layer.by_input.floats(), sums);
                }
            }
        }
        StackGradients {
            by_input,
            by_weight,
        }
    }
}

/// A stack has no dropout: candle applies its own between operations.
#[inline(always)]
fn without_dropout(weights: &[f32]) -> TileContext<'_> {
    TileContext {
        weights,
        dropout: Dropout::NONE,
        first_slot: 0,
    }
}

/// One tile's way up through the LSTM layers.
struct ForwardPass<'a> {
    levels: &'a mut [Vec<Layer>],
    weights: &'a [f32],
}

impl WithSimd for ForwardPass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let context = without_dropout(self.weights);
        for depth in 0..self.levels.len() - 1 {
            let (level, above) = memory::level_and_next(self.levels, depth);
            for layer in level {
                lstm::forward::<S, TILE_VECTORS>(simd, context, layer, above, Keep::EveryDay);
            }
        }
    }
}

/// One tile's way back down through the LSTM layers.
struct BackwardPass<'a> {
    levels: &'a mut [Vec<Layer>],
    weights: &'a [f32],
    /// The tile adds its gradient by the weights to this.
    gradient: &'a mut [f32],
}

impl WithSimd for BackwardPass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let context = without_dropout(self.weights);
        for depth in (0..self.levels.len() - 1).rev() {
            let (level, above) = memory::level_and_next(self.levels, depth);
            for layer in level {
                lstm::backward::<S, TILE_VECTORS>(simd, context, layer, above, self.gradient);
            }
        }
    }
}

/// Where a layer's inputs, or their gradients, lie in a buffer of the order
/// `[day][column][window]`.
struct InputLayout {
    matrix: Matrix,
    /// The number of columns that a day has in the buffer. The inputs are the first of them.
    columns: usize,
    /// The number of windows in a tile.
    tile: usize,
}

impl InputLayout {
    /// Describes the layer's buffer `x`.
    fn of_x(layer: &Layer, tile: usize) -> Self {
        Self {
            matrix: layer.matrix,
            columns: layer.matrix.columns,
            tile,
        }
    }

    /// Describes the layer's buffer `by_input`.
    fn of_gradient(layer: &Layer, tile: usize) -> Self {
        Self {
            matrix: layer.matrix,
            columns: layer.matrix.inputs,
            tile,
        }
    }

    /// Returns the part of the buffer that has the inputs of this day of the caller's windows.
    fn range_of(&self, day: usize) -> Range<usize> {
        let layer_day = if self.matrix.role == Role::Reverse {
            self.matrix.days - 1 - day
        } else {
            day
        };
        let start = layer_day * self.columns * self.tile;
        start..start + self.matrix.inputs * self.tile
    }

    /// Copies the caller's windows into the buffer. Lanes without a window become zero, so that
    /// they add nothing to a gradient.
    fn fill(&self, buffer: &mut [f32], windows: &[f32]) {
        let Matrix { days, inputs, .. } = self.matrix;
        for day in 0..days {
            let lanes = &mut buffer[self.range_of(day)];
            lanes.fill(0.0);
            for (lane, window) in windows.chunks_exact(days * inputs).enumerate() {
                let values = &window[day * inputs..][..inputs];
                for (place, value) in lanes[lane..].iter_mut().step_by(self.tile).zip(values) {
                    *place = *value;
                }
            }
        }
    }

    /// Adds the buffer's values to the caller's windows.
    fn add_to(&self, buffer: &[f32], windows: &mut [f32]) {
        let Matrix { days, inputs, .. } = self.matrix;
        for day in 0..days {
            let lanes = &buffer[self.range_of(day)];
            for (lane, window) in windows.chunks_exact_mut(days * inputs).enumerate() {
                let sums = &mut window[day * inputs..][..inputs];
                for (sum, value) in sums.iter_mut().zip(lanes[lane..].iter().step_by(self.tile)) {
                    *sum += value;
                }
            }
        }
    }
}
