//! An experiment with every setting checked, and every default filled in.
//!
//! Many defaults depend on the data: the proxy, the test's start, the line-up and the baseline. So
//! a request becomes an experiment only together with its series. The experiment also holds itself
//! as the text of an experiment file, from which the same run can be repeated.

use std::borrow::Cow;

use toml_edit::{ArrayOfTables, DocumentMut, Item};

use super::dependencies;
use super::line_up::{default_line_up, standard_model};
use super::model_plan::{ModelDefaults, ModelPlan, starts_pretrained};
use super::request::{RunRequest, locate};
use super::schedule::Schedule;
use super::strategy::StrategySettings;
use super::test_start::SharedStart;
use crate::data::{Day, Numerics, ReadOptions, Series, Target};
use crate::models;
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::settings::Setting;
use crate::sweep::SlurmSettings;

/// All that decides the results of a run, but for the series themselves.
pub struct Experiment {
    /// Every random draw is keyed by this.
    pub seed: u64,
    /// How the series were read.
    pub read_options: ReadOptions,
    /// What every model forecasts.
    pub target: Target,
    /// Which days are tested, and what each fit may see.
    pub schedule: Schedule,
    /// The name of the model that the others are compared with.
    pub baseline: String,
    /// The models, in the request's order. There is at least one.
    pub models: Vec<ModelPlan>,
    /// Indices of `models`, in levels. A model needs only those of earlier levels.
    levels: Vec<Vec<usize>>,
    /// What the tasks of a sweep ask a cluster for.
    pub slurm: SlurmSettings,
    /// The terms on which the report trades the forecasts.
    pub strategy: StrategySettings,
    /// The text of an experiment file that has every setting in force.
    pub in_force: String,
}

impl Experiment {
    /// Checks a request against the series that `read_options` gave, and fills in its defaults.
    ///
    /// `earlier` is the test's start in the run that this one brings up to date, if there is one.
    pub fn resolve(
        request: &RunRequest,
        read_options: &ReadOptions,
        all_series: &[Series],
        earlier: Option<SharedStart>,
        reporter: &Reporter,
    ) -> Result<Self> {
        request.check()?;
        let source = &request.source;
        let target = locate(&source.target, Target::resolve(&request.target, all_series))?;
        let schedule = Schedule::resolve(
            &request.backtest,
            read_options,
            all_series,
            earlier,
            pretrained_through(request, all_series),
            reporter,
        );
        let schedule = locate(&source.backtest, schedule)?;

        let tables = if request.models.is_empty() {
            Cow::Owned(default_line_up(all_series, &target, &schedule, reporter))
        } else {
            Cow::Borrowed(&request.models)
        };
        let defaults = ModelDefaults {
            kinds: &request.kinds,
            refit: request.backtest.refit,
            target: &target,
            seed: request.seed,
        };
        let mut models = Vec::new();
        for table in tables.iter() {
            models.push(ModelPlan::read(table, &defaults)?);
        }
        let levels = dependencies::levels(&models, &tables)?;
        if target.numerics == Numerics::Version1 {
            dependencies::warn_of_memorised_inputs(&models, reporter);
        } else if !read_options.is_replay {
            dependencies::note_inputs_with_hindsight(&models, all_series, reporter);
        }
        let baseline = choose_baseline(request.backtest.baseline.as_deref(), &models, &target);

        let mut experiment = Self {
            seed: request.seed,
            read_options: read_options.clone(),
            target,
            schedule,
            baseline: locate(&source.backtest, baseline)?,
            models,
            levels,
            slurm: request.slurm.clone().unwrap_or_default(),
            strategy: request.strategy,
            in_force: String::new(),
        };
        experiment.in_force = experiment.to_document(request).to_string();
        Ok(experiment)
    }

    /// Returns the models level by level. A model needs only those of earlier levels.
    pub(super) fn levels(&self) -> Vec<Vec<&ModelPlan>> {
        let mut levels = Vec::new();
        for indices in &self.levels {
            levels.push(indices.iter().map(|&index| &self.models[index]).collect());
        }
        levels
    }

    /// Returns the models in an order in which each comes after all that it needs.
    pub fn models_in_running_order(&self) -> Vec<&ModelPlan> {
        self.levels().concat()
    }

    /// Says whether the model of this name is also walked through the days before the test, which
    /// it is where another model reads its forecasts.
    pub(super) fn has_early_fits(&self, name: &str) -> bool {
        let is_read = self.models.iter().any(|plan| plan.needs().contains(&name));
        is_read && self.target.numerics != Numerics::Version1
    }

    /// Counts the points of a sweep at which all shards have to be finished before any can go on.
    /// There is one for each rung of each level, and none where no model has a grid.
    pub fn stages(&self) -> usize {
        let mut stages = 0;
        for level in self.levels() {
            let grids = level.iter().filter_map(|model| model.grid.as_ref());
            stages += grids.map(|grid| grid.rungs.len()).max().unwrap_or(0);
        }
        stages
    }

    /// Returns the text by which a sweep of this experiment is known. The first numerics were in
    /// use before they had a key, and their sweeps keep the identity that they had without it.
    pub(super) fn identifying_text(&self) -> String {
        self.in_force.replacen("\nnumerics = 1\n", "\n", 1)
    }

    /// Writes the experiment file that reads back as this experiment.
    fn to_document(&self, request: &RunRequest) -> DocumentMut {
        let test_start = &self.schedule.test_start;
        let backtest = request.backtest.to_table(test_start, &self.baseline);
        let mut models = ArrayOfTables::new();
        for model in &self.models {
            models.push(model.in_force.clone());
        }

        let mut document = DocumentMut::new();
        document.insert("seed", Item::Value((self.seed as usize).to_toml()));
        document.insert("numerics", Item::Value(self.target.numerics.to_toml()));
        document.insert("data", self.read_options.to_table().into());
        document.insert("target", self.target.to_table().into());
        document.insert("backtest", backtest.into());
        document.insert("strategy", self.strategy.to_table().into());
        document.insert("model", models.into());
        if let Some(slurm) = &request.slurm {
            document.insert("slurm", slurm.to_table().into());
        }
        document
    }
}

/// Returns the last day that the pretrained weights have seen, if the run is going to use them.
/// The default line-up does, and they need returns.
fn pretrained_through(request: &RunRequest, all_series: &[Series]) -> Option<Day> {
    let is_wanted = request.models.is_empty() || request.models.iter().any(starts_pretrained);
    if is_wanted && all_series.iter().any(Series::has_returns) {
        models::pretrained_through()
    } else {
        None
    }
}

/// Checks the baseline that was given, or else chooses one among the models.
fn choose_baseline(given: Option<&str>, models: &[ModelPlan], target: &Target) -> Result<String> {
    let names: Vec<&str> = models.iter().map(|model| model.name.as_str()).collect();
    if let Some(given) = given {
        if !names.contains(&given) {
            let cause = UnknownName::new("model", given, names);
            return Err(Error::setting("baseline", cause));
        }
        return Ok(given.to_owned());
    }
    for preferred in [standard_model(target), "gjr"] {
        if names.contains(&preferred) {
            return Ok(preferred.to_owned());
        }
    }
    Ok(names[0].to_owned())
}
