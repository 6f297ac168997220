//! The `forecast` job: forecasts from the newest day with no training, either by the pretrained
//! model or by the fits that a run saved.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rayon::prelude::*;
use toml_edit::Table;

use super::outcome::Outcome;
use super::read::Data;
use super::runtime::{Job, Runtime};
use crate::backtest::{
    self, Backtest, Experiment, ExperimentFile, RunFolder, RunRequest, SavedModels, SeriesRecords,
};
use crate::data::{DayBySeries, Frame, Numerics, Proxy, Series, Target, TargetOptions, survivors};
use crate::device::Isa;
use crate::evaluate::{self, Forecast, HISTORY_DAYS};
use crate::models::{self, Kinds};
use crate::results::Forecasts;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::settings::require_within;
use crate::support::store::Store;
use crate::support::text::list_some;

/// The pretrained network has no output for a longer horizon, in days.
pub const MAX_PRETRAINED_HORIZON: usize = 66;

/// With fewer days of history than this, a recursion still remembers where it was started.
const MIN_SETTLED_DAYS: usize = 100;

/// A warning lists at most this many of a run's series.
const MAX_SERIES_LISTED: usize = 5;

/// Forecasts each series from its last day with the pretrained model. With no `horizons`, they are
/// a day, a week and a month.
///
/// It runs on the CPU, where it takes less time than starting a GPU does.
pub fn forecast(horizons: &[usize], data: Data, runtime: &Runtime) -> Result<Outcome<Forecasts>> {
    for horizon in horizons {
        require_within("horizons", horizon, 1..=MAX_PRETRAINED_HORIZON)?;
    }
    let mut options = TargetOptions {
        proxy: Some(Proxy::SquaredReturn),
        ..TargetOptions::default()
    };
    if !horizons.is_empty() {
        // Value at risk always comes from the one-day forecast, so that is always made.
        options.horizons = [&[1], horizons].concat();
    }
    let target = Target::resolve(&options, &data.series)?;
    let isa = Isa::detect()?;

    runtime.run_job(&data.notices, |job| {
        let all_series = data.series.into_par_iter();
        let outcomes = all_series
            .map(|series| pretrained_forecasts(series, &target, isa, &job.reporter))
            .collect();
        let mut rows = survivors(outcomes, &job.reporter)?.concat();
        if !horizons.is_empty() {
            rows.retain(|row| horizons.contains(&row.horizon));
        }
        Ok(Forecasts::new(rows, &target))
    })
}

fn pretrained_forecasts(
    series: Series,
    target: &Target,
    isa: Isa,
    reporter: &Reporter,
) -> Result<Vec<Forecast>> {
    warn_if_short(&series, reporter);
    let name = series.name.clone();
    let frame = Frame::new(series, target).map_err(|cause| Error::in_file(&name, cause))?;
    // Value at risk is read from the errors of the forecasts before the last.
    let variances = models::pretrained_now(&frame.whole(), HISTORY_DAYS + 1, isa, reporter)?;
    Ok(evaluate::latest_forecasts(
        &frame,
        "pretrained",
        variances.view(),
    ))
}

#[derive(Debug, thiserror::Error)]
#[error("it has been run again since it was opened; open it again")]
struct RunAgain;

/// A finished run's fits, and what is needed to forecast with them again.
#[derive(Clone)]
pub struct SavedRun {
    models: SavedModels,
    records: SeriesRecords,
    /// The first day of each series that the run used.
    first_days: DayBySeries,
    place: Place,
}

#[derive(Clone)]
enum Place {
    /// The run is one that this process made.
    Memory {
        experiment: Arc<Experiment>,
        store: Store,
    },
    /// The run is in a folder, whose fits are read only when they are used.
    Folder {
        path: PathBuf,
        /// The folder's experiment file, in which every setting is written out.
        request: Box<RunRequest>,
        /// See [`RunFolder::results_hash`].
        results_hash: Option<String>,
    },
}

impl SavedRun {
    /// Opens a run folder. Its experiment file is returned too, since it says how to read the data.
    pub fn open(path: &Path, kinds: &Kinds) -> Result<(Self, ExperimentFile)> {
        let folder = RunFolder::open(path)?;
        let file = folder.experiment_file()?;
        let mut request = file.request(kinds)?;
        if folder.is_of_first_format() {
            request.target.numerics = Numerics::Version1;
        }
        let records = folder.series_records()?;
        let run = Self {
            models: folder.saved_models(),
            first_days: records.carry_over(&file.read_options(&Table::new(), None)?.from),
            records,
            place: Place::Folder {
                path: path.to_owned(),
                request: Box::new(request),
                results_hash: folder.results_hash().map(str::to_owned),
            },
        };
        Ok((run, file))
    }

    /// Takes the fits of a backtest into a store in memory.
    pub fn of_backtest(backtest: &Backtest) -> Result<Self> {
        let store = Store::in_memory();
        backtest.save_fits(&store)?;
        let experiment = backtest.experiment.clone();
        let records = SeriesRecords::new(backtest);
        Ok(Self {
            models: backtest.saved_models(),
            first_days: records.carry_over(&experiment.read_options.from),
            records,
            place: Place::Memory { experiment, store },
        })
    }

    /// Returns the run's `from`, in a form that also holds for files that have been renamed.
    pub fn first_days(&self) -> &DayBySeries {
        &self.first_days
    }

    fn experiment(&self, data: &Data, job: &Job) -> Result<Arc<Experiment>> {
        match &self.place {
            Place::Memory { experiment, .. } => Ok(experiment.clone()),
            Place::Folder { request, .. } => {
                let mut options = data.options.clone();
                options.is_replay = true;
                Experiment::resolve(request, &options, &data.series, None, &job.reporter)
                    .map(Arc::new)
            }
        }
    }

    /// Returns the store that has the fits. It fails where a folder now has those of another run,
    /// which would not go with the settings that were read from it.
    fn store(&self, reporter: &Reporter) -> Result<Store> {
        match &self.place {
            Place::Memory { store, .. } => Ok(store.clone()),
            Place::Folder {
                path, results_hash, ..
            } => {
                let folder = RunFolder::open(path)?;
                if folder.results_hash() != results_hash.as_deref() {
                    return Err(Error::stored(path, RunAgain));
                }
                if folder.is_half_updated() {
                    reporter.warn(format!(
                        "the last update of {} did not finish, so these are the fits of the run \
                         before it",
                        path.display()
                    ));
                }
                Ok(folder.store())
            }
        }
    }
}

/// Applies a run's saved fits to `data`, which is usually newer, and forecasts from its last day.
/// Data of another series is refused. Nothing is fitted or written.
pub fn forecast_from_run(
    run: &SavedRun,
    mut data: Data,
    runtime: &Runtime,
) -> Result<Outcome<Forecasts>> {
    runtime.run_job(&data.notices.clone(), |job| {
        let reporter = &job.reporter;
        let resources = job.resources(job.devices()?, run.store(reporter)?);
        let given_name = run.records.rename_lone_series(&mut data.series)?;
        start_as_the_run_did(&mut data, &run.first_days);
        let experiment = run.experiment(&data, job)?;
        let records = run.records.clone();
        records.check(
            &data.series,
            given_name.as_deref(),
            &experiment.target,
            reporter,
        )?;
        warn_of_unknown_and_short(&data.series, &run.models, reporter);

        let backtest = backtest::replay(experiment, data.series, &resources, &run.models);
        // An update may have replaced some of the fits while they were being read.
        run.store(reporter)?;
        Ok(Forecasts::of_backtest(&backtest?))
    })
}

/// Leaves out the days before the run's first, unless the data was read with a first day itself.
fn start_as_the_run_did(data: &mut Data, first_days: &DayBySeries) {
    if data.options.from != DayBySeries::default() {
        return;
    }
    for series in &mut data.series {
        let Some(day) = first_days.of(series.names()) else {
            continue;
        };
        let first_row = series.row_from(day);
        if first_row == series.days.len() {
            // The replay says that it ends too early.
            continue;
        }
        series.days.drain(..first_row);
        let mut columns = vec![&mut series.returns];
        columns.extend(&mut series.realized);
        columns.extend(&mut series.range);
        columns.extend(series.extras.iter_mut().map(|(_, values)| values));
        for column in columns {
            column.drain(..first_row);
        }
    }
}

/// Warns of any series that the run has no models for, or that has few days.
fn warn_of_unknown_and_short(all_series: &[Series], saved: &SavedModels, reporter: &Reporter) {
    let saved_names: Vec<&String> = saved.keys().collect();
    for series in all_series {
        if saved.contains_key(&series.name) {
            warn_if_short(series, reporter);
        } else {
            let known = list_some(&saved_names, MAX_SERIES_LISTED);
            let name = &series.name;
            reporter.warn(format!(
                "{name} is left out: the run has models for {known}"
            ));
        }
    }
}

fn warn_if_short(series: &Series, reporter: &Reporter) {
    let days = series.days.len();
    // A file of prices gives one return fewer than it has rows.
    if days + 1 < MIN_SETTLED_DAYS {
        reporter.warn(format!(
            "{}: {days} days are a short history; give {MIN_SETTLED_DAYS} or more for a settled \
             forecast",
            series.name
        ));
    }
}
