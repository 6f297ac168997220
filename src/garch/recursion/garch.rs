//! GARCH of Bollerslev (1986), in which the variance follows the squared shock:
//!
//! ```text
//! h' = omega + alpha e^2 + beta h
//! ```

use super::equation::{Recursion, Step, padded};
use super::state::{Params, State};
use crate::device::Real;
use crate::garch::param::Param;

/// The symmetric recursion in the variance.
pub struct Garch;

impl Recursion for Garch {
    const NAME: &'static str = "garch";
    const PTX: &'static str = include_str!("../../../kernels/ptx/garch.ptx");
    const STATE: State = State::Variance;
    const PARAMS: &'static [Param] = &[Param::OMEGA, Param::ALPHA, Param::BETA];
    /// The persistence `alpha + beta` is at most 1.
    const CEILING: &'static [f64] = &[0.0, 1.0, 1.0];

    #[inline(always)]
    fn step<V: Real>(params: &Params<V>, h: V, e: V, _measure: V) -> Step<V> {
        let [omega, alpha, beta, ..] = *params;
        let square = e * e;
        Step {
            next: beta.fma(h, alpha.fma(square, omega)),
            by_state: beta,
            by_shock: alpha * 2.0 * e,
            by_param: padded([h.like(1.0), square, h]),
        }
    }

    /// The mean of the squared shock is `h`.
    #[inline(always)]
    fn expected<V: Real>(params: &Params<V>, h: V) -> Step<V> {
        let [omega, alpha, beta, ..] = *params;
        let persistence = alpha + beta;
        Step {
            next: persistence.fma(h, omega),
            by_state: persistence,
            by_shock: h.like(0.0),
            by_param: padded([h.like(1.0), h, h]),
        }
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        vec![vec![1.0 - persistence, reaction, persistence - reaction]]
    }
}
