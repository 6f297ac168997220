//! What a recursion carries from day to day, and the variance that it stands for.

use super::MOST;
use crate::device::Real;

/// The place of the power among the parameters of a [`State::Power`] recursion.
pub const DELTA: usize = 4;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum State {
    Variance,
    Volatility,
    /// The volatility to the power delta.
    Power,
    /// The logarithm of the variance.
    Log,
}

/// A function's value, with its derivatives by its argument and by delta.
pub struct Mapped<V> {
    pub value: V,
    pub slope: V,
    pub by_power: V,
}

impl State {
    #[inline(always)]
    pub fn variance<V: Real>(self, params: &[V; MOST], x: V) -> Mapped<V> {
        let zero = x.like(0.0);
        match self {
            Self::Variance => Mapped {
                value: x,
                slope: x.like(1.0),
                by_power: zero,
            },
            Self::Volatility => Mapped {
                value: x * x.abs(),
                slope: x + x,
                by_power: zero,
            },
            Self::Power => power(
                x,
                x.like(2.0) / params[DELTA],
                x.like(-2.0) / (params[DELTA] * params[DELTA]),
            ),
            Self::Log => {
                // The update needs this same exponential, so it is worked out once.
                let inverse = inverse_volatility(x);
                let value = (inverse * inverse).recip();
                Mapped {
                    value,
                    slope: value,
                    by_power: zero,
                }
            }
        }
    }

    /// The inverse of [`Self::variance`].
    #[inline(always)]
    pub fn of<V: Real>(self, params: &[V; MOST], h: V) -> Mapped<V> {
        let zero = h.like(0.0);
        match self {
            Self::Variance => Mapped {
                value: h,
                slope: h.like(1.0),
                by_power: zero,
            },
            Self::Volatility => Mapped {
                value: h.sqrt(),
                slope: h.like(0.5) / h.sqrt(),
                by_power: zero,
            },
            Self::Power => power(h, params[DELTA] * 0.5, h.like(0.5)),
            Self::Log => Mapped {
                value: h.ln(),
                slope: h.recip(),
                by_power: zero,
            },
        }
    }

    /// A daily variance as a regressor of this state. APARCH takes the volatility, whatever its power.
    pub fn regressor(self, variance: f64) -> f64 {
        match self {
            Self::Variance => variance,
            Self::Volatility | Self::Power => variance.sqrt(),
            Self::Log => variance.ln(),
        }
    }
}

/// From a log variance.
#[inline(always)]
pub fn inverse_volatility<V: Real>(x: V) -> V {
    (x * -0.5).exp()
}

#[inline(always)]
fn power<V: Real>(base: V, exponent: V, exponent_by_power: V) -> Mapped<V> {
    let ln = base.ln();
    let value = (ln * exponent).exp();
    Mapped {
        value,
        slope: value * exponent / base,
        by_power: value * ln * exponent_by_power,
    }
}
