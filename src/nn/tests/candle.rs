//! Networks that are written with candle: their gradients, the fused operation, and the checks that
//! refuse a faulty network.

use candle_core::{Device, Result, Tensor, Var};

use super::common::{
    LoneNetwork, assert_close, candle_shape, candle_shapes, conv_lstm_layers, fastest_isa,
    small_shape,
};
use crate::device::Isa;
use crate::nn::candle::fused::{FusedLstm, flat_values, unfused_layer};
use crate::nn::candle::{Graph, Network, Pass};
use crate::nn::{NetworkSetup, Shape, example};
use crate::support::random::RandomKey;

/// A central difference moves a weight by this much each way. Less would drown in `f32` rounding.
const NUDGE: f32 = 0.02;

/// Estimates the slope of the first step's loss, with its dropout masks, by one weight.
fn central_difference(shape: &Shape, setup: &NetworkSetup, weights: &[f32], index: usize) -> f32 {
    let rows = example::rows(shape, shape.batch);
    let loss_after = |change: f32| {
        let mut changed = weights.to_vec();
        changed[index] += change;
        LoneNetwork::new(fastest_isa(), shape, setup, &changed).train(&rows)
    };
    ((loss_after(NUDGE) - loss_after(-NUDGE)) / f64::from(2.0 * NUDGE)) as f32
}

#[test]
fn gradients_agree_with_finite_differences() {
    let sizes = Shape {
        batch: 20,
        ..small_shape()
    };
    for shape in candle_shapes(&sizes) {
        let mut setup = example::setup(&shape, 40, RandomKey(1));
        setup.recipe.clip = f32::INFINITY;
        setup.recipe.dropout = 0.2;
        let weights = example::state(&shape, RandomKey(1)).weights;
        let mut network = LoneNetwork::new(fastest_isa(), &shape, &setup, &weights);
        network.train(&example::rows(&shape, shape.batch));
        let gradient = network.first_gradient();

        // About 60 weights are checked, spread over the whole network.
        let mut found = Vec::new();
        let mut expected = Vec::new();
        for index in (0..weights.len()).step_by(weights.len() / 60 + 1) {
            found.push(gradient[index]);
            expected.push(central_difference(&shape, &setup, &weights, index));
        }
        assert_close(&found, &expected, 2e-3, &format!("{shape:?}"));
    }
}

fn random_variable(key: RandomKey, dimensions: &[usize]) -> Result<Var> {
    let mut values = Vec::new();
    for index in 0..dimensions.iter().product::<usize>() {
        values.push(0.5 * key.normal(index as u64) as f32);
    }
    Var::from_vec(values, dimensions, &Device::Cpu)
}

#[test]
fn the_fused_operation_agrees_with_autograd_on_every_instruction_set() -> Result<()> {
    // A layer of 5 units reads 37 windows of 6 days and 3 inputs.
    let inputs = random_variable(RandomKey(1), &[37, 6, 3])?;
    let weights = random_variable(RandomKey(2), &[20, 9])?;
    let slopes = random_variable(RandomKey(3), &[37, 6, 5])?;
    let outputs_and_gradients = |outputs: &Tensor| -> Result<[Vec<f32>; 3]> {
        let gradients = (outputs * slopes.as_tensor())?.sum_all()?.backward()?;
        Ok([
            flat_values(outputs)?,
            flat_values(gradients.get(&inputs).unwrap())?,
            flat_values(gradients.get(&weights).unwrap())?,
        ])
    };
    let expected = outputs_and_gradients(&unfused_layer(&inputs, &weights)?)?;

    for isa in Isa::available() {
        let fused = FusedLstm::new(isa);
        let outputs = fused.layer(&inputs, &weights)?;
        let first = outputs_and_gradients(&outputs)?;
        let with_activations_used_up = outputs_and_gradients(&outputs)?;
        let in_used_memory = outputs_and_gradients(&fused.layer(&inputs, &weights)?)?;
        for run in [first, with_activations_used_up, in_used_memory] {
            for (found, expected) in run.iter().zip(&expected) {
                assert_close(found, expected, 1e-5, isa.name());
            }
        }
    }
    Ok(())
}

#[test]
fn a_fused_stack_trains_as_its_layers_do_one_by_one() {
    let sizes = Shape {
        batch: 37,
        ..small_shape()
    };
    let shape = candle_shape(conv_lstm_layers(), &sizes);
    let weights = example::state(&shape, RandomKey(1)).weights;
    let mean_gradient_with = |dropout: f32| {
        let mut setup = example::setup(&shape, 100, RandomKey(1));
        setup.recipe.dropout = dropout;
        let mut network = LoneNetwork::new(fastest_isa(), &shape, &setup, &weights);
        network.train(&example::rows(&shape, 80));
        network.state().first_moment
    };
    let stacked = mean_gradient_with(0.0);
    // A dropout this small drops nothing here, but keeps the layers apart.
    let one_by_one = mean_gradient_with(1e-6);
    assert_ne!(stacked, one_by_one);
    assert_close(&stacked, &one_by_one, 1e-4, "mean gradients");
}

/// A network that is one function.
struct FunctionNetwork {
    function: fn(&Tensor, &Pass) -> Result<Tensor>,
}

impl Network for FunctionNetwork {
    fn forward(&self, windows: &Tensor, pass: &Pass) -> Result<Tensor> {
        (self.function)(windows, pass)
    }
}

#[track_caller]
fn assert_refused(function: fn(&Tensor, &Pass) -> Result<Tensor>, expected_cause: &str) {
    let network = Box::new(FunctionNetwork { function });
    let error = Graph::trace(String::new(), network, 20, 2).unwrap_err();
    assert!(error.to_string().contains(expected_cause), "{error}");
}

#[test]
fn a_network_that_gives_no_summary_is_refused() {
    assert_refused(|windows, _| Ok(windows.clone()), "not (2, width)");
}

#[test]
fn a_network_that_looks_across_its_batch_is_refused() {
    assert_refused(
        |windows, _| windows.broadcast_sub(&windows.mean(0)?)?.flatten_from(1),
        "the rest of its batch",
    );
}

#[test]
fn a_network_with_unseeded_dropout_is_refused() {
    assert_refused(
        |windows, _| candle_nn::ops::dropout(windows, 0.5)?.flatten_from(1),
        "is random",
    );
}

#[test]
fn a_network_with_a_weight_that_gets_no_gradient_is_refused() {
    assert_refused(
        |windows, pass| pass.lstm("a", windows, 3)?.detach().mean(1),
        "no gradient reaches a.weight_ih_l0",
    );
}

#[test]
fn a_network_with_too_many_weights_is_refused() {
    assert_refused(|windows, pass| pass.lstm("a", windows, 6000), "100 million");
}
