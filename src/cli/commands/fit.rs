//! `volgrid fit` estimates one model of the GARCH family on each series.

use std::path::PathBuf;

use crate::cli::console::Console;
use crate::cli::flags::{DataFlags, GarchFlags, MachineFlags, OutputFlags, PageFlag};
use crate::cli::input::{self, Input};
use crate::cli::output::{print_each, print_json};
use crate::data::{Feature, ReadOptions};
use crate::garch::GarchOptions;
use crate::support::error::Result;
use crate::{engine, report};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  volgrid fit prices.csv
  volgrid fit prices.csv --model egarch --density skew-t --report fit.html
  volgrid fit stocks/ --select bic --json")]
pub struct Arguments {
    /// A data file, a folder of them, - for standard input, or an experiment file (.toml) whose
    /// data is used
    input: PathBuf,
    #[command(flatten)]
    model: GarchFlags,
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
    let model = arguments.model.options()?;
    arguments.page.check()?;
    let input = Input::open(Some(&arguments.input), &arguments.data)?;

    let data = input::read(read_options_for(&model, &input)?, &runtime)?;
    let outcome = engine::fit(&model, &data, &runtime)?;

    let draw = || report::fit_page(&outcome.results, &input.name, &outcome.notices);
    arguments.page.save(draw, &console)?;
    if arguments.output.json {
        return print_json(&outcome.results);
    }
    print_each(&outcome.results)
}

/// Returns how to read the input, with every column that the model names as a regressor.
pub(super) fn read_options_for(model: &GarchOptions, input: &Input) -> Result<ReadOptions> {
    let mut options = input.read_options()?;
    for regressor in model.resolve()?.regressors {
        if let Feature::Column(name) = regressor {
            options.named_columns.push(name);
        }
    }
    Ok(options)
}
