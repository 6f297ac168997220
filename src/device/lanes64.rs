//! Lanes of `f64` with ordinary operators, so that an equation is written once for scalars and vectors.
//! No operation mixes lanes: a result never depends on what the other lanes hold.

use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::{Simd, cast};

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
    /// `value` in every lane.
    fn like(self, value: f64) -> Self;
    /// `self * a + b`, fused where the hardware can.
    fn fma(self, a: Self, b: Self) -> Self;
    fn min(self, other: Self) -> Self;
    /// `if self < other { then } else { otherwise }`
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self;
    fn abs(self) -> Self;
    fn sqrt(self) -> Self;
    fn ln(self) -> Self;
    fn exp(self) -> Self;

    /// Quicker than `ln`, for a number that is known to be positive and normal.
    #[inline(always)]
    fn ln_of_positive(self) -> Self {
        self.ln()
    }

    #[inline(always)]
    fn recip(self) -> Self {
        self.like(1.0) / self
    }

    /// `if self < 0 { then } else { otherwise }`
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
    #[inline(always)]
    fn fma(self, a: Self, b: Self) -> Self {
        self * a + b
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

#[derive(Clone, Copy)]
pub struct F64<S: Simd>(pub S, pub S::f64s);

/// Implements a binary operator between vectors, and with a scalar on the right.
macro_rules! operator {
    ($lanes:ident, $scalar:ty, $($op:ident $method:ident $call:ident),+) => {$(
        impl<S: Simd> $op for $lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$call(self.1, other.1))
            }
        }
        impl<S: Simd> $op<$scalar> for $lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: $scalar) -> Self {
                self.$method(Self::splat(self.0, other))
            }
        }
    )+};
}
pub(super) use operator;

operator!(F64, f64, Add add add_f64s, Sub sub sub_f64s, Mul mul mul_f64s, Div div div_f64s);

impl<S: Simd> Neg for F64<S> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(self.0, self.0.neg_f64s(self.1))
    }
}

impl<S: Simd> Real for F64<S> {
    #[inline(always)]
    fn like(self, value: f64) -> Self {
        Self::splat(self.0, value)
    }
    #[inline(always)]
    fn fma(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f64s(self.1, a.1, b.1))
    }
    #[inline(always)]
    fn min(self, other: Self) -> Self {
        Self(self.0, self.0.min_f64s(self.1, other.1))
    }
    #[inline(always)]
    fn if_less(self, other: Self, then: Self, otherwise: Self) -> Self {
        Self(
            self.0,
            self.0
                .select_f64s(self.0.less_than_f64s(self.1, other.1), then.1, otherwise.1),
        )
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0, self.0.abs_f64s(self.1))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0, self.0.sqrt_f64s(self.1))
    }

    /// The natural logarithm, to 3 units in the last place. NaN for anything but a positive normal number.
    #[inline(always)]
    fn ln(self) -> Self {
        let (ln, nan) = (self.ln_of_positive(), self.like(f64::NAN));
        self.if_less(
            self.like(f64::MIN_POSITIVE),
            nan,
            self.if_less(self.like(f64::INFINITY), ln, nan),
        )
    }

    #[inline(always)]
    fn ln_of_positive(self) -> Self {
        const MANTISSA: u64 = (1 << 52) - 1;
        const ROOT_HALF: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
        let s = self.0;
        // x = 2^k m with m in [sqrt(1/2), sqrt(2)).
        let bits = s.add_u64s(cast(self.1), s.splat_u64s(1f64.to_bits() - ROOT_HALF));
        let m = Self(
            s,
            cast(s.add_u64s(
                s.and_u64s(bits, s.splat_u64s(MANTISSA)),
                s.splat_u64s(ROOT_HALF),
            )),
        );
        // The exponent, moved 12 bits down into the mantissa of 4096, adds its own value to it.
        let exponent = s.wrapping_dyn_shr_u32s(
            cast(s.and_u64s(bits, s.splat_u64s(!MANTISSA))),
            s.splat_u32s(12),
        );
        let k = Self(s, s.or_f64s(cast(exponent), s.splat_f64s(4096.0))) - (4096.0 + 1023.0);
        // ln m = 2 atanh(z) = 2 z (1 + z^2/3 + z^4/5 + ...), with z^2 < 0.03.
        let z = (m - 1.0) / (m + 1.0);
        let square = z * z;
        let mut pairs = [z; 5];
        for (i, pair) in pairs.iter_mut().enumerate() {
            *pair = square.fma(
                self.like(2.0 / (4 * i + 3) as f64),
                self.like(2.0 / (4 * i + 1) as f64),
            );
        }
        let fourth = square * square;
        let high = pairs[4].fma(fourth, pairs[3]).fma(fourth, pairs[2]);
        let series = high.fma(fourth * fourth, pairs[1].fma(fourth, pairs[0]));
        k.fma(self.like(std::f64::consts::LN_2), z * series)
    }

    /// To 2 units in the last place from -708 to 709, and as at those ends beyond them.
    #[inline(always)]
    fn exp(self) -> Self {
        // Adding this rounds to a whole number.
        const WHOLE: f64 = (3u64 << 51) as f64;
        // ln 2 in two parts, of which the first times a whole number is exact.
        const HIGH: f64 = f64::from_bits(std::f64::consts::LN_2.to_bits() & !0xffff_ffff);
        const LOW: f64 = (std::f64::consts::LN_2 - HIGH) + 2.319_046_813_846_299_6e-17;
        let (s, lowest, highest) = (self.0, self.like(-708.0), self.like(709.0));
        // x = k ln 2 + r; this way of clamping keeps a NaN.
        let x = self.if_less(lowest, lowest, highest.if_less(self, highest, self));
        let k = x.fma(self.like(std::f64::consts::LOG2_E), self.like(WHOLE)) - WHOLE;
        let r = k.fma(self.like(-LOW), k.fma(self.like(-HIGH), x));
        // Beside 2^20, k + 1023 ends where the upper word ends; 20 bits further up it is the exponent of 2^k.
        let power = Self(
            s,
            cast(s.wrapping_dyn_shl_u32s(cast((k + (1_048_576.0 + 1023.0)).1), s.splat_u32s(20))),
        );
        // Taylor's series to r^13, summed as a tree: a recursion waits for each day's exponential.
        let mut pairs = [r; 7];
        let mut factorial = 1.0;
        for (i, pair) in pairs.iter_mut().enumerate() {
            let odd = (2 * i + 1) as f64;
            *pair = r.fma(
                self.like(1.0 / (factorial * odd)),
                self.like(1.0 / factorial),
            );
            factorial *= odd * (odd + 1.0);
        }
        let square = r * r;
        let fourth = square * square;
        let low = pairs[3]
            .fma(square, pairs[2])
            .fma(fourth, pairs[1].fma(square, pairs[0]));
        let high = pairs[6].fma(fourth, pairs[5].fma(square, pairs[4]));
        high.fma(fourth * fourth, low) * power
    }
}

impl<S: Simd> F64<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    #[inline(always)]
    pub fn from_fn(simd: S, lane: impl Fn(usize) -> f64) -> Self {
        let mut vector = simd.splat_f64s(0.0);
        let lanes: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut vector));
        for (index, value) in lanes.iter_mut().enumerate() {
            *value = lane(index);
        }
        Self(simd, vector)
    }

    #[inline(always)]
    pub fn vector(self) -> S::f64s {
        self.1
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[f64] {
        bytemuck::cast_slice(std::slice::from_ref(&self.1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::Isa;
    use crate::support::random::RandomKey;

    struct Ln(f64);

    impl pulp::WithSimd for Ln {
        type Output = f64;
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            F64::splat(simd, self.0).ln().lanes()[S::F64_LANES - 1]
        }
    }

    struct Exp(f64);

    impl pulp::WithSimd for Exp {
        type Output = f64;
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            F64::splat(simd, self.0).exp().lanes()[S::F64_LANES - 1]
        }
    }

    #[test]
    fn exp_agrees_with_the_standard_library_on_every_instruction_set() {
        for isa in Isa::available() {
            for index in 0..4000 {
                let x =
                    (RandomKey(2).uniform(index) - 0.5) * if index % 2 == 0 { 1400.0 } else { 3.0 };
                assert!(
                    (isa.run(Exp(x)) / x.exp() - 1.0).abs() <= 6e-16,
                    "{} exp {x}",
                    isa.name()
                );
            }
            assert!(isa.run(Exp(0.0)) == 1.0 && isa.run(Exp(f64::NAN)).is_nan());
            assert!(
                isa.run(Exp(1e9)) > 1e307
                    && (0.0..1e-307).contains(&isa.run(Exp(f64::NEG_INFINITY)))
            );
        }
    }

    #[test]
    fn ln_agrees_with_the_standard_library_on_every_instruction_set() {
        for isa in Isa::available() {
            for index in 0..4000 {
                let x = ((RandomKey(1).uniform(index) - 0.5)
                    * if index % 2 == 0 { 1400.0 } else { 1.5 })
                .exp();
                assert!(
                    (isa.run(Ln(x)) - x.ln()).abs() <= 8e-16 * x.ln().abs(),
                    "{} ln {x}",
                    isa.name()
                );
            }
            assert_eq!(isa.run(Ln(1.0)), 0.0);
            assert!(
                [0.0, -1.0, 1e-310, f64::INFINITY, f64::NAN]
                    .iter()
                    .all(|&x| isa.run(Ln(x)).is_nan())
            );
        }
    }
}
