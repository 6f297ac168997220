//! Choosing the few rows on which the next round of steps works.
//!
//! Most coefficients sit at zero or at a bound and stay there. A round therefore leaves them alone,
//! and works on the rows that violate optimality most, together with those that are likely to have
//! to give way to them. This does the job of LIBSVM's shrinking.

use std::cmp::Ordering;

use super::dual::Dual;
use super::gram::{Change, Gram};

/// A working set has at most this many rows. Their matrix of curvatures then takes 800 KiB, and
/// stays in the processor's cache.
pub const MAX_MEMBERS: usize = 320;

/// At most this many of them are chosen for violating optimality.
const MAX_VIOLATORS: usize = 128;

/// A row that might join the working set. The lower its rank, the more it is wanted.
#[derive(Clone, Copy)]
struct Candidate {
    rank: f64,
    row: usize,
}

impl Candidate {
    /// Orders by rank, and breaks ties by row so that the choice is always the same.
    fn compare(&self, other: &Self) -> Ordering {
        self.rank
            .total_cmp(&other.rank)
            .then(self.row.cmp(&other.row))
    }
}

/// Returns the rows of the next working set, in increasing order.
///
/// They are the worst violators, then the free rows and those that changed in the last round. If
/// there are too many of the latter, it keeps those nearest to the very worst violator: neighbours
/// must move together, and distant rows need not.
pub fn choose(gram: &Gram, dual: &Dual, last_changes: &[Change]) -> Vec<usize> {
    let violators = worst_violators(dual);
    let companions = companion_rows(dual, last_changes, &violators);

    let worst = violators.iter().copied().min_by(Candidate::compare);
    let worst_row = worst.map_or(0, |candidate| candidate.row);
    let by_distance = rank_by_distance(gram, worst_row, &companions);
    let nearest = most_wanted(by_distance, MAX_MEMBERS - violators.len());

    let chosen = violators.iter().chain(&nearest);
    let mut members: Vec<usize> = chosen.map(|candidate| candidate.row).collect();
    members.sort_unstable();
    members.dedup();
    members
}

/// Finds the rows that would gain most from a step with their best partner. The places are shared
/// equally between raising and lowering, and between the kinds of step that are open.
fn worst_violators(dual: &Dual) -> Vec<Candidate> {
    let kinds = dual.limits.open_steps();
    let places = MAX_VIOLATORS / 2 / kinds.len();
    let mut violators = Vec::new();
    for &kind in kinds {
        let best = dual.best_scores(kind);
        let mut to_raise = Vec::new();
        let mut to_lower = Vec::new();
        for (row, scores) in dual.scores(kind).enumerate() {
            if scores.raising > best.lowering {
                let rank = best.lowering - scores.raising;
                to_raise.push(Candidate { rank, row });
            }
            if scores.lowering < best.raising {
                let rank = scores.lowering - best.raising;
                to_lower.push(Candidate { rank, row });
            }
        }
        violators.extend(most_wanted(to_raise, places));
        violators.extend(most_wanted(to_lower, places));
    }
    violators
}

/// Lists the rows that are free or have just changed, apart from the violators.
fn companion_rows(dual: &Dual, last_changes: &[Change], violators: &[Candidate]) -> Vec<usize> {
    let coefficients = dual.coefficients.iter();
    let mut is_companion: Vec<bool> = coefficients.map(|&b| dual.limits.is_free(b)).collect();
    for change in last_changes {
        is_companion[change.row] = true;
    }
    for violator in violators {
        is_companion[violator.row] = false;
    }
    let rows = 0..is_companion.len();
    rows.filter(|&row| is_companion[row]).collect()
}

/// Ranks `rows` by their squared distance from the row `centre`.
fn rank_by_distance(gram: &Gram, centre: usize, rows: &[usize]) -> Vec<Candidate> {
    let points = gram.points(rows);
    let mut distances = vec![0.0; points.padded_len()];
    points.squared_distances(gram.isa, gram.row(centre), &mut distances);
    let pairs = distances.into_iter().zip(rows);
    pairs.map(|(rank, &row)| Candidate { rank, row }).collect()
}

/// Keeps the `count` candidates of lowest rank, in no particular order.
fn most_wanted(mut candidates: Vec<Candidate>, count: usize) -> Vec<Candidate> {
    if candidates.len() > count {
        candidates.select_nth_unstable_by(count, Candidate::compare);
        candidates.truncate(count);
    }
    candidates
}
