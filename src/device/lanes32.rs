//! A vector of `f32`, with ordinary operators and the activation functions of the networks.
//!
//! The activations are approximations that need only multiplication, addition and one division, and
//! are right to a few units in the last place. No operation mixes lanes.

use std::f32::consts::LOG2_E;

use pulp::{Simd, cast};

use super::operators::lane_operator;

/// Beyond this distance from zero, `tanh` is 1 or -1 to single precision.
const TANH_LIMIT: f32 = 9.0;

/// Within that limit, `tanh x = x P(x^2) / Q(x^2)`, which is a minimax fit with a relative error of
/// 2e-8. These are the coefficients of `P` and of `Q`, listed from the highest power.
const TANH_NUMERATOR: [f32; 5] = [
    1.341_981_8e-8,
    2.066_126e-5,
    0.003_498_996,
    0.133_839_8,
    1.0,
];
const TANH_DENOMINATOR: [f32; 5] = [7.804_728e-7, 3.291_038_2e-4, 0.025_890_205, 0.467_173, 1.0];

/// The exponential's argument is held within this distance of zero, so that the result is positive
/// and finite.
const EXP_LIMIT: f32 = 80.0;

/// This is `1.5 * 2^23`, near which floats are one apart. Adding it rounds to a whole number, which
/// then sits in the lowest bits of the mantissa.
const ROUNDER: f32 = 12_582_912.0;

/// `ln 2` is the first of these less the second. The first is so short that its product with a
/// whole number is exact (Cody and Waite 1980).
const LN_2_HEAD: f32 = 355.0 / 512.0;
const LN_2_EXCESS: f32 = 2.121_944_4e-4;

/// An `f32` holds its power of two plus this bias, above this many bits of mantissa.
const EXPONENT_BIAS: u32 = 127;
const MANTISSA_BITS: u32 = 23;

/// The instruction set `S`, and as many `f32` as one of its vectors holds.
#[derive(Clone, Copy)]
pub struct F32<S: Simd>(pub S, pub S::f32s);

lane_operator!(F32 of f32: Add::add => add_f32s);
lane_operator!(F32 of f32: Sub::sub => sub_f32s);
lane_operator!(F32 of f32: Mul::mul => mul_f32s);
lane_operator!(F32 of f32: Div::div => div_f32s);

impl<S: Simd> F32<S> {
    /// Puts `value` in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self(simd, simd.splat_f32s(value))
    }

    /// Returns `self * factor + addend`, which is rounded once where the hardware can.
    #[inline(always)]
    pub fn fma(self, Self(_, factor): Self, Self(_, addend): Self) -> Self {
        let Self(simd, x) = self;
        Self(simd, simd.mul_add_e_f32s(x, factor, addend))
    }

    /// Returns the hyperbolic tangent.
    #[inline(always)]
    pub fn tanh(self) -> Self {
        let x = self.clamp(TANH_LIMIT);
        let square = x * x;
        let numerator = x * square.quartic(TANH_NUMERATOR, 1.0, 1.0);
        numerator / square.quartic(TANH_DENOMINATOR, 1.0, 1.0)
    }

    /// Returns `1 - self^2`, which is the slope of `tanh` where it takes the value `self`.
    #[inline(always)]
    pub fn tanh_slope(self) -> Self {
        let Self(simd, y) = self;
        Self(simd, simd.negate_mul_add_e_f32s(y, y, simd.splat_f32s(1.0)))
    }

    /// Returns the logistic function `1 / (1 + e^-x)`.
    ///
    /// That is `1/2 + tanh(x/2) / 2`, and so `1/2 + x P(x^2/4) / (4 Q(x^2/4))`.
    #[inline(always)]
    pub fn sigmoid(self) -> Self {
        let Self(simd, _) = self;
        let x = self.clamp(2.0 * TANH_LIMIT);
        let square = x * x;
        let numerator = square.quartic(TANH_NUMERATOR, 0.25, 0.25);
        let denominator = square.quartic(TANH_DENOMINATOR, 0.25, 1.0);
        x.fma(numerator / denominator, Self::splat(simd, 0.5))
    }

    /// Returns `self - self^2`, which is the slope of the sigmoid where it takes the value `self`.
    #[inline(always)]
    pub fn sigmoid_slope(self) -> Self {
        let Self(simd, y) = self;
        Self(simd, simd.negate_mul_add_e_f32s(y, y, y))
    }

    /// Returns `e^x`, with `x` held between -80 and 80.
    ///
    /// With `x = k ln 2 + r` and `k` whole, it is `2^k` times Taylor's series for `e^r` up to
    /// `r^7`.
    #[inline(always)]
    pub fn exp(self) -> Self {
        let x = self.clamp(EXP_LIMIT);
        let rounded = x * LOG2_E + ROUNDER;
        let k = rounded - ROUNDER;
        let r = x - k * LN_2_HEAD + k * LN_2_EXCESS;

        let Self(simd, k_in_low_bits) = rounded;
        let mut series = Self::splat(simd, 1.0 / 5040.0);
        for factorial in [720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0] {
            series = series.fma(r, Self::splat(simd, 1.0 / factorial));
        }

        // Moving the biased k up into the exponent's bits pushes out all that is left of ROUNDER.
        let biased = simd.add_u32s(cast(k_in_low_bits), simd.splat_u32s(EXPONENT_BIAS));
        let power_of_two = simd.wrapping_dyn_shl_u32s(biased, simd.splat_u32s(MANTISSA_BITS));
        series * Self(simd, cast(power_of_two))
    }

    /// Holds each lane between `-limit` and `limit`.
    ///
    /// It keeps a NaN, so that a network that has diverged stays visible. For that, `self` must be
    /// the second operand, which is the one that x86 returns when it meets a NaN.
    #[inline(always)]
    fn clamp(self, limit: f32) -> Self {
        let Self(simd, x) = self;
        let raised = simd.max_f32s(simd.splat_f32s(-limit), x);
        Self(simd, simd.min_f32s(simd.splat_f32s(limit), raised))
    }

    /// Returns `factor` times a polynomial of `scale * self`, by Horner's rule. The coefficients
    /// are listed from the highest power, and the compiler folds both constants into them.
    #[inline(always)]
    fn quartic(self, coefficients: [f32; 5], scale: f32, factor: f32) -> Self {
        let Self(simd, _) = self;
        let [quartic, cubic, quadratic, linear, constant] = coefficients;
        let lower_terms = [
            cubic * scale * scale * scale,
            quadratic * scale * scale,
            linear * scale,
            constant,
        ];
        let mut sum = Self::splat(simd, quartic * scale * scale * scale * scale * factor);
        for coefficient in lower_terms {
            sum = sum.fma(self, Self::splat(simd, coefficient * factor));
        }
        sum
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::Isa;

    /// Works out every activation at one point.
    struct Activate {
        x: f32,
    }

    struct Activations {
        tanh: f64,
        sigmoid: f64,
        exp: f64,
    }

    fn first_lane<S: Simd>(F32(_, vector): F32<S>) -> f64 {
        let lanes: &[f32] = bytemuck::cast_slice(std::slice::from_ref(&vector));
        f64::from(lanes[0])
    }

    impl pulp::WithSimd for Activate {
        type Output = Activations;

        fn with_simd<S: Simd>(self, simd: S) -> Activations {
            let x = F32::splat(simd, self.x);
            Activations {
                tanh: first_lane(x.tanh()),
                sigmoid: first_lane(x.sigmoid()),
                exp: first_lane(x.exp()),
            }
        }
    }

    #[test]
    fn activations_agree_with_the_standard_library_on_every_instruction_set() {
        for isa in Isa::available() {
            let name = isa.name();
            for step in -7000..7000 {
                let x = step as f32 * 0.0107;
                let found = isa.run(Activate { x });
                let x = f64::from(x);
                let sigmoid = 1.0 / (1.0 + (-x).exp());
                assert!((found.tanh - x.tanh()).abs() < 5e-7, "{name} tanh {x}");
                assert!((found.sigmoid - sigmoid).abs() < 3e-7, "{name} sigmoid {x}");
                assert!((found.exp / x.exp() - 1.0).abs() < 3e-7, "{name} exp {x}");
            }
        }
    }
}
