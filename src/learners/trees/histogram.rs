//! Boosting's search for a split, over the derivatives of the loss summed by bin.

use super::Boosting;
use super::bins::Binned;

/// The first and second derivatives of the loss, for a row or summed over rows.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
pub struct Slope {
    pub gradient: f64,
    pub weight: f64,
}

impl Slope {
    pub fn plus(self, other: Self) -> Self {
        Self {
            gradient: self.gradient + other.gradient,
            weight: self.weight + other.weight,
        }
    }

    pub fn minus(self, other: Self) -> Self {
        Self {
            gradient: self.gradient - other.gradient,
            weight: self.weight - other.weight,
        }
    }

    /// The size of the gradient after an L1 penalty.
    pub fn pull(self, l1: f64) -> f64 {
        let pull = self.gradient.abs() - l1;
        if pull > 0.0 { pull } else { 0.0 }
    }
}

/// Rounds to a grid on which every sum is exact. A histogram found by subtraction then has true zeros in its empty
/// bins, and splits that divide the rows alike tie.
pub fn round_for_exact_sums(slopes: &mut [Slope]) {
    let sizes = slopes.iter().map(|slope| Slope {
        gradient: slope.gradient.abs(),
        weight: slope.weight.abs(),
    });
    let size = sizes.fold(Slope::default(), Slope::plus);
    let shift = Slope {
        gradient: 4.0 * size.gradient,
        weight: 4.0 * size.weight,
    };
    slopes
        .iter_mut()
        .for_each(|slope| *slope = slope.plus(shift).minus(shift));
}

type Sums = [Slope; 256];

/// A node's sums, for each of its tree's features.
#[derive(Default)]
pub struct Histogram(Vec<Sums>);

pub struct Split {
    /// Its place among the tree's features.
    pub column: usize,
    /// The last on the left side.
    pub bin: u8,
    pub left: Slope,
    pub gain: f64,
}

impl Histogram {
    pub fn fill(&mut self, columns: &[&Binned], rows: &[u32], slopes: &[Slope]) {
        self.0.resize(columns.len(), [Slope::default(); 256]);
        // Four features share each load of a row, and their sums still fit in the first cache.
        for (sums, columns) in self.0.chunks_mut(4).zip(columns.chunks(4)) {
            sums.as_flattened_mut().fill(Slope::default());
            match sums.len() {
                1 => add::<1>(sums, columns, rows, slopes),
                2 => add::<2>(sums, columns, rows, slopes),
                3 => add::<3>(sums, columns, rows, slopes),
                _ => add::<4>(sums, columns, rows, slopes),
            }
        }
    }

    pub fn subtract(&mut self, other: &Self) {
        let pairs = self
            .0
            .as_flattened_mut()
            .iter_mut()
            .zip(other.0.as_flattened());
        pairs.for_each(|(sum, other)| *sum = sum.minus(*other));
    }

    pub fn best_split(
        &self,
        columns: &[&Binned],
        total: Slope,
        settings: &Boosting,
    ) -> Option<Split> {
        let Boosting {
            l1,
            l2,
            min_gain,
            min_weight,
            ..
        } = *settings;
        let min_weight = min_weight.max(f64::MIN_POSITIVE);
        let unsplit = total.pull(l1).powi(2) / (total.weight + l2);
        // The margin keeps rounding from passing for a gain.
        let mut to_beat = unsplit * (1.0 + 1e-12) + min_gain.max(0.0);
        let mut best = None;
        for (column, (sums, binned)) in self.0.iter().zip(columns).enumerate() {
            let mut left = Slope::default();
            for (bin, &sum) in sums[..binned.cuts.len()].iter().enumerate() {
                left = left.plus(sum);
                let right = total.minus(left);
                let (a, b) = (left.weight + l2, right.weight + l2);
                let above = left.pull(l1).powi(2) * b + right.pull(l1).powi(2) * a;
                if above > to_beat * (a * b)
                    && left.weight >= min_weight
                    && right.weight >= min_weight
                {
                    let score = above / (a * b);
                    if score > to_beat {
                        to_beat = score;
                        best = Some(Split {
                            column,
                            bin: bin as u8,
                            left,
                            gain: score - unsplit,
                        });
                    }
                }
            }
        }
        best
    }
}

fn add<const N: usize>(sums: &mut [Sums], columns: &[&Binned], rows: &[u32], slopes: &[Slope]) {
    let sums = &mut sums[..N];
    let bins: [&[u8]; N] = std::array::from_fn(|column| &columns[column].bins[..slopes.len()]);
    for &row in rows {
        let slope = slopes[row as usize];
        for (sums, bins) in sums.iter_mut().zip(bins) {
            let sum = &mut sums[usize::from(bins[row as usize])];
            *sum = sum.plus(slope);
        }
    }
}
