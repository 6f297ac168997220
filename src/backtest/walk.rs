//! The walk-forward, and the sweep that is its first half.
//!
//! A *frame* is one series with its target and the forecasts that have been made of it so far. A
//! *level* is a group of models that read only the forecasts of earlier levels, so the models of
//! the first level read none.
//!
//! Both jobs go through the experiment's models level by level. A level's grids are searched first.
//! Then each of its models is fitted on its schedule and forecasts every origin, which gives the
//! next level its inputs. A sweep alone fits only the models that some grid needs.

use std::collections::BTreeSet;
use std::path::Path;
use std::sync::Arc;

use super::early_fits::fit_early;
use super::experiment::Experiment;
use super::fits::{FittedModel, FittedModels};
use super::fitting::Fitter;
use super::forecasting::{InSampleForecasts, forecast_into_frames};
use super::job::{Job, Resources};
use super::model_plan::ModelPlan;
use super::outcome::Backtest;
use super::placement::Placement;
use super::tuning::{Assignment, FittedIdentities, TuningData, assign_winners, open_sweep};
use crate::data::{Day, Frame, Series};
use crate::support::error::Result;
use crate::support::reporter::Reporter;
use crate::support::text::list_some;
use crate::sweep::{Leaderboards, SINGLE_FIT, Shard, Sweep, TRIALS_FOLDER, Variant, identity};

/// A shard keeps the models that its grids need in this folder within [`TRIALS_FOLDER`].
const NEEDED_FOLDER: &str = "needed";

/// A warning lists this many of the days on which a model has no forecast.
const MAX_GAPS_LISTED: usize = 3;

/// Tunes, fits and forecasts every model on every series.
pub fn walk_forward(
    experiment: Arc<Experiment>,
    all_series: Vec<Series>,
    resources: &Resources,
) -> Result<Backtest> {
    let job = Job::new(&experiment, resources);
    let mut walk = Walk::start(&job, all_series, Scope::WholeTest);
    // The only shard of a sweep never waits for another.
    walk.run(Shard::WHOLE)?;
    walk.in_sample.restore(&mut walk.placement.frames);
    for plan in &experiment.models {
        warn_of_gaps(&plan.name, &walk.placement, &resources.reporter);
    }
    let backtest = Backtest {
        experiment: experiment.clone(),
        frames: walk.placement.frames,
        first_origins: walk.placement.first_origins,
        leaderboards: walk.leaderboards,
        fitted: walk.fitted,
        store: resources.store.clone(),
    };
    backtest.unless_empty()
}

/// Runs one shard of the experiment's grids, and nothing of the test.
///
/// It returns `None` where the shard has done all that it can until other shards finish.
pub fn tune(
    experiment: Arc<Experiment>,
    all_series: Vec<Series>,
    resources: &Resources,
    shard: Shard,
) -> Result<Option<Leaderboards>> {
    let mut job = Job::new(&experiment, resources);
    if shard != Shard::WHOLE {
        // Every shard trains the needed models, and must not save over what another has finished.
        let needed_folder = Path::new(TRIALS_FOLDER).join(NEEDED_FOLDER);
        job.checkpoints = needed_folder.join(shard.to_string());
    }
    let scope = Scope::FirstFitsOf(needed_by_grids(&experiment));
    let mut walk = Walk::start(&job, all_series, scope);
    Ok(match walk.run(shard)? {
        Progress::Finished => Some(walk.leaderboards),
        Progress::WaitsForOtherShards => None,
    })
}

/// Names the models whose forecasts some grid reads, directly or through other models.
fn needed_by_grids(experiment: &Experiment) -> BTreeSet<&str> {
    let mut needed = BTreeSet::new();
    // Going backwards, each model is reached after all that need it.
    for plan in experiment.models_in_running_order().into_iter().rev() {
        if plan.grid.is_some() || needed.contains(plan.name.as_str()) {
            needed.extend(plan.needs());
        }
    }
    needed
}

/// Which fits a walk makes, besides those of its trials.
enum Scope<'a> {
    /// Every fit of every model.
    WholeTest,
    /// Only the early fits and the first fit of these models, which serve the days that trials use.
    FirstFitsOf(BTreeSet<&'a str>),
}

/// How far a walk, or one level of it, has come.
#[derive(PartialEq)]
enum Progress {
    Finished,
    WaitsForOtherShards,
}

/// A walk that is under way.
struct Walk<'a> {
    job: &'a Job<'a>,
    scope: Scope<'a>,
    /// The series, which gain each model's forecasts in turn.
    placement: Placement,
    in_sample: InSampleForecasts,
    leaderboards: Leaderboards,
    /// For each frame, these are the models that have been fitted to it so far.
    fitted: Vec<FittedModels>,
    /// For each frame, these are the identities of those models.
    identities: Vec<FittedIdentities<'a>>,
}

impl<'a> Walk<'a> {
    fn start(job: &'a Job<'a>, all_series: Vec<Series>, scope: Scope<'a>) -> Self {
        let placement = Placement::new(job.experiment, all_series, &job.resources.reporter);
        let frames = &placement.frames;
        Self {
            job,
            scope,
            in_sample: InSampleForecasts::default(),
            leaderboards: Vec::new(),
            fitted: frames.iter().map(|_| FittedModels::new()).collect(),
            identities: vec![FittedIdentities::new(); frames.len()],
            placement,
        }
    }

    /// Goes through the levels, with this shard's share of their trials.
    fn run(&mut self, shard: Shard) -> Result<Progress> {
        let job = self.job;
        let mut sweep = open_sweep(job, &self.placement, shard)?;
        for level in job.experiment.levels() {
            if let Some(sweep) = &mut sweep
                && self.search_grids(&level, sweep)? == Progress::WaitsForOtherShards
            {
                return Ok(Progress::WaitsForOtherShards);
            }
            for plan in level {
                if self.is_in_scope(plan) {
                    job.resources.devices.cancel_token().check()?;
                    self.run_model(plan)?;
                }
            }
        }
        if let Some(sweep) = sweep {
            sweep.finish(&job.resources.reporter)?;
        }
        Ok(Progress::Finished)
    }

    fn is_in_scope(&self, plan: &ModelPlan) -> bool {
        match &self.scope {
            Scope::WholeTest => true,
            Scope::FirstFitsOf(names) => names.contains(plan.name.as_str()),
        }
    }

    /// Runs the trials of all grids of a level in one queue, and keeps their leaderboards.
    fn search_grids(&mut self, level: &[&ModelPlan], sweep: &mut Sweep) -> Result<Progress> {
        let data = TuningData {
            schedule: &self.job.experiment.schedule,
            placement: &self.placement,
            identities: &self.identities,
        };
        // The sweep fills in the name under which its trials keep their files.
        let context = self.job.context("");
        match sweep.run(&data.searches(level), &context)? {
            Some(leaderboards) => {
                self.leaderboards.extend(leaderboards);
                Ok(Progress::Finished)
            }
            None => Ok(Progress::WaitsForOtherShards),
        }
    }

    /// Fits a model to every series, with the settings that its grid chose there, and forecasts.
    fn run_model(&mut self, plan: &'a ModelPlan) -> Result<()> {
        let assignments = if plan.grid.is_some() {
            assign_winners(&plan.name, &self.leaderboards)?
        } else {
            vec![Assignment {
                variant: plan.plain.clone(),
                frame_indices: (0..self.placement.frames.len()).collect(),
            }]
        };
        for assignment in &assignments {
            self.run_variant(plan, assignment)?;
        }
        Ok(())
    }

    fn run_variant(&mut self, plan: &'a ModelPlan, assignment: &Assignment) -> Result<()> {
        let variant = &assignment.variant;
        let model = &variant.model;
        let context = self.job.context(&plan.name);
        let experiment = self.job.experiment;
        let schedule = &experiment.schedule;
        let fitter = Fitter {
            model,
            context: &context,
            schedule,
            refit: match self.scope {
                Scope::WholeTest => variant.refit.unwrap_or(plan.refit),
                Scope::FirstFitsOf(_) => SINGLE_FIT,
            },
        };
        let mut all_fits = fitter.fit(&self.placement, &assignment.frame_indices)?;
        forecast_into_frames(model, &all_fits, &mut self.placement.frames, &context)?;
        if experiment.has_early_fits(&plan.name) {
            let all_early = fit_early(model, &all_fits, &self.placement, schedule, &context)?;
            for (of_series, early_fits) in all_fits.iter_mut().zip(all_early) {
                of_series.early_fits = early_fits;
            }
            let frames = &mut self.placement.frames;
            self.in_sample.replace(model, &all_fits, frames, &context)?;
        }

        let chosen_settings = plan.grid.as_ref().map(|_| variant.overrides.to_string());
        for fits in all_fits {
            let frame_index = fits.frame_index;
            let frame = &self.placement.frames[frame_index];
            let fitted = FittedModel::new(model, chosen_settings.clone(), fits, frame, &context);
            self.fitted[frame_index].insert(plan.name.clone(), fitted);

            let identities = &mut self.identities[frame_index];
            identities.insert(&plan.name, fitted_identity(variant, identities));
        }
        Ok(())
    }
}

/// Identifies a variant by its settings and by those of the `earlier` models that it reads.
fn fitted_identity(variant: &Variant, earlier: &FittedIdentities) -> u64 {
    let mut needs = Vec::new();
    for need in variant.model.needs() {
        needs.extend(earlier.get(need));
    }
    identity::fitted_model(variant.lineage, variant.epochs, &needs)
}

/// Warns of each series on which a model that was fitted lacks a forecast on some day of the test.
fn warn_of_gaps(model: &str, placement: &Placement, reporter: &Reporter) {
    for (frame, &first_origin) in placement.frames.iter().zip(&placement.first_origins) {
        let gaps = days_without_forecast(model, frame, first_origin);
        if !gaps.is_empty() {
            reporter.warn(format!(
                "{}: {model} has no finite forecast from {}, so those days are left out of every \
                 model's scores",
                frame.series.name,
                list_some(&gaps, MAX_GAPS_LISTED)
            ));
        }
    }
}

fn days_without_forecast(model: &str, frame: &Frame, first_origin: usize) -> Vec<Day> {
    let mut days = Vec::new();
    let Some(forecasts) = frame.forecasts.get(model) else {
        return days;
    };
    for row in first_origin..frame.rows() {
        if forecasts.row(row).iter().any(|forecast| forecast.is_nan()) {
            days.push(frame.series.days[row]);
        }
    }
    days
}
