//! One day's log-likelihood under each density, with its partial derivatives.
//!
//! These run in the innermost loops, on vectors. Their CUDA twins are in
//! `kernels/likelihood/densities.cuh`. Throughout, `e` is the day's shock and `h` its variance.

use super::constants::Constants;
use super::kind::{Density, MAX_SHAPES};
use crate::device::Real;

/// This share of the variance is added to a squared shock, so that one of zero has a logarithm.
const NEGLIGIBLE_SQUARE: f64 = 1e-30;

/// What a day adds to `constant + linear - ln(h) / 2 - weight ln(tail / h)`.
pub struct Term<V> {
    pub linear: V,
    pub tail: V,
    /// The derivatives of the day's whole log-likelihood by `h` and by `e`.
    pub by_variance: V,
    pub by_shock: V,
    /// Its derivatives by the shape, less the part that [`Constants::shape_slopes`] gives.
    pub by_shape: [V; MAX_SHAPES],
}

/// A density as a type, so that a loop can be compiled for it and drop what it does not need.
pub trait DayTerms {
    /// How many shape parameters the loop must track.
    const SHAPES: usize;
    /// Whether [`Term::linear`] can differ from zero.
    const HAS_LINEAR: bool;
    /// Whether [`Term::tail`] can differ from `h`.
    const HAS_TAIL: bool;

    /// Works out one day's terms. Only [`AnyDensity`] looks at `density`.
    fn term<V: Real>(density: Density, constants: &Constants<V>, h: V, e: V) -> Term<V>;
}

/// The log density is `-(ln(2 pi) + ln h + e^2 / h) / 2`.
pub struct Normal;

impl DayTerms for Normal {
    const SHAPES: usize = 0;
    const HAS_LINEAR: bool = true;
    const HAS_TAIL: bool = false;

    #[inline(always)]
    fn term<V: Real>(_: Density, _: &Constants<V>, h: V, e: V) -> Term<V> {
        let inverse_variance = h.recip();
        let by_shock = -(e * inverse_variance);
        let linear = by_shock * e * 0.5;
        Term {
            linear,
            tail: h,
            by_variance: -((linear + 0.5) * inverse_variance),
            by_shock,
            by_shape: [h.like(0.0); MAX_SHAPES],
        }
    }
}

/// The log density is `constant - ln(h) / 2 - (nu + 1) / 2 ln(1 + e^2 / ((nu - 2) h))`.
pub struct StudentT;

impl DayTerms for StudentT {
    const SHAPES: usize = 1;
    const HAS_LINEAR: bool = false;
    const HAS_TAIL: bool = true;

    #[inline(always)]
    fn term<V: Real>(_: Density, constants: &Constants<V>, h: V, e: V) -> Term<V> {
        let scaled_shock = e * constants.spread;
        let tail = scaled_shock.fma(e, h);
        // One division serves for both `1 / h` and `1 / tail`.
        let inverse_product = (h * tail).recip();
        let half_slope = constants.weight * scaled_shock * (inverse_product * h);
        let tail_share = half_slope * e;
        let by_nu = tail_share * (constants.spread * constants.weight_by_nu * 2.0);
        Term {
            linear: h.like(0.0),
            tail,
            by_variance: (tail_share - 0.5) * (inverse_product * tail),
            by_shock: half_slope * -2.0,
            by_shape: [by_nu, h.like(0.0)],
        }
    }
}

/// The log density is `constant - ln(h) / 2 - |z / scale|^nu / 2`.
pub struct Ged;

impl DayTerms for Ged {
    const SHAPES: usize = 1;
    const HAS_LINEAR: bool = true;
    const HAS_TAIL: bool = false;

    #[inline(always)]
    fn term<V: Real>(_: Density, constants: &Constants<V>, h: V, e: V) -> Term<V> {
        let ged = constants.ged();
        let square = e.fma(e, h * NEGLIGIBLE_SQUARE);
        // One division serves for both `1 / h` and `1 / square`.
        let inverse_product = (h * square).recip();
        let inverse_variance = inverse_product * square;
        let ln_z_squared = (square * inverse_variance).ln_of_positive();
        let ln_size = ln_z_squared.fma(h.like(0.5), -ged.ln_scale);
        let linear = (ln_size * ged.nu).exp() * -0.5;
        let by_ln_size = linear * ged.nu;
        let by_nu = -(by_ln_size * ged.nu.fma(ln_size, ged.ln_scale_by_nu));
        Term {
            linear,
            tail: h,
            by_variance: (by_ln_size + 1.0) * inverse_variance * -0.5,
            by_shock: by_ln_size * e * (inverse_product * h),
            by_shape: [by_nu, h.like(0.0)],
        }
    }
}

/// Chooses the density day by day. The branch is always predicted, and it saves compiling a loop
/// for each density where the recursion's own work dominates.
pub struct AnyDensity;

impl DayTerms for AnyDensity {
    const SHAPES: usize = MAX_SHAPES;
    const HAS_LINEAR: bool = true;
    const HAS_TAIL: bool = true;

    #[inline(always)]
    fn term<V: Real>(density: Density, constants: &Constants<V>, h: V, e: V) -> Term<V> {
        match density {
            Density::Normal => Normal::term(density, constants, h, e),
            Density::StudentT => StudentT::term(density, constants, h, e),
            Density::SkewT => skew_t(constants, h, e),
            Density::Ged => Ged::term(density, constants, h, e),
        }
    }
}

/// The skewed t is the t density of `y = (b z + a) / (1 +- lambda)`, where the sign is that of
/// `b z + a`.
#[inline(always)]
fn skew_t<V: Real>(constants: &Constants<V>, h: V, e: V) -> Term<V> {
    let skew = constants.skew();
    let inverse_volatility = h.sqrt().recip();
    let z = e * inverse_volatility;
    let from_mode = skew.b.fma(z, skew.a);
    let left_scale = (-skew.lambda + 1.0).recip();
    let right_scale = (skew.lambda + 1.0).recip();
    let side_scale = from_mode.if_negative(left_scale, right_scale);
    let y = from_mode * side_scale;
    let tail_ratio = (constants.spread * y).fma(y, h.like(1.0));

    let half_slope = constants.weight * constants.spread * y / tail_ratio;
    let by_from_mode = half_slope * side_scale * -2.0;
    let by_z = by_from_mode * skew.b;
    let through_spread = half_slope * y * (constants.spread * constants.weight_by_nu * 2.0);
    let by_nu = by_from_mode.fma(skew.b_by_nu.fma(z, skew.a_by_nu), through_spread);
    let by_skew = by_from_mode * (skew.b_by_skew.fma(z, skew.a_by_skew) - y.abs());
    Term {
        linear: h.like(0.0),
        tail: tail_ratio * h,
        by_variance: (by_z * z + 1.0) * (inverse_volatility * inverse_volatility) * -0.5,
        by_shock: by_z * inverse_volatility,
        by_shape: [by_nu, by_skew],
    }
}
