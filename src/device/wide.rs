//! Several vectors of `f64` that move in step, and act as one vector with more lanes.
//!
//! In a recursion, each logarithm or exponential must wait for the one before it, and most of the
//! processor stands idle meanwhile. A second, independent chain beside the first fills that time.

use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::Simd;

use super::lanes64::F64;
use super::real::Real;

/// `N` vectors, whose lanes are numbered through. The alignment keeps each of them within one cache
/// line when it is kept in memory.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Wide<S: Simd, const N: usize> {
    parts: [F64<S>; N],
}

/// Builds a [`Wide`] like `$template`, whose part `$i` is `$value`.
///
/// This is a macro and not a function that takes a closure, because a closure left out of line
/// would be compiled without the instruction set.
macro_rules! map_parts {
    ($template:expr, $i:ident => $value:expr) => {{
        let mut parts = $template.parts;
        for $i in 0..N {
            parts[$i] = $value;
        }
        Self { parts }
    }};
}

/// Defines a method that calls the method of the same name on each part, with the matching part of
/// each argument.
macro_rules! part_by_part {
    ($method:ident($($argument:ident),*)) => {
        #[inline(always)]
        fn $method(self $(, $argument: Self)*) -> Self {
            map_parts!(self, i => self.parts[i].$method($($argument.parts[i]),*))
        }
    };
}

/// Implements a binary operator, both between two [`Wide`]s and with a scalar on the right.
macro_rules! wide_operator {
    ($operator:ident::$method:ident) => {
        impl<S: Simd, const N: usize> $operator for Wide<S, N> {
            type Output = Self;

            part_by_part!($method(right));
        }

        impl<S: Simd, const N: usize> $operator<f64> for Wide<S, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, right: f64) -> Self {
                map_parts!(self, i => self.parts[i].$method(right))
            }
        }
    };
}

impl<S: Simd, const N: usize> Wide<S, N> {
    /// The number of lanes in all the parts together.
    pub const LANES: usize = N * S::F64_LANES;

    /// Puts `value` in every lane.
    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self {
            parts: [F64::splat(simd, value); N],
        }
    }

    /// Fills each lane with what `lane` gives for its index.
    #[inline(always)]
    pub fn from_fn(simd: S, lane: impl Fn(usize) -> f64) -> Self {
        let zeros = Self::splat(simd, 0.0);
        map_parts!(zeros, i => F64::from_fn(simd, |within| lane(i * S::F64_LANES + within)))
    }

    /// Returns the instruction set.
    #[inline(always)]
    pub fn simd(self) -> S {
        self.parts[0].simd()
    }

    /// Returns the value in one lane.
    #[inline(always)]
    pub fn lane(&self, lane: usize) -> f64 {
        self.parts[lane / S::F64_LANES].lanes()[lane % S::F64_LANES]
    }
}

wide_operator!(Add::add);
wide_operator!(Sub::sub);
wide_operator!(Mul::mul);
wide_operator!(Div::div);

impl<S: Simd, const N: usize> Neg for Wide<S, N> {
    type Output = Self;

    part_by_part!(neg());
}

impl<S: Simd, const N: usize> Real for Wide<S, N> {
    #[inline(always)]
    fn like(self, value: f64) -> Self {
        Self::splat(self.simd(), value)
    }

    part_by_part!(fma(factor, addend));
    part_by_part!(min(other));
    part_by_part!(if_less(other, then, otherwise));
    part_by_part!(abs());
    part_by_part!(sqrt());
    part_by_part!(ln());
    part_by_part!(ln_of_positive());
    part_by_part!(exp());
}
