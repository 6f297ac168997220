//! Reading files or tables into the series that the other jobs take.

use super::outcome::Outcome;
use super::runtime::Runtime;
use crate::data::{self, RawSeries, ReadOptions, Series};
use crate::support::error::Result;
use crate::support::observer::Notice;

/// One series or a panel, read and checked, and ready for any job.
#[derive(Clone, Debug)]
pub struct Data {
    pub(crate) series: Vec<Series>,
    /// How they were read. A run folder records this, so that the run can be repeated.
    pub(crate) options: ReadOptions,
    pub(crate) notices: Vec<Notice>,
}

impl Data {
    /// Returns the series. There is at least one.
    pub fn series(&self) -> &[Series] {
        &self.series
    }

    /// Returns what reading guessed or found doubtful. Every result that is made from the series
    /// carries these notices too.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }
}

/// Reads the series that `options` describe, in the units that models work in.
pub fn read(options: ReadOptions, runtime: &Runtime) -> Result<Data> {
    let outcome = runtime.run_job(&[], |job| data::read(&options, &job.reporter))?;
    Ok(Data {
        series: outcome.results,
        options,
        notices: outcome.notices,
    })
}

/// Reads the same series as the file gives them, each with the remarks that reading made on it.
pub fn read_raw(options: &ReadOptions, runtime: &Runtime) -> Result<Outcome<Vec<RawSeries>>> {
    runtime.run_job(&[], |job| data::read_raw(options, &job.reporter))
}
