//! A vector of `f64`, with ordinary operators, a logarithm and an exponential.
//!
//! Processors have no vector instruction for the last two. Each is worked out here in the textbook
//! way: split off a power of two by handling the number's bits, and sum a short series for the
//! rest. The series are summed as trees (Estrin's scheme), whose branches run side by side, because
//! a variance recursion must wait for each day's result before it can start the next.

use std::f64::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};
use std::ops::Neg;

use pulp::{Simd, cast};

use super::operators::lane_operator;
use super::real::Real;

/// The lowest 52 bits of an `f64` are its mantissa. The exponent and the sign lie above them.
const MANTISSA_MASK: u64 = (1 << 52) - 1;

/// The exponent's bits hold the power of two plus this.
const EXPONENT_BIAS: f64 = 1023.0;

/// Within this range, the exponential is a finite normal number.
const MIN_EXP_ARGUMENT: f64 = -708.0;
const MAX_EXP_ARGUMENT: f64 = 709.0;

/// This is `1.5 * 2^52`, near which floats are one apart. Adding it and taking it away again rounds
/// to a whole number.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// This is the start of `ln 2`, which is so short that its product with a whole number is exact.
const LN_2_HEAD: f64 = f64::from_bits(LN_2.to_bits() & !0xffff_ffff);

/// This is the rest of `ln 2`, with the part that `LN_2` itself has lost to rounding.
const LN_2_TAIL: f64 = (LN_2 - LN_2_HEAD) + 2.319_046_813_846_299_6e-17;

/// The instruction set `S`, and as many `f64` as one of its vectors holds.
#[derive(Clone, Copy)]
pub struct F64<S: Simd>(pub S, pub S::f64s);

impl<S: Simd> F64<S> {
    /// Puts `value` in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self(simd, simd.splat_f64s(value))
    }

    /// Fills each lane with what `lane` gives for its index.
    #[inline(always)]
    pub fn from_fn(simd: S, lane: impl Fn(usize) -> f64) -> Self {
        let mut vector = simd.splat_f64s(0.0);
        let lanes: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut vector));
        for (index, value) in lanes.iter_mut().enumerate() {
            *value = lane(index);
        }
        Self(simd, vector)
    }

    /// Returns the instruction set.
    #[inline(always)]
    pub fn simd(self) -> S {
        let Self(simd, _) = self;
        simd
    }

    /// Returns the bare vector, for pulp's own operations.
    #[inline(always)]
    pub fn vector(self) -> S::f64s {
        let Self(_, vector) = self;
        vector
    }

    /// Views the lanes as a slice.
    #[inline(always)]
    pub fn lanes(&self) -> &[f64] {
        let Self(_, vector) = self;
        bytemuck::cast_slice(std::slice::from_ref(vector))
    }
}

lane_operator!(F64 of f64: Add::add => add_f64s);
lane_operator!(F64 of f64: Sub::sub => sub_f64s);
lane_operator!(F64 of f64: Mul::mul => mul_f64s);
lane_operator!(F64 of f64: Div::div => div_f64s);

impl<S: Simd> Neg for F64<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        let Self(simd, x) = self;
        Self(simd, simd.neg_f64s(x))
    }
}

impl<S: Simd> Real for F64<S> {
    #[inline(always)]
    fn like(self, value: f64) -> Self {
        let Self(simd, _) = self;
        Self::splat(simd, value)
    }

    #[inline(always)]
    fn fma(self, Self(_, factor): Self, Self(_, addend): Self) -> Self {
        let Self(simd, x) = self;
        Self(simd, simd.mul_add_e_f64s(x, factor, addend))
    }

    #[inline(always)]
    fn min(self, Self(_, other): Self) -> Self {
        let Self(simd, x) = self;
        Self(simd, simd.min_f64s(x, other))
    }

    #[inline(always)]
    fn if_less(self, Self(_, other): Self, Self(_, then): Self, Self(_, otherwise): Self) -> Self {
        let Self(simd, x) = self;
        let is_less = simd.less_than_f64s(x, other);
        Self(simd, simd.select_f64s(is_less, then, otherwise))
    }

    #[inline(always)]
    fn abs(self) -> Self {
        let Self(simd, x) = self;
        Self(simd, simd.abs_f64s(x))
    }

    #[inline(always)]
    fn sqrt(self) -> Self {
        let Self(simd, x) = self;
        Self(simd, simd.sqrt_f64s(x))
    }

    #[inline(always)]
    fn ln(self) -> Self {
        let nan = self.like(f64::NAN);
        let if_finite = self.if_less(self.like(f64::INFINITY), self.ln_of_positive(), nan);
        self.if_less(self.like(f64::MIN_POSITIVE), nan, if_finite)
    }

    /// With `x = 2^k m` and `m` between `sqrt(1/2)` and `sqrt(2)`, this is `k ln 2 + ln m`. It is
    /// right to 3 units in the last place.
    #[inline(always)]
    fn ln_of_positive(self) -> Self {
        const ROOT_HALF_BITS: u64 = FRAC_1_SQRT_2.to_bits();
        let Self(simd, x) = self;
        // Adding this carries into the exponent exactly where the mantissa is sqrt(2) or more.
        let carry = simd.splat_u64s(1f64.to_bits() - ROOT_HALF_BITS);
        let bits = simd.add_u64s(cast(x), carry);
        let mantissa_bits = simd.and_u64s(bits, simd.splat_u64s(MANTISSA_MASK));
        let m_bits = simd.add_u64s(mantissa_bits, simd.splat_u64s(ROOT_HALF_BITS));
        let m = Self(simd, cast(m_bits));
        let k = exponent_of(simd, bits);
        k.fma(self.like(LN_2), ln_near_one(m))
    }

    /// With `x = k ln 2 + r` and `k` whole, this is `2^k e^r`. It is right to 2 units in the last
    /// place from -708 to 709, and beyond them it gives the value at the nearer end.
    #[inline(always)]
    fn exp(self) -> Self {
        // Clamping by comparisons keeps a NaN, which `min` and `max` might not.
        let lowest = self.like(MIN_EXP_ARGUMENT);
        let highest = self.like(MAX_EXP_ARGUMENT);
        let x = self.if_less(lowest, lowest, highest.if_less(self, highest, self));

        let k = x.fma(self.like(LOG2_E), self.like(ROUNDER)) - ROUNDER;
        let without_head = k.fma(self.like(-LN_2_HEAD), x);
        let r = k.fma(self.like(-LN_2_TAIL), without_head);
        let power = power_of_two(k);
        exp_near_zero(r) * power
    }
}

/// Returns the power of two in the bits of positive numbers, as floats.
///
/// AVX2 cannot convert a 64-bit integer. But the exponent's bits, moved 12 places down, lie where
/// the mantissa of `2^12` counts ones, so joining the two gives `2^12` plus the biased exponent.
#[inline(always)]
fn exponent_of<S: Simd>(simd: S, bits: S::u64s) -> F64<S> {
    const SHIFT: u32 = 12;
    const CARRIER: f64 = (1 << SHIFT) as f64;
    let exponent_bits = simd.and_u64s(bits, simd.splat_u64s(!MANTISSA_MASK));
    // The bits stay within the upper half of each lane, so a shift of 32-bit words will do.
    let shifted = simd.wrapping_dyn_shr_u32s(cast(exponent_bits), simd.splat_u32s(SHIFT));
    let joined = F64(simd, simd.or_f64s(cast(shifted), simd.splat_f64s(CARRIER)));
    joined - (CARRIER + EXPONENT_BIAS)
}

/// Returns `2^k` for whole numbers `k`.
///
/// Added to `2^20`, the biased exponent ends where the upper 32-bit word of the float ends. Moved
/// 20 places further up, it lies in the exponent's own bits, and all others are zero.
#[inline(always)]
fn power_of_two<S: Simd>(k: F64<S>) -> F64<S> {
    const SHIFT: u32 = 20;
    const CARRIER: f64 = (1 << SHIFT) as f64;
    let F64(simd, joined) = k + (CARRIER + EXPONENT_BIAS);
    let shifted = simd.wrapping_dyn_shl_u32s(cast(joined), simd.splat_u32s(SHIFT));
    F64(simd, cast(shifted))
}

/// Returns `ln m = 2 z (1 + z^2/3 + z^4/5 + ...)`, where `z = (m - 1) / (m + 1)`. For `m` between
/// `sqrt(1/2)` and `sqrt(2)`, `z^2` is below 0.03, and ten terms are enough.
#[inline(always)]
fn ln_near_one<S: Simd>(m: F64<S>) -> F64<S> {
    let z = (m - 1.0) / (m + 1.0);
    let square = z * z;
    // Pair i is 2 / (4i + 1) + 2 z^2 / (4i + 3), and it is multiplied by z^(4i).
    let mut pairs = [z; 5];
    for (i, pair) in pairs.iter_mut().enumerate() {
        let first = m.like(2.0 / (4 * i + 1) as f64);
        let second = m.like(2.0 / (4 * i + 3) as f64);
        *pair = square.fma(second, first);
    }
    let fourth = square * square;
    let high_terms = pairs[4].fma(fourth, pairs[3]).fma(fourth, pairs[2]);
    let low_terms = pairs[1].fma(fourth, pairs[0]);
    z * high_terms.fma(fourth * fourth, low_terms)
}

/// Returns `e^r` by Taylor's series up to `r^13`, which is enough for `|r|` up to `ln(2) / 2`.
#[inline(always)]
fn exp_near_zero<S: Simd>(r: F64<S>) -> F64<S> {
    // Pair i is 1 / (2i)! + r / (2i + 1)!, and it is multiplied by r^(2i).
    let mut pairs = [r; 7];
    let mut factorial = 1.0;
    for (i, pair) in pairs.iter_mut().enumerate() {
        let odd = (2 * i + 1) as f64;
        *pair = r.fma(r.like(1.0 / (factorial * odd)), r.like(1.0 / factorial));
        factorial *= odd * (odd + 1.0);
    }
    let square = r * r;
    let fourth = square * square;
    let powers_0_to_3 = pairs[1].fma(square, pairs[0]);
    let powers_4_to_7 = pairs[3].fma(square, pairs[2]);
    let powers_8_to_11 = pairs[5].fma(square, pairs[4]);
    let low_terms = powers_4_to_7.fma(fourth, powers_0_to_3);
    let high_terms = pairs[6].fma(fourth, powers_8_to_11);
    high_terms.fma(fourth * fourth, low_terms)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::Isa;
    use crate::support::random::RandomKey;

    /// Takes the logarithm in the last lane of a vector.
    struct Ln(f64);

    impl pulp::WithSimd for Ln {
        type Output = f64;

        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let Self(x) = self;
            F64::splat(simd, x).ln().lanes()[S::F64_LANES - 1]
        }
    }

    /// Takes the exponential in the last lane of a vector.
    struct Exp(f64);

    impl pulp::WithSimd for Exp {
        type Output = f64;

        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let Self(x) = self;
            F64::splat(simd, x).exp().lanes()[S::F64_LANES - 1]
        }
    }

    /// Draws exponents of which half cover nearly the whole range, and half a `narrow` one about 0.
    fn random_exponents(key: RandomKey, narrow: f64) -> Vec<f64> {
        let mut exponents = Vec::new();
        for index in 0..4000 {
            let width = if index % 2 == 0 { 1400.0 } else { narrow };
            exponents.push((key.uniform(index) - 0.5) * width);
        }
        exponents
    }

    #[test]
    fn exp_agrees_with_the_standard_library_on_every_instruction_set() {
        for isa in Isa::available() {
            for x in random_exponents(RandomKey(2), 3.0) {
                let relative_error = (isa.run(Exp(x)) / x.exp() - 1.0).abs();
                assert!(relative_error <= 6e-16, "{} exp {x}", isa.name());
            }
            assert_eq!(isa.run(Exp(0.0)), 1.0);
        }
    }

    #[test]
    fn exp_keeps_nan_and_saturates_beyond_its_range() {
        for isa in Isa::available() {
            assert!(isa.run(Exp(f64::NAN)).is_nan());
            assert!(isa.run(Exp(1e9)) > 1e307);
            assert!((0.0..1e-307).contains(&isa.run(Exp(f64::NEG_INFINITY))));
        }
    }

    #[test]
    fn ln_agrees_with_the_standard_library_on_every_instruction_set() {
        for isa in Isa::available() {
            for exponent in random_exponents(RandomKey(1), 1.5) {
                let x = exponent.exp();
                let error = (isa.run(Ln(x)) - x.ln()).abs();
                assert!(error <= 8e-16 * x.ln().abs(), "{} ln {x}", isa.name());
            }
            assert_eq!(isa.run(Ln(1.0)), 0.0);
        }
    }

    #[test]
    fn ln_is_nan_for_all_but_positive_normal_numbers() {
        for isa in Isa::available() {
            for x in [0.0, -1.0, 1e-310, f64::INFINITY, f64::NAN] {
                assert!(isa.run(Ln(x)).is_nan(), "{} ln {x}", isa.name());
            }
        }
    }
}
