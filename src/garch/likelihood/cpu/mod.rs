//! The likelihood on the CPU, where each lane of a vector takes one window at one point.
//!
//! There are two loops. [`plain`] keeps a first-order model in registers, and [`general`] takes any
//! model. [`dispatch`] picks the copy of a loop that was compiled for the model at hand, [`lanes`]
//! turns the points into vectors, and [`tile`] does the same for the data.
//!
//! Everything that runs on vectors is `#[inline(always)]`, so that it is compiled for the
//! instruction set of its caller. For the same reason it uses loops where other code has closures.

mod dispatch;
mod general;
mod lanes;
mod plain;
mod tile;

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};

use self::dispatch::Call;
use self::lanes::Lane;
use super::interface::{Likelihood, Precision, grid_table};
use crate::device::Isa;
use crate::garch::model::{Spec, Window};
use crate::optimiser::{Want, table};
use crate::support::error::Result;

/// The data in memory, and the instruction set with which to work on it.
pub struct CpuLikelihood {
    isa: Isa,
    values: Arc<Vec<f64>>,
}

impl CpuLikelihood {
    /// Shares the data without copying it.
    pub fn new(isa: Isa, values: Arc<Vec<f64>>) -> Self {
        Self { isa, values }
    }

    /// Returns each lane's results, end to end. It runs on the calling thread.
    fn run(&self, spec: &Spec, lanes: &[Lane], want: Want) -> Vec<f64> {
        let mut results = vec![0.0; lanes.len() * want.row_len(spec.width())];
        spec.family.run(Call {
            isa: self.isa,
            spec,
            values: &self.values,
            want,
            lanes,
            results: &mut results,
        });
        results
    }
}

impl Likelihood for CpuLikelihood {
    /// The CPU screens in `f64` too.
    fn grid(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: ArrayView2<f64>,
        _precision: Precision,
    ) -> Result<Array2<f64>> {
        let flat_points = table::flatten(points);
        let mut lanes = Vec::with_capacity(windows.len() * points.nrows());
        for window in windows {
            for point in flat_points.chunks_exact(points.ncols()) {
                lanes.push(Lane { window, point });
            }
        }
        let logliks = self.run(spec, &lanes, Want::Value);
        Ok(grid_table(logliks, windows.len(), points.nrows()))
    }

    fn evaluate(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: ArrayView2<f64>,
        want: Want,
    ) -> Result<Array2<f64>> {
        let flat_points = table::flatten(points);
        let mut lanes = Vec::with_capacity(windows.len());
        for (window, point) in windows.iter().zip(flat_points.chunks_exact(points.ncols())) {
            lanes.push(Lane { window, point });
        }
        let results = self.run(spec, &lanes, want);
        Ok(table::from_rows(results, want.row_len(spec.width())))
    }
}
