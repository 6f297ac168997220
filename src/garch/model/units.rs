//! Converting between natural parameters, which are in the unit of the returns, and the point for
//! a window's standardised returns.
//!
//! Most parameters are multiplied by a power of the window's scale. In a recursion of the log
//! variance, a change of unit is a shift instead, which the intercept takes up.

use super::spec::{MU, Spec};
use super::window::Window;
use crate::garch::param::{Role, Unit};
use crate::garch::recursion::State;

/// A numerical derivative moves a parameter by this share of its size, or of the least size below.
const RELATIVE_NUDGE: f64 = 1e-6;
const MIN_NUDGED_SIZE: f64 = 1e-3;

/// The form into which parameters are being converted.
#[derive(Clone, Copy)]
enum Toward {
    Standard,
    Natural,
}

impl Toward {
    /// Applies a factor that leads from the natural form to the standard one, or undoes it.
    fn scale(self, value: f64, factor: f64) -> f64 {
        match self {
            Self::Standard => value * factor,
            Self::Natural => value / factor,
        }
    }

    /// Returns the sign of a shift that leads from the natural form to the standard one.
    fn sign(self) -> f64 {
        match self {
            Self::Standard => 1.0,
            Self::Natural => -1.0,
        }
    }
}

impl Spec {
    /// Converts a point of this window to natural parameters.
    pub(in crate::garch) fn natural(&self, window: &Window, point: &[f64]) -> Vec<f64> {
        let mut params = self.rescaled(window, point, Toward::Natural);
        params[MU] += window.returns.centre;
        self.shift_log_intercept(window, &mut params, Toward::Natural);
        params
    }

    /// Converts natural parameters to a point of this window.
    pub(in crate::garch) fn standard(&self, window: &Window, params: &[f64]) -> Vec<f64> {
        let mut shifted = params.to_vec();
        shifted[MU] -= window.returns.centre;
        self.shift_log_intercept(window, &mut shifted, Toward::Standard);
        self.rescaled(window, &shifted, Toward::Standard)
    }

    /// Multiplies or divides each value by the factor that its unit calls for.
    fn rescaled(&self, window: &Window, values: &[f64], toward: Toward) -> Vec<f64> {
        let scale = window.returns.scale;
        let state_scale = match self.family.state {
            State::Variance => scale * scale,
            State::Volatility => scale,
            State::Power => scale.powf(values[self.delta_index()]),
            State::Log => 1.0,
        };
        let regressors = window.regressors(self);
        let mut rescaled = Vec::with_capacity(values.len());
        for (entry, &value) in self.entries().zip(values) {
            rescaled.push(match entry.param.unit {
                Unit::None => value,
                Unit::Return => toward.scale(value, scale),
                Unit::Intercept => toward.scale(value, state_scale),
                Unit::Slope => {
                    let regressor = &regressors[entry.number.unwrap_or(1) - 1];
                    toward.scale(value, state_scale / regressor.scale)
                }
                Unit::Inverse => value.recip(),
            });
        }
        rescaled
    }

    /// Has the intercept of a log variance take up the change of unit and the regressors' centres.
    /// The slopes among `params` must be the natural ones.
    fn shift_log_intercept(&self, window: &Window, params: &mut [f64], toward: Toward) {
        if self.family.state != State::Log {
            return;
        }
        let log_variance_shift = 2.0 * window.returns.scale.ln();
        let memory: f64 = (self.entries().zip(&*params))
            .filter(|(entry, _)| entry.param.role == Role::Memory)
            .map(|(_, value)| value)
            .sum();
        let slopes = params[self.slope_indices()].iter();
        let regressors_at_centres: f64 = (slopes.zip(window.regressors(self)))
            .map(|(slope, regressor)| slope * regressor.centre)
            .sum();
        let state_shift = log_variance_shift * (1.0 - memory) + regressors_at_centres;

        // The first parameter need not enter the update as it stands: Beta-t-EGARCH's is a level.
        let update = (self.family.expected)(&self.params_at_lag(params, 0), 0.0);
        let [by_intercept, ..] = update.by_param;
        let intercept = self.intercept_index();
        params[intercept] += toward.sign() * state_shift / by_intercept;
        let shift = toward.sign() * log_variance_shift;
        (self.family.shift_log_variance)(&mut params[intercept..], shift);
    }

    /// Returns how far to move an entry of a point for a central difference.
    pub(in crate::garch) fn nudge(value: f64) -> f64 {
        RELATIVE_NUDGE * value.abs().max(MIN_NUDGED_SIZE)
    }

    /// Returns the derivative of each natural parameter by one entry of the point.
    pub(in crate::garch) fn natural_slopes(
        &self,
        window: &Window,
        point: &[f64],
        index: usize,
    ) -> Vec<f64> {
        let nudge = Self::nudge(point[index]);
        let natural_after = |change: f64| {
            let mut moved = point.to_vec();
            moved[index] += change;
            self.natural(window, &moved)
        };
        let mut slopes = natural_after(nudge);
        for (slope, below) in slopes.iter_mut().zip(natural_after(-nudge)) {
            *slope = (*slope - below) / (2.0 * nudge);
        }
        slopes
    }
}
