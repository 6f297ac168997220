//! Pairs alone zigzag down a flat valley. A line search along the sum of many steps follows it.

use super::dual::Steps;
use super::round::Round;

/// The most by which a run of extrapolations may multiply rounding errors.
const MOST_GAIN: f64 = 1e4;

/// An earlier state of a round.
pub struct Mark {
    coefficients: Vec<f64>,
    residuals: Vec<f64>,
    slack: f64,
    /// By how much the rounding errors in the way since then are multiplied.
    gain: f64,
}

impl Mark {
    pub fn new(round: &Round) -> Self {
        let (coefficients, residuals) = (round.coefficients.clone(), round.residuals.clone());
        Self {
            coefficients,
            residuals,
            slack: round.limits.slack,
            gain: 1.0,
        }
    }

    /// Carries `round` on along its way from here. The next mark lies before the jump, so that jumps build up.
    pub fn extrapolate(self, round: &mut Round) -> Self {
        let next = Self::new(round);
        let growth = self.slack - next.slack;
        let room = if growth > 0.0 {
            next.slack / growth
        } else {
            f64::INFINITY
        };
        let Some(length) = self.best_length(round, room.min(MOST_GAIN / self.gain)) else {
            return next;
        };
        if next.slack.is_finite() {
            round.limits.slack = if length < room {
                (next.slack - length * growth).max(0.0)
            } else {
                0.0
            };
        }
        round
            .residuals
            .iter_mut()
            .zip(&self.residuals)
            .for_each(|(r, old)| *r += length * (*r - old));
        let c = round.limits.c;
        for (place, (&b, old)) in next.coefficients.iter().zip(&self.coefficients).enumerate() {
            let change = b - old;
            if change != 0.0 {
                let end = end(b, change, c);
                round.set(
                    place,
                    if length < (end - b) / change {
                        (b + length * change).clamp(-c, c)
                    } else {
                        end
                    },
                );
            }
        }
        Self {
            gain: 1.0 + length * self.gain,
            ..next
        }
    }

    /// In multiples of the way so far. `None` if going on gains nothing, or the way met 0 or a bound.
    fn best_length(&self, round: &Round, mut reach: f64) -> Option<f64> {
        let (mut slope, mut curvature) = (0.0, 0.0);
        for (place, (&b, &old)) in round
            .coefficients
            .iter()
            .zip(&self.coefficients)
            .enumerate()
        {
            let change = b - old;
            if change != 0.0 {
                if !round.limits.is_free(b) || b * old < 0.0 {
                    return None;
                }
                slope += change * (round.residuals[place] + round.limits.raising(b, Steps::Any));
                curvature += change * (self.residuals[place] - round.residuals[place]);
                reach = reach.min((end(b, change, round.limits.c) - b) / change);
            }
        }
        (slope > 0.0).then(|| {
            if slope < reach * curvature {
                slope / curvature
            } else {
                reach
            }
        })
    }
}

/// Where a free coefficient that keeps changing this way must stop.
fn end(coefficient: f64, change: f64, c: f64) -> f64 {
    if (coefficient > 0.0) == (change > 0.0) {
        c.copysign(coefficient)
    } else {
        0.0
    }
}
