//! Rows laid out by column, so that lanes run across them.

use pulp::{Simd, WithSimd};

use crate::device::{F64, Isa, Real};

/// The most lanes of any instruction set.
const LANES: usize = 8;

pub struct Points {
    columns: Vec<f64>,
    padded: usize,
}

impl Points {
    pub fn new<'a>(rows: impl ExactSizeIterator<Item = &'a [f64]>, width: usize) -> Self {
        let padded = rows.len().max(1).next_multiple_of(LANES);
        let mut columns = vec![0.0; padded * width];
        for (index, row) in rows.enumerate() {
            columns
                .chunks_exact_mut(padded)
                .zip(row)
                .for_each(|(column, &value)| column[index] = value);
        }
        Self { columns, padded }
    }

    /// The number of points, rounded up to whole vectors: the length of every `out`.
    pub fn padded(&self) -> usize {
        self.padded
    }

    pub fn squared_distances(&self, isa: Isa, from: &[f64], out: &mut [f64]) {
        isa.run(Distances {
            points: self,
            gamma: None,
            from,
            out,
        });
    }

    pub fn rbf(&self, isa: Isa, gamma: f64, from: &[f64], out: &mut [f64]) {
        isa.run(Distances {
            points: self,
            gamma: Some(gamma),
            from,
            out,
        });
    }
}

struct Distances<'a> {
    points: &'a Points,
    gamma: Option<f64>,
    from: &'a [f64],
    out: &'a mut [f64],
}

impl WithSimd for Distances<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        self.out.fill(0.0);
        let out = S::as_mut_simd_f64s(self.out).0;
        for (column, &from) in self
            .points
            .columns
            .chunks_exact(self.points.padded)
            .zip(self.from)
        {
            for (sum, &value) in out.iter_mut().zip(S::as_simd_f64s(column).0) {
                let difference = F64(simd, value) - from;
                *sum = difference.fma(difference, F64(simd, *sum)).1;
            }
        }
        if let Some(gamma) = self.gamma {
            // The floor keeps values normal even in single precision: subnormal arithmetic is slow.
            let floor = simd.splat_f64s(-80.0);
            for value in out {
                *value = F64(simd, simd.max_f64s((F64(simd, *value) * -gamma).1, floor))
                    .exp()
                    .1;
            }
        }
    }
}

/// The sum of the rows, each times its weight.
pub fn combine<'a>(terms: impl Iterator<Item = (&'a [f64], f64)>, width: usize) -> Vec<f64> {
    let mut sums = vec![0.0; width];
    for (row, weight) in terms {
        sums.iter_mut()
            .zip(row)
            .for_each(|(sum, value)| *sum += weight * value);
    }
    sums
}
