//! The CPU's kernels for single layers, written once for every instruction set.
//!
//! A vector's lanes run across the windows of a batch, not across a layer's units. So any width of
//! layer works without padding, and a weight is broadcast from where it lies. The windows that go
//! through together are a *tile*, which fills `V` vectors; `V` is 1 or 2.
//!
//! Throughout, `by_x` is the gradient of the loss with respect to `x`.
//!
//! A function that takes a `simd` token must be `#[inline(always)]`, or call `simd.vectorize`
//! itself. Otherwise it is compiled without the instruction set, and each intrinsic becomes a call.

pub mod dense;
pub mod lstm;
pub mod memory;
mod products;
pub mod stack;

use pulp::{Simd, WithSimd};

use crate::device::Isa;

/// Returns how many windows one vector of this instruction set holds.
pub fn lane_count(isa: Isa) -> usize {
    isa.run(LaneCount)
}

struct LaneCount;

impl WithSimd for LaneCount {
    type Output = usize;

    fn with_simd<S: Simd>(self, _: S) -> usize {
        S::F32_LANES
    }
}
