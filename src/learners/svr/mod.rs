//! Support-vector regression, with scikit-learn's meanings of C, nu, epsilon, gamma and tol.
//!
//! Fits share kernel values and warm starts through a cache, which changes how long a fit takes and never its bits.

mod cache;
mod dual;
mod gram;
mod momentum;
mod path;
mod points;
mod round;
mod smo;
#[cfg(test)]
mod tests;
mod working_set;

use std::sync::LazyLock;

use super::Rows;
use crate::device::Isa;
use crate::stats::linear::dot;
use crate::support::choice::choice;
use cache::Cache;
use points::{Points, combine};

choice!(Kernel { Rbf = "rbf", Linear = "linear" });

/// How wide the band is in which an error costs nothing.
#[derive(Clone, Copy, Debug)]
pub enum Tube {
    /// As narrow as leaves at most this share of the rows outside.
    Nu(f64),
    /// This far to either side.
    Epsilon(f64),
}

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub kernel: Kernel,
    /// The RBF kernel is exp(-gamma |a - b|^2).
    pub gamma: f64,
    pub c: f64,
    pub tube: Tube,
    /// The violation of the optimality conditions that may remain, in the targets' units.
    pub tolerance: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Machine {
    /// The support vectors, row-major.
    pub vectors: Vec<f64>,
    pub coefficients: Vec<f64>,
    pub intercept: f64,
}

static CACHE: LazyLock<Cache> = LazyLock::new(|| Cache::new(256 << 20, 64 << 20));

/// The machine, and whether it met the tolerance. Without rows, or with invalid settings, it is empty and did not.
/// An interruption cuts it short.
pub fn fit(isa: Isa, rows: Rows, settings: &Settings) -> (Machine, bool) {
    fit_with(&CACHE, isa, rows, settings)
}

fn fit_with(cache: &Cache, isa: Isa, rows: Rows, settings: &Settings) -> (Machine, bool) {
    let shaped = !rows.features.is_empty()
        && rows.targets.len().checked_mul(rows.width) == Some(rows.features.len());
    if !(shaped && settings.are_valid()) {
        return (Machine::default(), false);
    }
    let (mut dual, converged) = path::solve(cache, isa, rows, settings);
    dual.snap();
    let mut machine = Machine {
        intercept: dual.intercept(),
        ..Machine::default()
    };
    for (row, &coefficient) in rows
        .features
        .chunks_exact(rows.width)
        .zip(&dual.coefficients)
    {
        if coefficient != 0.0 {
            machine.vectors.extend(row);
            machine.coefficients.push(coefficient);
        }
    }
    (machine, converged)
}

impl Settings {
    fn are_valid(&self) -> bool {
        let (Tube::Nu(tube) | Tube::Epsilon(tube)) = self.tube;
        let gamma = if self.kernel == Kernel::Rbf {
            self.gamma
        } else {
            0.0
        };
        self.c > 0.0
            && [self.c, tube, gamma, self.tolerance]
                .iter()
                .all(|value| (0.0..f64::INFINITY).contains(value))
    }
}

impl Machine {
    /// One prediction for each row of `features`, whose bits do not depend on the other rows.
    pub fn predict(
        &self,
        isa: Isa,
        settings: &Settings,
        features: &[f64],
        width: usize,
    ) -> Vec<f64> {
        if width == 0 {
            return Vec::new();
        }
        let (vectors, rows) = (
            self.vectors.chunks_exact(width),
            features.chunks_exact(width),
        );
        match settings.kernel {
            Kernel::Linear => {
                let weights = combine(vectors.zip(self.coefficients.iter().copied()), width);
                rows.map(|row| dot(row, &weights) + self.intercept)
                    .collect()
            }
            Kernel::Rbf => {
                let points = Points::new(vectors, width);
                let mut values = vec![0.0; points.padded()];
                rows.map(|row| {
                    points.rbf(isa, settings.gamma, row, &mut values);
                    dot(&values, &self.coefficients) + self.intercept
                })
                .collect()
            }
        }
    }
}
