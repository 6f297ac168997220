//! RiskMetrics' exponentially weighted moving average: `h' = lambda h + (1 - lambda) r^2`.

use rayon::prelude::*;

use super::daily::Adjustments;
use super::{Attempt, Context, Fit, Forecaster, Sample, Span};
use crate::data::{Past, Target};
use crate::stats::{self, loss::ZERO_FLOOR};
use crate::support::error::Result;
use crate::support::settings::Keys;

const NAMES: [&str; 3] = ["lambda", "first_variance", "level"];
/// With fewer known targets than this to choose by, the lambda nearest to RiskMetrics' is taken.
const FEWEST_TO_CHOOSE: f64 = 100.0;
const RISKMETRICS: f64 = 0.94;

struct Ewma {
    /// Each refit takes, for each horizon, the one with the least QLIKE on its window.
    lambdas: Vec<f64>,
    adjustments: Adjustments,
}

pub fn build(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    let lambdas: Vec<f64> = keys.get(
        "lambda",
        (80..100)
            .map(|percent| f64::from(percent) / 100.0)
            .collect(),
    )?;
    let sound = (1..=1000).contains(&lambdas.len())
        && lambdas.iter().all(|&lambda| lambda > 0.0 && lambda < 1.0);
    keys.require(
        "lambda",
        sound,
        "between 0 and 1, or a list of such numbers to choose from",
    )?;
    Ok(Box::new(Ewma {
        lambdas,
        adjustments: Adjustments::from_keys(keys)?,
    }))
}

fn step(lambda: f64, variance: f64, r: &f64) -> f64 {
    lambda * variance + (1.0 - lambda) * r * r
}

/// The variance of the day after each return. A long run of unchanged prices would fade it to nothing without the floor.
fn filter(lambda: f64, mut variance: f64, returns: &[f64]) -> Vec<f64> {
    let advance = |r| {
        variance = step(lambda, variance, r);
        variance.max(ZERO_FLOOR)
    };
    returns.iter().map(advance).collect()
}

fn first_variance(past: &Past) -> f64 {
    stats::backcast(&past.moves()[past.window()], 0.0).max(ZERO_FLOOR)
}

/// Before each origin: the count of known targets, and the sums of `actual / forecast` and `ln forecast`.
fn running_losses(actuals: &[f64], forecasts: &[f64]) -> Vec<[f64; 3]> {
    let add = |sums: &mut [f64; 3], (actual, forecast): (&f64, &f64)| {
        if !actual.is_nan() {
            *sums = [
                sums[0] + 1.0,
                sums[1] + actual / forecast,
                sums[2] + forecast.ln(),
            ];
        }
        Some(*sums)
    };
    [[0.0; 3]]
        .into_iter()
        .chain(actuals.iter().zip(forecasts).scan([0.0; 3], add))
        .collect()
}

impl Ewma {
    /// Every refit of one series. The candidates are filtered once, from the first window's start, so a choice costs a few subtractions.
    fn fit_series(&self, samples: &[Sample]) -> Vec<Attempt> {
        let (first, last) = (samples[0].training, samples[samples.len() - 1].training);
        let (start, horizons) = (first.window().start, &last.target().horizons);
        let candidates: Vec<Vec<f64>> = self
            .lambdas
            .iter()
            .map(|&lambda| filter(lambda, first_variance(&first), &last.moves()[start..]))
            .collect();
        let losses = |&horizon: &usize| {
            let actuals: Vec<f64> = (start..last.window().end)
                .map(|day| last.actual(day, horizon))
                .collect();
            candidates
                .iter()
                .map(|forecasts| running_losses(&actuals, forecasts))
                .collect::<Vec<_>>()
        };
        let losses: Vec<_> = horizons.iter().map(losses).collect();
        let fit = |sample: &Sample| {
            let (past, mut values) = (sample.training, Vec::new());
            let (window, variance, fixed_level) = (
                past.window(),
                first_variance(&past),
                self.adjustments.fixed_level(past.target()),
            );
            for (&horizon, losses) in horizons.iter().zip(&losses) {
                let qlike = |&(lambda, sums): &(f64, &Vec<[f64; 3]>)| {
                    let (from, to) = (
                        sums[window.start - start],
                        sums[window.end.saturating_sub(horizon).max(window.start) - start],
                    );
                    let (n, ratio, log) = (
                        to[0] - from[0],
                        (to[1] - from[1]) / (to[0] - from[0]),
                        (to[2] - from[2]) / (to[0] - from[0]),
                    );
                    // A fitted level takes the mean ratio to 1.
                    if n < FEWEST_TO_CHOOSE {
                        (lambda - RISKMETRICS).abs()
                    } else {
                        log + fixed_level.map_or(ratio.ln(), |level| ratio / level)
                    }
                };
                let best = self
                    .lambdas
                    .iter()
                    .copied()
                    .zip(losses)
                    .min_by(|a, b| qlike(a).total_cmp(&qlike(b)));
                let lambda = best.map_or(RISKMETRICS, |(lambda, _)| lambda);
                values.extend([
                    lambda,
                    variance,
                    self.adjustments
                        .level(&past, |returns| filter(lambda, variance, returns))?,
                ]);
            }
            Ok(Fit {
                values,
                ..Fit::default()
            })
        };
        samples.par_iter().map(fit).collect()
    }

    /// Each horizon has its own lambda, and takes its column from that lambda's forecasts.
    fn walk(&self, span: &Span) -> Vec<f64> {
        let with = |&[lambda, mut variance, level]: &[f64; 3]| {
            let mut seen = 0;
            self.adjustments.forecast(span, level, |past| {
                let returns = &past.moves()[past.window()];
                variance = returns[seen..]
                    .iter()
                    .fold(variance, |variance, r| step(lambda, variance, r));
                seen = returns.len();
                vec![variance.max(ZERO_FLOOR); past.target().longest()]
            })
        };
        let each: Vec<Vec<f64>> = span.fit.values.as_chunks().0.iter().map(with).collect();
        (0..each.first().map_or(0, Vec::len))
            .map(|at| each[at % each.len()][at])
            .collect()
    }
}

impl Forecaster for Ewma {
    fn fewest_days(&self, _: usize) -> usize {
        10
    }

    fn value_names(&self, target: &Target) -> Vec<String> {
        target.for_each_horizon(&NAMES)
    }

    fn fit(&self, samples: &[Vec<Sample>], _: &Context) -> Result<Vec<Vec<Attempt>>> {
        Ok(samples.par_iter().map(|own| self.fit_series(own)).collect())
    }

    fn forecast(&self, spans: &[Span], _: &Context) -> Result<Vec<Vec<f64>>> {
        Ok(spans.par_iter().map(|span| self.walk(span)).collect())
    }
}
