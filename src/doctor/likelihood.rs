//! The seeded work that checks a device's GARCH likelihoods.
//!
//! A likelihood has two loops. The *plain* one is tuned for a model with one lag and a constant
//! mean, and the *general* one takes any model. A full check runs every family, density and
//! start-up rule through both, on windows of ragged lengths, and then fits each family.

use std::sync::Arc;

use ndarray::{Array2, s};

use super::answer::{Answer, Depth};
use crate::device::{Device, Devices, Isa};
use crate::garch::simulate::{gjr_returns, observed};
use crate::garch::{
    self, ArmaOrder, Density, FAMILIES, Family, Fitter, Init, Precision, Restriction, Spec, Want,
    Window,
};
use crate::support::choice::Choice;
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;

/// The number of simulated returns, which is enough for every window.
const DAYS: usize = 1500;

/// A whole fit takes the first this many of them.
const FITTED_DAYS: usize = 600;

/// There are more windows than a GPU's block has threads.
const WINDOWS: usize = 70;

/// A grid has this many windows and points. Neither fills a whole number of vectors.
const GRID_WINDOWS: usize = 9;
const GRID_POINTS: usize = 11;

/// In the plain loop, the window at this index is longer than the longest tile of days.
const LONG_WINDOW: usize = 3;
const LONG_WINDOW_DAYS: usize = 1111;

/// What rounding can explain in a screening grid, which is in single precision.
const SCREENING_TOLERANCE: f64 = 1e-4;

/// What rounding can explain in a likelihood in double precision.
const EXACT_TOLERANCE: f64 = 1e-11;

/// What rounding can explain in a gradient, whose terms cancel.
const GRADIENT_TOLERANCE: f64 = 1e-8;

/// What two searches that both converged may differ by in their log-likelihoods.
const FIT_TOLERANCE: f64 = 1e-6;

/// Does the work on `device`.
pub fn answers(device: &Device, host_isa: Isa, depth: Depth) -> Result<Vec<Answer>> {
    let returns = gjr_returns(RandomKey(1), DAYS);
    if depth == Depth::Quick {
        let spec = Spec::new(&FAMILIES[0], Density::StudentT);
        return Ok(Sums::new(device, &returns, spec, &[Init::Backcast])?.into_answers());
    }
    let mut answers = Vec::new();
    for family in FAMILIES {
        for &density in Density::ALL {
            if family.takes(density) {
                answers.extend(both_loops(device, &returns, family, density)?);
            }
        }
        let spec = Spec::new(family, Density::StudentT);
        answers.push(whole_fit(device, host_isa, &returns[..FITTED_DAYS], spec)?);
    }
    Ok(answers)
}

/// Evaluates a family's simplest model, and one with more lags, an ARMA mean and a regressor.
fn both_loops(
    device: &Device,
    returns: &[f64],
    family: &'static Family,
    density: Density,
) -> Result<Vec<Answer>> {
    // A start-up rule does not involve the density, so one density is enough to check them all.
    let inits = if density == Density::StudentT {
        Init::ALL
    } else {
        &[Init::Backcast]
    };
    let simplest = Spec::new(family, density);
    let extended = Spec {
        lags: family.max_lags.min(2),
        arma: ArmaOrder::new(2, 1),
        regressors: 1,
        ..simplest
    };
    let mut answers = Sums::new(device, returns, simplest, inits)?.into_answers();
    answers.extend(Sums::new(device, returns, extended, inits)?.into_answers());
    Ok(answers)
}

/// What a device gives for one model, under each of some start-up rules.
struct Sums {
    spec: Spec,
    /// Log-likelihoods in single precision.
    screened: Vec<f64>,
    /// Log-likelihoods in double precision.
    exact: Vec<f64>,
    /// Gradients, and the outer products of the daily scores.
    gradients: Vec<f64>,
}

impl Sums {
    fn new(device: &Device, returns: &[f64], spec: Spec, inits: &[Init]) -> Result<Self> {
        let mut values = returns.to_vec();
        for column in &observed(&spec, returns).columns {
            values.extend_from_slice(column);
        }
        let values = Arc::new(values);
        let likelihood = garch::upload(device, &values)?;

        let windows = ragged_windows(&values, &spec)?;
        let points = trial_points(&spec);
        let grid_windows = &windows[..GRID_WINDOWS];
        let grid_points = points.slice(s![..GRID_POINTS, ..]);
        let long_window = &windows[LONG_WINDOW..=LONG_WINDOW];
        let first_point = points.slice(s![..1, ..]);
        // The variance's intercept follows the mean's parameters. No variance survives this one.
        let mut impossible_point = first_point.to_owned();
        impossible_point[[0, spec.mean_width()]] = -1e9;

        let mut sums = Self {
            spec,
            screened: Vec::new(),
            exact: Vec::new(),
            gradients: Vec::new(),
        };
        for &init in inits {
            let spec = Spec { init, ..spec };
            let grid =
                |windows, points, precision| likelihood.grid(&spec, windows, points, precision);
            let screened = grid(grid_windows, grid_points, Precision::Screen)?;
            let exact = grid(grid_windows, grid_points, Precision::Exact)?;
            let long = grid(long_window, first_point, Precision::Exact)?;
            let impossible = grid(&windows[..1], impossible_point.view(), Precision::Exact)?;
            let is_refused = impossible.iter().all(|loglik| loglik.is_nan());
            sums.screened.extend(&screened);
            sums.exact.extend(&exact);
            sums.exact.extend(&long);
            sums.exact.push(f64::from(is_refused));

            for want in [Want::Gradient, Want::Outer] {
                let derivatives = likelihood.evaluate(&spec, &windows, points.view(), want)?;
                sums.gradients.extend(&derivatives);
            }
        }
        Ok(sums)
    }

    /// Names the answers. An extended model has none for its screening grid, because the general
    /// loop has no single precision.
    fn into_answers(self) -> Vec<Answer> {
        let is_extended = self.spec.arma != ArmaOrder::NONE;
        let mut model = model_name(&self.spec);
        let mut answers = Vec::new();
        if is_extended {
            model.push_str(", extended");
        } else {
            let name = format!("{model}: screening grid");
            answers.push(answer(name, self.screened, SCREENING_TOLERANCE));
        }
        let name = format!("{model}: exact grid");
        answers.push(answer(name, self.exact, EXACT_TOLERANCE));
        let name = format!("{model}: gradient and scores");
        answers.push(answer(name, self.gradients, GRADIENT_TOLERANCE));
        answers
    }
}

/// Returns overlapping windows of seven different lengths, so that lanes end on different days.
/// Those of the general loop are all short, since it is slow and has no tiles to cross.
fn ragged_windows(values: &[f64], spec: &Spec) -> Result<Vec<Window>> {
    let mut windows = Vec::new();
    for index in 0..WINDOWS {
        let days = if !spec.is_plain() {
            20 + index % 7
        } else if index == LONG_WINDOW {
            LONG_WINDOW_DAYS
        } else {
            20 + 13 * (index % 7)
        };
        let start = 5 * index;
        windows.push(Window::new(values, start..start + days, spec).map_err(Error::failed)?);
    }
    Ok(windows)
}

/// Returns a point for each window, near one of the optimiser's starting points.
///
/// The mean, the skew and the regressors' slopes start at zero, where a mistake in them would not
/// show. So they are moved off it, and the other parameters are shrunk to make room.
fn trial_points(spec: &Spec) -> Array2<f64> {
    let starts = garch::starting_points(spec);
    let mut points = Array2::zeros((WINDOWS, spec.width()));
    for ((index, parameter), value) in points.indexed_iter_mut() {
        let start = starts[[index % starts.nrows(), parameter]];
        *value = if start == 0.0 {
            0.004 * (1 + index % 9) as f64
        } else {
            0.85 * start
        };
    }
    points
}

/// Fits a model on `device`, and answers with its log-likelihood, or NaN if it did not converge.
fn whole_fit(device: &Device, host_isa: Isa, returns: &[f64], spec: Spec) -> Result<Answer> {
    let devices = match device {
        Device::Cpu(isa) => Devices::cpu(*isa),
        Device::Cuda(gpu) => Devices::gpus(vec![gpu.clone()], host_isa)?,
    };
    let series = observed(&spec, returns);
    let mut estimates = Fitter::new(spec, [&series], &devices).fit(&Restriction::none(&spec))?;
    let estimate = estimates.remove(0).map_err(Error::failed)?;
    let loglik = if estimate.converged() {
        estimate.loglik
    } else {
        f64::NAN
    };
    let name = format!("{}: whole fit", model_name(&spec));
    Ok(answer(name, vec![loglik], FIT_TOLERANCE))
}

fn model_name(spec: &Spec) -> String {
    format!("{} {}", spec.family.name, spec.density)
}

/// Makes an answer whose differences count as absolute below 1, and as relative above it.
fn answer(name: String, values: Vec<f64>, tolerance: f64) -> Answer {
    Answer {
        name,
        values,
        floor: 1.0,
        tolerance,
    }
}
