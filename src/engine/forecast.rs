//! The `forecast` job: forecasts from the newest day with no training, either by the pretrained
//! model or by the fits that a run saved.

use std::path::Path;
use std::sync::Arc;

use rayon::prelude::*;

use super::outcome::Outcome;
use super::read::Data;
use super::runtime::{Job, Runtime};
use crate::backtest::{
    self, Backtest, Experiment, ExperimentFile, RunFolder, RunRequest, SavedModels,
};
use crate::data::{Frame, Numerics, Proxy, Series, Target, TargetOptions, survivors};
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

/// A finished run's fits, and what is needed to forecast with them again.
#[derive(Clone)]
pub struct SavedRun {
    settings: SavedSettings,
    models: SavedModels,
    store: Store,
}

#[derive(Clone)]
enum SavedSettings {
    /// The experiment of a run that this process made.
    Resolved(Arc<Experiment>),
    /// The experiment file of a run folder, in which every setting is written out.
    InFile(Box<RunRequest>),
}

impl SavedRun {
    /// Opens a run folder. Its experiment file is returned too, since it says how to read the data.
    pub fn open(path: &Path, kinds: &Kinds) -> Result<(Self, ExperimentFile)> {
        let folder = RunFolder::open(path)?;
        let file = ExperimentFile::open(&folder.experiment_path())?;
        let mut request = file.request(kinds)?;
        if folder.is_of_first_format() {
            request.target.numerics = Numerics::Version1;
        }
        let run = Self {
            settings: SavedSettings::InFile(Box::new(request)),
            models: folder.saved_models(),
            store: folder.store(),
        };
        Ok((run, file))
    }

    /// Takes the fits of a backtest into a store in memory.
    pub fn of_backtest(backtest: &Backtest) -> Result<Self> {
        let store = Store::in_memory();
        backtest.save_fits(&store)?;
        Ok(Self {
            settings: SavedSettings::Resolved(backtest.experiment.clone()),
            models: backtest.saved_models(),
            store,
        })
    }

    fn experiment(&self, data: &Data, job: &Job) -> Result<Arc<Experiment>> {
        match &self.settings {
            SavedSettings::Resolved(experiment) => Ok(experiment.clone()),
            SavedSettings::InFile(request) => {
                let reporter = &job.reporter;
                Experiment::resolve(request, &data.options, &data.series, None, reporter)
                    .map(Arc::new)
            }
        }
    }
}

/// Applies a run's saved fits to `data`, which is usually newer, and forecasts from its last day.
/// Nothing is fitted or written.
pub fn forecast_from_run(
    run: &SavedRun,
    data: Data,
    runtime: &Runtime,
) -> Result<Outcome<Forecasts>> {
    runtime.run_job(&data.notices.clone(), |job| {
        let resources = job.resources(job.devices()?, run.store.clone());
        let experiment = run.experiment(&data, job)?;
        let mut series = data.series;
        match_series_to_run(&mut series, &run.models, &job.reporter);
        let backtest = backtest::replay(experiment, series, &resources, &run.models)?;
        Ok(Forecasts::of_backtest(&backtest))
    })
}

/// Gives a lone series the name of the run's lone series, since a newer download is often saved
/// under another name. Warns of any series that the run has no models for.
fn match_series_to_run(all_series: &mut [Series], saved: &SavedModels, reporter: &Reporter) {
    let saved_names: Vec<&String> = saved.keys().collect();
    if let [series] = all_series
        && let [saved_name] = saved_names[..]
        && series.name != *saved_name
    {
        let name = std::mem::replace(&mut series.name, saved_name.clone());
        reporter.note(format!("taking {name} to be newer data for {saved_name}"));
    }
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
