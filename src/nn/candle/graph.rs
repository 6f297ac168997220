//! A candle network with the weights that it asks for, found by running it once.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Mutex;

use candle_core::{DType, Device, Result, Shape, Tensor, Var, bail};
use candle_nn::init::NormalOrUniform;
use candle_nn::var_builder::SimpleBackend;
use candle_nn::{Init, VarBuilder};

use super::fused::Fused;
use super::pass::{Network, Pass};
use crate::device::{Isa, lock};
use crate::nn::recipe::Dropout;
use crate::support::random::RandomKey;

pub const MOST_WEIGHTS: usize = 100_000_000;

#[derive(Clone, Debug)]
pub struct Part {
    pub name: String,
    pub dimensions: Vec<usize>,
    /// Its place in the flat vector of weights.
    pub range: Range<usize>,
    init: Init,
}

pub struct Graph {
    /// The settings that made the network.
    description: String,
    network: Box<dyn Network>,
    pub parts: Vec<Part>,
    /// Of a window's summary.
    pub width: usize,
    /// It has fused LSTM layers.
    pub fuses: bool,
}

impl std::fmt::Debug for Graph {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} {:?}", self.description, self.parts)
    }
}

impl PartialEq for Graph {
    fn eq(&self, other: &Self) -> bool {
        self.description == other.description
    }
}

/// candle's message without its backtrace.
pub fn first_line(error: &candle_core::Error) -> String {
    error
        .to_string()
        .lines()
        .next()
        .unwrap_or_default()
        .to_owned()
}

impl Part {
    fn initial_weights(&self, key: RandomKey) -> impl Iterator<Item = f32> {
        let (centre, spread, normal) = match self.init {
            Init::Const(value) => (value, 0.0, false),
            Init::Randn { mean, stdev } => (mean, stdev, true),
            Init::Uniform { lo, up } => ((lo + up) / 2.0, (up - lo) / 2.0, false),
            Init::Kaiming {
                dist,
                fan,
                non_linearity,
            } => {
                let deviation = non_linearity.gain()
                    / (fan.for_shape(&self.dimensions[..].into()) as f64).sqrt();
                let normal = matches!(dist, NormalOrUniform::Normal);
                (
                    0.0,
                    if normal {
                        deviation
                    } else {
                        3f64.sqrt() * deviation
                    },
                    normal,
                )
            }
        };
        let key = key.child(self.range.start as u64);
        let draw = move |index| {
            if normal {
                key.normal(index)
            } else {
                2.0 * key.uniform(index) - 1.0
            }
        };
        (0..self.range.len() as u64).map(move |index| (centre + spread * draw(index)) as f32)
    }
}

/// Notes each weight that a network asks for.
struct Tracer<'a>(&'a Mutex<Vec<Part>>);

impl SimpleBackend for Tracer<'_> {
    fn get(
        &self,
        shape: Shape,
        name: &str,
        init: Init,
        dtype: DType,
        device: &Device,
    ) -> Result<Tensor> {
        let mut parts = lock(self.0);
        if parts.iter().all(|part| part.name != name) {
            let start = parts.last().map_or(0, |part| part.range.end);
            let count = shape
                .dims()
                .iter()
                .fold(1usize, |count, &size| count.saturating_mul(size));
            if count > MOST_WEIGHTS - start {
                bail!("it has over 100 million weights")
            }
            parts.push(Part {
                name: name.to_owned(),
                dimensions: shape.dims().to_vec(),
                range: start..start + count,
                init,
            });
        }
        Tensor::zeros(shape, dtype, device)
    }

    fn get_unchecked(&self, name: &str, _: DType, _: &Device) -> Result<Tensor> {
        bail!("{name} needs a shape")
    }

    fn contains_tensor(&self, _: &str) -> bool {
        true
    }
}

impl Graph {
    /// The error completes "the network cannot be used: ...".
    pub fn trace(
        description: String,
        network: Box<dyn Network>,
        steps: usize,
        inputs: usize,
    ) -> std::result::Result<Self, String> {
        let trace = || {
            let parts = Mutex::default();
            let weights =
                VarBuilder::from_backend(Box::new(Tracer(&parts)), DType::F32, Device::Cpu);
            let windows = Tensor::zeros((2, steps, inputs), DType::F32, &Device::Cpu)?;
            let fused = Fused::new(Isa::available()[0]);
            let summary =
                network.forward(&windows, &Pass::new(weights, Dropout::NONE, fused.clone()))?;
            let &[2, width] = summary.dims() else {
                bail!(
                    "two windows give the shape {:?}, not (2, width)",
                    summary.dims()
                )
            };
            let graph = Self {
                description,
                network,
                parts: lock(&parts).clone(),
                width,
                fuses: fused.has_run(),
            };
            graph.check(steps, inputs).map(|()| graph)
        };
        trace().map_err(|error| first_line(&error))
    }

    /// Looks for the mistakes that would train without complaint.
    fn check(&self, steps: usize, inputs: usize) -> Result<()> {
        let weights = self.initial_weights(RandomKey(0));
        let run = |second: u64| {
            let window = |key: RandomKey| {
                (0..steps * inputs).map(move |index| key.normal(index as u64) as f32)
            };
            let windows = window(RandomKey(0))
                .chain(window(RandomKey(second)))
                .collect();
            self.forward(
                &Tensor::from_vec(windows, (2, steps, inputs), &Device::Cpu)?,
                &weights,
                Dropout::NONE,
                Fused::new(Isa::available()[0]),
            )
        };
        let (summary, variables) = run(1)?;
        if summary.get(0)?.to_vec1::<f32>()? != run(2)?.0.get(0)?.to_vec1::<f32>()? {
            bail!(
                "a window's summary is NaN, or depends on chance or on the rest of its batch; draw dropout with Pass::dropout"
            )
        }
        let gradients = summary.sum_all()?.backward()?;
        match self
            .parts
            .iter()
            .zip(&variables)
            .find(|(_, variable)| gradients.get(variable).is_none())
        {
            Some((part, _)) => bail!(
                "no gradient reaches {}; some of candle's operations, such as softmax_last_dim, have none",
                part.name
            ),
            None => Ok(()),
        }
    }

    pub fn weights(&self) -> usize {
        self.parts.last().map_or(0, |part| part.range.end)
    }

    pub fn initial_weights(&self, key: RandomKey) -> Vec<f32> {
        self.parts
            .iter()
            .flat_map(|part| part.initial_weights(key))
            .collect()
    }

    /// The windows' summaries, and a variable for each part.
    pub(super) fn forward(
        &self,
        windows: &Tensor,
        weights: &[f32],
        dropout: Dropout,
        fused: Fused,
    ) -> Result<(Tensor, Vec<Var>)> {
        let variable = |part: &Part| {
            Var::from_slice(
                &weights[part.range.clone()],
                &part.dimensions[..],
                windows.device(),
            )
        };
        let variables: Vec<Var> = self.parts.iter().map(variable).collect::<Result<_>>()?;
        let named: HashMap<String, Tensor> = self
            .parts
            .iter()
            .zip(&variables)
            .map(|(part, own)| (part.name.clone(), own.as_tensor().clone()))
            .collect();
        let pass = Pass::new(
            VarBuilder::from_tensors(named, DType::F32, windows.device()),
            dropout,
            fused,
        );
        Ok((self.network.forward(windows, &pass)?, variables))
    }
}
