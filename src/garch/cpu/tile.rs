//! Turns the windows of one group of lanes into vectors: a tile holds 64 days, with a window in each lane.

use pulp::Simd;

use super::lanes::{Lanes, MOST_LANES};
use crate::device::Wide;

const DAYS: usize = 64;

pub struct Tiles<'a, S: Simd, const N: usize> {
    windows: [&'a [f64]; MOST_LANES],
    /// All lanes start on the same return, as in a grid or a run of expanding windows.
    shared: Option<&'a [f64]>,
    pub shortest: usize,
    pub longest: usize,
    tile: [Wide<S, N>; DAYS],
}

impl<'a, S: Simd, const N: usize> Tiles<'a, S, N> {
    /// Column 0 is the returns.
    #[inline(always)]
    pub fn new(lanes: &Lanes<S, N>, values: &'a [f64], column: usize) -> Self {
        let windows: [&[f64]; MOST_LANES] = std::array::from_fn(|lane| {
            &values[lanes.column(lane, column).start..][..lanes.pair(lane).0.len]
        });
        let (shortest, longest) = windows.iter().fold((usize::MAX, 0), |(low, high), w| {
            (low.min(w.len()), high.max(w.len()))
        });
        let start = lanes.column(0, column).start;
        let same_start =
            (0..lanes.pairs.len()).all(|lane| lanes.column(lane, column).start == start);
        let shared = same_start.then(|| &values[start..][..longest]);
        Self {
            windows,
            shared,
            shortest,
            longest,
            tile: [Wide::splat(lanes.simd, 0.0); DAYS],
        }
    }

    /// One day, for callers that take the days in order from the first.
    #[inline(always)]
    pub fn day(&mut self, simd: S, day: usize) -> Wide<S, N> {
        if day.is_multiple_of(DAYS) {
            self.load(simd, day);
        }
        self.tile[day % DAYS]
    }

    /// The first day of each tile.
    #[inline(always)]
    pub fn starts(&self) -> impl Iterator<Item = usize> + use<S, N> {
        (0..self.longest).step_by(DAYS)
    }

    /// The tile from day `first`. Past the end of its window a lane holds finite values that the caller must mask.
    #[inline(always)]
    pub fn load(&mut self, simd: S, first: usize) -> &[Wide<S, N>] {
        let days = DAYS.min(self.longest - first);
        if let Some(shared) = self.shared {
            for (vector, &r) in self.tile.iter_mut().zip(&shared[first..]) {
                *vector = Wide::splat(simd, r);
            }
        } else if first + DAYS <= self.shortest {
            let mut rows = [&[0.0; DAYS][..]; MOST_LANES];
            for (row, window) in rows.iter_mut().zip(self.windows) {
                *row = &window[first..][..DAYS];
            }
            for (day, vector) in self.tile.iter_mut().enumerate() {
                // Opaque, or the compiler vectorises across days with scatters, which are slower.
                let day = std::hint::black_box(day) % DAYS;
                *vector = Wide::from_fn(simd, |lane| rows[lane][day]);
            }
        } else {
            for (day, vector) in (first..).zip(&mut self.tile) {
                *vector = Wide::from_fn(simd, |lane| {
                    self.windows[lane].get(day).copied().unwrap_or(0.0)
                });
            }
        }
        &self.tile[..days]
    }
}
