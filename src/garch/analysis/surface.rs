//! The log-likelihood over a grid of some parameters, with the others held at their estimates.
//!
//! A [`SurfaceGrid`] is checked against the model before any data is read. Evaluating it at a fit
//! then gives the [`Surface`].

use std::str::FromStr;

use ndarray::ArrayD;

use crate::garch::fit::{Estimate, Fitter};
use crate::garch::settings::GarchSettings;
use crate::optimiser::table;
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};

/// A grid has at most this many points, whose log-likelihoods take 200 MB.
const MAX_POINTS: usize = 25_000_000;

/// The devices are handed this many points at a time, which bounds the memory for their parameters.
const POINTS_PER_CALL: usize = 1 << 20;

/// Text that does not describe an axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("it must be NAME=FROM:TO:COUNT, rising and of two or more points, as in alpha1=0:0.3:200")]
pub struct AxisError;

/// Why axes do not suit a model.
#[derive(Debug, thiserror::Error)]
enum GridError {
    #[error("a surface is of one order; give `order` without `select`")]
    OrderIsSelected,
    #[error("{name} has two axes")]
    RepeatedAxis { name: String },
    #[error("the grid has more than {MAX_POINTS} points; take fewer on each axis")]
    TooManyPoints,
}

/// Evenly spaced values of one parameter, in the unit of the returns.
#[derive(Clone, Debug)]
pub struct Axis {
    /// The parameter's name, such as `alpha1`.
    pub name: String,
    /// The first value.
    pub from: f64,
    /// The last value, which is higher.
    pub to: f64,
    /// The number of values, which is at least 2.
    pub count: usize,
}

impl Axis {
    /// Lists the values. They are rounded to 12 digits, so that 0.1 is printed as 0.1.
    pub fn values(&self) -> Vec<f64> {
        let mut values = Vec::with_capacity(self.count);
        for step in 0..self.count {
            let value = self.from + (self.to - self.from) * step as f64 / (self.count - 1) as f64;
            values.push(format!("{value:.11e}").parse().unwrap_or(value));
        }
        values
    }

    /// Reads the four parts of `NAME=FROM:TO:COUNT`, without checking their values.
    fn parse(text: &str) -> Option<Self> {
        let (name, range) = text.split_once('=')?;
        let parts: Vec<&str> = range.split(':').collect();
        let [from, to, count] = parts[..] else {
            return None;
        };
        Some(Self {
            name: name.to_owned(),
            from: from.parse().ok()?,
            to: to.parse().ok()?,
            count: count.parse().ok()?,
        })
    }

    /// Says whether it rises over a finite range, in two or more values.
    fn is_valid(&self) -> bool {
        self.count >= 2 && self.from < self.to && (self.to - self.from).is_finite()
    }
}

/// Reads `NAME=FROM:TO:COUNT`.
impl FromStr for Axis {
    type Err = AxisError;

    fn from_str(text: &str) -> Result<Self, AxisError> {
        match Self::parse(text) {
            Some(axis) if axis.is_valid() => Ok(axis),
            _ => Err(AxisError),
        }
    }
}

/// Axes that suit a model.
#[derive(Clone, Debug)]
pub struct SurfaceGrid {
    axes: Vec<Axis>,
    /// The index of each axis' parameter among those of the model.
    indices: Vec<usize>,
}

impl SurfaceGrid {
    /// Checks that the axes are different parameters of the model, and the grid is not too big.
    pub fn new(settings: &GarchSettings, axes: Vec<Axis>) -> Result<Self> {
        settings.check()?;
        if settings.select.is_some() {
            return Err(Error::usage(GridError::OrderIsSelected));
        }
        let spec = settings.spec();
        let names = spec.names();
        let present = settings.restriction().present(&spec);

        let mut indices = Vec::new();
        let mut points: usize = 1;
        for axis in &axes {
            let Some(&index) = present.iter().find(|&&index| names[index] == axis.name) else {
                let valid = present.iter().map(|&index| names[index].as_str());
                let unknown = UnknownName::new("parameter", &axis.name, valid);
                return Err(Error::usage(unknown));
            };
            if indices.contains(&index) {
                let name = axis.name.clone();
                return Err(Error::usage(GridError::RepeatedAxis { name }));
            }
            if !axis.is_valid() {
                return Err(Error::usage(AxisError));
            }
            indices.push(index);
            points = points.saturating_mul(axis.count);
        }
        if points > MAX_POINTS {
            return Err(Error::usage(GridError::TooManyPoints));
        }
        Ok(Self { axes, indices })
    }

    /// Evaluates the grid on the window of an estimate that `fitter` made.
    pub fn evaluate(&self, fitter: &Fitter, estimate: &Estimate) -> Result<Surface> {
        let values: Vec<Vec<f64>> = self.axes.iter().map(Axis::values).collect();
        let shape: Vec<usize> = self.axes.iter().map(|axis| axis.count).collect();
        let point_count = shape.iter().product();
        let estimated = &estimate.process.params;

        let mut params = estimated.clone();
        let mut logliks = Vec::with_capacity(point_count);
        for first in (0..point_count).step_by(POINTS_PER_CALL) {
            let mut rows = Vec::new();
            for point in first..point_count.min(first + POINTS_PER_CALL) {
                for (axis, step) in steps(&self.axes, point).enumerate() {
                    params[self.indices[axis]] = values[axis][step];
                }
                rows.extend_from_slice(&params);
            }
            logliks.extend(fitter.logliks_at(estimate, table::view_rows(&rows, params.len()))?);
        }
        Ok(Surface {
            axes: self.axes.clone(),
            estimates: self.indices.iter().map(|&index| estimated[index]).collect(),
            estimate_loglik: estimate.loglik,
            logliks: ArrayD::from_shape_vec(shape, logliks).expect("each point was evaluated"),
        })
    }
}

/// The log-likelihood at every point of a grid.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Surface {
    /// The parameters that vary, and their values.
    pub axes: Vec<Axis>,
    /// The estimate of each axis' parameter.
    pub estimates: Vec<f64>,
    /// The log-likelihood at the estimates.
    pub estimate_loglik: f64,
    /// The log-likelihoods, with a dimension for each axis. One is NaN where the variance does not
    /// stay positive.
    pub logliks: ArrayD<f64>,
}

impl Surface {
    /// Returns a point's position along each axis. Points are counted in the order in which
    /// [`Self::logliks`] is iterated, where the last axis runs fastest.
    pub fn steps(&self, point: usize) -> impl Iterator<Item = usize> {
        steps(&self.axes, point)
    }
}

/// Splits a point's number into its position along each axis.
fn steps(axes: &[Axis], point: usize) -> impl Iterator<Item = usize> {
    (0..axes.len()).map(move |index| point / points_in(&axes[index + 1..]) % axes[index].count)
}

/// Counts the points of a grid that has these axes.
fn points_in(axes: &[Axis]) -> usize {
    axes.iter().map(|axis| axis.count).product()
}
