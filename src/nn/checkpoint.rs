//! One network on disk: enough to forecast with it, and to carry on training exactly where it stopped.

use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::networks::{Scaler, State};
use super::shape::{Matrix, Role, Shape};
use crate::support::container::{self, Tensors};
use crate::support::error::Result;

#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint {
    pub shape: Shape,
    pub scaler: Scaler,
    pub state: State,
    pub progress: Progress,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Progress {
    /// The mean training loss of each epoch so far.
    pub training: Vec<f64>,
    /// The validation loss before training, and after each epoch.
    pub validation: Vec<f64>,
    /// The epoch that gave the best weights; 0 is the untrained network.
    pub best_epoch: usize,
}

#[derive(Serialize, Deserialize)]
struct Header {
    shape: Shape,
    /// With `step` and the number of epochs, the whole random state.
    key: String,
    step: u64,
    progress: Progress,
}

/// One tensor of the best weights: its name, its dimensions, and the runs of the flat vector that fill it.
type Part = (String, Vec<usize>, Vec<Range<usize>>);

/// The names are PyTorch's. Each tensor of a fused layer is some columns of its matrix.
fn named_parts(shape: &Shape) -> Vec<Part> {
    let own = shape.graph.iter().flat_map(|graph| &graph.parts);
    let mut parts: Vec<Part> = own
        .map(|part| {
            (
                format!("network.{}", part.name),
                part.dimensions.clone(),
                vec![part.range.clone()],
            )
        })
        .collect();
    for (index, matrix) in shape
        .levels()
        .into_iter()
        .enumerate()
        .flat_map(|(index, level)| level.into_iter().map(move |own| (index, own)))
    {
        let name = |what: &str, side: &str| match matrix.role {
            Role::Forward => format!("lstm.{what}_{side}_l{index}"),
            Role::Reverse => format!("lstm.{what}_{side}_l{index}_reverse"),
            Role::Dense => format!("dense.{}.{what}", index - shape.hidden.len()),
            Role::Head => format!("head.{what}"),
        };
        let (Matrix { rows, inputs, .. }, bias) = (matrix, matrix.columns - 1);
        let runs = |columns: Range<usize>| {
            matrix
                .range()
                .step_by(matrix.columns)
                .map(|row| row + columns.start..row + columns.end)
                .collect()
        };
        parts.push((name("weight", "ih"), vec![rows, inputs], runs(0..inputs)));
        parts.push((name("bias", "ih"), vec![rows], runs(bias..bias + 1)));
        if matrix.hidden() > 0 {
            parts.push((
                name("weight", "hh"),
                vec![rows, matrix.hidden()],
                runs(inputs..bias),
            ));
            // PyTorch's layers add two biases; one is all that is learned.
            parts.push((name("bias", "hh"), vec![rows], Vec::new()));
        }
    }
    parts
}

const FLAT: [&str; 3] = [
    "training.weights",
    "training.first_moment",
    "training.second_moment",
];

impl Checkpoint {
    pub fn save(&self, path: &Path, key: crate::support::random::RandomKey) -> Result<()> {
        let Self {
            shape,
            scaler,
            state,
            progress,
        } = self;
        let mut tensors = Tensors::default();
        for (name, dimensions, runs) in named_parts(shape) {
            let mut values: Vec<f32> = runs
                .into_iter()
                .flat_map(|run| &state.best[run])
                .copied()
                .collect();
            values.resize(dimensions.iter().product(), 0.0);
            tensors.insert(&name, &dimensions, &values);
        }
        for (name, values) in
            FLAT.iter()
                .zip([&state.weights, &state.moments[0], &state.moments[1]])
        {
            tensors.insert(name, &[values.len()], values);
        }
        tensors.insert("scaler.shift", &[shape.inputs], &scaler.shift);
        tensors.insert("scaler.scale", &[shape.inputs], &scaler.scale);
        let header = Header {
            shape: shape.clone(),
            key: format!("{:016x}", key.0),
            step: state.step,
            progress: progress.clone(),
        };
        store::save(path, &header, &tensors)
    }

    /// Loads a network that must have this shape.
    pub fn load(path: &Path, expected: &Shape) -> Result<Self> {
        store::load(
            path,
            |Header {
                 shape,
                 step,
                 progress,
                 ..
             },
             tensors| {
                if shape
                    != (Shape {
                        graph: None,
                        ..expected.clone()
                    })
                {
                    return Err(
                        "its network is not the one that the experiment describes".to_owned()
                    );
                }
                let shape = expected.clone();
                let [weights, first, second] =
                    FLAT.map(|name| tensors.get::<f32>(name, &[shape.weights()]));
                let mut best = vec![0.0; shape.weights()];
                for (name, dimensions, runs) in named_parts(&shape) {
                    let values = tensors.get::<f32>(&name, &dimensions)?;
                    runs.into_iter()
                        .flatten()
                        .zip(values)
                        .for_each(|(place, value)| best[place] = value);
                }
                let scaler = Scaler {
                    shift: tensors.get("scaler.shift", &[shape.inputs])?,
                    scale: tensors.get("scaler.scale", &[shape.inputs])?,
                };
                Ok(Self {
                    shape,
                    scaler,
                    state: State {
                        weights: weights?,
                        best,
                        moments: [first?, second?],
                        step,
                    },
                    progress,
                })
            },
        )
    }
}
