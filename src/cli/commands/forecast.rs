//! `volgrid forecast` forecasts from the newest day, with the pretrained model or a run's saved
//! fits.

use std::path::PathBuf;

use crate::backtest::RunFolder;
use crate::cli::console::Console;
use crate::cli::flags::{DataFlags, MachineFlags, OutputFlags};
use crate::cli::input::{self, Input};
use crate::cli::output::{print, print_json};
use crate::engine::{self, MAX_PRETRAINED_HORIZON, Runtime, SavedRun};
use crate::models::Kinds;
use crate::results::Forecasts;
use crate::support::error::{Error, Result};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  volgrid forecast prices.csv --horizons 1,10
  volgrid forecast runs/prices --data newer.csv")]
pub struct Arguments {
    /// A folder that `volgrid run` wrote; or a data file or folder, for the pretrained model
    input: PathBuf,
    /// For the pretrained model: days ahead, up to 66 [default: 1,5,22]
    #[arg(long, value_name = "DAYS", value_delimiter = ',')]
    #[arg(value_parser = clap::value_parser!(u8).range(1..=MAX_PRETRAINED_HORIZON as i64))]
    horizons: Vec<u8>,
    /// Newer data for the same series [default: the run's own data, as it is now]
    #[arg(long = "data", value_name = "FILE")]
    newer_data: Option<PathBuf>,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    output: OutputFlags,
}

#[derive(Debug, thiserror::Error)]
enum MisplacedFlag {
    #[error("--data goes with a run folder, and {} is none", .0.display())]
    Data(PathBuf),
    #[error("--horizons goes with a data file; a run has its own")]
    Horizons,
}

pub fn execute(arguments: &Arguments, kinds: &Kinds, console: &Console) -> Result<()> {
    let console = console.with_quiet(arguments.output.quiet);
    let runtime = arguments.machine.runtime(console);
    let forecasts = if RunFolder::is_one(&arguments.input) {
        from_run(arguments, kinds, &runtime)?
    } else {
        from_pretrained(arguments, &runtime)?
    };
    if arguments.output.json {
        return print_json(&forecasts);
    }
    print(forecasts)
}

fn from_pretrained(arguments: &Arguments, runtime: &Runtime) -> Result<Forecasts> {
    if arguments.newer_data.is_some() {
        return Err(Error::usage(MisplacedFlag::Data(arguments.input.clone())));
    }
    let input = Input::open(Some(&arguments.input), &arguments.data)?;
    let data = input::read(input.read_options()?, runtime)?;
    let horizons: Vec<usize> = arguments.horizons.iter().map(|&days| days.into()).collect();
    Ok(engine::forecast(&horizons, data, runtime)?.results)
}

fn from_run(arguments: &Arguments, kinds: &Kinds, runtime: &Runtime) -> Result<Forecasts> {
    if !arguments.horizons.is_empty() {
        return Err(Error::usage(MisplacedFlag::Horizons));
    }
    let (run, experiment) = SavedRun::open(&arguments.input, kinds)?;
    let mut overrides = arguments.data.overrides();
    if let Some(path) = &arguments.newer_data {
        // The experiment file's paths start from the run folder, and this one from here.
        let absolute = std::path::absolute(path).map_err(Error::io(path))?;
        overrides["path"] = toml_edit::value(absolute.display().to_string());
    }
    let data_dir = arguments.data.data_dir.as_deref();
    let mut options = experiment.read_options_for_replay(&overrides, data_dir)?;
    if !overrides.contains_key("from") {
        options.from = run.first_days().clone();
    }
    let data = input::read(options, runtime)?;
    Ok(engine::forecast_from_run(&run, data, runtime)?.results)
}
