//! `volgrid realize` turns trades or intraday bars into daily realized measures.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use serde_json::json;

use crate::cli::console::Console;
use crate::cli::flags::{DataFlags, MachineFlags, OutputFlags};
use crate::cli::input::{Input, hiding_caught_panics};
use crate::cli::output::{print, print_json};
use crate::engine;
use crate::support::error::{Error, Result};
use crate::support::files;
use crate::support::text::count;

/// Every file that this command writes starts with these columns.
const HEADER_START: &[u8] = b"date,close,return,rv,";

#[derive(clap::Args)]
#[command(after_help = "Examples:
  volgrid realize trades.csv.gz --out daily.csv --session 09:30-16:00")]
pub struct Arguments {
    /// Trades or intraday bars; daily bars give range estimators. - is standard input
    file: PathBuf,
    /// The daily CSV file to write [default: standard output]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    data: DataFlags,
    #[command(flatten)]
    machine: MachineFlags,
    #[command(flatten)]
    output: OutputFlags,
}

#[derive(Debug, thiserror::Error)]
#[error("volgrid did not write this file; choose another with --out")]
struct ForeignFile;

pub fn execute(arguments: &Arguments, console: &Console) -> Result<()> {
    let console = console.with_quiet(arguments.output.quiet);
    let runtime = arguments.machine.runtime(console);
    let out = arguments
        .out
        .as_deref()
        .filter(|path| *path != Path::new("-"));
    if let Some(path) = out
        && holds_something_else(path)
    {
        return Err(Error::stored(path, ForeignFile));
    }
    let options = Input::open(Some(&arguments.file), &arguments.data)?.read_options()?;

    let table = hiding_caught_panics(|| engine::realize(&options, &runtime))?.results;

    let Some(path) = out else {
        return print(table.to_csv());
    };
    files::write(path, table.to_csv())?;
    let file = path.display().to_string();
    let days = table.days.len();
    if arguments.output.json {
        return print_json(&json!({ "file": file, "days": days }));
    }
    print(format!("Wrote {} to {file}\n", count(days, "day")))
}

/// Says whether writing to `path` would destroy something that this command did not write.
fn holds_something_else(path: &Path) -> bool {
    let Ok(file) = File::open(path) else {
        return false;
    };
    let mut start = Vec::new();
    match file.take(HEADER_START.len() as u64).read_to_end(&mut start) {
        Ok(_) => !start.is_empty() && start != HEADER_START,
        Err(_) => true,
    }
}
