//! The rows of data of a file of forecasts, without its units, totals and repeated headers.

use super::columns::ForecastColumns;
use super::error::{ForecastFileError, MAX_FORECASTS, MAX_HELD_BYTES};
use super::held::{HeldRow, HeldRows};
use crate::data::reading::cells::{Stamp, is_missing, parse_number, parse_period};
use crate::data::reading::context::Context;
use crate::data::reading::rows::{MAX_IDLE_LINES, Row, Rows};
use crate::support::error::Result;
use crate::support::text::count;

/// What a spreadsheet calls a row that sums up those above it, in lower case.
const SUMMARY_WORDS: [&str; 10] = [
    "total",
    "totals",
    "grand total",
    "sum",
    "mean",
    "average",
    "summe",
    "gesamt",
    "totale",
    "合计",
];

/// At most this many rows at the end are taken for a footer. More are data with faulty dates.
const MAX_FOOTER_ROWS: usize = 20;

/// Reads the rows below the header, within the limits on their size.
pub fn read_body(
    source: &mut dyn Rows,
    columns: &ForecastColumns,
    context: &Context,
) -> Result<HeldRows> {
    let max_rows = MAX_FORECASTS / columns.forecasts.len().max(1);
    if source.known_rows().is_some_and(|rows| rows > max_rows) {
        return Err(context.error(ForecastFileError::TooManyForecasts));
    }
    let mut rows = HeldRows::new(columns.names.len());
    let mut row = Row::default();
    let mut text_lines = 0;
    while source.read_into(&mut row)? {
        if is_text(&row, columns) {
            text_lines += 1;
        } else {
            rows.push(&row);
        }
        let excess = if rows.count() > max_rows {
            ForecastFileError::TooManyForecasts
        } else if rows.bytes() > MAX_HELD_BYTES {
            ForecastFileError::TooLarge
        } else if text_lines > MAX_IDLE_LINES {
            ForecastFileError::TooManyTextLines
        } else {
            continue;
        };
        return Err(context.error_at(row.line, excess));
    }
    drop_footer(&mut rows, columns, context);
    Ok(rows)
}

/// Says whether a row is the header again, or has no day and no number, as units and notes do.
fn is_text(row: &Row, columns: &ForecastColumns) -> bool {
    let actual = row.cell(columns.actual);
    if parse_number(actual).is_some() {
        return false;
    }
    if actual.eq_ignore_ascii_case(&columns.names[columns.actual]) {
        return true;
    }
    let has_day = columns.day.is_some_and(|day| may_be_day(row.cell(day)));
    let has_numbers = row.cells().any(|cell| parse_number(cell).is_some());
    // Without days, a row of missing values keeps its place in the count.
    let holds_place = columns.day.is_none() && is_missing(actual) && row.width() > 1;
    !(has_day || has_numbers || holds_place)
}

/// Says whether a cell is a day, or looks as if it was meant to be one.
fn may_be_day(cell: &str) -> bool {
    cell.starts_with(|sign: char| sign.is_ascii_digit())
        || Stamp::parse(cell).is_some()
        || parse_period(cell).is_some()
}

/// Leaves out the last rows if they have no day. Such a row among the data stays, and is an error.
fn drop_footer(rows: &mut HeldRows, columns: &ForecastColumns, context: &Context) {
    let is_footer = |row: HeldRow| match columns.day {
        Some(day) => !may_be_day(row.cell(day)),
        None => SUMMARY_WORDS.contains(&row.cell(0).trim_end_matches(':').to_lowercase().as_str()),
    };
    let all = rows.count();
    let footer = (0..all)
        .rev()
        .take_while(|&index| is_footer(rows.row(index)));
    let footer_rows = footer.take(MAX_FOOTER_ROWS + 1).count();
    if (1..=MAX_FOOTER_ROWS).contains(&footer_rows) && footer_rows < all {
        context.guess(format!(
            "left out {} below the data, from line {}",
            count(footer_rows, "line"),
            rows.row(all - footer_rows).line
        ));
        rows.truncate(all - footer_rows);
    }
}
