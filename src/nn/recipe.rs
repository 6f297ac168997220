//! How a network learns: its loss, its learning rate at each step, and dropout.

use std::f64::consts::PI;

use crate::support::choice::choice;
use crate::support::random::{RandomKey, mix32};

choice!(Loss {
    /// `a / f + output`, which is QLIKE but for a term that no weight affects. It needs the exponential link.
    Qlike = "qlike",
    Mse = "mse",
    Mae = "mae",
    Huber = "huber",
});

choice!(
    /// A forecast is the base times the exponential of the output, or times the output itself.
    Link { Exponential = "exponential", Linear = "linear" }
);

/// The factor on the learning rate.
#[derive(Clone, Copy, Debug)]
pub enum Schedule {
    Constant,
    /// Times `decay` after every `steps`.
    Exponential {
        decay: f64,
        steps: usize,
    },
    /// From 1 down to 0 over `steps`.
    Cosine {
        steps: usize,
    },
    /// PyTorch's: from 1/25 up to 1 over 30% of `steps`, and down to 1/250,000.
    OneCycle {
        steps: usize,
    },
}

impl Schedule {
    fn factor(self, taken: u64) -> f64 {
        let ease = |from: f64, to: f64, share: f64| {
            to + (from - to) * (1.0 + (PI * share.min(1.0)).cos()) / 2.0
        };
        let taken = taken as f64;
        match self {
            Self::Constant => 1.0,
            Self::Exponential { decay, steps } => decay.powf((taken / steps as f64).floor()),
            Self::Cosine { steps } => ease(1.0, 0.0, taken / steps as f64),
            Self::OneCycle { steps } => match (0.3 * steps as f64 - 1.0).max(0.0) {
                peak if taken < peak => ease(0.04, 1.0, taken / peak),
                peak => ease(
                    1.0,
                    4e-6,
                    (taken - peak) / (steps as f64 - 1.0 - peak).max(1.0),
                ),
            },
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub loss: Loss,
    pub link: Link,
    /// A factor on an error, which makes `clip` and `huber_delta` mean the same in any unit.
    pub error_scale: f32,
    pub huber_delta: f32,
    /// The share of each layer's outputs that training drops.
    pub dropout: f32,
    pub learning_rate: f32,
    pub schedule: Schedule,
    pub weight_decay: f32,
    /// The largest norm of a gradient.
    pub clip: f32,
}

impl Recipe {
    /// The loss of one output and its slope; nothing where `actual` is unknown.
    #[inline(always)]
    pub fn score(&self, actual: f32, base: f32, output: f32, exponential: f32) -> (f32, f32) {
        let (forecast, growth) = match self.link {
            Link::Exponential => (base * exponential, base * exponential),
            Link::Linear => (base * output, base),
        };
        let (error, growth) = (
            self.error_scale * (forecast - actual),
            self.error_scale * growth,
        );
        match self.loss {
            _ if actual.is_nan() => (0.0, 0.0),
            Loss::Qlike => (actual / forecast + output, 1.0 - actual / forecast),
            Loss::Mse => (error * error, 2.0 * error * growth),
            Loss::Mae => (error.abs(), growth.copysign(error)),
            Loss::Huber => {
                let held = error.clamp(-self.huber_delta, self.huber_delta);
                (held * (error - 0.5 * held), held * growth)
            }
        }
    }

    /// The optimiser step that follows `taken` earlier ones, of the network with this key.
    pub fn step(&self, key: RandomKey, taken: u64) -> Step {
        let rate = self.learning_rate * self.schedule.factor(taken) as f32;
        let correction =
            |beta: f32| (1.0 - f64::from(beta).powf(taken as f64 + 1.0)).recip() as f32;
        Step {
            rate: rate * correction(BETA1),
            second_correction: correction(BETA2),
            kept: 1.0 - rate * self.weight_decay,
            dropout: Dropout {
                seed: key.child(Stream::Dropout as u64).bits(taken) as u32,
                threshold: (f64::from(self.dropout) * 2f64.powi(32)) as u32,
                gain: (1.0 - self.dropout).recip(),
            },
        }
    }
}

/// What one optimiser step needs beyond the recipe. Every device is handed the same numbers.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Step {
    /// The learning rate over the first moment's bias correction.
    pub rate: f32,
    /// The reciprocal of the second moment's bias correction.
    pub second_correction: f32,
    /// What weight decay leaves of a weight.
    pub kept: f32,
    pub dropout: Dropout,
}

/// PyTorch's defaults for AdamW.
pub const BETA1: f32 = 0.9;
pub const BETA2: f32 = 0.999;
pub const EPSILON: f32 = 1e-8;

/// The uses of a member's key.
pub enum Stream {
    Weights,
    Order,
    Dropout,
}

#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Dropout {
    pub seed: u32,
    /// 0 keeps everything.
    pub threshold: u32,
    pub gain: f32,
}

impl Dropout {
    pub const NONE: Self = Self {
        seed: 0,
        threshold: 0,
        gain: 1.0,
    };

    /// The key of one unit of the layer whose weights start at `offset`, on one day of the window.
    #[inline(always)]
    pub fn site(&self, offset: usize, day: usize, unit: usize) -> u32 {
        mix32(mix32(self.seed.wrapping_add((offset + unit) as u32)).wrapping_add(day as u32))
    }

    /// The factor on that unit's output for window `slot` of the batch.
    #[inline(always)]
    pub fn factor(&self, site: u32, slot: u32) -> f32 {
        if mix32(site.wrapping_add(slot)) >= self.threshold {
            self.gain
        } else {
            0.0
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn schedules_are_pytorchs() {
        // OneCycleLR, CosineAnnealingLR and StepLR, at steps 0, 10, 29, 60 and 99.
        let cases = [
            (
                Schedule::OneCycle { steps: 100 },
                [0.04, 0.295_163_9, 1.0, 0.589_280_1, 4e-6],
            ),
            (
                Schedule::Cosine { steps: 100 },
                [1.0, 0.975_528_3, 0.806_453_5, 0.345_491_5, 0.000_246_7],
            ),
            (
                Schedule::Exponential {
                    decay: 0.5,
                    steps: 20,
                },
                [1.0, 1.0, 0.5, 0.125, 0.0625],
            ),
        ];
        for (schedule, expected) in cases {
            for (taken, expected) in [0, 10, 29, 60, 99].into_iter().zip(expected) {
                assert!(
                    (schedule.factor(taken) - expected).abs() < 1e-6,
                    "{schedule:?} at {taken}"
                );
            }
        }
    }
}
