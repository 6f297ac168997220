//! The networks of one pooled fit in one file, which is all that is needed to forecast any series.

use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use ndarray::Array2;
use serde::{Deserialize, Serialize};

use super::history::History;
use super::horizons::HORIZONS;
use super::inputs::{InputTable, PooledInput, total_width};
use super::sequences::{Sequences, identity_scaler, sequence_start};
use crate::data::{Day, Past};
use crate::device::{Device, Isa};
use crate::models::shared::training::Training;
use crate::nn::{self, GroupMember, MemberRows, NetworkSetup, NetworkState, Shape};
use crate::support::container::{self, Damage, Tensors};
use crate::support::error::Result;
use crate::support::random::RandomKey;
use crate::support::store::Store;

/// The tensor that holds the weights of all the networks, one after the other.
const WEIGHTS_TENSOR: &str = "weights";

/// What a bundle's file says about its networks.
#[derive(Clone, Serialize, Deserialize)]
pub struct ModelCard {
    pub shape: Shape,
    pub inputs: Vec<PooledInput>,
    /// The horizon of each output, in days.
    pub horizons: Vec<usize>,
    /// The last day that any of their training saw.
    pub trained_through: Day,
    /// How many series they were trained on.
    pub series: usize,
}

/// Networks of one shape, from different seeds, whose forecasts are averaged.
#[derive(Clone)]
pub struct Bundle {
    pub card: ModelCard,
    /// The flat weights of each network.
    pub networks: Vec<Vec<f32>>,
}

impl Bundle {
    /// Builds a bundle from the content of its file.
    pub fn from_content(card: ModelCard, tensors: &Tensors) -> Result<Self, Damage> {
        let weights: Vec<f32> = tensors.vector(WEIGHTS_TENSOR)?;
        let shape = &card.shape;
        let is_consistent = card.horizons == HORIZONS
            && shape.inputs == total_width(&card.inputs)
            && shape.outputs == HORIZONS.len()
            && (1..=shape.steps).contains(&shape.scored)
            && !weights.is_empty()
            && weights.len().is_multiple_of(shape.weight_count());
        if !is_consistent {
            return Err(Damage::Unexpected("its sizes contradict each other"));
        }
        let networks = weights.chunks(shape.weight_count());
        let networks = networks.map(<[f32]>::to_vec).collect();
        Ok(Self { card, networks })
    }

    /// Reads a bundle from the store.
    pub fn load(store: &Store, name: &Path) -> Result<Self> {
        container::load(store, name, Self::from_content)
    }

    /// Writes the bundle into the store.
    pub fn save(&self, store: &Store, name: &Path) -> Result<()> {
        let weights = self.networks.concat();
        let mut tensors = Tensors::default();
        tensors.insert(WEIGHTS_TENSOR, &[weights.len()], &weights);
        container::save(store, name, &self.card, &tensors)
    }

    /// Returns the networks' mean forecast of the daily variance, as `origins` by [`HORIZONS`].
    pub fn forecast(&self, past: &Past, origins: Range<usize>, isa: Isa) -> Result<Array2<f64>> {
        let history = History::new(&past.until(origins.end), 0);
        let table = InputTable::new(history, &self.card.inputs);
        let outputs = self.run_networks(&table, origins.clone(), isa)?;
        let first_output_day = sequence_start(&self.card.shape, origins.start);

        let mut forecasts = Array2::zeros((origins.len(), HORIZONS.len()));
        for (origin, mut row) in origins.zip(forecasts.rows_mut()) {
            // An output is the logarithm of a factor on the base. The row first sums the factors.
            for of_network in &outputs {
                let log_factors = of_network.row(origin - first_output_day);
                for (sum, &log_factor) in row.iter_mut().zip(log_factors) {
                    *sum += f64::from(log_factor).exp();
                }
            }
            for (forecast, &base) in row.iter_mut().zip(table.bases.row(origin)) {
                *forecast = f64::from(base) * *forecast / outputs.len() as f64;
            }
        }
        Ok(forecasts)
    }

    /// Returns each network's outputs on all scored days of the sequences that cover `origins`. It
    /// always uses the CPU, because one series is too little work for a GPU.
    fn run_networks(
        &self,
        table: &InputTable,
        origins: Range<usize>,
        isa: Isa,
    ) -> Result<Vec<Array2<f32>>> {
        let shape = &self.card.shape;
        let mut sequences = Sequences::default();
        sequences.push(shape, table, origins, |_, _| f64::NAN);
        let last_rows = sequences.last_rows.clone();
        // A prediction uses neither the recipe nor the random key.
        let setup = NetworkSetup {
            data: Arc::new(sequences.into_dataset(shape)),
            scaler: identity_scaler(shape),
            recipe: Training::default().recipe,
            key: RandomKey(0),
        };

        let mut members = Vec::new();
        let mut work = Vec::new();
        for (index, weights) in self.networks.iter().enumerate() {
            members.push(GroupMember {
                setup: setup.clone(),
                state: NetworkState::new(weights.clone()),
            });
            work.push(MemberRows::new(index, &last_rows));
        }
        nn::open_group(&Device::Cpu(isa), isa, shape, members)?.predict(&work)
    }
}
