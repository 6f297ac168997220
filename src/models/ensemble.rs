//! A weighted mean of other models' forecasts, in the target's form.

use rayon::prelude::*;
use toml_edit::Value;

use super::{Attempt, Context, Fit, Forecaster, Sample, Span, by_series, fit_each};
use crate::data::{Form, Past};
use crate::stats::loss::{Criterion, ZERO_FLOOR, qlike};
use crate::stats::mean;
use crate::support::error::{Error, Result};
use crate::support::settings::{Keys, Setting};

#[derive(Clone)]
enum Weights {
    Equal,
    Fixed(Vec<f64>),
    /// In inverse proportion to a power of each model's recent loss (Bates and Granger 1969).
    Recent,
}

impl Setting for Weights {
    fn from_toml(value: &Value) -> Result<Self, String> {
        match value.as_str() {
            Some("equal") => Ok(Self::Equal),
            Some("recent") => Ok(Self::Recent),
            _ => Vec::from_toml(value)
                .map(Self::Fixed)
                .map_err(|_| "\"equal\", \"recent\" or a list of numbers".to_owned()),
        }
    }

    fn to_toml(&self) -> Value {
        match self {
            Self::Equal => "equal".into(),
            Self::Fixed(weights) => weights.to_toml(),
            Self::Recent => "recent".into(),
        }
    }
}

struct Ensemble {
    models: Vec<String>,
    weights: Weights,
    loss: Criterion,
    window: usize,
    sharpness: f64,
}

pub fn build(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    let models: Vec<String> = keys.get("models", Vec::new())?;
    keys.require(
        "models",
        !models.is_empty(),
        "a list of the models to average",
    )?;
    let weights = keys.get("weights", Weights::Equal)?;
    if let Weights::Fixed(given) = &weights {
        let sound = given.len() == models.len()
            && given.iter().all(|&own| own >= 0.0)
            && given.iter().sum::<f64>() > 0.0;
        keys.require(
            "weights",
            sound,
            "one for each of the models, none negative and not all zero",
        )?;
    }
    Ok(Box::new(Ensemble {
        models,
        weights,
        loss: keys.get("loss", Criterion::Qlike)?,
        window: keys.within("window", 66, 1..=100_000)?,
        sharpness: keys.within("sharpness", 1.0, 0.0..=1000.0)?,
    }))
}

impl Ensemble {
    /// At each origin, the weights for one horizon, whose forecasts are in `columns`.
    fn weights(
        &self,
        past: &Past,
        horizon: usize,
        columns: &[Vec<f64>],
        power: f64,
    ) -> Vec<Vec<f64>> {
        let (days, equal) = (past.window().end, vec![1.0; columns.len()]);
        match &self.weights {
            Weights::Equal => return vec![equal; days],
            Weights::Fixed(weights) => return vec![weights.clone(); days],
            Weights::Recent => (),
        }
        let actuals = (0..days).map(|row| (row, past.actual(row, horizon)));
        let scored: Vec<(usize, f64)> = actuals
            .filter(|&(row, actual)| actual.is_finite() && columns.iter().all(|own| own[row] > 0.0))
            .collect();
        let loss = |actual: f64, forecast: f64| match self.loss {
            // Below the floor QLIKE can be negative, which has no inverse.
            Criterion::Qlike => qlike(actual.max(ZERO_FLOOR), forecast, ZERO_FLOOR),
            Criterion::Mse | Criterion::Rmse => (forecast.powf(power) - actual.powf(power)).powi(2),
            Criterion::Mae => (forecast.powf(power) - actual.powf(power)).abs(),
        };
        let losses: Vec<Vec<f64>> = columns
            .iter()
            .map(|own| {
                scored
                    .iter()
                    .map(|&(row, actual)| loss(actual, own[row]))
                    .collect()
            })
            .collect();
        let at = |origin: usize| {
            // A loss is known once its target has ended.
            let known = scored.partition_point(|own| own.0 + horizon <= origin);
            if known == 0 {
                return equal.clone();
            }
            let recent = |own: &Vec<f64>| {
                mean(&own[known.saturating_sub(self.window)..known]).max(f64::MIN_POSITIVE)
            };
            let recent: Vec<f64> = losses.iter().map(recent).collect();
            let least = recent.iter().copied().fold(f64::MAX, f64::min);
            let sharpness = if self.loss == Criterion::Rmse {
                self.sharpness / 2.0
            } else {
                self.sharpness
            };
            recent
                .iter()
                .map(|own| (least / own).powf(sharpness))
                .collect()
        };
        (0..days).map(at).collect()
    }

    /// For every origin up to the last, and each horizon.
    fn combine(&self, past: &Past) -> Result<Vec<f64>> {
        let (horizons, power) = (
            &past.target().horizons,
            if past.target().form == Form::Volatility {
                0.5
            } else {
                1.0
            },
        );
        let mut combined = vec![f64::NAN; past.window().end * horizons.len()];
        for (column, &horizon) in horizons.iter().enumerate() {
            let of_model = |model: &String| {
                let all = past.forecasts(model).ok_or_else(|| {
                    Error::in_file(past.name(), format!("{model} has no forecasts"))
                })?;
                Ok(all
                    .iter()
                    .skip(column)
                    .step_by(horizons.len())
                    .copied()
                    .collect())
            };
            let columns: Vec<Vec<f64>> = self.models.iter().map(of_model).collect::<Result<_>>()?;
            for (row, weights) in self
                .weights(past, horizon, &columns, power)
                .iter()
                .enumerate()
            {
                let sum: f64 = weights
                    .iter()
                    .zip(&columns)
                    .map(|(weight, own)| weight * own[row].powf(power))
                    .sum();
                combined[row * horizons.len() + column] =
                    (sum / weights.iter().sum::<f64>()).powf(power.recip());
            }
        }
        Ok(combined)
    }
}

impl Forecaster for Ensemble {
    fn needs(&self) -> Vec<&str> {
        self.models.iter().map(String::as_str).collect()
    }

    fn fewest_days(&self, _: usize) -> usize {
        1
    }

    /// It has nothing to fit.
    fn default_refit(&self) -> usize {
        0
    }

    fn fit(&self, samples: &[Vec<Sample>], _: &Context) -> Result<Vec<Vec<Attempt>>> {
        Ok(fit_each(samples, |_| Ok(Fit::default())))
    }

    fn forecast(&self, spans: &[Span], _: &Context) -> Result<Vec<Vec<f64>>> {
        let series = |(last, spans): (Past, &[Span])| {
            let combined = self.combine(&last)?;
            Ok(spans
                .iter()
                .map(|span| span.part_of(&combined).to_vec())
                .collect())
        };
        Ok(by_series(spans)
            .into_par_iter()
            .map(series)
            .collect::<Result<Vec<Vec<_>>>>()?
            .concat())
    }
}
