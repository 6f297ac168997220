//! The kernel matrix `K`, which holds the kernel's value for every pair of training rows.
//!
//! The linear kernel's matrix is never formed. The RBF kernel's is cut into square tiles, each of
//! which is worked out when it is first needed. A tile is cached under a hash of the rows that it
//! covers, so folds that begin with the same rows share tiles. Its values are rounded to single
//! precision, as scikit-learn's are.

use std::ops::Range;
use std::sync::Arc;

use bytemuck::{bytes_of, cast_slice};
use pulp::{Simd, WithSimd};

use super::cache::{SvrCache, Tile};
use super::points::{Points, weighted_sum};
use super::settings::{Kernel, Svr};
use super::shelf::key_of;
use crate::device::Isa;
use crate::learners::table::Rows;
use crate::stats::linear::dot;

/// A tile has this many rows and columns, which makes it 1 MiB.
const TILE_SIDE: usize = 512;

/// The amount by which one row's coefficient has moved.
#[derive(Clone, Copy)]
pub struct Change {
    pub row: usize,
    pub amount: f64,
}

/// The kernel matrix of one table of rows.
pub struct Gram<'a> {
    pub isa: Isa,
    rows: Rows<'a>,
    kernel: Kernel,
    gamma: f64,
    /// The RBF matrix from left to right. The linear kernel has no strips.
    strips: Vec<Strip>,
}

/// [`TILE_SIDE`] neighbouring columns of the RBF matrix.
struct Strip {
    /// The training rows that these columns stand for.
    points: Points,
    /// The strip's tiles from top to bottom. Where the cache had no room for one, its rows are
    /// worked out at each use.
    tiles: Vec<Option<Arc<Tile>>>,
}

/// [`TILE_SIDE`] consecutive training rows, and a hash of all that their kernel values depend on.
struct Block<'a> {
    features: &'a [f64],
    key: u128,
}

impl<'a> Gram<'a> {
    /// Reserves the matrix's tiles in `cache`, but works out none of them yet.
    pub fn new(settings: &Svr, rows: Rows<'a>, isa: Isa, cache: &SvrCache) -> Self {
        let strips = match settings.kernel {
            Kernel::Rbf => reserve_strips(rows, settings.gamma, isa, cache),
            Kernel::Linear => Vec::new(),
        };
        Self {
            isa,
            rows,
            kernel: settings.kernel,
            gamma: settings.gamma,
            strips,
        }
    }

    /// Returns the features of one training row.
    pub fn row(&self, index: usize) -> &'a [f64] {
        self.rows.row(index)
    }

    /// Lays some of the training rows out for vector instructions.
    pub fn points(&self, indices: &[usize]) -> Points {
        let rows = indices.iter().map(|&index| self.row(index));
        Points::new(rows, self.rows.width)
    }

    /// Writes `K(a, a) + K(b, b) - 2 K(a, b)`, with `a` the row at `index` and `b` each of
    /// `points`. That is the objective's second derivative along a step between `a` and `b`.
    #[inline(always)]
    pub fn curvatures(&self, points: &Points, index: usize, out: &mut [f64]) {
        match self.kernel {
            Kernel::Linear => points.squared_distances(self.isa, self.row(index), out),
            Kernel::Rbf => {
                points.rbf(self.isa, self.gamma, self.row(index), out);
                for value in out {
                    // This rounds as the tiles do, so that both describe the same matrix.
                    *value = 2.0 - 2.0 * f64::from(*value as f32);
                }
            }
        }
    }

    /// Brings the residuals `y - Kb` of all rows up to date with some changes in `b`.
    pub fn update_residuals(&self, changes: &[Change], residuals: &mut [f64]) {
        match self.kernel {
            Kernel::Rbf => self.isa.run(RbfUpdate {
                gram: self,
                changes,
                residuals,
            }),
            Kernel::Linear => {
                let width = self.rows.width;
                let terms = changes
                    .iter()
                    .map(|change| (self.row(change.row), change.amount));
                let slopes = weighted_sum(terms, width);
                let rows = self.rows.features.chunks_exact(width);
                for (residual, row) in residuals.iter_mut().zip(rows) {
                    *residual -= dot(row, &slopes);
                }
            }
        }
    }

    /// Works out some rows of a strip, one after the other, in single precision.
    fn strip_rows(&self, strip: &Strip, indices: Range<usize>) -> Vec<f32> {
        let row_len = strip.points.padded_len();
        let mut rounded = Vec::with_capacity(indices.len() * row_len);
        let exact = &mut [0.0; TILE_SIDE][..row_len];
        for index in indices {
            strip
                .points
                .rbf(self.isa, self.gamma, self.row(index), exact);
            rounded.extend(exact.iter().map(|&value| value as f32));
        }
        rounded
    }
}

/// Cuts the rows into blocks, and asks the cache for a tile for each pair of blocks.
fn reserve_strips(rows: Rows, gamma: f64, isa: Isa, cache: &SvrCache) -> Vec<Strip> {
    let width = rows.width;
    let mut blocks = Vec::new();
    for features in rows.features.chunks(TILE_SIDE * width) {
        let key = key_of(&[
            isa.name().as_bytes(),
            bytes_of(&gamma),
            bytes_of(&width),
            cast_slice(features),
        ]);
        blocks.push(Block { features, key });
    }

    let mut strips = Vec::new();
    for column_block in &blocks {
        let points = Points::new(column_block.features.chunks_exact(width), width);
        let mut tiles = Vec::new();
        for row_block in &blocks {
            let key = key_of(&[bytes_of(&row_block.key), bytes_of(&column_block.key)]);
            let tile_rows = row_block.features.len() / width;
            let bytes = tile_rows * points.padded_len() * size_of::<f32>();
            tiles.push(cache.tiles.slot(key, bytes));
        }
        strips.push(Strip { points, tiles });
    }
    strips
}

/// The update of the residuals under the RBF kernel, which is compiled for each instruction set.
struct RbfUpdate<'a> {
    gram: &'a Gram<'a>,
    changes: &'a [Change],
    residuals: &'a mut [f64],
}

impl WithSimd for RbfUpdate<'_> {
    type Output = ();

    /// Goes strip by strip, so that the residuals being updated stay in the first-level cache. The
    /// compiler vectorises the innermost loop.
    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let gram = self.gram;
        let row_count = self.residuals.len();
        for (strip, residuals) in gram.strips.iter().zip(self.residuals.chunks_mut(TILE_SIDE)) {
            for &Change { row, amount } in self.changes {
                let kernel_values: &[f32] = match &strip.tiles[row / TILE_SIDE] {
                    Some(tile) => {
                        let first = row - row % TILE_SIDE;
                        let tile_rows = first..row_count.min(first + TILE_SIDE);
                        let tile = tile.get_or_init(|| gram.strip_rows(strip, tile_rows));
                        &tile[(row - first) * strip.points.padded_len()..]
                    }
                    None => &gram.strip_rows(strip, row..row + 1),
                };
                for (residual, &value) in residuals.iter_mut().zip(kernel_values) {
                    *residual -= amount * f64::from(value);
                }
            }
        }
    }
}
