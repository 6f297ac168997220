//! Densities of the standardised shock, all with mean 0 and variance 1. Each day's log-likelihood has the form
//!
//! ```text
//! constant + linear - ln(h) / 2 - weight ln(tail / h)
//! ```
//!
//! so that a loop can multiply the days' `h` and `tail` together and take one logarithm of each for many days.

mod shocks;
mod tails;
mod terms;

use std::f64::consts::{LN_2, PI, TAU};

use statrs::function::gamma::{digamma, ln_gamma};

pub use shocks::Shocks;
pub use terms::{Any, Ged, Normal, StudentT, Terms};

use super::recursion::{Param, Unit};
use crate::device::Real;
use crate::support::choice::choice;

choice!(
    /// The kernels number these in the same order.
    Density { Normal = "normal", T = "t", SkewT = "skew-t", Ged = "ged" }
);

const NU: Param = Param::new("nu", 1.0 / 500.0, 1.0 / 2.05).measured_in(Unit::Inverse);
const SKEW_T: [Param; 2] = [NU, Param::new("lambda", -0.999, 0.999)];
const GED: Param = NU.within(1.0 / 500.0, 1.0 / 1.01);

/// The most shape parameters that a density has.
pub const SHAPES: usize = 2;
pub const CONSTANTS: usize = 13;

/// The terms that depend on the shape alone. Every device is handed these, so none needs a gamma function.
/// Slopes are by the shape parameters as they are searched.
#[derive(Clone, Copy, Default)]
pub struct Constants<V> {
    pub constant: V,
    pub constant_slopes: [V; SHAPES],
    pub weight: V,
    pub weight_slope: V,
    /// 1 / (nu - 2)
    pub spread: V,
    /// Skew-t: `a` and its slopes, `b` and its slopes, lambda. GED: nu, `ln c` and its slope.
    pub own: [V; 7],
}

impl<V: Real> Constants<V> {
    /// The slopes of `days constant - weight ln_tail` through the constants.
    #[inline(always)]
    pub fn with_tail(&self, days: V, ln_tail: V) -> [V; SHAPES] {
        [
            self.constant_slopes[0] * days - self.weight_slope * ln_tail,
            self.constant_slopes[1] * days,
        ]
    }

    pub fn flat(&self) -> [V; CONSTANTS] {
        let ([by_nu, by_skew], [a, b, c, d, e, f, g]) = (self.constant_slopes, self.own);
        [
            self.constant,
            by_nu,
            by_skew,
            self.weight,
            self.weight_slope,
            self.spread,
            a,
            b,
            c,
            d,
            e,
            f,
            g,
        ]
    }

    #[inline(always)]
    pub fn from_flat(
        [
            constant,
            by_nu,
            by_skew,
            weight,
            weight_slope,
            spread,
            own @ ..,
        ]: [V; CONSTANTS],
    ) -> Self {
        Self {
            constant,
            constant_slopes: [by_nu, by_skew],
            weight,
            weight_slope,
            spread,
            own,
        }
    }
}

impl Density {
    pub(super) fn params(self) -> &'static [Param] {
        match self {
            Self::Normal => &[],
            Self::T => &[NU],
            Self::SkewT => &SKEW_T,
            Self::Ged => &[GED],
        }
    }

    pub(super) fn start(self) -> &'static [f64] {
        match self {
            Self::Normal => &[],
            Self::T => &[1.0 / 6.0],
            Self::SkewT => &[1.0 / 6.0, 0.0],
            Self::Ged => &[1.0 / 1.3],
        }
    }

    /// Its tails fall as a power, so that the exponential of a shock has no mean.
    pub(super) fn is_heavy(self) -> bool {
        matches!(self, Self::T | Self::SkewT)
    }

    pub(super) fn constants(self, shape: &[f64]) -> Constants<f64> {
        match (self, shape) {
            (Self::T, &[inverse_nu]) => student_t(inverse_nu),
            (Self::SkewT, &[inverse_nu, lambda]) => {
                skewed(student_t(inverse_nu), inverse_nu.recip(), lambda)
            }
            (Self::Ged, &[inverse_nu]) => generalised_error(inverse_nu),
            _ => Constants {
                constant: -0.5 * TAU.ln(),
                ..Constants::default()
            },
        }
    }
}

fn student_t(inverse_nu: f64) -> Constants<f64> {
    let nu = inverse_nu.recip();
    let (ratio, ratio_slope) = ln_gamma_ratio(nu / 2.0);
    let (spread, nu_slope) = ((nu - 2.0).recip(), -nu * nu);
    Constants {
        constant: ratio + 0.5 * (spread / PI).ln(),
        constant_slopes: [0.5 * (ratio_slope - spread) * nu_slope, 0.0],
        weight: (nu + 1.0) / 2.0,
        weight_slope: 0.5 * nu_slope,
        spread,
        ..Constants::default()
    }
}

/// Hansen (1994): `a = 4 lambda c (nu - 2) / (nu - 1)` and `b^2 = 1 + 3 lambda^2 - a^2`, where `c` is the t's constant.
fn skewed(t: Constants<f64>, nu: f64, lambda: f64) -> Constants<f64> {
    let a_by_skew = 4.0 * t.constant.exp() * (nu - 2.0) / (nu - 1.0);
    let a = lambda * a_by_skew;
    let a_by_nu = a * (t.constant_slopes[0] - nu * nu / ((nu - 2.0) * (nu - 1.0)));
    let b = if lambda.abs() < 1.0 {
        (1.0 + 3.0 * lambda * lambda - a * a).sqrt()
    } else {
        f64::NAN
    };
    let (b_by_nu, b_by_skew) = (-a * a_by_nu / b, (3.0 * lambda - a * a_by_skew) / b);
    Constants {
        constant: t.constant + b.ln(),
        constant_slopes: [t.constant_slopes[0] + b_by_nu / b, b_by_skew / b],
        own: [a, a_by_nu, a_by_skew, b, b_by_nu, b_by_skew, lambda],
        ..t
    }
}

/// With `n = 1 / nu`, the scale is `c^2 = 2^(-2 n) G(n) / G(3 n)`.
fn generalised_error(n: f64) -> Constants<f64> {
    if !n.is_normal() || n < 0.0 {
        return Constants {
            constant: f64::NAN,
            ..Constants::default()
        };
    }
    let ln_c = (ln_gamma(n) - ln_gamma(3.0 * n)) / 2.0 - n * LN_2;
    let ln_c_slope = (digamma(n) - 3.0 * digamma(3.0 * n)) / 2.0 - LN_2;
    Constants {
        constant: -n.ln() - ln_c - ln_gamma(n) - (1.0 + n) * LN_2,
        constant_slopes: [-n.recip() - ln_c_slope - digamma(n) - LN_2, 0.0],
        own: [n.recip(), ln_c, ln_c_slope, 0.0, 0.0, 0.0, 0.0],
        ..Constants::default()
    }
}

/// `ln G(x + 1/2) - ln G(x)` and its derivative, from the asymptotic series of the difference itself.
/// Subtracting two log-gammas would leave noise that, times thousands of days, hides the optimum of a large nu.
fn ln_gamma_ratio(mut x: f64) -> (f64, f64) {
    const SERIES: [f64; 6] = [
        -1.0 / 8.0,
        1.0 / 192.0,
        -1.0 / 640.0,
        17.0 / 14336.0,
        -31.0 / 18432.0,
        691.0 / 180_224.0,
    ];
    if x.is_nan() || x <= 0.0 {
        return (f64::NAN, f64::NAN);
    }
    let (mut product, mut slope) = (1.0, 0.0);
    while x < 12.0 {
        let inverse = (x * (x + 0.5)).recip();
        product *= x * x * inverse;
        slope += 0.5 * inverse;
        x += 1.0;
    }
    let inverse = x.recip();
    let (mut value, mut power) = ((product * x.sqrt()).ln(), inverse);
    slope += 0.5 * inverse;
    for (k, coefficient) in SERIES.iter().enumerate() {
        value += coefficient * power;
        slope -= (2 * k + 1) as f64 * coefficient * power * inverse;
        power *= inverse * inverse;
    }
    (value, slope)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gamma_ratio_has_its_closed_forms() {
        // G(3/2) / G(1) = sqrt(pi) / 2, and digamma(3/2) - digamma(1) = 2 - 2 ln 2.
        let (value, slope) = ln_gamma_ratio(1.0);
        assert!(
            (value - (PI.sqrt() / 2.0).ln()).abs() < 2e-15
                && (slope - (2.0 - 2.0 * LN_2)).abs() < 2e-15
        );
        // G(x + 1) / G(x) = x
        for x in [2.7, 11.6, 250.0] {
            assert!((ln_gamma_ratio(x).0 + ln_gamma_ratio(x + 0.5).0 - x.ln()).abs() < 4e-15);
        }
    }
}
