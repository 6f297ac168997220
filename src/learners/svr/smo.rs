//! Sequential minimal optimisation, on one working set at a time.

use pulp::{Simd, WithSimd};

use super::dual::{BARRED, Dual, Steps};
use super::gram::Gram;
use super::momentum::Mark;
use super::round::Round;
use super::working_set;

const MOST_STEPS: usize = 20_000_000;
/// A round ends after this many steps for each member, or once it has cut the gap to `CUT` of what it was.
const STEPS_EACH: usize = 100;
const CUT: f64 = 0.1;
/// Steps between extrapolations.
const PERIOD: usize = 64;

/// Whether the gap came within `tolerance`.
pub fn solve(gram: &Gram, dual: &mut Dual, tolerance: f64) -> bool {
    let mut left = MOST_STEPS;
    let (mut curvatures, mut changes) = (Vec::new(), Vec::new());
    while dual
        .residuals
        .iter()
        .all(|residual| residual.abs() < BARRED / 4.0)
    {
        let gap = dual.gap();
        if gap <= tolerance || left == 0 || crate::interrupt::asked() {
            return gap <= tolerance;
        }
        let members = working_set::choose(gram, dual, &changes);
        let mut round = Round::new(gram, dual, &members, &mut curvatures);
        let (target, most) = ((CUT * gap).max(0.9 * tolerance), STEPS_EACH * members.len());
        let taken = gram.isa.run(Descend {
            round: &mut round,
            target,
            most,
        });
        changes.clear();
        for (&index, &new) in members.iter().zip(&round.coefficients) {
            let old = std::mem::replace(&mut dual.coefficients[index], new);
            changes.extend((new != old).then_some((index, new - old)));
        }
        if changes.is_empty() {
            break;
        }
        dual.limits = round.limits;
        gram.subtract(&changes, &mut dual.residuals);
        // A round of few steps still takes a pass over all the rows.
        left = left.saturating_sub(taken.max(100 + dual.residuals.len() / 16));
    }
    false
}

/// Takes steps until the gap within the working set is at most `target`, and counts them.
struct Descend<'a, 'b> {
    round: &'a mut Round<'b>,
    target: f64,
    most: usize,
}

impl WithSimd for Descend<'_, '_> {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let Self {
            round,
            target,
            most,
        } = self;
        let (mut last, mut settled) = ((0, 0, 0.0), 0);
        let mut mark = Mark::new(round);
        for turn in 0..most {
            if turn % PERIOD == PERIOD - 1 {
                round.advance(simd, std::mem::take(&mut last), Steps::Any);
                (mark, settled) = (mark.extrapolate(round), 0);
            }
            let open = round.limits.open();
            if settled == open.len() {
                return turn;
            }
            let steps = open[turn % 2 % open.len()];
            let up = round.advance(simd, last, steps);
            let (down, gap) = round.partner(simd, up, steps);
            (last, settled) = if gap > target {
                ((up, down, round.step(up, down, steps)), 0)
            } else {
                ((up, up, 0.0), settled + 1)
            };
        }
        most
    }
}
