//! One stored network: enough to forecast with it, and to carry on training where it stopped.
//!
//! The best weights are stored under PyTorch's names, such as `lstm.weight_ih_l0`, so that
//! `torch.nn.LSTM` can load them. The current weights and the optimiser's moments are only for
//! resuming, and stay flat. The tensors' names and the header's keys are a stored format.

use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::dataset::Scaler;
use super::group::NetworkState;
use super::layout::{Matrix, Role};
use super::shape::Shape;
use crate::support::container::{self, Damage, Tensors};
use crate::support::error::Result;
use crate::support::random::RandomKey;
use crate::support::store::Store;

const CURRENT_WEIGHTS: &str = "training.weights";
const FIRST_MOMENT: &str = "training.first_moment";
const SECOND_MOMENT: &str = "training.second_moment";
const SCALER_SHIFT: &str = "scaler.shift";
const SCALER_SCALE: &str = "scaler.scale";

/// A network at the end of an epoch.
#[derive(Clone, Debug, PartialEq)]
pub struct Checkpoint {
    pub shape: Shape,
    pub scaler: Scaler,
    pub state: NetworkState,
    pub curve: LearningCurve,
}

/// A network's losses, epoch by epoch.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LearningCurve {
    /// The mean training loss of each epoch so far.
    pub training: Vec<f64>,
    /// The validation loss before training, and then after each epoch. It is empty where no days
    /// were held out.
    pub validation: Vec<f64>,
    /// The epoch that gave the best weights, counted from 1. The untrained network is epoch 0.
    pub best_epoch: usize,
}

impl LearningCurve {
    /// Counts the epochs that have been trained.
    pub fn epochs(&self) -> usize {
        self.training.len()
    }

    /// Says whether any loss is NaN or infinite.
    pub(super) fn has_diverged(&self) -> bool {
        let mut losses = self.training.iter().chain(&self.validation);
        losses.any(|loss| !loss.is_finite())
    }
}

#[derive(Serialize, Deserialize)]
struct Header {
    shape: Shape,
    /// The random key in hexadecimal. With `step` and the number of epochs, it decides every draw.
    key: String,
    step: u64,
    #[serde(rename = "progress")]
    curve: LearningCurve,
}

impl Checkpoint {
    /// Writes the checkpoint of the network whose random key is `key`.
    pub fn save(&self, store: &Store, name: &Path, key: RandomKey) -> Result<()> {
        let state = &self.state;
        let mut tensors = Tensors::default();
        for tensor in named_tensors(&self.shape) {
            let values = tensor.gather(&state.best_weights);
            tensors.insert(&tensor.name, &tensor.dimensions, &values);
        }
        let flat = [state.weights.len()];
        tensors.insert(CURRENT_WEIGHTS, &flat, &state.weights);
        tensors.insert(FIRST_MOMENT, &flat, &state.first_moment);
        tensors.insert(SECOND_MOMENT, &flat, &state.second_moment);
        tensors.insert(SCALER_SHIFT, &[self.shape.inputs], &self.scaler.shift);
        tensors.insert(SCALER_SCALE, &[self.shape.inputs], &self.scaler.scale);

        let header = Header {
            shape: self.shape.clone(),
            key: format!("{:016x}", key.0),
            step: state.step,
            curve: self.curve.clone(),
        };
        container::save(store, name, &header, &tensors)
    }

    /// Reads the checkpoint of a network that must have this shape.
    pub fn load(store: &Store, name: &Path, shape: &Shape) -> Result<Self> {
        container::load(store, name, |header, tensors| {
            Self::from_stored(header, tensors, shape)
        })
    }

    fn from_stored(header: Header, tensors: &Tensors, shape: &Shape) -> Result<Self, Damage> {
        // A candle network is code, so no header holds it. Its tensors' names and sizes vouch for
        // it.
        let stored_part_of_shape = Shape {
            graph: None,
            ..shape.clone()
        };
        if header.shape != stored_part_of_shape {
            let mismatch = "its network is not the one that the experiment describes";
            return Err(Damage::Unexpected(mismatch));
        }

        let mut best_weights = vec![0.0; shape.weight_count()];
        for tensor in named_tensors(shape) {
            let values = tensors.get(&tensor.name, &tensor.dimensions)?;
            tensor.scatter(&values, &mut best_weights);
        }
        let flat = [best_weights.len()];
        Ok(Self {
            shape: shape.clone(),
            scaler: Scaler {
                shift: tensors.get(SCALER_SHIFT, &[shape.inputs])?,
                scale: tensors.get(SCALER_SCALE, &[shape.inputs])?,
            },
            state: NetworkState {
                weights: tensors.get(CURRENT_WEIGHTS, &flat)?,
                best_weights,
                first_moment: tensors.get(FIRST_MOMENT, &flat)?,
                second_moment: tensors.get(SECOND_MOMENT, &flat)?,
                step: header.step,
            },
            curve: header.curve,
        })
    }
}

/// One tensor of the best weights, and where its values lie in the flat vector.
struct NamedTensor {
    name: String,
    dimensions: Vec<usize>,
    /// The runs of the flat vector that fill it, in order. With none, it is all zeros.
    runs: Vec<Range<usize>>,
}

impl NamedTensor {
    /// Copies the tensor's values out of the flat vector.
    fn gather(&self, weights: &[f32]) -> Vec<f32> {
        let mut values = Vec::new();
        for run in &self.runs {
            values.extend_from_slice(&weights[run.clone()]);
        }
        values.resize(self.dimensions.iter().product(), 0.0);
        values
    }

    /// Copies the tensor's values into the flat vector.
    fn scatter(&self, values: &[f32], weights: &mut [f32]) {
        let mut start = 0;
        for run in &self.runs {
            weights[run.clone()].copy_from_slice(&values[start..][..run.len()]);
            start += run.len();
        }
    }
}

/// Lists the tensors that the best weights are stored as.
fn named_tensors(shape: &Shape) -> Vec<NamedTensor> {
    let mut tensors = Vec::new();
    if let Some(graph) = &shape.graph {
        for part in &graph.parts {
            tensors.push(NamedTensor {
                name: format!("network.{}", part.name),
                dimensions: part.dimensions.clone(),
                runs: vec![part.range.clone()],
            });
        }
    }
    for (depth, level) in shape.levels().iter().enumerate() {
        for matrix in level {
            tensors.extend(match matrix.role {
                Role::Forward => lstm_tensors(matrix, &format!("l{depth}")),
                Role::Reverse => lstm_tensors(matrix, &format!("l{depth}_reverse")),
                Role::Dense => {
                    linear_tensors(matrix, &format!("dense.{}", depth - shape.hidden.len()))
                }
                Role::Head => linear_tensors(matrix, "head"),
            });
        }
    }
    tensors
}

/// Splits an LSTM layer's matrix into the four tensors of `torch.nn.LSTM`.
fn lstm_tensors(matrix: &Matrix, suffix: &str) -> Vec<NamedTensor> {
    let state_columns = matrix.inputs..matrix.columns - 1;
    vec![
        weight_tensor(format!("lstm.weight_ih_{suffix}"), matrix, 0..matrix.inputs),
        bias_tensor(format!("lstm.bias_ih_{suffix}"), matrix),
        weight_tensor(format!("lstm.weight_hh_{suffix}"), matrix, state_columns),
        // PyTorch adds two biases, where one is all that can be learned.
        NamedTensor {
            name: format!("lstm.bias_hh_{suffix}"),
            dimensions: vec![matrix.rows],
            runs: Vec::new(),
        },
    ]
}

/// Splits the matrix of a dense layer or the head into the two tensors of `torch.nn.Linear`.
fn linear_tensors(matrix: &Matrix, prefix: &str) -> Vec<NamedTensor> {
    vec![
        weight_tensor(format!("{prefix}.weight"), matrix, 0..matrix.inputs),
        bias_tensor(format!("{prefix}.bias"), matrix),
    ]
}

fn weight_tensor(name: String, matrix: &Matrix, columns: Range<usize>) -> NamedTensor {
    NamedTensor {
        name,
        dimensions: vec![matrix.rows, columns.len()],
        runs: runs_of_columns(matrix, columns),
    }
}

fn bias_tensor(name: String, matrix: &Matrix) -> NamedTensor {
    NamedTensor {
        name,
        dimensions: vec![matrix.rows],
        runs: runs_of_columns(matrix, matrix.columns - 1..matrix.columns),
    }
}

/// Returns where these columns of each of the matrix's rows lie in the flat vector.
fn runs_of_columns(matrix: &Matrix, columns: Range<usize>) -> Vec<Range<usize>> {
    let mut runs = Vec::new();
    for row_start in matrix.range().step_by(matrix.columns) {
        runs.push(row_start + columns.start..row_start + columns.end);
    }
    runs
}
