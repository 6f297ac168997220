//! How a file of forecasts spells its days and its numbers, which all its rows together settle.

use super::columns::ForecastColumns;
use super::error::ForecastFileError;
use super::held::HeldRows;
use crate::data::reading::cells::{
    DecimalMark, MarkEvidence, NumericDates, Stamp, parse_number, parse_period, resolve_dates,
};
use crate::data::reading::context::Context;
use crate::data::series::Day;
use crate::support::error::Result;
use crate::support::text::shorten;

/// A count of rows starts below this. A spreadsheet's serial dates since 1955 do not.
const MIN_SERIAL_DATE: u32 = 20_000;

/// A date with a short year has this many digits, of which the first may be zeros.
const SHORT_DATE_DIGITS: usize = 6;

/// This many rows decide whether the dates are plain numbers, and what those count.
const NUMERIC_DATE_ROWS: usize = 100;

/// Reads each row's day from `column`. Whole numbers that are no dates count days. There must be
/// some rows.
pub fn read_days(rows: &HeldRows, column: usize, context: &Context) -> Result<Vec<Day>> {
    let cells = rows.iter().map(|row| row.cell(column));
    let counts: Result<Vec<u32>, _> = cells.clone().map(str::parse).collect();
    if let Ok(counts) = counts
        && counts.iter().any(|&count| count < MIN_SERIAL_DATE)
        && !cells.clone().all(|cell| cell.len() == SHORT_DATE_DIGITS)
    {
        return Ok(counts.into_iter().map(Day::Row).collect());
    }

    let numbers: Result<Vec<f64>, _> = cells.take(NUMERIC_DATE_ROWS).map(str::parse).collect();
    let first_cell = rows.row(0).cell(column);
    let numeric = match numbers {
        Ok(numbers) => NumericDates::of(&numbers, first_cell),
        Err(_) => parse_period(first_cell).and(Some(NumericDates::Period)),
    };
    let mut written = Vec::with_capacity(rows.count());
    for row in rows.iter() {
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
    let given = context.options.date_order;
    let resolved = match numeric {
        Some(numeric) => numeric.resolve(&written, given),
        None => resolve_dates(&written, given),
    };
    let resolved =
        resolved.map_err(|cause| context.error_at(rows.row(cause.index()).line, cause))?;
    Ok(resolved.dates.into_iter().map(Day::Date).collect())
}

/// Settles the one decimal mark of the forecasts and the actuals.
pub fn decimal_mark(
    rows: &HeldRows,
    columns: &ForecastColumns,
    context: &Context,
) -> Result<DecimalMark> {
    let mut evidence = MarkEvidence::default();
    for row in rows.iter() {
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
