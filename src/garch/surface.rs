//! The log-likelihood over a grid of some parameters, with the others held at their estimates.

use super::fitter::{Estimate, Fitter};
use super::settings::Settings;
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};

const MOST_POINTS: usize = 25_000_000;
/// Points handed to the devices at a time, which bounds the memory.
const CHUNK: usize = 1 << 20;

/// `NAME=FROM:TO:COUNT`, both ends included.
#[derive(Clone)]
pub struct Axis {
    pub name: String,
    pub from: f64,
    pub to: f64,
    pub count: usize,
}

impl Axis {
    /// Rounded to 12 digits, so that 0.1 prints as 0.1.
    pub fn values(&self) -> Vec<f64> {
        let value =
            |step: usize| self.from + (self.to - self.from) * step as f64 / (self.count - 1) as f64;
        (0..self.count)
            .map(value)
            .map(|value| format!("{value:.11e}").parse().unwrap_or(value))
            .collect()
    }
}

impl std::str::FromStr for Axis {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let parse = || {
            let (name, range) = text.split_once('=')?;
            let [from, to, count] = range.split(':').collect::<Vec<_>>()[..] else {
                return None;
            };
            Some(Self {
                name: name.to_owned(),
                from: from.parse().ok()?,
                to: to.parse().ok()?,
                count: count.parse().ok()?,
            })
        };
        let sound = |axis: &Self| {
            axis.count >= 2 && axis.from < axis.to && (axis.to - axis.from).is_finite()
        };
        parse()
            .filter(sound)
            .ok_or("it must be NAME=FROM:TO:COUNT, rising and of two or more points, as in alpha1=0:0.3:200")
    }
}

pub struct Surface {
    pub axes: Vec<Axis>,
    /// Each axis' place among the parameters.
    pub places: Vec<usize>,
    /// The last axis runs fastest. NaN where the variance does not stay positive.
    pub logliks: Vec<f64>,
}

impl Surface {
    /// Checks the axes against the model; nothing is evaluated yet.
    pub fn new(settings: &Settings, axes: Vec<Axis>) -> Result<Self> {
        let spec = settings.spec();
        let (names, present) = (spec.names(), settings.restriction().present(&spec));
        let mut places = Vec::new();
        for axis in &axes {
            match present
                .iter()
                .copied()
                .find(|&place| names[place] == axis.name)
            {
                None => {
                    return Err(Error::Usage(UnknownName::new(
                        "parameter",
                        &axis.name,
                        present.iter().map(|&place| names[place].as_str()),
                    )));
                }
                Some(place) if places.contains(&place) => {
                    return Err(Error::Usage(format!("{} has two axes", axis.name)));
                }
                Some(place) => places.push(place),
            }
        }
        if axes
            .iter()
            .fold(1, |points: usize, axis| points.saturating_mul(axis.count))
            > MOST_POINTS
        {
            return Err(Error::Usage(format!(
                "the grid has more than {MOST_POINTS} points; take fewer on each axis"
            )));
        }
        Ok(Self {
            axes,
            places,
            logliks: Vec::new(),
        })
    }

    /// A point's step along each axis.
    pub fn steps(&self, point: usize) -> impl Iterator<Item = usize> {
        let stride = |axis: usize| {
            self.axes[axis + 1..]
                .iter()
                .map(|later| later.count)
                .product::<usize>()
        };
        self.axes
            .iter()
            .enumerate()
            .map(move |(index, axis)| point / stride(index) % axis.count)
    }

    pub fn evaluate(&mut self, fitter: &Fitter, estimate: &Estimate) -> Result<()> {
        let values: Vec<Vec<f64>> = self.axes.iter().map(Axis::values).collect();
        let (total, mut params) = (
            values.iter().map(Vec::len).product::<usize>(),
            estimate.process.params().to_vec(),
        );
        for first in (0..total).step_by(CHUNK) {
            let mut chunk = Vec::new();
            for point in first..total.min(first + CHUNK) {
                self.steps(point)
                    .zip(&values)
                    .zip(&self.places)
                    .for_each(|((step, values), &place)| params[place] = values[step]);
                chunk.extend_from_slice(&params);
            }
            self.logliks.extend(fitter.surface(estimate, &chunk)?);
        }
        Ok(())
    }
}
