//! `volgrid doctor` lists the devices, checks each against the CPU reference, and times it.

use crate::cli::console::Console;
use crate::cli::flags::{MachineFlags, OutputFlags};
use crate::cli::output::{print, print_json};
use crate::support::error::Result;
use crate::{engine, report};

#[derive(clap::Args)]
#[command(after_help = "\
The status is 1 if a device fails. Attach the output to any report of a problem with a GPU.

Examples:
  volgrid doctor
  volgrid doctor --device cuda:0 --json")]
pub struct Arguments {
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    output: OutputFlags,
}

pub fn execute(arguments: &Arguments, console: &Console) -> Result<()> {
    let console = console.with_quiet(arguments.output.quiet);
    let examination = engine::doctor(&arguments.machine.runtime(console))?;

    if arguments.output.json {
        print_json(&examination)?;
    } else {
        print(report::examination_text(&examination))?;
    }
    examination.require_sound_devices()
}
