//! Running a batch of trials: fitting each fold, forecasting it, and scoring the forecasts.
//!
//! A trial goes through the same [`Model::fit`] and [`Model::forecast`] as the test does. Networks
//! take one step before that: those of the whole batch are trained as one group, so that they
//! share launches, and each trial's fit then finds its networks finished in the store.

use std::ops::Range;
use std::path::{Path, PathBuf};

use ndarray::Array2;

use super::identity;
use super::period::Period;
use super::record::{TrialCurve, TrialRecord};
use super::scoring::{ScoringError, validation_loss};
use super::search::{Search, SeriesPeriod, Trial};
use super::search_settings::SearchSettings;
use super::variant::Variant;
use crate::data::Frame;
use crate::models::{Context, Fit, FitError, FitResult, Model, Sample, Span};
use crate::nn::TrainingJob;
use crate::stats::mean;
use crate::support::error::Result;
use crate::support::reporter::Reporter;

/// Why a trial has no loss. It stops neither the sweep nor any other trial.
#[derive(Debug, thiserror::Error)]
enum TrialFailure {
    #[error("there are no validation days")]
    NoValidationDays,
    #[error("its first fold has {days} days to fit, and it needs {min_days}")]
    TooFewDays { days: usize, min_days: usize },
    #[error(transparent)]
    Fit(#[from] FitError),
    #[error(transparent)]
    Scoring(#[from] ScoringError),
}

/// A trial on one of its series. Only the trial of a pooled model has more than one.
struct SeriesTrial<'a> {
    id: u64,
    frame: &'a Frame,
    period: Period,
    settings: &'a SearchSettings,
    variant: Variant,
    /// The folder of its networks. It shares that with the trials that differ from it only in
    /// epochs, which the scheduler never runs at the same time.
    checkpoints: PathBuf,
    /// What each of its fits may see.
    samples: Vec<Sample<'a>>,
    /// The origins that each of its fits forecasts from.
    origins: Vec<Range<usize>>,
    curves: Vec<TrialCurve>,
    /// The validation loss, which is NaN until the trial has been scored.
    loss: f64,
    /// The first thing that went wrong. After it, the trial takes no further step.
    failure: Option<TrialFailure>,
}

/// Runs trials that can share launches, and returns their records in the same order.
///
/// `context.checkpoints` is the folder under which all trials keep their networks.
pub fn run(trials: &[Trial], searches: &[Search], context: &Context) -> Result<Vec<TrialRecord>> {
    // Trials that share a launch are of one kind, so either all of them are pooled or none is.
    let mut records = Vec::new();
    let mut single_series = Vec::new();
    for trial in trials {
        let parts = prepare(trial, &searches[trial.search], context.checkpoints)?;
        if parts[0].model().is_pooled() {
            records.push(run_pooled(parts, context)?);
        } else {
            single_series.extend(parts);
        }
    }

    train_networks_together(&mut single_series, context)?;
    for same_variant in single_series.chunk_by_mut(SeriesTrial::has_same_variant) {
        fit_and_score(same_variant, context)?;
    }
    for trial in single_series {
        records.push(trial.into_record(context.reporter));
    }
    Ok(records)
}

/// Builds a trial's model, and lays out its fits on each series of its dataset.
fn prepare<'a>(trial: &Trial, search: &'a Search, folder: &Path) -> Result<Vec<SeriesTrial<'a>>> {
    let plan = search.plan;
    let settings = &plan.grid.search;
    let overrides = plan.overrides(trial.combination, trial.rung);
    let variant = plan.grid.variant(overrides)?;
    let checkpoints = folder.join(identity::checkpoint_folder(variant.lineage, settings));
    let refit = variant.refit.unwrap_or(0);

    let dataset = &search.datasets[trial.dataset];
    let mut parts = Vec::new();
    for &SeriesPeriod { frame, period } in &dataset.series {
        let fits = period.fits(dataset.frames, frame, settings, refit);
        let min_days = variant.model.min_days(frame.target.longest());
        parts.push(SeriesTrial {
            id: trial.id,
            frame,
            period,
            settings,
            variant: variant.clone(),
            checkpoints: checkpoints.clone(),
            failure: check_days(&fits.samples, min_days).err(),
            samples: fits.samples,
            origins: fits.origins,
            curves: Vec::new(),
            loss: f64::NAN,
        });
    }
    Ok(parts)
}

/// Checks that there is a fold, and that the first and shortest one is long enough to fit.
fn check_days(samples: &[Sample], min_days: usize) -> Result<(), TrialFailure> {
    let first = samples.first().ok_or(TrialFailure::NoValidationDays)?;
    let days = first.training.window().len();
    if days < min_days {
        return Err(TrialFailure::TooFewDays { days, min_days });
    }
    Ok(())
}

/// Runs one trial of a pooled model.
///
/// It is judged on the series that the model holds out of its training, or on all where it holds
/// none out. Its loss is the mean over those of them that are long enough.
fn run_pooled(mut parts: Vec<SeriesTrial>, context: &Context) -> Result<TrialRecord> {
    if parts.iter().any(SeriesTrial::is_held_out) {
        parts.retain(SeriesTrial::is_held_out);
    }
    if parts.iter().all(SeriesTrial::has_failed) {
        return Ok(parts.swap_remove(0).into_record(context.reporter));
    }
    parts.retain(|part| !part.has_failed());

    let fits = fit_and_score(&mut parts, context)?;
    if let Some(failed) = parts.iter().position(SeriesTrial::has_failed) {
        return Ok(parts.swap_remove(failed).into_record(context.reporter));
    }
    // The networks serve every series, so the first series' fits have all the curves.
    let mut curves = Vec::new();
    for fit in fits.iter().take(1).flatten() {
        curves.extend(fit.curves().iter().map(TrialCurve::new));
    }
    let losses: Vec<f64> = parts.iter().map(|part| part.loss).collect();
    Ok(TrialRecord::scored(parts[0].id, mean(&losses), curves))
}

/// Trains the networks of all `trials` as one group. It does nothing for a kind without networks.
fn train_networks_together(trials: &mut [SeriesTrial], context: &Context) -> Result<()> {
    let Some(first) = trials.first() else {
        return Ok(());
    };
    let Some(networks) = first.model().networks() else {
        return Ok(());
    };
    let shape = networks.shape(&first.frame.target);

    let mut jobs = Vec::new();
    // For each job, this holds the index of its trial.
    let mut owners = Vec::new();
    for (index, trial) in trials.iter_mut().enumerate() {
        if trial.has_failed() {
            continue;
        }
        match trial.training_jobs(context) {
            Ok(trial_jobs) => jobs.extend(trial_jobs),
            Err(cause) => trial.fail(cause.into()),
        }
        owners.resize(jobs.len(), index);
    }

    let jobs: Vec<&TrainingJob> = jobs.iter().collect();
    let outcomes = context.trainer(&shape).train(&jobs, &|_| ())?;
    for (index, outcome) in owners.into_iter().zip(outcomes) {
        match outcome {
            Ok(curve) => trials[index].curves.push(TrialCurve::new(&curve)),
            Err(cause) => trials[index].fail(FitError::from(cause).into()),
        }
    }
    Ok(())
}

/// Fits one variant to the series of all `trials` in one batch, and gives each trial its loss or
/// its failure. It returns the fits of each trial that had not failed by the end of its fitting.
fn fit_and_score(trials: &mut [SeriesTrial], context: &Context) -> Result<Vec<Vec<Fit>>> {
    let mut live: Vec<&mut SeriesTrial> = trials.iter_mut().collect();
    live.retain(|trial| !trial.has_failed());
    let Some(first) = live.first() else {
        return Ok(Vec::new());
    };
    let model = first.model().clone();
    let checkpoints = first.checkpoints.clone();
    let context = Context {
        // Thousands of trials would drown the caller in warnings. Their records say what failed.
        reporter: &Reporter::silent(),
        checkpoints: &checkpoints,
        ..*context
    };

    let samples: Vec<Vec<Sample>> = live.iter().map(|trial| trial.samples.clone()).collect();
    let outcomes = model.fit(&samples, &context)?;
    let mut all_fits = Vec::new();
    for (trial, outcomes) in live.into_iter().zip(outcomes) {
        match outcomes.into_iter().collect::<FitResult<Vec<Fit>>>() {
            Ok(fits) => {
                trial.score(&fits, &context)?;
                all_fits.push(fits);
            }
            Err(cause) => trial.fail(cause.into()),
        }
    }
    Ok(all_fits)
}

impl SeriesTrial<'_> {
    fn model(&self) -> &Model {
        &self.variant.model
    }

    /// The folder is named after the lineage, which covers every setting but `epochs`.
    fn has_same_variant(&self, other: &Self) -> bool {
        self.checkpoints == other.checkpoints && self.variant.epochs == other.variant.epochs
    }

    fn is_held_out(&self) -> bool {
        let series = &self.frame.series.name;
        let mut held_out = self.model().held_out().iter();
        held_out.any(|name| name.eq_ignore_ascii_case(series))
    }

    fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    fn fail(&mut self, failure: TrialFailure) {
        self.failure.get_or_insert(failure);
    }

    /// Lists the trainings of all its fits.
    fn training_jobs(&self, context: &Context) -> FitResult<Vec<TrainingJob>> {
        let context = Context {
            checkpoints: &self.checkpoints,
            ..*context
        };
        let mut jobs = Vec::new();
        if let Some(networks) = self.model().networks() {
            for jobs_of_fit in networks.jobs(&self.samples, &context) {
                jobs.extend(jobs_of_fit?);
            }
        }
        Ok(jobs)
    }

    /// Forecasts the folds with `fits`, one for each sample, and keeps the loss.
    fn score(&mut self, fits: &[Fit], context: &Context) -> Result<()> {
        let mut spans = Vec::new();
        for ((fit, sample), origins) in fits.iter().zip(&self.samples).zip(&self.origins) {
            let window_start = sample.training.window().start;
            let last = self.frame.past(window_start..origins.end);
            spans.push(Span::new(fit, origins.start, last));
        }
        let parts = self.model().forecast(&spans, context)?;
        let forecasts = stack_rows(&parts, self.frame.target.horizons.len());
        self.discard_files(fits, context);

        match validation_loss(self.frame, &self.period, self.settings, forecasts.view()) {
            Ok(loss) => self.loss = loss,
            Err(cause) => self.fail(cause.into()),
        }
        Ok(())
    }

    /// Removes the files of fits that are no trainings. No later trial can carry on from those,
    /// and the record keeps their loss.
    fn discard_files(&self, fits: &[Fit], context: &Context) {
        if self.model().networks().is_some() || self.model().is_pooled() {
            return;
        }
        let model_folder = context.folder(&self.frame.series.name);
        for file in fits.iter().flat_map(Fit::files) {
            context.store.discard(&model_folder.join(file));
        }
        context.store.discard_empty_folder(&model_folder);
        if let Some(series_folder) = model_folder.parent() {
            context.store.discard_empty_folder(series_folder);
        }
    }

    fn into_record(self, reporter: &Reporter) -> TrialRecord {
        match self.failure {
            Some(failure) => TrialRecord::failed(self.id, reporter.spell(failure), self.curves),
            None => TrialRecord::scored(self.id, self.loss, self.curves),
        }
    }
}

/// Joins the forecasts of consecutive spans into one table of origins by horizons.
fn stack_rows(parts: &[Array2<f64>], horizons: usize) -> Array2<f64> {
    let origins = parts.iter().map(Array2::nrows).sum();
    let mut stacked = Array2::from_elem((origins, horizons), f64::NAN);
    for (cell, &forecast) in stacked.iter_mut().zip(parts.iter().flatten()) {
        *cell = forecast;
    }
    stacked
}
