//! The best step under a quadratic model and linear constraints, by the primal active-set method.
//!
//! With the curvature factored as `L L'`, and a step `d` written as `u = L' d`, the best step is
//! the feasible point nearest to the unconstrained optimum. The method guesses which constraints
//! hold with equality there, solves for that guess, and adds or drops one constraint at a time
//! (Nocedal and Wright, Numerical Optimization, section 16.5).

use super::constraint::Constraint;
use super::curvature::Curvature;
use crate::stats::linear::{Cholesky, dot};

/// After this many changes to the active set for each free entry, it is taken to be cycling.
const MAX_CHANGES_PER_ENTRY: usize = 8;

/// A step that breaks a constraint by less than this is not blocked by it. The search snaps the
/// new point onto the boundary afterwards.
const IGNORED_VIOLATION: f64 = 1e-11;

/// A constraint that is taken to hold with equality.
struct Active {
    /// Its index among the constraints.
    index: usize,
    /// Its weights in terms of `u`.
    weights: Vec<f64>,
}

/// The constraint that a move meets first.
struct Blocker {
    index: usize,
    /// The share of the move that is made before it is met.
    reach: f64,
}

/// One quadratic programme on its way to a solution.
struct Programme<'a> {
    x: &'a [f64],
    constraints: &'a [Constraint],
    factor: Cholesky,
    /// The best step without constraints, in terms of `u`.
    goal: Vec<f64>,
    active: Vec<Active>,
}

/// Maximises `gradient . d - d' curvature d / 2` over the steps `d` that keep `x` feasible.
///
/// Returns `None` where the curvature is not positive definite or the active set cycles.
pub(super) fn best_step(
    curvature: &Curvature,
    gradient: &[f64],
    x: &[f64],
    constraints: &[Constraint],
) -> Option<Vec<f64>> {
    let factor = curvature.factor()?;
    let mut goal = gradient.to_vec();
    factor.forward(&mut goal);
    let mut programme = Programme {
        x,
        constraints,
        factor,
        goal,
        active: Vec::new(),
    };

    let mut step = vec![0.0; x.len()];
    for _ in 0..=MAX_CHANGES_PER_ENTRY * x.len() {
        let multipliers = programme.multipliers()?;
        let target = programme.best_on_boundaries(&multipliers);
        let blocker = programme.first_blocker(&step, &target);
        let reach = blocker.as_ref().map_or(1.0, |blocker| blocker.reach);
        for (entry, target_entry) in step.iter_mut().zip(&target) {
            *entry += reach * (target_entry - *entry);
        }

        if let Some(blocker) = blocker {
            programme.activate(blocker.index);
        } else if let Some(position) = most_negative(&multipliers) {
            // A negative multiplier marks a constraint that holds the step back from a gain inside.
            programme.active.remove(position);
        } else {
            return Some(step);
        }
    }
    None
}

impl Programme<'_> {
    /// Solves for the Lagrange multipliers of the active constraints. Returns `None` where those
    /// are linearly dependent.
    fn multipliers(&self) -> Option<Vec<f64>> {
        let count = self.active.len();
        let mut gram = Vec::with_capacity(count * count);
        let mut multipliers = Vec::with_capacity(count);
        for active in &self.active {
            for other in &self.active {
                gram.push(dot(&active.weights, &other.weights));
            }
            let slack = self.constraints[active.index].slack(self.x);
            multipliers.push(-slack - dot(&active.weights, &self.goal));
        }
        Cholesky::new(&gram, count)?.solve(&mut multipliers);
        Some(multipliers)
    }

    /// Returns the best step that ends on the boundary of every active constraint.
    fn best_on_boundaries(&self, multipliers: &[f64]) -> Vec<f64> {
        let mut target = self.goal.clone();
        for (active, multiplier) in self.active.iter().zip(multipliers) {
            for (entry, weight) in target.iter_mut().zip(&active.weights) {
                *entry += multiplier * weight;
            }
        }
        self.factor.backward(&mut target);
        target
    }

    /// Finds the first inactive constraint that is met on the way from `step` to `target`.
    fn first_blocker(&self, step: &[f64], target: &[f64]) -> Option<Blocker> {
        let mut first = None;
        let mut shortest_reach = 1.0;
        for (index, constraint) in self.constraints.iter().enumerate() {
            let slack = constraint.slack(self.x);
            let slack_at_target = slack + dot(&constraint.weights, target);
            if slack_at_target < -IGNORED_VIOLATION && !self.is_active(index) {
                let slack_now = (slack + dot(&constraint.weights, step)).max(0.0);
                let reach = slack_now / (slack_now - slack_at_target);
                if reach < shortest_reach {
                    shortest_reach = reach;
                    first = Some(Blocker { index, reach });
                }
            }
        }
        first
    }

    fn is_active(&self, index: usize) -> bool {
        self.active.iter().any(|active| active.index == index)
    }

    fn activate(&mut self, index: usize) {
        let mut weights = self.constraints[index].weights.clone();
        self.factor.forward(&mut weights);
        self.active.push(Active { index, weights });
    }
}

/// Returns the position of the lowest of the values that are below zero.
fn most_negative(values: &[f64]) -> Option<usize> {
    let negative = (0..values.len()).filter(|&i| values[i] < 0.0);
    negative.min_by(|&i, &j| values[i].total_cmp(&values[j]))
}

#[cfg(test)]
mod tests {
    use ndarray::array;

    use super::*;

    #[test]
    fn the_textbook_programme_has_its_published_solution() {
        // Nocedal and Wright, Numerical Optimization, example 16.4, goes from (2, 0) to (1.4, 1.7).
        let constraints = [
            Constraint::at_least(&[1.0, -2.0], -2.0),
            Constraint::at_least(&[-1.0, -2.0], -6.0),
            Constraint::at_least(&[-1.0, 2.0], -2.0),
            Constraint::at_least(&[1.0, 0.0], 0.0),
            Constraint::at_least(&[0.0, 1.0], 0.0),
        ];
        let curvature = Curvature::new(&array![[2.0, 0.0], [0.0, 2.0]]);
        let step = best_step(&curvature, &[-2.0, 5.0], &[2.0, 0.0], &constraints).unwrap();
        assert!((step[0] + 0.6).abs() < 1e-12, "{step:?}");
        assert!((step[1] - 1.7).abs() < 1e-12, "{step:?}");
    }
}
