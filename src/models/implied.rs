//! Implied volatility as a forecast: an annual volatility in percent, such as the VIX, turned into a daily variance.

use rayon::prelude::*;

use super::{Attempt, Context, Fit, Forecaster, Sample, Span};
use crate::data::{IMPLIED, Past, Target};
use crate::support::error::{Error, Result};
use crate::support::settings::Keys;

const MISSING: &str = "the data has no implied volatility; give its column or file with --implied";

struct Implied {
    days_per_year: f64,
    /// Options carry a premium, and cover the night that a proxy may omit.
    rescale: bool,
}

pub fn build(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    Ok(Box::new(Implied {
        days_per_year: keys.within("days_per_year", 252.0, 1.0..=366.0)?,
        rescale: keys.get("rescale", true)?,
    }))
}

impl Implied {
    /// From the last of the levels that is known.
    fn variance(&self, levels: &[f64]) -> f64 {
        levels
            .iter()
            .rfind(|&&level| level > 0.0)
            .map_or(f64::NAN, |level| level * level / self.days_per_year)
    }

    /// For each refit and horizon, the factor with the least QLIKE on the window: the mean of actual over forecast.
    fn fit_series(&self, samples: &[Sample]) -> Vec<Attempt> {
        let past = samples[samples.len() - 1].training;
        let Some(levels) = past.extra(IMPLIED) else {
            return vec![Err(MISSING.to_owned()); samples.len()];
        };
        let ratios = |&horizon: &usize| {
            (
                horizon,
                (0..levels.len())
                    .map(|day| past.actual(day, horizon) / self.variance(&levels[day..=day]))
                    .collect(),
            )
        };
        let ratios: Vec<(usize, Vec<f64>)> = past.target().horizons.iter().map(ratios).collect();
        let fit = |sample: &Sample| {
            let factor = |(horizon, ratios): &(usize, Vec<f64>)| {
                let window = sample.training.window();
                let known = ratios
                    [window.start..window.end.saturating_sub(*horizon).max(window.start)]
                    .iter()
                    .filter(|ratio| ratio.is_finite());
                match known.fold((0.0, 0.0), |(sum, n), ratio| (sum + ratio, n + 1.0)) {
                    _ if !self.rescale => Ok(1.0),
                    (sum, n) if sum > 0.0 => Ok(sum / n),
                    _ => Err(
                        "no training day has both implied volatility and a known target".to_owned(),
                    ),
                }
            };
            Ok(Fit {
                values: ratios.iter().map(factor).collect::<Result<_, String>>()?,
                ..Fit::default()
            })
        };
        samples.par_iter().map(fit).collect()
    }
}

impl Forecaster for Implied {
    fn fewest_days(&self, longest_horizon: usize) -> usize {
        if self.rescale {
            longest_horizon + 20
        } else {
            1
        }
    }

    fn value_names(&self, target: &Target) -> Vec<String> {
        target.for_each_horizon(&["level"])
    }

    fn fit(&self, samples: &[Vec<Sample>], _: &Context) -> Result<Vec<Vec<Attempt>>> {
        Ok(samples.par_iter().map(|own| self.fit_series(own)).collect())
    }

    fn forecast(&self, spans: &[Span], _: &Context) -> Result<Vec<Vec<f64>>> {
        let variance = |past: Past| {
            past.extra(IMPLIED)
                .map(|levels| self.variance(levels))
                .ok_or_else(|| Error::in_file(past.name(), MISSING))
        };
        let walk = |span: &Span| {
            let variances: Vec<f64> = span.origins().map(variance).collect::<Result<_>>()?;
            Ok(variances
                .iter()
                .flat_map(|variance| span.fit.values.iter().map(move |factor| factor * variance))
                .collect())
        };
        spans.iter().map(walk).collect()
    }
}
