//! Extrapolation along the sum of many steps.
//!
//! Steps that move two coefficients at a time zigzag down a flat valley. Their sum points along the
//! valley, so a line search in that direction makes up for many more of them. The search is exact
//! and needs no kernel value: the objective is quadratic, and the residuals are linear in the
//! coefficients, so both follow from the states at the two ends of the way so far.

use super::dual::StepKind;
use super::round::Round;

/// A jump multiplies the rounding errors in the residuals by its length. A run of jumps may
/// multiply them by this much in all, which leaves twelve of an `f64`'s sixteen digits.
const MAX_ERROR_GAIN: f64 = 1e4;

/// An earlier state of a round.
pub struct Snapshot {
    coefficients: Vec<f64>,
    residuals: Vec<f64>,
    slack: f64,
    /// The factor by which jumps since this state have multiplied rounding errors.
    error_gain: f64,
}

impl Snapshot {
    /// Records the state of `round` as it is now.
    pub fn of(round: &Round) -> Self {
        Self {
            coefficients: round.coefficients.clone(),
            residuals: round.residuals.clone(),
            slack: round.limits.slack,
            error_gain: 1.0,
        }
    }

    /// Carries `round` on in the direction that it has taken since this snapshot.
    ///
    /// Returns the snapshot for the next extrapolation. It is of the state before the jump, so that
    /// the next direction includes this jump, and jumps build up.
    pub fn extrapolate(self, round: &mut Round) -> Self {
        let before_jump = Self::of(round);
        let slack = round.limits.slack;
        let growth = self.slack - slack;
        let room_in_slack = round.limits.reach_within_slack(growth);
        let max_length = room_in_slack.min(MAX_ERROR_GAIN / self.error_gain);
        let Some(length) = self.best_length(round, max_length) else {
            return before_jump;
        };

        if slack.is_finite() {
            round.limits.slack = if length < room_in_slack {
                (slack - length * growth).max(0.0)
            } else {
                0.0
            };
        }
        self.jump(round, length);
        Self {
            error_gain: 1.0 + length * self.error_gain,
            ..before_jump
        }
    }

    /// Returns the best length of a jump, in multiples of the way so far. Returns `None` if going
    /// on gains nothing, or if a coefficient has met zero or a bound on the way.
    fn best_length(&self, round: &Round, mut max_length: f64) -> Option<f64> {
        let limits = &round.limits;
        // These are minus the objective's first derivative along the way, and its second.
        let mut slope = 0.0;
        let mut curvature = 0.0;
        let coefficients = round.coefficients.iter().zip(&self.coefficients);
        for (place, (&current, &earlier)) in coefficients.enumerate() {
            let change = current - earlier;
            if change == 0.0 {
                continue;
            }
            if !limits.is_free(current) || current * earlier < 0.0 {
                return None;
            }
            let residual = round.residuals[place];
            slope += change * (residual + limits.raising_offset(current, StepKind::Any));
            curvature += change * (self.residuals[place] - residual);
            let end = stopping_point(current, change, limits.c);
            max_length = max_length.min((end - current) / change);
        }

        if slope > 0.0 {
            let has_minimum_within_reach = slope < max_length * curvature;
            Some(if has_minimum_within_reach {
                slope / curvature
            } else {
                max_length
            })
        } else {
            None
        }
    }

    /// Moves the residuals and coefficients on by `length` times their change since this snapshot.
    fn jump(&self, round: &mut Round, length: f64) {
        for (residual, earlier) in round.residuals.iter_mut().zip(&self.residuals) {
            *residual += length * (*residual - earlier);
        }
        let c = round.limits.c;
        for (place, earlier) in self.coefficients.iter().enumerate() {
            let current = round.coefficients[place];
            let change = current - earlier;
            if change == 0.0 {
                continue;
            }
            let end = stopping_point(current, change, c);
            let moved = if length < (end - current) / change {
                (current + length * change).clamp(-c, c)
            } else {
                end
            };
            round.set_coefficient(place, moved);
        }
    }
}

/// Returns where a free coefficient must stop if it keeps changing this way: at its bound if it is
/// moving outwards, and at zero otherwise.
fn stopping_point(coefficient: f64, change: f64, c: f64) -> f64 {
    if (coefficient > 0.0) == (change > 0.0) {
        c.copysign(coefficient)
    } else {
        0.0
    }
}
