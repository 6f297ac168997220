//! Which entries of a point are estimated, within what limits, and from where.
//!
//! A lower order is a higher one with some lags held at zero, so all orders can share one batch.

use super::optimiser::Constraint;
use super::recursion::{Param, Role, State};
use super::spec::{Init, Mean, Spec};
use super::window::Window;

/// Lags of the shock's size, of its sign, and of the state: p, o and q.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize)]
pub struct Order(pub [usize; 3]);

impl Order {
    pub fn lags(self) -> usize {
        self.0.into_iter().fold(1, usize::max)
    }

    fn of(self, role: Role) -> usize {
        self.0.get(role as usize).copied().unwrap_or(usize::MAX)
    }
}

impl std::fmt::Display for Order {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "({},{},{})", self.0[0], self.0[1], self.0[2])
    }
}

/// Persistence and reaction of the starting grid, in two regions. Real likelihoods can have a peak
/// in each, so a search starts from the best point of both.
const GRID: [(&[f64], &[f64]); 2] = [
    (&[0.98, 0.997], &[0.015, 0.05]),
    (&[0.6, 0.92], &[0.08, 0.2]),
];

#[derive(Clone)]
pub struct Restriction {
    pub order: Order,
    /// Entries that the user holds at a value, in the unit of the returns.
    pub fixed: Vec<(usize, f64)>,
}

impl Restriction {
    /// Every lag of `spec` is estimated.
    pub fn none(spec: &Spec) -> Self {
        Self {
            order: Order([spec.lags; 3]),
            fixed: Vec::new(),
        }
    }

    /// The entries that the model has. The others are zero.
    pub fn present(&self, spec: &Spec) -> Vec<usize> {
        let has = |(index, (param, number)): &(usize, (Param, Option<usize>))| {
            number.unwrap_or(0) <= self.order.of(param.role)
                && (*index > 0 || spec.mean != Mean::Zero)
        };
        spec.params()
            .enumerate()
            .filter(has)
            .map(|entry| entry.0)
            .collect()
    }

    pub fn free(&self, spec: &Spec) -> Vec<usize> {
        self.present(spec)
            .into_iter()
            .filter(|index| self.fixed.iter().all(|fixed| fixed.0 != *index))
            .collect()
    }

    /// The feasible set of the free entries.
    pub(super) fn constraints(&self, spec: &Spec) -> Vec<Constraint> {
        let (free, family) = (self.free(spec), spec.family);
        // `weights . point >= floor`; a fixed entry that shares a constraint with a free one has no unit.
        let reduced = |weights: Vec<(usize, f64)>, floor: f64| {
            let weight = |index: usize| {
                weights
                    .iter()
                    .find(|own| own.0 == index)
                    .map_or(0.0, |own| own.1)
            };
            let held: f64 = self
                .fixed
                .iter()
                .map(|&(index, value)| weight(index) * value)
                .sum();
            let normal: Vec<f64> = free.iter().map(|&index| weight(index)).collect();
            normal
                .iter()
                .any(|&weight| weight != 0.0)
                .then(|| Constraint::at_least(&normal, floor - held))
        };
        let at_lag = |weights: &'static [f64], lag: usize| {
            spec.places(lag).into_iter().zip(weights.iter().copied())
        };
        let bounds = spec.params().enumerate().flat_map(|(index, (param, _))| {
            [
                reduced(vec![(index, 1.0)], param.lower),
                reduced(vec![(index, -1.0)], -param.upper),
            ]
        });
        let floors = (0..spec.lags).map(|lag| reduced(at_lag(family.floor, lag).collect(), 0.0));
        // The long-run level exists only below a persistence of 1.
        let ceiling = if spec.init == Init::Unconditional {
            1.0 - 1e-6
        } else {
            1.0
        };
        let total = (0..spec.lags)
            .flat_map(|lag| at_lag(family.ceiling, lag))
            .map(|(index, weight)| (index, -weight));
        bounds
            .chain(floors)
            .chain([reduced(total.collect(), -ceiling)])
            .flatten()
            .collect()
    }

    /// The starting grid's points, for each of its regions. Higher orders have further peaks, so there the
    /// regions come again with the weight spread over the lags, and with the memory on each later lag.
    pub fn starts(&self, spec: &Spec) -> Vec<Vec<Vec<f64>>> {
        let region = |(persistences, reactions): (&[f64], &[f64]), spread: Spread| {
            let pairs = persistences
                .iter()
                .flat_map(|&p| reactions.iter().map(move |&r| (p, r)));
            let own = pairs
                .flat_map(|(persistence, reaction)| (spec.family.starts)(persistence, reaction));
            own.map(|params| self.start(spec, &params, spread))
                .collect()
        };
        let mut regions: Vec<Vec<_>> = GRID.map(|grid| region(grid, Spread::First)).into();
        // A power has peaks of its own, so each start that the recursion offers for it is searched.
        if spec.family.state == State::Power {
            regions = regions
                .iter()
                .flat_map(|both| {
                    [0, 1].map(|own| both.iter().skip(own).step_by(2).cloned().collect())
                })
                .collect();
        }
        if self.order.lags() > 1 {
            regions.extend(GRID.map(|grid| region(grid, Spread::Even)));
            regions.extend((1..self.order.0[2]).map(|lag| region(GRID[0], Spread::Memory(lag))));
        }
        regions
    }

    fn start(&self, spec: &Spec, own: &[f64], spread: Spread) -> Vec<f64> {
        let mut point = vec![0.0; spec.width()];
        point[spec.shape_index()..].copy_from_slice(spec.density.start());
        for (slot, (param, &value)) in spec.family.params.iter().zip(own).enumerate() {
            let lags = if param.is_lagged() {
                self.order.of(param.role)
            } else {
                1
            };
            for lag in 0..lags {
                let share = match spread {
                    Spread::Even => 1.0 / lags as f64,
                    Spread::Memory(late) if param.role == Role::Memory => f64::from(lag == late),
                    _ => f64::from(lag == 0),
                };
                point[spec.places(lag)[slot]] = value * share;
            }
            // Without memory the intercept must carry the level.
            if lags == 0 && param.role == Role::Memory && spec.family.state != State::Log {
                point[spec.mean_width()] += value;
            }
        }
        point
    }

    /// Sets the fixed entries of a point of this window.
    pub(super) fn hold(&self, spec: &Spec, window: &Window, point: &mut [f64]) {
        if !self.fixed.is_empty() {
            let mut params = spec.natural(window, point);
            self.fixed
                .iter()
                .for_each(|&(index, value)| params[index] = value);
            let standard = spec.standard(window, &params);
            self.fixed
                .iter()
                .for_each(|&(index, _)| point[index] = standard[index]);
        }
    }
}

#[derive(Clone, Copy)]
enum Spread {
    First,
    Even,
    Memory(usize),
}
