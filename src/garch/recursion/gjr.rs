//! GJR of Glosten, Jagannathan and Runkle (1993), in which a fall adds more than a rise:
//!
//! ```text
//! h' = omega + (alpha + gamma [e < 0]) e^2 + beta h
//! ```

use super::equation::{Recursion, Step, padded};
use super::state::{Params, State};
use crate::device::Real;
use crate::garch::param::Param;

/// Searches start with these shares of the reaction coming from falls alone: one start is nearly
/// symmetric, and the other is like a stock index.
const STARTING_ASYMMETRIES: [f64; 2] = [0.1, 0.7];

/// The threshold recursion in the variance.
pub struct Gjr;

impl Recursion for Gjr {
    const NAME: &'static str = "gjr";
    const PTX: &'static str = include_str!("../../../kernels/ptx/gjr.ptx");
    const STATE: State = State::Variance;
    const PARAMS: &'static [Param] = &[Param::OMEGA, Param::ALPHA, Param::GAMMA, Param::BETA];
    /// The persistence `alpha + gamma / 2 + beta` is at most 1.
    const CEILING: &'static [f64] = &[0.0, 1.0, 0.5, 1.0];
    /// The weight on a fall, `alpha + gamma`, is not negative.
    const FLOOR: &'static [f64] = &[0.0, 1.0, 1.0];

    #[inline(always)]
    fn step<V: Real>(params: &Params<V>, h: V, e: V, _measure: V) -> Step<V> {
        let [omega, alpha, gamma, beta, ..] = *params;
        let fall = e.min(e.like(0.0));
        let weighted_shock = alpha.fma(e, gamma * fall);
        Step {
            next: beta.fma(h, weighted_shock.fma(e, omega)),
            by_state: beta,
            by_shock: weighted_shock + weighted_shock,
            by_param: padded([h.like(1.0), e * e, fall * fall, h]),
        }
    }

    /// Falls make up half of the mean squared shock.
    #[inline(always)]
    fn expected<V: Real>(params: &Params<V>, h: V) -> Step<V> {
        let [omega, alpha, gamma, beta, ..] = *params;
        let persistence = alpha + gamma * 0.5 + beta;
        Step {
            next: persistence.fma(h, omega),
            by_state: persistence,
            by_shock: h.like(0.0),
            by_param: padded([h.like(1.0), h, h * 0.5, h]),
        }
    }

    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>> {
        let mut starts = Vec::new();
        for asymmetry in STARTING_ASYMMETRIES {
            let alpha = reaction * (1.0 - asymmetry);
            let gamma = 2.0 * reaction * asymmetry;
            starts.push(vec![
                1.0 - persistence,
                alpha,
                gamma,
                persistence - reaction,
            ]);
        }
        starts
    }
}
