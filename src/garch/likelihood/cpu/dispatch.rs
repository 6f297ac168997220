//! Choosing the copy of a loop that was compiled for a call's model and instruction set.
//!
//! Each copy costs compile time, so only the combinations that gain from one have their own. The
//! portable instruction set takes the general loop for everything, which also makes it a second
//! opinion on the plain loop.

use std::marker::PhantomData;

use pulp::{Simd, WithSimd};

use super::lanes::{Lane, Lanes};
use super::{general, plain};
use crate::device::Isa;
use crate::garch::density::{AnyDensity, DayTerms, Density, Ged, Normal, StudentT};
use crate::garch::model::Spec;
use crate::garch::recursion::{Recursion, State, WithRecursion};
use crate::optimiser::Want;

/// One batch to evaluate.
pub struct Call<'a> {
    pub isa: Isa,
    pub spec: &'a Spec,
    /// All the uploaded data, into which the windows point.
    pub values: &'a [f64],
    pub want: Want,
    pub lanes: &'a [Lane<'a>],
    /// A row for each lane, end to end.
    pub results: &'a mut [f64],
}

impl WithRecursion for Call<'_> {
    type Output = ();

    fn with_recursion<R: Recursion>(self) {
        let borrowed = Call {
            results: &mut *self.results,
            ..self
        };
        if borrowed.try_plain::<R>().is_none() {
            let isa = self.isa;
            isa.run(GeneralLoop::<R> {
                call: self,
                recursion: PhantomData,
            });
        }
    }
}

impl Call<'_> {
    /// Runs the plain loop, or returns `None` where none is compiled for this call.
    ///
    /// Where a day's work is one long chain of logarithms and exponentials, two vectors go through
    /// it side by side. There the density is a small part of the work, and is chosen day by day.
    fn try_plain<R: Recursion>(self) -> Option<()> {
        if R::READS_MEASURE || !self.spec.is_plain() {
            None
        } else if R::READS_SHAPE {
            self.run_plain::<R, StudentT, 2>()
        } else if const { matches!(R::STATE, State::Variance) } {
            match self.spec.density {
                Density::Normal => self.run_plain::<R, Normal, 1>(),
                Density::StudentT => self.run_plain::<R, StudentT, 1>(),
                Density::Ged => self.run_plain::<R, Ged, 2>(),
                Density::SkewT => self.run_plain::<R, AnyDensity, 2>(),
            }
        } else {
            self.run_plain::<R, AnyDensity, 2>()
        }
    }

    /// Runs the plain loop on `N` vectors at a time. An outer product has so many sums that it
    /// always takes one.
    fn run_plain<R: Recursion, D: DayTerms, const N: usize>(self) -> Option<()> {
        let isa = self.isa;
        match self.want {
            Want::Value => isa.run_native(PlainLoop::<R, D, N, false, false>::new(self)),
            Want::Gradient => isa.run_native(PlainLoop::<R, D, N, true, false>::new(self)),
            Want::Outer => isa.run_native(PlainLoop::<R, D, 1, true, true>::new(self)),
        }
    }

    /// Cuts the batch into groups that fill `N` vectors, each with the place for its results.
    #[inline(always)]
    fn groups<S: Simd, const N: usize>(
        &mut self,
        simd: S,
    ) -> impl Iterator<Item = (Lanes<'_, S, N>, &mut [f64])> {
        let group_size = N * S::F64_LANES;
        let row_len = self.want.row_len(self.spec.width());
        let groups = self.lanes.chunks(group_size);
        let groups = groups.map(move |used| Lanes { simd, used });
        groups.zip(self.results.chunks_mut(group_size * row_len))
    }
}

/// A call on its way to the plain loop for the recursion `R` and the density `D`.
struct PlainLoop<'a, R, D, const N: usize, const GRADIENT: bool, const OUTER: bool> {
    call: Call<'a>,
    model: PhantomData<(R, D)>,
}

impl<'a, R, D, const N: usize, const GRADIENT: bool, const OUTER: bool>
    PlainLoop<'a, R, D, N, GRADIENT, OUTER>
{
    fn new(call: Call<'a>) -> Self {
        Self {
            call,
            model: PhantomData,
        }
    }
}

impl<R: Recursion, D: DayTerms, const N: usize, const GRADIENT: bool, const OUTER: bool> WithSimd
    for PlainLoop<'_, R, D, N, GRADIENT, OUTER>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Call { spec, values, .. } = self.call;
        for (lanes, results) in self.call.groups(simd) {
            plain::run::<S, N, R, D, GRADIENT, OUTER>(lanes, spec, values, results);
        }
    }
}

/// A call on its way to the general loop for the recursion `R`.
struct GeneralLoop<'a, R> {
    call: Call<'a>,
    recursion: PhantomData<R>,
}

impl<R: Recursion> WithSimd for GeneralLoop<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Call {
            spec, values, want, ..
        } = self.call;
        for (lanes, results) in self.call.groups(simd) {
            general::run::<S, R>(lanes, spec, values, want, results);
        }
    }
}
