//! The kernel matrix. RBF values are rounded to single precision, as scikit-learn's are, and kept in tiles that are
//! keyed by their rows' contents, so that folds which begin alike share them.

use bytemuck::{bytes_of, cast_slice};
use pulp::{Simd, WithSimd};

use super::cache::{Cache, Slot, hash};
use super::points::{Points, combine};
use super::{Kernel, Rows, Settings};
use crate::device::Isa;
use crate::stats::linear::dot;

/// Rows on each side of a tile.
const SIDE: usize = 512;

pub struct Gram<'a> {
    pub isa: Isa,
    rows: Rows<'a>,
    kernel: Kernel,
    gamma: f64,
    strips: Vec<Strip>,
}

/// `SIDE` columns of the RBF matrix. The rows of a tile that found no room are worked out at each use.
struct Strip {
    points: Points,
    tiles: Vec<Option<Slot<Vec<f32>>>>,
}

impl<'a> Gram<'a> {
    pub fn new(cache: &Cache, isa: Isa, rows: Rows<'a>, settings: &Settings) -> Self {
        let (Settings { kernel, gamma, .. }, width) = (*settings, rows.width);
        let tiled = if kernel == Kernel::Rbf {
            rows.features
        } else {
            &[]
        };
        let key = |block| {
            hash(&[
                isa.name().as_bytes(),
                bytes_of(&gamma),
                bytes_of(&width),
                cast_slice(block),
            ])
        };
        let blocks: Vec<(&[f64], u128)> = tiled
            .chunks(SIDE * width)
            .map(|block| (block, key(block)))
            .collect();
        let strips = blocks.iter().map(|(columns, across)| {
            let points = Points::new(columns.chunks_exact(width), width);
            let tiles = blocks.iter().map(|(block, down)| {
                let bytes = block.len() / width * points.padded() * size_of::<f32>();
                cache
                    .tiles
                    .slot(hash(&[bytes_of(down), bytes_of(across)]), bytes)
            });
            Strip {
                tiles: tiles.collect(),
                points,
            }
        });
        Self {
            isa,
            rows,
            kernel,
            gamma,
            strips: strips.collect(),
        }
    }

    pub fn row(&self, index: usize) -> &'a [f64] {
        &self.rows.features[index * self.rows.width..][..self.rows.width]
    }

    pub fn points(&self, indices: &[usize]) -> Points {
        Points::new(
            indices.iter().map(|&index| self.row(index)),
            self.rows.width,
        )
    }

    /// K(a, a) + K(b, b) - 2 K(a, b), for a the row at `index` and b each of `points`.
    #[inline(always)]
    pub fn curvatures(&self, points: &Points, index: usize, out: &mut [f64]) {
        match self.kernel {
            Kernel::Linear => points.squared_distances(self.isa, self.row(index), out),
            Kernel::Rbf => {
                points.rbf(self.isa, self.gamma, self.row(index), out);
                for value in out {
                    *value = 2.0 - 2.0 * f64::from(*value as f32);
                }
            }
        }
    }

    /// Takes from `residuals` each listed row of the matrix, times its weight.
    pub fn subtract(&self, terms: &[(usize, f64)], residuals: &mut [f64]) {
        let Rows {
            features, width, ..
        } = self.rows;
        match self.kernel {
            Kernel::Rbf => self.isa.run(Subtract {
                gram: self,
                terms,
                residuals,
            }),
            Kernel::Linear => {
                let weights = combine(
                    terms
                        .iter()
                        .map(|&(index, weight)| (self.row(index), weight)),
                    width,
                );
                residuals
                    .iter_mut()
                    .zip(features.chunks_exact(width))
                    .for_each(|(r, row)| *r -= dot(row, &weights));
            }
        }
    }

    fn rounded(&self, points: &Points, indices: std::ops::Range<usize>) -> Vec<f32> {
        let mut rounded = Vec::with_capacity(indices.len() * points.padded());
        let exact = &mut [0.0; SIDE][..points.padded()];
        for index in indices {
            points.rbf(self.isa, self.gamma, self.row(index), exact);
            rounded.extend(exact.iter().map(|&value| value as f32));
        }
        rounded
    }
}

struct Subtract<'a> {
    gram: &'a Gram<'a>,
    terms: &'a [(usize, f64)],
    residuals: &'a mut [f64],
}

impl WithSimd for Subtract<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let (gram, n) = (self.gram, self.residuals.len());
        for (Strip { points, tiles }, residuals) in
            gram.strips.iter().zip(self.residuals.chunks_mut(SIDE))
        {
            for &(index, weight) in self.terms {
                let first = index - index % SIDE;
                let values: &[f32] = match &tiles[index / SIDE] {
                    Some(slot) => {
                        let tile =
                            slot.get_or_init(|| gram.rounded(points, first..n.min(first + SIDE)));
                        &tile[(index - first) * points.padded()..]
                    }
                    None => &gram.rounded(points, index..index + 1),
                };
                for (residual, &value) in residuals.iter_mut().zip(values) {
                    *residual -= weight * f64::from(value);
                }
            }
        }
    }
}
