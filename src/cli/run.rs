//! `volgrid run`

use std::path::{Path, PathBuf};
use std::time::Duration;

use super::data::Data;
use super::options::{Machine, Output, day};
use super::{print, print_json};
use crate::backtest::{
    Access, Experiment, Flags, RunFolder, SAVE_EVERY_SECONDS, Setup, Source, Walk,
};
use crate::data::{Day, Series};
use crate::device::{Devices, Isa};
use crate::models::Kinds;
use crate::report::{Results, quote_table};
use crate::support::error::Result;
use crate::support::reporter::Reporter;

#[derive(clap::Args)]
#[group(skip)]
#[command(
    after_help = "The same command again resumes, or brings the run up to date with a file that has grown.

Examples:
  volgrid run prices.csv
  volgrid run stocks/ --test-start 2020-01-01 --out runs/panel
  volgrid run experiment.toml --data-dir data --device cuda:0,1"
)]
pub struct Arguments {
    /// A data file, a folder of them, - for standard input, or an experiment file (.toml) [default: the built-in S&P 500 sample]
    input: Option<PathBuf>,
    /// The run folder [default: runs/NAME]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The first origin of the test [default: the start of the last 30% of the days, or of those after the pretrained model's]
    #[arg(long, value_name = "DATE", value_parser = day)]
    test_start: Option<Day>,
    /// Keys every random draw [default: 1]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
    /// Save a network in training at the first end of an epoch after this long
    #[arg(long, value_name = "SECONDS", default_value_t = SAVE_EVERY_SECONDS)]
    pub checkpoint_every: u64,
    /// Count the grids' trials and estimate their cost; run nothing
    #[arg(long)]
    pub dry_run: bool,
    #[command(flatten)]
    data: Data,
    #[command(flatten)]
    pub machine: Machine,
    #[command(flatten)]
    pub output: Output,
}

/// An experiment, and the folder that it is to be written to.
pub struct Opened {
    pub source: Source,
    pub folder: RunFolder,
    pub experiment: Experiment,
    pub series: Vec<Series>,
}

impl Arguments {
    pub fn open(&self, kinds: &Kinds, console: &Console) -> Result<Opened> {
        let flags = Flags {
            seed: self.seed.map(|seed| seed as usize),
            test_start: self.test_start,
            ..self.data.flags()
        };
        let source = Source::open(self.input.as_deref(), flags)?;
        let folder = RunFolder::inspect(
            &self
                .out
                .clone()
                .unwrap_or_else(|| Path::new("runs").join(&source.name)),
        )?;
        let (experiment, series) = source.experiment(kinds, folder.earlier_test(), console)?;
        Ok(Opened {
            source,
            folder,
            experiment,
            series,
        })
    }

    pub fn save_every(&self) -> Duration {
        Duration::from_secs(self.checkpoint_every)
    }

    /// The dry run.
    pub fn quote(
        &self,
        experiment: &Experiment,
        series: Vec<Series>,
        console: &Console,
    ) -> Result<()> {
        let setup = Setup {
            devices: &Devices::cpu(Isa::Portable),
            console,
            folder: Path::new(""),
            save_every: Duration::MAX,
        };
        let quotes = Walk::quotes(experiment, series, setup);
        if self.output.json {
            print_json(&quotes)
        } else {
            print(&quote_table(&quotes))
        }
    }
}

pub fn execute(arguments: Arguments, kinds: &Kinds) -> Result<()> {
    let console = &arguments.output.console();
    let devices = &arguments.machine.start(console)?;
    let Opened {
        source,
        mut folder,
        experiment,
        series,
    } = arguments.open(kinds, console)?;
    if arguments.dry_run {
        return arguments.quote(&experiment, series, console);
    }
    folder.claim(&source, &experiment, &series, Access::Alone)?;
    crate::interrupt::listen()?;
    let path = folder.path().to_owned();
    let walk = Walk::forward(
        &experiment,
        series,
        Setup {
            devices,
            console,
            folder: &path,
            save_every: arguments.save_every(),
        },
    )?;
    let results = Results::new(&walk);
    folder.commit(&walk, |path| results.write(path, &source.name, console))?;
    if arguments.output.json {
        return print_json(&results);
    }
    print(&format!(
        "{}\nForecasts, scores and report.html are in {}\n",
        results.terminal(),
        path.display()
    ))
}
