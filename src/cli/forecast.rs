//! `volgrid forecast`

use std::path::PathBuf;
use std::time::Duration;

use super::data::Data;
use super::options::{Machine, Output};
use super::{print, print_json};
use crate::backtest::{Flags, RunFolder, Setup, Source, Walk};
use crate::error::{Error, Result};
use crate::evaluate::outlooks;
use crate::report::outlook_tables;
use crate::words::some_of;

#[derive(clap::Args)]
pub struct Arguments {
    /// A folder that `volgrid run` wrote
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    /// Newer data for the same series [default: the run's own data, as it is now]
    #[arg(long = "data", value_name = "FILE")]
    newer: Option<PathBuf>,
    #[command(flatten)]
    data: Data,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    output: Output,
}

/// With less history than this, a recursion still remembers where it was started.
const SETTLED_DAYS: usize = 100;

pub fn execute(arguments: Arguments) -> Result<()> {
    let console = &arguments.output.console();
    let devices = &arguments.machine.start(console)?;
    let folder = RunFolder::open(&arguments.folder)?;
    let saved = folder.saved_models();
    let mut flags = Flags { to_the_end: true, ..arguments.data.flags() };
    if let Some(path) = &arguments.newer {
        flags.data.insert("path", std::path::absolute(path).map_err(Error::io(path))?.display().to_string().into());
    }
    let (experiment, mut series) = Source::open(Some(&folder.experiment()), flags)?.experiment(None, console)?;

    let names: Vec<&String> = saved.keys().collect();
    if let ([only], [name]) = (&mut series[..], &names[..])
        && only.name != **name
    {
        console.note(format!("taking {} to be newer data for {name}", only.name));
        only.name = name.to_string();
    }
    for series in &series {
        if !saved.contains_key(&series.name) {
            console.warn(format!("{} is left out: the run has models for {}", series.name, some_of(&names, 5)));
        } else if series.days.len() < SETTLED_DAYS {
            console.warn(format!(
                "{}: {} days are a short history; give {SETTLED_DAYS} or more for a settled forecast",
                series.name,
                series.days.len()
            ));
        }
    }
    let setup = Setup { devices, console, folder: folder.path(), save_every: Duration::MAX };
    let saved_for =
        |series: &str, model: &str| saved.get(series).is_some_and(|models| models.iter().any(|own| own == model));
    let outlooks = outlooks(&Walk::replay(&experiment, series, setup, saved_for)?);
    if arguments.output.json { print_json(&outlooks) } else { print(&outlook_tables(&outlooks, &experiment.target)) }
}
