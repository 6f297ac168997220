//! A model as a device sees it, and where each of its parameters lies.
//!
//! The parameters lie in this order, here for a GJR of two lags with everything that can be added:
//!
//! ```text
//! mu  ar1 ma1  omega alpha1 alpha2 gamma1 gamma2 beta1 beta2  theta1   nu lambda
//! |-- mean --| |--------------- recursion ----------------| |slopes| |- shape -|
//! ```
//!
//! Every lagged parameter has the same number of lags. A lower order holds some of them at zero.

use std::iter::once;
use std::ops::Range;

use super::order::ArmaOrder;
use crate::device::Real;
use crate::garch::density::Density;
use crate::garch::param::{Param, Unit};
use crate::garch::recursion::{DELTA, Family, MAX_PARAMS, Params, State};
use crate::support::choice::choice;

/// The index of `mu` among the parameters. It is there even under a zero mean, which holds it at 0.
pub const MU: usize = 0;

/// The most columns that a model reads beside the returns: a realized measure and regressors
/// together. The GPU kernels have room for this many.
pub const MAX_COLUMNS: usize = 4;

/// For standardised data, `mu` and the regressors' slopes are kept within this size.
const MAX_STANDARD_SIZE: f64 = 10.0;

/// An AR or MA term is kept within this size, times the number of terms of its kind.
const MAX_ARMA_TERM: f64 = 0.9999;

choice! {
    /// The model of the returns' mean.
    #[non_exhaustive]
    pub enum Mean {
        /// The mean is a constant, `mu`.
        Constant = "constant",
        /// The mean is zero.
        Zero = "zero",
        /// The returns follow an ARMA process around `mu`.
        Arma = "arma",
    }
}

// The GPU kernels number the rules in this order.
choice! {
    /// Where the variance recursion starts, before the first return.
    #[non_exhaustive]
    pub enum Init {
        /// It starts from the first 75 squared residuals, weighted by 0.94^i and then held fixed.
        Backcast = "backcast",
        /// Each term before the sample is its mean over the sample, at the current parameters.
        Sample = "sample",
        /// It starts at the level to which it returns in the long run.
        Unconditional = "unconditional",
    }
}

/// All that decides a likelihood but the data and the parameters' values.
#[derive(Clone, Copy, Debug)]
pub struct Spec {
    pub family: &'static Family,
    pub density: Density,
    pub mean: Mean,
    pub init: Init,
    /// The longest lag of the recursion, which is at least 1.
    pub lags: usize,
    pub arma: ArmaOrder,
    /// The number of regressors in the variance equation.
    pub regressors: usize,
}

/// One of a model's parameters.
#[derive(Clone, Copy)]
pub struct Entry {
    pub param: Param,
    /// The number of its lag or its regressor, from 1, where it is one of a run.
    pub number: Option<usize>,
}

impl Entry {
    /// Describes a parameter that comes once.
    fn single(param: Param) -> Self {
        Self {
            param,
            number: None,
        }
    }

    /// Lists a run of `count` entries, numbered from 1.
    fn run(param: Param, count: usize) -> impl Iterator<Item = Self> {
        (1..=count).map(move |number| Self {
            param,
            number: Some(number),
        })
    }

    /// Lists the entries of a recursion's parameter: one for each lag, or else a single one.
    fn over_lags(param: Param, lags: usize) -> impl Iterator<Item = Self> {
        let count = if param.is_lagged() { lags } else { 1 };
        (1..=count).map(move |lag| Self {
            param,
            number: param.is_lagged().then_some(lag),
        })
    }

    /// Lists the AR or the MA terms.
    fn arma_terms(name: &'static str, count: usize) -> impl Iterator<Item = Self> {
        let limit = MAX_ARMA_TERM * count as f64;
        Self::run(Param::new(name, -limit, limit), count)
    }
}

impl Spec {
    /// Describes a first-order model with a constant mean, which starts from a backcast.
    pub fn new(family: &'static Family, density: Density) -> Self {
        Self {
            family,
            density,
            mean: Mean::Constant,
            init: Init::Backcast,
            lags: 1,
            arma: ArmaOrder::NONE,
            regressors: 0,
        }
    }

    /// Describes each parameter, in order.
    pub(in crate::garch) fn entries(&self) -> impl Iterator<Item = Entry> + use<> {
        let mu = Param::new("mu", -MAX_STANDARD_SIZE, MAX_STANDARD_SIZE).measured_in(Unit::Return);
        // Only a log variance stays valid under a negative slope.
        let lowest_slope = match self.family.state {
            State::Log => -MAX_STANDARD_SIZE,
            _ => 0.0,
        };
        let theta = Param::new("theta", lowest_slope, MAX_STANDARD_SIZE).measured_in(Unit::Slope);
        let lags = self.lags;
        let recursion = self.family.params.iter();
        once(Entry::single(mu))
            .chain(Entry::arma_terms("ar", self.arma.ar))
            .chain(Entry::arma_terms("ma", self.arma.ma))
            .chain(recursion.flat_map(move |&param| Entry::over_lags(param, lags)))
            .chain(Entry::run(theta, self.regressors))
            .chain(self.density.params().iter().copied().map(Entry::single))
    }

    /// Names each parameter, in order. A recursion that has only the first order numbers no lags.
    pub fn names(&self) -> Vec<String> {
        let mut names = Vec::with_capacity(self.width());
        for Entry { param, number } in self.entries() {
            let shows_number = !param.is_lagged() || self.family.max_lags > 1;
            names.push(match number {
                Some(number) if shows_number => format!("{}{number}", param.name),
                _ => param.name.to_owned(),
            });
        }
        names
    }

    /// Counts the parameters, which is the length of a point.
    pub fn width(&self) -> usize {
        self.shape_index() + self.density.params().len()
    }

    /// Counts the parameters of the mean, which come first. The recursion's intercept follows them.
    pub fn mean_width(&self) -> usize {
        1 + self.arma.ar + self.arma.ma
    }

    /// Returns the index of the recursion's intercept.
    pub(in crate::garch) fn intercept_index(&self) -> usize {
        self.mean_width()
    }

    /// Returns the index of the power delta, in a recursion that has one.
    pub(in crate::garch) fn delta_index(&self) -> usize {
        self.indices_at_lag(0)[DELTA]
    }

    /// Returns the indices of the regressors' slopes.
    pub(in crate::garch) fn slope_indices(&self) -> Range<usize> {
        let first = self.index_of_slot(self.family.params.len());
        first..first + self.regressors
    }

    /// Returns the index at which the density's shape begins.
    pub(in crate::garch) fn shape_index(&self) -> usize {
        self.slope_indices().end
    }

    /// Returns the index of the first lag of the recursion's parameter in this slot.
    fn index_of_slot(&self, slot: usize) -> usize {
        let earlier = &self.family.params[..slot];
        let earlier_lagged = earlier.iter().filter(|param| param.is_lagged()).count();
        self.mean_width() + slot + earlier_lagged * (self.lags - 1)
    }

    /// Returns the index of each parameter that the update of one lag reads. Lags count from 0.
    pub(in crate::garch) fn indices_at_lag(&self, lag: usize) -> [usize; MAX_PARAMS] {
        std::array::from_fn(|slot| match self.family.params.get(slot) {
            Some(param) if param.is_lagged() => self.index_of_slot(slot) + lag,
            Some(_) => self.index_of_slot(slot),
            None if self.family.reads_shape => self.shape_index(),
            // The update does not read this slot, so any valid index will do.
            None => 0,
        })
    }

    /// Picks the parameters of one lag's update out of a point. The updates of all lags are added
    /// up, so only the first has the intercept.
    #[inline(always)]
    pub(in crate::garch) fn params_at_lag<V: Real>(&self, point: &[V], lag: usize) -> Params<V> {
        let mut params = self.indices_at_lag(lag).map(|index| point[index]);
        if lag > 0 {
            params[0] = params[0].like(0.0);
        }
        params
    }

    /// Counts the columns that the model reads beside the returns: the realized measure if it has
    /// one, and then the regressors.
    pub fn columns(&self) -> usize {
        self.family.measure_columns() + self.regressors
    }

    /// Says whether it is of the first order, with no ARMA terms and no columns. The fast loops,
    /// which keep everything in registers, take only such models.
    pub fn is_plain(&self) -> bool {
        self.lags == 1 && self.arma == ArmaOrder::NONE && self.columns() == 0
    }

    /// Says whether the likelihood's derivative by this parameter jumps, or nearly so, wherever a
    /// shock is zero. That can happen only for the parameters of the mean.
    pub(in crate::garch) fn has_corners_in(&self, index: usize) -> bool {
        let has_corner = self.family.has_corner || self.density == Density::Ged;
        has_corner && index < self.mean_width()
    }

    /// Returns the mean of a standardised regressor: it is centred for a log variance, and is
    /// otherwise divided by its mean.
    pub(in crate::garch) fn standard_regressor_mean(&self) -> f64 {
        match self.family.state {
            State::Log => 0.0,
            _ => 1.0,
        }
    }
}
