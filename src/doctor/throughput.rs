//! How fast a device is, measured through the same calls that fits and trainings make.
//!
//! A GPU reaches its speed only with a large batch, and a slow device would take minutes over one.
//! So each measurement starts with a batch of one, and doubles it while that is quick.

use std::sync::Arc;
use std::time::Instant;

use ndarray::Axis;
use serde::Serialize;

use crate::device::{Device, Isa};
use crate::garch::simulate::gjr_returns;
use crate::garch::{self, Density, Family, Spec, Want, Window};
use crate::nn::{self, GroupMember, MemberRows, Shape, example};
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;

/// A batch that takes longer than this many seconds is timed well enough, and is not doubled again.
const ENOUGH_SECONDS: f64 = 0.1;

/// The length of each likelihood's window, which is about 20 years of trading days.
const LIKELIHOOD_DAYS: usize = 5000;

/// The number of windows in each network's epoch.
const EPOCH_WINDOWS: usize = 512;

/// The speed of one device. For the CPU it is that of one thread.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Throughput {
    /// The days per second of a GJR likelihood with Student's t density, and its gradient.
    pub likelihood_days_per_second: f64,
    /// The windows per second in training an LSTM of 32 units, on 22 days of 4 features, in batches
    /// of 64.
    pub lstm_windows_per_second: f64,
}

impl Throughput {
    /// Times both kinds of work, for a few tenths of a second each.
    pub(super) fn measure(device: &Device, host_isa: Isa) -> Result<Self> {
        Ok(Self {
            likelihood_days_per_second: likelihood_speed(device)?,
            lstm_windows_per_second: lstm_speed(device, host_isa)?,
        })
    }
}

fn likelihood_speed(device: &Device) -> Result<f64> {
    let spec = Spec::new(Family::gjr(), Density::StudentT);
    let returns = Arc::new(gjr_returns(RandomKey(1), 2 * LIKELIHOOD_DAYS));
    let likelihood = garch::upload(device, &returns)?;
    let first_window = Window::new(&returns, 0..LIKELIHOOD_DAYS, &spec).map_err(Error::failed)?;
    let starts = garch::starting_points(&spec);

    let windows_per_second = best_rate(2 * garch::batch_size(device), |size| {
        // Each window starts a day after the one before, as those of daily refits do.
        let mut windows = vec![first_window; size];
        for (index, window) in windows.iter_mut().enumerate() {
            window.returns.start = index % LIKELIHOOD_DAYS;
        }
        let points = starts.select(Axis(0), &vec![0; size]);
        warm_seconds(|| likelihood.evaluate(&spec, &windows, points.view(), Want::Gradient))
    })?;
    Ok(windows_per_second * LIKELIHOOD_DAYS as f64)
}

fn lstm_speed(device: &Device, host_isa: Isa) -> Result<f64> {
    let shape = Shape {
        inputs: 4,
        hidden: vec![32],
        outputs: 3,
        steps: 22,
        scored: 1,
        batch: 64,
        ..Shape::default()
    };
    let member = GroupMember {
        setup: example::setup(&shape, EPOCH_WINDOWS + shape.steps, RandomKey(1)),
        state: example::state(&shape, RandomKey(1)),
    };
    let rows = example::rows(&shape, EPOCH_WINDOWS);

    let epochs_per_second = best_rate(nn::group_size(device, &shape), |size| {
        let mut group = nn::open_group(device, host_isa, &shape, vec![member.clone(); size])?;
        let mut work = Vec::new();
        for index in 0..size {
            work.push(MemberRows::new(index, &rows));
        }
        warm_seconds(|| group.train(&work))
    })?;
    Ok(epochs_per_second * EPOCH_WINDOWS as f64)
}

/// Returns the most items per second that a batch of up to `max_size` items reaches. `seconds_for`
/// times one batch of a given size.
fn best_rate(max_size: usize, seconds_for: impl Fn(usize) -> Result<f64>) -> Result<f64> {
    let mut size = 1;
    let mut best: f64 = 0.0;
    loop {
        let seconds = seconds_for(size)?;
        best = best.max(size as f64 / seconds);
        if size >= max_size || seconds > ENOUGH_SECONDS {
            return Ok(best);
        }
        size = max_size.min(2 * size);
    }
}

/// Times the second of two calls, since the first loads kernels and allocates.
fn warm_seconds<T>(mut work: impl FnMut() -> Result<T>) -> Result<f64> {
    work()?;
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64())
}
