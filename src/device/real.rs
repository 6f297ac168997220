//! The arithmetic that one number and a vector of numbers have in common.
//!
//! An equation that is written for any [`Real`] serves both as the plain reference, on `f64`, and
//! as the fast kernel, on vectors whose lanes each hold another problem. No operation mixes lanes,
//! so a result never depends on what the other lanes hold. Lanes cannot branch apart either, which
//! is why a choice is made with [`Real::if_less`] and not with `if`.

use std::ops::{Add, Div, Mul, Neg, Sub};

/// One `f64`, or several that are worked on side by side.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Neg<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
{
    /// Returns the constant `value` in every lane. `self` lends only its instruction set.
    fn like(self, value: f64) -> Self;

    /// Returns `self * factor + addend`. Vectors round it once where the hardware can.
    fn fma(self, factor: Self, addend: Self) -> Self;

    /// Returns the smaller of the two. What it makes of NaN depends on the instruction set.
    fn min(self, other: Self) -> Self;

    /// Returns `then` in the lanes where `self < other`, and `otherwise` in the rest.
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self;

    fn abs(self) -> Self;

    fn sqrt(self) -> Self;

    /// Returns the natural logarithm. Vectors give NaN for anything but a positive normal number.
    fn ln(self) -> Self;

    /// Returns `e^self`. Vectors neither overflow nor reach zero: they hold `self` within range.
    fn exp(self) -> Self;

    /// Returns the natural logarithm of a number that is known to be positive and normal. It is
    /// quicker than [`Self::ln`], because it does not check.
    #[inline(always)]
    fn ln_of_positive(self) -> Self {
        self.ln()
    }

    /// Returns `1 / self`, by an exact division.
    #[inline(always)]
    fn recip(self) -> Self {
        self.like(1.0) / self
    }

    /// Returns `then` in the lanes where `self < 0`, and `otherwise` in the rest.
    #[inline(always)]
    fn if_negative(self, then: Self, otherwise: Self) -> Self {
        self.if_less(self.like(0.0), then, otherwise)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn like(self, value: f64) -> Self {
        value
    }

    /// This is not fused, because outside a vector kernel that would be a call into the C library.
    #[inline(always)]
    fn fma(self, factor: Self, addend: Self) -> Self {
        self * factor + addend
    }

    #[inline(always)]
    fn min(self, other: Self) -> Self {
        self.if_less(other, self, other)
    }

    #[inline(always)]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        if self < other { then } else { otherwise }
    }

    #[inline(always)]
    fn abs(self) -> Self {
        f64::abs(self)
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        f64::sqrt(self)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        f64::ln(self)
    }

    #[inline(always)]
    fn exp(self) -> Self {
        f64::exp(self)
    }
}
