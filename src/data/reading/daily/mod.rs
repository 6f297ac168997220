//! From a daily table to its raw series.
//!
//! [`read_daily`] streams the rows into a draft for each series (`collect`, `draft`, `dates`,
//! `labels`), and then sorts each and settles what it holds (`assemble`, `order`, `values`,
//! `codes`, `contents`, `units`). Once it is known which series are wanted, [`prepare()`] repairs
//! each (`idle`, `adjust`, `jumps`), cuts it to its days and checks it (`calendar`, `suspect`).
//! The repairs share `policy`, `rescale` and `hindsight`.

mod absurd;
mod adjust;
mod assemble;
mod calendar;
mod codes;
mod collect;
mod contents;
mod dates;
mod draft;
mod error;
mod hindsight;
mod idle;
mod jumps;
mod labels;
mod order;
mod policy;
mod prepare;
mod rescale;
mod sections;
mod suspect;
mod units;
mod values;

pub use prepare::{Purpose, prepare};

use self::assemble::assemble;
use self::collect::collect_drafts;
use self::error::{DailyError, MAX_TABLE_ROWS};
use super::cells::parse_number;
use super::context::Context;
use super::layout::{Body, Layout};
use super::raw_series::RawSeries;
use super::remarks::RemarkKind;
use super::rows::{Row, Rows};
use crate::support::error::Result;

/// Reads the `sampled` rows and then the rest of `source`. It returns at least one series.
pub fn read_daily(
    layout: &Layout,
    sampled: Vec<Row>,
    source: &mut dyn Rows,
    context: &Context,
) -> Result<Vec<RawSeries>> {
    if source
        .known_rows()
        .is_some_and(|rows| rows > MAX_TABLE_ROWS)
    {
        return Err(context.error(DailyError::TableTooLarge));
    }
    let error_if_empty = explain_emptiness(layout, &sampled);
    let body = Body::new(layout, sampled, source, context);
    let drafts = collect_drafts(layout, body, context)?;

    // In a table of several series, a blank is another market's trading day, and so no surprise.
    let blank_rows_remark = match drafts.len() {
        1 => RemarkKind::Guess,
        _ => RemarkKind::Decision,
    };
    let mut all = Vec::new();
    for draft in drafts {
        if draft.rows() > 0 {
            all.push(assemble(draft, blank_rows_remark, layout, context));
        }
    }
    if all.is_empty() {
        return Err(context.error(error_if_empty));
    }
    Ok(all)
}

/// Returns the likeliest reason, should the table turn out to give no series.
fn explain_emptiness(layout: &Layout, sampled: &[Row]) -> DailyError {
    if let Some(first_row) = sampled.first()
        && let Some(column) = layout.series.first().and_then(|series| series.value)
        && parse_number(first_row.cell(column)).is_none()
    {
        let column = layout.names[column].clone();
        return DailyError::ColumnWithoutNumbers { column };
    }
    DailyError::NoRows
}
