//! Lanes of `f32`, with the activation functions of the networks.

use std::ops::{Add, Div, Mul, Sub};

use pulp::{Simd, cast};

use super::lanes64::operator;

#[derive(Clone, Copy)]
pub struct F32<S: Simd>(pub S, pub S::f32s);

operator!(F32, f32, Add add add_f32s, Sub sub sub_f32s, Mul mul mul_f32s, Div div div_f32s);

/// tanh x = x P(x^2) / Q(x^2) on [-9, 9]: a minimax fit with a relative error of 2e-8, highest power first.
const TANH_P: [f32; 5] = [
    1.341_981_8e-8,
    2.066_126e-5,
    0.003_498_996,
    0.133_839_8,
    1.0,
];
const TANH_Q: [f32; 5] = [7.804_728e-7, 3.291_038_2e-4, 0.025_890_205, 0.467_173, 1.0];

impl<S: Simd> F32<S> {
    #[inline(always)]
    pub fn splat(simd: S, value: f32) -> Self {
        Self(simd, simd.splat_f32s(value))
    }

    /// `self * a + b`, fused where the hardware can.
    #[inline(always)]
    pub fn fma(self, a: Self, b: Self) -> Self {
        Self(self.0, self.0.mul_add_e_f32s(self.1, a.1, b.1))
    }

    /// `1 - self^2`, the slope of tanh where it takes this value.
    #[inline(always)]
    pub fn tanh_slope(self) -> Self {
        Self(
            self.0,
            self.0
                .negate_mul_add_e_f32s(self.1, self.1, self.0.splat_f32s(1.0)),
        )
    }

    /// `self - self^2`, the slope of the sigmoid where it takes this value.
    #[inline(always)]
    pub fn sigmoid_slope(self) -> Self {
        Self(self.0, self.0.negate_mul_add_e_f32s(self.1, self.1, self.1))
    }

    /// Keeps NaN, so that a diverged network stays visible: x86 returns the second operand for it.
    #[inline(always)]
    fn clamp(self, limit: f32) -> Self {
        let s = self.0;
        Self(
            s,
            s.min_f32s(
                s.splat_f32s(limit),
                s.max_f32s(s.splat_f32s(-limit), self.1),
            ),
        )
    }

    /// P(scale u) times `factor`, with both constants folded into the coefficients.
    #[inline(always)]
    fn quartic(self, coefficients: [f32; 5], scale: f32, factor: f32) -> Self {
        let [a, b, c, d, e] = coefficients;
        let mut sum = Self::splat(self.0, a * scale * scale * scale * scale * factor);
        for next in [b * scale * scale * scale, c * scale * scale, d * scale, e] {
            sum = sum.fma(self, Self::splat(self.0, next * factor));
        }
        sum
    }

    #[inline(always)]
    pub fn tanh(self) -> Self {
        let x = self.clamp(9.0);
        let square = x * x;
        x * square.quartic(TANH_P, 1.0, 1.0) / square.quartic(TANH_Q, 1.0, 1.0)
    }

    /// 1/2 + tanh(x/2) / 2
    #[inline(always)]
    pub fn sigmoid(self) -> Self {
        let x = self.clamp(18.0);
        let square = x * x;
        x.fma(
            square.quartic(TANH_P, 0.25, 0.25) / square.quartic(TANH_Q, 0.25, 1.0),
            Self::splat(self.0, 0.5),
        )
    }

    /// e^x, with x held within +-80 so that the result is positive and finite.
    #[inline(always)]
    pub fn exp(self) -> Self {
        // Adding 1.5 * 2^23 rounds to an integer, which then sits in the mantissa's lowest bits.
        const ROUNDER: f32 = 12_582_912.0;
        let s = self.0;
        let x = self.clamp(80.0);
        let shifted = x * std::f32::consts::LOG2_E + ROUNDER;
        let k = shifted - ROUNDER;
        // ln 2 in two parts, the first short enough for its product with k to be exact.
        let r = x - k * (355.0 / 512.0) + k * 2.121_944_4e-4;
        let mut series = Self::splat(s, 1.0 / 5040.0);
        for factorial in [720.0, 120.0, 24.0, 6.0, 2.0, 1.0, 1.0] {
            series = series.fma(r, Self::splat(s, 1.0 / factorial));
        }
        let power = s.wrapping_dyn_shl_u32s(
            s.add_u32s(cast(shifted.1), s.splat_u32s(127)),
            s.splat_u32s(23),
        );
        series * Self(s, cast(power))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::device::Isa;

    struct Functions(f32);

    impl pulp::WithSimd for Functions {
        type Output = [f64; 3];
        fn with_simd<S: Simd>(self, simd: S) -> [f64; 3] {
            let x = F32::splat(simd, self.0);
            [x.tanh(), x.sigmoid(), x.exp()]
                .map(|y| f64::from(bytemuck::cast_slice::<_, f32>(&[y.1])[0]))
        }
    }

    #[test]
    fn activations_agree_with_the_standard_library_on_every_instruction_set() {
        for isa in Isa::available() {
            for step in -7000..7000 {
                let x = step as f32 * 0.0107;
                let ([tanh, sigmoid, exp], x) = (isa.run(Functions(x)), f64::from(x));
                assert!((tanh - x.tanh()).abs() < 5e-7, "{} tanh {x}", isa.name());
                assert!(
                    (sigmoid - 1.0 / (1.0 + (-x).exp())).abs() < 3e-7,
                    "{} sigmoid {x}",
                    isa.name()
                );
                assert!((exp / x.exp() - 1.0).abs() < 3e-7, "{} exp {x}", isa.name());
            }
        }
    }
}
