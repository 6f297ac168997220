//! `volgrid describe` shows what is read from a file, each decision made, statistics and tests.

use std::path::PathBuf;

use crate::cli::console::Console;
use crate::cli::flags::{DataFlags, MachineFlags, OutputFlags, PageFlag};
use crate::cli::input::{Input, hiding_caught_panics};
use crate::cli::output::{print_each, print_json};
use crate::results::Frequency;
use crate::support::error::Result;
use crate::{engine, report};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  volgrid describe prices.csv
  volgrid describe prices.csv --from 2020-01-01 --report prices.html")]
pub struct Arguments {
    /// A data file, a folder of them, - for standard input, or an experiment file (.toml)
    input: PathBuf,
    /// Give the statistics of monthly returns
    #[arg(long)]
    monthly: bool,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    output: OutputFlags,
    #[command(flatten)]
    page: PageFlag,
}

pub fn execute(arguments: &Arguments, console: &Console) -> Result<()> {
    let console = console.with_quiet(arguments.output.quiet);
    let runtime = arguments.machine.runtime(console.clone());
    arguments.page.check()?;
    let input = Input::open(Some(&arguments.input), &arguments.data)?;
    let options = input.read_options()?;
    let frequency = if arguments.monthly {
        Frequency::Monthly
    } else {
        Frequency::Daily
    };

    let raw = hiding_caught_panics(|| engine::read_raw(&options, &runtime))?;
    let outcome = engine::describe(frequency, &raw, &runtime)?;

    let draw = || report::description_page(&outcome.results, &input.name, &outcome.notices);
    arguments.page.save(draw, &console)?;
    if arguments.output.json {
        return print_json(&outcome.results);
    }
    print_each(&outcome.results)
}
