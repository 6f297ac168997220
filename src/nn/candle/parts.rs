//! The tensors of weights that a candle network asks for, and their seeded starting values.
//!
//! A network does not declare its weights. It asks for them by name while it runs, so a [`Tracer`]
//! stands in for them once and notes each request. candle would draw their first values from a
//! generator that cannot be seeded on the CPU, so they are drawn here.

use std::ops::Range;
use std::sync::Mutex;

use candle_core::{DType, Device, Result, Shape, Tensor, bail};
use candle_nn::Init;
use candle_nn::init::NormalOrUniform;
use candle_nn::var_builder::SimpleBackend;

use crate::support::random::RandomKey;
use crate::support::sync::lock;

/// A larger network is refused. With its best copy and its two moments, this many take 1.6 GB.
pub const MAX_WEIGHTS: usize = 100_000_000;

/// One named tensor of a network's weights.
#[derive(Clone, Debug)]
pub struct Part {
    pub name: String,
    pub dimensions: Vec<usize>,
    /// Its place in the flat vector of weights.
    pub range: Range<usize>,
    /// How the network asked for it to start.
    pub init: Init,
}

impl Part {
    /// Draws its starting values, and appends them to `weights`.
    pub(super) fn append_initial_weights(&self, key: RandomKey, weights: &mut Vec<f32>) {
        let distribution = self.distribution();
        let part_key = key.child(self.range.start as u64);
        for index in 0..self.range.len() {
            weights.push(distribution.draw(part_key, index as u64) as f32);
        }
    }

    fn distribution(&self) -> Distribution {
        match self.init {
            Init::Const(value) => Distribution::Uniform {
                centre: value,
                half_width: 0.0,
            },
            Init::Randn { mean, stdev } => Distribution::Normal {
                mean,
                deviation: stdev,
            },
            Init::Uniform { lo, up } => Distribution::Uniform {
                centre: (lo + up) / 2.0,
                half_width: (up - lo) / 2.0,
            },
            Init::Kaiming {
                dist,
                fan,
                non_linearity,
            } => {
                let connections = fan.for_shape(&Shape::from_dims(&self.dimensions));
                let deviation = non_linearity.gain() / (connections as f64).sqrt();
                Distribution::with_deviation(dist, deviation)
            }
        }
    }
}

/// What the starting values of a tensor are drawn from.
#[derive(Clone, Copy)]
enum Distribution {
    Normal { mean: f64, deviation: f64 },
    Uniform { centre: f64, half_width: f64 },
}

impl Distribution {
    /// Returns the distribution of this kind that has a mean of zero and this standard deviation.
    fn with_deviation(kind: NormalOrUniform, deviation: f64) -> Self {
        match kind {
            NormalOrUniform::Normal => Self::Normal {
                mean: 0.0,
                deviation,
            },
            NormalOrUniform::Uniform => Self::Uniform {
                centre: 0.0,
                half_width: 3f64.sqrt() * deviation,
            },
        }
    }

    fn draw(self, key: RandomKey, index: u64) -> f64 {
        match self {
            Self::Normal { mean, deviation } => mean + deviation * key.normal(index),
            Self::Uniform { centre, half_width } => {
                centre + half_width * (2.0 * key.uniform(index) - 1.0)
            }
        }
    }
}

/// A source of weights that notes each tensor that it is asked for, and answers with zeros.
pub(super) struct Tracer<'a> {
    /// The tensors so far, in the order of their first use.
    pub parts: &'a Mutex<Vec<Part>>,
}

impl SimpleBackend for Tracer<'_> {
    fn get(
        &self,
        shape: Shape,
        name: &str,
        init: Init,
        dtype: DType,
        device: &Device,
    ) -> Result<Tensor> {
        let mut parts = lock(self.parts);
        let is_new = parts.iter().all(|part| part.name != name);
        if is_new {
            let start = weight_count(&parts);
            let mut count: usize = 1;
            for &size in shape.dims() {
                count = count.saturating_mul(size);
            }
            if count > MAX_WEIGHTS - start {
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

/// Counts the weights of parts that follow each other in the flat vector.
pub(super) fn weight_count(parts: &[Part]) -> usize {
    parts.last().map_or(0, |part| part.range.end)
}
