use super::gjr::Gjr;
use super::{MOST, Param, Recursion, State, Step};
use crate::device::Real;

/// TARCH of Zakoian (1994): `s' = omega + (alpha + gamma [e < 0]) |e| + beta s`, with `h = s^2`.
pub struct Tarch;

impl Recursion for Tarch {
    const NAME: &'static str = "tarch";
    const PTX: &'static str = include_str!("../../../kernels/ptx/tarch.ptx");
    const STATE: State = State::Volatility;
    const PARAMS: &'static [Param] = Gjr::PARAMS;
    const CEILING: &'static [f64] = Gjr::CEILING;
    const FLOOR: &'static [f64] = Gjr::FLOOR;
    const KINKED: bool = true;

    #[inline(always)]
    fn step<V: Real>(&[omega, alpha, gamma, beta, ..]: &[V; MOST], s: V, e: V, _: V) -> Step<V> {
        let slope = e.if_negative(-(alpha + gamma), alpha);
        Step::new(
            beta.fma(s, slope.fma(e, omega)),
            beta,
            slope,
            [s.like(1.0), e.abs(), -e.min(e.like(0.0)), s],
        )
    }

    #[inline(always)]
    fn expected<V: Real>(params: &[V; MOST], s: V) -> Step<V> {
        Gjr::expected(params, s)
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        let mut starts = Gjr::starts(persistence, reaction);
        // A shock's mean size is about three quarters of its volatility.
        starts
            .iter_mut()
            .for_each(|start| start[0] += reaction / 4.0);
        starts
    }
}
