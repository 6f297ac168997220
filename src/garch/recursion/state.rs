//! What a recursion carries from day to day, and the variance that it stands for.

use crate::device::Real;

/// The most parameters that one update reads. Realized GARCH has this many.
pub const MAX_PARAMS: usize = 8;

/// The parameters of one lag's update, in the order in which its recursion lists them. A recursion
/// that reads the density's shape finds `1 / nu` after them. The remaining slots mean nothing.
pub type Params<V> = [V; MAX_PARAMS];

/// The slot of the power delta among the parameters of a [`State::Power`] recursion.
pub const DELTA: usize = 4;

/// The function of the variance in which a recursion is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum State {
    /// The variance itself.
    Variance,
    /// The square root of the variance.
    Volatility,
    /// The volatility to the power delta, which is estimated.
    Power,
    /// The logarithm of the variance.
    Log,
}

/// A state converted to a variance or back, with the derivatives of the conversion.
pub struct Converted<V> {
    pub value: V,
    /// The derivative by what was converted.
    pub slope: V,
    /// The derivative by delta, which is zero except for [`State::Power`].
    pub by_power: V,
}

impl State {
    /// Converts the state `x` to the variance that it stands for.
    #[inline(always)]
    pub fn variance<V: Real>(self, params: &Params<V>, x: V) -> Converted<V> {
        let zero = x.like(0.0);
        match self {
            Self::Variance => Converted {
                value: x,
                slope: x.like(1.0),
                by_power: zero,
            },
            // A negative volatility keeps its sign, so that it has no likelihood.
            Self::Volatility => Converted {
                value: x * x.abs(),
                slope: x + x,
                by_power: zero,
            },
            Self::Power => {
                let delta = params[DELTA];
                power(x, x.like(2.0) / delta, x.like(-2.0) / (delta * delta))
            }
            Self::Log => {
                // The update needs this same exponential, so the compiler works it out once.
                let inverse = inverse_volatility(x);
                let value = (inverse * inverse).recip();
                Converted {
                    value,
                    slope: value,
                    by_power: zero,
                }
            }
        }
    }

    /// Converts the variance `h` to the state that stands for it.
    #[inline(always)]
    pub fn of_variance<V: Real>(self, params: &Params<V>, h: V) -> Converted<V> {
        let zero = h.like(0.0);
        match self {
            Self::Variance => Converted {
                value: h,
                slope: h.like(1.0),
                by_power: zero,
            },
            Self::Volatility => Converted {
                value: h.sqrt(),
                slope: h.like(0.5) / h.sqrt(),
                by_power: zero,
            },
            Self::Power => power(h, params[DELTA] * 0.5, h.like(0.5)),
            Self::Log => Converted {
                value: h.ln(),
                slope: h.recip(),
                by_power: zero,
            },
        }
    }

    /// Puts a daily variance into the form in which this state takes it as a regressor. APARCH
    /// takes the volatility, whatever its power.
    pub fn regressor(self, variance: f64) -> f64 {
        match self {
            Self::Variance => variance,
            Self::Volatility | Self::Power => variance.sqrt(),
            Self::Log => variance.ln(),
        }
    }
}

/// Returns `1 / sqrt(h)` from `ln h`.
#[inline(always)]
pub fn inverse_volatility<V: Real>(log_variance: V) -> V {
    (log_variance * -0.5).exp()
}

/// Raises `base` to an `exponent` that depends on delta.
#[inline(always)]
fn power<V: Real>(base: V, exponent: V, exponent_by_power: V) -> Converted<V> {
    let ln_base = base.ln();
    let value = (ln_base * exponent).exp();
    Converted {
        value,
        slope: value * exponent / base,
        by_power: value * ln_base * exponent_by_power,
    }
}
