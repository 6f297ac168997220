//! `volgrid sweep`

use super::run::{self, Opened};
use super::{print, print_json};
use crate::backtest::{Access, Setup, Walk};
use crate::data::STANDARD_INPUT;
use crate::models::Kinds;
use crate::report::{leader_tables, leaders, write_trials};
use crate::support::error::{Error, Result};
use crate::support::text::{count, list_some};
use crate::sweep::Shard;

#[derive(clap::Args)]
#[command(
    mut_arg("input", |input| input.required(true).help("An experiment file (.toml) in which a model has a [model.grid]")),
    after_help = "Finished trials are never repeated: give the same command after an interruption, or with a wider grid.

Examples:
  volgrid sweep grid.toml --dry-run
  volgrid sweep grid.toml --out runs/grid
  volgrid sweep grid.toml --slurm"
)]
pub struct Arguments {
    /// Submit the sweep as job arrays, as the [slurm] table says; with --dry-run, only write the script
    #[arg(long, conflicts_with_all = ["shard", "threads", "device"])]
    slurm: bool,
    /// Run part I of N, from 0, beside other processes on the same folder
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    #[command(flatten)]
    run: run::Arguments,
}

pub fn execute(Arguments { slurm, shard, run }: Arguments, kinds: &Kinds) -> Result<()> {
    let console = &run.output.console();
    run.machine.start_threads()?;
    let Opened {
        source,
        mut folder,
        experiment,
        series,
    } = run.open(kinds, console)?;
    if experiment.stages() == 0 {
        return Err(Error::Usage(
            "no model has a grid; give one a [model.grid] with lists of values, as in hidden = [16, 32]".to_owned(),
        ));
    }
    if run.dry_run && !slurm {
        return run.quote(&experiment, series, console);
    }
    folder.claim(
        &source,
        &experiment,
        &series,
        if slurm || shard.is_some() {
            Access::Shared
        } else {
            Access::Alone
        },
    )?;
    if slurm {
        if experiment
            .request
            .paths
            .iter()
            .any(|path| path.as_os_str() == STANDARD_INPUT)
        {
            return Err(Error::Usage(
                "a task cannot read this command's standard input; save the data to a file"
                    .to_owned(),
            ));
        }
        let flags = [format!("--checkpoint-every={}", run.checkpoint_every)];
        let mut submission = experiment
            .slurm
            .write(folder.path(), &experiment.in_force, &flags)?;
        submission.submit(if run.dry_run { 0 } else { experiment.stages() })?;
        if run.output.json {
            return print_json(&submission);
        }
        print(&format!("The script is {}\n", submission.script.display()))?;
        if run.dry_run {
            return run.quote(&experiment, series, console);
        }
        let (arrays, tasks) = (
            count(submission.jobs.len(), "array"),
            count(submission.tasks, "task"),
        );
        let (jobs, folder) = (list_some(&submission.jobs, 20), folder.path().display());
        return print(&format!(
            "Submitted {arrays} of {tasks}: {jobs}\nWatch with: volgrid status {folder}\n"
        ));
    }

    let devices = &run.machine.device.select(console)?;
    crate::interrupt::listen()?;
    let setup = Setup {
        devices,
        console,
        folder: folder.path(),
        save_every: run.save_every(),
    };
    let Some(tuning) = Walk::tune(&experiment, series, setup, shard.unwrap_or(Shard::WHOLE))?
    else {
        console
            .note("this shard has done all that it can until the others finish; then run any again, or `volgrid run`");
        return if run.output.json {
            print_json(&serde_json::json!({ "finished": false, "leaders": [] }))
        } else {
            Ok(())
        };
    };
    write_trials(&tuning, folder.path())?;
    if leaders(&tuning).is_empty() {
        return Err(Error::Failed(
            "every trial failed; trials.csv has the causes".to_owned(),
        ));
    }
    if run.output.json {
        return print_json(&serde_json::json!({ "finished": true, "leaders": leaders(&tuning) }));
    }
    let tables: String = leader_tables(&tuning)
        .iter()
        .map(|table| format!("{table}\n"))
        .collect();
    print(&format!(
        "{tables}All trials are in {}; `volgrid run` carries on from them\n",
        folder.path().join("trials.csv").display()
    ))
}
