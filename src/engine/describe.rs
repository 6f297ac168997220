//! The `describe` job: what was read, each decision that was made, and the returns' statistics.

use rayon::prelude::*;

use super::outcome::Outcome;
use super::runtime::Runtime;
use crate::data::RawSeries;
use crate::results::{Description, Frequency};
use crate::support::error::Result;

/// Describes each series that [`read_raw`](super::read_raw) gave, by its returns at `frequency`.
pub fn describe(
    frequency: Frequency,
    raw: &Outcome<Vec<RawSeries>>,
    runtime: &Runtime,
) -> Result<Outcome<Vec<Description>>> {
    runtime.run_job(&raw.notices, |job| {
        let all_series = raw.results.par_iter();
        all_series
            .map(|series| Description::new(series, frequency, &job.reporter))
            .collect()
    })
}
