//! The size of each test, which is how often it rejects a hypothesis that is true.
//!
//! A test at the 5% level should reject 5% of such samples, but heavy tails and overlapping
//! horizons can make that far more. These simulations measure it on data like daily returns.
//! `cargo test sizes -- --nocapture` prints the table in docs/evaluation.md.

use rayon::prelude::*;

use super::comparison::{Weighting, diebold_mariano, mincer_zarnowitz};
use super::loss::{ZERO_FLOOR, qlike};
use super::{confidence_set, coverage, mean};
use crate::support::random::RandomKey;

/// A long sample has about six years of trading days, and a short one has one year.
const LONG_SAMPLE: usize = 1500;
const SHORT_SAMPLE: usize = 250;

/// The longest horizon is a trading month.
const MONTH: usize = 22;

/// This many samples put a standard error of 0.7 percentage points on a size of 5%.
const SAMPLES: u64 = 1000;

/// A test rejects where its p-value is below this.
const LEVEL: f64 = 0.05;

/// The simulated GARCH is `variance' = OMEGA + ALPHA return^2 + BETA variance`, whose mean is 1.
const OMEGA: f64 = 0.02;
const ALPHA: f64 = 0.08;
const BETA: f64 = 0.9;
/// This is `ALPHA + BETA`, the share of a departure from the mean that is left after a day.
const PERSISTENCE: f64 = 0.98;

/// The first days are dropped, so that the sample does not remember where it started.
const BURN_IN_DAYS: usize = 200;

/// The confidence set is of this many equally good rivals, from this many bootstrap draws.
const RIVALS: u64 = 4;
const BOOTSTRAP_DRAWS: usize = 200;

/// A rival's error in logarithms is an AR(1), with this coefficient and this size of shock.
const NOISE_PERSISTENCE: f64 = 0.9;
const NOISE_SCALE: f64 = 0.13;

/// Each day's squared return, and the variance that it was drawn with.
#[derive(Default)]
struct GarchPath {
    squared_returns: Vec<f64>,
    variances: Vec<f64>,
}

/// Simulates `days`, and a month more, of a GARCH whose shocks are t with 8 degrees of freedom.
fn simulate_garch(key: RandomKey, days: usize) -> GarchPath {
    let mut path = GarchPath::default();
    let mut variance = 1.0;
    for day in 0..BURN_IN_DAYS + days + MONTH {
        let day_key = key.child(day as u64);
        // Minus twice the logarithm of a uniform is chi-squared with 2 degrees of freedom.
        let uniforms: f64 = (11..=14).map(|index| day_key.uniform(index)).product();
        let chi_squared = -2.0 * uniforms.ln();
        // The factor of 8 - 2 gives the shock a variance of 1.
        let squared_return = variance * day_key.normal(0).powi(2) * 6.0 / chi_squared;
        if day >= BURN_IN_DAYS {
            path.squared_returns.push(squared_return);
            path.variances.push(variance);
        }
        variance = OMEGA + ALPHA * squared_return + BETA * variance;
    }
    path
}

/// Returns the expected mean variance over `horizon` days, from the variance of the first of them.
fn true_forecasts(variances: &[f64], horizon: usize) -> Vec<f64> {
    let total_decay: f64 = (0..horizon).map(|day| PERSISTENCE.powi(day as i32)).sum();
    let mean_decay = total_decay / horizon as f64;
    let forecast = |variance: &f64| 1.0 + (variance - 1.0) * mean_decay;
    variances.iter().map(forecast).collect()
}

/// Multiplies the true forecasts by lasting noise. Rivals made with different keys are equally
/// good.
fn noisy_rival(truth: &[f64], key: RandomKey) -> Vec<f64> {
    let mut noise = 0.0;
    let mut forecasts = Vec::new();
    for (day, forecast) in truth.iter().enumerate() {
        noise = NOISE_PERSISTENCE * noise + NOISE_SCALE * key.normal(day as u64);
        forecasts.push(forecast * noise.exp());
    }
    forecasts
}

fn daily_losses(actual: &[f64], forecasts: &[f64], loss: fn(f64, f64) -> f64) -> Vec<f64> {
    let days = actual.iter().zip(forecasts);
    days.map(|(&a, &f)| loss(a, f)).collect()
}

/// The p-value of each test of forecasts on one sample, in which every hypothesis is true.
struct ForecastPValues {
    dm_qlike: f64,
    dm_mse: f64,
    /// This is the smallest of the rivals' p-values, so the test rejects if any rival is dropped.
    confidence_set: f64,
    mz_weighted: f64,
    mz_ordinary: f64,
}

fn test_forecasts(key: RandomKey, days: usize, horizon: usize) -> ForecastPValues {
    let path = simulate_garch(key, days);
    let windows = path.squared_returns.windows(horizon).take(days);
    let actual: Vec<f64> = windows.map(mean).collect();
    let truth = true_forecasts(&path.variances[..days], horizon);

    let mut qlikes = Vec::new();
    let mut squared_errors = Vec::new();
    for rival in 1..=RIVALS {
        let forecasts = noisy_rival(&truth, key.child(u64::MAX - rival));
        qlikes.push(daily_losses(&actual, &forecasts, |a, f| {
            qlike(a, f, ZERO_FLOOR)
        }));
        squared_errors.push(daily_losses(&actual, &forecasts, |a, f| (a - f).powi(2)));
    }

    let all_qlikes: Vec<&[f64]> = qlikes.iter().map(Vec::as_slice).collect();
    let set = confidence_set::p_values(&all_qlikes, horizon, BOOTSTRAP_DRAWS, key).unwrap();
    let dm = |losses: &[Vec<f64>]| diebold_mariano(&losses[0], &losses[1], horizon).unwrap();
    let mz = |weighting| mincer_zarnowitz(&actual, &truth, horizon, weighting).unwrap();
    ForecastPValues {
        dm_qlike: dm(&qlikes).p,
        dm_mse: dm(&squared_errors).p,
        confidence_set: set.into_iter().fold(1.0, f64::min),
        mz_weighted: mz(Weighting::ByForecast).p,
        mz_ordinary: mz(Weighting::Equal).p,
    }
}

/// Calls `sample` with the key of each sample in turn.
fn simulate<T: Send>(sample: impl Fn(RandomKey) -> T + Sync) -> Vec<T> {
    let indices = (0..SAMPLES).into_par_iter();
    let samples = indices.map(|index| sample(RandomKey(9).child(index)));
    samples.collect()
}

/// Returns the share of the samples on which one test rejects.
fn size<T>(samples: &[T], p_value: impl Fn(&T) -> f64) -> f64 {
    let rejections = samples.iter().filter(|&sample| p_value(sample) < LEVEL);
    rejections.count() as f64 / samples.len() as f64
}

#[test]
fn the_headline_tests_hold_their_size_and_the_ordinary_regression_does_not() {
    // The verdict waits until the end, so that a failure still prints the whole table.
    let mut is_sound = true;
    for (days, allowed_sizes) in [(LONG_SAMPLE, 0.015..0.08), (SHORT_SAMPLE, 0.005..0.12)] {
        for horizon in [1, MONTH] {
            let samples = simulate(|key| test_forecasts(key, days, horizon));
            let dm_qlike = size(&samples, |p| p.dm_qlike);
            let dm_mse = size(&samples, |p| p.dm_mse);
            let set = size(&samples, |p| p.confidence_set);
            let weighted = size(&samples, |p| p.mz_weighted);
            let ordinary = size(&samples, |p| p.mz_ordinary);
            println!(
                "{days} days, horizon {horizon}: DM {dm_qlike} and {dm_mse}, set {set}, \
                 MZ weighted {weighted} and ordinary {ordinary}"
            );

            for headline in [dm_qlike, dm_mse, set] {
                is_sound &= allowed_sizes.contains(&headline);
            }
            is_sound &= ordinary > 0.15;
            if days == LONG_SAMPLE && horizon == 1 {
                is_sound &= weighted < 0.09;
            }
        }
    }
    assert!(is_sound, "a size in the table above is out of its range");
}

#[test]
fn the_tests_of_value_at_risk_hold_their_size() {
    for probability in [0.01, 0.05] {
        let samples = simulate(|key| {
            let days = 0..LONG_SAMPLE as u64;
            let breaches: Vec<bool> = days.map(|day| key.uniform(day) < probability).collect();
            coverage::tests(&breaches, probability)
        });
        let kupiec = size(&samples, |tests| tests.unconditional.unwrap().p);
        let independence = size(&samples, |tests| tests.independence.unwrap().p);
        let both = size(&samples, |tests| tests.conditional.unwrap().p);
        println!("{probability}: Kupiec {kupiec}, independence {independence}, both {both}");
        assert!((0.025..0.08).contains(&kupiec));
        assert!(both < 0.08);
    }
}
