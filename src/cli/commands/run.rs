//! `volgrid run` fits, trains, walks forward, scores, and forecasts from the last day.

use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::backtest::{CostEstimate, RunFolder, RunRequest};
use crate::cli::console::Console;
use crate::cli::flags::{DataFlags, MachineFlags, OutputFlags};
use crate::cli::input::{self, Input};
use crate::cli::output::{print, print_json};
use crate::cli::signals::cancel_on_signal;
use crate::data::Day;
use crate::engine::{self, DEFAULT_CHECKPOINT_INTERVAL, Data, Runtime};
use crate::models::Kinds;
use crate::report;
use crate::support::error::Result;
use crate::support::settings::Expected;

/// Holds a folder for each run that is not given one of its own.
const DEFAULT_PARENT_FOLDER: &str = "runs";

#[derive(clap::Args)]
#[group(skip)]
#[command(after_help = "\
The same command again resumes, or brings the run up to date with a file that has grown.

Examples:
  volgrid run prices.csv
  volgrid run stocks/ --test-start 2020-01-01 --out runs/panel
  volgrid run experiment.toml --data-dir data --device cuda:0,1")]
pub struct Arguments {
    /// A data file, a folder of them, - for standard input, or an experiment file (.toml) [default:
    /// the built-in S&P 500 sample]
    input: Option<PathBuf>,
    /// The run folder [default: runs/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The first origin of the test [default: the start of the last 30% of the days, or of those
    /// after the pretrained model's]
    #[arg(long, value_name = "DATE", value_parser = parse_day)]
    test_start: Option<Day>,
    /// Keys every random draw [default: 1]
    #[arg(long, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u64).range(..=i64::MAX as u64))]
    seed: Option<u64>,
    /// Save a network in training at the first end of an epoch after this long
    #[arg(long, value_name = "SECONDS", default_value_t = DEFAULT_CHECKPOINT_INTERVAL.as_secs())]
    pub checkpoint_every: u64,
    /// Count the grids' trials and estimate their cost; run nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    pub output: OutputFlags,
}

#[derive(Debug, thiserror::Error)]
#[error("it must be {0}")]
struct NotADay(Expected);

fn parse_day(text: &str) -> Result<Day, NotADay> {
    text.parse().map_err(|cause| NotADay(Expected::rule(cause)))
}

/// What `run` and `sweep` hand to the engine.
pub struct Prepared {
    pub name: String,
    pub folder: PathBuf,
    pub request: RunRequest,
    pub data: Data,
    pub runtime: Runtime,
}

impl Arguments {
    /// Reads the experiment, lays the flags over it, and reads its data.
    pub fn prepare(&self, kinds: &Kinds, console: &Console) -> Result<Prepared> {
        let input = Input::open(self.input.as_deref(), &self.data)?;
        let folder = match &self.out {
            Some(folder) => folder.clone(),
            None => Path::new(DEFAULT_PARENT_FOLDER).join(&input.name),
        };
        // This refuses another's folder before the data is read, which may take long.
        RunFolder::inspect(&folder)?;
        let runtime = self
            .machine
            .runtime(console.with_quiet(self.output.quiet))
            .folder(&folder)
            .checkpoint_every(Duration::from_secs(self.checkpoint_every));

        let mut request = input.experiment.request(kinds)?;
        if let Some(seed) = self.seed {
            request.set_seed(seed);
        }
        if let Some(day) = self.test_start {
            request.set_test_start(day.into());
        }
        Ok(Prepared {
            data: input::read(input.read_options_for_run()?, &runtime)?,
            name: input.name,
            folder,
            request,
            runtime,
        })
    }

    /// Prints the result of a dry run.
    pub fn print_cost(&self, estimates: &[CostEstimate]) -> Result<()> {
        if self.output.json {
            return print_json(&estimates);
        }
        print(report::cost_text(estimates))
    }
}

pub fn execute(arguments: &Arguments, kinds: &Kinds, console: &Console) -> Result<()> {
    let Prepared {
        name,
        folder,
        request,
        data,
        runtime,
    } = arguments.prepare(kinds, console)?;
    if arguments.dry_run {
        return arguments.print_cost(&engine::estimate_cost(&request, data, &runtime)?);
    }

    let runtime = runtime.cancel_token(cancel_on_signal()?);
    let results = engine::run(&request, &name, data, &runtime)?.results;

    if arguments.output.json {
        return print_json(&results);
    }
    let folder = folder.display();
    print(format!(
        "{results}\nForecasts, scores and report.html are in {folder}\n"
    ))
}
