//! The exponential means that follow the level of a series, day by day.
//!
//! Their limits are multiples of a `unit`, which [`History::unit`](super::history::History::unit)
//! gives for each day.

/// A mean is at least this.
const MIN_MEAN: f64 = 1e-4;
/// No value is capped until the mean rests on this many.
const MIN_VALUES_TO_CAP: f64 = 10.0;
/// A cap is a multiple of at least this. Otherwise a price that stood still would hold the mean
/// down for long after it began to move.
const MIN_LEVEL_FOR_CAP: f64 = 0.01;

/// An exponential mean of values that are not negative. It is a plain mean until it has seen
/// `1 / rate` values, so it needs no starting value, and it always stays above zero.
#[derive(Clone, Copy)]
pub struct RunningMean {
    /// The weight of the newest value.
    rate: f64,
    count: f64,
    mean: f64,
}

impl RunningMean {
    /// Starts a mean that gives each new value the weight `rate`.
    pub fn new(rate: f64) -> Self {
        Self {
            rate,
            count: 0.0,
            mean: MIN_MEAN,
        }
    }

    /// Returns the mean so far.
    pub fn get(&self) -> f64 {
        self.mean
    }

    /// Adds a value, and returns the new mean.
    pub fn add(&mut self, value: f64, unit: f64) -> f64 {
        if self.count == 0.0 {
            self.mean = MIN_MEAN * unit;
        }
        self.count += 1.0;
        let weight = self.rate.max(self.count.recip());
        self.mean = (self.mean + weight * (value - self.mean)).max(MIN_MEAN * unit);
        self.mean
    }

    /// Adds a value, but counts it for no more than `max_ratio` times the mean, so that one crash
    /// cannot set the level. It returns the whole value's ratio to the mean before it, which is 1
    /// for the first value.
    pub fn add_capped(&mut self, value: f64, max_ratio: f64, unit: f64) -> f64 {
        let before = self.mean;
        if self.count < MIN_VALUES_TO_CAP {
            self.add(value, unit);
        } else {
            self.add(
                value.min(max_ratio * before.max(MIN_LEVEL_FOR_CAP * unit)),
                unit,
            );
        }
        if self.count > 1.0 {
            value / before
        } else {
            1.0
        }
    }
}
