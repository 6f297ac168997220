//! APARCH of Ding, Granger and Engle (1993), in which the state is `x = h^(delta / 2)`:
//!
//! ```text
//! x' = omega + alpha (|e| - gamma e)^delta + beta x
//! ```

use super::equation::{Recursion, Step, padded};
use super::state::{Params, State};
use crate::device::Real;
use crate::garch::param::Param;

/// A shock this small counts as zero. It has no logarithm, adds nothing, and has no derivatives.
const NEGLIGIBLE_SIZE: f64 = 1e-30;

/// The asymmetric power recursion, whose power is estimated.
pub struct Aparch;

impl Recursion for Aparch {
    const NAME: &'static str = "aparch";
    const PTX: &'static str = include_str!("../../../kernels/ptx/aparch.ptx");
    const STATE: State = State::Power;
    const PARAMS: &'static [Param] = &[
        Param::OMEGA,
        Param::ALPHA,
        Param::GAMMA.within(-0.9997, 0.9997),
        Param::BETA,
        Param::new("delta", 0.05, 4.0),
    ];
    /// The sum `alpha + beta` is at most 1.
    const CEILING: &'static [f64] = &[0.0, 1.0, 0.0, 1.0];
    const HAS_CORNER: bool = true;

    #[inline(always)]
    fn step<V: Real>(params: &Params<V>, x: V, e: V, _measure: V) -> Step<V> {
        let [omega, alpha, gamma, beta, delta, ..] = *params;
        let one = x.like(1.0);
        let negligible = x.like(NEGLIGIBLE_SIZE);

        let size_by_shock = e.if_negative(-one, one) - gamma;
        let size = size_by_shock * e;
        let positive_size = negligible.if_less(size, size, one);
        let ln_size = positive_size.ln_of_positive();
        let news = negligible.if_less(size, (ln_size * delta).exp(), x.like(0.0));
        let by_size = alpha * delta * news / positive_size;
        Step {
            next: beta.fma(x, alpha.fma(news, omega)),
            by_state: beta,
            by_shock: by_size * size_by_shock,
            by_param: padded([one, news, -(by_size * e), x, alpha * news * ln_size]),
        }
    }

    /// An unknown shock is taken to be as large as its volatility, and to have no sign.
    #[inline(always)]
    fn expected<V: Real>(params: &Params<V>, x: V) -> Step<V> {
        let [omega, alpha, _gamma, beta, ..] = *params;
        let zero = x.like(0.0);
        let persistence = alpha + beta;
        Step {
            next: persistence.fma(x, omega),
            by_state: persistence,
            by_shock: zero,
            by_param: padded([x.like(1.0), x, zero, x]),
        }
    }

    /// One start is close to TARCH, and the other to GARCH.
    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        let omega = 1.0 - persistence + reaction / 5.0;
        let beta = persistence - reaction;
        vec![
            vec![omega, reaction, 0.5, beta, 1.0],
            vec![omega, reaction, 0.15, beta, 1.8],
        ]
    }
}
