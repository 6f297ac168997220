//! The kinds of network, each of which reads the keys of its own layers.
//!
//! `lstm` runs on volgrid's fused kernels. The others are networks on candle, as a user's are.

use std::sync::Arc;

use super::settings::WindowNetwork;
use crate::models::interface::Model;
use crate::models::shared::layers::{DEFAULT_WIDTH, MAX_WIDTH, read_recurrent, read_widths};
use crate::nn::candle::{Body, Graph, Layers, Network, UnusableNetwork};
use crate::nn::{Activation, Shape};
use crate::support::error::Result;
use crate::support::identity::Encode;
use crate::support::settings::Keys;

/// The convolution of `conv-lstm` covers this many days, unless the keys say otherwise.
const DEFAULT_KERNEL_DAYS: usize = 3;

#[derive(Debug, thiserror::Error)]
#[error("the network cannot be used: {cause}")]
struct TracingFailed {
    cause: UnusableNetwork,
}

/// Reads the keys of any network on look-back windows, and returns it as a model.
///
/// `read_layers` reads the keys that are the kind's own. It is given a shape that has its inputs
/// and its steps, and adds the layers, for instance with [`on_candle`].
pub fn network_model(
    keys: &mut Keys,
    read_layers: impl FnOnce(&mut Keys, Shape) -> Result<Shape>,
) -> Result<Model> {
    WindowNetwork::from_keys(keys, read_layers).map(Model::new)
}

/// Returns `shape` with a candle network in place of its layers.
///
/// `description` is hashed into the names of checkpoints, so it must tell the network and its
/// settings from any other.
pub fn on_candle(
    keys: &Keys,
    shape: Shape,
    description: String,
    network: Box<dyn Network>,
) -> Result<Shape> {
    let graph = Graph::trace(description, network, shape.steps, shape.inputs)
        .map_err(|cause| keys.error("kind", TracingFailed { cause }))?;
    Ok(Shape {
        graph: Some(Arc::new(graph)),
        hidden: Vec::new(),
        dense: Vec::new(),
        bidirectional: false,
        ..shape
    })
}

/// Reads the kind `lstm`, which has long short-term memory layers.
pub fn lstm(keys: &mut Keys) -> Result<Model> {
    network_model(keys, read_recurrent_on_windows)
}

/// Reads the kind `rnn`, which has Elman's plain recurrent layers.
pub fn rnn(keys: &mut Keys) -> Result<Model> {
    network_model(keys, |keys, shape| {
        let shape = read_recurrent_on_windows(keys, shape)?;
        built_in_on_candle(keys, Body::Rnn, shape)
    })
}

/// Reads the kind `gru`, which has layers of gated recurrent units.
pub fn gru(keys: &mut Keys) -> Result<Model> {
    network_model(keys, |keys, shape| {
        let shape = read_recurrent_on_windows(keys, shape)?;
        built_in_on_candle(keys, Body::Gru, shape)
    })
}

/// Reads the kind `conv-lstm`, which has a convolution over the days below its LSTM layers.
pub fn conv_lstm(keys: &mut Keys) -> Result<Model> {
    network_model(keys, |keys, mut shape| {
        let filters = keys.within("filters", DEFAULT_WIDTH, 1..=MAX_WIDTH)?;
        let default_kernel = DEFAULT_KERNEL_DAYS.min(shape.steps);
        let kernel = keys.within("kernel", default_kernel, 1..=shape.steps)?;
        shape.activation = Activation::Relu;
        let shape = read_recurrent_on_windows(keys, shape)?;
        built_in_on_candle(keys, Body::ConvLstm { filters, kernel }, shape)
    })
}

/// Reads the kind `dense`, whose layers see the window's days side by side. It may have no hidden
/// layer at all.
pub fn dense(keys: &mut Keys) -> Result<Model> {
    network_model(keys, |keys, mut shape| {
        shape.dense = read_widths(keys, DEFAULT_WIDTH, 0)?;
        shape.activation = keys.get("activation", Activation::Relu)?;
        built_in_on_candle(keys, Body::Flat, shape)
    })
}

/// Reads recurrent layers. A window ends at its origin, so they may also read it backwards.
fn read_recurrent_on_windows(keys: &mut Keys, mut shape: Shape) -> Result<Shape> {
    shape.bidirectional = keys.get("bidirectional", false)?;
    read_recurrent(keys, shape)
}

/// Builds the layers that `shape` describes on candle, with `body` as their type.
fn built_in_on_candle(keys: &Keys, body: Body, shape: Shape) -> Result<Shape> {
    let layers = Layers {
        body,
        hidden: shape.hidden.clone(),
        bidirectional: shape.bidirectional,
        dense: shape.dense.clone(),
        activation: shape.activation,
    };
    on_candle(keys, shape, layers.encode(), Box::new(layers))
}
