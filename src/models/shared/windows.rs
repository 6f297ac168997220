//! A series as look-back windows to learn from.
//!
//! A data set has a row for each day, with that day's features and the targets that start after it.
//! The window of a row is its features and those of the days before, `lookback` days in all. One
//! data set serves all refits of a series: each fit gets a [`Split`], which lists only the rows
//! that its sample knows and scales the features by those rows alone.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{Array2, s};

use crate::data::{Feature, Numerics, Past, Target};
use crate::models::interface::{FitError, FitResult, Sample};
use crate::nn::{Dataset, Scaler};
use crate::stats;
use crate::support::choice::choice;
use crate::support::error::Result;
use crate::support::settings::Keys;

const MAX_FEATURES: usize = 1000;
/// The longest look-back is about 20 years of trading days.
const MAX_LOOKBACK: usize = 5000;
/// Fewer training windows than this teach nothing.
const MIN_TRAINING_ROWS: usize = 20;
/// The first fit needs this many days beyond those lost to the look-back and to unknown targets.
const MIN_SPARE_DAYS: usize = 100;
/// A spread below this share of a feature's size is rounding, so the feature counts as constant.
const MIN_RELATIVE_SPREAD: f64 = 1e-9;
/// The same holds below this spread whatever the size, since its inverse must fit in an `f32`.
const MIN_SPREAD: f64 = 1e-30;

choice! {
    /// How a learner's features are brought to a common scale, judged by the training days alone.
    #[non_exhaustive]
    pub enum Scaling {
        /// Each feature gets a mean of 0 and a standard deviation of 1.
        Standard = "standard",
        /// Each feature is mapped to the range from -1 to 1.
        MinMax = "min-max",
        /// The features stay as they are.
        None = "none",
    }
}

/// Where a feature's values lie, and how far they reach from there.
struct Extent {
    centre: f64,
    spread: f64,
}

impl Extent {
    fn of(values: &[f64], scaling: Scaling) -> Self {
        match scaling {
            Scaling::Standard => {
                let centre = stats::mean(values);
                let spread = stats::mean_square(values, centre).sqrt();
                Self { centre, spread }
            }
            Scaling::MinMax => {
                let lowest = values.iter().copied().fold(f64::MAX, f64::min);
                let highest = values.iter().copied().fold(f64::MIN, f64::max);
                Self {
                    centre: (lowest + highest) / 2.0,
                    spread: (highest - lowest) / 2.0,
                }
            }
            Scaling::None => Self {
                centre: 0.0,
                spread: 1.0,
            },
        }
    }

    /// Returns the factor on the centred feature. It turns a constant feature into zero.
    fn scale(&self) -> f32 {
        if self.spread > MIN_SPREAD + MIN_RELATIVE_SPREAD * self.centre.abs() {
            self.spread.recip() as f32
        } else {
            0.0
        }
    }
}

/// The settings that turn a series into windows.
pub struct Windows {
    pub features: Vec<Feature>,
    /// The model whose forecast is the base, which the learner multiplies by a factor. Without
    /// one, the base is 1.
    pub corrects: Option<String>,
    /// The days in a window.
    pub lookback: usize,
    /// The newest share of a sample's rows that validates, where the experiment sets no validation
    /// days.
    pub validation_share: f64,
    pub scaling: Scaling,
    /// Whether the target is learned as a multiple of its mean, where the keys say.
    pub scale_target: Option<bool>,
}

/// One fit's part of a data set.
pub struct Split {
    /// The rows to train on, in order.
    pub training: Arc<[u32]>,
    /// The rows by which to stop early, in order. There may be none.
    pub validation: Arc<[u32]>,
    pub scaler: Scaler,
}

impl Windows {
    /// Reads the keys that all learners have, with `defaults` for those that are left out. A kind
    /// that lets users set the validation share or the scaling reads those keys itself.
    pub fn from_keys(keys: &mut Keys, defaults: Self) -> Result<Self> {
        let corrects: Option<String> = keys.optional("corrects")?;
        let mut default_features = defaults.features;
        if let Some(model) = &corrects {
            default_features.push(Feature::Forecast(model.clone(), None));
        }
        let features = keys.get("features", default_features)?;
        keys.require(
            "features",
            (1..=MAX_FEATURES).contains(&features.len()),
            format!("a list of 1 to {MAX_FEATURES} features"),
        )?;
        Ok(Self {
            features,
            corrects,
            lookback: keys.within("lookback", defaults.lookback, 1..=MAX_LOOKBACK)?,
            ..defaults
        })
    }

    /// Reads the keys `scaling` and `scale_target`.
    pub fn read_scaling(&mut self, keys: &mut Keys) -> Result<()> {
        self.scaling = keys.get("scaling", Scaling::Standard)?;
        self.scale_target = keys.optional("scale_target")?;
        Ok(())
    }

    /// Says whether the target is learned as a multiple of its mean, so that the settings mean the
    /// same for any series. By default it is wherever the features are scaled. The factor that a
    /// correction learns has no unit to begin with.
    pub fn scales_target(&self, target: &Target) -> bool {
        let by_default = target.numerics != Numerics::Version1 && self.scaling != Scaling::None;
        self.corrects.is_none() && self.scale_target.unwrap_or(by_default)
    }

    /// Names the models whose forecasts are features or the base.
    pub fn needs(&self) -> Vec<&str> {
        let of_features = self.features.iter().filter_map(Feature::model);
        of_features.chain(self.corrects.as_deref()).collect()
    }

    /// Returns the days that a first fit needs. The longest horizon is lost twice, at the end of
    /// the training days and at the end of the validation days.
    pub fn min_days(&self, longest_horizon: usize) -> usize {
        let warm_up = self.features.iter().map(Feature::warm_up).max();
        warm_up.unwrap_or(0) + self.lookback + 2 * longest_horizon + MIN_SPARE_DAYS
    }

    /// Returns a row for every day of `past`. Its targets and bases are variances to the `power`.
    pub fn dataset(&self, past: &Past, power: f64) -> FitResult<Dataset> {
        let days = past.window().end;
        let horizons = &past.target().horizons;
        let convert = |variance: f64| variance.powf(power) as f32;

        let mut columns = Vec::new();
        for feature in &self.features {
            columns.push(feature.column(past)?);
        }
        let features = Array2::from_shape_fn((days, columns.len()), |(day, feature)| {
            columns[feature][day] as f32
        });

        let mut bases = Array2::ones((days, horizons.len()));
        if let Some(model) = &self.corrects {
            let Some(forecasts) = past.forecasts(model) else {
                let model = model.clone();
                return Err(FitError::NoForecasts { model });
            };
            for (base, &forecast) in bases.iter_mut().zip(forecasts) {
                *base = convert(forecast);
            }
        }

        let targets = Array2::from_shape_fn(bases.dim(), |(day, column)| {
            convert(past.actual(day, horizons[column]))
        });
        Ok(Dataset {
            features,
            targets,
            bases,
        })
    }

    /// Returns those of `rows` that have a base, and whose window has all its features and starts
    /// no earlier than the row `start`.
    pub fn usable_rows(&self, data: &Dataset, start: usize, rows: Range<usize>) -> Vec<u32> {
        let mut usable = Vec::new();
        for row in rows {
            // Gaps are filled forward, so a window has all its features if its first day has.
            if row + 1 >= start + self.lookback
                && row_is_finite(&data.features, row + 1 - self.lookback)
                && row_is_finite(&data.bases, row)
            {
                usable.push(row as u32);
            }
        }
        usable
    }

    /// Returns the days whose features the windows from the row `first` to the row `last` read.
    pub fn days_read(&self, first: u32, last: u32) -> Range<usize> {
        first as usize + 1 - self.lookback..last as usize + 1
    }

    /// Divides the rows that a sample knows into training and validation.
    ///
    /// A row counts only once its longest target is known, and no training target reaches into the
    /// days of the validation targets.
    pub fn split(&self, data: &Dataset, sample: &Sample) -> FitResult<Split> {
        let window = sample.training.window();
        let longest_horizon = sample.training.target().longest();
        let rows_with_targets_within = |days: Range<usize>| {
            let rows = days.start..days.end.saturating_sub(longest_horizon);
            self.usable_rows(data, window.start, rows)
        };

        let validation_days = match sample.validation {
            Some(validation) => validation.first_row..validation.past.window().end,
            None => {
                let all_rows = rows_with_targets_within(window.clone());
                let held_back = (all_rows.len() as f64 * self.validation_share).round() as usize;
                let first_held_back = all_rows.get(all_rows.len() - held_back);
                first_held_back.map_or(window.end, |&row| row as usize)..window.end
            }
        };
        // The first validation target starts on the day after its row.
        let training_end = window.end.min(validation_days.start + 1);
        let training = rows_with_targets_within(window.start..training_end);
        if training.len() < MIN_TRAINING_ROWS {
            return Err(FitError::TooFewWindows {
                found: training.len(),
                needed: MIN_TRAINING_ROWS,
            });
        }
        let validation = rows_with_targets_within(validation_days);
        if validation.is_empty() && sample.validation.is_some() {
            return Err(FitError::NoValidationTarget { longest_horizon });
        }

        let training_days = self.days_read(training[0], training[training.len() - 1]);
        Ok(Split {
            scaler: self.fit_scaler(data, training_days),
            training: training.into(),
            validation: validation.into(),
        })
    }

    fn fit_scaler(&self, data: &Dataset, days: Range<usize>) -> Scaler {
        let mut shift = Vec::new();
        let mut scale = Vec::new();
        for column in data.features.slice(s![days, ..]).columns() {
            let values: Vec<f64> = column.iter().copied().map(f64::from).collect();
            let extent = Extent::of(&values, self.scaling);
            shift.push(extent.centre as f32);
            scale.push(extent.scale());
        }
        Scaler { shift, scale }
    }
}

fn row_is_finite(table: &Array2<f32>, row: usize) -> bool {
    table.row(row).iter().all(|value| value.is_finite())
}
