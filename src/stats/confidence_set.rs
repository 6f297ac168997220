//! The model confidence set of Hansen, Lunde and Nason (2011), with their range statistic.

use super::comparison::{are_identical, bartlett_degrees_of_freedom as degrees, is_testable};
use super::{dot, mean};
use crate::support::random::RandomKey;

pub const DRAWS: usize = 1000;

/// The root of the sample, as in `arch`, and at least three horizons.
pub fn block_length(days: usize, horizon: usize) -> usize {
    days.isqrt().max(3 * horizon).min(days / 4).max(1)
}

/// A statistic as the normal deviate that is as rare, since the draws are compared as if its variance were known. Blocks
/// miss the overlap at their ends and the sample mean's own error, and few of them make it a t (Wallace 1959).
fn as_normal(statistic: f64, days: usize, horizon: usize) -> f64 {
    let (block, h) = (block_length(days, horizon), horizon as f64);
    let seen = (1.0 - block as f64 / days as f64) * (1.0 - (h - h.recip()) / (3.0 * block as f64));
    let degrees = degrees(days, block);
    (degrees * (seen * statistic * statistic / degrees).ln_1p()).sqrt() * (8.0 * degrees + 1.0)
        / (8.0 * degrees + 3.0)
}

/// For each model, its mean loss in each circular block resample, less that in the sample.
fn resample(losses: &[&[f64]], block: usize, draws: usize, key: RandomKey) -> Vec<Vec<f64>> {
    let n = losses[0].len();
    let blocks = n.div_ceil(block);
    let starts: Vec<usize> = (0..draws * blocks)
        .map(|index| (key.uniform(index as u64) * n as f64) as usize)
        .collect();
    let of_model = |own: &&[f64]| {
        // With running sums, a block costs one subtraction.
        let (centre, mut sums) = (mean(own), vec![0.0]);
        own.iter()
            .chain(&own[..block])
            .for_each(|loss| sums.push(sums[sums.len() - 1] + (loss - centre)));
        let draw = |starts: &[usize]| {
            let sum = |(index, &start): (usize, &usize)| {
                sums[start + block.min(n - index * block)] - sums[start]
            };
            starts.iter().enumerate().map(sum).sum::<f64>() / n as f64
        };
        starts.chunks(blocks).map(draw).collect()
    };
    losses.iter().map(of_model).collect()
}

/// Each model's p-value: it is in the set at any smaller level. `None` where the sample is too short.
pub fn p_values(
    losses: &[&[f64]],
    horizon: usize,
    draws: usize,
    key: RandomKey,
) -> Option<Vec<f64>> {
    let (days, count) = (losses.first()?.len(), losses.len());
    let means: Vec<f64> = losses.iter().map(|own| mean(own)).collect();
    if !is_testable(days, horizon) || !means.iter().all(|own| own.is_finite()) {
        return None;
    }
    let resampled = resample(losses, block_length(days, horizon), draws, key);
    // Each pair that differs: the worse, the better, and the reciprocal of their difference's standard error.
    let pair = |(a, b): (usize, usize)| {
        let differences: Vec<f64> = resampled[a]
            .iter()
            .zip(&resampled[b])
            .map(|(a, b)| a - b)
            .collect();
        let precision = (dot(&differences, &differences) / draws as f64)
            .sqrt()
            .max(1e-150)
            .recip();
        if means[a] > means[b] {
            (a, b, precision)
        } else {
            (b, a, precision)
        }
    };
    let all = (0..count).flat_map(|a| (0..a).map(move |b| (a, b)));
    let mut pairs: Vec<_> = all
        .filter(|&(a, b)| !are_identical(losses[a], losses[b]))
        .map(pair)
        .collect();
    let statistic = |&(worse, better, precision): &(usize, usize, f64)| {
        (means[worse] - means[better]) * precision
    };

    // The order of elimination does not depend on the draws.
    let mut steps = Vec::new();
    while let Some(widest) = pairs
        .iter()
        .copied()
        .max_by(|a, b| statistic(a).total_cmp(&statistic(b)))
    {
        let (leaving, staying): (Vec<_>, Vec<_>) = pairs
            .into_iter()
            .partition(|own| own.0 == widest.0 || own.1 == widest.0);
        steps.push((widest, leaving));
        pairs = staying;
    }
    // So, going back from the last step, each pair joins the draws' maxima just once.
    let (mut largest, mut tests) = (vec![0f64; draws], Vec::new());
    for (widest, leaving) in steps.iter().rev() {
        for &(a, b, precision) in leaving {
            for ((largest, a), b) in largest.iter_mut().zip(&resampled[a]).zip(&resampled[b]) {
                *largest = largest.max((a - b).abs() * precision);
            }
        }
        let observed = as_normal(statistic(widest), days, horizon);
        tests.push((
            widest.0,
            largest.iter().filter(|&&own| own >= observed).count() as f64 / draws as f64,
        ));
    }
    let (mut p_values, mut highest) = (vec![1.0; count], 0f64);
    for (model, p) in tests.into_iter().rev() {
        highest = highest.max(p);
        p_values[model] = highest;
    }
    Some(p_values)
}
