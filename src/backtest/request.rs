//! What a caller asks of a run, before any data has been seen.
//!
//! A request is read from an experiment file or built by a program. Some of its mistakes show only
//! against the data, so one from a file remembers its tables, to place those mistakes at their
//! lines.

use std::path::{Path, PathBuf};

use super::options::BacktestOptions;
use super::strategy::StrategySettings;
use crate::data::{DayBySeries, Numerics, TargetOptions, VOLUME};
use crate::models::Kinds;
use crate::support::error::Result;
use crate::support::settings::{Keys, SettingsTable, require_within};
use crate::sweep::SlurmSettings;

const DEFAULT_SEED: u64 = 1;

/// The seed is written to the experiment's text, and this is TOML's largest integer.
const MAX_SEED: u64 = i64::MAX as u64;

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
