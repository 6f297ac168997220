//! The trait that every variance recursion implements.
//!
//! A recursion is written once over [`Real`], which is a number or a vector of them. In that
//! arithmetic `a.fma(b, c)` is `a b + c`, and `x.like(1.0)` is a constant of the same type as `x`.
//! Each function over `Real` must be `#[inline(always)]`, or it is compiled without the vector
//! instructions of the loop that calls it.

use super::state::{MAX_PARAMS, Params, State};
use crate::device::Real;
use crate::garch::param::Param;

/// One update and its partial derivatives.
#[derive(Clone, Copy)]
pub struct Step<V> {
    /// Tomorrow's state.
    pub next: V,
    /// Its derivative by today's state.
    pub by_state: V,
    /// Its derivative by today's shock.
    pub by_shock: V,
    /// Its derivative by each parameter. Build it with [`padded`].
    pub by_param: Params<V>,
}

/// Fills the slots after these derivatives with zeros.
#[inline(always)]
pub fn padded<V: Real, const N: usize>(derivatives: [V; N]) -> Params<V> {
    let mut all = [derivatives[0].like(0.0); MAX_PARAMS];
    all[..N].copy_from_slice(&derivatives);
    all
}

/// What is known of tomorrow's state from today's state and shock alone.
#[derive(Clone, Copy)]
pub struct NextState {
    pub mean: f64,
    /// This is zero unless the recursion also reads a realized measure, which has its own noise.
    pub variance: f64,
}

/// A first-order variance recursion.
pub trait Recursion {
    /// The name that users give as the model's kind.
    const NAME: &'static str;

    /// The CUDA twin, compiled from its file in `kernels/`.
    const PTX: &'static str;

    /// The function of the variance that the recursion carries from day to day.
    const STATE: State;

    /// The parameters, in the order of [`Params`]. The first is the intercept.
    ///
    /// The fast loop has room for five, counting `1 / nu` where the update reads it. For more,
    /// raise `MAX_PLAIN_PARAMS` in `likelihood/cpu/plain.rs`.
    const PARAMS: &'static [Param];

    /// A weight for each parameter, such that the weighted sum over all lags must be at most 1.
    /// This keeps the persistence in bounds. Missing weights are zero.
    const CEILING: &'static [f64];

    /// A weight for each parameter, such that the weighted sum must not be negative at any lag.
    /// This keeps the variance positive where the bounds alone do not.
    const FLOOR: &'static [f64] = &[];

    /// The highest order that it can have. The default is a month of trading days.
    const MAX_LAGS: usize = 22;

    /// Whether it is driven by the score of the t density. It then takes no other density, and
    /// `1 / nu` follows its own parameters.
    const READS_SHAPE: bool = false;

    /// Whether it reads the day's log realized variance, and has a [`Self::measurement`].
    const READS_MEASURE: bool = false;

    /// Whether the update has a corner at a shock of zero, as `|e|` has.
    const HAS_CORNER: bool = false;

    /// Returns tomorrow's state from today's state `x`, shock `e` and log realized variance.
    fn step<V: Real>(params: &Params<V>, x: V, e: V, measure: V) -> Step<V>;

    /// Returns the update on a day whose shock is not known, as before the sample.
    ///
    /// It must be affine in `x`. It is the mean of [`Self::step`] wherever that mean is the same
    /// under every symmetric density.
    fn expected<V: Real>(params: &Params<V>, x: V) -> Step<V>;

    /// Returns starting values with about this persistence and this reaction to a squared shock,
    /// for returns of unit variance. Each has a value for every one of [`Self::PARAMS`].
    fn starts(persistence: f64, reaction: f64) -> Vec<Vec<f64>>;

    /// Returns the log-likelihood of the day's measure as [`Step::next`], with its derivatives.
    #[inline(always)]
    fn measurement<V: Real>(_params: &Params<V>, x: V, _e: V, _measure: V) -> Step<V> {
        let zero = x.like(0.0);
        Step {
            next: zero,
            by_state: zero,
            by_shock: zero,
            by_param: [zero; MAX_PARAMS],
        }
    }

    /// Returns what forecasts need of an update, in which the day's measure is not known.
    fn next_state(params: &Params<f64>, x: f64, e: f64) -> NextState {
        NextState {
            mean: Self::step(params, x, e, 0.0).next,
            variance: 0.0,
        }
    }

    /// Adjusts the parameters for returns whose log variance is higher by `shift`, in any way that
    /// their [`Unit`](crate::garch::param::Unit) cannot express.
    fn shift_log_variance(_params: &mut [f64], _shift: f64) {}
}
