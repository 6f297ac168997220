//! The `run` job: tune, fit and walk forward every model of an experiment, and compare them.

use super::outcome::Outcome;
use super::read::Data;
use super::runtime::Runtime;
use super::setup::Setup;
use crate::backtest::{self, Access, RunRequest};
use crate::report;
use crate::results::RunResults;
use crate::support::error::Result;

/// Runs the experiment on `data`.
///
/// Where the runtime has a folder, finished work in it is reused, and the forecasts, scores and
/// report are written to it. `name` is the report's title.
pub fn run(
    request: &RunRequest,
    name: &str,
    data: Data,
    runtime: &Runtime,
) -> Result<Outcome<RunResults>> {
    runtime.run_job(&data.notices.clone(), |job| {
        let devices = job.devices()?;
        let mut setup = Setup::resolve(request, &data, Access::Alone, job)?;
        let store = setup.open_store(request, &data, job)?;
        let resources = job.resources(devices, store);

        let backtest = backtest::walk_forward(setup.experiment, data.series, &resources)?;
        let results = RunResults::new(backtest);

        // A model may have been too busy to notice, and the earlier results are still in place.
        resources.devices.cancel_token().check()?;
        if let Some(folder) = &mut setup.folder {
            folder.commit(results.backtest(), |_| {
                report::write_run(&results, name, &resources.store, &job.reporter)
            })?;
        }
        Ok(results)
    })
}
