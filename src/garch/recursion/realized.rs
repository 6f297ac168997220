//! Log-linear realized GARCH of Hansen, Huang and Shek (2012).
//!
//! The state `x = ln h` follows the day's log realized variance `y`, and a measurement equation
//! ties `y` back to the state. Its noise `u` is normal, with the standard deviation `sigma_u`.
//!
//! ```text
//! x' = omega + gamma y + beta x
//! y  = xi + phi x + tau1 z + tau2 (z^2 - 1) + u
//! ```

use std::f64::consts::TAU;

use super::equation::{NextState, Recursion, Step, padded};
use super::state::{Params, State, inverse_volatility};
use crate::device::Real;
use crate::garch::param::{Param, Role};

/// Searches start from these values of `xi`. A measure that covers only the trading hours lies well
/// below the variance of the whole day's return.
const STARTING_OFFSETS: [f64; 2] = [-0.2, -0.8];

/// The recursion that is driven by a realized measure, and not by the return.
pub struct Realized;

impl Recursion for Realized {
    const NAME: &'static str = "realized-garch";
    const PTX: &'static str = include_str!("../../../kernels/ptx/realized_garch.ptx");
    const STATE: State = State::Log;
    const PARAMS: &'static [Param] = &[
        Param::LOG_OMEGA,
        Param::new("gamma1", 0.0, 3.0).acting_as(Role::Size),
        Param::new("beta1", 0.0, 1.0).acting_as(Role::Memory),
        Param::new("xi", -15.0, 15.0),
        Param::new("phi", 0.0, 5.0),
        Param::new("tau1", -2.0, 2.0),
        Param::new("tau2", -2.0, 2.0),
        Param::new("sigma_u", 0.01, 10.0),
    ];
    /// The persistence `gamma phi + beta` is not linear in the parameters, and is left free.
    const CEILING: &'static [f64] = &[];
    const MAX_LAGS: usize = 1;
    const READS_MEASURE: bool = true;

    #[inline(always)]
    fn step<V: Real>(params: &Params<V>, x: V, _e: V, y: V) -> Step<V> {
        let [omega, gamma, beta, ..] = *params;
        Step {
            next: beta.fma(x, gamma.fma(y, omega)),
            by_state: beta,
            by_shock: x.like(0.0),
            by_param: padded([x.like(1.0), y, x]),
        }
    }

    /// The measure is at its mean under the measurement equation.
    #[inline(always)]
    fn expected<V: Real>(params: &Params<V>, x: V) -> Step<V> {
        let [omega, gamma, beta, xi, phi, ..] = *params;
        let y = phi.fma(x, xi);
        Step {
            next: beta.fma(x, gamma.fma(y, omega)),
            by_state: gamma.fma(phi, beta),
            by_shock: x.like(0.0),
            by_param: padded([x.like(1.0), y, x, gamma, gamma * x]),
        }
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        let gamma = 0.25 + reaction;
        let beta = persistence - gamma;
        let mut starts = Vec::new();
        for xi in STARTING_OFFSETS {
            starts.push(vec![-gamma * xi, gamma, beta, xi, 1.0, -0.05, 0.1, 0.5]);
        }
        starts
    }

    #[inline(always)]
    fn measurement<V: Real>(params: &Params<V>, x: V, e: V, y: V) -> Step<V> {
        let [_omega, _gamma, _beta, xi, phi, tau1, tau2, sigma_u] = *params;
        let zero = x.like(0.0);
        let inverse = inverse_volatility(x);
        let z = e * inverse;
        let excess_square = z * z - 1.0;
        let u = y - tau2.fma(excess_square, tau1.fma(z, phi.fma(x, xi)));
        let by_xi = u / (sigma_u * sigma_u);
        let by_z = by_xi * (tau2 * 2.0).fma(z, tau1);
        Step {
            next: (u * by_xi + TAU.ln()) * -0.5 - sigma_u.ln(),
            by_state: (by_z * -0.5).fma(z, by_xi * phi),
            by_shock: by_z * inverse,
            by_param: [
                zero,
                zero,
                zero,
                by_xi,
                by_xi * x,
                by_xi * z,
                by_xi * excess_square,
                (u * by_xi - 1.0) / sigma_u,
            ],
        }
    }

    /// A shock reaches the state through the measurement equation, and so does the noise `u`.
    fn next_state(params: &Params<f64>, x: f64, e: f64) -> NextState {
        let [_omega, gamma, _beta, _xi, _phi, tau1, tau2, sigma_u] = *params;
        let z = e * inverse_volatility(x);
        NextState {
            mean: Self::expected(params, x).next + gamma * (tau1 * z + tau2 * (z * z - 1.0)),
            variance: (gamma * sigma_u).powi(2),
        }
    }

    /// The measure moves with the variance, which changes the intercepts of both equations.
    fn shift_log_variance(params: &mut [f64], shift: f64) {
        if let [omega, gamma, _beta, xi, phi, ..] = params {
            *omega -= shift * *gamma;
            *xi += shift * (1.0 - *phi);
        }
    }
}
