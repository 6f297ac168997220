use super::garch::Garch;
use super::{MOST, Param, Recursion, State, Step};
use crate::device::Real;

/// Beta-t-GARCH of Harvey and Chakravarty (2008), in which a shock's effect has a limit:
///
/// ```text
/// h' = omega + alpha h (nu + 1) e^2 / ((nu - 2) h + e^2) + beta h
/// ```
///
/// The reaction is `alpha` and the persistence `alpha + beta`, as in GARCH, which it becomes as nu grows.
pub struct BetaTGarch;

impl Recursion for BetaTGarch {
    const NAME: &'static str = "beta-t-garch";
    const PTX: &'static str = include_str!("../../../kernels/ptx/beta_t_garch.ptx");
    const STATE: State = State::Variance;
    const PARAMS: &'static [Param] = Garch::PARAMS;
    const CEILING: &'static [f64] = Garch::CEILING;
    const READS_SHAPE: bool = true;

    #[inline(always)]
    fn step<V: Real>(
        &[omega, alpha, beta, inverse_nu, ..]: &[V; MOST],
        h: V,
        e: V,
        _: V,
    ) -> Step<V> {
        let (square, more, less) = (e * e, inverse_nu + 1.0, inverse_nu * -2.0 + 1.0);
        let inverse = less.fma(h, inverse_nu * square).recip();
        let (share, rest) = (square * inverse, h * inverse);
        let (news, gain) = (more * h * share, alpha * more);
        let by_shape = alpha * (h * share - news * (share - rest * 2.0));
        Step::new(
            (gain * h * square).fma(inverse, beta.fma(h, omega)),
            (gain * inverse_nu * share).fma(share, beta),
            gain * less * 2.0 * e * rest * rest,
            [h.like(1.0), news, h, by_shape],
        )
    }

    #[inline(always)]
    fn expected<V: Real>(params: &[V; MOST], h: V) -> Step<V> {
        Garch::expected(params, h)
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        Garch::starts(persistence, 1.5 * reaction)
    }
}
