//! The `realize` job: trades or intraday bars to daily realized measures.

use super::outcome::Outcome;
use super::runtime::Runtime;
use crate::data::{self, ReadOptions, RealizedTable};
use crate::support::error::Result;

/// Works out each day's realized measures, or the range estimators of daily bars.
///
/// Unlike the other jobs, this one reads its input itself, as a stream: years of trades need not
/// fit in memory.
pub fn realize(options: &ReadOptions, runtime: &Runtime) -> Result<Outcome<RealizedTable>> {
    runtime.run_job(&[], |job| data::realize(options, &job.reporter))
}
