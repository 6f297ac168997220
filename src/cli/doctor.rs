//! `volgrid doctor`

use super::options::{Machine, Output};
use super::{print, print_json};
use crate::doctor::Examination;
use crate::support::error::{Error, Result};

#[derive(clap::Args)]
#[command(
    after_help = "The status is 1 if a device fails. Attach the output to any report of a problem with a GPU.

Examples:
  volgrid doctor
  volgrid doctor --device cuda:0 --json"
)]
pub struct Arguments {
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    output: Output,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    arguments.machine.start_threads()?;
    let examination = Examination::new(&arguments.machine.device)?;
    if arguments.output.json {
        print_json(&examination)
    } else {
        print(&crate::report::examination(&examination))
    }?;
    match examination.failures()[..] {
        [] => Ok(()),
        ref failures => Err(Error::Failed(failures.join("\n"))),
    }
}
