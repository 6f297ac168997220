//! `volgrid sweep` runs only an experiment's grid search, here or on Slurm.

use std::path::Path;

use super::run::{self, Prepared};
use crate::cli::console::Console;
use crate::cli::output::{print, print_json};
use crate::cli::signals::cancel_on_signal;
use crate::engine::{self, Submit};
use crate::models::Kinds;
use crate::report::TRIALS_FILE;
use crate::support::error::{Error, Result};
use crate::support::text::{count, list_some};
use crate::sweep::{Shard, TaskCommand, TaskInputs};

/// The message of a submission lists at most this many of Slurm's job numbers.
const MAX_JOBS_LISTED: usize = 20;

const INPUT_HELP: &str = "An experiment file (.toml) in which a model has a [model.grid]";

#[derive(clap::Args)]
#[command(mut_arg("input", |input| input.required(true).help(INPUT_HELP)))]
#[command(after_help = "\
Finished trials are never repeated: give the same command after an interruption, or with a wider \
grid.

Examples:
  volgrid sweep grid.toml --dry-run
  volgrid sweep grid.toml --out runs/grid
  volgrid sweep grid.toml --slurm")]
pub struct Arguments {
    /// Submit the sweep as job arrays, as the [slurm] table says; with --dry-run, only write the
    /// script
    #[arg(long, conflicts_with_all = ["shard", "threads", "device"])]
    slurm: bool,
    /// Run part I of N, from 0, beside other processes on the same folder
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    run: run::Arguments,
}

pub fn execute(arguments: &Arguments, kinds: &Kinds, console: &Console) -> Result<()> {
    let prepared = arguments.run.prepare(kinds, console)?;
    if arguments.slurm {
        submit_to_slurm(&arguments.run, prepared)
    } else if arguments.run.dry_run {
        estimate_cost(&arguments.run, prepared)
    } else {
        sweep_here(arguments, prepared)
    }
}

fn estimate_cost(arguments: &run::Arguments, job: Prepared) -> Result<()> {
    let estimates = engine::estimate_sweep_cost(&job.request, job.data, &job.runtime)?;
    arguments.print_cost(&estimates)
}

fn sweep_here(arguments: &Arguments, job: Prepared) -> Result<()> {
    let runtime = job.runtime.cancel_token(cancel_on_signal()?);
    let results = engine::sweep(&job.request, arguments.shard, job.data, &runtime)?.results;

    if arguments.run.output.json {
        return print_json(&results);
    }
    if !results.finished() {
        return Ok(());
    }
    let trials = job.folder.join(TRIALS_FILE);
    print(format!(
        "{results}All trials are in {}; `volgrid run` carries on from them\n",
        trials.display()
    ))
}

fn submit_to_slurm(arguments: &run::Arguments, job: Prepared) -> Result<()> {
    let program = std::env::current_exe().map_err(Error::io(Path::new("volgrid")))?;
    let command = |task: &TaskInputs| task_command(&program, task, arguments.checkpoint_every);
    let submit = if arguments.dry_run {
        Submit::ScriptOnly
    } else {
        Submit::JobArrays
    };
    let submission = engine::submit_sweep(&job.request, submit, command, &job.data, &job.runtime)?;

    if arguments.output.json {
        return print_json(&submission);
    }
    print(format!("The script is {}\n", submission.script.display()))?;
    if arguments.dry_run {
        return estimate_cost(arguments, job);
    }
    let arrays = count(submission.jobs.len(), "array");
    let tasks = count(submission.tasks, "task");
    let jobs = list_some(&submission.jobs, MAX_JOBS_LISTED);
    let folder = job.folder.display();
    print(format!(
        "Submitted {arrays} of {tasks}: {jobs}\nWatch with: volgrid status {folder}\n"
    ))
}

/// Returns the command line with which a Slurm task runs its shard of the sweep.
fn task_command(program: &Path, task: &TaskInputs, checkpoint_seconds: u64) -> TaskCommand {
    let device = if task.uses_gpus { "cuda" } else { "cpu" };
    let arguments = [
        "sweep",
        task.experiment_file,
        "--out",
        task.run_folder,
        "--device",
        device,
        &format!("--checkpoint-every={checkpoint_seconds}"),
    ];
    TaskCommand {
        program: program.to_owned(),
        arguments: arguments.map(str::to_owned).to_vec(),
        threads_flag: "--threads",
        shard_flag: "--shard",
    }
}
