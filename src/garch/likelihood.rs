//! The batched likelihood: all that the optimiser knows of a device.
//!
//! Returns and regressors are uploaded once. A call names windows of them and parameter points, and gets sums back.

use std::sync::Arc;

use super::cpu::CpuLikelihood;
use super::cuda::CudaLikelihood;
use super::spec::Spec;
use super::window::Window;
use crate::device::Device;
use crate::support::error::Result;

/// How much to work out at each point. Each level includes those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Want {
    Value,
    Gradient,
    /// The sum over days of the outer product of the scores.
    Outer,
}

impl Want {
    /// Numbers a point, laid out as [`Sums`] reads them.
    pub fn stride(self, width: usize) -> usize {
        match self {
            Self::Value => 1,
            Self::Gradient => 1 + width,
            Self::Outer => 1 + width + width * (width + 1) / 2,
        }
    }
}

/// One point's results: log-likelihood, gradient, and the outer product's lower triangle by rows.
#[derive(Clone, Copy)]
pub struct Sums<'a> {
    pub values: &'a [f64],
    pub width: usize,
}

impl Sums<'_> {
    /// NaN where the variance left the positive numbers.
    pub fn loglik(&self) -> f64 {
        self.values[0]
    }

    pub fn gradient(&self) -> &[f64] {
        &self.values[1..1 + self.width]
    }

    /// The outer product as a square matrix over the `kept` entries.
    pub fn outer(&self, kept: &[usize]) -> Vec<f64> {
        let lower = &self.values[1 + self.width..];
        let pairs = kept
            .iter()
            .flat_map(|&i| kept.iter().map(move |&j| (i.max(j), i.min(j))));
        pairs.map(|(i, j)| lower[i * (i + 1) / 2 + j]).collect()
    }
}

/// What a grid is for. A device may screen in `f32`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Precision {
    Screen,
    Exact,
}

/// Points lie end to end in one slice, `spec.width()` numbers each. A result depends on its own window and point alone.
pub trait Likelihood: Send + Sync {
    /// The log-likelihood of every window at every point, a row for each window.
    fn grid(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: &[f64],
        precision: Precision,
    ) -> Result<Vec<f64>>;

    /// The [`Sums`] of each window at its own point.
    fn evaluate(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: &[f64],
        want: Want,
    ) -> Result<Vec<f64>>;
}

/// How many fits should advance together to keep the device busy.
pub fn batch(device: &Device) -> usize {
    match device {
        Device::Cpu(_) => 128,
        // A cold fit is two searches, so this gives each multiprocessor 512 threads.
        Device::Cuda(gpu) => 256 * gpu.multiprocessors,
    }
}

pub fn upload(device: &Device, values: &Arc<Vec<f64>>) -> Result<Box<dyn Likelihood>> {
    match device {
        Device::Cpu(isa) => Ok(Box::new(CpuLikelihood::new(*isa, values.clone()))),
        Device::Cuda(gpu) => Ok(Box::new(CudaLikelihood::new(gpu, values)?)),
    }
}
