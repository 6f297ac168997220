//! The model confidence set of Hansen, Lunde and Nason (2011), with their range statistic.
//!
//! The set holds the models that cannot be told from the best. It starts with all of them. The
//! statistic is the largest t ratio of the difference in mean loss between any two that are left:
//!
//! ```text
//! max over pairs (a, b) of |mean loss of a - mean loss of b| / standard error of that difference
//! ```
//!
//! The worse model of that pair is eliminated, and so on until one model is left. Each step's
//! p-value is the share of bootstrap resamples that have a statistic as large. A model's p-value is
//! the highest of any step up to its own, so the set at level `alpha` is the models above `alpha`.

use super::comparison::{are_identical, bartlett_degrees_of_freedom, is_testable};
use super::sums::{dot, mean};
use crate::support::random::RandomKey;

/// The default number of bootstrap resamples. It gives a p-value of 0.1 a standard error of 0.01.
pub const DRAWS: usize = 1000;

/// A block spans this many horizons at least, so that it holds most of their overlap.
const MIN_HORIZONS_PER_BLOCK: usize = 3;

/// A resample has this many blocks at least, even if that makes them shorter than wanted.
const MIN_BLOCKS: usize = 4;

/// Two models whose losses differ by a constant have a standard error of zero. It is raised to
/// this, which leaves their t ratio finite.
const MIN_STANDARD_ERROR: f64 = 1e-150;

/// Returns the days in a block of the bootstrap. It is the root of the sample's length, as in the
/// Python package `arch`, unless the horizon needs more.
pub fn block_length(days: usize, horizon: usize) -> usize {
    let wanted = days.isqrt().max(MIN_HORIZONS_PER_BLOCK * horizon);
    wanted.min(days / MIN_BLOCKS).max(1)
}

/// Returns each model's p-value, from its loss on each of the same days.
///
/// Returns `None` if the sample is too short, or if a loss is not finite.
pub fn p_values(
    losses: &[&[f64]],
    horizon: usize,
    draws: usize,
    key: RandomKey,
) -> Option<Vec<f64>> {
    let days = losses.first()?.len();
    let means: Vec<f64> = losses.iter().map(|daily| mean(daily)).collect();
    if !is_testable(days, horizon) || !means.iter().all(|mean| mean.is_finite()) {
        return None;
    }
    let bootstrap = Bootstrap::new(days, block_length(days, horizon), draws, key);
    let resampled: Vec<Vec<f64>> = losses
        .iter()
        .map(|daily| bootstrap.mean_errors(daily))
        .collect();

    let mut pairs = Vec::new();
    for first in 0..losses.len() {
        for second in 0..first {
            if !are_identical(losses[first], losses[second]) {
                pairs.push(Pair::new(first, second, &means, &resampled));
            }
        }
    }
    let steps = eliminate(pairs);
    let step_p_values = test_steps(&steps, &resampled, days, horizon);

    // A model that is never eliminated is in the set at every level.
    let mut p_values = vec![1.0; losses.len()];
    let mut highest: f64 = 0.0;
    for (step, p) in steps.iter().zip(step_p_values) {
        highest = highest.max(p);
        p_values[step.widest.worse] = highest;
    }
    Some(p_values)
}

/// The resamples of Politis and Romano's (1992) circular block bootstrap. Every model gets the
/// same.
struct Bootstrap {
    days: usize,
    block_length: usize,
    blocks_per_draw: usize,
    /// The day on which each block starts, draw after draw.
    starts: Vec<usize>,
}

impl Bootstrap {
    fn new(days: usize, block_length: usize, draws: usize, key: RandomKey) -> Self {
        let blocks_per_draw = days.div_ceil(block_length);
        let random_day = |index: usize| (key.uniform(index as u64) * days as f64) as usize;
        Self {
            days,
            block_length,
            blocks_per_draw,
            starts: (0..draws * blocks_per_draw).map(random_day).collect(),
        }
    }

    /// Returns one model's mean loss in each resample, less its mean loss in the sample.
    fn mean_errors(&self, losses: &[f64]) -> Vec<f64> {
        // With running sums, a block costs one subtraction. They wrap round, as the blocks do.
        let centre = mean(losses);
        let mut running_sum = 0.0;
        let mut running_sums = Vec::with_capacity(1 + losses.len() + self.block_length);
        running_sums.push(running_sum);
        for loss in losses.iter().chain(&losses[..self.block_length]) {
            running_sum += loss - centre;
            running_sums.push(running_sum);
        }
        let draws = self.starts.chunks(self.blocks_per_draw);
        draws
            .map(|starts| self.mean_of_draw(starts, &running_sums))
            .collect()
    }

    fn mean_of_draw(&self, starts: &[usize], running_sums: &[f64]) -> f64 {
        let mut total = 0.0;
        for (block, &start) in starts.iter().enumerate() {
            // The last block is cut short, so that a resample is as long as the sample.
            let length = self.block_length.min(self.days - block * self.block_length);
            total += running_sums[start + length] - running_sums[start];
        }
        total / self.days as f64
    }
}

/// Two models whose losses differ, by their indices.
#[derive(Clone, Copy)]
struct Pair {
    /// This model has the higher mean loss.
    worse: usize,
    better: usize,
    /// The reciprocal of the standard error of the difference between their mean losses.
    inverse_error: f64,
    /// That difference in standard errors.
    t_ratio: f64,
}

impl Pair {
    /// `resampled` holds each model's [`Bootstrap::mean_errors`].
    fn new(first: usize, second: usize, means: &[f64], resampled: &[Vec<f64>]) -> Self {
        let draws = resampled[first].iter().zip(&resampled[second]);
        let differences: Vec<f64> = draws.map(|(a, b)| a - b).collect();
        let variance = dot(&differences, &differences) / differences.len() as f64;
        let inverse_error = variance.sqrt().max(MIN_STANDARD_ERROR).recip();
        let is_first_worse = means[first] > means[second];
        let worse = if is_first_worse { first } else { second };
        let better = if is_first_worse { second } else { first };
        Self {
            worse,
            better,
            inverse_error,
            t_ratio: (means[worse] - means[better]) * inverse_error,
        }
    }

    fn includes(&self, model: usize) -> bool {
        self.worse == model || self.better == model
    }
}

/// The elimination of one model.
struct Step {
    /// The pair with the largest t ratio, whose worse model is the one that is eliminated.
    widest: Pair,
    /// The pairs that leave with that model.
    leaving: Vec<Pair>,
}

/// Eliminates models until no pair is left. The order depends on the observed t ratios alone.
fn eliminate(mut pairs: Vec<Pair>) -> Vec<Step> {
    let mut steps = Vec::new();
    while let Some(&widest) = pairs.iter().max_by(|a, b| a.t_ratio.total_cmp(&b.t_ratio)) {
        let (leaving, staying) = pairs
            .into_iter()
            .partition(|pair| pair.includes(widest.worse));
        steps.push(Step { widest, leaving });
        pairs = staying;
    }
    steps
}

/// Returns each step's p-value.
///
/// A step needs each resample's largest t ratio among the pairs that are still there. Going back
/// from the last step, that set only grows, so each pair is looked at just once.
fn test_steps(steps: &[Step], resampled: &[Vec<f64>], days: usize, horizon: usize) -> Vec<f64> {
    let draws = resampled.first().map_or(0, Vec::len);
    let mut maxima = vec![0f64; draws];
    let mut p_values = Vec::with_capacity(steps.len());
    for step in steps.iter().rev() {
        for pair in &step.leaving {
            let errors = resampled[pair.worse].iter().zip(&resampled[pair.better]);
            for (maximum, (worse, better)) in maxima.iter_mut().zip(errors) {
                *maximum = maximum.max((worse - better).abs() * pair.inverse_error);
            }
        }
        let observed = as_normal_deviate(step.widest.t_ratio, days, horizon);
        let as_large = maxima.iter().filter(|&&maximum| maximum >= observed);
        p_values.push(as_large.count() as f64 / draws as f64);
    }
    p_values.reverse();
    p_values
}

/// Returns the normal deviate that is as rare as an observed t ratio.
///
/// The resamples' ratios have the true standard error of their own distribution, and the observed
/// ratio has only an estimate. That estimate is too low, because blocks miss the sample mean's own
/// error and the overlap at their ends. It is also noisy, which makes the ratio a Student's t.
/// Wallace's (1959) formula turns that into a normal deviate.
fn as_normal_deviate(t_ratio: f64, days: usize, horizon: usize) -> f64 {
    let block = block_length(days, horizon);
    let h = horizon as f64;
    let lost_to_mean = block as f64 / days as f64;
    let lost_at_ends = (h - h.recip()) / (3.0 * block as f64);
    let share_of_variance = (1.0 - lost_to_mean) * (1.0 - lost_at_ends);

    let degrees = bartlett_degrees_of_freedom(days, block);
    let squared_ratio = share_of_variance * t_ratio * t_ratio;
    let deviate = (degrees * (squared_ratio / degrees).ln_1p()).sqrt();
    deviate * (8.0 * degrees + 1.0) / (8.0 * degrees + 3.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn noisy_losses(seed: u64, level: f64) -> Vec<f64> {
        (0..400)
            .map(|day| level + RandomKey(seed).normal(day))
            .collect()
    }

    #[test]
    fn a_clearly_worse_model_leaves_the_set_and_a_copy_of_the_best_stays() {
        let best = noisy_losses(1, 5.0);
        let worse = noisy_losses(2, 6.0);
        let found = p_values(&[&worse, &best, &best], 1, DRAWS, RandomKey(3));
        assert_eq!(found, Some(vec![0.0, 1.0, 1.0]));
    }

    #[test]
    fn a_short_sample_has_no_set() {
        let losses = noisy_losses(1, 5.0);
        assert_eq!(p_values(&[&losses[..19]], 1, DRAWS, RandomKey(3)), None);
        assert_eq!(p_values(&[&losses], 41, DRAWS, RandomKey(3)), None);
    }
}
