//! Warm starts. A fit starts from the solution at the nearest anchor below its C, and that from the one below it.
//! The path is the same whether an anchor is found in the cache or solved again.

use bytemuck::{bytes_of, cast_slice};

use super::cache::{Cache, hash};
use super::dual::Dual;
use super::gram::Gram;
use super::{Rows, Settings, Tube, smo};
use crate::device::Isa;

/// Values that grids tend to hold anyway, so that solving them is seldom extra work.
const ANCHORS: [f64; 6] = [0.1, 1.0, 10.0, 100.0, 1e3, 1e4];

struct Path<'a> {
    cache: &'a Cache,
    gram: Gram<'a>,
    targets: &'a [f64],
    settings: &'a Settings,
    /// Covers everything but C.
    key: u128,
}

pub fn solve(cache: &Cache, isa: Isa, rows: Rows, settings: &Settings) -> (Dual, bool) {
    let Settings {
        kernel,
        gamma,
        c,
        tube,
        tolerance,
    } = *settings;
    let tube = match tube {
        Tube::Nu(nu) => [0.0, nu],
        Tube::Epsilon(epsilon) => [1.0, epsilon],
    };
    let key = hash(&[
        isa.name().as_bytes(),
        &[kernel as u8],
        bytes_of(&[[gamma, tolerance], tube]),
        cast_slice(rows.features),
        cast_slice(rows.targets),
    ]);
    Path {
        cache,
        gram: Gram::new(cache, isa, rows, settings),
        targets: rows.targets,
        settings,
        key,
    }
    .solve(c)
}

impl Path<'_> {
    fn solve(&self, c: f64) -> (Dual, bool) {
        if !ANCHORS.contains(&c) {
            return self.climb(c);
        }
        let key = hash(&[bytes_of(&self.key), bytes_of(&c)]);
        let slot = self
            .cache
            .anchors
            .slot(key, 2 * size_of_val(self.targets))
            .unwrap_or_default();
        slot.get_or_init(|| self.climb(c)).clone()
    }

    fn climb(&self, c: f64) -> (Dual, bool) {
        let mut dual = match ANCHORS.into_iter().rfind(|&anchor| anchor < c) {
            Some(anchor) => self.solve(anchor).0.rescaled(self.targets, c),
            None => Dual::cold(
                self.targets,
                &Settings {
                    c,
                    ..*self.settings
                },
            ),
        };
        let converged = smo::solve(&self.gram, &mut dual, self.settings.tolerance);
        (dual, converged)
    }
}
