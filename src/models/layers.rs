//! The kinds of network, and the keys that size their layers.

use std::sync::Arc;

use super::{Forecaster, network};
use crate::nn::candle::layers::{Body, Layers};
use crate::nn::candle::{Graph, MOST_WEIGHTS, Network};
use crate::nn::{Activation, Shape};
use crate::support::error::{Error, Result};
use crate::support::settings::Keys;

const MOST_LAYERS: usize = 8;
const WIDEST: usize = 1024;
/// Bounds the memory of a tile's activations to about 3 GB.
const MOST_CELL_DAYS: usize = 3_000_000;

fn require_widths(keys: &Keys, key: &str, widths: &[usize]) -> Result<()> {
    let sound =
        widths.len() <= MOST_LAYERS && widths.iter().all(|width| (1..=WIDEST).contains(width));
    keys.require(
        key,
        sound,
        format!("from 1 to {WIDEST}, for each of up to {MOST_LAYERS} layers"),
    )
}

/// `hidden` is a width for each layer, or one for all `layers`.
fn widths(keys: &mut Keys, usual: usize, fewest: usize) -> Result<Vec<usize>> {
    let given: Vec<usize> = keys.get("hidden", vec![usual])?;
    let layers = keys.get("layers", given.len())?;
    let widest = given.iter().copied().max().unwrap_or(0);
    if (widest as f64).powi(2) * (8.0 * layers as f64 - 4.0) > MOST_WEIGHTS as f64 {
        return Err(Error::TooLarge(format!(
            "hidden = {widest} with layers = {layers} makes a network of over 100 million weights"
        )));
    }
    keys.within("layers", layers, fewest..=MOST_LAYERS)?;
    keys.require(
        "layers",
        [1, layers].contains(&given.len()),
        "left out where hidden lists each layer",
    )?;
    require_widths(keys, "hidden", &given)?;
    Ok(given.into_iter().cycle().take(layers).collect())
}

/// Recurrent layers and the dense head above them, with `usual` for the defaults.
pub fn stacked(keys: &mut Keys, usual: Shape) -> Result<Shape> {
    let hidden = widths(keys, usual.hidden.first().copied().unwrap_or(16), 1)?;
    let mut dense: Vec<usize> = keys.get("dense", usual.dense.clone())?;
    dense.retain(|&width| width > 0);
    require_widths(keys, "dense", &dense)?;
    let cell_days = usual.steps * hidden.iter().sum::<usize>();
    keys.require(
        "lookback",
        cell_days <= MOST_CELL_DAYS,
        "shorter for a network this large",
    )?;
    Ok(Shape {
        hidden,
        dense,
        activation: keys.get("activation", usual.activation)?,
        ..usual
    })
}

fn on_windows(keys: &mut Keys, usual: Shape) -> Result<Shape> {
    Ok(Shape {
        bidirectional: keys.get("bidirectional", false)?,
        ..stacked(keys, usual)?
    })
}

/// `shape` with a candle network for its layers. `description` must tell it from any other.
pub fn on_candle(
    keys: &Keys,
    shape: Shape,
    description: String,
    network: Box<dyn Network>,
) -> Result<Shape> {
    let graph = Graph::trace(description, network, shape.steps, shape.inputs)
        .map_err(|cause| keys.error("kind", format!("the network cannot be used: {cause}")))?;
    Ok(Shape {
        graph: Some(Arc::new(graph)),
        hidden: Vec::new(),
        dense: Vec::new(),
        bidirectional: false,
        ..shape
    })
}

fn with_body(keys: &Keys, body: Body, shape: Shape) -> Result<Shape> {
    let Shape {
        hidden,
        bidirectional,
        dense,
        activation,
        ..
    } = shape.clone();
    let layers = Layers {
        body,
        hidden,
        bidirectional,
        dense,
        activation,
    };
    on_candle(keys, shape, format!("{layers:?}"), Box::new(layers))
}

pub fn lstm(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    network::build(keys, on_windows)
}

pub fn rnn(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    network::build(keys, |keys, shape| {
        on_windows(keys, shape).and_then(|shape| with_body(keys, Body::Rnn, shape))
    })
}

pub fn gru(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    network::build(keys, |keys, shape| {
        on_windows(keys, shape).and_then(|shape| with_body(keys, Body::Gru, shape))
    })
}

pub fn conv_lstm(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    network::build(keys, |keys, shape| {
        let filters = keys.within("filters", 16, 1..=WIDEST)?;
        let kernel = keys.within("kernel", shape.steps.min(3), 1..=shape.steps)?;
        let shape = on_windows(
            keys,
            Shape {
                activation: Activation::Relu,
                ..shape
            },
        )?;
        with_body(keys, Body::ConvLstm { filters, kernel }, shape)
    })
}

pub fn dense(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    network::build(keys, |keys, shape| {
        let shape = Shape {
            dense: widths(keys, 16, 0)?,
            activation: keys.get("activation", Activation::Relu)?,
            ..shape
        };
        with_body(keys, Body::Flat, shape)
    })
}
