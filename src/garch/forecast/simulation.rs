//! The expected variance where the state is a general power of the volatility, over seeded paths.
//!
//! Two things keep the error small. Each day's shocks are a fresh permutation of equally likely
//! bands, so every day has the exact distribution. And only the paths' departures from the exact
//! mean state are simulated, so the error is a small part of a small correction.

use pulp::{Simd, WithSimd};

use super::process::Process;
use crate::device::{F64, Isa, Real};
use crate::stats;
use crate::support::random::RandomKey;

/// The number of paths, and of bands. It is a multiple of every vector's length, and fits a `u16`.
const PATHS: usize = 4096;

/// A path's state counts as at least this share of the mean, so that it has a logarithm.
const MIN_STATE_RATIO: f64 = 1e-12;

/// How one lag multiplies the state.
struct LagFactor {
    /// The factor's mean, with the regressors' part.
    mean: f64,
    /// For a shock in each band, how far the factor lies from its mean.
    departures: Vec<f64>,
}

/// The shocks of every path, which serve for every origin.
pub struct Simulation {
    lags: Vec<LagFactor>,
    /// For each day, the band of each path's shock.
    bands: Vec<Vec<u16>>,
    /// The variance is the state to this power, which is `2 / delta`.
    power: f64,
    isa: Isa,
}

impl Simulation {
    /// Draws the shocks for `days`. `mean_factors` are those of the mean state.
    pub fn new(
        process: &Process,
        mean_factors: &[f64],
        days: usize,
        key: RandomKey,
        isa: Isa,
    ) -> Self {
        let shocks = process.shocks();
        let mut lags = Vec::new();
        for (lag, &mean) in process.lags().zip(mean_factors) {
            let mut departures = shocks.band_means(PATHS, |z| process.state_factor(&lag, z));
            let mean_over_bands = stats::mean(&departures);
            for departure in &mut departures {
                *departure -= mean_over_bands;
            }
            lags.push(LagFactor { mean, departures });
        }

        let mut bands = Vec::with_capacity(days);
        for day in 0..days {
            let mut shuffled: Vec<u16> = (0..PATHS as u16).collect();
            key.child(day as u64).shuffle(&mut shuffled);
            bands.push(shuffled);
        }
        Self {
            lags,
            bands,
            power: 2.0 / process.params[process.spec.delta_index()],
            isa,
        }
    }

    /// Returns the expected variance of each day, from its mean state and from the further variance
    /// of that state which the regressors' `noise` gives.
    pub fn variances(&self, mean_states: &[f64], noise: &[f64]) -> Vec<f64> {
        let power = self.power;
        // These are each path's departure from the mean state: today's, and what is known so far of
        // those of the days after it.
        let mut ahead = vec![vec![0.0; PATHS]; self.lags.len() + 1];
        let mut variances = Vec::with_capacity(mean_states.len());
        for ((&mean, noise), bands) in mean_states.iter().zip(noise).zip(&self.bands) {
            // Today's buffer goes to the end, where it will serve for the furthest day.
            ahead.rotate_left(1);
            let (later_days, today) = ahead.split_at_mut(self.lags.len());
            let today = &mut today[0];
            let from_shocks = self.isa.run(MeanPower {
                departures: today,
                mean,
                power,
            });
            for (lag, later_day) in self.lags.iter().zip(later_days) {
                lag.pass_on(mean, today, bands, later_day);
            }
            today.fill(0.0);

            // The noise is not simulated. Its effect is that of a log-normal of the same variance.
            let from_noise = (power * (power - 1.0) / 2.0 * noise / (mean * mean)).exp();
            variances.push(mean.powf(power) * from_shocks * from_noise);
        }
        variances
    }
}

impl LagFactor {
    /// Adds to each path's departure on a later day what today's departure and shock contribute.
    fn pass_on(&self, mean_state: f64, today: &[f64], bands: &[u16], later_day: &mut [f64]) {
        for ((later, &departure), &band) in later_day.iter_mut().zip(today).zip(bands) {
            let state = mean_state + departure;
            *later += self.mean * departure + self.departures[usize::from(band)] * state;
        }
    }
}

/// The work of averaging a power of the paths' states, each taken over the mean of them all.
struct MeanPower<'a> {
    departures: &'a [f64],
    mean: f64,
    power: f64,
}

impl WithSimd for MeanPower<'_> {
    type Output = f64;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f64 {
        let min_ratio = F64::splat(simd, MIN_STATE_RATIO);
        let inverse_mean = (self.mean + stats::mean(self.departures)).recip();
        let (vectors, _) = S::as_simd_f64s(self.departures);
        let mut sum = F64::splat(simd, 0.0);
        for &departure in vectors {
            let ratio = (F64(simd, departure) + self.mean) * inverse_mean;
            sum = sum + (ratio.if_less(min_ratio, min_ratio, ratio).ln() * self.power).exp();
        }
        sum.lanes().iter().sum::<f64>() / PATHS as f64
    }
}
