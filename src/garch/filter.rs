//! The recursion at any order, with an ARMA mean and regressors, for one series or a vector of them.
//!
//! Each day adds what it contributes to the states and means of the days that follow, so no past value is kept.
//! A *row* is a value followed by its derivative by each entry of the point, or the value alone.

use super::recursion::{DELTA, MOST, Recursion, State, Step};
use super::spec::Spec;
use crate::device::Real;

pub struct Filter<V> {
    spec: Spec,
    point: Vec<V>,
    /// Each lag's parameters, and their places in a row.
    lags: Vec<([V; MOST], [usize; MOST])>,
    first_slope: usize,
    /// A row for each day ahead, and one of zeros. The first is tomorrow's state.
    pub states: Vec<V>,
    /// Likewise for the ARMA part of the mean, in rows that end with the mean's parameters.
    means: Vec<V>,
    /// The rows of the latest day's state and shock.
    pub state: Vec<V>,
    pub shock: Vec<V>,
}

impl<V: Real> Filter<V> {
    /// All states are zero until a start is given.
    #[inline(always)]
    pub fn new(spec: &Spec, point: Vec<V>, slopes: bool) -> Self {
        let zero = point[0].like(0.0);
        let (row, mean_row) = if slopes {
            (1 + spec.width(), 1 + spec.mean_width())
        } else {
            (1, 1)
        };
        let mut lags = Vec::with_capacity(spec.lags);
        for lag in 0..spec.lags {
            lags.push((
                spec.at_lag(&point, lag),
                spec.places(lag).map(|place| 1 + place),
            ));
        }
        Self {
            spec: *spec,
            point,
            lags,
            first_slope: spec.slope_index(),
            states: vec![zero; (spec.lags + 1) * row],
            means: vec![zero; (spec.arma[0].max(spec.arma[1]) + 1) * mean_row],
            state: vec![zero; row],
            shock: vec![zero; mean_row],
        }
    }

    /// The parameters of the first lag, and their places in a row.
    #[inline(always)]
    pub fn first_lag(&self) -> &([V; MOST], [usize; MOST]) {
        &self.lags[0]
    }

    /// Makes the days before the sample have this variance, with this derivative by `mu`.
    #[inline(always)]
    pub fn set_level<R: Recursion>(&mut self, variance: V, by_mu: V) {
        let (params, places) = &self.lags[0];
        let level = R::STATE.of(params, variance);
        self.state[0] = level.value;
        if self.state.len() > 1 {
            self.state[1] = level.slope * by_mu;
            if R::STATE == State::Power {
                self.state[places[DELTA]] = level.by_power;
            }
        }
    }

    /// Makes those days rest where the recursion would stay. `rest` is each regressor's mean.
    #[inline(always)]
    pub fn set_resting_level<R: Recursion>(&mut self, rest: &[V]) {
        let zero = self.state[0].like(0.0);
        let mut persistence = zero;
        for (params, _) in &self.lags {
            persistence = persistence + R::expected(params, zero).by_state;
        }
        // The update is affine, so one from zero gives the level, and one from there gives its derivatives.
        for entries in [0..1, 1..self.state.len()] {
            self.add_unknown_day::<R>();
            self.finish_start(rest);
            for entry in entries {
                self.state[entry] = self.states[entry] / (-persistence + 1.0);
            }
            self.states.fill(zero);
        }
    }

    /// What a day at the level contributes when its shock is not known.
    #[inline(always)]
    pub fn add_unknown_day<R: Recursion>(&mut self) {
        let one = self.state[0].like(1.0);
        for lag in 0..self.lags.len() {
            self.add::<R>(
                lag,
                lag,
                &R::expected(&self.lags[lag].0, self.state[0]),
                one,
            );
        }
    }

    /// A share of what a day at the level contributes with this return, less `mu` alone.
    #[inline(always)]
    pub fn add_sample_day<R: Recursion>(&mut self, r: V, measure: V, share: V) {
        if let Some(by_mu) = self.shock.get_mut(1) {
            *by_mu = r.like(-1.0);
        }
        for lag in 0..self.lags.len() {
            self.add::<R>(
                lag,
                lag,
                &R::step(&self.lags[lag].0, self.state[0], r - self.point[0], measure),
                share,
            );
        }
    }

    /// All days before the sample are alike, so a day ahead gets the contributions of its own lag and all longer ones.
    #[inline(always)]
    pub fn finish_start(&mut self, rest: &[V]) {
        let row = self.state.len();
        for entry in (0..self.lags.len() * row).rev() {
            self.states[entry] = self.states[entry] + self.states[entry + row];
        }
        self.add_regressors(rest);
    }

    /// Takes one day's return, and its measure and regressors as [`Spec::columns`] orders them.
    #[inline(always)]
    pub fn advance<R: Recursion>(&mut self, r: V, columns: &[V]) {
        let (row, one) = (self.state.len(), r.like(1.0));
        self.state.copy_from_slice(&self.states[..row]);
        self.advance_mean(r - self.point[0]);
        let measure = if R::MEASURED { columns[0] } else { one };
        for lag in 0..self.lags.len() {
            self.add::<R>(
                lag,
                lag + 1,
                &R::step(&self.lags[lag].0, self.state[0], self.shock[0], measure),
                one,
            );
        }
        self.add_regressors(&columns[usize::from(R::MEASURED)..]);
    }

    /// Makes row `lag` row `from` plus `share` of a step from the latest state and shock.
    #[inline(always)]
    fn add<R: Recursion>(&mut self, lag: usize, from: usize, step: &Step<V>, share: V) {
        let row = self.state.len();
        let (rows, skip) = (&mut self.states[lag * row..][..2 * row], (from - lag) * row);
        rows[0] = step.next.fma(share, rows[skip]);
        if row == 1 {
            return;
        }
        let (by_state, by_shock) = (step.by_state * share, step.by_shock * share);
        for entry in 1..row {
            rows[entry] = by_state.fma(self.state[entry], rows[skip + entry]);
        }
        for (own, &slope) in rows.iter_mut().zip(&self.shock).skip(1) {
            *own = by_shock.fma(slope, *own);
        }
        for slot in 0..R::PARAMS.len() + usize::from(R::READS_SHAPE) {
            if slot > 0 || lag == 0 {
                let place = self.lags[lag].1[slot];
                rows[place] = step.by_param[slot].fma(share, rows[place]);
            }
        }
    }

    #[inline(always)]
    fn add_regressors(&mut self, values: &[V]) {
        for (index, &value) in (self.first_slope..).zip(values) {
            self.states[0] = self.point[index].fma(value, self.states[0]);
            if self.state.len() > 1 {
                self.states[1 + index] = self.states[1 + index] + value;
            }
        }
    }

    /// `e = d - sum(ar d) - sum(ma e)` over earlier days, where `d = r - mu`; both are zero before the sample.
    #[inline(always)]
    fn advance_mean(&mut self, deviation: V) {
        let (row, [ar, ma], zero) = (self.shock.len(), self.spec.arma, deviation.like(0.0));
        for (shock, &mean) in self.shock.iter_mut().zip(&self.means) {
            *shock = -mean;
        }
        self.shock[0] = self.shock[0] + deviation;
        if row > 1 {
            self.shock[1] = self.shock[1] - 1.0;
        }
        for lag in 0..ar.max(ma) {
            let rows = &mut self.means[lag * row..][..2 * row];
            let weight = if lag < ma {
                self.point[1 + ar + lag]
            } else {
                zero
            };
            for entry in 0..row {
                rows[entry] = weight.fma(self.shock[entry], rows[row + entry]);
            }
            if lag < ar {
                rows[0] = self.point[1 + lag].fma(deviation, rows[0]);
                if row > 1 {
                    (rows[1], rows[2 + lag]) =
                        (rows[1] - self.point[1 + lag], rows[2 + lag] + deviation);
                }
            }
            if lag < ma && row > 1 {
                rows[2 + ar + lag] = rows[2 + ar + lag] + self.shock[0];
            }
        }
    }
}
