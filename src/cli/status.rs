//! `volgrid status`

use std::path::PathBuf;

use super::options::Output;
use super::{print, print_json};
use crate::report::overview_text;
use crate::support::error::{Error, Result};
use crate::sweep::{self, Overview};

#[derive(clap::Args)]
#[command(after_help = "Examples:
  volgrid status runs/grid")]
pub struct Arguments {
    /// The folder of a sweep, or of a run with a grid
    #[arg(value_name = "DIR")]
    folder: PathBuf,
    #[command(flatten)]
    output: Output,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let overview = Overview::read(&arguments.folder.join(sweep::FOLDER))?.ok_or_else(|| {
        Error::stored(
            &arguments.folder,
            "no trial has started there; `volgrid sweep` starts them, or its tasks are still queued",
        )
    })?;
    if arguments.output.json {
        print_json(&overview)
    } else {
        print(&overview_text(&overview))
    }
}
