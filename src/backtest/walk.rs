//! The walk-forward: each model is tuned, then fitted on its schedule, and each origin is forecast by the newest
//! fit that it knows.

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::experiment::Experiment;
use super::folder::CHECKPOINTS;
use super::model::Model;
use super::saved::{self, Dated};
use super::stage::{Fits, Stage};
use super::tuning::{Ground, Quote, Tuning};
use crate::data::{Frame, Series};
use crate::device::Devices;
use crate::models::{Context, Forecaster};
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::text::list_some;
use crate::sweep::{FOLDER, Shard, Variant, identity};

/// Between a training's checkpoints, unless the user says otherwise.
pub const SAVE_EVERY_SECONDS: u64 = 30;

/// Where and how a walk runs. None of it changes a result.
#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub devices: &'a Devices,
    pub reporter: &'a Reporter,
    /// The run folder.
    pub folder: &'a Path,
    pub save_every: Duration,
}

/// A model's fits under one set of settings.
struct Fitted<'a> {
    model: &'a Model,
    /// What its grid chose.
    chosen: Option<Variant>,
    fits: Vec<Fits>,
}

pub struct Walk<'a> {
    pub experiment: &'a Experiment,
    setup: Setup<'a>,
    checkpoints: PathBuf,
    /// The series, with the forecasts of every model that worked on them.
    pub frames: Vec<Frame>,
    /// The row of each frame's first origin.
    pub first_origins: Vec<usize>,
    pub tuning: Tuning<'a>,
    fitted: Vec<Fitted<'a>>,
    /// By frame and model, a hash of its settings and of those of the models that it needs.
    identities: BTreeMap<(usize, &'a str), u64>,
}

impl<'a> Walk<'a> {
    fn new(experiment: &'a Experiment, series: Vec<Series>, setup: Setup<'a>) -> Self {
        let frame = |series: Series| {
            let name = series.name.clone();
            Frame::new(series, &experiment.target)
                .map_err(|cause| setup.reporter.warn(format!("{name} is left out: {cause}")))
                .ok()
        };
        Self {
            experiment,
            setup,
            checkpoints: setup.folder.join(CHECKPOINTS),
            frames: series.into_iter().filter_map(frame).collect(),
            first_origins: Vec::new(),
            tuning: Tuning::new(experiment),
            fitted: Vec::new(),
            identities: BTreeMap::new(),
        }
    }

    /// Keeps the series that reach into the test.
    fn placed(experiment: &'a Experiment, series: Vec<Series>, setup: Setup<'a>) -> Self {
        let mut walk = Self::new(experiment, series, setup);
        let placed = std::mem::take(&mut walk.frames)
            .into_iter()
            .filter_map(|frame| Some((walk.first_origin(&frame)?, frame)));
        (walk.first_origins, walk.frames) = placed.collect::<(Vec<_>, Vec<_>)>();
        walk
    }

    /// What the grids would take. Nothing is fitted or written.
    pub fn quotes(
        experiment: &'a Experiment,
        series: Vec<Series>,
        setup: Setup<'a>,
    ) -> Vec<Quote<'a>> {
        let walk = Self::placed(experiment, series, setup);
        walk.tuning.quotes(&walk.frames, &walk.first_origins)
    }

    /// Tunes, fits and forecasts every model on every series.
    pub fn forward(
        experiment: &'a Experiment,
        series: Vec<Series>,
        setup: Setup<'a>,
    ) -> Result<Self> {
        let mut walk = Self::placed(experiment, series, setup);
        walk.go(Shard::WHOLE, None)?;
        experiment
            .models
            .iter()
            .for_each(|model| walk.warn_of_gaps(model));
        walk.finish()
    }

    /// Runs a shard of the grids, after the first fit of each model that they need. `None` where it waits for other shards.
    pub fn tune(
        experiment: &'a Experiment,
        series: Vec<Series>,
        setup: Setup<'a>,
        shard: Shard,
    ) -> Result<Option<Tuning<'a>>> {
        let mut needed = BTreeSet::new();
        for model in experiment
            .levels()
            .flatten()
            .collect::<Vec<_>>()
            .into_iter()
            .rev()
        {
            if model.grid.is_some() || needed.contains(model.name.as_str()) {
                needed.extend(model.needs());
            }
        }
        let mut walk = Self::placed(experiment, series, setup);
        if shard != Shard::WHOLE {
            // Every shard trains the needed models, and one must not save over what another has finished.
            walk.checkpoints = setup
                .folder
                .join(FOLDER)
                .join("needed")
                .join(shard.to_string());
        }
        Ok(walk.go(shard, Some(&needed))?.then_some(walk.tuning))
    }

    /// Level by level. With `only`, just those models are fitted, and once. Says whether it came to the end.
    fn go(&mut self, shard: Shard, only: Option<&BTreeSet<&str>>) -> Result<bool> {
        let Setup {
            folder, reporter, ..
        } = self.setup;
        self.tuning
            .open(folder, shard, &self.frames, &self.first_origins, reporter)?;
        for level in self.experiment.levels() {
            let known = |index: usize, model: &str| {
                self.identities.get(&(index, model)).copied().unwrap_or(0)
            };
            let lookups: Vec<_> = (0..self.frames.len())
                .map(|index| move |model: &str| known(index, model))
                .collect();
            let each = self.frames.iter().zip(&self.first_origins).zip(&lookups);
            let grounds: Vec<_> = each
                .map(|((frame, &first_origin), identity)| Ground {
                    frame,
                    first_origin,
                    identity,
                })
                .collect();
            if !self.tuning.run(
                &level,
                &self.frames,
                &grounds,
                &context(self.setup, &self.checkpoints, self.experiment, ""),
            )? {
                return Ok(false);
            }
            for model in level
                .into_iter()
                .filter(|model| only.is_none_or(|only| only.contains(model.name.as_str())))
            {
                crate::interrupt::check()?;
                self.fit(model, only.is_some())?;
            }
        }
        if let Some(sweep) = &self.tuning.sweep {
            sweep.finish()?;
            reporter.status(format!(
                "trials: {} run, {} reused",
                sweep.ran, sweep.reused
            ));
        }
        Ok(true)
    }

    /// Series for which a grid chose the same settings are fitted together.
    fn fit(&mut self, model: &'a Model, once: bool) -> Result<()> {
        let series = self.first_origins.iter().copied().enumerate();
        let mut groups: BTreeMap<String, (Option<Variant>, Vec<_>)> = BTreeMap::new();
        if model.grid.is_none() {
            groups.insert(String::new(), (None, series.clone().collect()));
        }
        for (winner, own) in self
            .tuning
            .winners(&model.name)?
            .into_iter()
            .zip(series)
            .filter_map(|(winner, own)| Some((winner?, own)))
        {
            groups
                .entry(winner.overrides.to_string())
                .or_insert((Some(winner), Vec::new()))
                .1
                .push(own);
        }
        for (chosen, series) in groups.into_values() {
            let variant = chosen.as_ref().unwrap_or(&model.plain);
            let stage = Stage {
                forecaster: &*variant.forecaster,
                context: context(self.setup, &self.checkpoints, self.experiment, &model.name),
            };
            let fits = stage.fit(
                self.experiment,
                &self.frames,
                &series,
                if once {
                    0
                } else {
                    variant.refit.unwrap_or(model.refit)
                },
            )?;
            stage.forecast(&mut self.frames, &fits)?;
            for &(index, _) in &fits {
                let needs = variant
                    .forecaster
                    .needs()
                    .into_iter()
                    .filter_map(|need| self.identities.get(&(index, need)).copied());
                let parts: Vec<u64> = [variant.lineage, variant.epochs.unwrap_or(0) as u64]
                    .into_iter()
                    .chain(needs)
                    .collect();
                self.identities
                    .insert((index, &model.name), identity(&parts));
            }
            self.fitted.push(Fitted {
                model,
                chosen,
                fits,
            });
        }
        Ok(())
    }

    /// Forecasts with the fits that a run saved, and fits nothing. `saved_for` says whether the run has a series' model.
    pub fn replay(
        experiment: &'a Experiment,
        series: Vec<Series>,
        setup: Setup<'a>,
        saved_for: impl Fn(&str, &str) -> bool,
    ) -> Result<Self> {
        let mut walk = Self::new(experiment, series, setup);
        for (model, index) in experiment
            .levels()
            .flatten()
            .flat_map(|model| (0..walk.frames.len()).map(move |index| (model, index)))
            .collect::<Vec<_>>()
        {
            let (frame, context) = (
                &walk.frames[index],
                context(setup, &walk.checkpoints, experiment, &model.name),
            );
            let (name, folder) = (&frame.series.name, context.folder(&frame.series.name));
            if !saved_for(name, &model.name) {
                continue;
            }
            let chosen = match &model.grid {
                Some((grid, _)) => saved::settings(&folder)?
                    .map(|text| grid.saved_variant(&text))
                    .transpose()?,
                None => None,
            };
            let forecaster = &*chosen.as_ref().unwrap_or(&model.plain).forecaster;
            let fits = saved::load(&folder, &forecaster.value_names(&frame.target))?;
            if let Some(first) = fits.first() {
                first
                    .origin
                    .check_like("the run's data", frame.series.days[0])
                    .map_err(|_| {
                        Error::in_file(name, "either it or the run's data has no dates")
                    })?;
                if first.origin > frame.whole().origin() {
                    return Err(Error::in_file(
                        name,
                        format!("it ends before the run's first fit, of {}", first.origin),
                    ));
                }
            }
            let (name, fits) = (name.clone(), vec![(index, fits)]);
            Stage {
                forecaster,
                context,
            }
            .forecast(&mut walk.frames, &fits)?;
            if walk.frames[index]
                .forecasts
                .get(&model.name)
                .and_then(|all| all.last())
                .is_none_or(|last| last.is_nan())
            {
                let cause = "the data is shorter than its look-back, or lacks one of its inputs";
                setup.reporter.warn(format!(
                    "{name}: {} has no forecast from the last day; {cause}",
                    model.name
                ));
            }
            walk.fitted.push(Fitted {
                model,
                chosen,
                fits,
            });
        }
        walk.finish()
    }

    fn finish(self) -> Result<Self> {
        if self.frames.iter().all(|frame| frame.forecasts.is_empty()) {
            return Err(Error::Failed(
                "no model gave a forecast for any series; the warnings say why".to_owned(),
            ));
        }
        Ok(self)
    }

    /// The test's first day, or the first with enough history for every model that the series is long enough for.
    /// A grid has no say in it, so that a wider one leaves its trials as they were.
    fn first_origin(&self, frame: &Frame) -> Option<usize> {
        let (series, start, reporter) = (
            &frame.series,
            self.experiment.schedule.test_start(&frame.series),
            self.setup.reporter,
        );
        let wanted = series.row_from(start);
        if wanted == frame.rows() {
            reporter.warn(format!(
                "{} is left out: it ends before the test starts on {start}; choose an earlier --test-start",
                series.name
            ));
            return None;
        }
        let history = self
            .experiment
            .models
            .iter()
            .map(|model| {
                model
                    .plain
                    .forecaster
                    .fewest_days(self.experiment.target.longest())
            })
            .filter(|&days| days <= frame.rows())
            .max()
            .unwrap_or(1);
        if history > wanted + 1 {
            reporter.note(format!(
                "{}: the test starts on {}, once there are {history} days to fit",
                series.name,
                series.days[history - 1]
            ));
        }
        Some(wanted.max(history - 1))
    }

    fn warn_of_gaps(&self, model: &Model) {
        let horizons = self.experiment.target.horizons.len();
        for (frame, &first) in self.frames.iter().zip(&self.first_origins) {
            let days = frame
                .forecasts
                .get(&model.name)
                .into_iter()
                .flat_map(|all| all.chunks(horizons).zip(&frame.series.days).skip(first));
            let gaps: Vec<_> = days
                .filter(|(forecasts, _)| forecasts.iter().any(|value| value.is_nan()))
                .map(|(_, day)| day)
                .collect();
            if !gaps.is_empty() {
                let (series, days) = (&frame.series.name, list_some(&gaps, 3));
                self.setup.reporter.warn(format!(
                    "{series}: {} has no finite forecast from {days}; no model is scored there",
                    model.name
                ));
            }
        }
    }

    /// Writes the tables of fits, and gives every checkpoint file that this walk stands on.
    pub fn save(&self) -> Result<Vec<PathBuf>> {
        let mut files = Vec::new();
        for Fitted {
            model,
            chosen,
            fits,
        } in &self.fitted
        {
            let forecaster = &*chosen.as_ref().unwrap_or(&model.plain).forecaster;
            let stage = Stage {
                forecaster,
                context: context(self.setup, &self.checkpoints, self.experiment, &model.name),
            };
            for (index, own) in fits {
                files.extend(stage.save(
                    &self.frames[*index],
                    own,
                    chosen.as_ref().map(|own| own.overrides.to_string()),
                )?);
            }
        }
        Ok(files)
    }

    /// A model's fits to one of the frames, and the forecaster that made them.
    pub fn fits(&self, frame: usize, model: &str) -> Option<(&dyn Forecaster, &[Dated])> {
        self.fitted
            .iter()
            .filter(|own| own.model.name == model)
            .find_map(
                |Fitted {
                     model,
                     chosen,
                     fits,
                 }| {
                    Some((
                        &*chosen.as_ref().unwrap_or(&model.plain).forecaster,
                        &fits.iter().find(|own| own.0 == frame)?.1[..],
                    ))
                },
            )
    }

    /// The models that have forecasts for a frame, in the experiment's order, with those forecasts.
    pub fn models_of<'f>(&'f self, frame: &'f Frame) -> Vec<(&'f str, &'f [f64])> {
        self.experiment
            .models
            .iter()
            .filter_map(|model| Some((model.name.as_str(), &frame.forecasts.get(&model.name)?[..])))
            .collect()
    }
}

fn context<'c>(
    setup: Setup<'c>,
    checkpoints: &'c Path,
    experiment: &Experiment,
    name: &'c str,
) -> Context<'c> {
    let Setup {
        devices,
        reporter,
        save_every,
        ..
    } = setup;
    Context {
        devices,
        reporter,
        checkpoints,
        save_every,
        seed: experiment.seed,
        name,
    }
}
