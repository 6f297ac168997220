//! The LSTM as a forecaster, alone or as a factor on another model's forecast.

use std::sync::Arc;

use rayon::prelude::*;
use xxhash_rust::xxh3::Xxh3;

use super::windows::Windows;
use super::{Attempt, Context, Fit, Forecaster, Networked, Sample, Span, by_series};
use crate::data::{Feature, Form, Past, Target};
use crate::error::{Error, Result};
use crate::keys::Keys;
use crate::nn::{Checkpoint, Dataset, Job, Loss, Member, Recipe, Shape, Trainer};
use crate::random::Key;
use crate::stats;

/// Raise this when a change alters what training gives, so that older checkpoints are not taken for finished work.
const NUMERICS: u32 = 1;
const MOST_WEIGHTS: usize = 100_000_000;
/// What a core reaches in training, for estimates.
const FLOPS_PER_SECOND: f64 = 8e10;
/// Bounds the memory of a tile's activations to about 3 GB.
const MOST_CELL_DAYS: usize = 3_000_000;

struct Lstm {
    windows: Windows,
    hidden: Vec<usize>,
    recipe: Recipe,
    batch: usize,
    epochs: usize,
    patience: usize,
    seeds: usize,
}

pub fn build(keys: &mut Keys) -> Result<Box<dyn Forecaster>> {
    let corrects: Option<String> = keys.optional("corrects")?;
    let usual = [Feature::RETURN, Feature::SQUARED_RETURN].into_iter().chain(corrects.clone().map(Feature::Forecast));
    let features = keys.get("features", usual.collect::<Vec<_>>())?;
    keys.require("features", !features.is_empty(), "a list of at least one feature")?;
    let lookback = keys.within("lookback", 22, 1..=5000)?;
    let (width, layers) = (keys.get("hidden", 16usize)?, keys.get("layers", 1usize)?);
    if (width as f64).powi(2) * (8.0 * layers as f64 - 4.0) > MOST_WEIGHTS as f64 {
        return Err(Error::TooLarge(format!(
            "hidden = {width} with layers = {layers} makes a network of over 100 million weights"
        )));
    }
    let hidden = vec![keys.within("hidden", 16, 1..=1024)?; keys.within("layers", 1, 1..=8)?];
    keys.require(
        "lookback",
        lookback * hidden.iter().sum::<usize>() <= MOST_CELL_DAYS,
        "shorter for a network this large",
    )?;
    let recipe = Recipe {
        loss: keys.get("loss", Loss::Qlike)?,
        mse_scale: 1.0,
        dropout: keys.within("dropout", 0.0, 0.0..=0.95)? as f32,
        learning_rate: keys.within("learning_rate", 0.002, 1e-9..=1e3)? as f32,
        weight_decay: keys.within("weight_decay", 0.01, 0.0..=100.0)? as f32,
        clip: keys.within("clip", 1.0, 1e-9..=1e9)? as f32,
    };
    Ok(Box::new(Lstm {
        batch: keys.within("batch", 64, 1..=1_000_000)?,
        epochs: keys.within("epochs", 50, 1..=1_000_000)?,
        windows: Windows { features, corrects, lookback, validation: keys.within("validation", 0.2, 0.0..=0.9)? },
        patience: keys.within("patience", 8, 0..=1_000_000)?,
        seeds: keys.within("seeds", 3, 1..=1000)?,
        hidden,
        recipe,
    }))
}

impl Lstm {
    /// The network learns the variance to this power: MSE is taken in the target's form, QLIKE on variances.
    fn power(&self, target: &Target) -> f64 {
        if self.recipe.loss == Loss::Mse && target.form == Form::Volatility { 0.5 } else { 1.0 }
    }

    fn dataset(&self, past: &Past) -> Result<Arc<Dataset>, String> {
        self.windows.dataset(past, self.power(past.target())).map(Arc::new)
    }

    /// Now and then a correction rightly finds nothing to add. If no network ever learns, the model is not what its name says.
    fn say_untrained(&self, untrained: usize, all: usize, context: &Context) {
        let kept =
            self.windows.corrects.as_ref().map_or("a constant".to_owned(), |model| format!("{model}'s forecast"));
        let text = format!(
            "{}: {untrained} of {all} networks never validated better than untrained, and give {kept}",
            context.name
        );
        match untrained {
            0 => (),
            _ if untrained < all && self.windows.corrects.is_some() => context.console.note(text),
            _ => context.console.warn(text),
        }
    }

    /// One training for each seed.
    fn seed_jobs(&self, data: &Arc<Dataset>, sample: &Sample, context: &Context) -> Result<Vec<Job>, String> {
        let (past, split) = (sample.known(), self.windows.split(data, sample)?);
        let shape = self.shape(past.target());
        let mean = |output: usize| {
            let targets =
                split.training.iter().map(|&row| f64::from(data.targets[row as usize * shape.outputs + output]));
            stats::mean(&targets.filter(|target| !target.is_nan()).collect::<Vec<_>>()) as f32
        };
        let means: Vec<f32> = (0..shape.outputs).map(mean).collect();
        if !means.iter().all(|mean| mean.is_normal()) {
            return Err("the target is zero or missing on every training day".to_owned());
        }
        let recipe = Recipe { mse_scale: means[0].powi(-2), ..self.recipe };
        let output_bias: Vec<f32> =
            means.iter().map(|mean| if self.windows.corrects.is_some() { 0.0 } else { mean.ln() }).collect();

        let mut hash = Xxh3::new();
        hash.update(
            format!("{NUMERICS} {shape:?} {recipe:?} {output_bias:?} {} {}", self.patience, context.seed).as_bytes(),
        );
        self.windows.fingerprint(data, &split, shape.outputs, &mut hash);
        let job = |seed: usize| Job {
            member: Member {
                data: data.clone(),
                scaler: split.scaler.clone(),
                recipe,
                key: Key(context.seed).child(seed as u64),
            },
            output_bias: output_bias.clone(),
            training: split.training.clone(),
            validation: split.validation.clone(),
            epochs: self.epochs,
            patience: self.patience,
            stem: context.folder(past.name()).join(format!("{}-seed{seed}-{:016x}", past.origin(), hash.digest())),
        };
        Ok((0..self.seeds).map(job).collect())
    }
}

impl Networked for Lstm {
    fn shape(&self, target: &Target) -> Shape {
        let (inputs, steps) = (self.windows.features.len(), self.windows.lookback);
        Shape {
            inputs,
            hidden: self.hidden.clone(),
            outputs: target.horizons.len(),
            steps,
            scored: 1,
            batch: self.batch,
        }
    }

    /// A series' refits share one data set. Each is given only rows that its own sample knows.
    fn jobs(&self, samples: &[Sample], context: &Context) -> Vec<Result<Vec<Job>, String>> {
        let data = self.dataset(&samples[samples.len() - 1].known());
        samples.iter().map(|sample| self.seed_jobs(data.as_ref()?, sample, context)).collect()
    }
}

fn trainer<'a>(shape: &'a Shape, context: &Context<'a>) -> Trainer<'a> {
    Trainer { devices: context.devices, console: context.console, shape, save_every: context.save_every }
}

impl Forecaster for Lstm {
    fn needs(&self) -> Vec<&str> {
        self.windows.features.iter().filter_map(Feature::model).chain(self.windows.corrects.as_deref()).collect()
    }

    fn fewest_days(&self, longest_horizon: usize) -> usize {
        self.windows.lookback + 2 * longest_horizon + 100
    }

    fn default_refit(&self) -> usize {
        250
    }

    fn cost(&self, target: &Target, days: usize) -> f64 {
        self.shape(target).flops() as f64 * (days * self.seeds) as f64 * self.epochs as f64 / FLOPS_PER_SECOND
    }

    fn networks(&self) -> Option<&dyn Networked> {
        Some(self)
    }

    fn fit(&self, samples: &[Vec<Sample>], context: &Context) -> Result<Vec<Vec<Attempt>>> {
        let Some(shape) = samples.iter().flatten().next().map(|sample| self.shape(sample.training.target())) else {
            return Ok(Vec::new());
        };
        let plans: Vec<_> = samples.par_iter().map(|own| self.jobs(own, context)).collect();
        let jobs: Vec<&Job> = plans.iter().flatten().flatten().flatten().collect();
        let bar = context.console.bar(context.name, jobs.len() * self.epochs);
        let outcomes = trainer(&shape, context).train(&jobs, &|epochs| bar.inc(epochs as u64))?;
        self.say_untrained(
            outcomes.iter().filter(|outcome| outcome.as_ref().is_ok_and(|progress| progress.best_epoch == 0)).count(),
            jobs.len(),
            context,
        );

        let mut outcomes = outcomes.into_iter();
        let mut collect = |plan: &Result<Vec<Job>, String>| {
            let mut fit = Fit::default();
            for (job, outcome) in plan.as_ref()?.iter().zip(&mut outcomes) {
                match outcome {
                    Ok(_) => {
                        fit.files.extend(job.checkpoint().file_name().map(|name| name.to_string_lossy().into_owned()))
                    }
                    Err(cause) => fit.trouble = Some(cause),
                }
            }
            if fit.files.is_empty() { Err(fit.trouble.unwrap_or_default()) } else { Ok(fit) }
        };
        Ok(plans.iter().map(|own| own.iter().map(&mut collect).collect()).collect())
    }

    /// The seeds' forecasts are averaged in the form that they were trained on.
    fn forecast(&self, spans: &[Span], context: &Context) -> Result<Vec<Vec<f64>>> {
        let views: Vec<(Past, Past)> =
            spans.iter().filter_map(|span| span.origins().next().zip(span.origins().next_back())).collect();
        let Some(target) = views.first().map(|(first, _)| first.target()) else { return Ok(Vec::new()) };
        let (shape, power) = (self.shape(target), self.power(target));
        let mut datasets: Vec<Arc<Dataset>> = Vec::new();
        for (last, own) in by_series(spans) {
            datasets.extend(std::iter::repeat_n(
                self.dataset(&last).map_err(|cause| Error::in_file(last.name(), cause))?,
                own.len(),
            ));
        }
        let mut work = Vec::new();
        for ((span, (first, last)), data) in spans.iter().zip(&views).zip(&datasets) {
            let rows: Arc<[u32]> = self.windows.usable(data, 0, first.window().end - 1..last.window().end).into();
            for file in &span.fit.files {
                let saved = Checkpoint::load(&context.folder(last.name()).join(file), &shape)?;
                work.push((
                    Member { data: data.clone(), scaler: saved.scaler, recipe: self.recipe, key: Key(0) },
                    saved.state.best,
                    rows.clone(),
                ));
            }
        }
        let outputs = trainer(&shape, context).predict(&work)?;

        let mut networks = work.iter().zip(&outputs);
        let average = |(span, (first, last)): (&Span, &(Past, Past))| {
            let (skipped, seeds) = (first.window().end - 1, span.fit.files.len());
            let mut sums = vec![0.0; (last.window().end - skipped) * shape.outputs];
            for ((member, _, rows), outputs) in networks.by_ref().take(seeds) {
                let places = rows.iter().flat_map(|&row| (row as usize * shape.outputs..).take(shape.outputs));
                for (at, &output) in places.zip(outputs) {
                    sums[at - skipped * shape.outputs] += f64::from(member.data.bases[at]) * f64::from(output).exp();
                }
            }
            sums.into_iter()
                .map(|sum| if sum > 0.0 { (sum / seeds as f64).powf(power.recip()) } else { f64::NAN })
                .collect()
        };
        Ok(spans.iter().zip(&views).map(average).collect())
    }
}
