//! A candle network that has been run once, to learn its weights and to check that it can train.
//!
//! Some mistakes in a network raise no error and give wrong results: randomness that is not seeded,
//! a window that sees the rest of its batch, and weights that no gradient reaches. Tracing looks
//! for all three before any training starts.

use std::collections::HashMap;
use std::fmt;
use std::sync::Mutex;

use candle_core::{DType, Device, Result, Tensor, Var};
use candle_nn::VarBuilder;

use super::fused::FusedLstm;
use super::parts::{self, Part, Tracer};
use super::pass::{Network, Pass};
use crate::device::Isa;
use crate::nn::dropout::Dropout;
use crate::support::random::RandomKey;
use crate::support::sync::lock;

/// A trial batch has two windows, which is the fewest in which one can affect another.
const TRIAL_WINDOWS: usize = 2;

/// Why a network cannot be trained. Each message completes "the network cannot be used: ...".
#[derive(Debug, thiserror::Error)]
pub enum UnusableNetwork {
    /// The network, or one of its operations, gave an error.
    #[error("{}", first_line(.0))]
    Failed(#[from] candle_core::Error),
    /// The network does not give one summary for each window.
    #[error("two windows give the shape {dimensions:?}, not (2, width)")]
    WrongShape { dimensions: Vec<usize> },
    /// The same window got two different summaries.
    #[error(
        "a window's summary is NaN, is random, or depends on the rest of its batch; draw dropout \
         with Pass::dropout"
    )]
    NotRepeatable,
    /// This tensor of weights would never change in training.
    #[error(
        "no gradient reaches {name}; some of candle's operations, such as softmax_last_dim, have \
         none"
    )]
    NoGradient { name: String },
}

/// Returns candle's message without the backtrace that may follow it.
pub fn first_line(error: &candle_core::Error) -> String {
    let message = error.to_string();
    message.lines().next().unwrap_or_default().to_owned()
}

/// A network that is known to be trainable, with the list of its weights.
pub struct Graph {
    /// The settings that made the network, which tell it from any other.
    pub(in crate::nn) description: String,
    network: Box<dyn Network>,
    /// Its tensors of weights, in the order in which they fill the flat vector.
    pub(in crate::nn) parts: Vec<Part>,
    /// The number of values in a window's summary, which the head reads.
    pub(in crate::nn) summary_width: usize,
    /// Whether it uses the fused LSTM, which makes it much faster than its size suggests.
    pub has_fused_layers: bool,
}

/// The result of a network's forward pass.
pub(in crate::nn) struct Summaries {
    /// A row for each window.
    pub values: Tensor,
    /// The variable of each part, by which candle files its gradient.
    pub variables: Vec<Var>,
}

impl Graph {
    /// Runs `network` on windows of `days` days and `inputs` features, and checks it.
    ///
    /// `description` goes into the names of checkpoints, so it must change with any setting that
    /// changes the network.
    pub fn trace(
        description: String,
        network: Box<dyn Network>,
        days: usize,
        inputs: usize,
    ) -> std::result::Result<Self, UnusableNetwork> {
        let parts = Mutex::default();
        let tracer = Box::new(Tracer { parts: &parts });
        let weights = VarBuilder::from_backend(tracer, DType::F32, Device::Cpu);
        let windows = Tensor::zeros((TRIAL_WINDOWS, days, inputs), DType::F32, &Device::Cpu)?;
        let fused = trial_lstm();
        let summary =
            network.forward(&windows, &Pass::new(weights, Dropout::NONE, fused.clone()))?;
        let &[TRIAL_WINDOWS, summary_width] = summary.dims() else {
            let dimensions = summary.dims().to_vec();
            return Err(UnusableNetwork::WrongShape { dimensions });
        };
        let graph = Self {
            description,
            network,
            parts: lock(&parts).clone(),
            summary_width,
            has_fused_layers: fused.has_run(),
        };
        graph.check(days, inputs)?;
        Ok(graph)
    }

    /// Looks for the mistakes with which a network would train without complaint.
    fn check(&self, days: usize, inputs: usize) -> std::result::Result<(), UnusableNetwork> {
        let weights = self.initial_weights(RandomKey(0));
        let batch = random_windows([RandomKey(0), RandomKey(1)], days, inputs)?;
        let other_batch = random_windows([RandomKey(0), RandomKey(2)], days, inputs)?;
        let summaries = self.forward(&batch, &weights, Dropout::NONE, trial_lstm())?;
        let other_summaries = self.forward(&other_batch, &weights, Dropout::NONE, trial_lstm())?;

        let shared_window: Vec<f32> = summaries.values.get(0)?.to_vec1()?;
        let shared_window_again: Vec<f32> = other_summaries.values.get(0)?.to_vec1()?;
        if shared_window != shared_window_again {
            return Err(UnusableNetwork::NotRepeatable);
        }

        let gradients = summaries.values.sum_all()?.backward()?;
        for (part, variable) in self.parts.iter().zip(&summaries.variables) {
            if gradients.get(variable).is_none() {
                let name = part.name.clone();
                return Err(UnusableNetwork::NoGradient { name });
            }
        }
        Ok(())
    }

    /// Counts its weights, without those of the head.
    pub(in crate::nn) fn weight_count(&self) -> usize {
        parts::weight_count(&self.parts)
    }

    /// Draws the weights that it starts from.
    pub(in crate::nn) fn initial_weights(&self, key: RandomKey) -> Vec<f32> {
        let mut weights = Vec::with_capacity(self.weight_count());
        for part in &self.parts {
            part.append_initial_weights(key, &mut weights);
        }
        weights
    }

    /// Runs the network on `windows`, with its weights taken from the flat vector.
    pub(in crate::nn) fn forward(
        &self,
        windows: &Tensor,
        weights: &[f32],
        dropout: Dropout,
        fused: FusedLstm,
    ) -> Result<Summaries> {
        let device = windows.device();
        let mut variables = Vec::new();
        let mut tensors = HashMap::new();
        for part in &self.parts {
            let values = &weights[part.range.clone()];
            let variable = Var::from_slice(values, &part.dimensions[..], device)?;
            tensors.insert(part.name.clone(), variable.as_tensor().clone());
            variables.push(variable);
        }
        let named_weights = VarBuilder::from_tensors(tensors, DType::F32, device);
        let pass = Pass::new(named_weights, dropout, fused);
        Ok(Summaries {
            values: self.network.forward(windows, &pass)?,
            variables,
        })
    }
}

impl fmt::Debug for Graph {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} {:?}", self.description, self.parts)
    }
}

impl PartialEq for Graph {
    fn eq(&self, other: &Self) -> bool {
        self.description == other.description
    }
}

/// Returns the fused LSTM for a trial run. A network is traced before a job has its devices, and no
/// number from a trial is kept, so it takes the processor's fastest instruction set.
fn trial_lstm() -> FusedLstm {
    FusedLstm::new(Isa::available()[0])
}

/// Draws a trial batch of normal values, each window from its own key.
fn random_windows(keys: [RandomKey; TRIAL_WINDOWS], days: usize, inputs: usize) -> Result<Tensor> {
    let mut values = Vec::new();
    for key in keys {
        for index in 0..days * inputs {
            values.push(key.normal(index as u64) as f32);
        }
    }
    Tensor::from_vec(values, (TRIAL_WINDOWS, days, inputs), &Device::Cpu)
}
