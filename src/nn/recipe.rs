//! How a network learns: its loss, its learning rate at each step, and its regularisation.
//!
//! A network does not forecast a variance directly. Its output becomes a factor, through the
//! [`Link`], on a *base* that the data set gives for each day, such as another model's forecast.

use std::f64::consts::PI;

use super::dropout::Dropout;
use crate::support::choice::choice;
use crate::support::random::RandomKey;

/// The decay of AdamW's first moment at each step, which is PyTorch's default.
pub const BETA1: f32 = 0.9;

/// The decay of AdamW's second moment at each step, which is PyTorch's default.
pub const BETA2: f32 = 0.999;

/// The one-cycle schedule rises for this share of its steps, as PyTorch's `OneCycleLR` does.
const ONE_CYCLE_RISE: f64 = 0.3;

/// Its first rate is 1/25 of its peak, as PyTorch's is.
const ONE_CYCLE_FIRST_FACTOR: f64 = 0.04;

/// Its last rate is 1/10,000 of its first, as PyTorch's is.
const ONE_CYCLE_LAST_FACTOR: f64 = 4e-6;

// The GPU kernels know the variants of these two enums by position: see `kernels/lstm/layout.cuh`.
choice! {
    /// What training minimises.
    #[non_exhaustive]
    pub enum Loss {
        /// QLIKE, `actual / forecast + ln(forecast)`, but for a term that no weight affects. It
        /// needs the exponential link.
        Qlike = "qlike",
        /// The squared error.
        Mse = "mse",
        /// The absolute error.
        Mae = "mae",
        /// Huber's loss, which is quadratic in small errors and linear in large ones.
        Huber = "huber",
    }
}

choice! {
    /// How a network's output becomes a forecast.
    #[non_exhaustive]
    pub enum Link {
        /// The forecast is a base times the exponential of the output, so it is always positive.
        Exponential = "exponential",
        /// The forecast is a base times the output itself.
        Linear = "linear",
    }
}

/// How the learning rate changes from one optimiser step to the next.
#[derive(Clone, Copy, Debug)]
pub enum Schedule {
    /// The rate never changes.
    Constant,
    /// The rate is multiplied by `decay` after every `steps` steps.
    Exponential { decay: f64, steps: usize },
    /// The rate falls to zero along half a cosine wave of `steps` steps.
    Cosine { steps: usize },
    /// The rate rises to its peak and then falls almost to zero, over `steps` steps in all.
    OneCycle { steps: usize },
}

impl Schedule {
    /// Returns the factor on the learning rate after this many steps.
    fn factor(self, steps_taken: u64) -> f64 {
        let taken = steps_taken as f64;
        match self {
            Self::Constant => 1.0,
            Self::Exponential { decay, steps } => decay.powf((taken / steps as f64).floor()),
            Self::Cosine { steps } => cosine_between(1.0, 0.0, taken / steps as f64),
            Self::OneCycle { steps } => one_cycle_factor(taken, steps as f64),
        }
    }
}

/// Moves from `first` to `last` along half a cosine wave, as `progress` goes from 0 to 1.
fn cosine_between(first: f64, last: f64, progress: f64) -> f64 {
    last + (first - last) * (1.0 + (PI * progress.min(1.0)).cos()) / 2.0
}

fn one_cycle_factor(taken: f64, steps: f64) -> f64 {
    let peak_step = (ONE_CYCLE_RISE * steps - 1.0).max(0.0);
    if taken < peak_step {
        return cosine_between(ONE_CYCLE_FIRST_FACTOR, 1.0, taken / peak_step);
    }
    let falling_steps = (steps - 1.0 - peak_step).max(1.0);
    let progress = (taken - peak_step) / falling_steps;
    cosine_between(1.0, ONE_CYCLE_LAST_FACTOR, progress)
}

/// The settings of one network's training. Networks with different recipes can train together.
#[derive(Clone, Copy, Debug)]
pub struct Recipe {
    pub loss: Loss,
    pub link: Link,
    /// A factor on each error, which makes `clip` and `huber_delta` mean the same in any unit.
    pub error_scale: f32,
    /// The size of scaled error at which Huber's loss turns from quadratic to linear.
    pub huber_delta: f32,
    /// The share of each layer's outputs that training drops.
    pub dropout: f32,
    /// The learning rate, before the schedule's factor.
    pub learning_rate: f32,
    pub schedule: Schedule,
    /// Each step shrinks every weight by this times the learning rate.
    pub weight_decay: f32,
    /// A batch's mean gradient is scaled down if its norm is above this.
    pub clip: f32,
}

/// The loss of one output.
pub struct Score {
    pub loss: f32,
    /// The derivative of the loss by the output.
    pub slope: f32,
}

impl Recipe {
    /// Scores one output. The caller supplies `exp(output)`, so that it can take a whole vector of
    /// exponentials at once. Where `actual` is NaN, the loss and its slope are zero.
    #[inline(always)]
    pub fn score(&self, actual: f32, base: f32, output: f32, exp_output: f32) -> Score {
        let forecast = match self.link {
            Link::Exponential => base * exp_output,
            Link::Linear => base * output,
        };
        let forecast_slope = match self.link {
            Link::Exponential => forecast,
            Link::Linear => base,
        };
        let error = self.error_scale * (forecast - actual);
        let error_slope = self.error_scale * forecast_slope;
        match self.loss {
            _ if actual.is_nan() => Score {
                loss: 0.0,
                slope: 0.0,
            },
            Loss::Qlike => Score {
                loss: actual / forecast + output,
                slope: 1.0 - actual / forecast,
            },
            Loss::Mse => Score {
                loss: error * error,
                slope: 2.0 * error * error_slope,
            },
            Loss::Mae => Score {
                loss: error.abs(),
                slope: error_slope.copysign(error),
            },
            Loss::Huber => {
                let clamped = error.clamp(-self.huber_delta, self.huber_delta);
                Score {
                    loss: clamped * (error - 0.5 * clamped),
                    slope: clamped * error_slope,
                }
            }
        }
    }

    /// Works out the optimiser step that follows `steps_taken` others, for the network whose
    /// random key is `key`.
    pub fn step(&self, key: RandomKey, steps_taken: u64) -> Step {
        let rate = self.learning_rate * self.schedule.factor(steps_taken) as f32;
        let dropout_seed = Stream::Dropout.key(key).bits(steps_taken) as u32;
        Step {
            rate: rate * bias_correction(BETA1, steps_taken),
            second_correction: bias_correction(BETA2, steps_taken),
            kept: 1.0 - rate * self.weight_decay,
            dropout: Dropout::new(dropout_seed, self.dropout),
        }
    }
}

/// Returns Adam's factor `1 / (1 - beta^t)` on a moment that started at zero, for step `t` from 1.
fn bias_correction(beta: f32, steps_taken: u64) -> f32 {
    let step_number = steps_taken as f64 + 1.0;
    (1.0 - f64::from(beta).powf(step_number)).recip() as f32
}

/// The numbers that change from one optimiser step to the next.
///
/// The host works them out, so every device is handed the same ones. The layout is that of `Step`
/// in `kernels/lstm/layout.cuh`.
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct Step {
    /// The learning rate, times the first moment's bias correction.
    pub rate: f32,
    /// The second moment's bias correction.
    pub second_correction: f32,
    /// The share of a weight that weight decay leaves.
    pub kept: f32,
    pub dropout: Dropout,
}

/// The uses of a network's random key. The numbers decide every draw, so they must not change.
#[derive(Clone, Copy)]
pub enum Stream {
    /// The weights that training starts from.
    Weights = 0,
    /// The order of the windows in each epoch.
    Order = 1,
    /// The dropout masks of each step.
    Dropout = 2,
}

impl Stream {
    /// Derives this use's key from the network's.
    pub fn key(self, network_key: RandomKey) -> RandomKey {
        network_key.child(self as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Compares a schedule with PyTorch's factors after 0, 10, 29, 60 and 99 steps.
    #[track_caller]
    fn assert_factors(schedule: Schedule, expected_factors: [f64; 5]) {
        for (steps_taken, expected) in [0, 10, 29, 60, 99].into_iter().zip(expected_factors) {
            let found = schedule.factor(steps_taken);
            assert!((found - expected).abs() < 1e-6, "{found} at {steps_taken}");
        }
    }

    #[test]
    fn the_one_cycle_schedule_is_pytorchs_one_cycle_lr() {
        let expected = [0.04, 0.295_163_9, 1.0, 0.589_280_1, 4e-6];
        assert_factors(Schedule::OneCycle { steps: 100 }, expected);
    }

    #[test]
    fn the_cosine_schedule_is_pytorchs_cosine_annealing_lr() {
        let expected = [1.0, 0.975_528_3, 0.806_453_5, 0.345_491_5, 0.000_246_7];
        assert_factors(Schedule::Cosine { steps: 100 }, expected);
    }

    #[test]
    fn the_exponential_schedule_is_pytorchs_step_lr() {
        let schedule = Schedule::Exponential {
            decay: 0.5,
            steps: 20,
        };
        assert_factors(schedule, [1.0, 1.0, 0.5, 0.125, 0.0625]);
    }
}
