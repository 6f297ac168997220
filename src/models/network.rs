//! Any network on look-back windows as a forecaster, alone or as a factor on another model's forecast.

use std::sync::Arc;

use rayon::prelude::*;
use xxhash_rust::xxh3::Xxh3;

use super::training::{FLOPS_PER_SECOND, Training};
use super::windows::{Scaling, Windows};
use super::{Attempt, Context, Fit, Forecaster, Networked, Sample, Span, by_series, floor};
use crate::data::{Form, Past, Target};
use crate::nn::{self, Checkpoint, Dataset, Job, Link, Loss, Member, Recipe, Shape, Start};
use crate::stats;
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;
use crate::support::settings::Keys;

/// Raise this when a change alters what training gives, so that older checkpoints are not taken for finished work.
const NUMERICS: u32 = 1;
/// How many times as long candle takes as the fused layers, for estimates.
const CANDLE_COST: f64 = 10.0;
/// The same for a candle network that has fused layers.
const PARTLY_FUSED_COST: f64 = 1.5;

struct Neural {
    windows: Windows,
    /// But for its outputs.
    shape: Shape,
    training: Training,
    warm_start: bool,
    /// Whether the loss is taken on the factor, and not on the corrected forecast.
    on_factor: bool,
}

/// `layers` reads the kind's own keys, and completes a shape that has its inputs and steps.
pub fn build(
    keys: &mut Keys,
    layers: impl FnOnce(&mut Keys, Shape) -> Result<Shape>,
) -> Result<Box<dyn Forecaster>> {
    let mut windows = Windows::from_keys(keys, &["return", "squared-return"], 22)?;
    let shape = layers(
        keys,
        Shape {
            inputs: windows.features.len(),
            steps: windows.lookback,
            scored: 1,
            ..Shape::default()
        },
    )?;
    let mut training = Training::USUAL.with_keys(keys)?;
    let recipe = &mut training.recipe;
    (recipe.loss, recipe.link) = (
        keys.get("loss", recipe.loss)?,
        keys.get("output", recipe.link)?,
    );
    keys.require(
        "output",
        (recipe.loss, recipe.link) != (Loss::Qlike, Link::Linear),
        "exponential for the qlike loss",
    )?;
    recipe.huber_delta = keys.within("huber_delta", 1.0, 1e-6..=1e6)? as f32;
    windows.scaling = keys.get("scaling", Scaling::Standard)?;
    windows.validation = keys.within("validation", 0.2, 0.0..=0.9)?;
    let shape = Shape {
        batch: training.batch,
        ..shape
    };
    let on_factor = keys.optional("on_factor")?.unwrap_or(false);
    keys.require(
        "on_factor",
        !on_factor || windows.corrects.is_some(),
        "left out without corrects",
    )?;
    Ok(Box::new(Neural {
        windows,
        shape,
        training,
        on_factor,
        warm_start: keys.get("warm_start", false)?,
    }))
}

impl Neural {
    /// The network learns the variance to this power: errors are taken in the target's form, QLIKE on variances.
    fn power(&self, target: &Target) -> f64 {
        if self.training.recipe.loss != Loss::Qlike && target.form == Form::Volatility {
            0.5
        } else {
            1.0
        }
    }

    fn is_linear(&self) -> bool {
        self.training.recipe.link == Link::Linear
    }

    fn training_set(&self, past: &Past) -> Result<Arc<Dataset>, String> {
        let mut data = self.windows.dataset(past, self.power(past.target()))?;
        for (target, base) in data
            .targets
            .iter_mut()
            .zip(&mut data.bases)
            .filter(|own| self.on_factor && *own.1 > 0.0)
        {
            (*target, *base) = (*target / *base, 1.0);
        }
        Ok(Arc::new(data))
    }

    /// Now and then a correction rightly finds nothing to add. If no network ever learns, the model is not what its name says.
    fn say_untrained(&self, untrained: usize, all: usize, context: &Context) {
        let kept = self
            .windows
            .corrects
            .as_ref()
            .map_or("a constant".to_owned(), |model| {
                format!("{model}'s forecast")
            });
        let kept = if self.warm_start {
            "what they started from"
        } else {
            &kept
        };
        let text = format!(
            "{}: {untrained} of {all} networks never validated better than untrained, and give {kept}",
            context.name
        );
        match untrained {
            0 => (),
            _ if untrained < all && (self.warm_start || self.windows.corrects.is_some()) => {
                context.reporter.note(text)
            }
            _ => context.reporter.warn(text),
        }
    }

    /// One training for each seed. Each starts from its place in `earlier`, if there is one.
    fn seed_jobs(
        &self,
        data: &Arc<Dataset>,
        sample: &Sample,
        earlier: &[Job],
        context: &Context,
    ) -> Result<Vec<Job>, String> {
        let (past, split) = (sample.known(), self.windows.split(data, sample)?);
        let shape = self.shape(past.target());
        let mean = |output: usize| {
            let targets = split
                .training
                .iter()
                .map(|&row| f64::from(data.targets[row as usize * shape.outputs + output]));
            stats::mean(
                &targets
                    .filter(|target| !target.is_nan())
                    .collect::<Vec<_>>(),
            ) as f32
        };
        let means: Vec<f32> = (0..shape.outputs).map(mean).collect();
        if !means.iter().all(|mean| mean.is_normal()) {
            return Err("the target is zero or missing on every training day".to_owned());
        }
        let recipe = Recipe {
            error_scale: means[0].recip(),
            ..self.training.recipe(split.training.len())
        };
        let factors = means.iter().map(|&mean| {
            if self.windows.corrects.is_some() {
                1.0
            } else {
                mean
            }
        });
        let output_bias: Vec<f32> = factors
            .map(|factor| {
                if self.is_linear() {
                    factor
                } else {
                    factor.ln()
                }
            })
            .collect();

        let (
            mut hash,
            Training {
                epochs,
                patience,
                seeds,
                ..
            },
        ) = (Xxh3::new(), self.training);
        let after = earlier
            .first()
            .map(|job| job.checkpoint().file_name().map(ToOwned::to_owned));
        hash.update(
            format!(
                "{NUMERICS} {shape:?} {recipe:?} {output_bias:?} {patience} {} {} {after:?}",
                context.seed, self.windows.scaling
            )
            .as_bytes(),
        );
        self.windows
            .fingerprint(data, &split, shape.outputs, &mut hash);
        let job = |seed: usize| Job {
            member: Member {
                data: data.clone(),
                scaler: split.scaler.clone(),
                recipe,
                key: RandomKey(context.seed).child(seed as u64),
            },
            start: Start {
                output_bias: output_bias.clone(),
                weights: None,
                after: earlier.get(seed).map(Job::checkpoint),
            },
            training: split.training.clone(),
            validation: split.validation.clone(),
            epochs,
            patience,
            stem: context.folder(past.name()).join(format!(
                "{}-seed{seed}-{:016x}",
                past.origin(),
                hash.digest()
            )),
        };
        Ok((0..seeds).map(job).collect())
    }
}

impl Networked for Neural {
    fn shape(&self, target: &Target) -> Shape {
        Shape {
            outputs: target.horizons.len(),
            ..self.shape.clone()
        }
    }

    /// A series' refits share one data set. Each is given only rows that its own sample knows.
    fn jobs(&self, samples: &[Sample], context: &Context) -> Vec<Result<Vec<Job>, String>> {
        let data = self.training_set(&samples[samples.len() - 1].known());
        let mut plans: Vec<Result<Vec<Job>, String>> = Vec::new();
        for sample in samples {
            let earlier = plans
                .iter()
                .flatten()
                .next_back()
                .filter(|_| self.warm_start)
                .map_or(&[][..], Vec::as_slice);
            plans.push(
                data.clone()
                    .and_then(|data| self.seed_jobs(&data, sample, earlier, context)),
            );
        }
        plans
    }
}

impl Forecaster for Neural {
    fn needs(&self) -> Vec<&str> {
        self.windows.needs()
    }

    fn fewest_days(&self, longest_horizon: usize) -> usize {
        self.windows.fewest_days(longest_horizon)
    }

    fn default_refit(&self) -> usize {
        250
    }

    fn cost(&self, target: &Target, days: usize) -> f64 {
        let slowness = match &self.shape.graph {
            None => 1.0,
            Some(graph) if graph.fuses => PARTLY_FUSED_COST,
            Some(_) => CANDLE_COST,
        };
        let windows = (days * self.training.seeds) as f64 * self.training.epochs as f64;
        slowness * self.shape(target).flops() as f64 * windows / FLOPS_PER_SECOND
    }

    fn has_gpu_path(&self) -> bool {
        nn::has_gpu_path(&self.shape)
    }

    fn continues(&self) -> bool {
        self.training.continues()
    }

    fn value_names(&self, _: &Target) -> Vec<String> {
        self.is_linear()
            .then(|| "floor".to_owned())
            .into_iter()
            .collect()
    }

    fn networks(&self) -> Option<&dyn Networked> {
        Some(self)
    }

    fn fit(&self, samples: &[Vec<Sample>], context: &Context) -> Result<Vec<Vec<Attempt>>> {
        let Some(shape) = samples
            .iter()
            .flatten()
            .next()
            .map(|sample| self.shape(sample.training.target()))
        else {
            return Ok(Vec::new());
        };
        let plans: Vec<_> = samples
            .par_iter()
            .map(|own| self.jobs(own, context))
            .collect();
        let jobs: Vec<&Job> = plans.iter().flatten().flatten().flatten().collect();
        let bar = context
            .reporter
            .bar(context.name, jobs.len() * self.training.epochs);
        let outcomes = context
            .trainer(&shape)
            .train(&jobs, &|epochs| bar.advance(epochs as u64))?;
        self.say_untrained(
            outcomes
                .iter()
                .filter(|outcome| {
                    outcome
                        .as_ref()
                        .is_ok_and(|progress| progress.best_epoch == 0)
                })
                .count(),
            jobs.len(),
            context,
        );

        let mut outcomes = outcomes.into_iter();
        let mut collect = |(plan, sample): (&Result<Vec<Job>, String>, &Sample)| {
            let mut fit = Fit::default();
            fit.values
                .extend(self.is_linear().then(|| floor::level(&sample.training)));
            for (job, outcome) in plan.as_ref()?.iter().zip(&mut outcomes) {
                match outcome {
                    Ok(progress) => {
                        fit.curves.push(progress);
                        fit.files.extend(
                            job.checkpoint()
                                .file_name()
                                .map(|name| name.to_string_lossy().into_owned()),
                        )
                    }
                    Err(cause) => fit.trouble = Some(cause),
                }
            }
            if fit.files.is_empty() {
                Err(fit.trouble.unwrap_or_default())
            } else {
                Ok(fit)
            }
        };
        Ok(plans
            .iter()
            .zip(samples)
            .map(|(plans, samples)| plans.iter().zip(samples).map(&mut collect).collect())
            .collect())
    }

    /// The seeds' forecasts are averaged in the form that they were trained on.
    fn forecast(&self, spans: &[Span], context: &Context) -> Result<Vec<Vec<f64>>> {
        let views: Vec<(Past, Past)> = spans
            .iter()
            .filter_map(|span| span.origins().next().zip(span.origins().next_back()))
            .collect();
        let Some(target) = views.first().map(|(first, _)| first.target()) else {
            return Ok(Vec::new());
        };
        let (shape, power) = (self.shape(target), self.power(target));
        let mut datasets: Vec<Arc<Dataset>> = Vec::new();
        for (last, own) in by_series(spans) {
            datasets.extend(std::iter::repeat_n(
                Arc::new(
                    self.windows
                        .dataset(&last, power)
                        .map_err(|cause| Error::in_file(last.name(), cause))?,
                ),
                own.len(),
            ));
        }
        let mut work = Vec::new();
        for ((span, (first, last)), data) in spans.iter().zip(&views).zip(&datasets) {
            let rows: Arc<[u32]> = self
                .windows
                .usable(data, 0, first.window().end - 1..last.window().end)
                .into();
            for file in &span.fit.files {
                let saved = Checkpoint::load(&context.folder(last.name()).join(file), &shape)?;
                work.push((
                    Member {
                        data: data.clone(),
                        scaler: saved.scaler,
                        recipe: self.training.recipe,
                        key: RandomKey(0),
                    },
                    saved.state.best,
                    rows.clone(),
                ));
            }
        }
        let outputs = context.trainer(&shape).predict(&work)?;

        let mut networks = work.iter().zip(&outputs);
        let average = |(span, (first, last)): (&Span, &(Past, Past))| {
            let (skipped, seeds) = (first.window().end - 1, span.fit.files.len());
            let mut means = vec![f64::NAN; (last.window().end - skipped) * shape.outputs];
            for (seed, ((member, _, rows), outputs)) in networks.by_ref().take(seeds).enumerate() {
                let places = rows
                    .iter()
                    .flat_map(|&row| (row as usize * shape.outputs..).take(shape.outputs));
                for (at, &output) in places.zip(outputs) {
                    let factor = if self.is_linear() {
                        f64::from(output)
                    } else {
                        f64::from(output).exp()
                    };
                    let mean = &mut means[at - skipped * shape.outputs];
                    *mean = if seed > 0 { *mean } else { 0.0 }
                        + f64::from(member.data.bases[at]) * factor / seeds as f64;
                }
            }
            means
        };
        let mut forecasts: Vec<Vec<f64>> = spans.iter().zip(&views).map(average).collect();
        if self.is_linear() {
            floor::raise(&mut forecasts, power, spans, context);
        } else {
            forecasts
                .iter_mut()
                .flatten()
                .for_each(|value| *value = value.powf(power.recip()));
        }
        Ok(forecasts)
    }
}
