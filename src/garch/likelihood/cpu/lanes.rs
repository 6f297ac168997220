//! A group of windows and points, read as vectors with one window and point in each lane.

use pulp::Simd;

use crate::device::Wide;
use crate::garch::density::{CONSTANT_COUNT, Constants};
use crate::garch::model::{Column, Spec, Window};

/// The most lanes in a group, which is two vectors of the widest instruction set.
pub const MAX_LANES: usize = 16;

/// The number of the returns among a window's columns. The model's own columns follow from 1.
pub const RETURNS: usize = 0;

/// The variances of this many days are multiplied together for one logarithm. Standardised
/// variances lie between 1e-19 and 1e19, so the product cannot overflow.
pub const PRODUCT_DAYS: usize = 16;

/// The work of one lane.
#[derive(Clone, Copy)]
pub struct Lane<'a> {
    pub window: &'a Window,
    pub point: &'a [f64],
}

/// The lanes of `N` vectors.
pub struct Lanes<'a, S: Simd, const N: usize> {
    pub simd: S,
    /// The lanes that have work, of which there is at least one. Any others repeat the last.
    pub used: &'a [Lane<'a>],
}

/// Each lane's way to standardise one column, as `value * scale + shift`.
#[derive(Clone, Copy)]
pub struct Standardiser<V> {
    pub scale: V,
    pub shift: V,
}

impl<'a, S: Simd, const N: usize> Lanes<'a, S, N> {
    /// Returns the work of any lane, used or spare.
    #[inline(always)]
    pub fn get(&self, lane: usize) -> Lane<'a> {
        self.used[lane.min(self.used.len() - 1)]
    }

    /// Returns one column of a lane's window, counted from [`RETURNS`].
    #[inline(always)]
    pub fn column(&self, lane: usize, column: usize) -> &'a Column {
        let window = self.get(lane).window;
        match column {
            RETURNS => &window.returns,
            _ => &window.columns[column - 1],
        }
    }

    /// Returns one entry of every lane's point.
    #[inline(always)]
    pub fn entry(&self, index: usize) -> Wide<S, N> {
        Wide::from_fn(self.simd, |lane| self.get(lane).point[index])
    }

    /// Returns the number of days in every lane's window.
    #[inline(always)]
    pub fn days(&self) -> Wide<S, N> {
        Wide::from_fn(self.simd, |lane| self.get(lane).window.len as f64)
    }

    /// Returns the backcast of every lane's window.
    #[inline(always)]
    pub fn backcast(&self) -> Wide<S, N> {
        Wide::from_fn(self.simd, |lane| self.get(lane).window.backcast)
    }

    /// Returns how every lane standardises one column.
    #[inline(always)]
    pub fn standardiser(&self, column: usize) -> Standardiser<Wide<S, N>> {
        let scale = Wide::from_fn(self.simd, |lane| self.column(lane, column).scale);
        let centre = Wide::from_fn(self.simd, |lane| self.column(lane, column).centre);
        Standardiser {
            scale,
            shift: -(centre * scale),
        }
    }

    /// Works out the density's constants at every lane's shape.
    #[inline(always)]
    pub fn constants(&self, spec: &Spec) -> Constants<Wide<S, N>> {
        let shape_index = spec.shape_index();
        let mut by_lane = [[0.0; CONSTANT_COUNT]; MAX_LANES];
        for (lane, constants) in by_lane.iter_mut().enumerate().take(Wide::<S, N>::LANES) {
            let shape = &self.get(lane).point[shape_index..];
            *constants = Constants::new(spec.density, shape).to_array();
        }
        let mut vectors = [Wide::splat(self.simd, 0.0); CONSTANT_COUNT];
        for (index, vector) in vectors.iter_mut().enumerate() {
            *vector = Wide::from_fn(self.simd, |lane| by_lane[lane][index]);
        }
        Constants::from_array(vectors)
    }
}
