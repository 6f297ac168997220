//! The settings that all tabular forecasters have, and the table of features that they give.

use ndarray::Array2;

use super::learner::Learner;
use crate::data::{Feature, Target};
use crate::models::shared::power;
use crate::models::shared::windows::{Scaling, Windows};
use crate::nn::{Dataset, Scaler};
use crate::support::error::Result;
use crate::support::settings::Keys;

/// By default a row has the day's return, and its square over a day, a week and a month.
const DEFAULT_FEATURES: [&str; 4] = [
    "return",
    "squared-return",
    "mean:5:squared-return",
    "mean:22:squared-return",
];
/// A table is held whole in memory, so its width is bounded.
const MAX_COLUMNS: usize = 2000;

/// The settings of a tabular forecaster.
pub struct Tabular {
    pub windows: Windows,
    pub learner: Box<dyn Learner>,
    /// Whether it learns variances even where the target is a volatility.
    pub on_variances: bool,
}

/// Reads the keys that say what a row holds. There is no validation and no scaling until a kind
/// reads the keys for those.
pub fn read_windows(keys: &mut Keys) -> Result<Windows> {
    let defaults = Windows {
        features: DEFAULT_FEATURES
            .into_iter()
            .flat_map(Feature::parse)
            .collect(),
        corrects: None,
        lookback: 1,
        validation_share: 0.0,
        scaling: Scaling::None,
        scale_target: None,
    };
    let windows = Windows::from_keys(keys, defaults)?;
    keys.require(
        "lookback",
        column_count(&windows) <= MAX_COLUMNS,
        format!("shorter: a row may have {MAX_COLUMNS} columns"),
    )?;
    Ok(windows)
}

/// Returns the width of a table of these windows.
pub fn column_count(windows: &Windows) -> usize {
    windows.lookback * windows.features.len()
}

impl Tabular {
    /// Returns the power of the variance that is learned.
    pub fn power(&self, target: &Target) -> f64 {
        if self.on_variances {
            power::VARIANCE
        } else {
            power::of_target(target)
        }
    }

    /// Counts the features that have an importance, which is all or none.
    pub fn ranked_feature_count(&self) -> usize {
        if self.learner.has_importances() {
            self.windows.features.len()
        } else {
            0
        }
    }

    /// Returns the scaled window of each of `rows`, with its days side by side, oldest first.
    pub fn feature_table(&self, data: &Dataset, scaler: &Scaler, rows: &[u32]) -> Array2<f64> {
        let columns = column_count(&self.windows);
        let mut values = Vec::with_capacity(rows.len() * columns);
        for &row in rows {
            let window = data.window(row as usize, self.windows.lookback);
            scaler.append_scaled(window, &mut values);
        }
        Array2::from_shape_vec((rows.len(), columns), values)
            .expect("each window has a value for every column")
    }
}
