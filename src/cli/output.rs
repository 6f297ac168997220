//! Standard output, which carries a command's results and nothing else.

use std::fmt::Display;
use std::io::{self, BufWriter, ErrorKind, Write};

use serde::Serialize;

use crate::support::error::{Error, Result};

#[derive(Debug, thiserror::Error)]
#[error("standard output: {0}")]
struct OutputError(io::Error);

/// Prints what `write` writes. A reader that has stopped listening, such as `head`, is no error.
pub fn print_with(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    let mut out = BufWriter::new(io::stdout().lock());
    match write(&mut out).and_then(|()| out.flush()) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => {
            Err(Error::failed(OutputError(cause)))
        }
        _ => Ok(()),
    }
}

/// Prints text as it stands, with no line break added.
pub fn print(text: impl Display) -> Result<()> {
    print_with(|out| write!(out, "{text}"))
}

/// Prints each item's text, with a blank line between one and the next.
pub fn print_each(items: &[impl Display]) -> Result<()> {
    let texts: Vec<String> = items.iter().map(ToString::to_string).collect();
    print(texts.join("\n"))
}

/// Prints a value as indented JSON.
pub fn print_json(value: &impl Serialize) -> Result<()> {
    let json = serde_json::to_string_pretty(value).map_err(Error::failed)?;
    print(json + "\n")
}
