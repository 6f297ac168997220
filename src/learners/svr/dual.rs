//! The dual problem, and the conditions that its solution meets.
//!
//! With `K` the kernel matrix, `y` the targets and `b` one coefficient for each of the `n` rows:
//!
//! ```text
//! minimise    b'Kb / 2 - y'b + epsilon sum |b|
//! subject to  -C <= b <= C  and  sum b = 0
//! ```
//!
//! With nu in place of epsilon, epsilon is 0 and `sum |b|` may not exceed `C nu n`.
//!
//! To keep the sum at zero, a step raises one coefficient and lowers another by as much. A row's
//! *score* is its residual `y - Kb`, less the slope of `epsilon |b|` in the direction of the move.
//! A step gains as long as the score of the raised row is above that of the lowered row. So the
//! *gap*, which is the highest score for raising less the lowest for lowering, is at most zero at
//! the solution.

use super::settings::Tube;

/// Subtracted from a score for raising, or added to one for lowering, this rules the move out. It
/// is finite, so that a score can still carry an index in its last bits.
pub const BARRED: f64 = 1e300;

/// A coefficient is at 0 or at a bound if it is nearer than this share of the largest coefficient.
const ROUNDING_TOLERANCE: f64 = 1e-11;

/// A kind of step. Once `sum |b|` is at its limit, one of a step's two coefficients must move
/// towards zero, and the two ways of doing so are searched separately.
#[derive(Clone, Copy)]
pub enum StepKind {
    /// Any coefficient may be raised, and any may be lowered.
    Any,
    /// The coefficient that is lowered must be positive.
    LowerPositive,
    /// The coefficient that is raised must be negative.
    RaiseNegative,
}

impl StepKind {
    /// Every kind, in the order of their discriminants, which index tables.
    pub const ALL: [Self; 3] = [Self::Any, Self::LowerPositive, Self::RaiseNegative];
}

/// The constraints on the coefficients, and the penalty on their size.
#[derive(Clone, Copy)]
pub struct Limits {
    /// No coefficient may be further from zero than this.
    pub c: f64,
    epsilon: f64,
    /// How far `sum |b|` may still grow. It is infinite unless nu limits it.
    pub slack: f64,
}

impl Limits {
    /// Lists the kinds of step that may be taken now.
    pub fn open_steps(&self) -> &'static [StepKind] {
        if self.slack > 0.0 {
            &[StepKind::Any]
        } else {
            &[StepKind::LowerPositive, StepKind::RaiseNegative]
        }
    }

    /// Returns what to add to a row's residual to get its score for raising.
    #[inline(always)]
    pub fn raising_offset(&self, coefficient: f64, kind: StepKind) -> f64 {
        let is_barred = coefficient >= self.c || matches!(kind, StepKind::RaiseNegative);
        let away_from_zero = if is_barred { -BARRED } else { -self.epsilon };
        if coefficient < 0.0 {
            self.epsilon
        } else {
            away_from_zero
        }
    }

    /// Returns what to add to a row's residual to get its score for lowering.
    #[inline(always)]
    pub fn lowering_offset(&self, coefficient: f64, kind: StepKind) -> f64 {
        let is_barred = coefficient <= -self.c || matches!(kind, StepKind::LowerPositive);
        let away_from_zero = if is_barred { BARRED } else { self.epsilon };
        if coefficient > 0.0 {
            -self.epsilon
        } else {
            away_from_zero
        }
    }

    /// Returns how many units of a move the slack allows, if each adds `growth` to `sum |b|`.
    #[inline(always)]
    pub fn reach_within_slack(&self, growth: f64) -> f64 {
        if growth > 0.0 {
            self.slack / growth
        } else {
            f64::INFINITY
        }
    }

    /// Says whether a coefficient is neither zero nor at a bound. At the solution, such a row lies
    /// exactly on the edge of the tube.
    pub fn is_free(&self, coefficient: f64) -> bool {
        coefficient != 0.0 && coefficient.abs() < self.c
    }
}

/// A score for raising a coefficient, and one for lowering a coefficient.
#[derive(Clone, Copy)]
pub struct Scores {
    pub raising: f64,
    pub lowering: f64,
}

/// Where the solver ended.
#[derive(Clone)]
pub struct Solution {
    pub dual: Dual,
    /// Says whether the gap came within the tolerance.
    pub converged: bool,
}

/// A point that meets the constraints.
#[derive(Clone)]
pub struct Dual {
    /// The coefficient `b` of each row.
    pub coefficients: Vec<f64>,
    /// The residual `y - Kb` of each row, which still holds the intercept.
    pub residuals: Vec<f64>,
    pub limits: Limits,
}

impl Dual {
    /// Starts with every coefficient at zero.
    pub fn cold_start(targets: &[f64], c: f64, tube: Tube) -> Self {
        let epsilon = match tube {
            Tube::Epsilon(epsilon) => epsilon,
            Tube::Nu(_) => 0.0,
        };
        let slack = match tube {
            Tube::Nu(nu) if nu < 1.0 => c * nu * targets.len() as f64,
            _ => f64::INFINITY,
        };
        Self {
            coefficients: vec![0.0; targets.len()],
            residuals: targets.to_vec(),
            limits: Limits { c, epsilon, slack },
        }
    }

    /// Returns this point, scaled in proportion to another C.
    pub fn rescaled(&self, targets: &[f64], c: f64) -> Self {
        // Dividing first puts a coefficient that was at a bound exactly at the new one.
        let scale = |value: f64| value / self.limits.c * c;
        let mut residuals = Vec::with_capacity(targets.len());
        for (target, residual) in targets.iter().zip(&self.residuals) {
            let fitted = target - residual;
            residuals.push(target - scale(fitted));
        }
        Self {
            coefficients: self.coefficients.iter().copied().map(scale).collect(),
            residuals,
            limits: Limits {
                c,
                epsilon: self.limits.epsilon,
                slack: scale(self.limits.slack),
            },
        }
    }

    /// Says whether a residual is NaN, or so large that [`BARRED`] no longer outweighs it.
    pub fn has_overflowed(&self) -> bool {
        let is_in_range = |residual: &f64| residual.abs() < BARRED / 4.0;
        !self.residuals.iter().all(is_in_range)
    }

    /// Lists each row's scores.
    pub fn scores(&self, kind: StepKind) -> impl Iterator<Item = Scores> {
        let rows = self.coefficients.iter().zip(&self.residuals);
        rows.map(move |(&coefficient, residual)| Scores {
            raising: residual + self.limits.raising_offset(coefficient, kind),
            lowering: residual + self.limits.lowering_offset(coefficient, kind),
        })
    }

    /// Returns the highest score for raising and the lowest for lowering.
    pub fn best_scores(&self, kind: StepKind) -> Scores {
        let mut raising = -BARRED;
        let mut lowering = BARRED;
        for row in self.scores(kind) {
            if row.raising > raising {
                raising = row.raising;
            }
            if row.lowering < lowering {
                lowering = row.lowering;
            }
        }
        Scores { raising, lowering }
    }

    /// Returns the worst violation of the optimality conditions, in the targets' unit.
    pub fn gap(&self) -> f64 {
        let mut gap: f64 = 0.0;
        for &kind in self.limits.open_steps() {
            let best = self.best_scores(kind);
            gap = gap.max(best.raising - best.lowering);
        }
        gap
    }

    /// Puts a coefficient at 0 or at a bound if only rounding keeps it from there. Otherwise it
    /// would count as free, and rounding would decide the intercept.
    pub fn snap_to_bounds(&mut self) {
        let mut largest = 0.0;
        for coefficient in &self.coefficients {
            largest = coefficient.abs().max(largest);
        }
        let margin = ROUNDING_TOLERANCE * largest;
        for coefficient in &mut self.coefficients {
            for end in [0.0, self.limits.c, -self.limits.c] {
                if (*coefficient - end).abs() <= margin {
                    *coefficient = end;
                    break;
                }
            }
        }
    }

    /// Returns the intercept, which puts the fit in the middle of the tube. Where nu binds, the two
    /// kinds of step find the tube's two edges.
    pub fn intercept(&self) -> f64 {
        let kinds = self.limits.open_steps();
        let total: f64 = kinds.iter().map(|&kind| self.common_score(kind)).sum();
        total / kinds.len() as f64
    }

    /// Returns the score that the free rows share at the solution. If there is no free row, it is
    /// the middle of the range that the other rows leave open.
    fn common_score(&self, kind: StepKind) -> f64 {
        let is_allowed = |score: f64| score.abs() < BARRED / 2.0;
        let mut scores = Vec::new();
        for (row, &coefficient) in self.scores(kind).zip(&self.coefficients) {
            if coefficient != 0.0 && is_allowed(row.raising) && is_allowed(row.lowering) {
                scores.push(row.raising);
            }
        }
        if scores.is_empty() {
            let best = self.best_scores(kind);
            scores = vec![best.raising, best.lowering];
            scores.retain(|&score| is_allowed(score));
        }
        scores.iter().sum::<f64>() / scores.len().max(1) as f64
    }
}
