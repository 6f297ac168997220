use super::{MOST, Param, Recursion, State, Step};
use crate::device::Real;

/// GARCH of Bollerslev (1986): `h' = omega + alpha e^2 + beta h`.
pub struct Garch;

impl Recursion for Garch {
    const NAME: &'static str = "garch";
    const PTX: &'static str = include_str!("../../../kernels/ptx/garch.ptx");
    const STATE: State = State::Variance;
    const PARAMS: &'static [Param] = &[Param::OMEGA, Param::ALPHA, Param::BETA];
    const CEILING: &'static [f64] = &[0.0, 1.0, 1.0];

    #[inline(always)]
    fn step<V: Real>(&[omega, alpha, beta, ..]: &[V; MOST], h: V, e: V, _: V) -> Step<V> {
        let square = e * e;
        Step::new(
            beta.fma(h, alpha.fma(square, omega)),
            beta,
            alpha * 2.0 * e,
            [h.like(1.0), square, h],
        )
    }

    #[inline(always)]
    fn expected<V: Real>(&[omega, alpha, beta, ..]: &[V; MOST], h: V) -> Step<V> {
        let persistence = alpha + beta;
        Step::new(
            persistence.fma(h, omega),
            persistence,
            h.like(0.0),
            [h.like(1.0), h, h],
        )
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        vec![vec![1.0 - persistence, reaction, persistence - reaction]]
    }
}
