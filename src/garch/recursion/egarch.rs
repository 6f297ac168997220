use super::state::inverse_volatility;
use super::{MOST, Param, Recursion, State, Step};
use crate::device::Real;

/// EGARCH of Nelson (1991): `x' = omega + alpha (|z| - sqrt(2 / pi)) + gamma z + beta x`, with `x = ln h` and
/// `z = e / sqrt(h)`. The normal's mean size is subtracted under every density.
pub struct Egarch;

const MEAN_SIZE: f64 = std::f64::consts::FRAC_2_SQRT_PI * std::f64::consts::FRAC_1_SQRT_2;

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
    const CEILING: &'static [f64] = &[0.0, 0.0, 0.0, 1.0];
    const KINKED: bool = true;

    #[inline(always)]
    fn step<V: Real>(&[omega, alpha, gamma, beta, ..]: &[V; MOST], x: V, e: V, _: V) -> Step<V> {
        let (inverse, slope) = (inverse_volatility(x), gamma + e.if_negative(-alpha, alpha));
        let z = e * inverse;
        let next = (slope * e).fma(inverse, beta.fma(x, omega - alpha * MEAN_SIZE));
        Step::new(
            next,
            (slope * -0.5).fma(z, beta),
            slope * inverse,
            [x.like(1.0), z.abs() - MEAN_SIZE, z, x],
        )
    }

    #[inline(always)]
    fn expected<V: Real>(&[omega, _, _, beta, ..]: &[V; MOST], x: V) -> Step<V> {
        let zero = x.like(0.0);
        Step::new(beta.fma(x, omega), beta, zero, [x.like(1.0), zero, zero, x])
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        let alpha = 0.04 + 1.5 * reaction;
        vec![vec![0.04 * alpha, alpha, -0.4 * alpha, persistence]]
    }
}
