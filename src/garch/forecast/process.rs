//! A model with known parameters, in the unit of the returns, and access to those by name.

use std::ops::Range;

use super::regressor::RegressorModel;
use super::start::Start;
use crate::garch::density::{Shocks, Tail};
use crate::garch::model::{ArmaOrder, MU, Observed, Spec, Window};
use crate::garch::recursion::{Params, State};

/// A fitted model: all that a forecast needs beside the data.
#[derive(Clone, Debug)]
pub struct Process {
    pub(in crate::garch) spec: Spec,
    /// The natural parameters, in the order of [`Spec::names`].
    pub(in crate::garch) params: Vec<f64>,
    /// The same as the recursion and the density read them, with `1 / nu` in place of nu.
    pub(super) point: Vec<f64>,
    /// What the days before the window contribute to the state of each of its first days.
    pub(super) start: Vec<f64>,
    /// How each regressor is expected to go on. It is empty until the process is prepared.
    pub(super) regressors: Vec<RegressorModel>,
    /// Where forecasts [draw from the residuals](Self::draws_from_residuals), this is what the
    /// spread of the state adds to the log variance of each day ahead, from the second.
    pub(super) log_spreads: Vec<f64>,
}

/// Those of a process's parameters that are read outside its recursion, by their part in the model.
/// They are in the unit of the returns.
#[derive(Clone, Copy, Debug)]
pub struct Parameters<'a> {
    /// The autoregressive terms of the mean, by lag.
    pub ar: &'a [f64],
    /// The moving-average terms of the mean, by lag.
    pub ma: &'a [f64],
    /// The slope of each regressor in the variance equation.
    pub slopes: &'a [f64],
    /// The degrees of freedom of a t, or the power of the generalised error density.
    pub nu: Option<f64>,
}

impl Process {
    /// Takes natural parameters, and starts the recursion as a fit to this window does. `rows` are
    /// the window's days in `observed`. It can forecast once [`Self::prepare`] has seen them.
    pub(in crate::garch) fn new(
        spec: Spec,
        params: Vec<f64>,
        window: &Window,
        observed: &Observed,
        rows: Range<usize>,
    ) -> Self {
        let mut process = Self::unstarted(spec, params);
        process.start = spec.family.run(Start {
            spec: &spec,
            point: &process.point,
            window,
            observed,
            rows,
        });
        process
    }

    /// Takes natural parameters, and leaves all else empty.
    pub(super) fn unstarted(spec: Spec, params: Vec<f64>) -> Self {
        let mut point = params.clone();
        if let Some(nu) = point.get_mut(spec.shape_index()) {
            *nu = nu.recip();
        }
        Self {
            spec,
            params,
            point,
            start: Vec::new(),
            regressors: Vec::new(),
            log_spreads: Vec::new(),
        }
    }

    /// Returns the mean's lags, the regressors' slopes and the density's shape.
    pub fn parameters(&self) -> Parameters<'_> {
        let spec = &self.spec;
        let (ar, ma) = self.params[MU + 1..spec.mean_width()].split_at(spec.arma.ar);
        let slope_indices = spec.slope_indices();
        Parameters {
            ar,
            ma,
            nu: self.params.get(slope_indices.end).copied(),
            slopes: &self.params[slope_indices],
        }
    }

    /// Returns the long-run mean of the returns, which is 0 under a zero mean.
    pub fn mu(&self) -> f64 {
        self.params[MU]
    }

    /// Returns the mean of every day's return, or `None` where ARMA terms make it vary.
    pub fn constant_mean(&self) -> Option<f64> {
        (self.spec.arma == ArmaOrder::NONE).then_some(self.mu())
    }

    /// Returns the lower tail of the standardised shock at a probability below one half.
    pub fn tail(&self, probability: f64) -> Tail {
        Tail::new(self.spec.density, self.shape(), probability)
    }

    /// Says whether a model's forecasts take their shocks from its residuals, and not from its
    /// density.
    ///
    /// A forecast of a log variance needs the mean of the exponential of a shock. Under a t density
    /// that is infinite, unless the recursion bounds the shock's effect. Realized GARCH needs that
    /// of the squared shock, which is infinite under more densities still.
    pub(in crate::garch) fn draws_from_residuals(spec: &Spec) -> bool {
        spec.family.state == State::Log
            && (spec.density.has_power_tails() || spec.family.reads_measure)
            && !spec.family.reads_shape
    }

    /// Returns the density's shape as it is searched, with `1 / nu` in place of nu.
    fn shape(&self) -> &[f64] {
        &self.point[self.spec.shape_index()..]
    }

    /// Returns its density as weighted points.
    pub(super) fn shocks(&self) -> Shocks {
        Shocks::of_density(self.spec.density, self.shape())
    }

    /// Returns the parameters of the first lag's update, which include all those that come once.
    pub(super) fn first_lag(&self) -> Params<f64> {
        self.spec.params_at_lag(&self.point, 0)
    }

    /// Returns the parameters of each lag's update.
    pub(super) fn lags(&self) -> impl Iterator<Item = Params<f64>> {
        (0..self.spec.lags).map(|lag| self.spec.params_at_lag(&self.point, lag))
    }

    /// Pairs each regressor's slope in the variance equation with the model of its future.
    pub(super) fn sloped_regressors(&self) -> impl Iterator<Item = (f64, &RegressorModel)> {
        let slopes = self.params[self.spec.slope_indices()].iter().copied();
        slopes.zip(&self.regressors)
    }

    /// Returns what a standardised shock `z` multiplies the state by, in the update of one lag. It
    /// applies to any state but a logarithm, since those updates are `omega + factor(z) x`.
    pub(super) fn state_factor(&self, lag: &Params<f64>, z: f64) -> f64 {
        let [omega, ..] = *lag;
        (self.spec.family.next_state)(lag, 1.0, z).mean - omega
    }
}
