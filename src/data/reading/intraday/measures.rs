//! One day's realized measures, from its cleaned prices.
//!
//! Prices first become levels, which are 100 times the log change since the open. A return is then
//! a difference of two levels, in percent.

use std::f64::consts::FRAC_PI_2;

use super::clean::Point;
use crate::data::reading::cells::MINUTE;
use crate::data::reading::range::percent_change;
use crate::stats::{dot, sum_by};

/// Returns over this long are taken to be free of noise, when the kernel's bandwidth is chosen.
const SPARSE_INTERVAL: i64 = 20 * MINUTE;

/// The constant in the optimal bandwidth of the Parzen kernel.
const PARZEN_BANDWIDTH_FACTOR: f64 = 3.5134;

/// The kernel takes a pass over the day for each lag, so its lags are limited.
const MAX_BANDWIDTH: usize = 2000;

/// The times at which prices are sampled.
#[derive(Clone, Copy)]
pub struct Grid {
    /// The nanoseconds that a return spans.
    pub interval: i64,
    /// The number of evenly offset grids that the realized variance is averaged over.
    pub offsets: i64,
}

/// A day's measures, in percent squared. Quarticity is in percent to the fourth power.
pub struct Measures {
    /// The realized variance, averaged over the offset grids.
    pub subsampled: f64,
    /// The sum of the squared returns on one grid. The next five measures use the same returns.
    pub plain: f64,
    /// The bipower variation, which a jump hardly moves.
    pub bipower: f64,
    /// The excess of the plain realized variance over the bipower variation.
    pub jump: f64,
    /// The sum of the squares of the negative returns.
    pub downside: f64,
    /// The sum of the squares of the positive returns.
    pub upside: f64,
    /// The realized quarticity, which says how noisy the realized variance is.
    pub quarticity: f64,
    /// The realized kernel, which uses every price and withstands noise.
    pub kernel: f64,
}

impl Measures {
    /// The names of the columns of [`Self::to_row`].
    pub const COLUMNS: [&str; 8] = [
        "rv", "rv_plain", "bpv", "jump", "rv_down", "rv_up", "rq", "rk",
    ];

    /// Measures a day that opened at `open`. It has at least one point, and they are in order.
    pub fn new(open: f64, points: &[Point], grid: Grid) -> Self {
        let to_level = |point: &Point| percent_change(open, point.price);
        let levels: Vec<f64> = points.iter().map(to_level).collect();
        let returns = returns_from_open(points, &levels, grid.interval);
        let plain = sum_of_squares(&returns);

        let offsets = grid.offsets as usize;
        let subsampled = if offsets > 1 {
            // Every change over `offsets` steps of the fine grid lies on exactly one offset grid.
            let fine_levels = sample_levels(points, &levels, grid.interval / grid.offsets);
            sum_of_squares(&changes(&fine_levels, offsets)) / offsets as f64
        } else {
            plain
        };

        let mut neighbour_products = 0.0;
        for pair in returns.windows(2) {
            neighbour_products += (pair[0] * pair[1]).abs();
        }
        let bipower = FRAC_PI_2 * neighbour_products;
        let sparse = sum_of_squares(&returns_from_open(points, &levels, SPARSE_INTERVAL));
        Self {
            subsampled,
            plain,
            bipower,
            jump: (plain - bipower).max(0.0),
            downside: sum_by(&returns, |r| r.min(0.0).powi(2)),
            upside: sum_by(&returns, |r| r.max(0.0).powi(2)),
            quarticity: returns.len() as f64 / 3.0 * sum_by(&returns, |r| r.powi(4)),
            kernel: realized_kernel(&changes(&levels, 1), sparse),
        }
    }

    /// Lists the measures in the order of [`Self::COLUMNS`].
    pub fn to_row(&self) -> [f64; 8] {
        [
            self.subsampled,
            self.plain,
            self.bipower,
            self.jump,
            self.downside,
            self.upside,
            self.quarticity,
            self.kernel,
        ]
    }
}

fn sum_of_squares(returns: &[f64]) -> f64 {
    sum_by(returns, |r| r * r)
}

/// Returns the return over each interval. The first starts at the open, whose level is 0.
fn returns_from_open(points: &[Point], levels: &[f64], interval: i64) -> Vec<f64> {
    let mut sampled = sample_levels(points, levels, interval);
    sampled.insert(0, 0.0);
    changes(&sampled, 1)
}

/// Samples by the previous tick. It returns the last level in or before each interval since the
/// open, starting with the first interval that has a point.
fn sample_levels(points: &[Point], levels: &[f64], interval: i64) -> Vec<f64> {
    let mut sampled = Vec::new();
    let mut interval_end = (points[0].time / interval + 1) * interval;
    let mut last_level = levels[0];
    for (point, &level) in points.iter().zip(levels) {
        while point.time >= interval_end {
            sampled.push(last_level);
            interval_end += interval;
        }
        last_level = level;
    }
    sampled.push(last_level);
    sampled
}

/// Returns the change from each level to the one `lag` places later.
fn changes(levels: &[f64], lag: usize) -> Vec<f64> {
    let pairs = levels.iter().zip(levels.iter().skip(lag));
    pairs.map(|(from, to)| to - from).collect()
}

/// Returns the Parzen kernel of Barndorff-Nielsen, Hansen, Lunde and Shephard (2009), over the
/// returns from each point to the next.
///
/// Their bandwidth is `3.5134 xi^(4/5) n^(3/5)`. Here `xi^2` is the variance of the noise, which is
/// estimated as `RV / 2n`, divided by the realized variance of `sparse` returns.
fn realized_kernel(returns: &[f64], sparse: f64) -> f64 {
    let n = returns.len() as f64;
    let dense = dot(returns, returns);
    let signal = if sparse > 0.0 { sparse } else { dense };
    let xi_squared = dense / (2.0 * n) / signal;
    let optimal = (PARZEN_BANDWIDTH_FACTOR * xi_squared.powf(0.4) * n.powf(0.6)).ceil() as usize;
    let bandwidth = optimal
        .min(returns.len().saturating_sub(1))
        .min(MAX_BANDWIDTH);

    let mut kernel = dense;
    for lag in 1..=bandwidth {
        let weight = parzen(lag as f64 / (bandwidth + 1) as f64);
        kernel += 2.0 * weight * dot(returns, &returns[lag..]);
    }
    kernel
}

/// Returns Parzen's weight, which falls smoothly from 1 at 0 to 0 at 1.
fn parzen(x: f64) -> f64 {
    if x <= 0.5 {
        1.0 - 6.0 * x * x * (1.0 - x)
    } else {
        2.0 * (1.0 - x).powi(3)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    const DAYS: u64 = 150;

    /// A session of six and a half hours has this many trades, five seconds apart.
    const TRADES: u64 = 4680;

    /// Measures days with a variance of 1, noise of this standard deviation, and one jump.
    fn simulate(noise: f64, jump: f64) -> Vec<Measures> {
        let grid = Grid {
            interval: 5 * MINUTE,
            offsets: 5,
        };
        let mut days = Vec::new();
        for day in 0..DAYS {
            let key = RandomKey(3).child(day);
            let mut level = 0.0;
            let mut points = Vec::new();
            for trade in 0..TRADES {
                level += key.normal(2 * trade) / (TRADES as f64).sqrt();
                if trade == 2000 {
                    level += jump;
                }
                points.push(Point {
                    time: trade as i64 * MINUTE / 12,
                    price: ((level + noise * key.normal(2 * trade + 1)) / 100.0).exp(),
                });
            }
            days.push(Measures::new(1.0, &points, grid));
        }
        days
    }

    fn average(days: &[Measures], measure: impl Fn(&Measures) -> f64) -> f64 {
        days.iter().map(measure).sum::<f64>() / days.len() as f64
    }

    #[test]
    fn each_measure_has_its_expected_value_without_noise_or_jumps() {
        let days = simulate(0.0, 0.0);
        let expected = [0.99, 1.0, 0.99, 0.04, 0.5, 0.5, 1.0, 1.0];
        for (column, name) in Measures::COLUMNS.iter().enumerate() {
            let found = average(&days, |day| day.to_row()[column]);
            assert!((found - expected[column]).abs() < 0.07, "{name}: {found}");
        }
    }

    #[test]
    fn the_kernel_withstands_noise() {
        let days = simulate(0.05, 0.0);
        assert!((average(&days, |day| day.plain) - 1.39).abs() < 0.07);
        assert!((average(&days, |day| day.kernel) - 1.0).abs() < 0.07);
    }

    #[test]
    fn bipower_variation_withstands_a_jump() {
        let days = simulate(0.0, -1.0);
        assert!((average(&days, |day| day.plain) - 2.0).abs() < 0.1);
        assert!(average(&days, |day| day.bipower) < 1.35);
        assert!(average(&days, |day| day.jump) > 0.65);
        assert!((average(&days, |day| day.downside) - 1.5).abs() < 0.1);
    }
}
