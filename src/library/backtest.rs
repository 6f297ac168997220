//! A run for a program: the same folder as the command writes, and its main figures.

use std::path::Path;
use std::time::Duration;

use crate::backtest::{Access, Flags, RunFolder, SAVE_EVERY_SECONDS, Setup, Source, Walk};
use crate::doctor::Wanted;
use crate::evaluate;
use crate::models::Kinds;
use crate::report::Results;
use crate::support::error::Result;
use crate::support::reporter::Reporter;

/// What [`Program::backtest`](super::Program::backtest) found. The run folder has the rest.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Backtest {
    /// For each series, horizon and model.
    pub scores: Vec<Score>,
    /// From each series' last day.
    pub forecasts: Vec<Forecast>,
    /// What bears on the results, such as a model that was left out.
    pub warnings: Vec<String>,
}

/// A row of `scores.csv`: mean losses over the test. A figure that is not available is NaN.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Score {
    /// The series' name.
    pub series: String,
    /// The model's name.
    pub model: String,
    /// In days.
    pub horizon: usize,
    /// The days that were scored.
    pub n: usize,
    /// `a/f - ln(a/f) - 1`, on variances.
    pub qlike: f64,
    /// In the target's form.
    pub mse: f64,
    /// In the target's form.
    pub mae: f64,
    /// Diebold-Mariano on QLIKE, against the baseline.
    pub dm_p: f64,
    /// The level up to which the model is in the confidence set.
    pub mcs_p: f64,
}

/// One model's forecast from a series' last day.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Forecast {
    /// The series' name.
    pub series: String,
    /// The model's name.
    pub model: String,
    /// In days.
    pub horizon: usize,
    /// The last day, as `2024-03-08`; a row's number in a file without dates.
    pub origin: String,
    /// In the target's form: by default the mean daily variance, in percent squared.
    pub forecast: f64,
    /// In percent.
    pub annualised_volatility: f64,
}

pub(super) fn run(kinds: &Kinds, input: &Path, out: &Path) -> Result<Backtest> {
    let reporter = &Reporter::silent();
    let (devices, source) = (
        &Wanted::Auto.select(reporter)?,
        Source::open(Some(input), Flags::default())?,
    );
    let mut folder = RunFolder::inspect(out)?;
    let (experiment, series) = source.experiment(kinds, folder.earlier_test(), reporter)?;
    folder.claim(&source, &experiment, &series, Access::Alone)?;
    let setup = Setup {
        devices,
        reporter,
        folder: out,
        save_every: Duration::from_secs(SAVE_EVERY_SECONDS),
    };
    let walk = Walk::forward(&experiment, series, setup)?;
    let results = Results::new(&walk);
    folder.commit(&walk, |path| results.write(path, &source.name, reporter))?;

    let score = |own: &evaluate::Score| {
        let evaluate::Score {
            series,
            model,
            horizon,
            n,
            qlike,
            mse,
            mae,
            ..
        } = own.clone();
        let [dm_p, mcs_p] = [own.dm_p, own.mcs_p].map(|p| p.unwrap_or(f64::NAN));
        Score {
            series,
            model,
            horizon,
            n,
            qlike,
            mse,
            mae,
            dm_p,
            mcs_p,
        }
    };
    let forecast = |own: &evaluate::Outlook| Forecast {
        series: own.series.clone(),
        model: own.model.clone(),
        horizon: own.horizon,
        origin: own.origin.to_string(),
        forecast: own.forecast,
        annualised_volatility: own.annualised_volatility,
    };
    Ok(Backtest {
        scores: results.scores().map(score).collect(),
        forecasts: results.outlooks().iter().map(forecast).collect(),
        warnings: reporter.kept(true),
    })
}
