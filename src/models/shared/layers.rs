//! The keys that size a network's layers, and the limits that keep it within memory.

use crate::nn::Shape;
use crate::nn::candle::MAX_WEIGHTS;
use crate::support::error::{Error, Result};
use crate::support::settings::Keys;

/// The units in a layer, where neither the keys nor the kind say.
pub const DEFAULT_WIDTH: usize = 16;
/// The most units in one layer.
pub const MAX_WIDTH: usize = 1024;
/// The most recurrent layers, and also the most dense ones.
const MAX_LAYERS: usize = 8;
/// The most days in a window times units in all recurrent layers. This bounds the activations that
/// one tile of windows keeps to about 3 GB.
const MAX_UNIT_DAYS: usize = 3_000_000;

#[derive(Debug, thiserror::Error)]
#[error("hidden = {width} with layers = {layers} makes a network of over 100 million weights")]
struct TooManyWeights {
    width: usize,
    layers: usize,
}

/// Reads the recurrent layers and the dense head above them. The rest of the shape, and the values
/// of keys that are left out, come from `defaults`.
pub fn read_recurrent(keys: &mut Keys, defaults: Shape) -> Result<Shape> {
    let default_width = defaults.hidden.first().copied().unwrap_or(DEFAULT_WIDTH);
    let hidden = read_widths(keys, default_width, 1)?;

    let mut dense = keys.get("dense", defaults.dense.clone())?;
    // A width of zero stands for no layer, so that a grid can try the network without one.
    dense.retain(|&width| width > 0);
    require_widths(keys, "dense", &dense)?;

    let unit_days = defaults.steps * hidden.iter().sum::<usize>();
    keys.require(
        "lookback",
        unit_days <= MAX_UNIT_DAYS,
        "shorter for a network this large",
    )?;
    Ok(Shape {
        hidden,
        dense,
        activation: keys.get("activation", defaults.activation)?,
        ..defaults
    })
}

/// Reads `hidden` and `layers`, and returns the width of each layer. `hidden` is either a list with
/// a width for each layer, or one width for all.
pub fn read_widths(keys: &mut Keys, default_width: usize, min_layers: usize) -> Result<Vec<usize>> {
    let given = keys.get("hidden", vec![default_width])?;
    let layers = keys.get("layers", given.len())?;

    // An LSTM layer of width w has 4 w^2 recurrent weights. Each but the first has as many again
    // for its inputs.
    let width = given.iter().copied().max().unwrap_or(0);
    let weights = (width as f64).powi(2) * (8.0 * layers as f64 - 4.0);
    if weights > MAX_WEIGHTS as f64 {
        return Err(Error::too_large(TooManyWeights { width, layers }));
    }
    keys.within("layers", layers, min_layers..=MAX_LAYERS)?;
    keys.require(
        "layers",
        given.len() == 1 || given.len() == layers,
        "left out where hidden lists each layer",
    )?;
    require_widths(keys, "hidden", &given)?;
    Ok(given.into_iter().cycle().take(layers).collect())
}

fn require_widths(keys: &Keys, key: &str, widths: &[usize]) -> Result<()> {
    let are_valid =
        widths.len() <= MAX_LAYERS && widths.iter().all(|width| (1..=MAX_WIDTH).contains(width));
    keys.require(
        key,
        are_valid,
        format!("from 1 to {MAX_WIDTH}, for each of up to {MAX_LAYERS} layers"),
    )
}
