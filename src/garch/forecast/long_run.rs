//! The figures that sum up a process: its persistence, half-life, long-run variance and news
//! impact.

use super::mean_state::MeanState;
use super::multi_step::MultiStep;
use super::process::Process;
use crate::device::Isa;
use crate::stats::{self, linear::dot};
use crate::support::random::RandomKey;

/// The long-run variance is looked for at most this many days ahead, which is about eight years.
pub const LONG_RUN_DAYS: usize = 2000;

/// It is looked for this many half-lives ahead, and at least the number of days below.
const HALF_LIVES_TO_SETTLE: f64 = 20.0;
const MIN_DAYS_TO_SETTLE: usize = 100;

/// Forecasts have settled when their last two quarters differ by less than this share.
const MAX_SETTLED_DRIFT: f64 = 0.05;

/// This many halvings of the interval from 0 to 1 find a rate of decay to the last bit.
const HALVINGS: usize = 60;

/// A rate of decay above this cannot be told from 1, at which a change never dies out.
const MAX_DECAY_RATE: f64 = 1.0 - 1e-9;

impl Process {
    /// Returns the share of a change in the mean state that is still there a day later, summed over
    /// the lags. For GARCH it is `alpha + beta`.
    pub fn persistence(&self) -> f64 {
        MeanState::new(self).persistence
    }

    /// Returns the days in which a change in the state halves, at its slowest rate of decay, or
    /// `None` where it never dies out.
    pub fn half_life(&self) -> Option<f64> {
        // That rate is the largest root of `sum(factor[lag] / rate^lag) = 1`.
        let factors = MeanState::new(self).factors;
        let mut low = 0.0_f64;
        let mut high = 1.0_f64;
        for _ in 0..HALVINGS {
            let rate = (low + high) / 2.0;
            let lagged = factors.iter().zip(1..);
            let total: f64 = lagged.map(|(factor, lag)| factor / rate.powi(lag)).sum();
            if total > 1.0 {
                low = rate;
            } else {
                high = rate;
            }
        }
        if high < MAX_DECAY_RATE {
            Some(0.5_f64.ln() / low.ln())
        } else {
            None
        }
    }

    /// Returns the daily variance at which forecasts end up, or `None` where they have not settled
    /// after [`LONG_RUN_DAYS`]. The process must have been prepared for that many days.
    pub fn long_run_variance(&self, isa: Isa) -> Option<f64> {
        let days = (HALF_LIVES_TO_SETTLE * self.half_life()?) as usize;
        let days = days.clamp(MIN_DAYS_TO_SETTLE, LONG_RUN_DAYS);
        let multi_step = MultiStep::new(self, days, RandomKey(0), isa);

        // The mean state starts at its long-run level, so that only its spread has to settle.
        let factors = &multi_step.mean_state.factors;
        let level = multi_step.mean_state.intercept / (1.0 - factors.iter().sum::<f64>());
        let mut carried = vec![level];
        for lag in 1..factors.len() {
            carried.push(level * factors[lag..].iter().sum::<f64>());
        }
        let variances = multi_step.variances(&carried, &vec![0.0; self.regressors.len()]);

        let third_quarter = stats::mean(&variances[days / 2..days * 3 / 4]);
        let last_quarter = stats::mean(&variances[days * 3 / 4..]);
        let has_settled = (last_quarter / third_quarter - 1.0).abs() < MAX_SETTLED_DRIFT;
        has_settled.then_some(last_quarter)
    }

    /// Returns tomorrow's variance after this `shock`, where today and the days before it had this
    /// `variance`. Both are in the unit of the returns.
    pub fn news_impact(&self, variance: f64, shock: f64) -> f64 {
        let family = self.spec.family;
        let first_lag = self.first_lag();
        let x = family.state.of_variance(&first_lag, variance).value;

        let from_today = (family.next_state)(&first_lag, x, shock).mean;
        let later_lags = self.lags().skip(1);
        let from_earlier_days: f64 = later_lags.map(|lag| (family.expected)(&lag, x).next).sum();
        let regressors: Vec<f64> = self
            .regressors
            .iter()
            .map(|model| model.line_at(x))
            .collect();
        let from_regressors = dot(self.parameters().slopes, &regressors);

        let next = from_today + from_earlier_days + from_regressors;
        family.state.variance(&first_lag, next).value
    }
}
