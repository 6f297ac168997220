//! Parameters in the unit of the returns, and as points for a window's standardised returns.

use super::recursion::{DELTA, Role, State, Unit};
use super::spec::Spec;
use super::window::Window;

impl Spec {
    pub(super) fn natural(&self, window: &Window, point: &[f64]) -> Vec<f64> {
        let mut params = self.rescaled(window, point, -1.0);
        params[0] += window.returns.centre;
        self.shift(window, &mut params, -1.0);
        params
    }

    pub(super) fn standard(&self, window: &Window, params: &[f64]) -> Vec<f64> {
        let mut moved = params.to_vec();
        moved[0] -= window.returns.centre;
        self.shift(window, &mut moved, 1.0);
        self.rescaled(window, &moved, 1.0)
    }

    /// `direction` is 1 toward standard terms, and -1 back.
    fn rescaled(&self, window: &Window, values: &[f64], direction: f64) -> Vec<f64> {
        let scale = window.returns.scale;
        let state = match self.family.state {
            State::Variance => scale * scale,
            State::Volatility => scale,
            State::Power => scale.powf(values[self.places(0)[DELTA]]),
            State::Log => 1.0,
        };
        let by = |value: f64, factor: f64| {
            if direction > 0.0 {
                value * factor
            } else {
                value / factor
            }
        };
        let regressors = &window.columns[usize::from(self.family.measured)..];
        self.params()
            .zip(values)
            .map(|((param, number), &value)| match param.unit {
                Unit::None => value,
                Unit::Return => by(value, scale),
                Unit::Intercept => by(value, state),
                Unit::Slope => by(value, state / regressors[number.unwrap_or(1) - 1].scale),
                Unit::Inverse => value.recip(),
            })
            .collect()
    }

    /// A change of unit adds to a log variance, and the intercept takes up the difference. The slopes are natural.
    fn shift(&self, window: &Window, params: &mut [f64], direction: f64) {
        if self.family.state != State::Log {
            return;
        }
        let shift = 2.0 * window.returns.scale.ln();
        let memory: f64 = self
            .params()
            .zip(&*params)
            .filter(|((param, _), _)| param.role == Role::Memory)
            .map(|own| own.1)
            .sum();
        let regressors = &window.columns[usize::from(self.family.measured)..];
        let slopes = &params[self.slope_index()..self.shape_index()];
        let centres: f64 = slopes
            .iter()
            .zip(regressors)
            .map(|(slope, column)| slope * column.centre)
            .sum();
        let gain = (self.family.expected)(&self.at_lag(params, 0), 0.0).by_param[0];
        let own = &mut params[self.mean_width()..];
        own[0] += direction * (shift * (1.0 - memory) + centres) / gain;
        (self.family.shift)(own, direction * shift);
    }

    /// The derivative of each natural parameter by one entry of the point.
    pub(super) fn natural_slopes(&self, window: &Window, point: &[f64], index: usize) -> Vec<f64> {
        let nudge = 1e-6 * point[index].abs().max(1e-3);
        let [down, up] = [-nudge, nudge].map(|by| {
            let mut moved = point.to_vec();
            moved[index] += by;
            self.natural(window, &moved)
        });
        up.iter()
            .zip(down)
            .map(|(up, down)| (up - down) / (2.0 * nudge))
            .collect()
    }
}
