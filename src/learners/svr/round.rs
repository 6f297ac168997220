//! Steps on a working set, with Fan, Chen and Lin's second-order choice of pairs.

use pulp::{Simd, cast};

use super::dual::{BARRED, Dual, Limits, Steps};
use super::gram::Gram;
use super::points::Points;
use super::working_set::MOST;
use crate::device::{F64, Real};

/// Stands in for the curvature between equal rows.
const FLAT: f64 = 1e-12;
/// The last bits of a score, which hold its place in the working set.
const PLACE: u64 = MOST.next_power_of_two() as u64 - 1;

/// The problem on a working set, packed and padded to whole vectors.
pub struct Round<'a> {
    gram: &'a Gram<'a>,
    members: &'a [usize],
    points: Points,
    pub limits: Limits,
    pub coefficients: Vec<f64>,
    /// Right but for a shift that is common to all.
    pub residuals: Vec<f64>,
    /// `Limits::raising` and `Limits::lowering`, for each kind of `Steps`.
    raising: [Vec<f64>; 3],
    lowering: [Vec<f64>; 3],
    places: Vec<u64>,
    /// A square matrix, of which the `known` rows are filled.
    curvatures: &'a mut Vec<f64>,
    known: Vec<bool>,
}

impl<'a> Round<'a> {
    pub fn new(
        gram: &'a Gram,
        dual: &Dual,
        members: &'a [usize],
        curvatures: &'a mut Vec<f64>,
    ) -> Self {
        let points = gram.points(members);
        let size = points.padded();
        curvatures.resize(curvatures.len().max(size * size), 0.0);
        let mut round = Self {
            gram,
            members,
            points,
            limits: dual.limits,
            coefficients: vec![0.0; size],
            residuals: vec![0.0; size],
            raising: [(); 3].map(|()| vec![-BARRED; size]),
            lowering: [(); 3].map(|()| vec![BARRED; size]),
            places: (0..size as u64).collect(),
            curvatures,
            known: vec![false; size],
        };
        for (place, &index) in members.iter().enumerate() {
            round.residuals[place] = dual.residuals[index];
            round.set(place, dual.coefficients[index]);
        }
        round
    }

    #[inline(always)]
    pub fn set(&mut self, place: usize, coefficient: f64) {
        self.coefficients[place] = coefficient;
        for steps in [Steps::Any, Steps::LowerPositive, Steps::RaiseNegative] {
            self.raising[steps as usize][place] = self.limits.raising(coefficient, steps);
            self.lowering[steps as usize][place] = self.limits.lowering(coefficient, steps);
        }
    }

    /// Where a member's row of curvatures lies, once it is filled.
    #[inline(always)]
    fn row(&mut self, place: usize) -> std::ops::Range<usize> {
        let span = place * self.known.len()..(place + 1) * self.known.len();
        if !std::mem::replace(&mut self.known[place], true) {
            self.gram.curvatures(
                &self.points,
                self.members[place],
                &mut self.curvatures[span.clone()],
            );
        }
        span
    }

    /// Applies a step of `size` between two members to the residuals, and finds the next member to raise.
    #[inline(always)]
    pub fn advance<S: Simd>(
        &mut self,
        simd: S,
        (up, down, size): (usize, usize, f64),
        steps: Steps,
    ) -> usize {
        let (up, down, half) = (self.row(up), self.row(down), F64::splat(simd, size / 2.0));
        let residuals = S::as_mut_simd_f64s(&mut self.residuals).0;
        let count = residuals.len();
        let (up, down) = (
            vectors::<S>(&self.curvatures[up], count),
            vectors::<S>(&self.curvatures[down], count),
        );
        let raising = vectors::<S>(&self.raising[steps as usize], count);
        let places = vectors::<S>(bytemuck::cast_slice(&self.places), count);
        let mut best = simd.splat_f64s(f64::MIN);
        for k in 0..count {
            let residual =
                (F64(simd, up[k]) - F64(simd, down[k])).fma(half, F64(simd, residuals[k]));
            residuals[k] = residual.1;
            best = simd.max_f64s(best, tagged(residual + F64(simd, raising[k]), places[k]));
        }
        self.place(simd.reduce_max_f64s(best))
    }

    /// The member whose lowering gains most, and the widest gap to any.
    #[inline(always)]
    pub fn partner<S: Simd>(&mut self, simd: S, up: usize, steps: Steps) -> (usize, f64) {
        let (row, top) = (
            self.row(up),
            F64::splat(simd, self.residuals[up] + self.raising[steps as usize][up]),
        );
        let residuals = S::as_simd_f64s(&self.residuals).0;
        let count = residuals.len();
        let curvatures = vectors::<S>(&self.curvatures[row], count);
        let lowering = vectors::<S>(&self.lowering[steps as usize], count);
        let places = vectors::<S>(bytemuck::cast_slice(&self.places), count);
        let (zero, flat) = (simd.splat_f64s(0.0), simd.splat_f64s(FLAT));
        let (mut best, mut widest) = (zero, zero);
        for k in 0..count {
            let gap = F64(
                simd,
                simd.max_f64s(
                    (top - F64(simd, residuals[k]) - F64(simd, lowering[k])).1,
                    zero,
                ),
            );
            widest = simd.max_f64s(widest, gap.1);
            best = simd.max_f64s(
                best,
                tagged(
                    gap * gap / F64(simd, simd.max_f64s(curvatures[k], flat)),
                    places[k],
                ),
            );
        }
        (
            self.place(simd.reduce_max_f64s(best)),
            simd.reduce_max_f64s(widest),
        )
    }

    #[inline(always)]
    fn place(&self, tagged: f64) -> usize {
        ((tagged.to_bits() & PLACE) as usize).min(self.members.len() - 1)
    }

    /// Moves the pair to its optimum, or until a coefficient reaches 0 or a bound, or the slack runs out.
    #[inline(always)]
    pub fn step(&mut self, up: usize, down: usize, steps: Steps) -> f64 {
        let gap = (self.residuals[up] + self.raising[steps as usize][up])
            - (self.residuals[down] + self.lowering[steps as usize][down]);
        let curvature = self.curvatures[up * self.known.len() + down].max(FLAT);
        let (a, b, c) = (
            self.coefficients[up],
            self.coefficients[down],
            self.limits.c,
        );
        let (ceiling, floor) = (
            if a < 0.0 { 0.0 } else { c },
            if b > 0.0 { 0.0 } else { -c },
        );
        let growth = if a < 0.0 { -1.0 } else { 1.0 } + if b > 0.0 { -1.0 } else { 1.0 };
        let room = if growth > 0.0 {
            self.limits.slack / growth
        } else {
            f64::INFINITY
        };
        let size = (gap / curvature)
            .max(0.0)
            .min(ceiling - a)
            .min(b - floor)
            .min(room);
        self.limits.slack -= growth * size;
        self.set(
            up,
            if size < ceiling - a {
                a + size
            } else {
                ceiling
            },
        );
        self.set(down, if size < b - floor { b - size } else { floor });
        size
    }
}

#[inline(always)]
fn vectors<S: Simd>(values: &[f64], count: usize) -> &[S::f64s] {
    &S::as_simd_f64s(values).0[..count]
}

/// A score with its place in its last bits, so that one maximum finds both.
#[inline(always)]
fn tagged<S: Simd>(F64(simd, score): F64<S>, place: S::f64s) -> S::f64s {
    simd.or_f64s(simd.and_f64s(score, cast(simd.splat_u64s(!PLACE))), place)
}
