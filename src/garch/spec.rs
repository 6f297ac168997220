//! A model as a device sees it: mean x recursion x density, its start-up rule, and where each parameter lies.
//!
//! Searches run on returns standardised by their own window, which makes a fit the same in any unit. A *point* holds,
//! in those standard terms: `mu`, the AR and MA terms, the recursion's parameters (those of the order once for
//! each lag), the regressors' slopes, and the density's shape.

use super::density::Density;
use super::recursion::{Family, MOST, Param, State, Unit};
use crate::device::Real;
use crate::support::choice::choice;

choice!(Mean { Constant = "constant", Zero = "zero", Arma = "arma" });

choice!(
    /// Where the recursion starts. The kernels number these in the same order.
    Init {
        /// From the first 75 squared residuals, weighted by 0.94^i and then held fixed.
        Backcast = "backcast",
        /// Each pre-sample term is its mean over the sample, at the current parameters.
        Sample = "sample",
        /// At the level to which the recursion returns.
        Unconditional = "unconditional",
    }
);

#[derive(Clone, Copy)]
pub struct Spec {
    pub family: &'static Family,
    pub density: Density,
    pub mean: Mean,
    pub init: Init,
    pub lags: usize,
    pub arma: [usize; 2],
    pub regressors: usize,
}

impl Spec {
    /// First order, with a constant mean and a backcast.
    pub fn new(family: &'static Family, density: Density) -> Self {
        Self {
            family,
            density,
            mean: Mean::Constant,
            init: Init::Backcast,
            lags: 1,
            arma: [0, 0],
            regressors: 0,
        }
    }

    /// Each entry of a point, with its number from 1 where it is one of a run.
    pub(super) fn params(&self) -> impl Iterator<Item = (Param, Option<usize>)> + use<> {
        let run = |param: Param, count: usize| (1..=count).map(move |number| (param, Some(number)));
        let term = |name, count: usize| {
            run(
                Param::new(name, -0.9999 * count as f64, 0.9999 * count as f64),
                count,
            )
        };
        let lags = self.lags;
        let own = self.family.params.iter().flat_map(move |&param| {
            let count = if param.is_lagged() { lags } else { 1 };
            (1..=count).map(move |lag| (param, param.is_lagged().then_some(lag)))
        });
        let lowest_slope = if self.family.state == State::Log {
            -10.0
        } else {
            0.0
        };
        [(
            Param::new("mu", -10.0, 10.0).measured_in(Unit::Return),
            None,
        )]
        .into_iter()
        .chain(term("ar", self.arma[0]))
        .chain(term("ma", self.arma[1]))
        .chain(own)
        .chain(run(
            Param::new("theta", lowest_slope, 10.0).measured_in(Unit::Slope),
            self.regressors,
        ))
        .chain(self.density.params().iter().map(|&param| (param, None)))
    }

    /// The names of a point's entries.
    pub fn names(&self) -> Vec<String> {
        let name = |(param, number): (Param, Option<usize>)| match number {
            Some(number) if !param.is_lagged() || self.family.most_lags > 1 => {
                format!("{}{number}", param.name)
            }
            _ => param.name.to_owned(),
        };
        self.params().map(name).collect()
    }

    /// The length of a point.
    pub fn width(&self) -> usize {
        self.shape_index() + self.density.params().len()
    }

    /// The entries of the mean, which come first.
    pub fn mean_width(&self) -> usize {
        1 + self.arma[0] + self.arma[1]
    }

    pub(super) fn slope_index(&self) -> usize {
        self.slot_index(self.family.params.len())
    }

    pub(super) fn shape_index(&self) -> usize {
        self.slope_index() + self.regressors
    }

    fn slot_index(&self, slot: usize) -> usize {
        let lagged = self.family.params[..slot]
            .iter()
            .filter(|param| param.is_lagged())
            .count();
        self.mean_width() + slot + lagged * (self.lags - 1)
    }

    /// Where the parameters that the update of one lag reads lie in a point. Lags count from 0.
    pub(super) fn places(&self, lag: usize) -> [usize; MOST] {
        std::array::from_fn(|slot| match self.family.params.get(slot) {
            Some(param) => self.slot_index(slot) + if param.is_lagged() { lag } else { 0 },
            None if self.family.reads_shape => self.shape_index(),
            None => 0,
        })
    }

    /// Those parameters. Only the first lag has the intercept.
    #[inline(always)]
    pub(super) fn at_lag<V: Real>(&self, point: &[V], lag: usize) -> [V; MOST] {
        let mut params = self.places(lag).map(|place| point[place]);
        if lag > 0 {
            params[0] = params[0].like(0.0);
        }
        params
    }

    /// What the recursion reads beside the returns: the realized measure if it has one, then the regressors.
    pub fn columns(&self) -> usize {
        usize::from(self.family.measured) + self.regressors
    }

    /// Whether the loops that keep everything in registers can do it.
    pub fn is_plain(&self) -> bool {
        self.lags == 1 && self.arma == [0, 0] && self.columns() == 0
    }

    /// Whether the gradient by the mean's parameters jumps, or as good as, where a shock is zero.
    pub(super) fn has_corners(&self) -> bool {
        self.family.kinked || self.density == Density::Ged
    }

    /// The mean of a standardised regressor.
    pub(super) fn regressor_rest(&self) -> f64 {
        if self.family.state == State::Log {
            0.0
        } else {
            1.0
        }
    }
}
