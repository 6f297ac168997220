//! The ordinary arithmetic operators for the lane types.
//!
//! pulp writes a sum as `simd.add_f64s(a, b)`. With these, a kernel writes `a + b`, or `a + 1.0`.

/// Implements a binary operator for a lane type, both between two vectors and with a scalar on the
/// right. `$instruction` is the method of pulp's `Simd` that does the work.
macro_rules! lane_operator {
    ($lanes:ident of $scalar:ty: $operator:ident::$method:ident => $instruction:ident) => {
        impl<S: pulp::Simd> std::ops::$operator for $lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, Self(_, right): Self) -> Self {
                let Self(simd, left) = self;
                Self(simd, simd.$instruction(left, right))
            }
        }

        impl<S: pulp::Simd> std::ops::$operator<$scalar> for $lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, right: $scalar) -> Self {
                let Self(simd, _) = self;
                self.$method(Self::splat(simd, right))
            }
        }
    };
}
pub(super) use lane_operator;
