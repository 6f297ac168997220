//! Sequential minimal optimisation (Platt 1998), on one working set at a time.
//!
//! Each round chooses a working set, takes many cheap steps that look at its members alone, and
//! then pays once to bring the residuals of all rows up to date.

use pulp::{Simd, WithSimd};

use super::dual::{Dual, Solution, StepKind};
use super::gram::{Change, Gram};
use super::momentum::Snapshot;
use super::round::{Round, Step};
use super::working_set;
use crate::support::cancel::CancelToken;
use crate::support::error::Result;

/// The solver gives up after this many steps, so that a hopeless problem ends.
const MAX_STEPS: usize = 20_000_000;

/// However few steps a round takes, it makes a pass over all the rows. So it is charged this many
/// steps at least, and one more for every [`ROWS_PER_CHARGED_STEP`] rows.
const MIN_CHARGED_STEPS: usize = 100;
const ROWS_PER_CHARGED_STEP: usize = 16;

/// A round ends after this many steps for each member of its working set.
const MAX_STEPS_PER_MEMBER: usize = 100;

/// It ends sooner if it has cut the gap to this share of what it was. Going further would be
/// wasted, because by then rows outside the working set violate optimality more.
const GAP_REDUCTION: f64 = 0.1;

/// No round aims below this share of the tolerance. It is under 1, so that the gap of the whole
/// problem can end within the tolerance.
const TOLERANCE_MARGIN: f64 = 0.9;

/// An extrapolation follows each run of this many steps.
const STEPS_PER_EXTRAPOLATION: usize = 64;

/// Improves `dual` until its gap is within `tolerance`, or until no more can be done.
pub fn solve(
    gram: &Gram,
    mut dual: Dual,
    tolerance: f64,
    cancel: &CancelToken,
) -> Result<Solution> {
    let min_charge = MIN_CHARGED_STEPS + dual.residuals.len() / ROWS_PER_CHARGED_STEP;
    let mut steps_left = MAX_STEPS;
    let mut curvatures = Vec::new();
    let mut changes = Vec::new();
    let mut converged = false;

    while !dual.has_overflowed() {
        let gap = dual.gap();
        converged = gap <= tolerance;
        if converged || steps_left == 0 {
            break;
        }
        cancel.check()?;

        let members = working_set::choose(gram, &dual, &changes);
        let mut round = Round::new(gram, &dual, &members, &mut curvatures);
        let steps_taken = gram.isa.run(Descent {
            round: &mut round,
            target_gap: (GAP_REDUCTION * gap).max(TOLERANCE_MARGIN * tolerance),
            max_steps: MAX_STEPS_PER_MEMBER * members.len(),
        });

        copy_coefficients(&round, &members, &mut dual, &mut changes);
        if changes.is_empty() {
            // The gap that is left is too small for floating point to close.
            break;
        }
        dual.limits = round.limits;
        gram.update_residuals(&changes, &mut dual.residuals);
        steps_left = steps_left.saturating_sub(steps_taken.max(min_charge));
    }
    Ok(Solution { dual, converged })
}

/// Copies a round's coefficients back to `dual`, and lists in `changes` those that have moved.
fn copy_coefficients(round: &Round, members: &[usize], dual: &mut Dual, changes: &mut Vec<Change>) {
    changes.clear();
    for (&row, &new) in members.iter().zip(&round.coefficients) {
        let old = std::mem::replace(&mut dual.coefficients[row], new);
        if new != old {
            let amount = new - old;
            changes.push(Change { row, amount });
        }
    }
}

/// The steps of one round, which are compiled for each instruction set.
struct Descent<'a, 'b> {
    round: &'a mut Round<'b>,
    /// The round ends when the gap within the working set is no more than this.
    target_gap: f64,
    max_steps: usize,
}

impl WithSimd for Descent<'_, '_> {
    /// The number of steps that were tried.
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let Self {
            round,
            target_gap,
            max_steps,
        } = self;
        // This step has been taken, but the residuals do not show it yet.
        let mut last_step = Step::default();
        // This many kinds of step in a row have been found to be within the target.
        let mut settled_kinds = 0;
        let mut snapshot = Snapshot::of(round);

        for turn in 0..max_steps {
            if turn % STEPS_PER_EXTRAPOLATION == STEPS_PER_EXTRAPOLATION - 1 {
                round.advance(simd, last_step, StepKind::Any);
                last_step = Step::default();
                snapshot = snapshot.extrapolate(round);
                settled_kinds = 0;
            }
            let kinds = round.limits.open_steps();
            if settled_kinds == kinds.len() {
                return turn;
            }
            // Where two kinds of step are open, they take turns.
            let kind = kinds[turn % 2 % kinds.len()];
            let raised = round.advance(simd, last_step, kind);
            let partner = round.best_partner(simd, raised, kind);
            if partner.widest_gap > target_gap {
                last_step = round.take_step(raised, partner.place, kind);
                settled_kinds = 0;
            } else {
                // An empty step at this place needs no row of curvatures that is not filled yet.
                last_step = Step {
                    raised,
                    lowered: raised,
                    size: 0.0,
                };
                settled_kinds += 1;
            }
        }
        max_steps
    }
}
