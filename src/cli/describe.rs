//! `volgrid describe`

use std::path::PathBuf;

use rayon::prelude::*;

use super::data::Data;
use super::options::{Machine, Output, OwnPage};
use super::{print, print_json};
use crate::backtest::Source;
use crate::report::Description;
use crate::support::error::Result;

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
    data: Data,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    output: Output,
    #[command(flatten)]
    page: OwnPage,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let console = &arguments.output.console();
    arguments.machine.start_threads()?;
    arguments.page.check()?;
    let source = Source::open(Some(&arguments.input), arguments.data.flags())?;
    let all = source.data()?.quotes(false, console)?;
    let descriptions: Vec<Description> = all
        .into_par_iter()
        .map(|quotes| Description::new(&quotes, arguments.monthly))
        .collect::<Result<_>>()?;
    arguments.page.write(
        format!("{}: the data", source.name),
        &descriptions,
        Description::add_to,
        console,
    )?;
    if arguments.output.json {
        print_json(&descriptions)
    } else {
        print(
            &descriptions
                .iter()
                .map(Description::to_string)
                .collect::<Vec<_>>()
                .join("\n"),
        )
    }
}
