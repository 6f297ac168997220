//! What a caller asks of a run, before any data has been seen.
//!
//! A request is read from an experiment file or built by a program. Some of its mistakes show only
//! against the data, so one from a file remembers its tables, to place those mistakes at their
//! lines.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use toml_edit::Value;

use super::options::BacktestOptions;
use super::strategy::StrategySettings;
use crate::data::{DayBySeries, Feature, Numerics, ReadOptions, TargetOptions, VOLUME};
use crate::models::Kinds;
use crate::support::error::Result;
use crate::support::settings::{Keys, Setting, SettingsTable, require_within};
use crate::sweep::SlurmSettings;

const DEFAULT_SEED: u64 = 1;

/// The seed is written to the experiment's text, and this is TOML's largest integer.
const MAX_SEED: u64 = i64::MAX as u64;

/// Models are compared in pairs, so far more than this would never finish. A grid can try more.
const MAX_MODELS: usize = 10_000;

/// Everything in an experiment but its data.
#[derive(Clone)]
pub struct RunRequest {
    /// Every random draw of the run is keyed by this.
    pub seed: u64,
    /// What the models forecast.
    pub target: TargetOptions,
    /// Which days are tested, and what each fit may see.
    pub backtest: BacktestOptions,
    /// The terms on which the report trades the forecasts.
    pub strategy: StrategySettings,
    /// What the tasks of a sweep ask a cluster for, where the request says so.
    pub slurm: Option<SlurmSettings>,
    /// A `[[model]]` table for each model. With none, the default line-up runs.
    pub models: Vec<SettingsTable>,
    /// The kinds that those tables can name.
    pub kinds: Kinds,
    /// How the request's file says that the data is read, where the caller reads it for itself.
    pub expected_reading: Option<ReadOptions>,
    pub(super) source: SourceTables,
}

/// The tables that a request was read from. Without a file they are empty, and place no error.
#[derive(Clone, Default)]
pub(super) struct SourceTables {
    /// The file's canonical path.
    pub path: Option<PathBuf>,
    /// The whole file.
    pub top: SettingsTable,
    pub target: SettingsTable,
    pub backtest: SettingsTable,
    pub strategy: SettingsTable,
    pub slurm: SettingsTable,
}

impl Default for RunRequest {
    fn default() -> Self {
        Self {
            seed: DEFAULT_SEED,
            target: TargetOptions::default(),
            backtest: BacktestOptions::default(),
            strategy: StrategySettings::default(),
            slurm: None,
            models: Vec::new(),
            kinds: Kinds::default(),
            expected_reading: None,
            source: SourceTables::default(),
        }
    }
}

impl RunRequest {
    /// Reads the whole of an experiment file, but for its `[data]` table. The models' tables are
    /// read later, against the target.
    pub(super) fn from_file(
        file: &SettingsTable,
        path: Option<&Path>,
        kinds: &Kinds,
    ) -> Result<Self> {
        let mut keys = file.keys();
        let seed = keys.get("seed", DEFAULT_SEED as usize)?;
        let numerics = keys.get("numerics", Numerics::default())?;
        keys.table("data")?;
        let target = keys.table("target")?;
        let backtest = keys.table("backtest")?;
        let models = keys.tables("model")?;
        let rule = format_args!("given at most {MAX_MODELS} times");
        keys.require("model", models.len() <= MAX_MODELS, rule)?;
        let slurm = keys.table("slurm")?;
        let strategy = keys.table("strategy")?;
        keys.finish()?;

        let mut request = Self {
            seed: seed as u64,
            target: read_whole(&target, TargetOptions::from_keys)?,
            backtest: read_whole(&backtest, BacktestOptions::from_keys)?,
            strategy: read_whole(&strategy, StrategySettings::from_keys)?,
            slurm: None,
            models,
            kinds: kinds.clone(),
            expected_reading: None,
            source: SourceTables {
                path: path.map(Path::to_owned),
                top: file.clone(),
                target,
                backtest,
                strategy,
                slurm,
            },
        };
        request.target.numerics = numerics;
        if !request.source.slurm.values().is_empty() {
            request.slurm = Some(read_whole(&request.source.slurm, SlurmSettings::from_keys)?);
        }
        // This reports a mistake before the data is read, which may take long.
        request.check()?;
        Ok(request)
    }

    /// Returns the canonical path of the experiment file that the request came from, if any.
    pub fn file(&self) -> Option<&Path> {
        self.source.path.as_deref()
    }

    /// Says whether the request has no file, and yet asks for more than the command can without
    /// one.
    pub(super) fn is_built_in_code(&self) -> bool {
        let plain_target = TargetOptions {
            numerics: self.target.numerics,
            ..TargetOptions::default()
        };
        let plain_backtest = BacktestOptions {
            test_start: self.backtest.test_start.clone(),
            ..BacktestOptions::default()
        };
        let is_plain = self.models.is_empty()
            && self.target == plain_target
            && self.backtest == plain_backtest
            && self.strategy == StrategySettings::default();
        self.file().is_none() && !is_plain
    }

    /// Says whether the request's file has the key `numerics`.
    pub fn states_numerics(&self) -> bool {
        self.source.top.values().contains_key("numerics")
    }

    /// Replaces the seed. An error in it is then no longer placed in the file.
    pub fn set_seed(&mut self, seed: u64) {
        self.source.top.set("seed", &(seed as usize));
        self.seed = seed;
    }

    /// Replaces the test's start. An error in it is then no longer placed in the file.
    pub fn set_test_start(&mut self, test_start: DayBySeries) {
        self.source.backtest.set("test_start", &test_start);
        self.backtest.test_start = Some(test_start);
    }

    /// Says whether a model may use the traded volume, which is read only on request.
    pub fn needs_volume(&self) -> bool {
        any_mentions_volume(&self.models)
    }

    /// Says whether a model certainly uses it, and does not merely have the word in a name.
    pub fn has_volume_feature(&self) -> bool {
        let features = features_named(&self.models);
        features.iter().any(|feature| feature.to_string() == VOLUME)
    }

    /// Names the columns that its models use, which are read only on request.
    pub fn named_columns(&self) -> Vec<String> {
        columns_named(&self.models)
    }

    /// Checks the ranges of the settings that belong to no model and do not depend on the data.
    pub(super) fn check(&self) -> Result<()> {
        let source = &self.source;
        locate(
            &source.top,
            require_within("seed", &self.seed, 0..=MAX_SEED),
        )?;
        if let Some(slurm) = &self.slurm {
            locate(&source.slurm, slurm.check())?;
        }
        locate(&source.strategy, self.strategy.check())?;
        locate(&source.backtest, self.backtest.check())
    }
}

/// Says whether the volume is among the features of any of these `[[model]]` tables or their grids.
pub(super) fn any_mentions_volume(models: &[SettingsTable]) -> bool {
    models.iter().any(|model| model.mentions(VOLUME))
}

/// Names the columns of the data that these `[[model]]` tables or their grids use, each once.
pub(super) fn columns_named(models: &[SettingsTable]) -> Vec<String> {
    let mut names = BTreeSet::new();
    for feature in features_named(models) {
        if let Feature::Column(name) = feature {
            names.insert(name);
        }
    }
    Vec::from_iter(names)
}

/// Lists what the features and regressors of these `[[model]]` tables and their grids are made
/// from. A text that is no feature is passed over, since reading the model will report it.
fn features_named(models: &[SettingsTable]) -> Vec<Feature> {
    let mut values = Vec::new();
    for model in models {
        let grid = model.values().get("grid");
        for key in ["features", "regressors"] {
            let in_grid = grid.and_then(|grid| grid.get(key));
            let items = model.values().get(key).into_iter().chain(in_grid);
            values.extend(items.filter_map(|item| item.as_value()));
        }
    }

    let mut features = Vec::new();
    while let Some(value) = values.pop() {
        if let Value::Array(items) = value {
            values.extend(items);
        } else if let Ok(mut feature) = Feature::from_toml(value) {
            while let Feature::Transformed(_, inner) = feature {
                feature = *inner;
            }
            features.push(feature);
        }
    }
    features
}

/// Places the error of a key of `table`, if there is one, at its line.
pub(super) fn locate<T>(table: &SettingsTable, outcome: Result<T>) -> Result<T> {
    outcome.map_err(|error| table.locate(error))
}

/// Has `read` turn a table into its settings, and refuses any key that it did not ask for.
fn read_whole<T>(table: &SettingsTable, read: fn(&mut Keys) -> Result<T>) -> Result<T> {
    let mut keys = table.keys();
    let settings = read(&mut keys)?;
    keys.finish()?;
    Ok(settings)
}
