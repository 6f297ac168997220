//! Training one network, for each seed, on a whole panel.

use std::sync::Arc;

use xxhash_rust::xxh3::Xxh3;

use super::HORIZONS;
use super::bundle::{Bundle, Card};
use super::inputs::Input;
use super::sequences::{Dates, no_scaler, of_panel};
use crate::models::training::{Pace, Training};
use crate::models::{Attempt, Context, Fit, Sample, layers};
use crate::nn::{Checkpoint, Job, Member, Recipe, Shape, Start};
use crate::support::choice::{UnknownName, choice};
use crate::support::error::Result;
use crate::support::random::RandomKey;
use crate::support::settings::Keys;

/// Raise this when a change alters what training gives, so that older checkpoints are not taken for finished work.
const NUMERICS: u32 = 1;

choice!(Origin { Random = "random", Pretrained = "pretrained" });

pub struct Trainings {
    /// What is fine-tuned.
    pub start: Option<&'static Bundle>,
    pub shape: Shape,
    inputs: Vec<Input>,
    pub training: Training,
    validation: f64,
    pub thinned: bool,
    pub hold_out: Vec<String>,
}

impl Trainings {
    pub fn from_keys(keys: &mut Keys) -> Result<Self> {
        let start = (keys.get("start", Origin::Random)? == Origin::Pretrained)
            .then(Bundle::pretrained)
            .transpose()?;
        let recipe = Recipe {
            learning_rate: 0.01,
            weight_decay: 0.05,
            ..Training::USUAL.recipe
        };
        let usual = Training {
            recipe,
            pace: Pace::OneCycle,
            batch: 32,
            epochs: 10,
            patience: 0,
            seeds: 1,
            ..Training::USUAL
        };
        let (shape, inputs, usual) = match start {
            Some(Bundle { card, networks }) => {
                let recipe = Recipe {
                    learning_rate: 3e-4,
                    ..recipe
                };
                (
                    card.shape.clone(),
                    card.inputs.clone(),
                    Training {
                        recipe,
                        seeds: networks.len(),
                        ..usual
                    },
                )
            }
            None => {
                let inputs: Vec<Input> = keys.get("inputs", Input::USUAL.to_vec())?;
                let once = inputs
                    .iter()
                    .enumerate()
                    .all(|(index, own)| !inputs[..index].contains(own));
                keys.require(
                    "inputs",
                    !inputs.is_empty() && once,
                    "a list of at least one input, with none twice",
                )?;
                let scored = keys.within("sequence", 252, 1..=5000)?;
                let shape = Shape {
                    inputs: inputs.iter().map(|own| own.width()).sum(),
                    hidden: vec![32],
                    outputs: HORIZONS.len(),
                    steps: scored + keys.within("burn_in", 126, 0..=5000)?,
                    scored,
                    ..Shape::default()
                };
                (layers::stacked(keys, shape)?, inputs, usual)
            }
        };
        let training = usual.with_keys(keys)?;
        Ok(Self {
            start,
            shape: Shape {
                batch: training.batch,
                ..shape
            },
            inputs,
            training,
            validation: keys.within("validation", 0.2, 0.0..=0.9)?,
            thinned: keys.get("thinned", false)?,
            hold_out: keys.get("hold_out", Vec::new())?,
        })
    }

    /// One series' sample sets the dates for all.
    fn dates(&self, sample: &Sample) -> Dates {
        let (days, window) = (sample.known().days(), sample.training.window());
        let validated = match sample.validation {
            _ if self.training.patience == 0 => None,
            Some((row, _)) => Some(row.min(days.len() - 1)),
            None => Some(window.end - 1 - (window.len() as f64 * self.validation) as usize),
        };
        Dates {
            from: (window.start > 0).then(|| days[window.start]),
            through: days[validated.unwrap_or(usize::MAX).min(window.end - 1)],
            validation_from: validated.map(|row| days[row]),
        }
    }

    /// The fit's first file is its bundle, and the others are the networks' checkpoints.
    pub fn train(&self, sample: &Sample, context: &Context) -> Result<Attempt> {
        let (mut panel, dates) = (sample.panel.series(), self.dates(sample));
        let is_named = |own: &str, name: &String| name.eq_ignore_ascii_case(own);
        if let Some(name) = self
            .hold_out
            .iter()
            .find(|name| !panel.iter().any(|past| is_named(past.name(), name)))
        {
            let cause = UnknownName::new("series", name, panel.iter().map(|past| past.name()));
            context
                .reporter
                .warn(format!("{}: hold_out has the {cause}", context.name));
        }
        panel.retain(|past| {
            past.has_returns() && !self.hold_out.iter().any(|name| is_named(past.name(), name))
        });
        let (data, [training, validation]) =
            of_panel(&panel, &self.shape, &self.inputs, dates, self.thinned);
        if training.is_empty() {
            return Ok(Err("no series is left to train on".to_owned()));
        }
        let (
            Training {
                epochs,
                patience,
                seeds,
                ..
            },
            recipe,
        ) = (self.training, self.training.recipe(training.len()));
        let mut hash = Xxh3::new();
        hash.update(
            format!(
                "{NUMERICS} {:?} {recipe:?} {patience} {} {training:?}",
                self.shape, context.seed
            )
            .as_bytes(),
        );
        for values in [&data.features, &data.targets, &data.bases]
            .into_iter()
            .chain(self.start.iter().flat_map(|own| &own.networks))
        {
            hash.update(bytemuck::cast_slice(values));
        }
        let (data, name) = (Arc::new(data), |what: &str| {
            format!("{}-{what}-{:016x}", sample.known().origin(), hash.digest())
        });
        let job = |seed: usize| Job {
            member: Member {
                data: data.clone(),
                scaler: no_scaler(&self.shape),
                recipe,
                key: RandomKey(context.seed).child(seed as u64),
            },
            start: Start {
                output_bias: vec![0.0; HORIZONS.len()],
                weights: self
                    .start
                    .map(|own| own.networks[seed % own.networks.len()].clone()),
                after: None,
            },
            training: training[..].into(),
            validation: validation[..].into(),
            epochs,
            patience,
            stem: context.shared_folder().join(name(&format!("seed{seed}"))),
        };
        let (jobs, bar): (Vec<Job>, _) = (
            (0..seeds).map(job).collect(),
            context.reporter.start_task(context.name, seeds * epochs),
        );
        let outcomes = context
            .trainer(&self.shape)
            .train(&jobs.iter().collect::<Vec<_>>(), &|epochs| {
                bar.advance(epochs as u64)
            })?;

        let mut fit = Fit {
            files: vec![format!(
                "{}-{epochs}.safetensors",
                name(&format!("all{seeds}"))
            )],
            ..Fit::default()
        };
        let mut networks = Vec::new();
        for (job, outcome) in jobs.iter().zip(outcomes) {
            match outcome {
                Ok(progress) => {
                    networks.push(Checkpoint::load(&job.checkpoint(), &self.shape)?.state.best);
                    fit.files.extend(
                        job.checkpoint()
                            .file_name()
                            .map(|name| name.to_string_lossy().into_owned()),
                    );
                    fit.curves.push(progress);
                }
                Err(cause) => fit.trouble = Some(cause),
            }
        }
        if networks.is_empty() {
            return Ok(Err(fit.trouble.unwrap_or_default()));
        }
        let seen = if validation.is_empty() {
            dates.through
        } else {
            sample.known().origin()
        };
        let card = Card {
            shape: self.shape.clone(),
            inputs: self.inputs.clone(),
            horizons: HORIZONS.to_vec(),
            trained_through: self
                .start
                .map_or(seen, |own| seen.max(own.card.trained_through)),
            series: panel.len(),
        };
        Bundle { card, networks }.save(&context.shared_folder().join(&fit.files[0]))?;
        Ok(Ok(fit))
    }
}
