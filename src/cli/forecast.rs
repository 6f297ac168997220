//! `volgrid forecast`

use std::path::PathBuf;
use std::time::Duration;

use rayon::prelude::*;

use super::data::Data;
use super::options::{Machine, Output};
use super::{print, print_json};
use crate::backtest::{Flags, RunFolder, Setup, Source, Walk};
use crate::data::{Frame, Proxy, Series, Target, survivors};
use crate::evaluate::{HISTORY_DAYS, Outlook, Sheet, outlooks};
use crate::models::{self, Kinds};
use crate::report::outlook_tables;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::settings::Keys;
use crate::support::text::list_some;

#[derive(clap::Args)]
#[command(after_help = "Examples:
  volgrid forecast prices.csv --horizons 1,10
  volgrid forecast runs/prices --data newer.csv")]
pub struct Arguments {
    /// A folder that `volgrid run` wrote; or a data file or folder, for the pretrained model
    input: PathBuf,
    /// For the pretrained model: days ahead, up to 66 [default: 1,5,22]
    #[arg(long, value_name = "DAYS", value_delimiter = ',', value_parser = clap::value_parser!(u8).range(1..=66))]
    horizons: Vec<u8>,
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

pub fn execute(arguments: Arguments, kinds: &Kinds) -> Result<()> {
    let console = &arguments.output.console();
    let (outlooks, target) = match RunFolder::is_one(&arguments.input) {
        true => from_run(&arguments, kinds, console)?,
        false => from_pretrained(&arguments, console)?,
    };
    if arguments.output.json {
        print_json(&outlooks)
    } else {
        print(&outlook_tables(&outlooks, &target.unit()))
    }
}

fn warn_if_short(series: &Series, console: &Console) {
    if series.days.len() + 1 < SETTLED_DAYS {
        console.warn(format!(
            "{}: {} days are a short history; give {SETTLED_DAYS} or more for a settled forecast",
            series.name,
            series.days.len()
        ));
    }
}

/// On the CPU, where it takes less time than starting a GPU does.
fn from_pretrained(arguments: &Arguments, console: &Console) -> Result<(Vec<Outlook>, Target)> {
    if arguments.newer.is_some() {
        return Err(Error::Usage(format!(
            "--data goes with a run folder, and {} is none",
            arguments.input.display()
        )));
    }
    arguments.machine.start_threads()?;
    let series = Source::open(Some(&arguments.input), arguments.data.flags())?
        .data()?
        .load(console)?;
    let (mut keys, wanted) = (
        Keys::of_flags(),
        arguments
            .horizons
            .iter()
            .map(|&days| usize::from(days))
            .collect::<Vec<_>>(),
    );
    keys.flag("proxy", Some(&Proxy::SquaredReturn));
    // Value at risk is always from the one-day forecast.
    keys.flag(
        "horizons",
        (!wanted.is_empty())
            .then(|| [&[1], &wanted[..]].concat())
            .as_ref(),
    );
    let target = Target::from_keys(&mut keys, &series)?;
    let forecast = |series: Series| {
        warn_if_short(&series, console);
        let name = series.name.clone();
        let frame = Frame::new(series, &target).map_err(|cause| Error::in_file(&name, cause))?;
        let forecasts = models::pretrained_now(&frame.whole(), HISTORY_DAYS + 1, console)?;
        Ok(Sheet::of_frame(
            &frame,
            &[("pretrained", &forecasts)],
            frame.rows() - 1,
            frame.rows(),
        )
        .outlooks())
    };
    let outlooks = survivors(series.into_par_iter().map(forecast).collect(), console)?;
    Ok((
        outlooks
            .into_iter()
            .flatten()
            .filter(|own| wanted.is_empty() || wanted.contains(&own.horizon))
            .collect(),
        target,
    ))
}

fn from_run(
    arguments: &Arguments,
    kinds: &Kinds,
    console: &Console,
) -> Result<(Vec<Outlook>, Target)> {
    if !arguments.horizons.is_empty() {
        return Err(Error::Usage(
            "--horizons goes with a data file; a run has its own".to_owned(),
        ));
    }
    let devices = &arguments.machine.start(console)?;
    let folder = RunFolder::open(&arguments.input)?;
    let saved = folder.saved_models();
    let mut flags = Flags {
        to_the_end: true,
        ..arguments.data.flags()
    };
    if let Some(path) = &arguments.newer {
        flags.data.insert(
            "path",
            std::path::absolute(path)
                .map_err(Error::io(path))?
                .display()
                .to_string()
                .into(),
        );
    }
    let (experiment, mut series) =
        Source::open(Some(&folder.experiment()), flags)?.experiment(kinds, None, console)?;

    let names: Vec<&String> = saved.keys().collect();
    if let ([only], [name]) = (&mut series[..], &names[..])
        && only.name != **name
    {
        console.note(format!("taking {} to be newer data for {name}", only.name));
        only.name = name.to_string();
    }
    for series in &series {
        if !saved.contains_key(&series.name) {
            console.warn(format!(
                "{} is left out: the run has models for {}",
                series.name,
                list_some(&names, 5)
            ));
        } else {
            warn_if_short(series, console);
        }
    }
    let setup = Setup {
        devices,
        console,
        folder: folder.path(),
        save_every: Duration::MAX,
    };
    let saved_for = |series: &str, model: &str| {
        saved
            .get(series)
            .is_some_and(|models| models.iter().any(|own| own == model))
    };
    let outlooks = outlooks(&Walk::replay(&experiment, series, setup, saved_for)?);
    Ok((outlooks, experiment.target.clone()))
}
