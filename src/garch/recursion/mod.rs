//! Variance recursions. Each is one file that gives its first-order update with the partial derivatives, its
//! bounds and where a search starts. The likelihood loops apply the chain rule, and build higher orders by
//! adding up one update for each lag.

mod aparch;
mod beta_t_egarch;
mod beta_t_garch;
mod egarch;
mod family;
mod garch;
mod gjr;
mod param;
mod realized;
mod state;
mod tarch;

pub use family::Family;
pub use param::{Param, Role, Unit};
pub use state::{DELTA, State};

use crate::device::Real;

/// Every recursion, under the name that users give as `kind` or `--model`.
pub static FAMILIES: &[Family] = &[
    Family::of::<garch::Garch>(),
    Family::of::<gjr::Gjr>(),
    Family::of::<tarch::Tarch>(),
    Family::of::<egarch::Egarch>(),
    Family::of::<aparch::Aparch>(),
    Family::of::<beta_t_garch::BetaTGarch>(),
    Family::of::<beta_t_egarch::BetaTEgarch>(),
    Family::of::<realized::Realized>(),
];

/// The most parameters that an update reads.
pub const MOST: usize = 8;

/// One update and its partial derivatives.
#[derive(Clone, Copy)]
pub struct Step<V> {
    pub next: V,
    pub by_state: V,
    pub by_shock: V,
    pub by_param: [V; MOST],
}

impl<V: Real> Step<V> {
    #[inline(always)]
    fn new<const N: usize>(next: V, by_state: V, by_shock: V, own: [V; N]) -> Self {
        let mut by_param = [next.like(0.0); MOST];
        by_param[..N].copy_from_slice(&own);
        Self {
            next,
            by_state,
            by_shock,
            by_param,
        }
    }
}

pub trait Recursion {
    const NAME: &'static str;
    /// The first is the intercept.
    const PARAMS: &'static [Param];
    /// The CUDA twin, compiled from its file in `kernels/`.
    const PTX: &'static str;
    const STATE: State;
    /// Weights on the parameters whose sum over the lags is at most 1.
    const CEILING: &'static [f64];
    /// Weights on the parameters whose sum is not negative at any lag.
    const FLOOR: &'static [f64] = &[];
    const MOST_LAGS: usize = 22;
    /// Score-driven: it needs the t density, whose 1/nu follows its own parameters.
    const READS_SHAPE: bool = false;
    /// It reads the day's log realized variance, and has a [`Self::measurement`].
    const MEASURED: bool = false;
    /// It has a corner at a shock of zero.
    const KINKED: bool = false;

    /// Tomorrow's state from today's state `x` and shock `e`.
    fn step<V: Real>(params: &[V; MOST], x: V, e: V, measure: V) -> Step<V>;

    /// The update on a day whose shock is not known, as before the sample. It is affine in `x`, and is the
    /// mean of `step` wherever that mean is the same under every symmetric density.
    fn expected<V: Real>(params: &[V; MOST], x: V) -> Step<V>;

    /// The log-likelihood of the day's measure, as `next`.
    #[inline(always)]
    fn measurement<V: Real>(_params: &[V; MOST], x: V, _e: V, _measure: V) -> Step<V> {
        Step::new(x.like(0.0), x.like(0.0), x.like(0.0), [])
    }

    /// The mean and variance of tomorrow's state, given today's state and shock.
    fn reaction(params: &[f64; MOST], x: f64, e: f64) -> (f64, f64) {
        (Self::step(params, x, e, 0.0).next, 0.0)
    }

    /// Adjusts what [`Unit`] cannot express, for returns whose log variance is higher by `shift`.
    fn shift(_params: &mut [f64], _shift: f64) {}

    /// Starting points with this persistence and reaction to a squared shock, for returns of unit variance.
    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>>;
}
