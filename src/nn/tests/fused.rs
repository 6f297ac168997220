//! The fused kernels and the optimiser, against candle's layers, autograd and AdamW.

use candle_core::Result;
use candle_nn::{AdamW, Optimizer, ParamsAdamW};

use super::common::{LoneNetwork, assert_close, small_shape};
use super::reference::Reference;
use crate::device::Isa;
use crate::nn::candle::fused::flat_values;
use crate::nn::dropout::Dropout;
use crate::nn::{Activation, Link, Loss, Shape, example};
use crate::support::random::RandomKey;

/// Checks one step on every instruction set: the outputs, the loss with and without dropout, and
/// the gradient.
fn assert_agrees_with_candle(shape: &Shape, loss: Loss, link: Link, dropout: f32) -> Result<()> {
    let mut setup = example::setup(shape, 200, RandomKey(1));
    setup.recipe.loss = loss;
    setup.recipe.link = link;
    setup.recipe.dropout = dropout;
    setup.recipe.clip = f32::INFINITY;
    let weights = example::state(shape, RandomKey(1)).weights;
    let rows = example::rows(shape, shape.batch);

    let reference = Reference::new(shape, &setup, &weights)?;
    let outputs = flat_values(&reference.outputs(&rows, Dropout::NONE)?)?;
    let validation_loss = reference.loss(&rows, Dropout::NONE)?;
    let training_loss = reference.loss(&rows, setup.recipe.step(setup.key, 0).dropout)?;
    let losses = [validation_loss.to_scalar()?, training_loss.to_scalar()?];
    let gradient = reference.gradient(&training_loss)?;

    for isa in Isa::available() {
        let label = isa.name();
        let mut network = LoneNetwork::new(isa, shape, &setup, &weights);
        assert_close(&network.predict(&rows), &outputs, 1e-5, label);
        let found_losses = [network.loss(&rows) as f32, network.train(&rows) as f32];
        assert_close(&found_losses, &losses, 1e-5, label);

        // Loading the gradient as if it were weights puts it in the reference's order.
        let reordered = Reference::new(shape, &setup, &network.first_gradient())?;
        assert_close(&reordered.learned_values()?, &gradient, 1e-5, label);
    }
    Ok(())
}

#[test]
fn the_smallest_network_agrees_with_candle() -> Result<()> {
    let shape = Shape {
        inputs: 1,
        hidden: vec![1],
        outputs: 1,
        steps: 1,
        batch: 1,
        ..small_shape()
    };
    assert_agrees_with_candle(&shape, Loss::Qlike, Link::Exponential, 0.0)
}

#[test]
fn a_batch_of_whole_tiles_agrees_with_candle() -> Result<()> {
    let shape = Shape {
        inputs: 1,
        hidden: vec![20],
        outputs: 1,
        steps: 9,
        batch: 64,
        ..small_shape()
    };
    assert_agrees_with_candle(&shape, Loss::Mse, Link::Exponential, 0.0)
}

#[test]
fn ragged_sizes_with_dropout_agree_with_candle() -> Result<()> {
    let shape = Shape {
        inputs: 5,
        hidden: vec![33],
        outputs: 3,
        steps: 6,
        batch: 37,
        ..small_shape()
    };
    assert_agrees_with_candle(&shape, Loss::Qlike, Link::Exponential, 0.25)
}

#[test]
fn stacked_layers_scored_on_several_days_agree_with_candle() -> Result<()> {
    let shape = Shape {
        inputs: 3,
        hidden: vec![9, 1, 13],
        outputs: 5,
        steps: 7,
        scored: 4,
        batch: 35,
        ..small_shape()
    };
    assert_agrees_with_candle(&shape, Loss::Mse, Link::Exponential, 0.2)
}

#[test]
fn a_long_sequence_scored_on_every_day_agrees_with_candle() -> Result<()> {
    let shape = Shape {
        hidden: vec![6, 4],
        steps: 41,
        scored: 41,
        batch: 5,
        ..small_shape()
    };
    assert_agrees_with_candle(&shape, Loss::Qlike, Link::Exponential, 0.0)
}

#[test]
fn stacked_bidirectional_layers_agree_with_candle() -> Result<()> {
    let shape = Shape {
        hidden: vec![9, 5],
        bidirectional: true,
        steps: 7,
        batch: 35,
        ..small_shape()
    };
    assert_agrees_with_candle(&shape, Loss::Huber, Link::Exponential, 0.2)
}

#[test]
fn a_dense_layer_on_both_directions_agrees_with_candle() -> Result<()> {
    let shape = Shape {
        inputs: 1,
        hidden: vec![4],
        bidirectional: true,
        dense: vec![11],
        outputs: 1,
        steps: 3,
        batch: 9,
        ..small_shape()
    };
    assert_agrees_with_candle(&shape, Loss::Mae, Link::Exponential, 0.0)
}

#[test]
fn rectified_dense_layers_with_a_linear_link_agree_with_candle() -> Result<()> {
    let shape = Shape {
        dense: vec![13, 6],
        activation: Activation::Relu,
        outputs: 3,
        scored: 3,
        ..small_shape()
    };
    assert_agrees_with_candle(&shape, Loss::Huber, Link::Linear, 0.1)
}

#[test]
fn an_epoch_with_a_short_last_batch_ends_where_candles_adamw_does() -> Result<()> {
    let shape = small_shape();
    let mut setup = example::setup(&shape, 200, RandomKey(2));
    setup.recipe.clip = f32::INFINITY;
    setup.recipe.weight_decay = 0.3;
    let weights = example::state(&shape, RandomKey(2)).weights;
    let rows = example::rows(&shape, 163);

    let reference = Reference::new(&shape, &setup, &weights)?;
    let settings = ParamsAdamW {
        lr: 0.01,
        weight_decay: 0.3,
        ..ParamsAdamW::default()
    };
    let mut optimiser = AdamW::new(reference.learned_variables(), settings)?;
    for batch in rows.chunks(shape.batch) {
        optimiser.backward_step(&reference.loss(batch, Dropout::NONE)?)?;
    }
    let expected = reference.learned_values()?;

    for isa in Isa::available() {
        let mut network = LoneNetwork::new(isa, &shape, &setup, &weights);
        network.train(&rows);
        let reordered = Reference::new(&shape, &setup, &network.state().weights)?;
        assert_close(&reordered.learned_values()?, &expected, 1e-4, isa.name());
    }
    Ok(())
}

#[test]
fn clipping_holds_the_gradient_to_its_norm() {
    let shape = small_shape();
    let mut setup = example::setup(&shape, 60, RandomKey(3));
    setup.recipe.clip = 0.01;
    let weights = example::state(&shape, RandomKey(3)).weights;
    let mut network = LoneNetwork::new(Isa::Portable, &shape, &setup, &weights);
    network.train(&example::rows(&shape, shape.batch));

    let gradient = network.first_gradient();
    let norm = gradient.iter().map(|x| x * x).sum::<f32>().sqrt();
    assert!((norm - 0.01).abs() < 1e-6, "{norm}");
}

#[test]
fn dropout_drops_its_share_and_keeps_the_mean() {
    let mut setup = example::setup(&small_shape(), 1, RandomKey(4));
    setup.recipe.dropout = 0.3;
    let dropout = setup.recipe.step(setup.key, 5).dropout;
    let mut factors = Vec::new();
    for unit in 0..40 {
        for day in 0..25 {
            for slot in 0..64 {
                factors.push(dropout.factor(dropout.site(0, day, unit), slot));
            }
        }
    }
    let total = factors.len() as f32;
    let dropped = factors.iter().filter(|&&factor| factor == 0.0).count() as f32;
    assert!((dropped / total - 0.3).abs() < 0.006);
    assert!((factors.iter().sum::<f32>() / total - 1.0).abs() < 0.01);
}
