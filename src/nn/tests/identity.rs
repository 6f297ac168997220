//! The texts that name users' stored checkpoints. If one of these tests has to change, that work is
//! no longer recognised, and is silently trained again.

use candle_nn::Init;
use candle_nn::init::{FanInOut, NonLinearity, NormalOrUniform};

use super::common::{bare_layers, candle_shape, conv_lstm_layers, small_shape};
use crate::nn::candle::{Body, Layers};
use crate::nn::{Activation, Link, Loss, Recipe, Schedule, Shape};
use crate::support::choice::Choice;
use crate::support::identity::Encode;

#[test]
fn a_fused_shape_has_the_text_of_version_1() {
    let shape = Shape {
        hidden: vec![16, 8],
        bidirectional: true,
        dense: vec![4],
        activation: Activation::Relu,
        ..small_shape()
    };
    assert_eq!(
        shape.encode(),
        "Shape { inputs: 2, hidden: [16, 8], bidirectional: true, dense: [4], activation: Relu, \
         graph: None, outputs: 2, steps: 5, scored: 1, batch: 40 }"
    );
}

#[test]
fn a_candle_shape_has_the_text_of_version_1() {
    let layers = Layers {
        hidden: vec![4],
        ..bare_layers(Body::Rnn)
    };
    assert_eq!(
        candle_shape(layers, &small_shape()).encode(),
        "Shape { inputs: 2, hidden: [], bidirectional: false, dense: [], activation: Tanh, \
         graph: Some(Layers { body: Rnn, hidden: [4], bidirectional: false, dense: [], \
         activation: Tanh } [Part { name: \"layer0.bias\", dimensions: [4], range: 0..4, \
         init: Uniform { lo: -0.5, up: 0.5 } }, Part { name: \"layer0.weight\", \
         dimensions: [4, 6], range: 4..28, init: Uniform { lo: -0.5, up: 0.5 } }]), \
         outputs: 2, steps: 5, scored: 1, batch: 40 }"
    );
}

#[test]
fn built_in_networks_have_the_texts_of_version_1() {
    assert_eq!(
        conv_lstm_layers().encode(),
        "Layers { body: ConvLstm { filters: 6, kernel: 2 }, hidden: [6, 4], bidirectional: true, \
         dense: [], activation: Tanh }"
    );
    let bodies = [Body::Flat, Body::Rnn, Body::Gru];
    assert_eq!(bodies.encode(), "[Flat, Rnn, Gru]");
}

#[test]
fn a_recipe_has_the_text_of_version_1() {
    let recipe = Recipe {
        loss: Loss::Qlike,
        link: Link::Exponential,
        error_scale: 0.731_25,
        huber_delta: 1.0,
        dropout: 0.0,
        learning_rate: 0.002,
        schedule: Schedule::Constant,
        weight_decay: 1e-5,
        clip: 1e9,
    };
    assert_eq!(
        recipe.encode(),
        "Recipe { loss: Qlike, link: Exponential, error_scale: 0.73125, huber_delta: 1.0, \
         dropout: 0.0, learning_rate: 0.002, schedule: Constant, weight_decay: 1e-5, \
         clip: 1000000000.0 }"
    );
}

#[test]
fn choices_and_schedules_have_the_texts_of_version_1() {
    assert_eq!(Loss::ALL.encode(), "[Qlike, Mse, Mae, Huber]");
    assert_eq!(Link::ALL.encode(), "[Exponential, Linear]");
    assert_eq!(Activation::ALL.encode(), "[Tanh, Relu]");

    let schedules = [
        Schedule::Exponential {
            decay: 0.95,
            steps: 22,
        },
        Schedule::Cosine { steps: 100 },
        Schedule::OneCycle { steps: 100 },
    ];
    assert_eq!(
        schedules.encode(),
        "[Exponential { decay: 0.95, steps: 22 }, Cosine { steps: 100 }, OneCycle { steps: 100 }]"
    );
}

#[test]
fn candles_starting_rules_have_the_texts_of_version_1() {
    assert_eq!(Init::Const(0.0).encode(), "Const(0.0)");
    let normal = Init::Randn {
        mean: 0.0,
        stdev: 0.02,
    };
    assert_eq!(normal.encode(), "Randn { mean: 0.0, stdev: 0.02 }");

    let kaiming_normal = Init::Kaiming {
        dist: NormalOrUniform::Normal,
        fan: FanInOut::FanIn,
        non_linearity: NonLinearity::ReLU,
    };
    assert_eq!(
        kaiming_normal.encode(),
        "Kaiming { dist: Normal, fan: FanIn, non_linearity: ReLU }"
    );
    let kaiming_uniform = Init::Kaiming {
        dist: NormalOrUniform::Uniform,
        fan: FanInOut::FanOut,
        non_linearity: NonLinearity::ExplicitGain(2.0),
    };
    assert_eq!(
        kaiming_uniform.encode(),
        "Kaiming { dist: Uniform, fan: FanOut, non_linearity: ExplicitGain(2.0) }"
    );
    let others = [
        NonLinearity::Linear,
        NonLinearity::Sigmoid,
        NonLinearity::Tanh,
        NonLinearity::SELU,
    ];
    assert_eq!(others.encode(), "[Linear, Sigmoid, Tanh, SELU]");
}
