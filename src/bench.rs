//! The work that `benches/speed.rs` times. It is no part of the public interface.
//!
//! Each function does one piece of work on the caller's rayon threads, and returns an answer that
//! `scripts/benchmark.py` compares with a peer's.

use std::hint::black_box;

use ndarray::{ArrayView2, s};
use pulp::{Simd, WithSimd};

use crate::data::{self, Input, ReadOptions};
use crate::device::{Device, Devices, F32, Isa};
use crate::garch::{Density, Estimate, FitError, Fitter, GarchOptions, Observed};
use crate::learners::TrainingTable;
use crate::learners::trees::{Boosting, Forest, Objective};
use crate::nn::{self, GroupMember, MemberRows, Shape, example};
use crate::stats::confidence_set;
use crate::support::choice::Choice;
use crate::support::random::RandomKey;
use crate::support::reporter::Reporter;

/// A benchmark only prints its error, so the error's type does not matter.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The peak is timed over this many rounds, which take a few hundredths of a second.
const PEAK_ROUNDS: usize = 1 << 24;

/// This is more chains than a core's multiply-add units can have in flight, and few enough for
/// AVX2's registers.
const PEAK_CHAINS: usize = 12;

/// `scripts/suites/networks.py` gives PyTorch the same learning rate.
const LEARNING_RATE: f32 = 1e-3;

/// Names the instruction set that the kernels run on.
pub fn instruction_set() -> Result<&'static str> {
    Ok(Isa::detect()?.name())
}

/// Does nothing but `f32` multiply-adds in registers, and counts its operations.
struct MultiplyAdds;

impl WithSimd for MultiplyAdds {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let factor = F32::splat(simd, black_box(0.5));
        let term = F32::splat(simd, black_box(1.0));
        let mut sums = black_box([term; PEAK_CHAINS]);
        for _ in 0..PEAK_ROUNDS {
            for sum in &mut sums {
                *sum = sum.fma(factor, term);
            }
        }
        black_box(sums);
        2 * PEAK_ROUNDS * PEAK_CHAINS * S::F32_LANES
    }
}

/// Runs one core at its peak, and returns the number of operations that it did.
pub fn peak_operations() -> Result<f64> {
    Ok(Isa::detect()?.run(MultiplyAdds) as f64)
}

/// Lists the fits' log-likelihoods. One that did not converge is NaN, so it passes no comparison.
fn logliks(fits: Vec<std::result::Result<Estimate, FitError>>) -> Vec<f64> {
    let mut logliks = Vec::new();
    for fit in fits {
        logliks.push(match fit {
            Ok(estimate) if estimate.converged() => estimate.loglik,
            _ => f64::NAN,
        });
    }
    logliks
}

/// Fits a first-order model to each series, from no earlier fit.
pub fn cold_fits(family: &str, density: &str, series: &[&[f64]]) -> Result<Vec<f64>> {
    let mut options = GarchOptions::new(family);
    options.density = Some(Density::from_word(density)?);
    let settings = options.resolve()?;
    let observed: Vec<Observed> = series.iter().copied().map(Observed::from).collect();
    let devices = Devices::cpu(Isa::detect()?);

    let fitter = Fitter::new(settings.spec(), &observed, &devices);
    Ok(logliks(fitter.fit(&settings.restriction())?))
}

/// Fits GJR-t to every run of `window` consecutive returns.
pub fn daily_refits(returns: &[f64], window: usize) -> Result<Vec<f64>> {
    let settings = GarchOptions::new("gjr").resolve()?;
    let observed = Observed::from(returns);
    let ends = window..=returns.len();
    let windows = ends.map(|end| end - window..end).collect();
    let devices = Devices::cpu(Isa::detect()?);

    let fitter = Fitter::new(settings.spec(), [&observed], &devices);
    let mut fits = fitter.refit(&settings.restriction(), &[windows], &|_| ())?;
    Ok(logliks(fits.remove(0)))
}

/// Returns a function that trains one more epoch over `windows` shuffled windows, and returns its
/// loss. `shape` is JSON, as in a checkpoint.
pub fn lstm_epochs(shape: &str, windows: usize) -> Result<impl FnMut() -> Result<f64> + use<>> {
    let shape: Shape = serde_json::from_str(shape)?;
    let mut setup = example::setup(&shape, windows + shape.steps, RandomKey(1));
    setup.recipe.learning_rate = LEARNING_RATE;
    let state = example::state(&shape, RandomKey(2));
    let isa = Isa::detect()?;
    let members = vec![GroupMember { setup, state }];
    let mut group = nn::open_group(&Device::Cpu(isa), isa, &shape, members)?;
    let mut rows = example::rows(&shape, windows);

    Ok(move || {
        RandomKey(3).shuffle(&mut rows);
        Ok(group.train(&[MemberRows::new(0, &rows)])?[0])
    })
}

/// Reads and checks every file of a folder, and returns each series' last return.
pub fn load(folder: &str) -> Result<Vec<f64>> {
    let options = ReadOptions {
        input: Input::path(folder),
        ..ReadOptions::default()
    };
    let mut last_returns = Vec::new();
    for series in data::read(&options, &Reporter::silent())? {
        last_returns.extend(series.returns.last());
    }
    Ok(last_returns)
}

/// Fits trees to the first `training_rows` of a table, and predicts the other rows. A row is
/// `width` features and then the target. The settings are those that `scripts/suites/learners.py`
/// gives the peers.
pub fn trees(
    kind: &str,
    loss: &str,
    table: &[f64],
    width: usize,
    training_rows: usize,
) -> Result<Vec<f64>> {
    let table = ArrayView2::from_shape((table.len() / (width + 1), width + 1), table)?;
    let features = table
        .slice(s![.., ..width])
        .as_standard_layout()
        .into_owned();
    let targets = table.slice(s![..training_rows, width]).to_vec();
    let training = TrainingTable {
        features: features.slice(s![..training_rows, ..]),
        targets: &targets,
    };
    let no_validation = TrainingTable {
        features: features.slice(s![..0, ..]),
        targets: &[],
    };

    let objective = Objective::from_word(loss)?;
    let trees = if kind == "forest" {
        forest(objective).fit(training, RandomKey(1))
    } else {
        boosting(objective).fit(training, no_validation, RandomKey(1))
    };
    Ok(trees.predict(features.slice(s![training_rows.., ..])))
}

fn forest(objective: Objective) -> Forest {
    Forest {
        objective,
        trees: 300,
        depth: 0,
        min_leaf: 5,
        feature_share: 0.5,
        row_share: 1.0,
    }
}

fn boosting(objective: Objective) -> Boosting {
    Boosting {
        objective,
        trees: 300,
        depth: 4,
        learning_rate: 0.03,
        l1: 0.1,
        l2: 1.0,
        min_gain: 0.0,
        min_weight: 20.0,
        row_share: 0.8,
        feature_share: 0.8,
        bins: 256,
        patience: 0,
    }
}

/// Returns the confidence set's p-values. `losses` has each model's `days` in turn.
pub fn confidence_set(losses: &[f64], days: usize) -> Result<Vec<f64>> {
    let by_model: Vec<&[f64]> = losses.chunks(days).collect();
    let p_values = confidence_set::p_values(&by_model, 1, confidence_set::DRAWS, RandomKey(1));
    Ok(p_values.ok_or("there are too few days")?)
}
