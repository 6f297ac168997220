//! The optimiser on the CPU, for fused and candle networks alike.

use pulp::{Simd, WithSimd};

use super::networks::State;
use super::recipe::{BETA1, BETA2, EPSILON, Step};
use crate::stats::sum_by;

/// Clips the mean gradient, takes the step, and clears the sum for the next batch.
pub struct AdamW<'a> {
    pub step: Step,
    /// Turns the summed gradient into the mean.
    pub share: f32,
    pub clip: f32,
    pub state: &'a mut State,
    pub gradient: &'a mut [f32],
}

impl WithSimd for AdamW<'_> {
    type Output = ();

    /// Plain loops: the compiler vectorises them for the instruction set.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self {
            step,
            share,
            clip,
            state,
            gradient,
        } = self;
        let norm = sum_by(gradient, |g| f64::from(g) * f64::from(g)).sqrt() as f32 * share;
        let factor = share * (clip / (norm + 1e-6)).min(1.0);
        let [first, second] = &mut state.moments;
        for (((weight, m), v), sum) in state
            .weights
            .iter_mut()
            .zip(first)
            .zip(second)
            .zip(gradient)
        {
            let g = std::mem::take(sum) * factor;
            *m = BETA1 * *m + (1.0 - BETA1) * g;
            *v = BETA2 * *v + (1.0 - BETA2) * g * g;
            *weight = *weight * step.kept
                - step.rate * *m / ((*v * step.second_correction).sqrt() + EPSILON);
        }
        state.step += 1;
    }
}
