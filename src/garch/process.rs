//! A model with its parameters fixed, in the unit of the returns: all that a forecast needs, and the filter over data.

use std::ops::Range;

use super::density::Shocks;
use super::filter::Filter;
use super::outlook::Outlook;
use super::recursion::{Recursion, State};
use super::spec::{Init, Spec};
use super::window::{MOST_COLUMNS, Window};
use crate::stats;

/// One series as a model reads it.
pub struct Observed<'a> {
    pub returns: &'a [f64],
    /// As [`Spec::columns`] orders them. Each is NaN until its first known day, and has no gap after it.
    pub columns: Vec<Vec<f64>>,
}

impl<'a> From<&'a [f64]> for Observed<'a> {
    fn from(returns: &'a [f64]) -> Self {
        Self {
            returns,
            columns: Vec::new(),
        }
    }
}

impl Observed<'_> {
    /// Those of `rows` on which every column is known.
    pub fn known(&self, rows: Range<usize>) -> Range<usize> {
        let first = self
            .columns
            .iter()
            .map(|column| column.partition_point(|value| value.is_nan()))
            .max();
        first.unwrap_or(0).clamp(rows.start, rows.end)..rows.end
    }

    fn columns_at(&self, row: usize) -> [f64; MOST_COLUMNS] {
        std::array::from_fn(|index| self.columns.get(index).map_or(0.0, |column| column[row]))
    }
}

/// How a regressor is expected to go on: a line in the day's state, plus a remainder that follows an AR(1).
#[derive(Clone, Copy)]
pub(super) struct Driver {
    pub intercept: f64,
    pub slope: f64,
    pub decay: f64,
    /// The variance of the remainder's daily change.
    pub noise: f64,
}

#[derive(Clone)]
pub struct Process {
    pub(super) spec: Spec,
    params: Vec<f64>,
    /// The same as the recursion and the density read them, with 1/nu for nu.
    pub(super) point: Vec<f64>,
    /// What the days before the window contribute to the states of its first days.
    start: Vec<f64>,
    pub(super) drivers: Vec<Driver>,
    /// For models that draw from their residuals; see [`Outlook::spreads`].
    pub(super) spreads: Vec<f64>,
}

/// A day's state and shock.
type Day = [f64; 2];

/// The filter, compiled for one recursion.
pub struct Scalar {
    start: fn(&mut Filter<f64>, &Spec, &Window, &Observed, Range<usize>, f64),
    run: Run,
}

type Run = fn(&mut Filter<f64>, &Process, &Observed, Range<usize>, Option<&mut Vec<Day>>);

pub const fn scalar<R: Recursion>() -> Scalar {
    Scalar {
        start: start::<R>,
        run: run::<R>,
    }
}

fn start<R: Recursion>(
    filter: &mut Filter<f64>,
    spec: &Spec,
    window: &Window,
    observed: &Observed,
    rows: Range<usize>,
    mu: f64,
) {
    let regressors = &window.columns[usize::from(R::MEASURED)..spec.columns()];
    let rest: Vec<f64> = regressors
        .iter()
        .map(|column| column.centre + spec.regressor_rest() / column.scale)
        .collect();
    match spec.init {
        Init::Backcast => {
            filter.set_level::<R>(window.backcast / window.returns.scale.powi(2), 0.0)
        }
        Init::Sample => {
            filter.set_level::<R>(stats::mean_square(&observed.returns[rows.clone()], mu), 0.0)
        }
        Init::Unconditional => filter.set_resting_level::<R>(&rest),
    }
    if spec.init == Init::Sample {
        let share = (rows.len() as f64).recip();
        rows.for_each(|row| {
            filter.add_sample_day::<R>(observed.returns[row], observed.columns_at(row)[0], share)
        });
    } else {
        filter.add_unknown_day::<R>();
    }
    filter.finish_start(&rest);
}

fn run<R: Recursion>(
    filter: &mut Filter<f64>,
    process: &Process,
    observed: &Observed,
    rows: Range<usize>,
    mut trace: Option<&mut Vec<Day>>,
) {
    // Daily refits filter the whole window each day, so the usual case stays in registers.
    if process.spec.is_plain() {
        let (params, mu, mut state) = (filter.first_lag().0, process.params[0], filter.states[0]);
        for r in &observed.returns[rows] {
            trace
                .iter_mut()
                .for_each(|trace| trace.push([state, r - mu]));
            state = R::step(&params, state, r - mu, 0.0).next;
        }
        filter.states[0] = state;
        return;
    }
    for row in rows {
        filter.advance::<R>(
            observed.returns[row],
            &observed.columns_at(row)[..observed.columns.len()],
        );
        trace
            .iter_mut()
            .for_each(|trace| trace.push([filter.state[0], filter.shock[0]]));
    }
}

fn with_inverse_nu(spec: &Spec, params: &[f64]) -> Vec<f64> {
    let mut point = params.to_vec();
    point
        .iter_mut()
        .skip(spec.shape_index())
        .take(1)
        .for_each(|nu| *nu = nu.recip());
    point
}

impl Process {
    /// `rows` of `observed` are the window's days. It can forecast once [`Self::prepare`] has seen them.
    pub(super) fn new(
        spec: Spec,
        params: Vec<f64>,
        window: &Window,
        observed: &Observed,
        rows: Range<usize>,
    ) -> Self {
        let point = with_inverse_nu(&spec, &params);
        let mut filter = Filter::new(&spec, point.clone(), false);
        (spec.family.scalar.start)(&mut filter, &spec, window, observed, rows, params[0]);
        filter.states.truncate(spec.lags);
        Self {
            spec,
            params,
            point,
            start: filter.states,
            drivers: Vec::new(),
            spreads: Vec::new(),
        }
    }

    /// Takes from the window what forecasts up to `days` ahead need beyond the parameters.
    pub fn prepare(&mut self, observed: &Observed, window: Range<usize>, days: usize) {
        let rows = observed.known(window);
        if self.spec.regressors > 0 {
            let states: Vec<f64> = self
                .trace(observed, rows.clone())
                .iter()
                .map(|day| day[0])
                .collect();
            let regressors = &observed.columns[usize::from(self.spec.family.measured)..];
            self.drivers = regressors
                .iter()
                .map(|column| Driver::fit(&column[rows.clone()], &states))
                .collect();
        }
        if Self::draws_from_residuals(&self.spec) {
            self.spreads = Outlook::spreads(
                self,
                &Shocks::observed(&self.standardised(observed, rows)),
                days,
            );
        }
    }

    /// Under a t density the exponential of a shock has no mean, unless the recursion bounds the shock's effect.
    /// Realized GARCH takes that of its square, which is infinite under more densities still.
    pub(super) fn draws_from_residuals(spec: &Spec) -> bool {
        spec.family.state == State::Log
            && (spec.density.is_heavy() || spec.family.measured)
            && !spec.family.reads_shape
    }

    /// The names of [`Self::values`], for forecasts up to `days` ahead.
    pub fn value_names(spec: &Spec, days: usize) -> Vec<String> {
        let mut names = spec.names();
        names.push("first_variance".to_owned());
        names.extend((2..=spec.lags).map(|day| format!("carry{day}")));
        for number in 1..=spec.regressors {
            names.extend(
                ["intercept", "slope", "decay", "noise"]
                    .map(|name| format!("regressor{number}_{name}")),
            );
        }
        names.extend(
            (2..=days)
                .filter(|_| Self::draws_from_residuals(spec))
                .map(|day| format!("spread{day}")),
        );
        names
    }

    pub fn values(&self) -> Vec<f64> {
        let drivers = self
            .drivers
            .iter()
            .flat_map(|own| [own.intercept, own.slope, own.decay, own.noise]);
        let start = [self.variance(self.start[0])]
            .into_iter()
            .chain(self.start[1..].iter().copied());
        self.params
            .iter()
            .copied()
            .chain(start)
            .chain(drivers)
            .chain(self.spreads.iter().copied())
            .collect()
    }

    /// The inverse of [`Self::values`].
    pub fn from_values(spec: Spec, values: &[f64]) -> Self {
        let (params, rest) = values.split_at(spec.width());
        let (start, rest) = rest.split_at(spec.lags);
        let (drivers, spreads) = rest.split_at(4 * spec.regressors);
        let driver = |&[intercept, slope, decay, noise]: &[f64; 4]| Driver {
            intercept,
            slope,
            decay,
            noise,
        };
        let first = spec
            .family
            .state
            .of(&spec.at_lag(params, 0), start[0])
            .value;
        Self {
            spec,
            params: params.to_vec(),
            point: with_inverse_nu(&spec, params),
            start: [&[first], &start[1..]].concat(),
            drivers: drivers.as_chunks().0.iter().map(driver).collect(),
            spreads: spreads.to_vec(),
        }
    }

    /// The return's mean where that is constant.
    pub fn constant_mean(&self) -> Option<f64> {
        (self.spec.arma == [0, 0]).then_some(self.params[0])
    }

    /// See [`Density::tail`](super::Density::tail).
    pub fn tail(&self, chance: f64) -> [f64; 2] {
        self.spec
            .density
            .tail(&self.point[self.spec.shape_index()..], chance)
    }

    pub fn params(&self) -> &[f64] {
        &self.params
    }

    fn variance(&self, state: f64) -> f64 {
        self.spec
            .family
            .state
            .variance(&self.spec.at_lag(&self.point, 0), state)
            .value
    }

    /// Stands before the first known day of a window that starts at `row`.
    pub fn walk<'a>(&'a self, observed: &'a Observed, row: usize) -> Walk<'a> {
        let mut filter = Filter::new(&self.spec, self.point.clone(), false);
        filter.states[..self.start.len()].copy_from_slice(&self.start);
        let first = observed.known(row..observed.returns.len()).start;
        Walk {
            process: self,
            observed,
            filter,
            first,
            end: first,
        }
    }

    fn trace(&self, observed: &Observed, window: Range<usize>) -> Vec<Day> {
        let (mut walk, mut trace) = (
            self.walk(observed, window.start),
            Vec::with_capacity(window.len()),
        );
        (self.spec.family.scalar.run)(
            &mut walk.filter,
            self,
            observed,
            observed.known(window),
            Some(&mut trace),
        );
        trace
    }

    /// The variance of each day of the window; NaN before its first known day.
    pub fn variances(&self, observed: &Observed, window: Range<usize>) -> Vec<f64> {
        let (trace, params) = (
            self.trace(observed, window.clone()),
            self.spec.at_lag(&self.point, 0),
        );
        let known = trace
            .iter()
            .map(|day| self.spec.family.state.variance(&params, day[0]).value);
        std::iter::repeat_n(f64::NAN, window.len() - trace.len())
            .chain(known)
            .collect()
    }

    /// Each known day's shock over its volatility.
    pub fn standardised(&self, observed: &Observed, window: Range<usize>) -> Vec<f64> {
        let (state, params) = (self.spec.family.state, self.spec.at_lag(&self.point, 0));
        self.trace(observed, window)
            .iter()
            .map(|&[x, e]| e / state.variance(&params, x).value.sqrt())
            .collect()
    }
}

/// A process on its way through a series.
pub struct Walk<'a> {
    process: &'a Process,
    observed: &'a Observed<'a>,
    filter: Filter<f64>,
    first: usize,
    end: usize,
}

impl Walk<'_> {
    /// The expected variance of each day after the rows before `end`, which must not fall from call to call.
    /// NaN until a day is known.
    pub fn ahead(&mut self, end: usize, outlook: &Outlook) -> Vec<f64> {
        let Self {
            process, observed, ..
        } = *self;
        if end <= self.first {
            return vec![f64::NAN; outlook.days()];
        }
        (process.spec.family.scalar.run)(&mut self.filter, process, observed, self.end..end, None);
        self.end = end;
        let regressors = &observed.columns[usize::from(process.spec.family.measured)..];
        let remainder = |(own, column): (&Driver, &Vec<f64>)| {
            column[end - 1] - own.intercept - own.slope * self.filter.state[0]
        };
        outlook.path(
            &self.filter.states,
            &process
                .drivers
                .iter()
                .zip(regressors)
                .map(remainder)
                .collect::<Vec<_>>(),
        )
    }
}

impl Driver {
    fn fit(values: &[f64], states: &[f64]) -> Self {
        let slope_of = |y: &[f64], x: &[f64]| {
            let centre = stats::mean(x);
            let moved: Vec<f64> = x.iter().map(|x| x - centre).collect();
            let spread = stats::dot(&moved, &moved);
            if spread > 1e-12 * stats::dot(x, x) {
                stats::dot(y, &moved) / spread
            } else {
                0.0
            }
        };
        let slope = slope_of(values, states);
        let intercept = stats::mean(values) - slope * stats::mean(states);
        let remainders: Vec<f64> = values
            .iter()
            .zip(states)
            .map(|(y, x)| y - intercept - slope * x)
            .collect();
        let decay =
            slope_of(&remainders[1..], &remainders[..remainders.len() - 1]).clamp(-1.0, 1.0);
        Self {
            intercept,
            slope,
            decay,
            noise: stats::mean_square(&remainders, 0.0) * (1.0 - decay * decay),
        }
    }
}
