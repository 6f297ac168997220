//! The points from which searches start when no earlier fit is known.
//!
//! Real likelihoods can have several peaks. So the starting points come in *regions*, and one
//! search starts from the best point of each region.

use ndarray::Array2;

use crate::garch::model::{Order, Restriction, Spec};
use crate::garch::param::Role;
use crate::garch::recursion::State;
use crate::optimiser::table;

/// The points of one region.
pub type Region = Vec<Vec<f64>>;

/// A region has a point for every pair of one of these persistences and one of these reactions to
/// a squared shock.
struct Grid {
    persistences: [f64; 2],
    reactions: [f64; 2],
}

/// A variance that moves slowly and is calm in the face of news, as most daily series have.
const SLOW: Grid = Grid {
    persistences: [0.98, 0.997],
    reactions: [0.015, 0.05],
};

/// A variance that reacts strongly and soon forgets.
const FAST: Grid = Grid {
    persistences: [0.6, 0.92],
    reactions: [0.08, 0.2],
};

/// A recursion with a free power offers this many starts for each pair of a grid, one for each
/// starting power.
const STARTING_POWERS: usize = 2;

/// How a first-order start is shared out over the lags of a higher order.
#[derive(Clone, Copy)]
enum LagShares {
    /// All of it is on the first lag.
    First,
    /// Every lag has the same share.
    Even,
    /// The weight on the past state is on this lag, counted from 0, and the rest on the first.
    MemoryAt(usize),
}

/// Returns every starting point of a model in which all lags are estimated, with a row for each.
pub fn starting_points(spec: &Spec) -> Array2<f64> {
    let points = regions(spec, Restriction::none(spec).order).concat();
    table::from_rows(points.concat(), spec.width())
}

/// Lists the regions for a model of this order.
pub fn regions(spec: &Spec, order: Order) -> Vec<Region> {
    let mut regions = Vec::new();
    for grid in [&SLOW, &FAST] {
        let points = region(spec, order, grid, LagShares::First);
        if spec.family.state == State::Power {
            // Each power has peaks of its own, and so a region of its own.
            for power in 0..STARTING_POWERS {
                let with_power = points.iter().skip(power).step_by(STARTING_POWERS);
                regions.push(with_power.cloned().collect());
            }
        } else {
            regions.push(points);
        }
    }
    // Higher orders have further peaks, with the weight on other lags.
    if order.lags() > 1 {
        for grid in [&SLOW, &FAST] {
            regions.push(region(spec, order, grid, LagShares::Even));
        }
        for lag in 1..order.q {
            regions.push(region(spec, order, &SLOW, LagShares::MemoryAt(lag)));
        }
    }
    regions
}

/// Lists the points that the recursion offers for each pair of a grid.
fn region(spec: &Spec, order: Order, grid: &Grid, shares: LagShares) -> Region {
    let mut points = Vec::new();
    for persistence in grid.persistences {
        for reaction in grid.reactions {
            for first_order in (spec.family.starts)(persistence, reaction) {
                points.push(point(spec, order, &first_order, shares));
            }
        }
    }
    points
}

/// Makes a whole point from starting values of the first-order recursion. The mean's parameters and
/// the regressors' slopes start at zero.
fn point(spec: &Spec, order: Order, first_order: &[f64], shares: LagShares) -> Vec<f64> {
    let mut point = vec![0.0; spec.width()];
    point[spec.shape_index()..].copy_from_slice(spec.density.starting_shape());
    for (slot, (param, &value)) in spec.family.params.iter().zip(first_order).enumerate() {
        let is_memory = param.role == Role::Memory;
        let lags = order.lags_of(param.role).unwrap_or(1);
        for lag in 0..lags {
            let share = match shares {
                LagShares::Even => 1.0 / lags as f64,
                LagShares::MemoryAt(chosen) if is_memory => f64::from(lag == chosen),
                _ => f64::from(lag == 0),
            };
            point[spec.indices_at_lag(lag)[slot]] = value * share;
        }
        // Without a lag of the state, the intercept must carry the level.
        if lags == 0 && is_memory && spec.family.state != State::Log {
            point[spec.intercept_index()] += value;
        }
    }
    point
}
