//! Dropout masks that are computed, not stored.
//!
//! Whether a unit is dropped is a hash of the step's seed, the unit, the day and the window's place
//! in its batch. So the backward pass finds the forward pass's mask again, and every device draws
//! the same one. `kernels/lstm/cell.cuh` has the GPU's twin.

use crate::support::random::mix32;

/// The dropout of one optimiser step.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Dropout {
    seed: u32,
    /// An output is dropped if its 32-bit hash is below this.
    threshold: u32,
    /// The factor on the outputs that are kept, which leaves their mean as it was.
    gain: f32,
}

impl Dropout {
    /// Keeps every output, as validation and forecasting do.
    pub const NONE: Self = Self {
        seed: 0,
        threshold: 0,
        gain: 1.0,
    };

    /// Drops each output with this probability.
    pub fn new(seed: u32, probability: f32) -> Self {
        Self {
            seed,
            threshold: (f64::from(probability) * 2f64.powi(32)) as u32,
            gain: (1.0 - probability).recip(),
        }
    }

    /// Says whether it keeps every output, so that the masks need not be drawn.
    #[inline(always)]
    pub fn keeps_all(&self) -> bool {
        self.threshold == 0
    }

    /// Returns the key of one unit on one day of the window. A layer is known by the offset of its
    /// weights.
    #[inline(always)]
    pub fn site(&self, layer_offset: usize, day: usize, unit: usize) -> u32 {
        let unit_key = mix32(self.seed.wrapping_add((layer_offset + unit) as u32));
        mix32(unit_key.wrapping_add(day as u32))
    }

    /// Returns the factor on that unit's output for the window at place `slot` of the batch.
    #[inline(always)]
    pub fn factor(&self, site: u32, slot: u32) -> f32 {
        if mix32(site.wrapping_add(slot)) >= self.threshold {
            self.gain
        } else {
            0.0
        }
    }
}
