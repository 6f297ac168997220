//! One LSTM layer, forward and backward through time, for one tile of windows.
//!
//! ```text
//! i, f, o = sigmoid(W [x, h, 1])    g = tanh(W [x, h, 1])    c' = f c + i g    h' = o tanh(c')
//! ```

use pulp::Simd;

use super::memory::{Layer, gate_stride};
use super::products::{Across, add_outer, multiply, multiply_transposed};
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
    fn drop_out<S: Simd, const V: usize>(
        &self,
        layer_offset: usize,
        day: usize,
        units: &mut [Across<S, V>],
    ) {
        if self.dropout.threshold == 0 {
            return;
        }
        for (unit, values) in units.iter_mut().enumerate() {
            let site = self.dropout.site(layer_offset, day, unit);
            for (lane, value) in bytemuck::cast_slice_mut::<_, f32>(values)
                .iter_mut()
                .enumerate()
            {
                *value *= self.dropout.factor(site, (self.first_slot + lane) as u32);
            }
        }
    }
}

/// Fills the inputs of `above`, which may want the last days only. Without `training` no gates are kept.
#[inline(always)]
pub fn forward<S: Simd, const V: usize>(
    simd: S,
    pass: Pass,
    layer: &mut Layer,
    above: &mut [Layer],
    training: bool,
) {
    let (matrix, hidden, stride) = (
        layer.matrix,
        layer.matrix.hidden(),
        gate_stride(&layer.matrix),
    );
    let weights = &pass.weights[matrix.range()];
    let (x, all_gates, cells) = (
        layer.x.values::<S, V>(),
        layer.gates.values::<S, V>(),
        layer.cells.values::<S, V>(),
    );
    let all_squashed = layer.squashed.values::<S, V>();
    for day in 0..matrix.days {
        let (today, tomorrow) = x[day * matrix.columns..].split_at_mut(matrix.columns);
        let gates = &mut all_gates[if training { day * stride } else { 0 }..][..matrix.rows];
        multiply(simd, weights, today, gates);

        let [input, forget, candidate, output] = quarters(gates, hidden);
        let (before, after) = cells[day * hidden..].split_at_mut(hidden);
        let (after, state) = (
            &mut after[..hidden],
            &mut tomorrow[matrix.inputs..][..hidden],
        );
        // Short loops, not one long chain of dependent divisions: more units are then in flight at once.
        for gates in [&mut *input, forget, output] {
            for gate in gates.as_flattened_mut() {
                *gate = F32(simd, *gate).sigmoid().1;
            }
        }
        for unit in 0..hidden {
            for part in 0..V {
                let g = F32(simd, candidate[unit][part]).tanh();
                candidate[unit][part] = g.1;
                let added = F32(simd, input[unit][part]) * g;
                after[unit][part] = F32(simd, forget[unit][part])
                    .fma(F32(simd, before[unit][part]), added)
                    .1;
            }
        }
        let squashed = &mut all_squashed[if training { day * hidden } else { 0 }..][..hidden];
        for unit in 0..hidden {
            for part in 0..V {
                squashed[unit][part] = F32(simd, after[unit][part]).tanh().1;
                state[unit][part] = simd.mul_f32s(output[unit][part], squashed[unit][part]);
            }
        }
        for above in &mut *above {
            let Some(theirs) = matrix.day_in(&above.matrix, day) else {
                continue;
            };
            let handed = &mut above.x.values::<S, V>()
                [theirs * above.matrix.columns + matrix.first_output()..][..hidden];
            handed.copy_from_slice(state);
            pass.drop_out::<S, V>(matrix.offset, day, handed);
        }
    }
}

/// Takes the gradient by the layer's output on each day that `above` has one for, and adds to the weights' `gradient`.
#[inline(always)]
pub fn backward<S: Simd, const V: usize>(
    simd: S,
    pass: Pass,
    layer: &mut Layer,
    above: &mut [Layer],
    gradient: &mut [f32],
) {
    let (matrix, hidden, stride) = (
        layer.matrix,
        layer.matrix.hidden(),
        gate_stride(&layer.matrix),
    );
    let weights = (&pass.weights[matrix.range()], matrix.columns);
    let (x, all_gates, cells) = (
        layer.x.values::<S, V>(),
        layer.gates.values::<S, V>(),
        layer.cells.values::<S, V>(),
    );
    let all_squashed = layer.squashed.values::<S, V>();
    let by_input = layer.by_input.values::<S, V>();
    layer.carried.floats().fill(0.0);
    let (by_state, by_cell) = layer.carried.values::<S, V>().split_at_mut(hidden);
    let by_cell = &mut by_cell[..hidden];
    let span = matrix.days.div_ceil(matrix.days.div_ceil(GRADIENT_DAYS));

    for day in (0..matrix.days).rev() {
        for above in &mut *above {
            let Some(theirs) = matrix.day_in(&above.matrix, day) else {
                continue;
            };
            let given = &mut above.by_input.values::<S, V>()
                [theirs * above.matrix.inputs + matrix.first_output()..][..hidden];
            pass.drop_out::<S, V>(matrix.offset, day, given);
            for (sum, given) in by_state.iter_mut().zip(given) {
                for part in 0..V {
                    sum[part] = simd.add_f32s(sum[part], given[part]);
                }
            }
        }
        let gates = &mut all_gates[day * stride..][..matrix.rows];
        let [input, forget, candidate, output] = quarters(gates, hidden);
        let (before, squashed) = (
            &cells[day * hidden..][..hidden],
            &all_squashed[day * hidden..][..hidden],
        );
        for unit in 0..hidden {
            for part in 0..V {
                let (i, f) = (F32(simd, input[unit][part]), F32(simd, forget[unit][part]));
                let (g, o) = (
                    F32(simd, candidate[unit][part]),
                    F32(simd, output[unit][part]),
                );
                let squashed = F32(simd, squashed[unit][part]);
                let dh = flush(F32(simd, by_state[unit][part]));
                let dc = flush((dh * o).fma(squashed.tanh_slope(), F32(simd, by_cell[unit][part])));
                input[unit][part] = (dc * g * i.sigmoid_slope()).1;
                forget[unit][part] = (dc * F32(simd, before[unit][part]) * f.sigmoid_slope()).1;
                candidate[unit][part] = (dc * i * g.tanh_slope()).1;
                output[unit][part] = (dh * squashed * o.sigmoid_slope()).1;
                by_cell[unit][part] = (dc * f).1;
            }
        }
        if day > 0 {
            multiply_transposed(simd, weights, matrix.inputs, gates, by_state);
        }
        if !by_input.is_empty() {
            multiply_transposed(
                simd,
                weights,
                0,
                gates,
                &mut by_input[day * matrix.inputs..][..matrix.inputs],
            );
        }
        if day % span == 0 {
            let end = matrix.days.min(day + span);
            let (d, x) = (
                &all_gates[day * stride..end * stride],
                &x[day * matrix.columns..],
            );
            add_outer(
                simd,
                (d, stride),
                (x, matrix.columns),
                &mut gradient[matrix.range()],
            );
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
