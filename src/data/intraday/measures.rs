//! One day's realized measures, in percent squared (quarticity in percent to the fourth).

use super::clean::Point;
use super::settings::MINUTE;
use crate::data::range::percent;
use crate::stats::sum_by;

#[derive(Clone, Copy)]
pub struct Grid {
    pub interval: i64,
    /// Into how many steps subsampling divides the interval.
    pub offsets: i64,
}

pub const COLUMNS: &str = "rv,rv_plain,bpv,jump,rv_down,rv_up,rq,rk";

/// In the order of [`COLUMNS`].
pub struct Measures(pub [f64; 8]);

impl Measures {
    /// `points` are in order of time, and there is at least one.
    pub fn new(open: f64, points: &[Point], grid: Grid) -> Self {
        let levels: Vec<f64> = points
            .iter()
            .map(|point| percent(open, point.price))
            .collect();
        let returns = |interval: i64| {
            changes(
                &[&[0.0], &closes(points, &levels, interval)[..]].concat(),
                1,
            )
        };
        let squares = |returns: &[f64]| sum_by(returns, |r| r * r);
        let plain = returns(grid.interval);
        let rv_plain = squares(&plain);
        // Every change over `offsets` steps lies on exactly one of the offset grids.
        let offsets = grid.offsets as usize;
        let rv = if offsets > 1 {
            squares(&changes(
                &closes(points, &levels, grid.interval / grid.offsets),
                offsets,
            )) / offsets as f64
        } else {
            rv_plain
        };
        let bpv = std::f64::consts::FRAC_PI_2
            * plain
                .windows(2)
                .fold(0.0, |sum, pair| sum + (pair[0] * pair[1]).abs());
        let (down, up) = (
            sum_by(&plain, |r| r.min(0.0).powi(2)),
            sum_by(&plain, |r| r.max(0.0).powi(2)),
        );
        let rq = plain.len() as f64 / 3.0 * sum_by(&plain, |r| r.powi(4));
        let rk = kernel(&changes(&levels, 1), squares(&returns(20 * MINUTE)));
        Self([
            rv,
            rv_plain,
            bpv,
            (rv_plain - bpv).max(0.0),
            down,
            up,
            rq,
            rk,
        ])
    }
}

/// Previous-tick sampling: the last level in or before each interval since the open, from the first interval that has one.
fn closes(points: &[Point], levels: &[f64], interval: i64) -> Vec<f64> {
    let (mut closes, mut end) = (vec![levels[0]], (points[0].time / interval + 1) * interval);
    for (point, &level) in points.iter().zip(levels) {
        while point.time >= end {
            closes.push(closes[closes.len() - 1]);
            end += interval;
        }
        let last = closes.len() - 1;
        closes[last] = level;
    }
    closes
}

fn changes(levels: &[f64], lag: usize) -> Vec<f64> {
    levels
        .iter()
        .zip(levels.iter().skip(lag))
        .map(|(from, to)| to - from)
        .collect()
}

/// The Parzen kernel of Barndorff-Nielsen, Hansen, Lunde and Shephard (2009) on all the day's returns, with their
/// bandwidth `3.5134 xi^(4/5) n^(3/5)`. `xi^2` is the noise, estimated as `RV / 2n`, over the `sparse` realized variance.
fn kernel(returns: &[f64], sparse: f64) -> f64 {
    let autocovariance = |lag: usize| crate::stats::dot(returns, &returns[lag..]);
    let (n, dense) = (returns.len() as f64, autocovariance(0));
    let noise = dense / (2.0 * n) / if sparse > 0.0 { sparse } else { dense };
    let bandwidth = ((3.5134 * noise.powf(0.4) * n.powf(0.6)).ceil() as usize)
        .min(returns.len().saturating_sub(1))
        .min(2000);
    let parzen = |x: f64| {
        if x <= 0.5 {
            1.0 - 6.0 * x * x * (1.0 - x)
        } else {
            2.0 * (1.0 - x).powi(3)
        }
    };
    (1..=bandwidth).fold(dense, |sum, lag| {
        sum + 2.0 * parzen(lag as f64 / (bandwidth + 1) as f64) * autocovariance(lag)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random::RandomKey;

    /// The mean measures of days with a variance of 1 and a trade every five seconds.
    fn simulated(noise: f64, jump: f64) -> [f64; 8] {
        let mut means = [0.0; 8];
        for day in 0..150 {
            let (key, mut level) = (RandomKey(3).child(day), 0.0);
            let trade = |step: u64| {
                level +=
                    key.normal(2 * step) / 4680f64.sqrt() + if step == 2000 { jump } else { 0.0 };
                Point {
                    time: step as i64 * MINUTE / 12,
                    price: ((level + noise * key.normal(2 * step + 1)) / 100.0).exp(),
                }
            };
            let measures = Measures::new(
                1.0,
                &(0..4680).map(trade).collect::<Vec<_>>(),
                Grid {
                    interval: 5 * MINUTE,
                    offsets: 5,
                },
            );
            means
                .iter_mut()
                .zip(measures.0)
                .for_each(|(mean, value)| *mean += value / 150.0);
        }
        means
    }

    #[test]
    fn each_measure_has_its_expected_value_without_noise_or_jumps() {
        let found = simulated(0.0, 0.0);
        for (value, expected) in found
            .into_iter()
            .zip([0.99, 1.0, 0.99, 0.04, 0.5, 0.5, 1.0, 1.0])
        {
            assert!((value - expected).abs() < 0.07, "{found:?}");
        }
    }

    #[test]
    fn the_kernel_withstands_noise_and_bipower_variation_a_jump() {
        let [_, plain, .., kernel] = simulated(0.05, 0.0);
        assert!(
            (plain - 1.39).abs() < 0.07 && (kernel - 1.0).abs() < 0.07,
            "{plain} {kernel}"
        );
        let [_, plain, bipower, jump, down, ..] = simulated(0.0, -1.0);
        assert!(
            (plain - 2.0).abs() < 0.1 && bipower < 1.35 && jump > 0.65 && (down - 1.5).abs() < 0.1
        );
    }
}
