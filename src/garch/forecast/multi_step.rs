//! The conditional expectation of the variance on each day ahead.
//!
//! The mean state follows a linear recursion. Where the state is not the variance itself, its
//! spread adds to the variance that the mean state stands for:
//!
//! - A log variance is its mean plus independent terms, which gives a product of one-day means.
//! - A volatility's covariances follow a linear recursion too.
//! - Any other power has no closed form, and paths are simulated.
//!
//! Under an ARMA mean, the variance of a later return also includes that of the shocks before it.

use ndarray::Array2;

use super::mean_state::{MeanState, linear_path};
use super::process::{Parameters, Process};
use super::simulation::Simulation;
use super::spread::{factor_covariances, log_spreads, mean_squares};
use crate::device::Isa;
use crate::garch::recursion::State;
use crate::support::random::RandomKey;

/// How the spread of the state is allowed for.
enum Spread {
    /// It adds nothing, because the state is the variance or because only tomorrow is forecast.
    None,
    /// For each day from the second, this is what it adds to the log variance.
    Log(Vec<f64>),
    /// These are the covariances of the factors on the volatility at each pair of lags.
    Volatility(Array2<f64>),
    Simulated(Simulation),
}

/// The part of a process's forecasts that is the same at every origin.
pub struct MultiStep<'a> {
    process: &'a Process,
    pub(super) mean_state: MeanState,
    spread: Spread,
    /// For each day ahead, the variance of the state that comes from the noise in the regressors
    /// and in a realized measure.
    noise: Vec<f64>,
    /// Under an ARMA mean, the squared effect of a shock on the return of its own day and of each
    /// later one. It is otherwise empty.
    arma_weights: Vec<f64>,
}

impl<'a> MultiStep<'a> {
    /// Sets up forecasts of `days` ahead, for which the process must have been prepared. `key` and
    /// `isa` serve only a model whose paths are simulated.
    pub fn new(process: &'a Process, days: usize, key: RandomKey, isa: Isa) -> Self {
        let mean_state = MeanState::new(process);
        let factors = &mean_state.factors;
        let spread = match process.spec.family.state {
            _ if days == 1 => Spread::None,
            State::Variance => Spread::None,
            State::Log if Process::draws_from_residuals(&process.spec) => {
                Spread::Log(process.log_spreads.clone())
            }
            State::Log => Spread::Log(log_spreads(process, &process.shocks(), days)),
            State::Volatility => Spread::Volatility(factor_covariances(process)),
            State::Power => Spread::Simulated(Simulation::new(process, factors, days, key, isa)),
        };
        Self {
            process,
            spread,
            noise: state_noise(process, factors, days),
            arma_weights: arma_weights(process, days),
            mean_state,
        }
    }

    /// Counts the days that it forecasts.
    pub(super) fn days(&self) -> usize {
        self.noise.len()
    }

    /// Returns the expected variance of each day after an origin.
    ///
    /// `carried` is what the known days contribute to the states ahead, and `remainders` say how
    /// far each regressor lay above its line on the last of them.
    pub(super) fn variances(&self, carried: &[f64], remainders: &[f64]) -> Vec<f64> {
        let shock_variances = self.shock_variances(self.mean_states(carried, remainders));
        if self.arma_weights.is_empty() {
            return shock_variances;
        }
        let mut return_variances = Vec::with_capacity(shock_variances.len());
        for day in 0..shock_variances.len() {
            let latest_first = shock_variances[..=day].iter().rev();
            let weighted = latest_first.zip(&self.arma_weights);
            return_variances.push(weighted.map(|(h, weight)| h * weight).sum());
        }
        return_variances
    }

    fn mean_states(&self, carried: &[f64], remainders: &[f64]) -> Vec<f64> {
        let process = self.process;
        let input = |day: usize| self.mean_state.intercept + self.remainder_effect(remainders, day);
        let mut states = linear_path(&self.mean_state.factors, carried, self.days(), input);

        // A regressor's line can fall below zero where the regressor itself cannot.
        if process.spec.family.state != State::Log {
            let omega = process.params[process.spec.intercept_index()];
            for state in &mut states {
                if *state < omega {
                    *state = omega;
                }
            }
        }
        states
    }

    /// Returns what is left of the regressors' remainders on this day ahead, times their slopes.
    fn remainder_effect(&self, remainders: &[f64], day: usize) -> f64 {
        let days_since_origin = day as i32 + 1;
        (self.process.sloped_regressors().zip(remainders))
            .map(|((slope, model), remainder)| {
                slope * remainder * model.decay.powi(days_since_origin)
            })
            .sum()
    }

    /// Turns each day's mean state into the expected variance of that day's shock.
    fn shock_variances(&self, mut states: Vec<f64>) -> Vec<f64> {
        let state = self.process.spec.family.state;
        match &self.spread {
            Spread::None if state == State::Variance => states,
            Spread::None => {
                let params = self.process.first_lag();
                for x in &mut states {
                    *x = state.variance(&params, *x).value;
                }
                states
            }
            Spread::Log(spreads) => {
                // Tomorrow's state is known, and has no spread. The noise is taken to be normal.
                let spreads = std::iter::once(&0.0).chain(spreads);
                (states.iter().zip(spreads).zip(&self.noise))
                    .map(|((x, spread), noise)| (x + spread + noise / 2.0).exp())
                    .collect()
            }
            Spread::Volatility(covariances) => {
                let mut squares = mean_squares(&states, &self.mean_state.factors, covariances);
                for (square, noise) in squares.iter_mut().zip(&self.noise) {
                    *square += noise;
                }
                squares
            }
            Spread::Simulated(simulation) => simulation.variances(&states, &self.noise),
        }
    }
}

/// Returns the variance of each day's state that comes from the regressors and the measure.
fn state_noise(process: &Process, factors: &[f64], days: usize) -> Vec<f64> {
    let mut noise = vec![0.0; days];
    for (slope, regressor) in process.sloped_regressors() {
        let variance = slope * slope * regressor.noise;
        add_noise(&mut noise, factors, variance, regressor.decay);
    }
    let from_measure = (process.spec.family.next_state)(&process.first_lag(), 1.0, 0.0).variance;
    add_noise(&mut noise, factors, from_measure, 0.0);
    noise
}

/// Adds the effect of one source of noise, whose daily innovations have this `variance` and then
/// fade by `decay` a day.
fn add_noise(noise: &mut [f64], factors: &[f64], variance: f64, decay: f64) {
    if variance > 0.0 {
        let effects = linear_path(factors, &[], noise.len(), |day| decay.powi(day as i32));
        let mut so_far = 0.0;
        for (total, effect) in noise.iter_mut().zip(effects) {
            so_far += variance * effect * effect;
            *total += so_far;
        }
    }
}

/// Returns the squared impulse response of an ARMA mean, or nothing for any other mean.
fn arma_weights(process: &Process, days: usize) -> Vec<f64> {
    let Parameters { ar, ma, .. } = process.parameters();
    if ar.is_empty() && ma.is_empty() {
        return Vec::new();
    }
    let direct_effects = [&[1.0], ma].concat();
    let response = linear_path(ar, &direct_effects, days, |_| 0.0);
    response.iter().map(|effect| effect * effect).collect()
}
