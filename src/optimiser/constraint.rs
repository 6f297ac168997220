//! A linear inequality on the entries that a search moves. A bound is the simplest case.

use crate::stats::linear::dot;

/// A slack smaller than this is rounding error, for parameters whose size is about 1.
pub(super) const ROUNDING_SLACK: f64 = 1e-13;

/// The constraint `weights . x >= floor`, where `x` holds the free entries of a point.
#[derive(Clone, Debug)]
pub struct Constraint {
    pub(super) weights: Vec<f64>,
    floor: f64,
}

impl Constraint {
    /// Requires the weighted sum of the free entries to be `floor` or more. For an upper limit,
    /// negate both the weights and the limit.
    pub fn at_least(weights: &[f64], floor: f64) -> Self {
        Self {
            weights: weights.to_vec(),
            floor,
        }
    }

    /// Returns how far the weighted sum lies above the floor. It is negative outside the feasible
    /// set.
    pub fn slack(&self, x: &[f64]) -> f64 {
        dot(&self.weights, x) - self.floor
    }

    /// Lists the entries of `x` that have a weight.
    pub fn entries(&self) -> impl Iterator<Item = usize> {
        (0..self.weights.len()).filter(|&i| self.weights[i] != 0.0)
    }

    /// Puts `x` on the boundary if it is outside or a rounding error inside, so that a bound is met
    /// exactly. The largest entry moves, so that one on a bound of zero stays there.
    pub(super) fn snap(&self, x: &mut [f64]) {
        let by_size = |&i: &usize, &j: &usize| x[i].abs().total_cmp(&x[j].abs());
        if self.slack(x) < ROUNDING_SLACK
            && let Some(largest) = self.entries().max_by(by_size)
        {
            x[largest] = 0.0;
            // Subtracting from zero gives a bound of zero a positive sign, which negating does not.
            x[largest] = 0.0 - self.slack(x) / self.weights[largest];
        }
    }
}
