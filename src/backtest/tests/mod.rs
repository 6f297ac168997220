//! Tests of whole experiments on the built-in sample, and the helpers that they share.

mod in_memory;
mod look_ahead;
mod out_of_sample;
mod resolving;
mod updating;

use std::sync::Arc;
use std::time::Duration;

use toml_edit::Table;

use super::{Backtest, Experiment, ExperimentFile, Resources, walk_forward};
use crate::data::{self, Series};
use crate::device::{Devices, Isa};
use crate::models::Kinds;
use crate::support::error::Result;
use crate::support::reporter::Reporter;
use crate::support::store::Store;

/// A `[data]` table that keeps about 500 days of the sample.
const TWO_YEARS: &str = "[data]\nfrom = 2015-06-01\nto = 2017-06-30\n";

/// An experiment, and the series that it was resolved against.
struct Loaded {
    experiment: Arc<Experiment>,
    series: Vec<Series>,
}

/// Reads an experiment file that has this text, and its data.
fn load(text: &str) -> Result<Loaded> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("test.toml");
    std::fs::write(&path, text).unwrap();

    let reporter = Reporter::silent();
    let file = ExperimentFile::open(&path)?;
    let request = file.request(&Kinds::default())?;
    let read_options = file.read_options_for_run(&Table::new(), None)?;
    let series = data::read(&read_options, &reporter)?;
    let experiment = Experiment::resolve(&request, &read_options, &series, None, &reporter)?;
    Ok(Loaded {
        experiment: Arc::new(experiment),
        series,
    })
}

fn resources(store: Store) -> Resources {
    Resources {
        devices: Devices::cpu(Isa::available()[0]),
        reporter: Reporter::silent(),
        store,
        checkpoint_interval: Duration::MAX,
    }
}

fn run_in_memory(experiment: &Arc<Experiment>, series: Vec<Series>) -> Backtest {
    walk_forward(experiment.clone(), series, &resources(Store::in_memory())).unwrap()
}

/// Returns a model's forecasts for the first series, origin by origin. They are given as bits, so
/// that NaN equals itself.
fn forecast_bits(backtest: &Backtest, model: &str) -> Vec<u64> {
    let forecasts = &backtest.frames[0].forecasts[model];
    forecasts.iter().map(|value| value.to_bits()).collect()
}
