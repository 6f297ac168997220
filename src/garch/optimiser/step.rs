//! The best step under a quadratic model and linear constraints, by the primal active-set method.

use crate::stats::linear::{Cholesky, dot};

/// `normal . x >= floor`
#[derive(Clone, Debug)]
pub struct Constraint {
    normal: Vec<f64>,
    floor: f64,
}

impl Constraint {
    pub fn at_least(weights: &[f64], floor: f64) -> Self {
        Self {
            normal: weights.to_vec(),
            floor,
        }
    }

    pub fn slack(&self, x: &[f64]) -> f64 {
        dot(&self.normal, x) - self.floor
    }

    /// The entries that it constrains.
    pub fn entries(&self) -> impl Iterator<Item = usize> {
        (0..self.normal.len()).filter(|&i| self.normal[i] != 0.0)
    }

    /// Puts `x` on the boundary if it is outside or a rounding error inside, so that a bound is met exactly.
    /// The largest entry moves, so that one on a bound of zero stays there.
    pub fn snap(&self, x: &mut [f64]) {
        if self.slack(x) < 1e-13
            && let Some(moved) = self
                .entries()
                .max_by(|&i, &j| x[i].abs().total_cmp(&x[j].abs()))
        {
            x[moved] = 0.0;
            x[moved] = 0.0 - self.slack(x) / self.normal[moved];
        }
    }
}

/// Maximises `gradient . d - d' curvature d / 2` over the steps `d` that keep `x` feasible.
/// `None` where the curvature is not positive definite or the active set cycles.
pub fn best_step(
    curvature: &[f64],
    gradient: &[f64],
    x: &[f64],
    constraints: &[Constraint],
) -> Option<Vec<f64>> {
    let n = x.len();
    // With curvature = L L' and u = L' d, this is the point nearest to `goal` in a polyhedron.
    let factor = Cholesky::new(curvature, n)?;
    let mut goal = gradient.to_vec();
    factor.forward(&mut goal);
    let mut step = vec![0.0; n];
    let mut active: Vec<(usize, Vec<f64>)> = Vec::new();
    for _ in 0..=8 * n {
        // The optimum on the active constraints' boundaries, with their multipliers.
        let m = active.len();
        let gram: Vec<f64> = (0..m * m)
            .map(|k| dot(&active[k / m].1, &active[k % m].1))
            .collect();
        let mut multipliers: Vec<f64> = active
            .iter()
            .map(|(k, row)| -constraints[*k].slack(x) - dot(row, &goal))
            .collect();
        Cholesky::new(&gram, m)?.solve(&mut multipliers);
        let mut target = goal.clone();
        for ((_, row), multiplier) in active.iter().zip(&multipliers) {
            target
                .iter_mut()
                .zip(row)
                .for_each(|(t, r)| *t += multiplier * r);
        }
        factor.backward(&mut target);

        // Go toward it as far as the other constraints allow.
        let (mut reach, mut blocker) = (1.0, None);
        for (k, constraint) in constraints.iter().enumerate() {
            let slack = constraint.slack(x);
            let there = slack + dot(&constraint.normal, &target);
            if there < -1e-11 && active.iter().all(|(index, _)| *index != k) {
                let here = (slack + dot(&constraint.normal, &step)).max(0.0);
                if here / (here - there) < reach {
                    (reach, blocker) = (here / (here - there), Some(k));
                }
            }
        }
        step.iter_mut()
            .zip(&target)
            .for_each(|(d, t)| *d += reach * (t - *d));

        if let Some(k) = blocker {
            let mut row = constraints[k].normal.clone();
            factor.forward(&mut row);
            active.push((k, row));
        } else if let Some(weakest) = (0..m)
            .filter(|&i| multipliers[i] < 0.0)
            .min_by(|&i, &j| multipliers[i].total_cmp(&multipliers[j]))
        {
            active.remove(weakest);
        } else {
            return Some(step);
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_textbook_programme_has_its_published_solution() {
        // Nocedal and Wright, Numerical Optimization, example 16.4: from (2, 0) to (1.4, 1.7).
        let constraints = [
            Constraint::at_least(&[1.0, -2.0], -2.0),
            Constraint::at_least(&[-1.0, -2.0], -6.0),
            Constraint::at_least(&[-1.0, 2.0], -2.0),
            Constraint::at_least(&[1.0, 0.0], 0.0),
            Constraint::at_least(&[0.0, 1.0], 0.0),
        ];
        let step = best_step(
            &[2.0, 0.0, 0.0, 2.0],
            &[-2.0, 5.0],
            &[2.0, 0.0],
            &constraints,
        )
        .unwrap();
        assert!(
            (step[0] + 0.6).abs() < 1e-12 && (step[1] - 1.7).abs() < 1e-12,
            "{step:?}"
        );
    }
}
