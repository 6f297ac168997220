//! How much variance a series' earnings are expected to add.
//!
//! [`announcements`] says when earnings are due. This file estimates how large they are, as the
//! slope of a day's relative squared return on its prior probability of earnings. An index or a
//! currency has no such slope, so nothing is expected of it.
//!
//! The pretrained networks were trained on what this file gives, so no constant may change.

use super::announcements::{self, Probabilities, TradingDay, is_weekday};
use super::history::{History, positive_on};
use super::horizons::HORIZONS;
use super::running_mean::RunningMean;
use crate::data::Past;

/// The next earnings can lie beyond any of the network's horizons but the longest.
pub const EARNINGS_HORIZONS: usize = HORIZONS.len() - 1;

/// The rate of the means to which a day's sizes are relative. They remember about 75 days.
const SIZE_MEAN_RATE: f64 = 0.0133;
/// A day counts in those means for at most this many times the mean.
const MAX_RATIO_IN_SIZE_MEANS: f64 = 5.0;
/// Overnight returns with less than this share of the variance are not real ones: some indices
/// open at their last close.
const MIN_OVERNIGHT_SHARE: f64 = 0.03;

/// The rate of the level that a day's square is divided by in the regression. It remembers a month.
const LEVEL_RATE: f64 = 0.05;
/// A day counts in that level for at most this many times the level.
const MAX_RATIO_IN_LEVEL: f64 = 8.0;
/// A day counts in the regression for at most this many times the level.
const MAX_RELATIVE_SQUARE: f64 = 60.0;
/// The rate of the mean that centres the relative squares. It remembers a year.
const CENTRE_RATE: f64 = 0.004;
/// The regression's sums keep this share each day, so they remember about eight years.
const RETENTION: f64 = 0.9995;
/// The mean probability of earnings is one over this, the trading days in a quarter.
const TRADING_DAYS_PER_QUARTER: f64 = 63.0;
/// This is added to the slope's denominator, which shrinks the size toward zero.
const SHRINKAGE: f64 = 0.25;

/// What is expected of earnings at the end of one day. All is zero where there are none.
#[derive(Clone, Copy, Default)]
pub struct Earnings {
    /// The probability that the day itself had earnings, scaled down where their size is below 1.
    pub today: f64,
    /// The log of the factor by which earnings raise their day's volatility: `ln(1 + size) / 2`.
    /// The size is the variance that they add, in ordinary days.
    pub log_volatility_factor: f64,
    /// For each horizon, the log of the factor by which earnings raise its mean variance.
    pub log_variance_factors: [f64; EARNINGS_HORIZONS],
}

/// Returns, for each day of `past`, how much variance a day of earnings is known by then to add, in
/// ordinary days. It is zero for a series without returns or without dates.
pub fn earnings_sizes(past: &Past) -> Vec<f64> {
    let mut sizes = vec![0.0; past.window().end];
    if past.has_returns() {
        let expected = expected_earnings(History::new(past, 0));
        for (size, earnings) in sizes.iter_mut().zip(expected) {
            *size = (2.0 * earnings.log_volatility_factor).exp_m1();
        }
    }
    sizes
}

/// Returns what is expected of earnings at the end of each day. Without dates, nothing is.
pub fn expected_earnings(history: History) -> Vec<Earnings> {
    let Some(days) = trading_days(history) else {
        return vec![Earnings::default(); history.returns.len()];
    };
    let mut estimator = SizeEstimator::new();
    let mut expected = Vec::with_capacity(days.len());
    announcements::follow(&days, |day, probabilities| {
        let row = expected.len();
        let square = history.returns[row].powi(2);
        let size = estimator.update(day, square, history.unit(row), probabilities.prior);
        expected.push(with_size(size, probabilities));
    });
    expected
}

/// Combines the size of earnings with their probabilities.
fn with_size(size: f64, mut probabilities: Probabilities) -> Earnings {
    let mut log_variance_factors = [0.0; EARNINGS_HORIZONS];
    let mut probability_within = 0.0;
    let mut days_counted = 0;
    for (log_factor, horizon) in log_variance_factors.iter_mut().zip(HORIZONS) {
        let further_days = (&mut probabilities.ahead).take(horizon - days_counted);
        probability_within += further_days.sum::<f64>();
        days_counted = horizon;
        *log_factor = (size * probability_within / horizon as f64).ln_1p();
    }
    Earnings {
        today: probabilities.posterior * size.min(1.0),
        log_volatility_factor: 0.5 * size.ln_1p(),
        log_variance_factors,
    }
}

/// Describes each day by its place in the calendar and its sizes. Without dates it returns `None`.
fn trading_days(history: History) -> Option<Vec<TradingDay>> {
    let first = *history.days.first()?;
    let days_since_monday = first.date()?.weekday().to_monday_zero_offset() as usize;
    let mut mean_change = RunningMean::new(SIZE_MEAN_RATE);
    let mut mean_range = RunningMean::new(SIZE_MEAN_RATE);
    let mut mean_gap = RunningMean::new(SIZE_MEAN_RATE);

    let mut days = Vec::with_capacity(history.returns.len());
    for (row, r) in history.returns.iter().enumerate() {
        let unit = history.unit(row);
        let change = mean_change.add_capped(r * r, MAX_RATIO_IN_SIZE_MEANS, unit);
        let range = relative_size(&mut mean_range, positive_on(history.range, row), unit);
        let squared_gap = history.gaps.map(|gaps| gaps[row].powi(2));
        let gap = relative_size(&mut mean_gap, squared_gap, unit);
        let gaps_are_real = mean_gap.get() > MIN_OVERNIGHT_SHARE * mean_change.get();
        days.push(TradingDay {
            day: days_since_monday + first.days_until(history.days[row]) as usize,
            change,
            range,
            gap: if gaps_are_real { gap } else { None },
        });
    }
    Some(days)
}

/// Adds a day's square to its mean, and returns their ratio, unless the square is missing.
fn relative_size(mean: &mut RunningMean, square: Option<f64>, unit: f64) -> Option<f64> {
    let square = square.filter(|square| square.is_finite())?;
    Some(mean.add_capped(square, MAX_RATIO_IN_SIZE_MEANS, unit))
}

/// A running regression of each day's relative squared return on its prior probability of earnings.
struct SizeEstimator {
    level: RunningMean,
    mean_relative_square: RunningMean,
    /// The fading sum of the probability times the centred relative square.
    covariance: f64,
    /// The fading sum of the probability times its excess over the mean probability.
    variance: f64,
    days: usize,
    weekend_days: usize,
}

impl SizeEstimator {
    fn new() -> Self {
        Self {
            level: RunningMean::new(LEVEL_RATE),
            mean_relative_square: RunningMean::new(CENTRE_RATE),
            covariance: 0.0,
            variance: 0.0,
            days: 0,
            weekend_days: 0,
        }
    }

    /// Adds a day, and returns the variance that earnings add, in ordinary days.
    fn update(&mut self, day: &TradingDay, square: f64, unit: f64, prior: f64) -> f64 {
        let relative_square = self.level.add_capped(square, MAX_RATIO_IN_LEVEL, unit);
        let relative_square = relative_square.min(MAX_RELATIVE_SQUARE);
        // A relative square has no unit.
        let centred = relative_square - self.mean_relative_square.add(relative_square, 1.0);
        let excess = (prior - 1.0 / TRADING_DAYS_PER_QUARTER).max(0.0);
        self.covariance = RETENTION * self.covariance + prior * centred;
        self.variance = RETENTION * self.variance + prior * excess;

        // What trades on weekends for over a fifth of its days, after the first few, is no stock.
        self.weekend_days += usize::from(!is_weekday(day.day));
        let trades_on_weekends = self.weekend_days * 5 > self.days + 20;
        self.days += 1;
        if trades_on_weekends {
            return 0.0;
        }
        (self.covariance / (self.variance + SHRINKAGE)).max(0.0)
    }
}
