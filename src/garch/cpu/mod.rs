//! The likelihood on the CPU: one SIMD lane for each (window, point).

mod general;
mod lanes;
mod plain;
mod tile;

use std::marker::PhantomData;
use std::sync::Arc;

use pulp::{Simd, WithSimd};

use super::density::{Any, Density, Ged, Normal, StudentT, Terms};
use super::likelihood::{Likelihood, Precision, Want};
use super::recursion::{Recursion, State};
use super::spec::Spec;
use super::window::Window;
use crate::device::Isa;
use crate::support::error::Result;
use lanes::{Lane, Lanes};

pub struct CpuLikelihood {
    isa: Isa,
    values: Arc<Vec<f64>>,
}

impl CpuLikelihood {
    pub fn new(isa: Isa, values: Arc<Vec<f64>>) -> Self {
        Self { isa, values }
    }

    fn run(&self, spec: &Spec, lanes: &[Lane], want: Want) -> Vec<f64> {
        let mut out = vec![0.0; lanes.len() * want.stride(spec.width())];
        (spec.family.kernel)(
            self.isa,
            Call {
                spec,
                values: &self.values,
                want,
                lanes,
                out: &mut out,
            },
        );
        out
    }
}

impl Likelihood for CpuLikelihood {
    fn grid(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: &[f64],
        _: Precision,
    ) -> Result<Vec<f64>> {
        let row = |window| {
            points
                .chunks_exact(spec.width())
                .map(move |point| (window, point))
        };
        Ok(self.run(
            spec,
            &windows.iter().flat_map(row).collect::<Vec<_>>(),
            Want::Value,
        ))
    }

    fn evaluate(
        &self,
        spec: &Spec,
        windows: &[Window],
        points: &[f64],
        want: Want,
    ) -> Result<Vec<f64>> {
        Ok(self.run(
            spec,
            &windows
                .iter()
                .zip(points.chunks_exact(spec.width()))
                .collect::<Vec<_>>(),
            want,
        ))
    }
}

pub struct Call<'a> {
    spec: &'a Spec,
    values: &'a [f64],
    want: Want,
    lanes: &'a [Lane<'a>],
    out: &'a mut [f64],
}

impl Call<'_> {
    /// The pairs and results of each vector.
    #[inline(always)]
    fn vectors<S: Simd, const N: usize>(
        &mut self,
        simd: S,
    ) -> impl Iterator<Item = (Lanes<'_, S, N>, &mut [f64])> {
        let out = self
            .out
            .chunks_mut(N * S::F64_LANES * self.want.stride(self.spec.width()));
        self.lanes
            .chunks(N * S::F64_LANES)
            .map(move |pairs| Lanes { simd, pairs })
            .zip(out)
    }
}

pub type Kernel = fn(Isa, Call);

/// Picks the copy of a loop that was compiled for this model, level and instruction set. The portable
/// path takes the general loop for everything, which makes it a second opinion on the plain one.
pub fn kernel<R: Recursion>(isa: Isa, call: Call) {
    fn plain<R: Recursion, D: Terms, const N: usize>(isa: Isa, call: Call) -> Option<()> {
        match call.want {
            Want::Value => isa.run_native(Plain::<R, D, N, false, false>(call, PhantomData)),
            Want::Gradient => isa.run_native(Plain::<R, D, N, true, false>(call, PhantomData)),
            Want::Outer => isa.run_native(Plain::<R, D, 1, true, true>(call, PhantomData)),
        }
    }
    let lent = Call {
        out: &mut *call.out,
        ..call
    };
    let done = if R::MEASURED || !call.spec.is_plain() {
        None
    } else if R::READS_SHAPE {
        plain::<R, StudentT, 2>(isa, lent)
    } else if const { matches!(R::STATE, State::Variance) } {
        match call.spec.density {
            Density::Normal => plain::<R, Normal, 1>(isa, lent),
            Density::T => plain::<R, StudentT, 1>(isa, lent),
            Density::Ged => plain::<R, Ged, 2>(isa, lent),
            Density::SkewT => plain::<R, Any, 2>(isa, lent),
        }
    } else {
        plain::<R, Any, 2>(isa, lent)
    };
    if done.is_none() {
        isa.run(General::<R>(call, PhantomData));
    }
}

/// `N` vectors at a time: two where the day's work is a long chain.
struct Plain<'a, R, D, const N: usize, const GRADIENT: bool, const OUTER: bool>(
    Call<'a>,
    PhantomData<(R, D)>,
);

impl<R: Recursion, D: Terms, const N: usize, const GRADIENT: bool, const OUTER: bool> WithSimd
    for Plain<'_, R, D, N, GRADIENT, OUTER>
{
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Call { spec, values, .. } = self.0;
        for (lanes, out) in self.0.vectors(simd) {
            plain::run::<S, N, R, D, GRADIENT, OUTER>(lanes, spec, values, out);
        }
    }
}

struct General<'a, R>(Call<'a>, PhantomData<R>);

impl<R: Recursion> WithSimd for General<'_, R> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Call {
            spec, values, want, ..
        } = self.0;
        for (lanes, out) in self.0.vectors(simd) {
            general::run::<S, R>(lanes, spec, values, want, out);
        }
    }
}
