//! Where data comes from, and what a path says about the data at it.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::table::Table;
use crate::support::error::{Error, Result};

/// The path that stands for standard input, and in a record of settings for a table in memory.
pub const STANDARD_INPUT: &str = "-";

/// What the built-in sample's run folder and report are called.
const SAMPLE_NAME: &str = "sample";

/// A file that ends in one of these is taken for data, in a folder or in `join`.
pub const DATA_ENDINGS: [&str; 11] = [
    "csv", "tsv", "txt", "dat", "prn", "gz", "zip", "xlsx", "xls", "parquet", "pq",
];

/// The data to read.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Input {
    /// The daily prices of the S&P 500 that are built into volgrid.
    #[default]
    Sample,
    /// Files, and folders of files. The path `-` is standard input.
    Paths(Vec<PathBuf>),
    /// A table in memory. It is shared, so that options are cheap to clone.
    Table(Arc<Table>),
}

impl Input {
    /// Names one file or folder.
    pub fn path(path: impl Into<PathBuf>) -> Self {
        Self::Paths(vec![path.into()])
    }

    /// Returns a title for a report on this data: the name of its table, or of its first file.
    pub fn name(&self) -> String {
        match (self, self.paths().first()) {
            (Self::Table(table), _) => table.name().to_owned(),
            (_, Some(path)) => stem(path),
            (_, None) => SAMPLE_NAME.to_owned(),
        }
    }

    /// Returns the paths, of which the sample and a table in memory have none.
    pub(crate) fn paths(&self) -> &[PathBuf] {
        match self {
            Self::Paths(paths) => paths,
            Self::Sample | Self::Table(_) => &[],
        }
    }

    /// Says whether a record of the settings cannot lead back to the data, because that is in
    /// memory or comes from standard input.
    pub(crate) fn is_transient(&self) -> bool {
        let mut paths = self.paths().iter();
        matches!(self, Self::Table(_)) || paths.any(|path| path == Path::new(STANDARD_INPUT))
    }
}

impl From<Table> for Input {
    fn from(table: Table) -> Self {
        Self::Table(Arc::new(table))
    }
}

/// Where a further column of a series comes from.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum ExtraColumn {
    /// A column of the input itself, by its name or by its number from 1.
    Named(String),
    /// Another file, which is joined by date.
    File(PathBuf),
}

impl ExtraColumn {
    /// Takes a user's text for a file if it has a data file's ending or if such a file is in
    /// `base`, and otherwise for the name of a column.
    pub(super) fn resolve(base: &Path, given: String) -> Result<Self> {
        if has_data_ending(Path::new(&given)) || base.join(&given).is_file() {
            Ok(Self::File(absolute_path(base, &given)?))
        } else {
            Ok(Self::Named(given))
        }
    }

    /// Returns the text that [`Self::resolve`] reads back.
    pub(super) fn to_text(&self) -> String {
        match self {
            Self::Named(name) => name.clone(),
            Self::File(path) => path_text(path),
        }
    }
}

/// Makes a path absolute. A relative one starts from `base`, and `-` stays as it is.
pub(super) fn absolute_path(base: &Path, path: &str) -> Result<PathBuf> {
    if path == STANDARD_INPUT {
        return Ok(path.into());
    }
    std::path::absolute(base.join(path)).map_err(Error::io(Path::new(path)))
}

/// Writes a path in full, so that the record of a run finds the file from any folder.
pub(super) fn path_text(path: &Path) -> String {
    let text = path.display().to_string();
    match absolute_path(Path::new(""), &text) {
        Ok(absolute) => absolute.display().to_string(),
        Err(_) => text,
    }
}

/// Says whether a path has one of the [`DATA_ENDINGS`], in any case.
pub fn has_data_ending(path: &Path) -> bool {
    DATA_ENDINGS.iter().any(|ending| has_ending(path, ending))
}

fn has_ending(path: &Path, ending: &str) -> bool {
    let extension = path.extension();
    extension.is_some_and(|extension| extension.eq_ignore_ascii_case(ending))
}

/// Returns a file's or a folder's name without its endings: `AAPL` for `stocks/AAPL.csv.gz`.
pub fn stem(path: &Path) -> String {
    if path == Path::new(STANDARD_INPUT) {
        return "stdin".to_owned();
    }
    // A path such as `.` has a name only once it is resolved.
    let named_path = match path.file_name() {
        Some(_) => path.to_owned(),
        None => path.canonicalize().unwrap_or_else(|_| path.to_owned()),
    };
    let mut name = Path::new(named_path.file_name().unwrap_or(OsStr::new("data")));
    while (has_data_ending(name) || has_ending(name, "toml"))
        && let Some(shorter) = name.file_stem()
    {
        name = Path::new(shorter);
    }
    name.to_string_lossy().into_owned()
}
