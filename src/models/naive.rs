//! The two forecasts that any model should beat: the last value, and the mean.

use rayon::prelude::*;

use super::{Attempt, Context, Fit, Forecaster, Sample, Span, fit_each};
use crate::data::{Past, Target};
use crate::stats::loss::ZERO_FLOOR;
use crate::support::error::Result;
use crate::support::settings::Keys;

/// The mean of the days that are known, and positive as every forecast must be. NaN where none is known.
fn known_mean<'a>(days: impl Iterator<Item = &'a f64>, most: usize) -> f64 {
    let (sum, n) = days
        .filter(|day| !day.is_nan())
        .take(most)
        .fold((0.0, 0.0), |(sum, n), day| (sum + day, n + 1.0));
    if n > 0.0 {
        (sum / n).max(ZERO_FLOOR)
    } else {
        f64::NAN
    }
}

/// The next `h` days will be like the last `h`.
struct RandomWalk;

pub fn random_walk(_: &mut Keys) -> Result<Box<dyn Forecaster>> {
    Ok(Box::new(RandomWalk))
}

impl Forecaster for RandomWalk {
    fn fewest_days(&self, longest_horizon: usize) -> usize {
        longest_horizon
    }

    fn default_refit(&self) -> usize {
        0
    }

    fn fit(&self, samples: &[Vec<Sample>], _: &Context) -> Result<Vec<Vec<Attempt>>> {
        Ok(fit_each(samples, |_| Ok(Fit::default())))
    }

    fn forecast(&self, spans: &[Span], _: &Context) -> Result<Vec<Vec<f64>>> {
        let day = |past: Past| {
            past.target()
                .horizons
                .iter()
                .map(|&horizon| known_mean(past.proxy().iter().rev(), horizon))
                .collect::<Vec<_>>()
        };
        Ok(spans
            .par_iter()
            .map(|span| span.origins().flat_map(day).collect())
            .collect())
    }
}

/// The mean of the proxy over the window.
struct Historical;

pub fn historical(_: &mut Keys) -> Result<Box<dyn Forecaster>> {
    Ok(Box::new(Historical))
}

impl Forecaster for Historical {
    fn fewest_days(&self, _: usize) -> usize {
        10
    }

    fn value_names(&self, _: &Target) -> Vec<String> {
        vec!["mean".to_owned()]
    }

    fn fit(&self, samples: &[Vec<Sample>], _: &Context) -> Result<Vec<Vec<Attempt>>> {
        Ok(fit_each(samples, |past| {
            match known_mean(past.proxy()[past.window()].iter(), usize::MAX) {
                mean if mean.is_nan() => {
                    Err("the proxy is missing on every training day".to_owned())
                }
                mean => Ok(Fit {
                    values: vec![mean],
                    ..Fit::default()
                }),
            }
        }))
    }

    fn forecast(&self, spans: &[Span], _: &Context) -> Result<Vec<Vec<f64>>> {
        Ok(spans
            .iter()
            .map(|span| {
                span.origins()
                    .flat_map(|past| past.target().horizons.iter().map(|_| span.fit.values[0]))
                    .collect()
            })
            .collect())
    }
}
