//! A series as look-back windows to learn from: the data set, its rows, and the scaler.

use std::ops::Range;
use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

use super::Sample;
use crate::data::{Feature, Past};
use crate::nn::{Dataset, Scaler};
use crate::stats;
use crate::support::choice::choice;
use crate::support::error::Result;
use crate::support::settings::Keys;

choice!(Scaling {
    Standard = "standard",
    /// To the range from -1 to 1.
    MinMax = "min-max",
    None = "none",
});

impl Scaling {
    /// The shift and the scale. A constant feature becomes 0.
    fn fit(self, column: &[f64]) -> (f32, f32) {
        let (centre, spread) = match self {
            Self::Standard => (
                stats::mean(column),
                stats::mean_square(column, stats::mean(column)).sqrt(),
            ),
            Self::MinMax => {
                let (low, high) = column.iter().fold((f64::MAX, f64::MIN), |(low, high), &x| {
                    (low.min(x), high.max(x))
                });
                ((low + high) / 2.0, (high - low) / 2.0)
            }
            Self::None => (0.0, 1.0),
        };
        (
            centre as f32,
            if spread > 1e-30 + 1e-9 * centre.abs() {
                spread.recip() as f32
            } else {
                0.0
            },
        )
    }
}

pub struct Windows {
    pub features: Vec<Feature>,
    /// The model whose forecast is the base; without one the base is 1.
    pub corrects: Option<String>,
    pub lookback: usize,
    /// The newest share of a sample's rows that validates, where the experiment sets no validation days.
    pub validation: f64,
    pub scaling: Scaling,
}

/// Fewer windows than this teach nothing.
const FEWEST_ROWS: usize = 20;

/// One fit's part of a data set.
pub struct Split {
    pub training: Arc<[u32]>,
    pub validation: Arc<[u32]>,
    pub scaler: Scaler,
}

impl Windows {
    /// With no validation and no scaling: kinds that have them read their keys.
    pub fn from_keys(keys: &mut Keys, usual: &[&str], lookback: usize) -> Result<Self> {
        let corrects: Option<String> = keys.optional("corrects")?;
        let usual = usual.iter().filter_map(|text| Feature::parse(text).ok());
        let corrected = corrects.clone().map(|model| Feature::Forecast(model, None));
        let features = keys.get("features", usual.chain(corrected).collect::<Vec<_>>())?;
        keys.require(
            "features",
            (1..=1000).contains(&features.len()),
            "a list of 1 to 1000 features",
        )?;
        let lookback = keys.within("lookback", lookback, 1..=5000)?;
        Ok(Self {
            features,
            corrects,
            lookback,
            validation: 0.0,
            scaling: Scaling::None,
        })
    }

    pub fn needs(&self) -> Vec<&str> {
        self.features
            .iter()
            .filter_map(Feature::model)
            .chain(self.corrects.as_deref())
            .collect()
    }

    pub fn fewest_days(&self, longest_horizon: usize) -> usize {
        let warm_up = self
            .features
            .iter()
            .map(Feature::warm_up)
            .max()
            .unwrap_or(0);
        warm_up + self.lookback + 2 * longest_horizon + 100
    }

    /// Every day up to the origin, with variances raised to `power`.
    pub fn dataset(&self, past: &Past, power: f64) -> Result<Dataset, String> {
        let (days, horizons) = (0..past.window().end, &past.target().horizons);
        let columns: Vec<Vec<f64>> = self
            .features
            .iter()
            .map(|feature| feature.column(past))
            .collect::<Result<_, _>>()?;
        let convert = |variance: f64| variance.powf(power) as f32;
        let bases = match &self.corrects {
            Some(model) => past
                .forecasts(model)
                .ok_or(format!("{model} has no forecasts"))?
                .iter()
                .map(|&base| convert(base))
                .collect(),
            None => vec![1.0; days.len() * horizons.len()],
        };
        Ok(Dataset {
            features: days
                .clone()
                .flat_map(|day| columns.iter().map(move |column| column[day] as f32))
                .collect(),
            targets: days
                .flat_map(|day| {
                    horizons
                        .iter()
                        .map(move |&horizon| convert(past.actual(day, horizon)))
                })
                .collect(),
            bases,
        })
    }

    /// The rows among `rows` whose look-back starts at or after `start` and has all its inputs.
    pub fn usable(&self, data: &Dataset, start: usize, rows: Range<usize>) -> Vec<u32> {
        let inputs = self.features.len();
        let outputs = data.bases.len() * inputs / data.features.len();
        let finite = |values: &[f32], row: usize, width: usize| {
            values[row * width..][..width]
                .iter()
                .all(|value| value.is_finite())
        };
        // Gaps are filled forward, so a look-back is whole if its first day is.
        let whole = |&row: &usize| {
            row + 1 >= start + self.lookback
                && finite(&data.features, row + 1 - self.lookback, inputs)
                && finite(&data.bases, row, outputs)
        };
        rows.filter(whole).map(|row| row as u32).collect()
    }

    /// A row counts only once its longest target is known, and no training target reaches into the validation targets' days.
    pub fn split(&self, data: &Dataset, sample: &Sample) -> Result<Split, String> {
        let (window, gap) = (sample.training.window(), sample.training.target().longest());
        let rows = |from: usize, known: usize| {
            self.usable(data, window.start, from..known.saturating_sub(gap))
        };
        let (first_validated, known) = match sample.validation {
            Some((first, past)) => (first, past.window().end),
            None => {
                let all = rows(window.start, window.end);
                let first = all.len() - (all.len() as f64 * self.validation).round() as usize;
                (
                    all.get(first).map_or(window.end, |&row| row as usize),
                    window.end,
                )
            }
        };
        let training = rows(window.start, window.end.min(first_validated + 1));
        let (Some(&first), Some(&last), true) = (
            training.first(),
            training.last(),
            training.len() >= FEWEST_ROWS,
        ) else {
            return Err(format!(
                "{} training windows are too few; at least {FEWEST_ROWS} are needed",
                training.len()
            ));
        };
        let validation = rows(first_validated, known);
        if validation.is_empty() && sample.validation.is_some() {
            return Err(format!(
                "no validation target ends before the origin; put validation_start more than {gap} days before test_start"
            ));
        }
        let inputs = self.features.len();
        let seen = &data.features
            [(first as usize + 1 - self.lookback) * inputs..(last as usize + 1) * inputs];
        let column = |feature: usize| {
            seen[feature..]
                .iter()
                .step_by(inputs)
                .map(|&value| f64::from(value))
                .collect()
        };
        let (shift, scale) = (0..inputs)
            .map(column)
            .map(|column: Vec<f64>| self.scaling.fit(&column))
            .unzip();
        Ok(Split {
            training: training.into(),
            validation: validation.into(),
            scaler: Scaler { shift, scale },
        })
    }

    /// Adds to `hash` every number that training on this split reads.
    pub fn fingerprint(&self, data: &Dataset, split: &Split, outputs: usize, hash: &mut Xxh3) {
        let inputs = self.features.len();
        for rows in [&split.training, &split.validation] {
            hash.update(&(rows.len() as u64).to_le_bytes());
            if let (Some(&first), Some(&last)) = (rows.first(), rows.last()) {
                let (first, end) = (first as usize, last as usize + 1);
                hash.update(bytemuck::cast_slice(
                    &data.features[(first + 1 - self.lookback) * inputs..end * inputs],
                ));
                for values in [&data.targets, &data.bases] {
                    hash.update(bytemuck::cast_slice(
                        &values[first * outputs..end * outputs],
                    ));
                }
            }
        }
    }
}
