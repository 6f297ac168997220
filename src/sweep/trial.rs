//! Running trials: fitting each fold, forecasting it, and scoring.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::contest::Contest;
use super::grid::Variant;
use super::identity;
use super::journal::{Curve, Record};
use super::search::Search;
use super::validation::{self, Period};
use crate::data::Frame;
use crate::models::{Context, Fit, Sample, Span};
use crate::nn::{Job, Progress};
use crate::support::error::Result;
use crate::support::reporter::Reporter;

/// One combination on one series, at one rung.
#[derive(Clone, Copy)]
pub struct Trial {
    pub id: u64,
    pub contest: usize,
    pub entrant: usize,
    pub combination: usize,
    pub rung: usize,
}

/// A trial on one of its series.
struct Prepared<'a> {
    trial: Trial,
    contest: &'a Contest<'a>,
    frame: &'a Frame,
    period: Period,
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
    fn new(
        trial: Trial,
        (frame, period): (&'a Frame, Period),
        contests: &'a [Contest],
        folder: &Path,
    ) -> Result<Self> {
        let contest = &contests[trial.contest];
        let variant = contest
            .grid
            .variant(contest.overrides(trial.combination, trial.rung))?;
        let fits = period.fits(
            contest.entrants[trial.entrant].frames,
            frame,
            &contest.grid.search,
            variant.refit.unwrap_or(0),
        );
        let (samples, origins): (Vec<Sample>, Vec<_>) = fits.into_iter().unzip();
        let fewest = variant.forecaster.fewest_days(frame.target.longest());
        let days = samples.first().map(|sample| sample.training.window().len());
        let failure = match days {
            None => Some("there are no validation days".to_owned()),
            Some(days) => (days < fewest)
                .then(|| format!("its first fold has {days} days to fit, and it needs {fewest}")),
        };
        let Search {
            folds,
            holdout,
            loss,
            ..
        } = contest.grid.search;
        let name = identity(&[
            variant.lineage,
            folds as u64,
            holdout.to_bits(),
            loss as u64,
        ]);
        let checkpoints = folder.join(format!("{name:016x}"));
        Ok(Self {
            trial,
            contest,
            frame,
            period,
            variant,
            checkpoints,
            samples,
            origins,
            curves: Vec::new(),
            failure,
        })
    }

    fn context<'c>(&'c self, context: &Context<'c>) -> Context<'c> {
        Context {
            checkpoints: &self.checkpoints,
            ..*context
        }
    }
}

/// Runs trials that can share launches. `context.checkpoints` is the folder for all trials' networks.
pub fn run(trials: &[Trial], contests: &[Contest], context: &Context) -> Result<Vec<Record>> {
    let prepare = |trial: Trial| {
        let series = contests[trial.contest].entrants[trial.entrant]
            .series
            .iter();
        series
            .map(|&own| Prepared::new(trial, own, contests, context.checkpoints))
            .collect::<Result<Vec<_>>>()
    };
    let mut all: Vec<Prepared> = Vec::new();
    let mut records = Vec::new();
    for &trial in trials {
        match prepare(trial)? {
            own if own[0].variant.forecaster.pools().is_some() => {
                records.push(pooled(own, context)?)
            }
            own => all.extend(own),
        }
    }
    train_together(&mut all, context)?;
    for alike in all.chunk_by_mut(|a, b| {
        (&a.checkpoints, a.variant.epochs) == (&b.checkpoints, b.variant.epochs)
    }) {
        let mut losses = losses(
            &alike
                .iter()
                .filter(|own| own.failure.is_none())
                .collect::<Vec<_>>(),
            context,
        )?
        .into_iter();
        for own in alike {
            let outcome = own
                .failure
                .take()
                .map(Err)
                .or_else(|| losses.next())
                .unwrap_or(Err(String::new()));
            let outcome = outcome.map(|(loss, _)| loss);
            records.push(Record::new(
                own.trial.id,
                outcome,
                std::mem::take(&mut own.curves),
            ));
        }
    }
    Ok(records)
}

/// One trial of a pooled model. Its loss is the mean over the series that are long enough, and held out if any are.
fn pooled(mut all: Vec<Prepared>, context: &Context) -> Result<Record> {
    let (id, held_out) = (
        all[0].trial.id,
        all[0]
            .variant
            .forecaster
            .pools()
            .unwrap_or_default()
            .to_vec(),
    );
    let is_held_out = |own: &Prepared| {
        held_out
            .iter()
            .any(|name| name.eq_ignore_ascii_case(&own.frame.series.name))
    };
    if all.iter().any(is_held_out) {
        all.retain(is_held_out);
    }
    let sound: Vec<&Prepared> = all.iter().filter(|own| own.failure.is_none()).collect();
    let (losses, fits): (Vec<f64>, Vec<_>) = match losses(&sound, context)?.into_iter().collect() {
        _ if sound.is_empty() => {
            return Ok(Record::new(
                id,
                Err(all[0].failure.take().unwrap_or_default()),
                Vec::new(),
            ));
        }
        Ok(scored) => scored,
        Err(cause) => return Ok(Record::new(id, Err(cause), Vec::new())),
    };
    let curves = fits
        .into_iter()
        .take(1)
        .flat_map(|own: Vec<Fit>| own)
        .flat_map(|fit| fit.curves)
        .map(curve);
    Ok(Record::new(
        id,
        Ok(crate::stats::mean(&losses)),
        curves.collect(),
    ))
}

fn curve(progress: Progress) -> Curve {
    Curve {
        training: progress.training,
        validation: progress.validation,
    }
}

/// Trains the networks of all trials as one group. Their fits then find them finished.
fn train_together(all: &mut [Prepared], context: &Context) -> Result<()> {
    let Some(shape) = all
        .first()
        .and_then(|own| Some(own.variant.forecaster.networks()?.shape(&own.frame.target)))
    else {
        return Ok(());
    };
    let mut jobs: Vec<(usize, Job)> = Vec::new();
    for (index, own) in all
        .iter_mut()
        .enumerate()
        .filter(|(_, own)| own.failure.is_none())
    {
        let plans = own
            .variant
            .forecaster
            .networks()
            .map(|networks| networks.jobs(&own.samples, &own.context(context)));
        match plans
            .into_iter()
            .flatten()
            .collect::<Result<Vec<Vec<Job>>, String>>()
        {
            Ok(plans) => jobs.extend(plans.into_iter().flatten().map(|job| (index, job))),
            Err(cause) => own.failure = Some(cause),
        }
    }
    let outcomes = context
        .trainer(&shape)
        .train(&jobs.iter().map(|own| &own.1).collect::<Vec<_>>(), &|_| ())?;
    for ((index, _), outcome) in jobs.iter().zip(outcomes) {
        match outcome {
            Ok(progress) => all[*index].curves.push(curve(progress)),
            Err(cause) => drop(all[*index].failure.get_or_insert(cause)),
        }
    }
    Ok(())
}

/// A loss and the fits that it came from.
type Scored = Result<(f64, Vec<Fit>), String>;

/// Of one variant on several series, in one batch.
fn losses(alike: &[&Prepared], context: &Context) -> Result<Vec<Scored>> {
    let Some(first) = alike.first() else {
        return Ok(Vec::new());
    };
    // What thousands of trials would say is in their records.
    let (forecaster, reporter) = (&first.variant.forecaster, &Reporter::silent());
    let context = Context {
        reporter,
        ..first.context(context)
    };
    let attempts = forecaster.fit(
        &alike
            .iter()
            .map(|own| own.samples.clone())
            .collect::<Vec<_>>(),
        &context,
    )?;
    let score = |(own, attempts): (&&Prepared, Vec<_>)| {
        let fits: Vec<_> = match attempts.into_iter().collect::<Result<_, String>>() {
            Ok(fits) => fits,
            Err(cause) => return Ok(Err(cause)),
        };
        let frame = own.frame;
        let spans =
            fits.iter()
                .zip(&own.samples)
                .zip(&own.origins)
                .map(|((fit, sample), origins)| {
                    Span::new(
                        fit,
                        origins.start,
                        frame.past(sample.training.window().start..origins.end),
                    )
                });
        let forecasts = forecaster
            .forecast(&spans.collect::<Vec<_>>(), &context)?
            .concat();
        if forecaster.networks().is_none() && forecaster.pools().is_none() {
            // Only a training can be carried on. The record keeps the loss, and a file left behind does no harm.
            for file in fits.iter().flat_map(|fit| &fit.files) {
                let _ = std::fs::remove_file(context.folder(&frame.series.name).join(file));
            }
            let _ = context
                .folder(&frame.series.name)
                .ancestors()
                .take(2)
                .try_for_each(std::fs::remove_dir);
        }
        Ok(
            validation::loss(frame, &own.period, &own.contest.grid.search, &forecasts)
                .map(|loss| (loss, fits)),
        )
    };
    alike.iter().zip(attempts).map(score).collect()
}
