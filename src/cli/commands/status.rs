//! `volgrid status` shows how far a sweep has come, while it runs or afterwards.

use std::path::PathBuf;

use crate::cli::flags::OutputFlags;
use crate::cli::output::{print, print_json};
use crate::support::error::Result;
use crate::{engine, report};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  volgrid status runs/grid")]
pub struct Arguments {
    /// The folder of a sweep, or of a run with a grid
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(arguments: &Arguments) -> Result<()> {
    let overview = engine::status(&arguments.folder)?;
    if arguments.output.json {
        return print_json(&overview);
    }
    print(report::overview_text(&overview))
}
