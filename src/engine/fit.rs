//! The `fit` job: one model of the GARCH family, estimated on each series in one batch.

use rayon::prelude::*;

use super::outcome::Outcome;
use super::read::Data;
use super::runtime::{Job, Runtime};
use crate::data::{Feature, Series};
use crate::garch::{self, FitError, FitSummary, GarchOptions, GarchSettings, Observed, RatioTests};
use crate::results::SeriesFit;
use crate::support::error::{Error, Result};

#[derive(Debug, thiserror::Error)]
enum FitJobError {
    #[error("no series could be fitted; the warnings say why")]
    NothingFitted,
    #[error(
        "the model reads more than returns; read the data with its other columns, and fit that"
    )]
    NeedsColumns,
    #[error("the data has no column {0:?}; if another file has it, name that file with `join`")]
    NoSuchColumn(String),
    #[error("the column {0:?} was not read; call Reader::join({0:?}) before reading the data")]
    ColumnNotRead(String),
}

/// Why one slice of returns has no fit.
#[derive(Debug, thiserror::Error)]
pub enum ReturnsError {
    #[error("the return at index {index} is {value}; leave it out")]
    NotFinite { index: usize, value: f64 },
    #[error(transparent)]
    Fit(#[from] FitError),
}

/// Fits the model to each series, with standard errors, tests of the residuals and likelihood-ratio
/// tests. Estimates are in the unit that the series' returns were given in.
///
/// A series that cannot be fitted is left out with a warning, unless it is the only one.
pub fn fit(
    options: &GarchOptions,
    data: &Data,
    runtime: &Runtime,
) -> Result<Outcome<Vec<SeriesFit>>> {
    let settings = options.resolve()?;
    check_columns(&settings, data)?;
    runtime.run_job(&data.notices, |job| {
        let all_returns: Vec<Vec<f64>> = data.series.iter().map(Series::returns_as_given).collect();
        let mut inputs = Vec::new();
        for (series, returns) in data.series.iter().zip(&all_returns) {
            inputs.push(settings.observed_as_given(series, returns));
        }
        let outcomes = summarise_usable(&settings, inputs, RatioTests::Run, job)?;
        let fitted = keep_fitted(&data.series, outcomes, job)?;

        let isa = job.devices()?.isa();
        let fits = fitted.into_par_iter().map(|(series, summary)| {
            SeriesFit::new(series, &options.family, summary, isa, &job.reporter)
        });
        Ok(fits.collect())
    })
}

/// Refuses a model whose regressor is a column that no series has.
pub(super) fn check_columns(settings: &GarchSettings, data: &Data) -> Result<()> {
    for regressor in &settings.regressors {
        if let Feature::Column(name) = regressor
            && data
                .series
                .iter()
                .all(|series| series.extra(name).is_none())
        {
            let cause = if data.options.named_columns.contains(name) {
                FitJobError::NoSuchColumn(name.clone())
            } else {
                FitJobError::ColumnNotRead(name.clone())
            };
            return Err(Error::in_file(&data.options.input.name(), cause));
        }
    }
    Ok(())
}

/// Fits the model to plain slices of returns, in whatever unit they have, and runs no tests. Each
/// series has its own outcome.
pub fn fit_returns(
    options: &GarchOptions,
    all_returns: &[&[f64]],
    runtime: &Runtime,
) -> Result<Vec<Result<FitSummary, ReturnsError>>> {
    let settings = options.resolve()?;
    if settings.family.reads_measure || !settings.regressors.is_empty() {
        return Err(Error::usage(FitJobError::NeedsColumns));
    }
    let outcome = runtime.run_job(&[], |job| {
        let mut inputs = Vec::new();
        for returns in all_returns {
            inputs.push(observed_returns(returns));
        }
        summarise_usable(&settings, inputs, RatioTests::Skip, job)
    })?;
    Ok(outcome.results)
}

fn observed_returns(returns: &[f64]) -> Result<Observed<'_>, ReturnsError> {
    for (index, &value) in returns.iter().enumerate() {
        if !value.is_finite() {
            return Err(ReturnsError::NotFinite { index, value });
        }
    }
    Ok(Observed::from(returns))
}

/// Fits the usable inputs in one batch, and returns an outcome for every input in their order.
fn summarise_usable<E: From<FitError>>(
    settings: &GarchSettings,
    inputs: Vec<Result<Observed, E>>,
    tests: RatioTests,
    job: &Job,
) -> Result<Vec<Result<FitSummary, E>>> {
    let usable: Vec<&Observed> = inputs.iter().flatten().collect();
    let mut summaries = garch::summarise(settings, &usable, tests, &job.devices()?)?.into_iter();

    let mut outcomes = Vec::new();
    for input in inputs {
        match input {
            Ok(_) => outcomes.extend(summaries.next().map(|summary| Ok(summary?))),
            Err(cause) => outcomes.push(Err(cause)),
        }
    }
    Ok(outcomes)
}

/// Pairs each series with its fit, and reports those that have none or a doubtful one.
fn keep_fitted<'a>(
    all_series: &'a [Series],
    outcomes: Vec<Result<FitSummary, FitError>>,
    job: &Job,
) -> Result<Vec<(&'a Series, FitSummary)>> {
    let mut fitted = Vec::new();
    for (series, outcome) in all_series.iter().zip(outcomes) {
        let name = &series.name;
        match outcome {
            Ok(summary) => {
                if let Some(warning) = &summary.warning {
                    job.reporter.warn(format!("{name}: the fit {warning}"));
                }
                fitted.push((series, summary));
            }
            Err(cause) if all_series.len() == 1 => return Err(Error::in_file(name, cause)),
            Err(cause) => job.reporter.warn(format!("{name} is left out: {cause}")),
        }
    }
    if fitted.is_empty() {
        return Err(Error::failed(FitJobError::NothingFitted));
    }
    Ok(fitted)
}
