//! EGARCH of Nelson (1991), in which the state is `x = ln h`:
//!
//! ```text
//! x' = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta x
//! ```

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_2_SQRT_PI};

use super::equation::{Recursion, Step, padded};
use super::state::{Params, State, inverse_volatility};
use crate::device::Real;
use crate::garch::param::Param;

/// The mean of `|z|` under the normal density. It is subtracted under every density.
const MEAN_SIZE: f64 = FRAC_2_SQRT_PI * FRAC_1_SQRT_2;

/// The exponential recursion, whose variance is positive at any parameters.
pub struct Egarch;

impl Recursion for Egarch {
    const NAME: &'static str = "egarch";
    const PTX: &'static str = include_str!("../../../kernels/ptx/egarch.ptx");
    const STATE: State = State::Log;
    const PARAMS: &'static [Param] = &[
        Param::LOG_OMEGA,
        Param::ALPHA.within(-5.0, 5.0),
        Param::GAMMA.within(-5.0, 5.0),
        Param::BETA,
    ];
    /// The persistence `beta` is at most 1.
    const CEILING: &'static [f64] = &[0.0, 0.0, 0.0, 1.0];
    const HAS_CORNER: bool = true;

    #[inline(always)]
    fn step<V: Real>(params: &Params<V>, x: V, e: V, _measure: V) -> Step<V> {
        let [omega, alpha, gamma, beta, ..] = *params;
        let inverse = inverse_volatility(x);
        let by_z = gamma + e.if_negative(-alpha, alpha);
        let z = e * inverse;
        Step {
            next: (by_z * e).fma(inverse, beta.fma(x, omega - alpha * MEAN_SIZE)),
            by_state: (by_z * -0.5).fma(z, beta),
            by_shock: by_z * inverse,
            by_param: padded([x.like(1.0), z.abs() - MEAN_SIZE, z, x]),
        }
    }

    /// Both terms in `z` are taken to have a mean of zero.
    #[inline(always)]
    fn expected<V: Real>(params: &Params<V>, x: V) -> Step<V> {
        let [omega, _alpha, _gamma, beta, ..] = *params;
        let zero = x.like(0.0);
        Step {
            next: beta.fma(x, omega),
            by_state: beta,
            by_shock: zero,
            by_param: padded([x.like(1.0), zero, zero, x]),
        }
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        let alpha = 0.04 + 1.5 * reaction;
        let omega = 0.04 * alpha;
        let gamma = -0.4 * alpha;
        vec![vec![omega, alpha, gamma, persistence]]
    }
}
