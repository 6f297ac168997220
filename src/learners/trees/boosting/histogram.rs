//! Boosting's search for a split, over the derivatives of the loss summed by bin.
//!
//! A leaf whose rows have the summed gradient `G` and hessian `H` has the *merit* `G^2 / (H + l2)`,
//! with `G` moved towards zero by `l1`. That is twice what its Newton step takes off the loss. The
//! gain of a split is the merit of its two sides less that of the node as one leaf.
//!
//! A *column* here is one of the features that the tree may use, by its place among them.

use super::bins::{BinnedFeature, MAX_BINS};
use super::derivatives::Derivatives;
use super::settings::Boosting;

/// This many columns are summed in one pass, and share each load of a row. Their sums take 16 KiB,
/// which still fits in the first-level cache.
const COLUMNS_PER_PASS: usize = 4;

/// A split must raise the merit by this share, so that rounding cannot pass for a gain.
const ROUNDING_MARGIN: f64 = 1e-12;

/// One column's sums. Any byte is a valid index, so filling them needs no bounds check.
type BinSums = [Derivatives; MAX_BINS];

/// The summed derivatives of one node's rows, for each column and each bin.
#[derive(Default)]
pub struct Histogram {
    columns: Vec<BinSums>,
}

/// The best way to divide a node.
pub struct Split {
    pub column: usize,
    /// The rows in this bin and those below it go left.
    pub last_left_bin: u8,
    /// The summed derivatives of the rows that go left.
    pub left_total: Derivatives,
    pub gain: f64,
}

impl Histogram {
    /// Replaces the sums with those of `rows`. `derivatives` has an element for each training row.
    pub fn fill(&mut self, columns: &[&BinnedFeature], rows: &[u32], derivatives: &[Derivatives]) {
        self.columns
            .resize(columns.len(), [Derivatives::default(); MAX_BINS]);
        let passes = self.columns.chunks_mut(COLUMNS_PER_PASS);
        for (sums, columns) in passes.zip(columns.chunks(COLUMNS_PER_PASS)) {
            sums.as_flattened_mut().fill(Derivatives::default());
            match sums.len() {
                1 => add_rows::<1>(sums, columns, rows, derivatives),
                2 => add_rows::<2>(sums, columns, rows, derivatives),
                3 => add_rows::<3>(sums, columns, rows, derivatives),
                _ => add_rows::<COLUMNS_PER_PASS>(sums, columns, rows, derivatives),
            }
        }
    }

    /// Takes away the sums of some of the rows, which leaves those of the others.
    pub fn subtract(&mut self, part: &Self) {
        let sums = self.columns.as_flattened_mut();
        for (sum, &part) in sums.iter_mut().zip(part.columns.as_flattened()) {
            *sum = sum.minus(part);
        }
    }

    /// Finds the split that gains most, if any meets the settings. `total` is the sum over the
    /// node's rows. Of splits that tie, the first wins.
    pub fn best_split(
        &self,
        columns: &[&BinnedFeature],
        total: Derivatives,
        settings: &Boosting,
    ) -> Option<Split> {
        let Boosting { l1, l2, .. } = *settings;
        // Even without a least weight, no side may be empty.
        let min_weight = settings.min_weight.max(f64::MIN_POSITIVE);
        let unsplit_merit = total.penalised_gradient_size(l1).powi(2) / (total.hessian + l2);
        let mut to_beat = unsplit_merit * (1.0 + ROUNDING_MARGIN) + settings.min_gain.max(0.0);

        let mut best = None;
        for (column, (sums, binned)) in self.columns.iter().zip(columns).enumerate() {
            let mut left = Derivatives::default();
            for (bin, &sum) in sums[..binned.cuts.len()].iter().enumerate() {
                left = left.plus(sum);
                let right = total.minus(left);

                // The two merits go over one denominator, so that most bins need no division.
                let left_hessian = left.hessian + l2;
                let right_hessian = right.hessian + l2;
                let numerator = left.penalised_gradient_size(l1).powi(2) * right_hessian
                    + right.penalised_gradient_size(l1).powi(2) * left_hessian;
                let denominator = left_hessian * right_hessian;
                if numerator > to_beat * denominator
                    && left.hessian >= min_weight
                    && right.hessian >= min_weight
                    && numerator / denominator > to_beat
                {
                    to_beat = numerator / denominator;
                    best = Some(Split {
                        column,
                        last_left_bin: bin as u8,
                        left_total: left,
                        gain: to_beat - unsplit_merit,
                    });
                }
            }
        }
        best
    }
}

/// Adds each row to its bin in `N` columns. A fixed `N` lets the compiler unroll the inner loop.
fn add_rows<const N: usize>(
    sums: &mut [BinSums],
    columns: &[&BinnedFeature],
    rows: &[u32],
    derivatives: &[Derivatives],
) {
    let sums = &mut sums[..N];
    // With all slices equally long, one bounds check for each row is enough.
    let bins: [&[u8]; N] = std::array::from_fn(|column| &columns[column].bins[..derivatives.len()]);
    for &row in rows {
        let of_row = derivatives[row as usize];
        for (sums, bins) in sums.iter_mut().zip(bins) {
            let sum = &mut sums[usize::from(bins[row as usize])];
            *sum = sum.plus(of_row);
        }
    }
}
