//! The optimiser on the CPU, for fused and candle networks alike.
//!
//! It is PyTorch's `clip_grad_norm_` followed by its `AdamW`, in one sweep over the weights. With
//! `g` the clipped mean gradient:
//!
//! ```text
//! m = beta1 m + (1 - beta1) g
//! v = beta2 v + (1 - beta2) g^2
//! w = kept w - rate m / (sqrt(second_correction v) + epsilon)
//! ```
//!
//! `kernels/lstm/update.cuh` is the GPU's twin.

use pulp::{Simd, WithSimd};

use crate::nn::group::GroupMember;
use crate::nn::recipe::{BETA1, BETA2, Step};
use crate::stats::sum_by;

/// This keeps the step finite where the second moment is zero. It is PyTorch's default.
const EPSILON: f32 = 1e-8;

/// This keeps the clipping factor finite where the gradient is zero. It is PyTorch's value.
const NORM_EPSILON: f32 = 1e-6;

/// One optimiser step of one network.
pub struct AdamW<'a> {
    pub member: &'a mut GroupMember,
    pub step: Step,
    /// The gradient of the batch's summed loss. The step clears it for the next batch.
    pub gradient: &'a mut [f32],
    /// The number of losses in that sum.
    pub loss_count: f64,
}

impl WithSimd for AdamW<'_> {
    type Output = ();

    /// These are plain loops, which the compiler vectorises for the instruction set.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let step = self.step;
        let clip = self.member.setup.recipe.clip;
        let to_mean = self.loss_count.recip() as f32;
        let norm = sum_by(self.gradient, square).sqrt() as f32 * to_mean;
        let to_clipped_mean = to_mean * (clip / (norm + NORM_EPSILON)).min(1.0);

        let state = &mut self.member.state;
        let moments = state.first_moment.iter_mut().zip(&mut state.second_moment);
        for ((weight, (m, v)), sum) in state.weights.iter_mut().zip(moments).zip(self.gradient) {
            let g = std::mem::take(sum) * to_clipped_mean;
            *m = BETA1 * *m + (1.0 - BETA1) * g;
            *v = BETA2 * *v + (1.0 - BETA2) * g * g;
            let root_mean_square = (*v * step.second_correction).sqrt();
            *weight = *weight * step.kept - step.rate * *m / (root_mean_square + EPSILON);
        }
        state.step += 1;
    }
}

/// Squares in double precision, in which no single-precision value overflows.
#[inline(always)]
fn square(value: f32) -> f64 {
    f64::from(value) * f64::from(value)
}
