//! Cutting a feature at its quantiles, so that boosting sees one byte for each value.

use crate::learners::table::Rows;

/// A split needs two bins.
const MIN_BINS: usize = 2;

/// A byte can tell this many bins apart.
pub const MAX_BINS: usize = 256;

/// One feature of all the rows, as bins.
pub struct BinnedFeature {
    /// The borders between the bins, in increasing order. Bin `k` holds the values from cut `k - 1`
    /// up to, but not including, cut `k`.
    pub cuts: Vec<f64>,
    /// The bin of each training row, and then of each validation row.
    pub bins: Vec<u8>,
}

impl BinnedFeature {
    /// Chooses at most `max_bins` bins from the training rows alone, and puts all rows in them.
    pub fn new(training: Rows, validation: Rows, feature: usize, max_bins: usize) -> Self {
        let max_bins = max_bins.clamp(MIN_BINS, MAX_BINS);
        let cuts = choose_cuts(training.column(feature).collect(), max_bins);
        let values = training.column(feature).chain(validation.column(feature));
        let bins = values.map(|value| bin_of(value, &cuts)).collect();
        Self { cuts, bins }
    }
}

/// Counts the cuts that are not above `value`.
fn bin_of(value: f64, cuts: &[f64]) -> u8 {
    cuts.partition_point(|&cut| cut <= value) as u8
}

/// Fills the bins from the lowest value up. Each aims at an equal share of the values that are
/// still left, so that a value with many ties costs only one bin.
fn choose_cuts(mut values: Vec<f64>, max_bins: usize) -> Vec<f64> {
    values.sort_unstable_by(f64::total_cmp);
    let groups: Vec<&[f64]> = values.chunk_by(|a, b| a == b).collect();

    let mut cuts = Vec::new();
    let mut in_open_bin = 0;
    // This counts the values of the open bin too, as `bins_left` counts that bin.
    let mut values_left = values.len();
    for (index, tied) in groups.iter().enumerate() {
        let bins_left = max_bins - cuts.len();
        // The open bin is full if half of this group would take it past `values_left / bins_left`.
        let is_full = (2 * in_open_bin + tied.len()) * bins_left > 2 * values_left;
        let each_group_can_have_a_bin = groups.len() - index < bins_left;
        if in_open_bin > 0 && bins_left > 1 && (is_full || each_group_can_have_a_bin) {
            cuts.push(tied[0]);
            values_left -= in_open_bin;
            in_open_bin = 0;
        }
        in_open_bin += tied.len();
    }
    cuts
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bins_are_equally_full_beside_a_value_with_many_ties() {
        let values: Vec<f64> = (0..1400).map(|row| f64::from(row.max(699))).collect();
        let rows = Rows {
            features: &values,
            width: 1,
            targets: &values,
        };
        let binned = BinnedFeature::new(rows, Rows::empty(1), 0, 8);
        let runs = binned.bins.chunk_by(|a, b| a == b);
        let sizes: Vec<usize> = runs.map(<[u8]>::len).collect();
        assert_eq!(sizes, [700, 100, 100, 100, 100, 100, 100, 100]);
    }
}
