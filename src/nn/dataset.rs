//! The tables that a network learns from, and the scaling of their features.
//!
//! Windows overlap, so they are never stored. A data set has one row for each day, and a window is
//! named by the row that it ends with.

use ndarray::{Array2, ArrayView2, Axis};

/// The features, targets and bases of a run of days.
///
/// The three tables have a row for each day, and must be in standard (row-major) layout, because
/// the kernels read them as slices. Many networks can share one data set, each with its own rows.
#[derive(Default)]
pub struct Dataset {
    /// A column for each input, before scaling.
    pub features: Array2<f32>,
    /// A column for each output. A value is NaN where there is nothing to learn from.
    pub targets: Array2<f32>,
    /// A column for each output, with the value that the network's factor multiplies.
    pub bases: Array2<f32>,
}

impl Dataset {
    /// Returns the features row by row.
    pub fn feature_values(&self) -> &[f32] {
        row_by_row(self.features.view())
    }

    /// Returns the targets row by row.
    pub fn target_values(&self) -> &[f32] {
        row_by_row(self.targets.view())
    }

    /// Returns the bases row by row.
    pub fn base_values(&self) -> &[f32] {
        row_by_row(self.bases.view())
    }

    /// Returns the features of the `days` days that end with `last_row`.
    pub fn window(&self, last_row: usize, days: usize) -> ArrayView2<'_, f32> {
        let end = last_row + 1;
        self.features.slice_axis(Axis(0), (end - days..end).into())
    }
}

fn row_by_row(table: ArrayView2<'_, f32>) -> &[f32] {
    table
        .to_slice()
        .expect("a data set's tables are built in standard layout")
}

/// Brings each feature to a size that a network can learn from, as `(x - shift) * scale`.
///
/// It is estimated on a network's training days alone, so it is no part of the shared data set.
#[derive(Clone, Debug, PartialEq)]
pub struct Scaler {
    /// What is subtracted from each feature.
    pub shift: Vec<f32>,
    /// What each feature is then multiplied by.
    pub scale: Vec<f32>,
}

impl Scaler {
    /// Scales whole rows of a data set's features, and appends them to `scaled` row by row.
    pub fn append_scaled<T: From<f32>>(&self, days: ArrayView2<f32>, scaled: &mut Vec<T>) {
        for day in row_by_row(days).chunks_exact(self.shift.len()) {
            let features = day.iter().zip(&self.shift).zip(&self.scale);
            scaled.extend(features.map(|((x, shift), scale)| T::from((x - shift) * scale)));
        }
    }
}
