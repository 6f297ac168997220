//! One LSTM layer, forward and backward through time, for one tile of windows.
//!
//! ```text
//! i, f, o = sigmoid(W [x, h, 1])    g = tanh(W [x, h, 1])    c' = f c + i g    h' = o tanh(c')
//! ```

use pulp::Simd;

use super::memory::Layer;
use super::products::{Pair, add_outer, multiply, multiply_transposed};
use crate::device::F32;
use crate::nn::recipe::Dropout;

/// The weights' gradient is summed over this many days at a time, while their gates are still in cache.
const GRADIENT_DAYS: usize = 32;

/// What a layer's pass needs to know of the step.
#[derive(Clone, Copy)]
pub struct Pass<'a> {
    pub weights: &'a [f32],
    pub dropout: Dropout,
    /// The place in the batch of the tile's first window.
    pub first_slot: usize,
}

impl Pass<'_> {
    /// Multiplies one day's outputs, or their gradients, by the dropout mask.
    #[inline(always)]
    fn drop_out<S: Simd>(&self, layer_offset: usize, day: usize, units: &mut [Pair<S>]) {
        if self.dropout.threshold == 0 {
            return;
        }
        for (unit, pair) in units.iter_mut().enumerate() {
            let site = self.dropout.site(layer_offset, day, unit);
            for (lane, value) in bytemuck::cast_slice_mut::<_, f32>(pair).iter_mut().enumerate() {
                *value *= self.dropout.factor(site, (self.first_slot + lane) as u32);
            }
        }
    }
}

/// Fills the inputs of `above`, which may want the last days only. Without `training` no gates are kept.
#[inline(always)]
pub fn forward<S: Simd>(simd: S, pass: Pass, layer: &mut Layer, above: &mut [Layer], training: bool) {
    let (matrix, hidden) = (layer.matrix, layer.matrix.hidden());
    let weights = &pass.weights[matrix.range()];
    let (x, all_gates, cells) = (layer.x.pairs::<S>(), layer.gates.pairs::<S>(), layer.cells.pairs::<S>());
    for day in 0..matrix.days {
        let (today, tomorrow) = x[day * matrix.columns..].split_at_mut(matrix.columns);
        let gates = &mut all_gates[if training { day * matrix.rows } else { 0 }..][..matrix.rows];
        multiply(simd, weights, today, gates);

        let [input, forget, candidate, output] = quarters(gates, hidden);
        let (before, after) = cells[day * hidden..].split_at_mut(hidden);
        let (after, state) = (&mut after[..hidden], &mut tomorrow[matrix.inputs..][..hidden]);
        // Two short loops, not one long chain of dependent divisions: more units are then in flight at once.
        for unit in 0..hidden {
            for half in 0..2 {
                let i = F32(simd, input[unit][half]).sigmoid();
                let f = F32(simd, forget[unit][half]).sigmoid();
                let g = F32(simd, candidate[unit][half]).tanh();
                (input[unit][half], forget[unit][half], candidate[unit][half]) = (i.1, f.1, g.1);
                after[unit][half] = f.fma(F32(simd, before[unit][half]), i * g).1;
            }
        }
        for unit in 0..hidden {
            for half in 0..2 {
                let o = F32(simd, output[unit][half]).sigmoid();
                output[unit][half] = o.1;
                state[unit][half] = (o * F32(simd, after[unit][half]).tanh()).1;
            }
        }
        for above in &mut *above {
            let Some(theirs) = matrix.day_in(&above.matrix, day) else { continue };
            let handed = &mut above.x.pairs::<S>()[theirs * above.matrix.columns + matrix.first_output()..][..hidden];
            handed.copy_from_slice(state);
            pass.drop_out::<S>(matrix.offset, day, handed);
        }
    }
}

/// Takes the gradient by the layer's output on each day that `above` has one for, and adds to the weights' `gradient`.
#[inline(always)]
pub fn backward<S: Simd>(simd: S, pass: Pass, layer: &mut Layer, above: &mut [Layer], gradient: &mut [f32]) {
    let (matrix, hidden) = (layer.matrix, layer.matrix.hidden());
    let weights = &pass.weights[matrix.range()];
    let (x, all_gates, cells) = (layer.x.pairs::<S>(), layer.gates.pairs::<S>(), layer.cells.pairs::<S>());
    let by_input = layer.by_input.pairs::<S>();
    layer.carried.floats().fill(0.0);
    let (by_state, by_cell) = layer.carried.pairs::<S>().split_at_mut(hidden);
    let by_cell = &mut by_cell[..hidden];
    let span = matrix.days.div_ceil(matrix.days.div_ceil(GRADIENT_DAYS));

    for day in (0..matrix.days).rev() {
        for above in &mut *above {
            let Some(theirs) = matrix.day_in(&above.matrix, day) else { continue };
            let given =
                &mut above.by_input.pairs::<S>()[theirs * above.matrix.inputs + matrix.first_output()..][..hidden];
            pass.drop_out::<S>(matrix.offset, day, given);
            for (sum, given) in by_state.iter_mut().zip(given) {
                *sum = [simd.add_f32s(sum[0], given[0]), simd.add_f32s(sum[1], given[1])];
            }
        }
        let gates = &mut all_gates[day * matrix.rows..][..matrix.rows];
        let [input, forget, candidate, output] = quarters(gates, hidden);
        let (before, after) = (&cells[day * hidden..][..hidden], &cells[(day + 1) * hidden..][..hidden]);
        for unit in 0..hidden {
            for half in 0..2 {
                let (i, f) = (F32(simd, input[unit][half]), F32(simd, forget[unit][half]));
                let (g, o) = (F32(simd, candidate[unit][half]), F32(simd, output[unit][half]));
                let squashed = F32(simd, after[unit][half]).tanh();
                let dh = flush(F32(simd, by_state[unit][half]));
                let dc = flush((dh * o).fma(squashed.tanh_slope(), F32(simd, by_cell[unit][half])));
                input[unit][half] = (dc * g * i.sigmoid_slope()).1;
                forget[unit][half] = (dc * F32(simd, before[unit][half]) * f.sigmoid_slope()).1;
                candidate[unit][half] = (dc * i * g.tanh_slope()).1;
                output[unit][half] = (dh * squashed * o.sigmoid_slope()).1;
                by_cell[unit][half] = (dc * f).1;
            }
        }
        if day > 0 {
            multiply_transposed(simd, weights, matrix.inputs, gates, by_state);
        }
        if !by_input.is_empty() {
            multiply_transposed(simd, weights, 0, gates, &mut by_input[day * matrix.inputs..][..matrix.inputs]);
        }
        if day % span == 0 {
            let end = matrix.days.min(day + span);
            let (d, x) = (&all_gates[day * matrix.rows..end * matrix.rows], &x[day * matrix.columns..]);
            add_outer(simd, d, x, matrix.columns, &mut gradient[matrix.range()]);
        }
    }
}

/// Rounds what is below 1e-25 to zero. A gradient fades on its way back, and subnormal numbers are up to 100 times slower.
#[inline(always)]
fn flush<S: Simd>(x: F32<S>) -> F32<S> {
    x + 1e-18 - 1e-18
}

#[inline(always)]
fn quarters<T>(gates: &mut [T], hidden: usize) -> [&mut [T]; 4] {
    let (input, rest) = gates.split_at_mut(hidden);
    let (forget, rest) = rest.split_at_mut(hidden);
    let (candidate, rest) = rest.split_at_mut(hidden);
    [input, forget, candidate, &mut rest[..hidden]]
}
