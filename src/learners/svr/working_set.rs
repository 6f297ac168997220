//! Shrinking: the few rows on which the next round of steps works.

use super::dual::Dual;
use super::gram::Gram;

/// Rows in a working set: few enough for their curvatures to stay in the processor's cache.
pub const MOST: usize = 320;
const VIOLATORS: usize = 128;

/// The rows that violate optimality most, then the free ones and those that `moved` in the last round, in order.
/// Of too many it keeps the nearest to the worst violator: neighbours must move together, and distant rows need not.
pub fn choose(gram: &Gram, dual: &Dual, moved: &[(usize, f64)]) -> Vec<usize> {
    let open = dual.limits.open();
    let mut violators = Vec::new();
    for &steps in open {
        let (high, low) = dual.extremes(steps);
        let (mut rising, mut falling) = (Vec::new(), Vec::new());
        for (index, (up, down)) in dual.scores(steps).enumerate() {
            if up > low {
                rising.push((low - up, index));
            }
            if down < high {
                falling.push((down - high, index));
            }
        }
        violators.extend(
            [rising, falling]
                .into_iter()
                .flat_map(|list| least(list, VIOLATORS / 2 / open.len())),
        );
    }
    let mut wanted: Vec<bool> = dual
        .coefficients
        .iter()
        .map(|&b| dual.limits.is_free(b))
        .collect();
    moved.iter().for_each(|&(index, _)| wanted[index] = true);
    violators
        .iter()
        .for_each(|&(_, index)| wanted[index] = false);
    let others: Vec<usize> = (0..wanted.len()).filter(|&index| wanted[index]).collect();

    let worst = violators
        .iter()
        .copied()
        .min_by(order)
        .map_or(0, |(_, index)| index);
    let points = gram.points(&others);
    let mut distances = vec![0.0; points.padded()];
    points.squared_distances(gram.isa, gram.row(worst), &mut distances);
    let nearest = least(
        distances.into_iter().zip(others).collect(),
        MOST - violators.len(),
    );

    let mut chosen: Vec<usize> = violators
        .iter()
        .chain(&nearest)
        .map(|&(_, index)| index)
        .collect();
    chosen.sort_unstable();
    chosen.dedup();
    chosen
}

fn order(a: &(f64, usize), b: &(f64, usize)) -> std::cmp::Ordering {
    a.0.total_cmp(&b.0).then(a.1.cmp(&b.1))
}

fn least(mut keyed: Vec<(f64, usize)>, count: usize) -> Vec<(f64, usize)> {
    if keyed.len() > count {
        keyed.select_nth_unstable_by(count, order);
        keyed.truncate(count);
    }
    keyed
}
