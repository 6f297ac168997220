//! How a file of forecasts spells its days and its numbers, which all its rows together settle.

use super::columns::ForecastColumns;
use super::error::ForecastFileError;
use crate::data::reading::cells::{
    DecimalMark, MarkEvidence, NumericDates, Stamp, parse_number, resolve_dates,
};
use crate::data::reading::context::Context;
use crate::data::reading::rows::Row;
use crate::data::series::Day;
use crate::support::error::Result;
use crate::support::text::shorten;

/// A count of rows starts below this. A spreadsheet's serial dates since 1955 do not.
const MIN_SERIAL_DATE: u32 = 20_000;

/// This many rows decide whether the dates are plain numbers, and what those count.
const NUMERIC_DATE_ROWS: usize = 100;

/// Reads each row's day from `column`. Whole numbers that are no dates count days.
pub fn read_days(rows: &[Row], column: usize, context: &Context) -> Result<Vec<Day>> {
    let cells = rows.iter().map(|row| row.cell(column));
    let counts: Result<Vec<u32>, _> = cells.clone().map(str::parse).collect();
    if let Ok(counts) = counts
        && counts.iter().any(|&count| count < MIN_SERIAL_DATE)
    {
        return Ok(counts.into_iter().map(Day::Row).collect());
    }

    let numbers: Result<Vec<f64>, _> = cells.take(NUMERIC_DATE_ROWS).map(str::parse).collect();
    let numeric = numbers.ok().and_then(|numbers| NumericDates::of(&numbers));
    let mut written = Vec::with_capacity(rows.len());
    for row in rows {
        let cell = row.cell(column);
        let stamp = match numeric {
            Some(numeric) => numeric.stamp(cell),
            None => Stamp::parse(cell),
        };
        let Some(stamp) = stamp else {
            let cell = shorten(cell);
            return Err(context.error_at(row.line, ForecastFileError::NotADate { cell }));
        };
        written.push(stamp.date);
    }
    let resolved = resolve_dates(&written, context.options.date_order)
        .map_err(|cause| context.error_at(rows[cause.index()].line, cause))?;
    Ok(resolved.dates.into_iter().map(Day::Date).collect())
}

/// Settles the one decimal mark of the forecasts and the actuals.
pub fn decimal_mark(
    rows: &[Row],
    columns: &ForecastColumns,
    context: &Context,
) -> Result<DecimalMark> {
    let mut evidence = MarkEvidence::default();
    for row in rows {
        for &column in columns.forecasts.iter().chain([&columns.actual]) {
            if let Some(number) = parse_number(row.cell(column)) {
                evidence.observe(&number, row.line);
            }
        }
    }
    // Where no cell proves a mark, 1,234 is likelier to be a variance near 1 than over a thousand.
    let from_cells = evidence.proven().or(evidence.ambiguous);
    let mark = context
        .options
        .decimal
        .or(from_cells)
        .unwrap_or(DecimalMark::Point);
    match evidence.contradiction(mark) {
        Some(line) => Err(context.error_at(line, ForecastFileError::OtherDecimalMark { mark })),
        None => Ok(mark),
    }
}
