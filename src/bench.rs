//! The work that `benches/speed.rs` times. It is no part of the public interface.

use crate::console::Console;
use crate::data::Request;
use crate::device::{Devices, Isa};
use crate::error::{Error, Result};
use crate::garch::{Density, Estimate, Family, Fitter, Observed, Restriction, Spec};
use crate::nn::{self, Shape, example};
use crate::random::Key;
use crate::words::Choice;

fn devices() -> Result<Devices> {
    Ok(Devices::cpu(Isa::detect()?))
}

pub fn instruction_set() -> Result<&'static str> {
    Ok(Isa::detect()?.name())
}

fn spec(model: &str, density: &str) -> Result<Spec> {
    let family = Family::named(model).ok_or_else(|| Error::Usage(format!("no model {model}")))?;
    Ok(Spec::new(family, Density::from_word(density).map_err(Error::Usage)?))
}

/// NaN for a fit that did not converge, so that it cannot pass a comparison.
fn logliks(fits: Vec<Result<Estimate, String>>) -> Vec<f64> {
    fits.into_iter()
        .map(|fit| fit.ok().filter(|fit| fit.outcome.trouble().is_none()).map_or(f64::NAN, |fit| fit.loglik))
        .collect()
}

/// Fits a first-order model to each series from nothing.
pub fn cold_fits(model: &str, density: &str, series: &[&[f64]]) -> Result<Vec<f64>> {
    let (spec, series) = (spec(model, density)?, series.iter().map(|&own| own.into()).collect::<Vec<Observed>>());
    Ok(logliks(Fitter::new(spec, &series, &devices()?).fit(&Restriction::none(&spec))?))
}

/// Fits GJR-t to every run of `window` days.
pub fn daily_refits(returns: &[f64], window: usize) -> Result<Vec<f64>> {
    let (spec, windows) = (spec("gjr", "t")?, (window..=returns.len()).map(|end| end - window..end).collect());
    let fits =
        Fitter::new(spec, [&returns.into()], &devices()?).refit(&Restriction::none(&spec), &[windows], &|_| ())?;
    Ok(logliks(fits.concat()))
}

/// Returns a function that trains one more epoch over `windows` shuffled windows, and gives its loss.
pub fn lstm_epochs([steps, inputs, hidden, batch]: [usize; 4], windows: usize) -> Result<impl FnMut() -> Result<f64>> {
    let shape = Shape { inputs, hidden: vec![hidden], outputs: 1, steps, scored: 1, batch };
    let mut member = example::member(&shape, windows + steps, Key(1));
    member.recipe.learning_rate = 1e-3;
    let state = example::state(&shape, Key(2));
    let mut networks = nn::open(&devices()?.all()[0], &shape, vec![(member, state)])?;
    let mut rows = example::rows(&shape, windows);
    Ok(move || {
        Key(3).shuffle(&mut rows);
        Ok(networks.train(&[(0, &rows)])?[0])
    })
}

/// Reads and checks every file of a folder, and gives each series' last return.
pub fn load(folder: &str) -> Result<Vec<f64>> {
    let series = Request { paths: vec![folder.into()], ..Request::default() }.load(&Console::new(true))?;
    Ok(series.iter().filter_map(|series| series.returns.last().copied()).collect())
}
