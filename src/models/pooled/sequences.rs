//! Series as long sequences, with a loss or a forecast on every day after a burn-in.
//!
//! A sequence is `shape.steps` days long, of which the last `shape.scored` count. The days before
//! those only warm up the network's state, and are the scored days of the sequence before:
//!
//! ```text
//! rows of one series:   blank  | day 0 ...          | ...                | ... blank
//! first sequence:       burn-in| scored             |
//! second sequence:                           burn-in| scored             |
//! ```

use std::ops::Range;

use ndarray::Array2;

use super::horizons::HORIZONS;
use super::inputs::InputTable;
use crate::nn::{Dataset, Scaler, Shape};

/// The targets of a day that has no loss.
const NO_TARGETS: [f32; HORIZONS.len()] = [f32::NAN; HORIZONS.len()];

/// A data set that is being built, row by row, from series that are laid end to end.
#[derive(Default)]
pub struct Sequences {
    features: Vec<f32>,
    targets: Vec<f32>,
    bases: Vec<f32>,
    /// The last row of each sequence.
    pub last_rows: Vec<u32>,
}

/// Returns a scaler that changes nothing, since the inputs are on a common scale already.
pub fn identity_scaler(shape: &Shape) -> Scaler {
    Scaler {
        shift: vec![0.0; shape.inputs],
        scale: vec![1.0; shape.inputs],
    }
}

/// Returns the first scored day of the sequence that scores `day`.
///
/// Sequences always start at a multiple of their scored length, so a day's outputs do not depend on
/// which other days are asked for.
pub fn sequence_start(shape: &Shape, day: usize) -> usize {
    day / shape.scored * shape.scored
}

impl Sequences {
    fn row_count(&self) -> usize {
        self.bases.len() / HORIZONS.len()
    }

    /// Adds the sequences that score these `days` of a series. `target` gives the target from a day
    /// at a horizon. All other days have no target, and those after `days` are blank.
    pub fn push(
        &mut self,
        shape: &Shape,
        table: &InputTable,
        days: Range<usize>,
        target: impl Fn(usize, usize) -> f64,
    ) {
        let burn_in = shape.steps - shape.scored;
        let start = sequence_start(shape, days.start);
        let end = days.end.next_multiple_of(shape.scored);
        let first_row = self.row_count();

        for position in start..end + burn_in {
            match position.checked_sub(burn_in) {
                Some(day) if days.contains(&day) => {
                    let targets = HORIZONS.map(|horizon| target(day, horizon) as f32);
                    self.push_day(table, day, targets);
                }
                Some(day) if day < days.end => self.push_day(table, day, NO_TARGETS),
                _ => self.push_blank_day(shape),
            }
        }
        let last_rows = first_row + shape.steps - 1..self.row_count();
        for row in last_rows.step_by(shape.scored) {
            self.last_rows.push(row as u32);
        }
    }

    fn push_day(&mut self, table: &InputTable, day: usize, targets: [f32; HORIZONS.len()]) {
        self.features.extend(table.features.row(day));
        self.bases.extend(table.bases.row(day));
        self.targets.extend(targets);
    }

    fn push_blank_day(&mut self, shape: &Shape) {
        self.features.extend(std::iter::repeat_n(0.0, shape.inputs));
        self.bases.extend([1.0; HORIZONS.len()]);
        self.targets.extend(NO_TARGETS);
    }

    /// Adds the rows of `other`, and returns the rows on which its sequences now end.
    pub fn append(&mut self, other: Self) -> Vec<u32> {
        let offset = self.row_count() as u32;
        self.features.extend(other.features);
        self.targets.extend(other.targets);
        self.bases.extend(other.bases);
        other.last_rows.iter().map(|row| row + offset).collect()
    }

    /// Returns the rows as a data set for networks of the shape that they were pushed for.
    pub fn into_dataset(self, shape: &Shape) -> Dataset {
        let rows = self.row_count();
        let table = |values: Vec<f32>, columns: usize| {
            Array2::from_shape_vec((rows, columns), values).expect("rows are only added whole")
        };
        Dataset {
            features: table(self.features, shape.inputs),
            targets: table(self.targets, HORIZONS.len()),
            bases: table(self.bases, HORIZONS.len()),
        }
    }
}
