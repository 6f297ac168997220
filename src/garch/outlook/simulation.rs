//! The mean of a power of the state, over seeded paths.
//!
//! Each day's shocks are a fresh permutation of equally likely bands, and only the paths' departures from the
//! exact mean state are simulated, so the error is a small part of a small correction.

use pulp::{Simd, WithSimd};

use crate::device::{F64, Isa, Real};
use crate::stats;
use crate::support::random::RandomKey;

pub const PATHS: usize = 4096;

pub struct Simulation {
    /// For each lag, its factor's departure from its mean in each band.
    departures: Vec<Vec<f64>>,
    factors: Vec<f64>,
    /// For each day, the band of each path.
    bands: Vec<Vec<u16>>,
    power: f64,
    isa: Isa,
}

impl Simulation {
    /// `strata` holds each lag's factor on the state in each band, and `factors` their means with the regressors' part.
    pub fn new(
        mut strata: Vec<Vec<f64>>,
        factors: &[f64],
        power: f64,
        days: usize,
        key: RandomKey,
    ) -> Self {
        for own in &mut strata {
            let mean = stats::mean(own);
            own.iter_mut().for_each(|factor| *factor -= mean);
        }
        let shuffled = |day: usize| {
            let mut bands: Vec<u16> = (0..PATHS as u16).collect();
            key.child(day as u64).shuffle(&mut bands);
            bands
        };
        let isa = Isa::detect().unwrap_or(Isa::Portable);
        Self {
            departures: strata,
            factors: factors.to_vec(),
            bands: (0..days).map(shuffled).collect(),
            power,
            isa,
        }
    }

    /// The variance on each day, from the mean states and the further variance of each state that `noise` gives.
    pub fn variances(&self, means: &[f64], noise: &[f64]) -> Vec<f64> {
        let (lags, power) = (self.factors.len(), self.power);
        // Each path's departure from the mean state, for today and what is known of the days after it.
        let mut ahead = vec![vec![0.0; PATHS]; lags + 1];
        let day = |((&mean, noise), bands): ((&f64, &f64), &Vec<u16>)| {
            ahead.rotate_left(1);
            let (later, today) = ahead.split_at_mut(lags);
            let today = &mut today[0];
            let convexity = self.isa.run(MeanPower {
                departures: today,
                mean,
                power,
            });
            for ((later, factor), departures) in
                later.iter_mut().zip(&self.factors).zip(&self.departures)
            {
                for ((later, &own), &band) in later.iter_mut().zip(&*today).zip(bands) {
                    *later += factor * own + departures[usize::from(band)] * (mean + own);
                }
            }
            today.fill(0.0);
            mean.powf(power)
                * convexity
                * (power * (power - 1.0) / 2.0 * noise / (mean * mean)).exp()
        };
        means.iter().zip(noise).zip(&self.bands).map(day).collect()
    }
}

/// The mean power of the paths' states, each over their own mean.
struct MeanPower<'a> {
    departures: &'a [f64],
    mean: f64,
    power: f64,
}

impl WithSimd for MeanPower<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let (mut sum, lowest) = (F64::splat(simd, 0.0), F64::splat(simd, 1e-12));
        let scale = (self.mean + stats::mean(self.departures)).recip();
        for &departure in S::as_simd_f64s(self.departures).0 {
            let ratio = (F64(simd, departure) + self.mean) * scale;
            sum = sum + (ratio.if_less(lowest, lowest, ratio).ln() * self.power).exp();
        }
        sum.lanes().iter().sum::<f64>() / PATHS as f64
    }
}
