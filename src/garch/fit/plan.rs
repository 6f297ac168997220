//! What all fits of one model under one restriction share.

use super::starts::{Region, regions};
use crate::garch::model::{Restriction, Spec};
use crate::optimiser::Problem;

/// Corners leave more log-likelihood than this undecided, so no search among them asks for less.
const MIN_TOLERANCE_AT_CORNERS: f64 = 1e-7;

/// A restriction as the optimiser's problem, with the starting points that it allows.
pub struct Plan<'a> {
    pub restriction: &'a Restriction,
    pub problem: Problem,
    /// The starting points, moved into the feasible set. Those that cannot be moved are left out.
    pub(super) regions: Vec<Region>,
}

impl<'a> Plan<'a> {
    /// Plans searches that stop when a step promises less log-likelihood than `tolerance`.
    pub fn new(spec: &Spec, restriction: &'a Restriction, mut tolerance: f64) -> Self {
        let free = restriction.free(spec);
        let kinked = free.iter().filter(|&&i| spec.has_corners_in(i)).count();
        if kinked > 0 {
            tolerance = tolerance.max(MIN_TOLERANCE_AT_CORNERS);
        }
        let problem = Problem {
            free,
            constraints: restriction.constraints(spec),
            kinked,
            tolerance,
        };
        let mut regions = regions(spec, restriction.order);
        for region in &mut regions {
            region.retain_mut(|point| problem.make_feasible(point));
        }
        Self {
            restriction,
            problem,
            regions,
        }
    }

    /// Says whether the fixed values leave the other parameters any room.
    pub fn is_feasible(&self) -> bool {
        self.regions.iter().any(|region| !region.is_empty())
    }
}
