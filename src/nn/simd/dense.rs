//! A dense layer or the head, forward and backward, for one tile of windows.
//!
//! The head is a dense layer without an activation, so the product and the activation are separate
//! steps. `kernels/lstm/dense.cuh` is the GPU's twin.

use pulp::Simd;

use super::memory::Layer;
use super::products::{Strided, add_outer, multiply, multiply_transposed};
use crate::device::F32;
use crate::nn::activation::Activation;

/// Multiplies each day's inputs by the layer's matrix, and leaves the outputs in `layer.gates`.
#[inline(always)]
pub fn forward<S: Simd, const V: usize>(simd: S, weights: &[f32], layer: &mut Layer) {
    let matrix = layer.matrix;
    let inputs_by_day = layer.x.values::<S, V>().chunks_exact(matrix.columns);
    let outputs_by_day = layer.gates.values::<S, V>().chunks_exact_mut(matrix.rows);
    for (inputs, outputs) in inputs_by_day.zip(outputs_by_day) {
        multiply(simd, &weights[matrix.range()], inputs, outputs);
    }
}

/// Applies the activation to the layer's outputs, and copies them to the inputs of `above`.
#[inline(always)]
pub fn activate<S: Simd, const V: usize>(
    simd: S,
    activation: Activation,
    layer: &mut Layer,
    above: &mut Layer,
) {
    let width = layer.matrix.rows;
    let columns_above = above.matrix.columns;
    let outputs_by_day = layer.gates.values::<S, V>().chunks_exact_mut(width);
    let inputs_above_by_day = above.x.values::<S, V>().chunks_exact_mut(columns_above);
    for (outputs, inputs_above) in outputs_by_day.zip(inputs_above_by_day) {
        for output in outputs.as_flattened_mut() {
            *output = match activation {
                Activation::Tanh => F32(simd, *output).tanh().1,
                Activation::Relu => simd.max_f32s(simd.splat_f32s(0.0), *output),
            };
        }
        inputs_above[..outputs.len()].copy_from_slice(outputs);
    }
}

/// Takes the gradient by the inputs of `above` back through the activation. The result replaces the
/// layer's outputs.
#[inline(always)]
pub fn activate_backward<S: Simd, const V: usize>(
    simd: S,
    activation: Activation,
    layer: &mut Layer,
    above: &mut Layer,
) {
    let by_outputs = above.by_input.values::<S, V>().as_flattened();
    let outputs = layer.gates.values::<S, V>().as_flattened_mut();
    let zero = simd.splat_f32s(0.0);
    for (output, &by_output) in outputs.iter_mut().zip(by_outputs) {
        *output = match activation {
            Activation::Tanh => (F32(simd, by_output) * F32(simd, *output).tanh_slope()).1,
            Activation::Relu => {
                let is_active = simd.greater_than_f32s(*output, zero);
                simd.select_f32s(is_active, by_output, zero)
            }
        };
    }
}

/// Takes the gradient by the product's outputs from `layer.gates`. Adds to the weights' `gradient`,
/// and fills `layer.by_input`.
#[inline(always)]
pub fn backward<S: Simd, const V: usize>(
    simd: S,
    weights: &[f32],
    layer: &mut Layer,
    gradient: &mut [f32],
) {
    let matrix = layer.matrix;
    let by_output = layer.gates.values::<S, V>();
    add_outer(
        simd,
        Strided::new(by_output, matrix.rows),
        Strided::new(layer.x.values::<S, V>(), matrix.columns),
        &mut gradient[matrix.range()],
    );

    let weights = Strided::new(&weights[matrix.range()], matrix.columns);
    let by_input = layer.by_input.values::<S, V>();
    let by_output_by_day = by_output.chunks_exact(matrix.rows);
    for (by_output, by_input) in by_output_by_day.zip(by_input.chunks_exact_mut(matrix.inputs)) {
        multiply_transposed(simd, weights, 0, by_output, by_input);
    }
}
