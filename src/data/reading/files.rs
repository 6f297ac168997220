//! Reading every table of an input into raw series, which are not yet cut or checked.

use std::path::{Path, PathBuf};

use rayon::prelude::*;

use super::context::Context;
use super::daily::read_daily;
use super::intraday::read_intraday;
use super::layout::find_layout;
use super::options::{DATA_ENDINGS, Input, ReadOptions, has_data_ending, stem};
use super::raw_series::RawSeries;
use super::realized_table::RealizedTable;
use super::remarks::RemarkKind;
use super::rows::Source;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;

#[derive(Debug, thiserror::Error)]
#[error("the folder has no data files ({})", DATA_ENDINGS.join(", "))]
struct NoDataFiles;

#[derive(Debug, thiserror::Error)]
#[error("the list of files to read is empty")]
struct NoFilesNamed;

/// Reads the input of the options. Several files are read in parallel.
pub fn read_input(options: &ReadOptions, reporter: &Reporter) -> Result<Vec<RawSeries>> {
    let paths = match &options.input {
        Input::Table(table) => return read_source(Source::from_table(table), options),
        Input::Sample => return read_source(Source::sample(), options),
        Input::Paths(paths) if paths.is_empty() => return Err(Error::usage(NoFilesNamed)),
        Input::Paths(paths) => paths,
    };
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            files.extend(data_files_in(path)?);
        } else {
            // A mistyped path is an error even where other files can be read.
            Source::open(path)?;
            files.push(path.clone());
        }
    }
    let read_file = |path: &PathBuf| read_source(Source::open(path)?, options);
    let by_file = survivors(files.par_iter().map(read_file).collect(), reporter)?;
    Ok(by_file.into_iter().flatten().collect())
}

/// Lists a folder's data files, in order of name.
fn data_files_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder)
        .map_err(Error::io(folder))?
        .flatten()
    {
        let path = entry.path();
        // Hidden files start with a point, and Excel's lock files with a tilde.
        if path.is_file() && has_data_ending(&path) && !stem(&path).starts_with(['.', '~']) {
            files.push(path);
        }
    }
    if files.is_empty() {
        return Err(Error::in_file(&folder.display().to_string(), NoDataFiles));
    }
    files.sort();
    Ok(files)
}

/// Reads the series of one table. An intraday table gives its daily prices and realized measures.
pub fn read_source(source: Source, options: &ReadOptions) -> Result<Vec<RawSeries>> {
    source.read(options, |rows, context| {
        let (layout, sampled) = find_layout(rows, context)?;
        if layout.is_intraday {
            read_realized(&read_intraday(&layout, sampled, rows, context)?, context)
        } else {
            read_daily(&layout, sampled, rows, context)
        }
    })
}

/// Reads the series of a realized table. It goes through the very text that would be written to a
/// file, so that realizing first and reading that file later gives the same series.
fn read_realized(table: &RealizedTable, context: &Context) -> Result<Vec<RawSeries>> {
    let options = ReadOptions {
        days_per_year: context.options.days_per_year,
        realized: context.options.realized.clone(),
        ..ReadOptions::default()
    };
    let text = table.to_csv();
    let source = Source::from_bytes(&context.file, &context.stem, text.as_bytes());
    let mut all = read_source(source, &options)?;
    // How that text was read is of no interest to the user, unless it gave a warning.
    for series in &mut all {
        let warnings = series.remarks.of(&[RemarkKind::Warning]);
        series.remarks = context.remarks();
        for warning in warnings {
            series.remarks.warn(warning);
        }
    }
    Ok(all)
}

/// Keeps the outcomes that succeeded, and warns of each that failed. If all failed, the first
/// failure is the error.
pub fn survivors<T>(outcomes: Vec<Result<T>>, reporter: &Reporter) -> Result<Vec<T>> {
    let any_succeeded = outcomes.iter().any(Result::is_ok);
    let mut kept = Vec::with_capacity(outcomes.len());
    for outcome in outcomes {
        match outcome {
            Ok(value) => kept.push(value),
            Err(error) if any_succeeded => reporter.warn(format!("left out {error}")),
            Err(error) => return Err(error),
        }
    }
    Ok(kept)
}
