//! Reading a table of anyone's forecasts, so that they can be scored.
//!
//! The table is either long, as `forecasts.csv` is, with the columns `series`, `model`, `horizon`,
//! `origin`, `forecast` and `actual`, or wide, with a date, the actual and a column for each model.

mod body;
mod collect;
mod columns;
mod error;
mod file;
mod held;
mod spelling;

pub use file::{ForecastFile, HorizonForecasts, SeriesForecasts};

use self::body::read_body;
use self::collect::{CellReader, ForecastCollector};
use self::columns::ForecastColumns;
use self::error::ForecastFileError;
use self::held::HeldRows;
use self::spelling::{decimal_mark, read_days};
use super::cells::parse_number;
use super::context::Context;
use super::options::{Input, ReadOptions};
use super::rows::{Row, Rows, Source};
use crate::support::error::Result;
use crate::support::reporter::Reporter;
use crate::support::text::{count, shorten};

/// The header is looked for in this many rows.
const MAX_ROWS_TO_HEADER: usize = 1000;

/// Reads the forecasts in `input`, which is one file or a table in memory. `horizon` is the number
/// of days that they are for, if no column says.
///
/// Of the `options`, only those about spelling count here. [`ForecastFile::keep`] applies those
/// that choose series and days.
pub fn read_forecasts(
    input: &Input,
    options: &ReadOptions,
    horizon: usize,
    reporter: &Reporter,
) -> Result<ForecastFile> {
    Source::only_one_of(input, "evaluate")?.read(options, |source, context| {
        let file = read_rows(source, horizon, context)?;
        let remarks = context.remarks();
        remarks.report_guesses(&context.file, reporter);
        remarks.report_warnings(&context.file, reporter);
        Ok(file)
    })
}

/// Holds all the rows in memory, since their dates and decimal marks are settled together.
fn read_rows(source: &mut dyn Rows, horizon: usize, context: &Context) -> Result<ForecastFile> {
    let mut columns = find_header(source, context)?;
    let rows = read_body(source, &columns, context)?;
    drop_columns_without_numbers(&mut columns, &rows, context);
    if columns.forecasts.is_empty() {
        return Err(context.error(ForecastFileError::NoForecasts));
    }
    if columns.horizon.is_none() {
        context.guess(format!(
            "no column gives a horizon, so it is taken as {} (`horizon`)",
            count(horizon, "day")
        ));
    }

    let days = match columns.day {
        Some(column) => read_days(&rows, column, context)?,
        None => Vec::new(),
    };
    let reader = CellReader {
        columns: &columns,
        decimal: decimal_mark(&rows, &columns, context)?,
        default_horizon: horizon,
        context,
    };
    // Names that differ only in case or accents are one name, unless their rows then conflict.
    let collect = |ignores_case: bool| {
        let mut collector = ForecastCollector::new(reader, ignores_case);
        for (index, row) in rows.iter().enumerate() {
            collector.add(row, days.get(index).copied())?;
        }
        Ok(collector.finish())
    };
    collect(true).or_else(|_| collect(false))
}

/// Skips the rows above the header, and reads that.
fn find_header(source: &mut dyn Rows, context: &Context) -> Result<ForecastColumns> {
    let mut row = Row::default();
    for _ in 0..MAX_ROWS_TO_HEADER {
        if !source.read_into(&mut row)? {
            break;
        }
        if let Some(columns) = ForecastColumns::from_header(&row) {
            return Ok(columns);
        }
    }
    Err(context.error(ForecastFileError::NoHeader))
}

/// Leaves out, with a warning, each column that was taken for forecasts and holds only words.
fn drop_columns_without_numbers(columns: &mut ForecastColumns, rows: &HeldRows, context: &Context) {
    for column in std::mem::take(&mut columns.forecasts) {
        if rows
            .iter()
            .any(|row| parse_number(row.cell(column)).is_some())
        {
            columns.forecasts.push(column);
        } else {
            let name = shorten(&columns.names[column]);
            context.warn(format!("the column {name} has no numbers, and is left out"));
        }
    }
}
