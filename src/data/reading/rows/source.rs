//! One thing to read, be it a file, standard input, bytes or a table in memory, with its names.

use std::fs::File;
use std::path::Path;

use super::container::{self, Bytes};
use super::in_memory::TableRows;
use super::row::Rows;
use crate::data::reading::context::Context;
use crate::data::reading::options::{Input, ReadOptions, STANDARD_INPUT, Table, stem};
use crate::support::error::{Error, Result};

/// The daily prices of the S&P 500, as a CSV file in gzip.
const SAMPLE: &[u8] = include_bytes!("../../../../assets/sp500.csv.gz");

/// A job that reads one table was given several files, or none.
#[derive(Debug, thiserror::Error)]
#[error("{job} takes one file")]
struct NotOneFile {
    job: &'static str,
}

/// An input that is open, and has not been read yet.
pub struct Source<'a> {
    /// Its name in messages.
    file: String,
    /// The name that a series takes if no column names it.
    stem: String,
    contents: Contents<'a>,
}

enum Contents<'a> {
    Bytes(Bytes<'a>),
    Table(&'a Table),
}

impl<'a> Source<'a> {
    /// Opens a file, or standard input for the path `-`.
    pub fn open(path: &Path) -> Result<Self> {
        if path == Path::new(STANDARD_INPUT) {
            let bytes = Bytes::Stream(Box::new(std::io::stdin()));
            return Ok(Self::new(
                "standard input",
                &stem(path),
                Contents::Bytes(bytes),
            ));
        }
        let bytes = Bytes::File(File::open(path).map_err(Error::io(path))?);
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        Ok(Self::new(&file, &stem(path), Contents::Bytes(bytes)))
    }

    /// Opens the input of a `job` that takes exactly one file or table.
    pub fn only_one_of(input: &'a Input, job: &'static str) -> Result<Self> {
        match (input, input.paths()) {
            (Input::Table(table), _) => Ok(Self::from_table(table)),
            (Input::Sample, _) => Ok(Self::sample()),
            (_, [path]) => Self::open(path),
            _ => Err(Error::usage(NotOneFile { job })),
        }
    }

    /// Opens the data that is built into volgrid.
    pub fn sample() -> Self {
        Self::from_bytes("the built-in sample", "sp500", SAMPLE)
    }

    /// Opens the contents of a file that are already in memory.
    pub fn from_bytes(file: &str, stem: &str, bytes: &'a [u8]) -> Self {
        Self::new(file, stem, Contents::Bytes(Bytes::Stream(Box::new(bytes))))
    }

    /// Opens a table in memory.
    pub fn from_table(table: &'a Table) -> Self {
        Self::new(table.name(), table.name(), Contents::Table(table))
    }

    fn new(file: &str, stem: &str, contents: Contents<'a>) -> Self {
        Self {
            file: file.to_owned(),
            stem: stem.to_owned(),
            contents,
        }
    }

    /// Calls `consume` once, with the source's rows and the context of reading them, and returns
    /// what it returns.
    pub fn read<T>(
        self,
        options: &ReadOptions,
        mut consume: impl FnMut(&mut dyn Rows, &Context) -> Result<T>,
    ) -> Result<T> {
        let context = Context::new(&self.file, &self.stem, options)?;
        let bytes = match self.contents {
            Contents::Table(table) => return consume(&mut TableRows::new(table)?, &context),
            Contents::Bytes(bytes) => bytes,
        };
        // The result is passed back this way so that the decoders are compiled only once.
        let mut result = None;
        container::open(bytes, 0, &context, &mut |rows| {
            result = Some(consume(rows, &context)?);
            Ok(())
        })?;
        Ok(result.expect("an input that opens without an error has been consumed"))
    }
}
