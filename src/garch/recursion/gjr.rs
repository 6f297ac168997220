use super::{MOST, Param, Recursion, State, Step};
use crate::device::Real;

/// GJR of Glosten, Jagannathan and Runkle (1993): `h' = omega + (alpha + gamma [e < 0]) e^2 + beta h`.
pub struct Gjr;

impl Recursion for Gjr {
    const NAME: &'static str = "gjr";
    const PTX: &'static str = include_str!("../../../kernels/ptx/gjr.ptx");
    const STATE: State = State::Variance;
    const PARAMS: &'static [Param] = &[Param::OMEGA, Param::ALPHA, Param::GAMMA, Param::BETA];
    const CEILING: &'static [f64] = &[0.0, 1.0, 0.5, 1.0];
    const FLOOR: &'static [f64] = &[0.0, 1.0, 1.0];

    #[inline(always)]
    fn step<V: Real>(&[omega, alpha, gamma, beta, ..]: &[V; MOST], h: V, e: V, _: V) -> Step<V> {
        let fall = e.min(e.like(0.0));
        let slope = alpha.fma(e, gamma * fall);
        Step::new(
            beta.fma(h, slope.fma(e, omega)),
            beta,
            slope + slope,
            [h.like(1.0), e * e, fall * fall, h],
        )
    }

    #[inline(always)]
    fn expected<V: Real>(&[omega, alpha, gamma, beta, ..]: &[V; MOST], h: V) -> Step<V> {
        let persistence = alpha + gamma * 0.5 + beta;
        Step::new(
            persistence.fma(h, omega),
            persistence,
            h.like(0.0),
            [h.like(1.0), h, h * 0.5, h],
        )
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        let split = |share: f64| {
            vec![
                1.0 - persistence,
                reaction * (1.0 - share),
                2.0 * reaction * share,
                persistence - reaction,
            ]
        };
        vec![split(0.1), split(0.7)]
    }
}
