//! The recursion at any order, with an ARMA mean and regressors, run day by day.
//!
//! It is written over [`Real`], so that the general likelihood loop runs it on a vector of fits and
//! forecasts run it on one. Its CUDA twin is in `kernels/likelihood/general.cuh`.
//!
//! No past value is kept. Instead each day adds what it contributes to the states and means of the
//! days that follow. Those are held in *rows*: a value followed by its derivative by each entry of
//! the point, or the value alone where no derivatives are wanted.
//!
//! To start a filter, set the level of the days before the sample, add such a day or the sample's
//! days, and call [`Filter::finish_start`]. Then call [`Filter::advance`] for each day.

use super::order::ArmaOrder;
use super::spec::{MU, Spec};
use crate::device::Real;
use crate::garch::recursion::{DELTA, MAX_PARAMS, Params, Recursion, State, Step};

/// The place in a row of the derivative by `mu`.
const BY_MU: usize = 1 + MU;

/// Whether a filter carries derivatives beside its values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Derivatives {
    Tracked,
    Skipped,
}

/// What the update of one lag reads.
#[derive(Clone, Copy)]
pub struct Lag<V> {
    pub params: Params<V>,
    /// For each of those parameters, the place in a row of the derivative by it.
    pub places: [usize; MAX_PARAMS],
}

/// A model on its way through the days.
pub struct Filter<V> {
    point: Vec<V>,
    lags: Vec<Lag<V>>,
    arma: ArmaOrder,
    /// The index in the point of the first regressor's slope.
    first_slope: usize,
    /// What the days so far contribute to the states ahead: a row for each lag, and one of zeros.
    /// The first row is complete, and is tomorrow's state.
    pub states_ahead: Vec<V>,
    /// The same for the ARMA part of the mean, in rows that end with the mean's parameters.
    means_ahead: Vec<V>,
    /// The row of the latest day's state.
    pub state: Vec<V>,
    /// The row of the latest day's shock, which ends with the mean's parameters.
    pub shock: Vec<V>,
}

impl<V: Real> Filter<V> {
    /// Makes a filter at this point, whose states are all zero until it is started.
    #[inline(always)]
    pub fn new(spec: &Spec, point: Vec<V>, derivatives: Derivatives) -> Self {
        let zero = point[0].like(0.0);
        let tracked = usize::from(derivatives == Derivatives::Tracked);
        let row_len = 1 + tracked * spec.width();
        let mean_row_len = 1 + tracked * spec.mean_width();
        let mut lags = Vec::with_capacity(spec.lags);
        for lag in 0..spec.lags {
            lags.push(Lag {
                params: spec.params_at_lag(&point, lag),
                places: spec.indices_at_lag(lag).map(|index| 1 + index),
            });
        }
        Self {
            point,
            lags,
            arma: spec.arma,
            first_slope: spec.slope_indices().start,
            states_ahead: vec![zero; (spec.lags + 1) * row_len],
            means_ahead: vec![zero; (spec.arma.lags() + 1) * mean_row_len],
            state: vec![zero; row_len],
            shock: vec![zero; mean_row_len],
        }
    }

    /// Returns what the first lag's update reads, which includes every parameter that comes once.
    #[inline(always)]
    pub fn first_lag(&self) -> &Lag<V> {
        &self.lags[0]
    }

    /// Gives the days before the sample this variance, which has this derivative by `mu`.
    #[inline(always)]
    pub fn set_level<R: Recursion>(&mut self, variance: V, by_mu: V) {
        let first_lag = &self.lags[0];
        let level = R::STATE.of_variance(&first_lag.params, variance);
        self.state[0] = level.value;
        if self.state.len() > 1 {
            self.state[BY_MU] = level.slope * by_mu;
            if R::STATE == State::Power {
                self.state[first_lag.places[DELTA]] = level.by_power;
            }
        }
    }

    /// Puts the days before the sample at the level where the recursion would stay, with each
    /// regressor at its mean.
    #[inline(always)]
    pub fn set_long_run_level<R: Recursion>(&mut self, regressor_means: &[V]) {
        let zero = self.state[0].like(0.0);
        let mut persistence = zero;
        for lag in &self.lags {
            persistence = persistence + R::expected(&lag.params, zero).by_state;
        }
        // The update is affine. So one update from zero gives the level, and a second one from that
        // level gives its derivatives.
        for places in [0..1, 1..self.state.len()] {
            self.add_unknown_day::<R>();
            self.finish_start(regressor_means);
            for place in places {
                self.state[place] = self.states_ahead[place] / (-persistence + 1.0);
            }
            self.states_ahead.fill(zero);
        }
    }

    /// Adds what a day before the sample contributes when its shock is not known.
    #[inline(always)]
    pub fn add_unknown_day<R: Recursion>(&mut self) {
        let one = self.state[0].like(1.0);
        for lag in 0..self.lags.len() {
            let step = R::expected(&self.lags[lag].params, self.state[0]);
            self.add_step::<R>(lag, lag, &step, one);
        }
    }

    /// Adds a `share` of what a day before the sample would contribute with the return `r`. Its
    /// shock is taken to be `r - mu`, without the ARMA terms.
    #[inline(always)]
    pub fn add_sample_day<R: Recursion>(&mut self, r: V, measure: V, share: V) {
        if let Some(by_mu) = self.shock.get_mut(BY_MU) {
            *by_mu = r.like(-1.0);
        }
        for lag in 0..self.lags.len() {
            let shock = r - self.point[MU];
            let step = R::step(&self.lags[lag].params, self.state[0], shock, measure);
            self.add_step::<R>(lag, lag, &step, share);
        }
    }

    /// Completes the start. All days before the sample are alike, so each day ahead gets the
    /// contributions of its own lag and of all longer ones.
    #[inline(always)]
    pub fn finish_start(&mut self, regressor_means: &[V]) {
        let row_len = self.state.len();
        for place in (0..self.lags.len() * row_len).rev() {
            let from_longer_lags = self.states_ahead[place + row_len];
            self.states_ahead[place] = self.states_ahead[place] + from_longer_lags;
        }
        self.add_regressors(regressor_means);
    }

    /// Takes one day's return `r`, and its columns: the realized measure, and then the regressors.
    #[inline(always)]
    pub fn advance<R: Recursion>(&mut self, r: V, columns: &[V]) {
        let row_len = self.state.len();
        let one = r.like(1.0);
        self.state.copy_from_slice(&self.states_ahead[..row_len]);
        self.advance_mean(r - self.point[MU]);
        let measure = if R::READS_MEASURE { columns[0] } else { one };
        for lag in 0..self.lags.len() {
            let params = &self.lags[lag].params;
            let step = R::step(params, self.state[0], self.shock[0], measure);
            self.add_step::<R>(lag, lag + 1, &step, one);
        }
        self.add_regressors(&columns[usize::from(R::READS_MEASURE)..]);
    }

    /// Sets the row of `lag` to the row `source` plus a `share` of a step from the latest state and
    /// shock. The source is the same row during the start, and the next one when a day passes.
    #[inline(always)]
    fn add_step<R: Recursion>(&mut self, lag: usize, source: usize, step: &Step<V>, share: V) {
        let row_len = self.state.len();
        let rows = &mut self.states_ahead[lag * row_len..][..2 * row_len];
        let source_offset = (source - lag) * row_len;
        rows[0] = step.next.fma(share, rows[source_offset]);
        if row_len == 1 {
            return;
        }

        // By the chain rule, a parameter acts through the state, through the shock, and directly.
        let by_state = step.by_state * share;
        let by_shock = step.by_shock * share;
        for place in 1..row_len {
            rows[place] = by_state.fma(self.state[place], rows[source_offset + place]);
        }
        for (derivative, &of_shock) in rows.iter_mut().zip(&self.shock).skip(1) {
            *derivative = by_shock.fma(of_shock, *derivative);
        }
        for slot in 0..R::PARAMS.len() + usize::from(R::READS_SHAPE) {
            // Slot 0 is the intercept, which only the first lag has.
            if slot > 0 || lag == 0 {
                let place = self.lags[lag].places[slot];
                rows[place] = step.by_param[slot].fma(share, rows[place]);
            }
        }
    }

    /// Adds each regressor times its slope to tomorrow's state.
    #[inline(always)]
    fn add_regressors(&mut self, values: &[V]) {
        for (index, &value) in (self.first_slope..).zip(values) {
            self.states_ahead[0] = self.point[index].fma(value, self.states_ahead[0]);
            if self.state.len() > 1 {
                self.states_ahead[1 + index] = self.states_ahead[1 + index] + value;
            }
        }
    }

    /// Works out the day's shock from its `deviation`, `d = r - mu`, and passes both on to the
    /// means ahead. The shock is `e = d - sum(ar d) - sum(ma e)`, where the sums are over earlier
    /// days, and both `d` and `e` are zero before the sample.
    #[inline(always)]
    fn advance_mean(&mut self, deviation: V) {
        let row_len = self.shock.len();
        let has_derivatives = row_len > 1;
        let ArmaOrder { ar, ma } = self.arma;
        let zero = deviation.like(0.0);

        for (shock, &mean) in self.shock.iter_mut().zip(&self.means_ahead) {
            *shock = -mean;
        }
        self.shock[0] = self.shock[0] + deviation;
        if has_derivatives {
            self.shock[BY_MU] = self.shock[BY_MU] - 1.0;
        }

        for lag in 0..ar.max(ma) {
            let ar_index = 1 + lag;
            let ma_index = 1 + ar + lag;
            let rows = &mut self.means_ahead[lag * row_len..][..2 * row_len];
            let ma_term = if lag < ma { self.point[ma_index] } else { zero };
            for place in 0..row_len {
                rows[place] = ma_term.fma(self.shock[place], rows[row_len + place]);
            }
            if lag < ar {
                rows[0] = self.point[ar_index].fma(deviation, rows[0]);
                if has_derivatives {
                    rows[BY_MU] = rows[BY_MU] - self.point[ar_index];
                    rows[1 + ar_index] = rows[1 + ar_index] + deviation;
                }
            }
            if lag < ma && has_derivatives {
                rows[1 + ma_index] = rows[1 + ma_index] + self.shock[0];
            }
        }
    }
}
