//! Warm starts along increasing values of C.
//!
//! The solver is slow from a cold start at a high C, and fast from the solution at a lower one. So
//! a fit starts from the solution at the nearest anchor below its C, which started from the anchor
//! below that. The path is the same whether an anchor is found in the cache or solved again, which
//! is why the cache cannot change a result.

use bytemuck::{bytes_of, cast_slice};

use super::cache::SvrCache;
use super::dual::{Dual, Solution};
use super::gram::Gram;
use super::settings::{Svr, Tube};
use super::shelf::key_of;
use super::smo;
use crate::device::Isa;
use crate::learners::table::Rows;
use crate::support::cancel::CancelToken;
use crate::support::error::Result;
use crate::support::sync::lock;

/// The values of C whose solutions are kept. Grids tend to hold powers of ten anyway, so solving
/// them is seldom extra work.
const ANCHORS: [f64; 6] = [0.1, 1.0, 10.0, 100.0, 1e3, 1e4];

/// Solves the dual problem of these rows and settings.
pub fn solve(
    settings: &Svr,
    rows: Rows,
    isa: Isa,
    cache: &SvrCache,
    cancel: &CancelToken,
) -> Result<Solution> {
    let path = Path {
        settings,
        targets: rows.targets,
        gram: Gram::new(settings, rows, isa, cache),
        key: path_key(settings, rows, isa),
        cache,
        cancel,
    };
    path.solution_at(settings.c)
}

/// Hashes everything but C that a solution depends on. Instruction sets round differently.
fn path_key(settings: &Svr, rows: Rows, isa: Isa) -> u128 {
    let (tube_kind, tube_size) = match settings.tube {
        Tube::Nu(nu) => ("nu", nu),
        Tube::Epsilon(epsilon) => ("epsilon", epsilon),
    };
    key_of(&[
        isa.name().as_bytes(),
        &[settings.kernel as u8],
        tube_kind.as_bytes(),
        bytes_of(&[tube_size, settings.gamma, settings.tolerance]),
        cast_slice(rows.features),
        cast_slice(rows.targets),
    ])
}

/// The problems that differ only in C.
struct Path<'a> {
    settings: &'a Svr,
    targets: &'a [f64],
    gram: Gram<'a>,
    /// This is the [`path_key`].
    key: u128,
    cache: &'a SvrCache,
    cancel: &'a CancelToken,
}

impl Path<'_> {
    /// Returns the solution at `c`, through the cache if `c` is an anchor.
    fn solution_at(&self, c: f64) -> Result<Solution> {
        if !ANCHORS.contains(&c) {
            return self.climb_to(c);
        }
        let key = key_of(&[bytes_of(&self.key), bytes_of(&c)]);
        // A solution has a coefficient and a residual for each target.
        let bytes = 2 * size_of_val(self.targets);
        // If the cache has no room, a slot that no one shares does as well.
        let anchor = self.cache.anchors.slot(key, bytes).unwrap_or_default();

        // A thread that holds this lock takes only those of lower anchors, so none can deadlock.
        let mut cached = lock(&anchor);
        if let Some(solution) = &*cached {
            return Ok(solution.clone());
        }
        let solution = self.climb_to(c)?;
        *cached = Some(solution.clone());
        Ok(solution)
    }

    /// Solves at `c`, starting from the nearest anchor below it if there is one.
    fn climb_to(&self, c: f64) -> Result<Solution> {
        let start = match ANCHORS.into_iter().rfind(|&anchor| anchor < c) {
            Some(anchor) => self.solution_at(anchor)?.dual.rescaled(self.targets, c),
            None => Dual::cold_start(self.targets, c, self.settings.tube),
        };
        smo::solve(&self.gram, start, self.settings.tolerance, self.cancel)
    }
}
