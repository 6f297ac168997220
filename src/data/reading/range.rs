//! A day's variance from its open, high, low and close, in percent squared.

use std::f64::consts::LN_2;

use super::options::RangeEstimator;
use crate::stats::{mean, mean_square};

/// Yang and Zhang's estimator is taken over a trading month.
const YANG_ZHANG_DAYS: usize = 22;

/// The prices of one day, each of which is NaN where it is unknown. Reading also uses it for other
/// things that come one to each part of a bar, such as the columns that hold the prices.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Bar<T = f64> {
    pub open: T,
    pub high: T,
    pub low: T,
    pub close: T,
}

impl<T> Bar<T> {
    /// Applies `convert` to the open, the high, the low and the close, in that order.
    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> Bar<U> {
        Bar {
            open: convert(self.open),
            high: convert(self.high),
            low: convert(self.low),
            close: convert(self.close),
        }
    }

    /// Lists the open, the high, the low and the close.
    pub fn parts(self) -> [T; 4] {
        [self.open, self.high, self.low, self.close]
    }
}

/// Returns 100 times the log change from one price to another.
pub fn percent_change(from: f64, to: f64) -> f64 {
    100.0 * (to / from).ln()
}

/// Estimates each day's variance. It is NaN on a day that lacks what the estimator needs.
pub fn range_variances(estimator: RangeEstimator, bars: &[Bar]) -> Vec<f64> {
    match estimator {
        RangeEstimator::Parkinson => bars.iter().map(parkinson).collect(),
        RangeEstimator::GarmanKlass => bars.iter().map(garman_klass).collect(),
        RangeEstimator::RogersSatchell => bars.iter().map(rogers_satchell).collect(),
        RangeEstimator::YangZhang => yang_zhang(bars),
    }
}

/// Returns `ln(H/L)^2 / (4 ln 2)`, in percent squared.
fn parkinson(bar: &Bar) -> f64 {
    percent_change(bar.low, bar.high).powi(2) / (4.0 * LN_2)
}

/// Returns `(u - d)^2 / 2 - (2 ln 2 - 1) c^2`, where `u`, `d` and `c` are the log changes from the
/// open to the high, the low and the close.
fn garman_klass(bar: &Bar) -> f64 {
    let up = percent_change(bar.open, bar.high);
    let down = percent_change(bar.open, bar.low);
    let close = percent_change(bar.open, bar.close);
    not_negative(0.5 * (up - down).powi(2) - (2.0 * LN_2 - 1.0) * close * close)
}

/// Returns `u (u - c) + d (d - c)`, with the log changes of [`garman_klass`].
fn rogers_satchell(bar: &Bar) -> f64 {
    let up = percent_change(bar.open, bar.high);
    let down = percent_change(bar.open, bar.low);
    let close = percent_change(bar.open, bar.close);
    not_negative(up * (up - close) + down * (down - close))
}

/// Rounding in a vendor's file can put the close a hair outside the range, and so make an estimate
/// negative. Unlike `f64::max`, this leaves NaN as it is.
fn not_negative(variance: f64) -> f64 {
    if variance < 0.0 { 0.0 } else { variance }
}

/// Adds the variance of the nights to a weighted mean of the open-to-close variance and Rogers and
/// Satchell's. The weight is the one that Yang and Zhang (2000) give for the least variance.
fn yang_zhang(bars: &[Bar]) -> Vec<f64> {
    let n = YANG_ZHANG_DAYS as f64;
    let weight = 0.34 / (1.34 + (n + 1.0) / (n - 1.0));
    let variance = |values: &[f64]| mean_square(values, mean(values)) * n / (n - 1.0);

    let nights = overnight_returns(bars);
    let open_to_close = |bar: &Bar| percent_change(bar.open, bar.close);
    let days: Vec<f64> = bars.iter().map(open_to_close).collect();
    let ranges: Vec<f64> = bars.iter().map(rogers_satchell).collect();

    let mut estimates = vec![f64::NAN; bars.len().min(YANG_ZHANG_DAYS)];
    for last in YANG_ZHANG_DAYS..bars.len() {
        let first = last + 1 - YANG_ZHANG_DAYS;
        estimates.push(
            variance(&nights[first..=last])
                + weight * variance(&days[first..=last])
                + (1.0 - weight) * mean(&ranges[first..=last]),
        );
    }
    estimates
}

/// Returns each day's move from the close before it to its open, in percent. The first is NaN.
pub fn overnight_returns(bars: &[Bar]) -> Vec<f64> {
    let mut returns = vec![f64::NAN; bars.len()];
    for day in 1..bars.len() {
        returns[day] = percent_change(bars[day - 1].close, bars[day].open);
    }
    returns
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::choice::Choice;
    use crate::support::random::RandomKey;

    /// Simulates a night with a variance of 0.25, and then a day with a variance of 1 in 2,000
    /// steps. `level` is 100 times the log price.
    fn simulate_bar(key: RandomKey, level: &mut f64) -> Bar {
        *level += 0.5 * key.normal(0);
        let mut bar = Bar::<f64>::default().map(|_| *level);
        for step in 1..=2000 {
            *level += key.normal(step) / 2000f64.sqrt();
            bar.high = bar.high.max(*level);
            bar.low = bar.low.min(*level);
        }
        bar.close = *level;
        bar.map(|level| (level / 100.0).exp())
    }

    #[test]
    fn each_estimator_recovers_the_variance_of_a_brownian_motion() {
        let mut level = 0.0;
        let mut bars = Vec::new();
        for day in 0..2500 {
            bars.push(simulate_bar(RandomKey(9).child(day), &mut level));
        }
        // Discrete steps miss about 3% of the range.
        let expected = [0.97, 0.96, 0.96, 1.22];
        for (&estimator, expected) in RangeEstimator::ALL.iter().zip(expected) {
            let found = mean(&range_variances(estimator, &bars)[YANG_ZHANG_DAYS..]);
            assert!((found - expected).abs() < 0.035, "{estimator}: {found}");
        }
    }
}
