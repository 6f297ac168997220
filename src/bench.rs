//! The work that `benches/speed.rs` times. It is no part of the public interface.

use std::hint::black_box;

use pulp::{Simd, WithSimd};

use crate::data::Request;
use crate::device::{Devices, F32, Isa};
use crate::garch::{Density, Estimate, Family, Fitter, Observed, Restriction, Spec};
use crate::learners::Rows;
use crate::learners::trees::{Boosting, Forest, Objective};
use crate::nn::{self, Shape, example};
use crate::stats::confidence_set;
use crate::support::choice::Choice;
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;
use crate::support::reporter::Reporter;

fn devices() -> Result<Devices> {
    Ok(Devices::cpu(Isa::detect()?))
}

pub fn instruction_set() -> Result<&'static str> {
    Ok(Isa::detect()?.name())
}

/// Does nothing but `f32` multiply-adds in registers, and gives the number of operations: the core's peak.
pub fn peak_operations() -> Result<f64> {
    const ROUNDS: usize = 1 << 24;
    /// More chains than a core's multiply-add units can have in flight, and few enough for AVX2's registers.
    const CHAINS: usize = 12;
    struct Chains;
    impl WithSimd for Chains {
        type Output = usize;

        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> usize {
            let [factor, term] = black_box([0.5, 1.0]).map(|own| F32::splat(simd, own));
            let mut sums = black_box([term; CHAINS]);
            for _ in 0..ROUNDS {
                for sum in &mut sums {
                    *sum = sum.fma(factor, term);
                }
            }
            black_box(sums.map(|sum| sum.1));
            2 * ROUNDS * CHAINS * S::F32_LANES
        }
    }
    Ok(Isa::detect()?.run(Chains) as f64)
}

fn spec(model: &str, density: &str) -> Result<Spec> {
    let family = Family::named(model).ok_or_else(|| Error::Usage(format!("no model {model}")))?;
    Ok(Spec::new(
        family,
        Density::from_word(density).map_err(Error::Usage)?,
    ))
}

/// NaN for a fit that did not converge, so that it cannot pass a comparison.
fn logliks(fits: Vec<Result<Estimate, String>>) -> Vec<f64> {
    fits.into_iter()
        .map(|fit| {
            fit.ok()
                .filter(|fit| fit.outcome.trouble().is_none())
                .map_or(f64::NAN, |fit| fit.loglik)
        })
        .collect()
}

/// Fits a first-order model to each series from nothing.
pub fn cold_fits(model: &str, density: &str, series: &[&[f64]]) -> Result<Vec<f64>> {
    let (spec, series) = (
        spec(model, density)?,
        series
            .iter()
            .map(|&own| own.into())
            .collect::<Vec<Observed>>(),
    );
    Ok(logliks(
        Fitter::new(spec, &series, &devices()?).fit(&Restriction::none(&spec))?,
    ))
}

/// Fits GJR-t to every run of `window` days.
pub fn daily_refits(returns: &[f64], window: usize) -> Result<Vec<f64>> {
    let (spec, windows) = (
        spec("gjr", "t")?,
        (window..=returns.len())
            .map(|end| end - window..end)
            .collect(),
    );
    let fits = Fitter::new(spec, [&returns.into()], &devices()?).refit(
        &Restriction::none(&spec),
        &[windows],
        &|_| (),
    )?;
    Ok(logliks(fits.concat()))
}

/// Returns a function that trains one more epoch over `windows` shuffled windows, and gives its loss. `shape` is JSON.
pub fn lstm_epochs(shape: &str, windows: usize) -> Result<impl FnMut() -> Result<f64> + use<>> {
    let shape: Shape =
        serde_json::from_str(shape).map_err(|cause| Error::Usage(cause.to_string()))?;
    let steps = shape.steps;
    let mut member = example::member(&shape, windows + steps, RandomKey(1));
    member.recipe.learning_rate = 1e-3;
    let state = example::state(&shape, RandomKey(2));
    let mut networks = nn::open(&devices()?.all()[0], &shape, vec![(member, state)])?;
    let mut rows = example::rows(&shape, windows);
    Ok(move || {
        RandomKey(3).shuffle(&mut rows);
        Ok(networks.train(&[(0, &rows)])?[0])
    })
}

/// Reads and checks every file of a folder, and gives each series' last return.
pub fn load(folder: &str) -> Result<Vec<f64>> {
    let series = Request {
        paths: vec![folder.into()],
        ..Request::default()
    }
    .load(&Reporter::silent())?;
    Ok(series
        .iter()
        .filter_map(|series| series.returns.last().copied())
        .collect())
}

/// Fits trees to the first `training` rows of a table whose last column is the target, and predicts the others.
/// The settings are those that `scripts/suites/learners.py` gives the peers.
pub fn trees(
    kind: &str,
    loss: &str,
    table: &[f64],
    width: usize,
    training: usize,
) -> Result<Vec<f64>> {
    let features: Vec<f64> = table
        .chunks_exact(width + 1)
        .flat_map(|row| &row[..width])
        .copied()
        .collect();
    let targets: Vec<f64> = table
        .chunks_exact(width + 1)
        .take(training)
        .map(|row| row[width])
        .collect();
    let (seen, unseen) = features.split_at(training * width);
    let (rows, objective) = (
        Rows {
            features: seen,
            width,
            targets: &targets,
        },
        Objective::from_word(loss).map_err(Error::Usage)?,
    );
    let trees = if kind == "forest" {
        Forest {
            objective,
            trees: 300,
            depth: 0,
            min_leaf: 5,
            feature_share: 0.5,
            row_share: 1.0,
        }
        .fit(rows, RandomKey(1))
    } else {
        let boosting = Boosting {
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
        };
        boosting.fit(
            rows,
            Rows {
                features: &[],
                width,
                targets: &[],
            },
            RandomKey(1),
        )
    };
    Ok(trees.predict(unseen, width))
}

/// The confidence set's p-values. `losses` has each model's `days` in turn.
pub fn confidence_set(losses: &[f64], days: usize) -> Result<Vec<f64>> {
    let set = confidence_set::p_values(
        &losses.chunks(days).collect::<Vec<_>>(),
        1,
        confidence_set::DRAWS,
        RandomKey(1),
    );
    set.ok_or_else(|| Error::Usage("too few days".to_owned()))
}
