//! Forecasts from the newest day, with no training.

use std::fmt;
use std::path::{Path, PathBuf};

use super::error::Error;
use super::program::Program;
use super::reader::Reader;
use crate::backtest::ExperimentFile;
use crate::engine::{self, Data, Outcome, Runtime};
use crate::results::Forecasts;
use crate::support::error::Error as EngineError;

/// The network that volgrid ships, which forecasts any daily series at once.
///
/// ```
/// use volgrid::{Pretrained, Reader, Runtime};
///
/// let runtime = Runtime::new();
/// let data = Reader::sample().read(&runtime)?;
/// let forecasts = Pretrained::new().horizons([1, 10]).forecast(&data, &runtime)?;
///
/// let tomorrow = &forecasts.rows[0];
/// assert_eq!(tomorrow.origin.to_string(), "2018-12-31");
/// assert!((15.0..40.0).contains(&tomorrow.annualised_volatility));
/// println!("{forecasts}");
/// # Ok::<(), volgrid::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Pretrained {
    horizons: Vec<usize>,
}

impl Pretrained {
    /// Forecasts 1, 5 and 22 days ahead.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the numbers of days ahead, each from 1 to 66.
    pub fn horizons(mut self, days: impl IntoIterator<Item = usize>) -> Self {
        self.horizons = days.into_iter().collect();
        self
    }

    /// Forecasts each series' mean daily variance from its last day, with its value at risk.
    ///
    /// # Errors
    ///
    /// Where a horizon is out of range, or no series has returns.
    pub fn forecast(&self, data: &Data, runtime: &Runtime) -> Result<Outcome<Forecasts>, Error> {
        Ok(engine::forecast(&self.horizons, data.clone(), runtime)?)
    }
}

/// The fitted models in a run folder, which the command or a [`Runtime`] with a folder wrote.
///
/// ```
/// use volgrid::{Experiment, Garch, Reader, Runtime, SavedRun};
///
/// # let folder = tempfile::tempdir()?;
/// let runtime = Runtime::new().folder(&folder);
/// let data = Reader::sample().read(&runtime)?;
/// let run = Experiment::new().model(Garch::gjr()).refit(250).run(&data, &runtime)?;
///
/// let saved = SavedRun::open(&folder)?;
/// let newest = saved.reader()?.read(&runtime)?;
/// let forecasts = saved.forecast(&newest, &runtime)?;
/// assert_eq!(forecasts.rows[0].forecast, run.forecasts().rows[0].forecast);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct SavedRun {
    path: PathBuf,
    run: engine::SavedRun,
    experiment: ExperimentFile,
}

impl SavedRun {
    /// Opens a finished run of volgrid's own kinds of model.
    ///
    /// # Errors
    ///
    /// Where the folder holds no finished run, or one of a newer format.
    pub fn open(folder: impl AsRef<Path>) -> Result<Self, Error> {
        Self::open_with(folder, &Program::new())
    }

    /// Opens a finished run that may have a program's own kinds.
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open).
    pub fn open_with(folder: impl AsRef<Path>, program: &Program) -> Result<Self, Error> {
        let path = folder.as_ref().to_owned();
        let (run, experiment) = engine::SavedRun::open(&path, &program.kinds)?;
        Ok(Self {
            path,
            run,
            experiment,
        })
    }

    /// Returns a reader of the run's own files as they are now, up to their newest day.
    ///
    /// # Errors
    ///
    /// Where the run's data came from memory or from standard input.
    pub fn reader(&self) -> Result<Reader, Error> {
        let no_overrides = toml_edit::Table::new();
        let options = self
            .experiment
            .read_options_for_replay(&no_overrides, None)?;
        if options.input.is_transient() {
            return Err(EngineError::stored(&self.path, DataWasNoFile).into());
        }
        Ok(Reader { options })
    }

    /// Applies the saved fits to `data`, and forecasts from its last day. Nothing is written.
    ///
    /// # Errors
    ///
    /// Where the data is of another series than the run's, as its ticker or its returns show. Also
    /// where a checkpoint is damaged, the run has no model for any of the series, or the folder has
    /// been run again since it was opened.
    pub fn forecast(&self, data: &Data, runtime: &Runtime) -> Result<Outcome<Forecasts>, Error> {
        Ok(engine::forecast_from_run(&self.run, data.clone(), runtime)?)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the run's data came from no file, so it cannot be read again; read newer data yourself")]
struct DataWasNoFile;

impl fmt::Debug for SavedRun {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("SavedRun")
            .field("path", &self.path)
            .finish_non_exhaustive()
    }
}
