//! Running trials: fitting each fold, forecasting it, and scoring.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::contest::{Contest, Entrant};
use super::grid::Variant;
use super::journal::{Curve, Record};
use super::search::Search;
use super::{identity, validation};
use crate::console::Console;
use crate::error::Result;
use crate::models::{Context, Sample, Span};
use crate::nn::Job;

/// One combination on one series, at one rung.
#[derive(Clone, Copy)]
pub struct Trial {
    pub id: u64,
    pub contest: usize,
    pub entrant: usize,
    pub combination: usize,
    pub rung: usize,
}

struct Prepared<'a> {
    trial: Trial,
    contest: &'a Contest<'a>,
    entrant: &'a Entrant<'a>,
    variant: Variant,
    /// Shared with the trials that differ only in epochs, which never run at the same time as this one.
    checkpoints: PathBuf,
    samples: Vec<Sample<'a>>,
    /// The origins that each sample's fit serves.
    origins: Vec<Range<usize>>,
    curves: Vec<Curve>,
    failure: Option<String>,
}

impl<'a> Prepared<'a> {
    fn new(trial: Trial, contests: &'a [Contest], folder: &Path) -> Result<Self> {
        let contest = &contests[trial.contest];
        let (entrant, variant) =
            (&contest.entrants[trial.entrant], contest.grid.variant(contest.overrides(trial.combination, trial.rung))?);
        let (samples, origins): (Vec<Sample>, Vec<_>) =
            entrant.period.fits(entrant.frame, &contest.grid.search, variant.refit.unwrap_or(0)).into_iter().unzip();
        let fewest = variant.forecaster.fewest_days(entrant.frame.target.longest());
        let days = samples.first().map(|sample| sample.training.window().len());
        let failure = match days {
            None => Some("there are no validation days".to_owned()),
            Some(days) => {
                (days < fewest).then(|| format!("its first fold has {days} days to fit, and it needs {fewest}"))
            }
        };
        let Search { folds, holdout, loss, .. } = contest.grid.search;
        let name = identity(&[variant.lineage, folds as u64, holdout.to_bits(), loss as u64]);
        let checkpoints = folder.join(format!("{name:016x}"));
        Ok(Self { trial, contest, entrant, variant, checkpoints, samples, origins, curves: Vec::new(), failure })
    }

    fn context<'c>(&'c self, context: &Context<'c>) -> Context<'c> {
        Context { checkpoints: &self.checkpoints, ..*context }
    }
}

/// Runs trials that can share launches. `context.checkpoints` is the folder for all trials' networks.
pub fn run(trials: &[Trial], contests: &[Contest], context: &Context) -> Result<Vec<Record>> {
    let mut all: Vec<Prepared> =
        trials.iter().map(|&trial| Prepared::new(trial, contests, context.checkpoints)).collect::<Result<_>>()?;
    train_together(&mut all, context)?;
    let mut records = Vec::new();
    for alike in all.chunk_by_mut(|a, b| (&a.checkpoints, a.variant.epochs) == (&b.checkpoints, b.variant.epochs)) {
        let mut losses =
            losses(&alike.iter().filter(|own| own.failure.is_none()).collect::<Vec<_>>(), context)?.into_iter();
        for own in alike {
            let outcome = own.failure.take().map(Err).or_else(|| losses.next()).unwrap_or(Err(String::new()));
            records.push(Record::new(own.trial.id, outcome, std::mem::take(&mut own.curves)));
        }
    }
    Ok(records)
}

/// Trains the networks of all trials as one group. Their fits then find them finished.
fn train_together(all: &mut [Prepared], context: &Context) -> Result<()> {
    let Some(shape) =
        all.first().and_then(|own| Some(own.variant.forecaster.networks()?.shape(&own.entrant.frame.target)))
    else {
        return Ok(());
    };
    let mut jobs: Vec<(usize, Job)> = Vec::new();
    for (index, own) in all.iter_mut().enumerate().filter(|(_, own)| own.failure.is_none()) {
        let plans =
            own.variant.forecaster.networks().map(|networks| networks.jobs(&own.samples, &own.context(context)));
        match plans.into_iter().flatten().collect::<Result<Vec<Vec<Job>>, String>>() {
            Ok(plans) => jobs.extend(plans.into_iter().flatten().map(|job| (index, job))),
            Err(cause) => own.failure = Some(cause),
        }
    }
    let outcomes = context.trainer(&shape).train(&jobs.iter().map(|own| &own.1).collect::<Vec<_>>(), &|_| ())?;
    for ((index, _), outcome) in jobs.iter().zip(outcomes) {
        match outcome {
            Ok(progress) => {
                all[*index].curves.push(Curve { training: progress.training, validation: progress.validation })
            }
            Err(cause) => drop(all[*index].failure.get_or_insert(cause)),
        }
    }
    Ok(())
}

/// Of one variant on several series, in one batch.
fn losses(alike: &[&Prepared], context: &Context) -> Result<Vec<Result<f64, String>>> {
    let Some(first) = alike.first() else { return Ok(Vec::new()) };
    // What thousands of trials would say is in their records.
    let (forecaster, console) = (&first.variant.forecaster, &Console::silent());
    let context = Context { console, ..first.context(context) };
    let attempts = forecaster.fit(&alike.iter().map(|own| own.samples.clone()).collect::<Vec<_>>(), &context)?;
    let score = |(own, attempts): (&&Prepared, Vec<_>)| {
        let fits: Vec<_> = match attempts.into_iter().collect::<Result<_, String>>() {
            Ok(fits) => fits,
            Err(cause) => return Ok(Err(cause)),
        };
        let (frame, known) = (own.entrant.frame, own.entrant.period.known(own.entrant.frame));
        let spans = fits.iter().zip(&own.samples).zip(&own.origins).map(|((fit, sample), origins)| {
            Span::new(fit, origins.start, frame.past(sample.training.window().start..origins.end))
        });
        let forecasts = forecaster.forecast(&spans.collect::<Vec<_>>(), &context)?.concat();
        if forecaster.networks().is_none() {
            // Only a training can be carried on. The record keeps the loss, and a file left behind does no harm.
            for file in fits.iter().flat_map(|fit| &fit.files) {
                let _ = std::fs::remove_file(context.folder(&frame.series.name).join(file));
            }
            let _ = context.folder(&frame.series.name).ancestors().take(2).try_for_each(std::fs::remove_dir);
        }
        Ok(validation::loss(frame, &known, own.origins[0].start, &forecasts, own.contest.grid.search.loss))
    };
    alike.iter().zip(attempts).map(score).collect()
}
