//! The entries that a search moves, and their feasible set.

use super::step::Constraint;

/// What searches have in common.
pub struct Problem {
    /// The entries of a point that are searched; the constraints are on these alone.
    pub free: Vec<usize>,
    pub constraints: Vec<Constraint>,
    /// In this many of the first free entries the likelihood has corners.
    pub kinked: usize,
    /// A search stops when its next step promises less log-likelihood than this.
    pub tolerance: f64,
}

impl Problem {
    pub fn gather(&self, point: &[f64]) -> Vec<f64> {
        self.free.iter().map(|&index| point[index]).collect()
    }

    pub(super) fn scatter(&self, free: &[f64], point: &mut [f64]) {
        self.free
            .iter()
            .zip(free)
            .for_each(|(&index, &value)| point[index] = value);
    }

    /// Takes the entries with corners out of a quadratic model, so that its best step leaves them exactly as they are.
    pub(super) fn hold_mean(&self, curvature: &mut [f64], gradient: &mut [f64]) {
        let n = self.free.len();
        for (place, entry) in curvature
            .iter_mut()
            .enumerate()
            .filter(|(place, _)| (place / n).min(place % n) < self.kinked)
        {
            *entry = f64::from(place / n == place % n);
        }
        gradient
            .iter_mut()
            .take(self.kinked)
            .for_each(|slope| *slope = 0.0);
    }

    /// Moves a point into the feasible set, and says whether it got there.
    pub fn admit(&self, point: &mut [f64]) -> bool {
        let mut free = self.gather(point);
        let admitted = (0..100).any(|_| {
            self.constraints
                .iter()
                .for_each(|constraint| constraint.snap(&mut free));
            self.constraints
                .iter()
                .all(|constraint| constraint.slack(&free) > -1e-13)
        });
        self.scatter(&free, point);
        admitted
    }
}
