//! The parts of a log density that depend on its shape alone.
//!
//! The host works them out once for each point and hands them to every device, so that no kernel
//! needs a gamma function. Derivatives are by the shape as it is searched, so "by nu" in a name
//! means by `1 / nu`.

use std::f64::consts::{LN_2, PI, TAU};

use statrs::function::gamma::{digamma, ln_gamma};

use super::kind::{Density, MAX_SHAPES};
use crate::device::Real;

/// The length of [`Constants::to_array`]. It is `CONSTANTS` in `kernels/likelihood/densities.cuh`.
pub const CONSTANT_COUNT: usize = 13;

/// The number of constants whose meaning depends on the density.
const EXTRA_COUNT: usize = 7;

/// The constants of one density at one shape, or of a vector of shapes.
#[derive(Clone, Copy, Default)]
pub struct Constants<V> {
    /// The logarithm of the normalising constant. It is NaN where the shape is that of no density.
    pub constant: V,
    pub constant_by_shape: [V; MAX_SHAPES],
    /// The weight on the logarithm of the tail. It is `(nu + 1) / 2` under a t, and otherwise zero.
    pub weight: V,
    pub weight_by_nu: V,
    /// This is `1 / (nu - 2)` under a t, which scales it to unit variance.
    pub spread: V,
    /// What [`Self::skew`] or [`Self::ged`] reads. The two share these slots on every device.
    extra: [V; EXTRA_COUNT],
}

/// Hansen's `a` and `b`, which give the skewed t mean 0 and variance 1, and their derivatives.
pub struct SkewConstants<V> {
    pub a: V,
    pub a_by_nu: V,
    pub a_by_skew: V,
    pub b: V,
    pub b_by_nu: V,
    pub b_by_skew: V,
    pub lambda: V,
}

/// The power of the generalised error density, and the scale that gives it unit variance.
pub struct GedConstants<V> {
    pub nu: V,
    pub ln_scale: V,
    pub ln_scale_by_nu: V,
}

impl<V: Real> Constants<V> {
    /// Returns the further constants of the skewed t.
    #[inline(always)]
    pub fn skew(&self) -> SkewConstants<V> {
        let [a, a_by_nu, a_by_skew, b, b_by_nu, b_by_skew, lambda] = self.extra;
        SkewConstants {
            a,
            a_by_nu,
            a_by_skew,
            b,
            b_by_nu,
            b_by_skew,
            lambda,
        }
    }

    /// Returns the further constants of the generalised error density.
    #[inline(always)]
    pub fn ged(&self) -> GedConstants<V> {
        let [nu, ln_scale, ln_scale_by_nu, ..] = self.extra;
        GedConstants {
            nu,
            ln_scale,
            ln_scale_by_nu,
        }
    }

    /// Returns the derivatives of `days constant - weight ln_tail` by the shape, for a fixed
    /// `ln_tail`. They are the part of the gradient that a day's terms leave out.
    #[inline(always)]
    pub fn shape_slopes(&self, days: V, ln_tail: V) -> [V; MAX_SHAPES] {
        let [by_nu, by_skew] = self.constant_by_shape;
        [by_nu * days - self.weight_by_nu * ln_tail, by_skew * days]
    }

    /// Lists the constants in the order in which the GPU kernels read them.
    pub fn to_array(self) -> [V; CONSTANT_COUNT] {
        let [by_nu, by_skew] = self.constant_by_shape;
        let common = [
            self.constant,
            by_nu,
            by_skew,
            self.weight,
            self.weight_by_nu,
            self.spread,
        ];
        let mut all = [self.constant; CONSTANT_COUNT];
        all[..common.len()].copy_from_slice(&common);
        all[common.len()..].copy_from_slice(&self.extra);
        all
    }

    /// Reverses [`Self::to_array`].
    #[inline(always)]
    pub fn from_array(all: [V; CONSTANT_COUNT]) -> Self {
        let [
            constant,
            by_nu,
            by_skew,
            weight,
            weight_by_nu,
            spread,
            extra @ ..,
        ] = all;
        Self {
            constant,
            constant_by_shape: [by_nu, by_skew],
            weight,
            weight_by_nu,
            spread,
            extra,
        }
    }
}

impl Constants<f64> {
    /// Works out the constants of a density at this shape.
    pub fn new(density: Density, shape: &[f64]) -> Self {
        match (density, shape) {
            (Density::StudentT, &[inverse_nu]) => student_t(inverse_nu),
            (Density::SkewT, &[inverse_nu, lambda]) => skew_t(inverse_nu, lambda),
            (Density::Ged, &[inverse_nu]) => generalised_error(inverse_nu),
            _ => Self {
                constant: -0.5 * TAU.ln(),
                ..Self::default()
            },
        }
    }
}

/// The t's normalising constant is `G((nu + 1) / 2) / (G(nu / 2) sqrt(pi (nu - 2)))`.
fn student_t(inverse_nu: f64) -> Constants<f64> {
    let nu = inverse_nu.recip();
    let nu_by_inverse = -nu * nu;
    let ratio = ln_gamma_ratio(nu / 2.0);
    let spread = (nu - 2.0).recip();
    Constants {
        constant: ratio.value + 0.5 * (spread / PI).ln(),
        constant_by_shape: [0.5 * (ratio.slope - spread) * nu_by_inverse, 0.0],
        weight: (nu + 1.0) / 2.0,
        weight_by_nu: 0.5 * nu_by_inverse,
        spread,
        ..Constants::default()
    }
}

/// Hansen (1994) has `a = 4 lambda c (nu - 2) / (nu - 1)` and `b^2 = 1 + 3 lambda^2 - a^2`, where
/// `c` is the t's normalising constant. That of the skewed t is `b c`.
fn skew_t(inverse_nu: f64, lambda: f64) -> Constants<f64> {
    let nu = inverse_nu.recip();
    let symmetric = student_t(inverse_nu);
    let [ln_c_by_nu, _] = symmetric.constant_by_shape;

    let a_by_skew = 4.0 * symmetric.constant.exp() * (nu - 2.0) / (nu - 1.0);
    let a = lambda * a_by_skew;
    let a_by_nu = a * (ln_c_by_nu - nu * nu / ((nu - 2.0) * (nu - 1.0)));
    let b = if lambda.abs() < 1.0 {
        (1.0 + 3.0 * lambda * lambda - a * a).sqrt()
    } else {
        f64::NAN
    };
    let b_by_nu = -a * a_by_nu / b;
    let b_by_skew = (3.0 * lambda - a * a_by_skew) / b;
    Constants {
        constant: symmetric.constant + b.ln(),
        constant_by_shape: [ln_c_by_nu + b_by_nu / b, b_by_skew / b],
        extra: [a, a_by_nu, a_by_skew, b, b_by_nu, b_by_skew, lambda],
        ..symmetric
    }
}

/// With `n = 1 / nu`, the squared scale is `2^(-2 n) G(n) / G(3 n)`.
fn generalised_error(n: f64) -> Constants<f64> {
    if !n.is_normal() || n < 0.0 {
        return Constants {
            constant: f64::NAN,
            ..Constants::default()
        };
    }
    let ln_scale = (ln_gamma(n) - ln_gamma(3.0 * n)) / 2.0 - n * LN_2;
    let ln_scale_by_nu = (digamma(n) - 3.0 * digamma(3.0 * n)) / 2.0 - LN_2;
    Constants {
        constant: -n.ln() - ln_scale - ln_gamma(n) - (1.0 + n) * LN_2,
        constant_by_shape: [-n.recip() - ln_scale_by_nu - digamma(n) - LN_2, 0.0],
        extra: [n.recip(), ln_scale, ln_scale_by_nu, 0.0, 0.0, 0.0, 0.0],
        ..Constants::default()
    }
}

/// The coefficients of `1 / x`, `1 / x^3`, ... in the asymptotic series of
/// `ln G(x + 1/2) - ln G(x) - ln(x) / 2`.
const GAMMA_RATIO_SERIES: [f64; 6] = [
    -1.0 / 8.0,
    1.0 / 192.0,
    -1.0 / 640.0,
    17.0 / 14336.0,
    -31.0 / 18432.0,
    691.0 / 180_224.0,
];

/// From this argument up, that series is exact to rounding.
const MIN_SERIES_ARGUMENT: f64 = 12.0;

/// A function's value and derivative at one argument.
struct ValueAndSlope {
    value: f64,
    slope: f64,
}

/// Returns `ln G(x + 1/2) - ln G(x)`, from the asymptotic series of the difference itself.
///
/// Subtracting two log-gammas would leave noise that, times thousands of days, hides the optimum
/// of a large nu.
fn ln_gamma_ratio(mut x: f64) -> ValueAndSlope {
    if x.is_nan() || x <= 0.0 {
        return ValueAndSlope {
            value: f64::NAN,
            slope: f64::NAN,
        };
    }
    // The identity `G(x + 1) = x G(x)` carries a small argument up to where the series holds.
    let mut product = 1.0;
    let mut slope = 0.0;
    while x < MIN_SERIES_ARGUMENT {
        let inverse = (x * (x + 0.5)).recip();
        product *= x * x * inverse;
        slope += 0.5 * inverse;
        x += 1.0;
    }
    let inverse = x.recip();
    let mut value = (product * x.sqrt()).ln();
    let mut power = inverse;
    slope += 0.5 * inverse;
    for (k, coefficient) in GAMMA_RATIO_SERIES.iter().enumerate() {
        value += coefficient * power;
        slope -= (2 * k + 1) as f64 * coefficient * power * inverse;
        power *= inverse * inverse;
    }
    ValueAndSlope { value, slope }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gamma_ratio_has_its_closed_forms() {
        // G(3/2) / G(1) = sqrt(pi) / 2, and digamma(3/2) - digamma(1) = 2 - 2 ln 2.
        let at_one = ln_gamma_ratio(1.0);
        assert!((at_one.value - (PI.sqrt() / 2.0).ln()).abs() < 2e-15);
        assert!((at_one.slope - (2.0 - 2.0 * LN_2)).abs() < 2e-15);

        // Two half steps make a whole one, and G(x + 1) / G(x) = x.
        for x in [2.7, 11.6, 250.0] {
            let whole_step = ln_gamma_ratio(x).value + ln_gamma_ratio(x + 0.5).value;
            assert!((whole_step - x.ln()).abs() < 4e-15);
        }
    }
}
