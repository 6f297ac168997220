//! What can go wrong before an input has become rows, and the limits on its size.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};

use crate::support::error::{BoxedCause, Cause};

/// The limit, once unpacked, on a daily file, a workbook, or anything that is copied to be read.
pub const MAX_BYTES: u64 = 2 << 30;

/// The limit on blank lines in a row, and on lines of text in all. Excel pads a sheet to half this.
pub const MAX_IDLE_LINES: usize = 2_000_000;

/// The limit on one line, which is held in memory as a whole.
pub const MAX_LINE_BYTES: usize = 16 << 20;

/// The limit on the cells of a line. It leaves room for a wide table of any market's stocks.
pub const MAX_COLUMNS: usize = 200_000;

/// The limit on the filled cells of a workbook, which are all held in memory.
pub const MAX_WORKBOOK_CELLS: usize = 10_000_000;

/// The limit on the text in a workbook's cells, and on its table of shared texts.
pub const MAX_WORKBOOK_TEXT_BYTES: usize = 256 << 20;

/// Why an input cannot be turned into rows.
#[derive(Debug, thiserror::Error)]
pub enum FormatError {
    #[error("the file is empty")]
    Empty,
    #[error("the file is truncated; download it again")]
    Truncated,
    #[error("the file is damaged or truncated: {cause}")]
    Damaged { cause: io::Error },
    #[error("{cause}")]
    Unreadable { cause: io::Error },
    #[error("it is a damaged or truncated {format} file: {cause}")]
    Undecodable {
        format: &'static str,
        cause: BoxedCause,
    },
    #[error("it is a damaged or truncated {format} file: its contents contradict each other")]
    DecoderPanicked { format: &'static str },
    #[error("it is {what}; volgrid reads CSV, xlsx, xls, Parquet, gzip and zip")]
    Unsupported { what: &'static str },
    #[error("it is an archive within too many archives")]
    NestedTooDeeply,
    #[error(
        "it is a zip archive of {files} files, and no xlsx workbook; unpack it, or save it as CSV"
    )]
    NotOneFileInZip { files: usize },
    #[error("it is a binary file, not a table of text")]
    Binary,
    #[error("it is an HTML page, not a table; the download probably gave a login or error page")]
    Html,
    #[error("it is XML, not a table; save it as CSV or xlsx")]
    Xml,
    #[error(
        "it is JSON, not a table; it may be an API's error message, or the download needs to ask \
         for CSV"
    )]
    Json,
    #[error("it is a Git LFS pointer, not the data; run `git lfs pull`")]
    GitLfsPointer,
    #[error("a quote opens and never closes; the file may be truncated")]
    UnclosedQuote,
    #[error(
        "it is larger than {} GiB unpacked, the limit for a daily file; split it by series",
        MAX_BYTES >> 30
    )]
    TooLarge,
    #[error(
        "it has more than {MAX_WORKBOOK_CELLS} cells or {} MiB of text, the limit for a workbook; \
         save it as CSV",
        MAX_WORKBOOK_TEXT_BYTES >> 20
    )]
    WorkbookTooLarge,
    #[error("the line is longer than {} MiB, the limit", MAX_LINE_BYTES >> 20)]
    LineTooLong,
    #[error("the line has more than {MAX_COLUMNS} cells, the limit")]
    TooManyCells,
    #[error("it has more than {MAX_IDLE_LINES} blank lines in a row, the limit")]
    TooManyBlankLines,
}

impl FormatError {
    /// Says what the failure to read or unpack some bytes means for the file.
    pub fn from_io(cause: io::Error) -> Self {
        match cause.kind() {
            io::ErrorKind::UnexpectedEof => Self::Truncated,
            io::ErrorKind::InvalidInput | io::ErrorKind::InvalidData => Self::Damaged { cause },
            _ => Self::Unreadable { cause },
        }
    }

    /// Wraps the error of another crate's decoder for `format`.
    pub fn undecodable(format: &'static str, cause: impl Cause) -> Self {
        let cause = Box::new(cause);
        Self::Undecodable { format, cause }
    }
}

/// Calls another crate's decoder for `format`. Such decoders can panic on a damaged file, and this
/// makes that an error like any other. The process's panic hook still sees the panic.
pub fn catch_decoder<T, E: Cause>(
    format: &'static str,
    decode: impl FnOnce() -> Result<T, E>,
) -> Result<T, FormatError> {
    // The error ends the reading of the file, so a decoder that has panicked is not used again.
    match catch_unwind(AssertUnwindSafe(decode)) {
        Ok(outcome) => outcome.map_err(|cause| FormatError::undecodable(format, cause)),
        Err(_) => Err(FormatError::DecoderPanicked { format }),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_panic_of_a_decoder_is_an_error() {
        let outcome = catch_decoder("xls", || -> io::Result<()> { panic!("out of bounds") });
        let message = outcome.unwrap_err().to_string();
        assert!(message.starts_with("it is a damaged or truncated xls file"));
    }
}
