//! The networks of one pooled fit in one file: all that is needed to forecast any series.

use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use serde::{Deserialize, Serialize};

use super::HORIZONS;
use super::inputs::{Input, View, table};
use super::sequences::{Sequences, no_scaler};
use crate::data::{Day, Past};
use crate::device::{Device, Isa};
use crate::models::training::Training;
use crate::nn::{self, Member, Shape, State};
use crate::support::container::{self, Tensors};
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;

const PRETRAINED: &[u8] = include_bytes!("../../../checkpoints/pretrained.safetensors");

#[derive(Clone, Serialize, Deserialize)]
pub struct Card {
    pub shape: Shape,
    pub inputs: Vec<Input>,
    pub horizons: Vec<usize>,
    /// The last day that any of its training saw.
    pub trained_through: Day,
    pub series: usize,
}

#[derive(Clone)]
pub struct Bundle {
    pub card: Card,
    /// The flat weights of each seed's network.
    pub networks: Vec<Vec<f32>>,
}

impl Bundle {
    fn read(card: Card, tensors: &Tensors) -> Result<Self, String> {
        let (all, shape) = (tensors.list::<f32>("weights")?, &card.shape);
        let sound = card.horizons == HORIZONS
            && (shape.inputs, shape.outputs)
                == (
                    card.inputs.iter().map(|own| own.width()).sum(),
                    HORIZONS.len(),
                )
            && (1..=shape.steps).contains(&shape.scored)
            && !all.is_empty()
            && all.len().is_multiple_of(shape.weights());
        let networks = all
            .chunks(shape.weights().max(1))
            .map(<[f32]>::to_vec)
            .collect();
        if sound {
            Ok(Self { card, networks })
        } else {
            Err("its sizes contradict each other".to_owned())
        }
    }

    pub fn pretrained() -> Result<&'static Self> {
        static BUNDLE: OnceLock<Result<Bundle, String>> = OnceLock::new();
        let decode = || {
            store::decode(PRETRAINED, Path::new("the pretrained model"), Self::read)
                .map_err(|own| own.to_string())
        };
        BUNDLE
            .get_or_init(decode)
            .as_ref()
            .map_err(|cause| Error::Failed(cause.clone()))
    }

    pub fn load(path: &Path) -> Result<Self> {
        store::load(path, Self::read)
    }

    pub fn save(&self, path: &Path) -> Result<()> {
        let (mut tensors, weights) = (Tensors::default(), self.networks.concat());
        tensors.insert("weights", &[weights.len()], &weights);
        store::save(path, &self.card, &tensors)
    }

    /// From each of these origins, the networks' mean forecast at each of [`HORIZONS`]. One series is too little for a GPU.
    pub fn forecasts(
        &self,
        past: &Past,
        origins: Range<usize>,
    ) -> Result<Vec<[f64; HORIZONS.len()]>> {
        let (shape, mut sequences) = (&self.card.shape, Sequences::default());
        let table = table(View::new(&past.until(origins.end), 0), &self.card.inputs);
        sequences.push(shape, &table, origins.clone(), |_, _| f64::NAN);
        let member = Member {
            data: Arc::new(sequences.data),
            scaler: no_scaler(shape),
            recipe: Training::USUAL.recipe,
            key: RandomKey(0),
        };
        let members = self
            .networks
            .iter()
            .map(|weights| (member.clone(), State::new(weights.clone())))
            .collect();
        let work: Vec<nn::Rows> = (0..self.networks.len())
            .map(|seed| (seed, &sequences.rows[..]))
            .collect();
        let outputs = nn::open(&Device::Cpu(Isa::detect()?), shape, members)?.predict(&work)?;
        let skipped = origins.start / shape.scored * shape.scored;
        let forecast = |row: usize| {
            std::array::from_fn(|index| {
                let factors = outputs
                    .iter()
                    .map(|own| f64::from(own[(row - skipped) * HORIZONS.len() + index]).exp());
                f64::from(table.bases[row * HORIZONS.len() + index]) * factors.sum::<f64>()
                    / outputs.len() as f64
            })
        };
        Ok(origins.map(forecast).collect())
    }
}

/// The variance of each day ahead, level between [`HORIZONS`], whose means are these forecasts.
/// No day gets less than a tenth of the mean so far.
pub fn daily_path(forecasts: &[f64; HORIZONS.len()], days: usize) -> Vec<f64> {
    let (mut path, mut total) = (Vec::with_capacity(days), 0.0);
    for (&horizon, forecast) in HORIZONS.iter().zip(forecasts) {
        if path.len() >= days {
            break;
        }
        let (span, least) = (
            (horizon - path.len()) as f64,
            0.1 * total / path.len().max(1) as f64,
        );
        let daily = (forecast * horizon as f64 - total) / span;
        // Not `max`, which would hide NaN.
        let daily = if daily < least { least } else { daily };
        path.resize(horizon, daily);
        total += daily * span;
    }
    path.truncate(days);
    path
}
