//! Beta-t-GARCH of Harvey and Chakravarty (2008), in which a shock's effect has a limit:
//!
//! ```text
//! h' = omega + alpha h (nu + 1) e^2 / ((nu - 2) h + e^2) + beta h
//! ```
//!
//! The reaction is `alpha` and the persistence is `alpha + beta`, as in GARCH, which it becomes as
//! nu grows. The code divides the fraction through by nu, and works in `n = 1 / nu`.

use super::equation::{Recursion, Step, padded};
use super::garch::Garch;
use super::state::{Params, State};
use crate::device::Real;
use crate::garch::param::Param;

/// The score-driven recursion in the variance.
pub struct BetaTGarch;

impl Recursion for BetaTGarch {
    const NAME: &'static str = "beta-t-garch";
    const PTX: &'static str = include_str!("../../../kernels/ptx/beta_t_garch.ptx");
    const STATE: State = State::Variance;
    const PARAMS: &'static [Param] = Garch::PARAMS;
    const CEILING: &'static [f64] = Garch::CEILING;
    const READS_SHAPE: bool = true;

    #[inline(always)]
    fn step<V: Real>(params: &Params<V>, h: V, e: V, _measure: V) -> Step<V> {
        let [omega, alpha, beta, n, ..] = *params;
        let square = e * e;
        let one_plus_n = n + 1.0;
        let one_less_2n = n * -2.0 + 1.0;

        // The two parts are `e^2` and `h`, each over the fraction's denominator.
        let inverse_denominator = one_less_2n.fma(h, n * square).recip();
        let shock_part = square * inverse_denominator;
        let variance_part = h * inverse_denominator;
        let news = one_plus_n * h * shock_part;
        let gain = alpha * one_plus_n;
        let by_n = alpha * (h * shock_part - news * (shock_part - variance_part * 2.0));
        Step {
            next: (gain * h * square).fma(inverse_denominator, beta.fma(h, omega)),
            by_state: (gain * n * shock_part).fma(shock_part, beta),
            by_shock: gain * one_less_2n * 2.0 * e * variance_part * variance_part,
            by_param: padded([h.like(1.0), news, h, by_n]),
        }
    }

    /// Under the t density the fraction has a mean of 1.
    #[inline(always)]
    fn expected<V: Real>(params: &Params<V>, h: V) -> Step<V> {
        Garch::expected(params, h)
    }

    /// Large shocks are damped, so the same response takes a larger `alpha` than in GARCH.
    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        Garch::starts(persistence, 1.5 * reaction)
    }
}
