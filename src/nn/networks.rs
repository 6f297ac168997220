//! A group of networks on one device: all that the trainer knows of it.
//!
//! Data and weights are uploaded once. A call names rows, and only losses come back.

use std::sync::Arc;

use super::candle::CandleNetworks;
use super::cpu::CpuNetworks;
use super::cuda::{self, CudaNetworks};
use super::recipe::Recipe;
use super::shape::Shape;
use crate::device::Device;
use crate::support::error::Result;
use crate::support::random::RandomKey;

/// A row for each day. The window of row `r` is the `steps` rows that end with it.
#[derive(Default)]
pub struct Dataset {
    /// `inputs` a row, before scaling.
    pub features: Vec<f32>,
    /// `outputs` a row; NaN where there is nothing to learn from.
    pub targets: Vec<f32>,
    /// `outputs` a row: what the network's factor applies to.
    pub bases: Vec<f32>,
}

/// A feature enters as `(x - shift) * scale`.
#[derive(Clone, Debug, PartialEq)]
pub struct Scaler {
    pub shift: Vec<f32>,
    pub scale: Vec<f32>,
}

impl Scaler {
    /// Appends whole rows of features, scaled.
    pub fn apply<T: From<f32>>(&self, rows: &[f32], out: &mut Vec<T>) {
        for row in rows.chunks_exact(self.shift.len()) {
            out.extend(
                row.iter()
                    .zip(&self.shift)
                    .zip(&self.scale)
                    .map(|((x, shift), scale)| T::from((x - shift) * scale)),
            );
        }
    }
}

/// All that changes in training. The random state is the step count, since every draw is keyed by it.
#[derive(Clone, Debug, PartialEq)]
pub struct State {
    pub weights: Vec<f32>,
    /// The weights to forecast with.
    pub best: Vec<f32>,
    /// AdamW's first and second moments.
    pub moments: [Vec<f32>; 2],
    pub step: u64,
}

impl State {
    pub fn new(weights: Vec<f32>) -> Self {
        let zeros = vec![0.0; weights.len()];
        Self {
            best: weights.clone(),
            weights,
            moments: [zeros.clone(), zeros],
            step: 0,
        }
    }

    pub fn keep(&mut self) {
        self.best.copy_from_slice(&self.weights);
    }
}

#[derive(Clone)]
pub struct Member {
    pub data: Arc<Dataset>,
    pub scaler: Scaler,
    pub recipe: Recipe,
    pub key: RandomKey,
}

/// Rows for one member of the group. A call names each member at most once.
pub type Rows<'a> = (usize, &'a [u32]);

/// A member's results depend on its own rows and state alone.
pub trait Networks {
    /// Takes an optimiser step for each batch of the rows, in their order, and gives the mean loss on the way.
    fn train(&mut self, work: &[Rows]) -> Result<Vec<f64>>;

    /// The mean loss of the current weights, without dropout.
    fn loss(&mut self, work: &[Rows]) -> Result<Vec<f64>>;

    /// The outputs of the current weights on each scored day of each row's window.
    fn predict(&mut self, work: &[Rows]) -> Result<Vec<Vec<f32>>>;

    /// Makes these members' current weights their best.
    fn keep(&mut self, members: &[usize]) -> Result<()>;

    fn state(&mut self, member: usize) -> Result<State>;
}

pub fn open(
    device: &Device,
    shape: &Shape,
    members: Vec<(Member, State)>,
) -> Result<Box<dyn Networks>> {
    match (&shape.graph, device) {
        (Some(graph), _) => Ok(Box::new(CandleNetworks::new(
            device, graph, shape, members,
        )?)),
        (None, Device::Cpu(isa)) => Ok(Box::new(CpuNetworks::new(*isa, shape, members))),
        (None, Device::Cuda(gpu)) => Ok(Box::new(CudaNetworks::new(gpu, shape, members)?)),
    }
}

pub fn has_gpu_path(shape: &Shape) -> bool {
    shape.graph.is_none() || cfg!(feature = "candle-cuda")
}

/// How many networks should train together to keep the device busy.
pub fn group_size(device: &Device, shape: &Shape) -> usize {
    match device {
        Device::Cuda(gpu) if shape.graph.is_none() => cuda::group_size(gpu, shape),
        _ => 1,
    }
}
