//! Steps on one working set, with Fan, Chen and Lin's (2005) second-order choice of pairs.
//!
//! Read `dual.rs` first. It states the problem, and says what a *score* and a *gap* are.
//!
//! A step has three parts. [`Round::advance`] finds the member with the highest score for raising.
//! [`Round::best_partner`] finds the member to lower with it, for which `gap^2 / curvature` is
//! highest: that is twice what the step would gain. [`Round::take_step`] moves the pair.
//!
//! A member's *place* is its index within the working set. Every array here is indexed by place,
//! and padded to whole vectors with entries that are barred from moving. The two searches write a
//! member's place into the last bits of its score, so that one vector maximum finds both.

use std::ops::Range;

use pulp::{Simd, cast};

use super::dual::{BARRED, Dual, Limits, StepKind};
use super::gram::Gram;
use super::points::Points;
use super::working_set::MAX_MEMBERS;
use crate::device::{F64, Real};

/// This stands in for the curvature between equal rows, which is zero. It is LIBSVM's `TAU`.
const MIN_CURVATURE: f64 = 1e-12;

/// These last bits of a score hold a place.
const PLACE_MASK: u64 = MAX_MEMBERS.next_power_of_two() as u64 - 1;

/// Raising the coefficient at one place by `size`, and lowering that at another by as much. The
/// default step changes nothing.
#[derive(Clone, Copy, Default)]
pub struct Step {
    pub raised: usize,
    pub lowered: usize,
    pub size: f64,
}

/// The result of the search for a member to lower.
pub struct Partner {
    /// The place of the member whose lowering gains most.
    pub place: usize,
    /// The widest gap between the raised member's score and that of any member that may be lowered.
    pub widest_gap: f64,
}

/// The dual problem, with every coefficient outside the working set held fixed.
pub struct Round<'a> {
    gram: &'a Gram<'a>,
    /// The training row at each place.
    members: &'a [usize],
    points: Points,
    pub limits: Limits,
    pub coefficients: Vec<f64>,
    /// These are right up to a shift that is common to all, which no gap depends on.
    pub residuals: Vec<f64>,
    /// Each member's [`Limits::raising_offset`], for each kind of step.
    raising_offsets: [Vec<f64>; StepKind::ALL.len()],
    /// Each member's [`Limits::lowering_offset`], for each kind of step.
    lowering_offsets: [Vec<f64>; StepKind::ALL.len()],
    /// The numbers 0, 1, 2 and so on, ready to be loaded as vectors.
    places: Vec<u64>,
    /// The square matrix of [`Gram::curvatures`]. A row is filled when it is first needed.
    curvatures: &'a mut Vec<f64>,
    is_row_filled: Vec<bool>,
}

impl<'a> Round<'a> {
    /// Gathers the `members` of `dual`. `curvatures` is scratch space that rounds pass on.
    pub fn new(
        gram: &'a Gram,
        dual: &Dual,
        members: &'a [usize],
        curvatures: &'a mut Vec<f64>,
    ) -> Self {
        let points = gram.points(members);
        let size = points.padded_len();
        curvatures.resize(curvatures.len().max(size * size), 0.0);
        let mut round = Self {
            gram,
            members,
            points,
            limits: dual.limits,
            coefficients: vec![0.0; size],
            residuals: vec![0.0; size],
            raising_offsets: std::array::from_fn(|_| vec![-BARRED; size]),
            lowering_offsets: std::array::from_fn(|_| vec![BARRED; size]),
            places: (0..size as u64).collect(),
            curvatures,
            is_row_filled: vec![false; size],
        };
        for (place, &row) in members.iter().enumerate() {
            round.residuals[place] = dual.residuals[row];
            round.set_coefficient(place, dual.coefficients[row]);
        }
        round
    }

    /// Sets a member's coefficient, and the offsets that follow from it.
    #[inline(always)]
    pub fn set_coefficient(&mut self, place: usize, coefficient: f64) {
        self.coefficients[place] = coefficient;
        for kind in StepKind::ALL {
            let raising = self.limits.raising_offset(coefficient, kind);
            let lowering = self.limits.lowering_offset(coefficient, kind);
            self.raising_offsets[kind as usize][place] = raising;
            self.lowering_offsets[kind as usize][place] = lowering;
        }
    }

    /// Applies the last step to the residuals, and returns the place of the next member to raise.
    /// Doing both at once saves a pass over the members.
    ///
    /// The step changes a residual by `size (K(lowered, .) - K(raised, .))`. Apart from a shift
    /// that is common to all, that is half the size times the difference of the two rows of
    /// curvatures.
    #[inline(always)]
    pub fn advance<S: Simd>(&mut self, simd: S, last_step: Step, kind: StepKind) -> usize {
        let raised_row = self.curvature_row(last_step.raised);
        let lowered_row = self.curvature_row(last_step.lowered);
        let half_size = F64::splat(simd, last_step.size / 2.0);

        let (residuals, _) = S::as_mut_simd_f64s(&mut self.residuals);
        let count = residuals.len();
        let to_raised = vectors::<S>(&self.curvatures[raised_row], count);
        let to_lowered = vectors::<S>(&self.curvatures[lowered_row], count);
        let offsets = vectors::<S>(&self.raising_offsets[kind as usize], count);
        let places = vectors::<S>(bytemuck::cast_slice(&self.places), count);

        let mut best_score = simd.splat_f64s(f64::MIN);
        for k in 0..count {
            let difference = F64(simd, to_raised[k]) - F64(simd, to_lowered[k]);
            let residual = difference.fma(half_size, F64(simd, residuals[k]));
            residuals[k] = residual.vector();
            let score = residual + F64(simd, offsets[k]);
            best_score = simd.max_f64s(best_score, with_place(score, places[k]));
        }
        self.place_in(simd.reduce_max_f64s(best_score))
    }

    /// Finds the member to lower while the one at `raised` is raised.
    #[inline(always)]
    pub fn best_partner<S: Simd>(&mut self, simd: S, raised: usize, kind: StepKind) -> Partner {
        let row = self.curvature_row(raised);
        let raised_score = F64::splat(simd, self.raising_score(raised, kind));

        let (residuals, _) = S::as_simd_f64s(&self.residuals);
        let count = residuals.len();
        let curvatures = vectors::<S>(&self.curvatures[row], count);
        let offsets = vectors::<S>(&self.lowering_offsets[kind as usize], count);
        let places = vectors::<S>(bytemuck::cast_slice(&self.places), count);

        let zero = simd.splat_f64s(0.0);
        let min_curvature = simd.splat_f64s(MIN_CURVATURE);
        let mut best_gain = zero;
        let mut widest_gap = zero;
        for k in 0..count {
            let signed_gap = raised_score - F64(simd, residuals[k]) - F64(simd, offsets[k]);
            let gap = F64(simd, simd.max_f64s(signed_gap.vector(), zero));
            widest_gap = simd.max_f64s(widest_gap, gap.vector());
            let curvature = F64(simd, simd.max_f64s(curvatures[k], min_curvature));
            best_gain = simd.max_f64s(best_gain, with_place(gap * gap / curvature, places[k]));
        }
        Partner {
            place: self.place_in(simd.reduce_max_f64s(best_gain)),
            widest_gap: simd.reduce_max_f64s(widest_gap),
        }
    }

    /// Moves a pair of coefficients to their optimum, or until one reaches zero or a bound, or
    /// until the slack runs out. The residuals follow in the next call of [`Self::advance`].
    #[inline(always)]
    pub fn take_step(&mut self, raised: usize, lowered: usize, kind: StepKind) -> Step {
        let gap = self.raising_score(raised, kind) - self.lowering_score(lowered, kind);
        let curvature = self.curvatures[raised * self.padded_len() + lowered].max(MIN_CURVATURE);

        // A coefficient stops at zero too, because the slope of |b| changes there.
        let rising = self.coefficients[raised];
        let falling = self.coefficients[lowered];
        let ceiling = if rising < 0.0 { 0.0 } else { self.limits.c };
        let floor = if falling > 0.0 { 0.0 } else { -self.limits.c };
        let room_above = ceiling - rising;
        let room_below = falling - floor;

        // Each unit of the step adds `growth` to sum |b|.
        let rising_growth = if rising < 0.0 { -1.0 } else { 1.0 };
        let falling_growth = if falling > 0.0 { -1.0 } else { 1.0 };
        let growth = rising_growth + falling_growth;
        let room_in_slack = self.limits.reach_within_slack(growth);

        let optimum = (gap / curvature).max(0.0);
        let size = optimum.min(room_above).min(room_below).min(room_in_slack);
        self.limits.slack -= growth * size;
        // A coefficient that uses all its room is put exactly at its end, whatever the rounding.
        let risen = if size < room_above {
            rising + size
        } else {
            ceiling
        };
        let fallen = if size < room_below {
            falling - size
        } else {
            floor
        };
        self.set_coefficient(raised, risen);
        self.set_coefficient(lowered, fallen);
        Step {
            raised,
            lowered,
            size,
        }
    }

    #[inline(always)]
    fn padded_len(&self) -> usize {
        self.is_row_filled.len()
    }

    #[inline(always)]
    fn raising_score(&self, place: usize, kind: StepKind) -> f64 {
        self.residuals[place] + self.raising_offsets[kind as usize][place]
    }

    #[inline(always)]
    fn lowering_score(&self, place: usize, kind: StepKind) -> f64 {
        self.residuals[place] + self.lowering_offsets[kind as usize][place]
    }

    /// Fills a member's row of curvatures if that has not been done, and returns where it lies.
    #[inline(always)]
    fn curvature_row(&mut self, place: usize) -> Range<usize> {
        let range = place * self.padded_len()..(place + 1) * self.padded_len();
        if !self.is_row_filled[place] {
            self.is_row_filled[place] = true;
            let row = &mut self.curvatures[range.clone()];
            self.gram.curvatures(&self.points, self.members[place], row);
        }
        range
    }

    /// Reads the place that [`with_place`] wrote. If no member can move, the padding may have won,
    /// and the last member stands in for it.
    #[inline(always)]
    fn place_in(&self, score: f64) -> usize {
        ((score.to_bits() & PLACE_MASK) as usize).min(self.members.len() - 1)
    }
}

/// Views `values` as exactly `count` vectors, which spares a loop over them its bounds checks.
#[inline(always)]
fn vectors<S: Simd>(values: &[f64], count: usize) -> &[S::f64s] {
    let (vectors, _) = S::as_simd_f64s(values);
    &vectors[..count]
}

/// Replaces the last bits of each lane's score with that lane's place.
#[inline(always)]
fn with_place<S: Simd>(F64(simd, score): F64<S>, place: S::f64s) -> S::f64s {
    let upper_bits = simd.and_f64s(score, cast(simd.splat_u64s(!PLACE_MASK)));
    simd.or_f64s(upper_bits, place)
}
