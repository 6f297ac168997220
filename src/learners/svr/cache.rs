//! The work that fits share.
//!
//! A sweep fits the same rows with many settings, and its folds begin with the same rows. So most
//! kernel values, and many solutions, have been worked out before. Each is kept under a hash of all
//! that it depends on, so what the cache gives is exactly what the fit would have worked out.

use std::sync::{Mutex, OnceLock};

use super::dual::Solution;
use super::shelf::Shelf;

/// The default budget for kernel values is 256 MiB, which holds the whole matrix of 8,192 rows.
const DEFAULT_TILE_BYTES: usize = 256 << 20;

/// The default budget for solutions is 64 MiB, which holds 512 solutions of 8,192 rows.
const DEFAULT_ANCHOR_BYTES: usize = 64 << 20;

/// A block of the RBF kernel matrix, row after row. The first thread to need it works it out.
pub type Tile = OnceLock<Vec<f32>>;

/// The solution at one C. The first thread to need it holds the lock while it solves, and leaves
/// `None` there if it is cancelled.
pub type Anchor = Mutex<Option<Solution>>;

/// Kernel values and warm starts, for any number of fits on any number of threads.
///
/// It allocates nothing until a fit uses it. A cancelled fit leaves nothing unfinished in it.
pub struct SvrCache {
    pub(super) tiles: Shelf<Tile>,
    pub(super) anchors: Shelf<Anchor>,
}

impl SvrCache {
    /// Makes a cache with these budgets for kernel values and for solutions.
    pub(super) fn with_budgets(tile_bytes: usize, anchor_bytes: usize) -> Self {
        Self {
            tiles: Shelf::new(tile_bytes),
            anchors: Shelf::new(anchor_bytes),
        }
    }
}

impl Default for SvrCache {
    fn default() -> Self {
        Self::with_budgets(DEFAULT_TILE_BYTES, DEFAULT_ANCHOR_BYTES)
    }
}
