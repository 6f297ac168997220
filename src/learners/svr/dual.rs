//! The dual problem: minimise b'Kb / 2 - y'b + epsilon sum |b| over coefficients b in [-C, C] that sum to 0.
//! With nu, epsilon is 0 and sum |b| may not exceed C nu n.
//!
//! A step raises one coefficient and lowers another by as much. It gains while the score of the first, its residual
//! less the slope of epsilon |b|, is above that of the second.

use super::{Settings, Tube};

/// Added to a score, it rules a move out. It is finite so that a score can carry an index in its last bits.
pub const BARRED: f64 = 1e300;

/// The steps that are open. Once sum |b| is at its limit, one of the two coefficients must move towards 0.
#[derive(Clone, Copy)]
pub enum Steps {
    Any,
    LowerPositive,
    RaiseNegative,
}

#[derive(Clone, Copy)]
pub struct Limits {
    pub c: f64,
    epsilon: f64,
    /// How far sum |b| may still grow.
    pub slack: f64,
}

impl Limits {
    pub fn open(&self) -> &'static [Steps] {
        if self.slack > 0.0 {
            &[Steps::Any]
        } else {
            &[Steps::LowerPositive, Steps::RaiseNegative]
        }
    }

    /// What turns a residual into the score for raising this coefficient.
    #[inline(always)]
    pub fn raising(&self, coefficient: f64, steps: Steps) -> f64 {
        let barred = coefficient >= self.c || matches!(steps, Steps::RaiseNegative);
        let outwards = if barred { -BARRED } else { -self.epsilon };
        if coefficient < 0.0 {
            self.epsilon
        } else {
            outwards
        }
    }

    #[inline(always)]
    pub fn lowering(&self, coefficient: f64, steps: Steps) -> f64 {
        let barred = coefficient <= -self.c || matches!(steps, Steps::LowerPositive);
        let outwards = if barred { BARRED } else { self.epsilon };
        if coefficient > 0.0 {
            -self.epsilon
        } else {
            outwards
        }
    }

    pub fn is_free(&self, coefficient: f64) -> bool {
        coefficient != 0.0 && coefficient.abs() < self.c
    }
}

#[derive(Clone)]
pub struct Dual {
    pub coefficients: Vec<f64>,
    /// y - Kb
    pub residuals: Vec<f64>,
    pub limits: Limits,
}

impl Dual {
    pub fn cold(targets: &[f64], settings: &Settings) -> Self {
        let (epsilon, slack) = match settings.tube {
            Tube::Nu(nu) if nu < 1.0 => (0.0, settings.c * nu * targets.len() as f64),
            Tube::Nu(_) => (0.0, f64::INFINITY),
            Tube::Epsilon(epsilon) => (epsilon, f64::INFINITY),
        };
        let limits = Limits {
            c: settings.c,
            epsilon,
            slack,
        };
        Self {
            coefficients: vec![0.0; targets.len()],
            residuals: targets.to_vec(),
            limits,
        }
    }

    /// The same point in proportion to another C. What was at a bound is exactly at the new one.
    pub fn rescaled(&self, targets: &[f64], c: f64) -> Self {
        let scale = |value: f64| value / self.limits.c * c;
        Self {
            coefficients: self.coefficients.iter().map(|&b| scale(b)).collect(),
            residuals: targets
                .iter()
                .zip(&self.residuals)
                .map(|(y, r)| y - scale(y - r))
                .collect(),
            limits: Limits {
                c,
                slack: scale(self.limits.slack),
                ..self.limits
            },
        }
    }

    /// Each row's scores for raising and for lowering.
    pub fn scores(&self, steps: Steps) -> impl Iterator<Item = (f64, f64)> {
        let rows = self.coefficients.iter().zip(&self.residuals);
        rows.map(move |(&b, r)| {
            (
                r + self.limits.raising(b, steps),
                r + self.limits.lowering(b, steps),
            )
        })
    }

    /// The highest score for raising and the lowest for lowering.
    pub fn extremes(&self, steps: Steps) -> (f64, f64) {
        self.scores(steps)
            .fold((-BARRED, BARRED), |(high, low), (up, down)| {
                (
                    if up > high { up } else { high },
                    if down < low { down } else { low },
                )
            })
    }

    /// The worst violation of the optimality conditions.
    pub fn gap(&self) -> f64 {
        self.limits
            .open()
            .iter()
            .map(|&steps| self.extremes(steps))
            .fold(0.0, |gap, (high, low)| gap.max(high - low))
    }

    /// Puts coefficients that only rounding keeps from 0 or a bound there, so that it does not decide the intercept.
    pub fn snap(&mut self) {
        let c = self.limits.c;
        let dust = 1e-11
            * self
                .coefficients
                .iter()
                .fold(0.0, |largest, b| b.abs().max(largest));
        for b in &mut self.coefficients {
            *b = [0.0, c, -c]
                .into_iter()
                .find(|end| (*b - end).abs() <= dust)
                .unwrap_or(*b);
        }
    }

    /// The middle of the tube.
    pub fn intercept(&self) -> f64 {
        let open = self.limits.open();
        open.iter().map(|&steps| self.level(steps)).sum::<f64>() / open.len() as f64
    }

    /// The score that the free rows have in common; without any, the middle of the range that the others leave.
    fn level(&self, steps: Steps) -> f64 {
        let allowed = |score: f64| score.abs() < BARRED / 2.0;
        let rows = self.scores(steps).zip(&self.coefficients);
        let free = rows.filter(|&((up, down), &b)| b != 0.0 && allowed(up) && allowed(down));
        let mut scores: Vec<f64> = free.map(|((up, _), _)| up).collect();
        if scores.is_empty() {
            scores.extend(
                <[f64; 2]>::from(self.extremes(steps))
                    .into_iter()
                    .filter(|&score| allowed(score)),
            );
        }
        scores.iter().sum::<f64>() / scores.len().max(1) as f64
    }
}
