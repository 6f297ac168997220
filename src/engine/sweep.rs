//! The `sweep` job, which runs only an experiment's grids, and the jobs around it: estimating its
//! cost, submitting it to Slurm, and asking how far it has come.

use std::path::Path;

use super::outcome::Outcome;
use super::read::Data;
use super::runtime::Runtime;
use super::setup::Setup;
use crate::backtest::{self, Access, CostEstimate, Experiment, RunRequest};
use crate::device::{Devices, Isa};
use crate::report;
use crate::results::SweepResults;
use crate::support::error::{Error, Result};
use crate::support::store::Store;
use crate::sweep::{Overview, Shard, Submission, TaskCommand, TaskInputs};

#[derive(Debug, thiserror::Error)]
enum SweepError {
    #[error(
        "no model has a grid; give one a [model.grid] with lists of values, as in hidden = [16, 32]"
    )]
    NoGrid,
    #[error("the processes of a sweep meet in a folder; choose one with `out`")]
    NoSharedFolder,
    #[error("a task cannot read this command's standard input; save the data to a file")]
    DataNotInAFile,
    #[error("every trial failed; trials.csv has the causes")]
    AllTrialsFailed,
    #[error("every trial failed; the first: {0}")]
    AllTrialsFailedInMemory(String),
    #[error("no trial has started there; `sweep()` starts them, or its tasks are still queued")]
    NotStarted,
}

/// Runs the trials of every grid on validation days, and ranks them. No test day is touched.
///
/// With a `shard`, only that part is run, beside other processes on the runtime's folder. The
/// results are then unfinished if the ranking must wait for the others.
pub fn sweep(
    request: &RunRequest,
    shard: Option<Shard>,
    data: Data,
    runtime: &Runtime,
) -> Result<Outcome<SweepResults>> {
    runtime.run_job(&data.notices.clone(), |job| {
        let access = match shard {
            None => Access::Alone,
            Some(_) if job.folder().is_some() => Access::Shared,
            Some(_) => return Err(Error::usage(SweepError::NoSharedFolder)),
        };
        let mut setup = Setup::resolve(request, &data, access, job)?;
        require_grid(&setup.experiment)?;
        let store = setup.open_store(request, &data, job)?;
        let resources = job.resources(job.devices()?, store);

        let shard = shard.unwrap_or(Shard::WHOLE);
        let leaderboards = backtest::tune(setup.experiment, data.series, &resources, shard)?;
        let results = SweepResults::new(leaderboards);
        if !results.finished() {
            job.reporter.status(
                "this shard has done all that it can until the others finish; then run any \
                 again, or `run()`",
            );
            return Ok(results);
        }
        if setup.folder.is_some() {
            report::write_sweep(&results, &resources.store, &job.reporter)?;
        }
        if results.leaders().is_empty() {
            let cause = match setup.folder {
                Some(_) => SweepError::AllTrialsFailed,
                None => SweepError::AllTrialsFailedInMemory(first_cause(&results)?),
            };
            return Err(Error::failed(cause));
        }
        Ok(results)
    })
}

/// Returns why the first failed trial failed, for a sweep that leaves no file to look it up in.
fn first_cause(results: &SweepResults) -> Result<String> {
    for leaderboard in results.leaderboards() {
        for row in leaderboard.rows() {
            if let Some(cause) = leaderboard.cause(row)? {
                return Ok(cause);
            }
        }
    }
    Ok("no series reaches into the test".to_owned())
}

/// Counts each grid's trials and estimates their time. Nothing is fitted or written, but devices
/// that the run would fail to find are an error here too.
pub fn estimate_cost(
    request: &RunRequest,
    data: Data,
    runtime: &Runtime,
) -> Result<Vec<CostEstimate>> {
    runtime.run_job(&[], |job| job.devices())?;
    estimate_grids(request, data, runtime)
}

fn estimate_grids(
    request: &RunRequest,
    data: Data,
    runtime: &Runtime,
) -> Result<Vec<CostEstimate>> {
    let outcome = runtime.run_job(&data.notices.clone(), |job| {
        let experiment = Setup::resolve(request, &data, Access::Alone, job)?.experiment;
        let resources = job.resources(Devices::cpu(Isa::Portable), Store::in_memory());
        Ok(backtest::estimate_costs(
            experiment,
            data.series,
            &resources,
        ))
    })?;
    Ok(outcome.results)
}

/// Does what [`estimate_cost`] does, and refuses an experiment without a grid as [`sweep`] would.
/// It opens no device, because a sweep is often planned on another machine than it runs on.
pub fn estimate_sweep_cost(
    request: &RunRequest,
    data: Data,
    runtime: &Runtime,
) -> Result<Vec<CostEstimate>> {
    let estimates = estimate_grids(request, data, runtime)?;
    if estimates.is_empty() {
        return Err(Error::usage(SweepError::NoGrid));
    }
    Ok(estimates)
}

/// How far [`submit_sweep`] goes.
#[derive(Clone, Copy, PartialEq)]
pub enum Submit {
    /// It writes the batch script, and submits nothing.
    ScriptOnly,
    /// It also submits a job array for each stage of the sweep.
    JobArrays,
}

/// Writes the sweep as a Slurm batch script in the runtime's folder, and perhaps submits it.
/// `task_command` gives the command line with which a task runs its shard.
pub fn submit_sweep(
    request: &RunRequest,
    submit: Submit,
    task_command: impl FnOnce(&TaskInputs) -> TaskCommand + Send,
    data: &Data,
    runtime: &Runtime,
) -> Result<Submission> {
    let outcome = runtime.run_job(&data.notices, |job| {
        let Some(folder) = job.folder() else {
            return Err(Error::usage(SweepError::NoSharedFolder));
        };
        let mut setup = Setup::resolve(request, data, Access::Shared, job)?;
        require_grid(&setup.experiment)?;
        if data.options.input.is_transient() {
            return Err(Error::usage(SweepError::DataNotInAFile));
        }
        setup.open_store(request, data, job)?;

        let experiment = &setup.experiment;
        let slurm = &experiment.slurm;
        let mut submission = slurm.write_script(folder, &experiment.in_force, task_command)?;
        if submit == Submit::JobArrays {
            submission.submit(experiment.stages())?;
        }
        Ok(submission)
    })?;
    Ok(outcome.results)
}

/// Reads how far the newest sweep in a run folder has come. It may still be running.
pub fn status(run_folder: &Path) -> Result<Overview> {
    let overview = Overview::read(run_folder)?;
    overview.ok_or_else(|| Error::stored(run_folder, SweepError::NotStarted))
}

fn require_grid(experiment: &Experiment) -> Result<()> {
    if experiment.stages() == 0 {
        return Err(Error::usage(SweepError::NoGrid));
    }
    Ok(())
}
