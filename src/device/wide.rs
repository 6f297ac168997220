//! Several vectors of `f64` that move in step. A chain of logarithms and exponentials leaves the processor
//! waiting for each result, and a second chain beside it fills that time.

use std::ops::{Add, Div, Mul, Neg, Sub};

use pulp::Simd;

use super::lanes64::{F64, Real};

/// Aligned, so that one that is kept in memory never straddles two cache lines.
#[derive(Clone, Copy)]
#[repr(align(64))]
pub struct Wide<S: Simd, const N: usize>([F64<S>; N]);

/// Works out `$value` for each part `$i` in turn. Closures would be compiled without the instruction set.
macro_rules! each {
    ($own:expr, $i:ident => $value:expr) => {{
        let mut parts = $own.0;
        for $i in 0..N {
            parts[$i] = $value;
        }
        Self(parts)
    }};
}

macro_rules! operators {
    ($($op:ident $method:ident),+) => {$(
        impl<S: Simd, const N: usize> $op for Wide<S, N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                each!(self, i => self.0[i].$method(other.0[i]))
            }
        }
        impl<S: Simd, const N: usize> $op<f64> for Wide<S, N> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                each!(self, i => self.0[i].$method(other))
            }
        }
    )+};
}

operators!(Add add, Sub sub, Mul mul, Div div);

macro_rules! methods {
    ($($method:ident($($other:ident),*)),+) => {$(
        #[inline(always)]
        fn $method(self $(, $other: Self)*) -> Self {
            each!(self, i => self.0[i].$method($($other.0[i]),*))
        }
    )+};
}

impl<S: Simd, const N: usize> Neg for Wide<S, N> {
    type Output = Self;
    methods!(neg());
}

impl<S: Simd, const N: usize> Real for Wide<S, N> {
    #[inline(always)]
    fn like(self, value: f64) -> Self {
        Self::splat(self.simd(), value)
    }
    methods!(
        fma(a, b),
        min(other),
        if_less(other, then, otherwise),
        abs(),
        sqrt(),
        ln(),
        ln_of_positive(),
        exp()
    );
}

impl<S: Simd, const N: usize> Wide<S, N> {
    pub const LANES: usize = N * S::F64_LANES;

    #[inline(always)]
    pub fn splat(simd: S, value: f64) -> Self {
        Self([F64::splat(simd, value); N])
    }

    #[inline(always)]
    pub fn from_fn(simd: S, lane: impl Fn(usize) -> f64) -> Self {
        each!(Self::splat(simd, 0.0), i => F64::from_fn(simd, |own| lane(i * S::F64_LANES + own)))
    }

    #[inline(always)]
    pub fn simd(self) -> S {
        self.0[0].0
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> f64 {
        self.0[lane / S::F64_LANES].lanes()[lane % S::F64_LANES]
    }
}
