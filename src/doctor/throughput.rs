//! How fast a device is, through the same calls that fits and trainings make.

use std::sync::Arc;
use std::time::Instant;

use serde::Serialize;

use crate::device::Device;
use crate::garch::simulate::gjr_returns;
use crate::garch::{self, Density, Family, Restriction, Spec, Want, Window};
use crate::nn::{self, Rows, Shape, example};
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;

#[derive(Serialize)]
pub struct Throughput {
    /// Days of GJR-t likelihood with its gradient.
    pub likelihood_days_per_second: f64,
    /// Training windows of 22 days, 4 features and 32 units, in batches of 64.
    pub lstm_windows_per_second: f64,
}

impl Throughput {
    /// On the CPU this is one thread's.
    pub fn measure(device: &Device) -> Result<Self> {
        Ok(Self {
            likelihood_days_per_second: likelihood(device)?,
            lstm_windows_per_second: lstm(device)?,
        })
    }
}

/// Doubles the batch until it is `most` or takes long enough to time. `seconds` times one of that size.
fn best_rate(most: usize, mut seconds: impl FnMut(usize) -> Result<f64>) -> Result<f64> {
    let (mut size, mut best) = (1, 0f64);
    loop {
        let taken = seconds(size)?;
        best = best.max(size as f64 / taken);
        if size >= most || taken > 0.1 {
            return Ok(best);
        }
        size = most.min(2 * size);
    }
}

/// The time of the second of two calls, since the first loads kernels and allocates.
fn timed<T>(mut work: impl FnMut() -> Result<T>) -> Result<f64> {
    work()?;
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64())
}

fn likelihood(device: &Device) -> Result<f64> {
    const DAYS: usize = 5000;
    let family =
        Family::named("gjr").ok_or_else(|| Error::Failed("GJR is not registered".to_owned()))?;
    let spec = Spec::new(family, Density::T);
    let returns = Arc::new(gjr_returns(RandomKey(1), 2 * DAYS));
    let (likelihood, window) = (
        garch::upload(device, &returns)?,
        Window::new(&returns, 0..DAYS, &spec).map_err(Error::Failed)?,
    );
    let seconds = |size: usize| {
        let mut windows = vec![window; size];
        windows
            .iter_mut()
            .enumerate()
            .for_each(|(i, window)| window.returns.start = i % DAYS);
        let points = Restriction::none(&spec).starts(&spec)[0][0].repeat(size);
        timed(|| likelihood.evaluate(&spec, &windows, &points, Want::Gradient))
    };
    Ok(best_rate(2 * garch::batch(device), seconds)? * DAYS as f64)
}

fn lstm(device: &Device) -> Result<f64> {
    const WINDOWS: usize = 512;
    let shape = Shape {
        inputs: 4,
        hidden: vec![32],
        outputs: 3,
        steps: 22,
        scored: 1,
        batch: 64,
        ..Shape::default()
    };
    let member = (
        example::member(&shape, WINDOWS + shape.steps, RandomKey(1)),
        example::state(&shape, RandomKey(1)),
    );
    let rows = example::rows(&shape, WINDOWS);
    let seconds = |size: usize| {
        let mut networks = nn::open(device, &shape, vec![member.clone(); size])?;
        let work: Vec<Rows> = (0..size).map(|index| (index, &rows[..])).collect();
        timed(|| networks.train(&work))
    };
    Ok(best_rate(nn::group_size(device, &shape), seconds)? * WINDOWS as f64)
}
