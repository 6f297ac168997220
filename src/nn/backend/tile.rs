//! A whole fused network on one tile of windows, on the CPU.
//!
//! The tile gathers its windows from the data set, and goes up through the layers to the head. If
//! its goal needs them, it then takes the loss and goes back down. `kernels/lstm/pass.cuh` is the
//! GPU's twin.

use pulp::{Simd, WithSimd};

use crate::device::F32;
use crate::nn::activation::Activation;
use crate::nn::group::NetworkSetup;
use crate::nn::layout::Role;
use crate::nn::shape::Shape;
use crate::nn::simd::dense;
use crate::nn::simd::lstm::{self, Keep, TileContext};
use crate::nn::simd::memory::{Layer, level_and_next};

/// What is wanted of some windows.
pub enum Goal<'a> {
    /// Their summed loss, and its gradient by the weights, which is added to this.
    Gradient(&'a mut [f32]),
    /// Their summed loss alone.
    Loss,
    /// Their outputs, which are appended to this window by window.
    Outputs(&'a mut Vec<f32>),
}

impl Goal<'_> {
    /// Lends the goal to one tile.
    pub fn reborrow(&mut self) -> Goal<'_> {
        match self {
            Self::Gradient(gradient) => Goal::Gradient(gradient),
            Self::Loss => Goal::Loss,
            Self::Outputs(outputs) => Goal::Outputs(outputs),
        }
    }
}

/// The work on one tile.
pub struct Tile<'a> {
    pub shape: &'a Shape,
    pub setup: &'a NetworkSetup,
    /// The memory of the network's layers, level by level.
    pub levels: &'a mut [Vec<Layer>],
    pub context: TileContext<'a>,
    /// The rows that the windows end with. There is at least one, and at most a tile of them.
    pub rows: &'a [u32],
    pub goal: Goal<'a>,
}

/// The kernel for a tile of `V` vectors. It gives the summed loss, or zero if the goal has none.
pub struct TileKernel<'a, const V: usize> {
    pub tile: Tile<'a>,
}

impl<const V: usize> WithSimd for TileKernel<'_, V> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let Tile {
            shape,
            setup,
            levels,
            context,
            rows,
            goal,
        } = self.tile;
        let tile = V * S::F32_LANES;
        for layer in &mut levels[0] {
            gather_windows(shape, setup, rows, tile, layer);
        }
        let keep = match goal {
            Goal::Gradient(_) => Keep::EveryDay,
            Goal::Loss | Goal::Outputs(_) => Keep::LatestDay,
        };
        forward::<S, V>(simd, context, shape.activation, levels, keep);

        let head = &mut levels[levels.len() - 1][0];
        if let Goal::Outputs(outputs) = goal {
            append_outputs(head, rows.len(), tile, outputs);
            return 0.0;
        }
        let loss = score::<S, V>(simd, shape, setup, rows, head);
        if let Goal::Gradient(gradient) = goal {
            backward::<S, V>(simd, context, shape.activation, levels, gradient);
        }
        loss
    }
}

/// Copies the windows' scaled features into the inputs of a layer of the first level.
fn gather_windows(
    shape: &Shape,
    setup: &NetworkSetup,
    rows: &[u32],
    tile: usize,
    layer: &mut Layer,
) {
    let features = setup.data.feature_values();
    let day_len = layer.matrix.columns * tile;
    let days = layer.x.floats().chunks_exact_mut(day_len).take(shape.steps);
    for (day, columns) in days.enumerate() {
        let days_before_last = if layer.matrix.role == Role::Reverse {
            day
        } else {
            shape.steps - 1 - day
        };
        let scaler = setup.scaler.shift.iter().zip(&setup.scaler.scale);
        let scaled_columns = columns.chunks_exact_mut(tile).zip(scaler);
        for (feature, (lanes, (shift, scale))) in scaled_columns.enumerate() {
            for (lane, value) in lanes.iter_mut().enumerate() {
                // Spare lanes repeat the first window, since what they held might not be finite.
                let last_row = *rows.get(lane).unwrap_or(&rows[0]) as usize;
                let row = last_row - days_before_last;
                *value = (features[row * shape.inputs + feature] - shift) * scale;
            }
        }
    }
}

/// Runs every layer from the inputs up, which leaves the outputs in the head's `gates`.
#[inline(always)]
fn forward<S: Simd, const V: usize>(
    simd: S,
    context: TileContext,
    activation: Activation,
    levels: &mut [Vec<Layer>],
    keep: Keep,
) {
    for depth in 0..levels.len() {
        let (level, above) = level_and_next(levels, depth);
        for layer in level {
            if layer.matrix.is_recurrent() {
                lstm::forward::<S, V>(simd, context, layer, above, keep);
                continue;
            }
            dense::forward::<S, V>(simd, context.weights, layer);
            if let Some(above) = above.first_mut() {
                dense::activate::<S, V>(simd, activation, layer, above);
            }
        }
    }
}

/// Runs every layer from the head down, and adds to the weights' `gradient`.
#[inline(always)]
fn backward<S: Simd, const V: usize>(
    simd: S,
    context: TileContext,
    activation: Activation,
    levels: &mut [Vec<Layer>],
    gradient: &mut [f32],
) {
    for depth in (0..levels.len()).rev() {
        let (level, above) = level_and_next(levels, depth);
        for layer in level {
            if layer.matrix.is_recurrent() {
                lstm::backward::<S, V>(simd, context, layer, above, gradient);
                continue;
            }
            if let Some(above) = above.first_mut() {
                dense::activate_backward::<S, V>(simd, activation, layer, above);
            }
            dense::backward::<S, V>(simd, context.weights, layer, gradient);
        }
    }
}

/// Appends the head's outputs for the first `windows` lanes, one window after another.
#[inline(always)]
fn append_outputs(head: &mut Layer, windows: usize, tile: usize, outputs: &mut Vec<f32>) {
    let values = head.gates.floats();
    for lane in 0..windows {
        outputs.extend(values[lane..].iter().step_by(tile));
    }
}

/// Sums the loss, and replaces each of the head's outputs with the loss's slope there.
#[inline(always)]
fn score<S: Simd, const V: usize>(
    simd: S,
    shape: &Shape,
    setup: &NetworkSetup,
    rows: &[u32],
    head: &mut Layer,
) -> f64 {
    let targets = setup.data.target_values();
    let bases = setup.data.base_values();
    let mut sum = 0.0;
    // A window's outputs run over its scored days, in the same order as its targets do.
    for (output_index, vectors) in head.gates.values::<S, V>().iter_mut().enumerate() {
        let mut exponentials = *vectors;
        for vector in &mut exponentials {
            *vector = F32(simd, *vector).exp().1;
        }
        let exponentials: &[f32] = bytemuck::cast_slice(&exponentials);
        let lanes: &mut [f32] = bytemuck::cast_slice_mut(vectors);
        let (outputs, spare_lanes) = lanes.split_at_mut(rows.len());
        spare_lanes.fill(0.0);

        for ((output, &exponential), &row) in outputs.iter_mut().zip(exponentials).zip(rows) {
            let first_scored_row = row as usize + 1 - shape.scored;
            let index = first_scored_row * shape.outputs + output_index;
            let recipe = &setup.recipe;
            let score = recipe.score(targets[index], bases[index], *output, exponential);
            sum += f64::from(score.loss);
            *output = score.slope;
        }
    }
    sum
}
