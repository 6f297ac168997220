//! One LSTM layer, forward and backward through time, for one tile of windows.
//!
//! With `x` the day's inputs, `h` the hidden state and `c` the cell state, one day is:
//!
//! ```text
//! i, f, o = sigmoid(W [x, h, 1])      the input, forget and output gates
//! g       = tanh(W [x, h, 1])         the candidate
//! c'      = f c + i g
//! h'      = o tanh(c')
//! ```
//!
//! Dropout applies to the copy of `h'` that goes to the layers above, and not to the recurrence.
//! `kernels/lstm/cell.cuh` and `layer.cuh` are the GPU's twins.

use pulp::Simd;

use super::memory::{Across, Layer, gate_stride};
use super::products::{Strided, add_outer, multiply, multiply_transposed};
use crate::device::F32;
use crate::nn::dropout::Dropout;
use crate::nn::layout::Matrix;

/// The weights' gradient is summed over at most this many days at a time, while their gates are
/// still in cache.
const MAX_GRADIENT_DAYS: usize = 32;

/// Adding this and taking it away again rounds anything below about 1e-25 to zero.
const FLUSH_OFFSET: f32 = 1e-18;

/// What every layer needs to know of the tile that is going through.
#[derive(Clone, Copy)]
pub struct TileContext<'a> {
    /// The whole network's flat vector of weights.
    pub weights: &'a [f32],
    pub dropout: Dropout,
    /// The place in the batch of the tile's first window, which keys its dropout masks.
    pub first_slot: usize,
}

impl TileContext<'_> {
    /// Multiplies one day's outputs of a layer, or their gradients, by the dropout mask.
    #[inline(always)]
    fn apply_dropout<S: Simd, const V: usize>(
        &self,
        layer_offset: usize,
        day: usize,
        units: &mut [Across<S, V>],
    ) {
        if self.dropout.keeps_all() {
            return;
        }
        for (unit, vectors) in units.iter_mut().enumerate() {
            let site = self.dropout.site(layer_offset, day, unit);
            let values: &mut [f32] = bytemuck::cast_slice_mut(vectors);
            for (lane, value) in values.iter_mut().enumerate() {
                *value *= self.dropout.factor(site, (self.first_slot + lane) as u32);
            }
        }
    }
}

/// Which days' gates the forward pass keeps.
#[derive(Clone, Copy, PartialEq)]
pub enum Keep {
    /// Each day has its own place, because a backward pass follows.
    EveryDay,
    /// All days use the first day's place, which then stays in cache.
    LatestDay,
}

/// One day's gates, each with a value for every unit.
struct Gates<'a, T> {
    input: &'a mut [T],
    forget: &'a mut [T],
    candidate: &'a mut [T],
    output: &'a mut [T],
}

impl<'a, T> Gates<'a, T> {
    /// Cuts every part to the length `hidden`, so that loops over the units need no bounds checks.
    #[inline(always)]
    fn split(rows: &'a mut [T], hidden: usize) -> Self {
        let (input, rest) = rows.split_at_mut(hidden);
        let (forget, rest) = rest.split_at_mut(hidden);
        let (candidate, rest) = rest.split_at_mut(hidden);
        Self {
            input,
            forget,
            candidate,
            output: &mut rest[..hidden],
        }
    }
}

/// Runs the layer through its days, and fills in the inputs of the layers `above`.
#[inline(always)]
pub fn forward<S: Simd, const V: usize>(
    simd: S,
    context: TileContext,
    layer: &mut Layer,
    above: &mut [Layer],
    keep: Keep,
) {
    let matrix = layer.matrix;
    let hidden = matrix.hidden();
    let stride = gate_stride(&matrix);
    let weights = &context.weights[matrix.range()];
    let x = layer.x.values::<S, V>();
    let all_gates = layer.gates.values::<S, V>();
    let all_cells = layer.cells.values::<S, V>();
    let all_cell_tanh = layer.cell_tanh.values::<S, V>();

    for day in 0..matrix.days {
        let kept_day = if keep == Keep::EveryDay { day } else { 0 };
        let (today, tomorrow) = x[day * matrix.columns..].split_at_mut(matrix.columns);
        let rows = &mut all_gates[kept_day * stride..][..matrix.rows];
        multiply(simd, weights, today, rows);

        let gates = Gates::split(rows, hidden);
        let (old_cell, later_cells) = all_cells[day * hidden..].split_at_mut(hidden);
        let new_cell = &mut later_cells[..hidden];
        let new_state = &mut tomorrow[matrix.inputs..][..hidden];

        // Several short loops keep more units in flight than one long chain of divisions would.
        for gate in [&mut *gates.input, gates.forget, gates.output] {
            for value in gate.as_flattened_mut() {
                *value = F32(simd, *value).sigmoid().1;
            }
        }
        for unit in 0..hidden {
            for part in 0..V {
                let g = F32(simd, gates.candidate[unit][part]).tanh();
                gates.candidate[unit][part] = g.1;
                let i = F32(simd, gates.input[unit][part]);
                let f = F32(simd, gates.forget[unit][part]);
                new_cell[unit][part] = f.fma(F32(simd, old_cell[unit][part]), i * g).1;
            }
        }
        let cell_tanh = &mut all_cell_tanh[kept_day * hidden..][..hidden];
        for unit in 0..hidden {
            for part in 0..V {
                cell_tanh[unit][part] = F32(simd, new_cell[unit][part]).tanh().1;
                let o = gates.output[unit][part];
                new_state[unit][part] = simd.mul_f32s(o, cell_tanh[unit][part]);
            }
        }
        hand_state_up::<S, V>(context, &matrix, day, new_state, above);
    }
}

/// Copies one day's hidden state, with dropout, to each layer above that takes that day.
#[inline(always)]
fn hand_state_up<S: Simd, const V: usize>(
    context: TileContext,
    matrix: &Matrix,
    day: usize,
    state: &[Across<S, V>],
    layers_above: &mut [Layer],
) {
    for above in layers_above {
        let Some(day_above) = matrix.day_in(&above.matrix, day) else {
            continue;
        };
        let start = day_above * above.matrix.columns + matrix.first_output();
        let inputs_above = &mut above.x.values::<S, V>()[start..][..state.len()];
        inputs_above.copy_from_slice(state);
        context.apply_dropout::<S, V>(matrix.offset, day, inputs_above);
    }
}

/// Runs the layer back through its days, after a forward pass that kept every day.
///
/// It takes the gradient by its outputs from the layers `above`. It adds to the weights'
/// `gradient`, and fills `layer.by_input` if that is wanted.
#[inline(always)]
pub fn backward<S: Simd, const V: usize>(
    simd: S,
    context: TileContext,
    layer: &mut Layer,
    above: &mut [Layer],
    gradient: &mut [f32],
) {
    let matrix = layer.matrix;
    let hidden = matrix.hidden();
    let stride = gate_stride(&matrix);
    let weights = Strided::new(&context.weights[matrix.range()], matrix.columns);
    let x = layer.x.values::<S, V>();
    let all_gates = layer.gates.values::<S, V>();
    let all_cells = layer.cells.values::<S, V>();
    let all_cell_tanh = layer.cell_tanh.values::<S, V>();
    let by_input = layer.by_input.values::<S, V>();

    layer.carried.floats().fill(0.0);
    let (by_state, by_cell) = layer.carried.values::<S, V>().split_at_mut(hidden);
    let by_cell = &mut by_cell[..hidden];
    // The days are cut into the fewest spans that are short enough, all of about one length.
    let span = matrix
        .days
        .div_ceil(matrix.days.div_ceil(MAX_GRADIENT_DAYS));

    for day in (0..matrix.days).rev() {
        add_gradient_from_above(simd, context, &matrix, day, above, by_state);

        let rows = &mut all_gates[day * stride..][..matrix.rows];
        let gates = Gates::split(rows, hidden);
        let old_cell = &all_cells[day * hidden..][..hidden];
        let cell_tanh = &all_cell_tanh[day * hidden..][..hidden];
        // Each gate is replaced with the gradient by what went into its sigmoid or tanh.
        for unit in 0..hidden {
            for part in 0..V {
                let i = F32(simd, gates.input[unit][part]);
                let f = F32(simd, gates.forget[unit][part]);
                let g = F32(simd, gates.candidate[unit][part]);
                let o = F32(simd, gates.output[unit][part]);
                let tanh_c = F32(simd, cell_tanh[unit][part]);
                let by_h = flush(F32(simd, by_state[unit][part]));
                let by_c_from_tomorrow = F32(simd, by_cell[unit][part]);
                let by_c = flush((by_h * o).fma(tanh_c.tanh_slope(), by_c_from_tomorrow));

                gates.input[unit][part] = (by_c * g * i.sigmoid_slope()).1;
                let old_c = F32(simd, old_cell[unit][part]);
                gates.forget[unit][part] = (by_c * old_c * f.sigmoid_slope()).1;
                gates.candidate[unit][part] = (by_c * i * g.tanh_slope()).1;
                gates.output[unit][part] = (by_h * tanh_c * o.sigmoid_slope()).1;
                by_cell[unit][part] = (by_c * f).1;
            }
        }

        if day > 0 {
            multiply_transposed(simd, weights, matrix.inputs, rows, by_state);
        }
        if !by_input.is_empty() {
            let by_input_today = &mut by_input[day * matrix.inputs..][..matrix.inputs];
            multiply_transposed(simd, weights, 0, rows, by_input_today);
        }
        if day % span == 0 {
            let end = matrix.days.min(day + span);
            add_outer(
                simd,
                Strided::new(&all_gates[day * stride..end * stride], stride),
                Strided::new(&x[day * matrix.columns..], matrix.columns),
                &mut gradient[matrix.range()],
            );
        }
    }
}

/// Adds to `by_state` the gradient, through dropout, from each layer above that took this day.
#[inline(always)]
fn add_gradient_from_above<S: Simd, const V: usize>(
    simd: S,
    context: TileContext,
    matrix: &Matrix,
    day: usize,
    layers_above: &mut [Layer],
    by_state: &mut [Across<S, V>],
) {
    for above in layers_above {
        let Some(day_above) = matrix.day_in(&above.matrix, day) else {
            continue;
        };
        let start = day_above * above.matrix.inputs + matrix.first_output();
        let from_above = &mut above.by_input.values::<S, V>()[start..][..by_state.len()];
        context.apply_dropout::<S, V>(matrix.offset, day, from_above);
        for (sum, term) in by_state.iter_mut().zip(from_above) {
            for part in 0..V {
                sum[part] = simd.add_f32s(sum[part], term[part]);
            }
        }
    }
}

/// Rounds tiny values to zero. A gradient fades on its way back in time, and arithmetic on
/// subnormal numbers is up to 100 times slower.
#[inline(always)]
fn flush<S: Simd>(x: F32<S>) -> F32<S> {
    x + FLUSH_OFFSET - FLUSH_OFFSET
}
