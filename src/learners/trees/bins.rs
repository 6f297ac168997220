//! A feature cut at its quantiles, so that boosting sees one byte for each value.

use super::{Rows, column};

pub struct Binned {
    /// Bin `k` holds the values below cut `k` that no earlier bin does.
    pub cuts: Vec<f64>,
    /// The bin of each training row, then of each validation row.
    pub bins: Vec<u8>,
}

impl Binned {
    pub fn new(rows: Rows, validation: Rows, feature: usize, most: usize) -> Self {
        let cuts = cuts(column(rows, feature).collect(), most.clamp(2, 256));
        let values = column(rows, feature).chain(column(validation, feature));
        Self {
            bins: values
                .map(|value| cuts.partition_point(|&cut| cut <= value) as u8)
                .collect(),
            cuts,
        }
    }
}

/// Each bin takes an equal share of the values still left, so that a value with many ties costs only one bin.
fn cuts(mut values: Vec<f64>, most: usize) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    let ties: Vec<&[f64]> = values.chunk_by(|a, b| a == b).collect();
    let (mut cuts, mut filled, mut left) = (Vec::new(), 0, values.len());
    for (index, tied) in ties.iter().enumerate() {
        let free = most - cuts.len();
        if filled > 0
            && free > 1
            && ((2 * filled + tied.len()) * free > 2 * left || ties.len() - index < free)
        {
            cuts.push(tied[0]);
            left -= std::mem::take(&mut filled);
        }
        filled += tied.len();
    }
    cuts
}
