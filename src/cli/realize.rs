//! `volgrid realize`

use std::io::Read;
use std::path::PathBuf;

use super::data::Data;
use super::options::{Machine, Output};
use super::{print, print_json};
use crate::backtest::Source;
use crate::support::error::{Error, Result};
use crate::support::files;
use crate::support::text::count;

/// How every file that this command writes starts.
const MARK: &[u8] = b"date,close,return,rv,";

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
    data: Data,
    #[command(flatten)]
    machine: Machine,
    #[command(flatten)]
    output: Output,
}

pub fn execute(arguments: Arguments) -> Result<()> {
    let console = &arguments.output.console();
    arguments.machine.start_threads()?;
    let out = arguments.out.filter(|path| path.as_os_str() != "-");
    let mut start = Vec::new();
    if let Some(path) = &out
        && let Ok(file) = std::fs::File::open(path)
        && (file
            .take(MARK.len() as u64)
            .read_to_end(&mut start)
            .is_err()
            || !(start.is_empty() || start == MARK))
    {
        return Err(Error::stored(
            path,
            "volgrid did not write this file; choose another with --out",
        ));
    }
    let text = Source::open(Some(&arguments.file), arguments.data.flags())?
        .data()?
        .realize(console)?;
    let Some(path) = out else { return print(&text) };
    files::write(&path, &text)?;
    let days = text.lines().count() - 1;
    if arguments.output.json {
        return print_json(
            &serde_json::json!({ "file": path.display().to_string(), "days": days }),
        );
    }
    print(&format!(
        "Wrote {} to {}\n",
        count(days, "day"),
        path.display()
    ))
}
