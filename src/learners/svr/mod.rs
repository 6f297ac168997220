//! Support vector regression, with scikit-learn's meanings of C, nu, epsilon, gamma and tol.
//!
//! A fitted [`Machine`] predicts `sum_i b_i K(x_i, x) + intercept`, where `K` is the kernel and the
//! `x_i` are the training rows whose coefficient `b_i` is not zero. Fitting finds the coefficients
//! by solving the dual problem. From the outside in:
//!
//! - `path` reaches the wanted C through a series of smaller ones, each a warm start for the next.
//! - `smo` solves the problem at one C, which `dual` states, in rounds.
//! - `working_set` picks the rows of a round, and `round` and `momentum` move their coefficients.
//! - `gram` and `points` work out the values of the kernel.
//!
//! Fits share kernel values and warm starts through an [`SvrCache`]. It changes how long a fit
//! takes, and never a bit of its result.

mod cache;
mod dual;
mod gram;
mod machine;
mod momentum;
mod path;
mod points;
mod round;
mod settings;
mod shelf;
mod smo;
#[cfg(test)]
mod tests;
mod working_set;

pub use cache::SvrCache;
pub use machine::Machine;
pub use settings::{Kernel, Svr, Tube};

use super::table::{Rows, TrainingTable, row_major};
use crate::device::Isa;
use crate::support::cancel::CancelToken;
use crate::support::error::Result;

/// What fitting gives.
#[derive(Clone, Debug)]
pub struct SvrFit {
    /// The regression that was found.
    pub machine: Machine,
    /// Says whether the solver met the tolerance.
    pub converged: bool,
}

impl Svr {
    /// Fits the regression. The only error is that `cancel` has stopped it.
    ///
    /// If the table is empty or lacks a target for some row, or if a setting is invalid, the
    /// machine has no support vectors and has not converged.
    pub fn fit(
        &self,
        table: TrainingTable,
        isa: Isa,
        cache: &SvrCache,
        cancel: &CancelToken,
    ) -> Result<SvrFit> {
        let is_usable = !table.features.is_empty() && table.features.nrows() == table.targets.len();
        if !is_usable || !self.is_valid() {
            return Ok(SvrFit {
                machine: Machine::empty(table.features.ncols()),
                converged: false,
            });
        }
        let features = row_major(table.features);
        let rows = Rows::new(table, &features);
        let mut solution = path::solve(self, rows, isa, cache, cancel)?;
        solution.dual.snap_to_bounds();
        Ok(SvrFit {
            machine: Machine::of_dual(&solution.dual, rows),
            converged: solution.converged,
        })
    }
}
