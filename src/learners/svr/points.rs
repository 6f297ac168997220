//! Distances and RBF values from one row to many.
//!
//! The many are stored feature by feature, so that each lane of a vector works on another point:
//!
//! ```text
//! [ feature 0 of points 0, 1, 2, ..., zeros | feature 1 of points 0, 1, 2, ..., zeros | ... ]
//! ```
//!
//! The zeros pad each feature to whole vectors. No operation mixes lanes, so a point's value does
//! not depend on which other points are beside it.

use pulp::{Simd, WithSimd};

use crate::device::{F64, Isa, Real};

/// The widest instruction set, AVX-512, has this many lanes of `f64`.
const MAX_LANES: usize = 8;

/// The RBF kernel's exponent is held above this. `exp(-80)` is still a normal number in single
/// precision, and arithmetic on subnormal numbers is slow.
const MIN_EXPONENT: f64 = -80.0;

/// Some rows of features, laid out for vector instructions.
pub struct Points {
    columns: Vec<f64>,
    padded_len: usize,
}

impl Points {
    /// Copies rows that each have `width` features.
    pub fn new<'a>(rows: impl ExactSizeIterator<Item = &'a [f64]>, width: usize) -> Self {
        let padded_len = rows.len().max(1).next_multiple_of(MAX_LANES);
        let mut columns = vec![0.0; padded_len * width];
        for (index, row) in rows.enumerate() {
            for (column, &value) in columns.chunks_exact_mut(padded_len).zip(row) {
                column[index] = value;
            }
        }
        Self {
            columns,
            padded_len,
        }
    }

    /// Returns the number of points, rounded up to whole vectors. Every `out` must be this long.
    pub fn padded_len(&self) -> usize {
        self.padded_len
    }

    /// Writes `|point - from|^2` for each point.
    pub fn squared_distances(&self, isa: Isa, from: &[f64], out: &mut [f64]) {
        isa.run(Distances {
            points: self,
            gamma: None,
            from,
            out,
        });
    }

    /// Writes `exp(-gamma |point - from|^2)` for each point.
    pub fn rbf(&self, isa: Isa, gamma: f64, from: &[f64], out: &mut [f64]) {
        isa.run(Distances {
            points: self,
            gamma: Some(gamma),
            from,
            out,
        });
    }
}

/// The loop behind both methods, which is compiled for each instruction set.
struct Distances<'a> {
    points: &'a Points,
    /// With a gamma, the squared distances are turned into values of the RBF kernel.
    gamma: Option<f64>,
    from: &'a [f64],
    out: &'a mut [f64],
}

impl WithSimd for Distances<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.out.fill(0.0);
        let (out, _) = S::as_mut_simd_f64s(self.out);
        let columns = self.points.columns.chunks_exact(self.points.padded_len);
        for (column, &from) in columns.zip(self.from) {
            let (column, _) = S::as_simd_f64s(column);
            for (sum, &value) in out.iter_mut().zip(column) {
                let difference = F64(simd, value) - from;
                *sum = difference.fma(difference, F64(simd, *sum)).vector();
            }
        }
        if let Some(gamma) = self.gamma {
            let floor = simd.splat_f64s(MIN_EXPONENT);
            for value in out {
                let exponent = F64(simd, *value) * -gamma;
                let floored = F64(simd, simd.max_f64s(exponent.vector(), floor));
                *value = floored.exp().vector();
            }
        }
    }
}

/// Adds up rows of `width` features, each times the weight that comes with it.
pub fn weighted_sum<'a>(terms: impl Iterator<Item = (&'a [f64], f64)>, width: usize) -> Vec<f64> {
    let mut sums = vec![0.0; width];
    for (row, weight) in terms {
        for (sum, value) in sums.iter_mut().zip(row) {
            *sum += weight * value;
        }
    }
    sums
}
