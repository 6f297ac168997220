//! Turning one column of a group's windows into vectors, a tile of days at a time.
//!
//! In memory a window's days lie side by side, but a loop needs the same day of every window in one
//! vector. A tile holds such a vector for each of its days, and stays in the first-level cache.

use pulp::Simd;

use super::lanes::{Lanes, MAX_LANES};
use crate::device::Wide;

/// The days in a tile. At two of the widest vectors a day, that is 8 KB.
const TILE_DAYS: usize = 64;

/// A reader of one column for a group of lanes.
pub struct Tiles<'a, S: Simd, const N: usize> {
    /// The values of each lane's window.
    windows: [&'a [f64]; MAX_LANES],
    /// The values of the longest window, where all of them start on the same day. That is so in a
    /// grid, and in a run of expanding windows.
    shared: Option<&'a [f64]>,
    /// The days in the shortest and in the longest window.
    pub shortest: usize,
    pub longest: usize,
    tile: [Wide<S, N>; TILE_DAYS],
}

impl<'a, S: Simd, const N: usize> Tiles<'a, S, N> {
    /// Prepares to read this column of each lane's window out of the uploaded `values`.
    #[inline(always)]
    pub fn new(lanes: &Lanes<S, N>, values: &'a [f64], column: usize) -> Self {
        let first_start = lanes.column(0, column).start;
        let mut windows: [&[f64]; MAX_LANES] = [&[]; MAX_LANES];
        let mut shortest = usize::MAX;
        let mut longest = 0;
        let mut all_start_together = true;
        for (lane, window) in windows.iter_mut().enumerate() {
            let start = lanes.column(lane, column).start;
            *window = &values[start..][..lanes.get(lane).window.len];
            shortest = shortest.min(window.len());
            longest = longest.max(window.len());
            all_start_together &= start == first_start;
        }
        let shared = if all_start_together {
            Some(&values[first_start..][..longest])
        } else {
            None
        };
        Self {
            windows,
            shared,
            shortest,
            longest,
            tile: [Wide::splat(lanes.simd, 0.0); TILE_DAYS],
        }
    }

    /// Returns one day's vector. The caller must take the days in order, from the first.
    #[inline(always)]
    pub fn day(&mut self, simd: S, day: usize) -> Wide<S, N> {
        if day.is_multiple_of(TILE_DAYS) {
            self.load(simd, day);
        }
        self.tile[day % TILE_DAYS]
    }

    /// Lists the first day of each tile.
    #[inline(always)]
    pub fn first_days(&self) -> impl Iterator<Item = usize> + use<S, N> {
        (0..self.longest).step_by(TILE_DAYS)
    }

    /// Fills the tile that begins at `first_day`, and returns its days. Past the end of its window
    /// a lane holds finite values, which the caller must mask.
    #[inline(always)]
    pub fn load(&mut self, simd: S, first_day: usize) -> &[Wide<S, N>] {
        let days = TILE_DAYS.min(self.longest - first_day);
        if let Some(shared) = self.shared {
            for (vector, &value) in self.tile.iter_mut().zip(&shared[first_day..]) {
                *vector = Wide::splat(simd, value);
            }
        } else if first_day + TILE_DAYS <= self.shortest {
            // Every window covers the tile, and slices of a known length need no bounds checks.
            let mut rows = [&[0.0; TILE_DAYS][..]; MAX_LANES];
            for (row, window) in rows.iter_mut().zip(self.windows) {
                *row = &window[first_day..][..TILE_DAYS];
            }
            for (day, vector) in self.tile.iter_mut().enumerate() {
                // If it could see the day, the compiler would vectorise across days with scatters,
                // which are slower.
                let day = std::hint::black_box(day) % TILE_DAYS;
                *vector = Wide::from_fn(simd, |lane| rows[lane][day]);
            }
        } else {
            for (day, vector) in (first_day..).zip(&mut self.tile) {
                *vector = Wide::from_fn(simd, |lane| {
                    self.windows[lane].get(day).copied().unwrap_or(0.0)
                });
            }
        }
        &self.tile[..days]
    }
}
