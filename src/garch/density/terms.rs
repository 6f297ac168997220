//! One day's log-likelihood under each density, with its partial derivatives.

use super::{Constants, Density, SHAPES};
use crate::device::Real;

pub struct Term<V> {
    pub linear: V,
    pub tail: V,
    pub by_variance: V,
    pub by_shock: V,
    /// Without the slopes of `constant` and `weight`, which the loop adds.
    pub by_shape: [V; SHAPES],
}

/// A density as a loop is compiled for it.
pub trait Terms {
    /// The shape parameters that the loop must track.
    const SHAPES: usize;
    const LINEAR: bool;
    const TAIL: bool = !Self::LINEAR;

    fn term<V: Real>(density: Density, constants: &Constants<V>, h: V, e: V) -> Term<V>;
}

/// `-(ln(2 pi) + ln h + e^2 / h) / 2`
pub struct Normal;

impl Terms for Normal {
    const SHAPES: usize = 0;
    const LINEAR: bool = true;

    #[inline(always)]
    fn term<V: Real>(_: Density, _: &Constants<V>, h: V, e: V) -> Term<V> {
        let inverse = h.recip();
        let by_shock = -(e * inverse);
        let linear = by_shock * e * 0.5;
        Term {
            linear,
            tail: h,
            by_variance: -((linear + 0.5) * inverse),
            by_shock,
            by_shape: [h.like(0.0); SHAPES],
        }
    }
}

/// `constant - ln(h) / 2 - (nu + 1) / 2 ln(1 + e^2 / ((nu - 2) h))`
pub struct StudentT;

impl Terms for StudentT {
    const SHAPES: usize = 1;
    const LINEAR: bool = false;

    #[inline(always)]
    fn term<V: Real>(_: Density, k: &Constants<V>, h: V, e: V) -> Term<V> {
        let scaled = e * k.spread;
        let tail = scaled.fma(e, h);
        // One division serves for both 1/h and 1/tail.
        let both = (h * tail).recip();
        let pull = k.weight * scaled * (both * h);
        let share = pull * e;
        Term {
            linear: h.like(0.0),
            tail,
            by_variance: (share - 0.5) * (both * tail),
            by_shock: pull * -2.0,
            by_shape: [share * (k.spread * k.weight_slope * 2.0), h.like(0.0)],
        }
    }
}

pub struct Ged;

impl Terms for Ged {
    const SHAPES: usize = 1;
    const LINEAR: bool = true;

    #[inline(always)]
    fn term<V: Real>(_: Density, k: &Constants<V>, h: V, e: V) -> Term<V> {
        generalised_error(k, h, e)
    }
}

/// Chooses the density day by day. The branch is always predicted, and saves compiling a loop for each.
pub struct Any;

impl Terms for Any {
    const SHAPES: usize = SHAPES;
    const TAIL: bool = true;
    const LINEAR: bool = true;

    #[inline(always)]
    fn term<V: Real>(density: Density, k: &Constants<V>, h: V, e: V) -> Term<V> {
        match density {
            Density::Normal => Normal::term(density, k, h, e),
            Density::T => StudentT::term(density, k, h, e),
            Density::SkewT => skew_t(k, h, e),
            Density::Ged => generalised_error(k, h, e),
        }
    }
}

/// The t density of `y = (b z + a) / (1 +- lambda)`, where the sign is that of `b z + a`.
#[inline(always)]
fn skew_t<V: Real>(k: &Constants<V>, h: V, e: V) -> Term<V> {
    let [a, a_by_nu, a_by_skew, b, b_by_nu, b_by_skew, lambda] = k.own;
    let inverse = h.sqrt().recip();
    let z = e * inverse;
    let moved = b.fma(z, a);
    let side = moved.if_negative((-lambda + 1.0).recip(), (lambda + 1.0).recip());
    let y = moved * side;
    let ratio = (k.spread * y).fma(y, h.like(1.0));
    let pull = k.weight * k.spread * y / ratio;
    let by_moved = pull * side * -2.0;
    let by_z = by_moved * b;
    let by_nu = by_moved.fma(
        b_by_nu.fma(z, a_by_nu),
        pull * y * (k.spread * k.weight_slope * 2.0),
    );
    Term {
        linear: h.like(0.0),
        tail: ratio * h,
        by_variance: (by_z * z + 1.0) * (inverse * inverse) * -0.5,
        by_shock: by_z * inverse,
        by_shape: [by_nu, by_moved * (b_by_skew.fma(z, a_by_skew) - y.abs())],
    }
}

/// `constant - ln(h) / 2 - |z / c|^nu / 2`
#[inline(always)]
fn generalised_error<V: Real>(k: &Constants<V>, h: V, e: V) -> Term<V> {
    let [nu, ln_c, ln_c_slope, ..] = k.own;
    // Gives a shock of zero a logarithm, and no slope.
    let square = e.fma(e, h * 1e-30);
    let both = (h * square).recip();
    let inverse = both * square;
    let ln = (square * inverse).ln_of_positive().fma(h.like(0.5), -ln_c);
    let linear = (ln * nu).exp() * -0.5;
    let pull = linear * nu;
    Term {
        linear,
        tail: h,
        by_variance: (pull + 1.0) * inverse * -0.5,
        by_shock: pull * e * (both * h),
        by_shape: [-(pull * nu.fma(ln, ln_c_slope)), h.like(0.0)],
    }
}
