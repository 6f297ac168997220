//! The entries that a search moves, the set within which they stay, and when it stops.

use super::constraint::{Constraint, ROUNDING_SLACK};

/// A point is given up as infeasible after this many passes over the constraints. One pass is
/// usually enough, and more are needed only where meeting one constraint breaks another.
const MAX_PROJECTION_PASSES: usize = 100;

/// What many searches have in common.
#[derive(Clone, Debug)]
pub struct Problem {
    /// The indices of the entries of a point that are estimated. The others keep the values with
    /// which a search starts.
    pub free: Vec<usize>,
    /// The bounds and other limits, which are written over the free entries alone.
    pub constraints: Vec<Constraint>,
    /// The likelihood has corners in this many of the first free entries: its derivative by them
    /// jumps. It is zero for a smooth likelihood.
    pub kinked: usize,
    /// A search stops when its next step promises less log-likelihood than this.
    pub tolerance: f64,
}

impl Problem {
    /// Picks the free entries out of a point or a gradient.
    pub fn gather(&self, point: &[f64]) -> Vec<f64> {
        self.free.iter().map(|&index| point[index]).collect()
    }

    /// Writes values of the free entries back into a point.
    pub(super) fn scatter(&self, free_values: &[f64], point: &mut [f64]) {
        for (&index, &value) in self.free.iter().zip(free_values) {
            point[index] = value;
        }
    }

    /// Moves the free entries onto the boundary of each constraint that they break, in turn.
    pub(super) fn snap(&self, free_values: &mut [f64]) {
        for constraint in &self.constraints {
            constraint.snap(free_values);
        }
    }

    /// Moves a point into the feasible set, and says whether it got there.
    pub fn make_feasible(&self, point: &mut [f64]) -> bool {
        let mut free_values = self.gather(point);
        let mut is_feasible = false;
        for _ in 0..MAX_PROJECTION_PASSES {
            self.snap(&mut free_values);
            let holds = |constraint: &Constraint| constraint.slack(&free_values) > -ROUNDING_SLACK;
            is_feasible = self.constraints.iter().all(holds);
            if is_feasible {
                break;
            }
        }
        self.scatter(&free_values, point);
        is_feasible
    }
}
