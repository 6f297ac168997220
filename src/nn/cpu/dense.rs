//! A dense layer or the head, forward and backward, for one tile of windows.

use pulp::Simd;

use super::memory::Layer;
use super::products::{add_outer, multiply, multiply_transposed};
use crate::device::F32;
use crate::nn::shape::Activation;

/// Leaves the outputs in `layer.gates`.
#[inline(always)]
pub fn forward<S: Simd, const V: usize>(simd: S, weights: &[f32], layer: &mut Layer) {
    let (matrix, x) = (layer.matrix, layer.x.values::<S, V>());
    for (x, out) in x
        .chunks_exact(matrix.columns)
        .zip(layer.gates.values::<S, V>().chunks_exact_mut(matrix.rows))
    {
        multiply(simd, &weights[matrix.range()], x, out);
    }
}

/// Applies the activation to the outputs, and hands them on.
#[inline(always)]
pub fn activate<S: Simd, const V: usize>(
    simd: S,
    activation: Activation,
    layer: &mut Layer,
    above: &mut Layer,
) {
    let days = layer
        .gates
        .values::<S, V>()
        .chunks_exact_mut(layer.matrix.rows);
    for (outputs, x) in days.zip(
        above
            .x
            .values::<S, V>()
            .chunks_exact_mut(above.matrix.columns),
    ) {
        for output in outputs.as_flattened_mut() {
            *output = match activation {
                Activation::Tanh => F32(simd, *output).tanh().1,
                Activation::Relu => simd.max_f32s(simd.splat_f32s(0.0), *output),
            };
        }
        x[..outputs.len()].copy_from_slice(outputs);
    }
}

/// Replaces the activations with the loss's gradient by what went into them.
#[inline(always)]
pub fn take_slopes<S: Simd, const V: usize>(
    simd: S,
    activation: Activation,
    layer: &mut Layer,
    above: &mut Layer,
) {
    let (given, zero) = (
        above.by_input.values::<S, V>().as_flattened(),
        simd.splat_f32s(0.0),
    );
    for (output, &given) in layer
        .gates
        .values::<S, V>()
        .as_flattened_mut()
        .iter_mut()
        .zip(given)
    {
        *output = match activation {
            Activation::Tanh => (F32(simd, given) * F32(simd, *output).tanh_slope()).1,
            Activation::Relu => {
                simd.select_f32s(simd.greater_than_f32s(*output, zero), given, zero)
            }
        };
    }
}

/// Takes the gradient by the outputs from `layer.gates`, and adds to the weights' `gradient`.
#[inline(always)]
pub fn backward<S: Simd, const V: usize>(
    simd: S,
    weights: &[f32],
    layer: &mut Layer,
    gradient: &mut [f32],
) {
    let (matrix, by_output) = (layer.matrix, layer.gates.values::<S, V>());
    add_outer(
        simd,
        (by_output, matrix.rows),
        (layer.x.values::<S, V>(), matrix.columns),
        &mut gradient[matrix.range()],
    );
    for (d, out) in by_output.chunks_exact(matrix.rows).zip(
        layer
            .by_input
            .values::<S, V>()
            .chunks_exact_mut(matrix.inputs),
    ) {
        multiply_transposed(simd, (&weights[matrix.range()], matrix.columns), 0, d, out);
    }
}
