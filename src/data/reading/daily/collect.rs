//! Streaming a table's rows into a draft for each series.
//!
//! What a cell leaves open, its decimal mark or the order of its date, is settled at the end, by
//! the whole table.

use super::dates::settle_days;
use super::draft::{Draft, OptionalColumns};
use super::error::{DailyError, MAX_NUMBERS, MAX_ROWS, MAX_SERIES, MAX_TABLE_ROWS};
use super::labels::{Labels, name_by_tickers, split_panels};
use super::sections::first_other_table;
use crate::data::reading::cells::MarkEvidence;
use crate::data::reading::context::Context;
use crate::data::reading::layout::{Body, Layout, Step, Tickers, decimal_marks};
use crate::data::reading::names::Role;
use crate::support::error::Result;

/// Reads the whole body, and returns a settled draft for each series that could be read.
pub fn collect_drafts<'a>(
    layout: &'a Layout,
    mut body: Body,
    context: &Context,
) -> Result<Vec<Draft<'a>>> {
    let optional = OptionalColumns {
        partial: layout.column(Role::Partial),
        reads_volume: context.options.volume,
    };
    // Each ticker has a draft for each series of the layout, and these lie side by side.
    let series_per_ticker = layout.series.len();
    let mut drafts = Vec::new();
    let mut tickers = Tickers::default();
    let mut evidence = vec![MarkEvidence::default(); layout.names.len()];
    let mut stamps = Vec::new();
    let mut lines = Vec::new();
    let mut numbers = 0;
    let mut names = layout.name_column.map(Labels::new);
    let mut labels = Vec::from_iter(layout.label_columns.iter().copied().map(Labels::new));
    loop {
        match body.advance()? {
            Step::Dated(stamp) => stamps.push(stamp),
            Step::Undated => (),
            Step::End => break,
        }
        let table_row = lines.len();
        lines.push(body.row.line);
        for column in labels.iter_mut().chain(&mut names) {
            column.push(&body.row);
        }

        let ticker = tickers.index(layout.ticker(&body.row));
        let first_draft = ticker * series_per_ticker;
        if first_draft == drafts.len() {
            for columns in &layout.series {
                let name = columns.name_with(&tickers.names[ticker]);
                drafts.push(Draft::new(name, columns, layout, optional));
            }
        }

        // Without tickers, every row of the table counts against each series.
        let mut longest = match layout.ticker_column {
            Some(_) => 0,
            None => lines.len(),
        };
        for draft in &mut drafts[first_draft..first_draft + series_per_ticker] {
            if draft.failure.is_none() {
                let rows_before = draft.rows();
                draft.failure = draft.push(&body, table_row, &mut evidence).err();
                numbers += (draft.rows() - rows_before) * draft.width();
            }
            longest = longest.max(draft.rows() + draft.blank_rows);
        }
        if longest > MAX_ROWS {
            return Err(context.error_at(body.row.line, DailyError::TooManyRows));
        }
        if lines.len() > MAX_TABLE_ROWS || numbers > MAX_NUMBERS {
            return Err(context.error_at(body.row.line, DailyError::TableTooLarge));
        }
        if drafts.len() > MAX_SERIES {
            return Err(context.error_at(body.row.line, DailyError::TooManySeries));
        }
    }

    let mut drafts = drop_failed(drafts, context)?;
    let marks = decimal_marks(&evidence, layout, context)?;
    let days = settle_days(&stamps, &lines, layout, context)?;
    for draft in &mut drafts {
        draft.settle(&days, &marks);
    }
    keep_first_table(&mut drafts, &body, &lines);
    if let Some(names) = &names {
        name_by_tickers(&mut drafts, names);
    }
    if !layout.is_intraday && !context.options.follows_format_1 {
        let split = split_panels(drafts, &labels, layout, context);
        drafts = drop_failed(split.map_err(|cause| context.error(cause))?, context)?;
    }

    let mut empty: Vec<&String> = Vec::new();
    for draft in &drafts {
        if draft.rows() == 0 && !draft.name.is_empty() {
            empty.push(&draft.name);
        }
    }
    context.warn_of_empty(&empty);
    Ok(drafts)
}

/// Drops the rows of any further table that has the same columns, and warns if the file has any
/// further table. `lines` has each row's line.
fn keep_first_table(drafts: &mut [Draft], body: &Body, lines: &[usize]) {
    let mut starts = Vec::new();
    for section in &body.sections {
        starts.push(lines.partition_point(|&line| line < section.data_line));
    }
    if let Some(index) = first_other_table(drafts, &starts) {
        for draft in drafts {
            draft.truncate(starts[index]);
        }
        body.warn_of_other_table(body.sections[index].first_line);
    } else if let Some(line) = body.other_table_line {
        body.warn_of_other_table(line);
    }
}

/// Leaves out each series that failed, with a warning. If none is left that has any rows, the first
/// failure is the error.
fn drop_failed<'a>(drafts: Vec<Draft<'a>>, context: &Context) -> Result<Vec<Draft<'a>>> {
    let any_is_usable = drafts
        .iter()
        .any(|draft| draft.failure.is_none() && draft.rows() > 0);
    let mut kept = Vec::with_capacity(drafts.len());
    for draft in drafts {
        match draft.failure {
            None => kept.push(draft),
            Some(error) if any_is_usable => {
                context.warn(format!("{} is left out: {error}", draft.name));
            }
            Some(error) => return Err(error),
        }
    }
    Ok(kept)
}
