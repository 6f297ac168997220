//! A (window, point) pair for each lane, read as vectors. Spare lanes repeat the last pair.

use pulp::Simd;

use crate::device::Wide;
use crate::garch::density::{CONSTANTS, Constants};
use crate::garch::spec::Spec;
use crate::garch::window::{Column, Window};

/// Two vectors of the widest instruction set.
pub const MOST_LANES: usize = 16;
/// Days multiplied together for one logarithm. Standardised variances lie within 1e-19 and 1e19, so 16 cannot overflow.
pub const PRODUCT_DAYS: usize = 16;

pub type Lane<'a> = (&'a Window, &'a [f64]);

pub struct Lanes<'a, S: Simd, const N: usize> {
    pub simd: S,
    pub pairs: &'a [Lane<'a>],
}

impl<'a, S: Simd, const N: usize> Lanes<'a, S, N> {
    #[inline(always)]
    pub fn pair(&self, lane: usize) -> Lane<'a> {
        self.pairs[lane.min(self.pairs.len() - 1)]
    }

    /// Column 0 is the returns.
    #[inline(always)]
    pub fn column(&self, lane: usize, column: usize) -> &'a Column {
        let window = self.pair(lane).0;
        column
            .checked_sub(1)
            .map_or(&window.returns, |index| &window.columns[index])
    }

    #[inline(always)]
    pub fn entry(&self, index: usize) -> Wide<S, N> {
        Wide::from_fn(self.simd, |lane| self.pair(lane).1[index])
    }

    #[inline(always)]
    pub fn len(&self) -> Wide<S, N> {
        Wide::from_fn(self.simd, |lane| self.pair(lane).0.len as f64)
    }

    #[inline(always)]
    pub fn backcast(&self) -> Wide<S, N> {
        Wide::from_fn(self.simd, |lane| self.pair(lane).0.backcast)
    }

    /// A column's standard form is `value * scale + shift`.
    #[inline(always)]
    pub fn standardiser(&self, column: usize) -> (Wide<S, N>, Wide<S, N>) {
        let scale = Wide::from_fn(self.simd, |lane| self.column(lane, column).scale);
        (
            scale,
            -(Wide::from_fn(self.simd, |lane| self.column(lane, column).centre) * scale),
        )
    }

    #[inline(always)]
    pub fn constants(&self, spec: &Spec) -> Constants<Wide<S, N>> {
        let (mut each, shape) = ([[0.0; CONSTANTS]; MOST_LANES], spec.shape_index());
        for (lane, own) in each.iter_mut().enumerate().take(Wide::<S, N>::LANES) {
            *own = spec.density.constants(&self.pair(lane).1[shape..]).flat();
        }
        let mut flat = [Wide::splat(self.simd, 0.0); CONSTANTS];
        for (index, vector) in flat.iter_mut().enumerate() {
            *vector = Wide::from_fn(self.simd, |lane| each[lane][index]);
        }
        Constants::from_flat(flat)
    }
}
