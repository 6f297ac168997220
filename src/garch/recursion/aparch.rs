use super::{MOST, Param, Recursion, State, Step};
use crate::device::Real;

/// APARCH of Ding, Granger and Engle (1993): `x' = omega + alpha (|e| - gamma e)^delta + beta x`, with `x = h^(delta / 2)`.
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
    const CEILING: &'static [f64] = &[0.0, 1.0, 0.0, 1.0];
    const KINKED: bool = true;

    #[inline(always)]
    fn step<V: Real>(
        &[omega, alpha, gamma, beta, delta, ..]: &[V; MOST],
        x: V,
        e: V,
        _: V,
    ) -> Step<V> {
        let (zero, one, tiny) = (x.like(0.0), x.like(1.0), x.like(1e-30));
        let tilt = e.if_negative(-one, one) - gamma;
        // A shock of zero adds nothing, and has no slopes.
        let size = tilt * e;
        let safe = tiny.if_less(size, size, one);
        let ln = safe.ln_of_positive();
        let news = tiny.if_less(size, (ln * delta).exp(), zero);
        let by_size = alpha * delta * news / safe;
        let by_param = [one, news, -(by_size * e), x, alpha * news * ln];
        Step::new(
            beta.fma(x, alpha.fma(news, omega)),
            beta,
            by_size * tilt,
            by_param,
        )
    }

    #[inline(always)]
    fn expected<V: Real>(&[omega, alpha, _, beta, ..]: &[V; MOST], x: V) -> Step<V> {
        let (zero, persistence) = (x.like(0.0), alpha + beta);
        Step::new(
            persistence.fma(x, omega),
            persistence,
            zero,
            [x.like(1.0), x, zero, x],
        )
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        let start = |gamma, delta| {
            vec![
                1.0 - persistence + reaction / 5.0,
                reaction,
                gamma,
                persistence - reaction,
                delta,
            ]
        };
        vec![start(0.5, 1.0), start(0.15, 1.8)]
    }
}
