//! TARCH of Zakoian (1994), which is GJR written in the volatility `s = sqrt(h)`:
//!
//! ```text
//! s' = omega + (alpha + gamma [e < 0]) |e| + beta s
//! ```

use super::equation::{Recursion, Step, padded};
use super::gjr::Gjr;
use super::state::{Params, State};
use crate::device::Real;
use crate::garch::param::Param;

/// The threshold recursion in the volatility.
pub struct Tarch;

impl Recursion for Tarch {
    const NAME: &'static str = "tarch";
    const PTX: &'static str = include_str!("../../../kernels/ptx/tarch.ptx");
    const STATE: State = State::Volatility;
    const PARAMS: &'static [Param] = Gjr::PARAMS;
    const CEILING: &'static [f64] = Gjr::CEILING;
    const FLOOR: &'static [f64] = Gjr::FLOOR;
    const HAS_CORNER: bool = true;

    #[inline(always)]
    fn step<V: Real>(params: &Params<V>, s: V, e: V, _measure: V) -> Step<V> {
        let [omega, alpha, gamma, beta, ..] = *params;
        let slope = e.if_negative(-(alpha + gamma), alpha);
        Step {
            next: beta.fma(s, slope.fma(e, omega)),
            by_state: beta,
            by_shock: slope,
            by_param: padded([s.like(1.0), e.abs(), -e.min(e.like(0.0)), s]),
        }
    }

    /// An unknown shock is taken to be as large as its volatility.
    #[inline(always)]
    fn expected<V: Real>(params: &Params<V>, s: V) -> Step<V> {
        Gjr::expected(params, s)
    }

    /// A shock's mean size is about three quarters of its volatility, so the intercept makes up the
    /// last quarter of the reaction.
    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        let mut starts = Gjr::starts(persistence, reaction);
        for start in &mut starts {
            let omega = &mut start[0];
            *omega += reaction / 4.0;
        }
        starts
    }
}
