//! A command's `INPUT`, which is data or an experiment file that names its data.

use std::panic::{self, AssertUnwindSafe};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use toml_edit::Table;

use super::flags::DataFlags;
use crate::backtest::ExperimentFile;
use crate::data::{self, ReadOptions};
use crate::engine::{self, Data, Runtime};
use crate::support::error::Result;
use crate::support::sync::lock;

/// An experiment file, or the empty one, with the flags that are laid over its `[data]` table.
pub struct Input {
    /// The file's name without its endings. It names the default folder and the report.
    pub name: String,
    pub experiment: ExperimentFile,
    overrides: Table,
    data_dir: Option<PathBuf>,
}

impl Input {
    /// Opens `path` if it is an experiment file, and otherwise takes it as the path of the data.
    /// With no path, the data is the built-in sample.
    pub fn open(path: Option<&Path>, flags: &DataFlags) -> Result<Self> {
        let mut input = Self {
            name: path.map_or_else(|| data::Input::Sample.name(), data::stem),
            experiment: ExperimentFile::default(),
            overrides: flags.overrides(),
            data_dir: flags.data_dir.clone(),
        };
        match path {
            Some(path) if ExperimentFile::is_one(path) => {
                input.experiment = ExperimentFile::open(path)?;
            }
            Some(path) => input.overrides["path"] = toml_edit::value(path.display().to_string()),
            None => (),
        }
        Ok(input)
    }

    /// Returns how to read the data, whatever models the experiment has.
    pub fn read_options(&self) -> Result<ReadOptions> {
        let data_dir = self.data_dir.as_deref();
        self.experiment.read_options(&self.overrides, data_dir)
    }

    /// Returns how to read the data with every column that the experiment's models need.
    pub fn read_options_for_run(&self) -> Result<ReadOptions> {
        let data_dir = self.data_dir.as_deref();
        self.experiment
            .read_options_for_run(&self.overrides, data_dir)
    }
}

/// Reads series as [`engine::read`] does, with a damaged file reported only once.
pub fn read(options: ReadOptions, runtime: &Runtime) -> Result<Data> {
    hiding_caught_panics(|| engine::read(options, runtime))
}

/// Runs a job that reads files, and prints a panic's message only if the panic escapes the job.
///
/// The decoders of workbooks and Parquet files can panic on a damaged file. The engine catches that
/// and returns an error that names the file, but Rust's panic hook would print a backtrace's advice
/// beside it. The hook belongs to the process, so it is the command that sets it aside.
pub fn hiding_caught_panics<T>(job: impl FnOnce() -> T) -> T {
    let last_message = Arc::new(Mutex::new(String::new()));
    let recorded = last_message.clone();
    let previous_hook = panic::take_hook();
    panic::set_hook(Box::new(move |panic| *lock(&recorded) = panic.to_string()));
    let outcome = panic::catch_unwind(AssertUnwindSafe(job));
    panic::set_hook(previous_hook);

    outcome.unwrap_or_else(|payload| {
        eprintln!("volgrid {}", lock(&last_message));
        panic::resume_unwind(payload)
    })
}
