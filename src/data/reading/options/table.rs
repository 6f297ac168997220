//! A table that a program holds in memory, such as a data frame.
//!
//! It is read by the same code as a file, so the columns' names and contents mean what they would
//! mean in a CSV file. But dates and numbers arrive exactly, with no guess at their spelling.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime};
use jiff::tz::TimeZone;

use crate::support::error::{Error, Result};

/// The cells of one column of a [`Table`].
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// Calendar dates.
    Dates(Vec<Date>),
    /// Dates with a time of day, on a clock that is not named.
    DateTimes(Vec<DateTime>),
    /// Instants in time.
    Timestamps {
        /// The instants.
        instants: Vec<Timestamp>,
        /// The zone whose clock gives each instant its date and time of day.
        zone: TimeZone,
    },
    /// Numbers. One that is NaN or infinite is missing.
    Numbers(Vec<f64>),
    /// Text, such as tickers. It is read as a file's cells are, so it may spell dates or numbers.
    Text(Vec<String>),
}

impl Column {
    fn len(&self) -> usize {
        match self {
            Self::Dates(dates) => dates.len(),
            Self::DateTimes(times) => times.len(),
            Self::Timestamps { instants, .. } => instants.len(),
            Self::Numbers(numbers) => numbers.len(),
            Self::Text(texts) => texts.len(),
        }
    }
}

/// A column that is not as long as the first of its table.
#[derive(Debug, thiserror::Error)]
#[error("the column {name:?} has {found} rows, where the columns before it have {expected}")]
struct LengthMismatch {
    name: String,
    found: usize,
    expected: usize,
}

/// Named columns, which must be of equal length by the time that the table is read.
///
/// Where a message about the table names a line, that is a row, counted from 1.
#[derive(Clone, Debug, PartialEq)]
pub struct Table {
    name: String,
    column_names: Vec<String>,
    columns: Vec<Column>,
}

impl Table {
    /// Starts a table with no columns. Its name plays the part of a file's: messages show it, and a
    /// series that no column names takes it.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            column_names: Vec::new(),
            columns: Vec::new(),
        }
    }

    /// Appends a column.
    #[must_use]
    pub fn with_column(mut self, name: impl Into<String>, column: Column) -> Self {
        self.column_names.push(name.into());
        self.columns.push(column);
        self
    }

    /// Makes a table of the prices of consecutive days, oldest first.
    pub fn prices(name: impl Into<String>, prices: Vec<f64>) -> Self {
        Self::new(name).with_column("close", Column::Numbers(prices))
    }

    /// Makes a table of the returns of consecutive days, oldest first.
    pub fn returns(name: impl Into<String>, returns: Vec<f64>) -> Self {
        Self::new(name).with_column("return", Column::Numbers(returns))
    }

    /// Makes a table of prices, with one date for each.
    pub fn dated_prices(name: impl Into<String>, dates: Vec<Date>, prices: Vec<f64>) -> Self {
        Self::new(name)
            .with_column("date", Column::Dates(dates))
            .with_column("close", Column::Numbers(prices))
    }

    /// Makes a table of returns, with one date for each.
    pub fn dated_returns(name: impl Into<String>, dates: Vec<Date>, returns: Vec<f64>) -> Self {
        Self::new(name)
            .with_column("date", Column::Dates(dates))
            .with_column("return", Column::Numbers(returns))
    }

    /// Returns the table's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Counts the rows of the first column.
    pub(crate) fn rows(&self) -> usize {
        self.columns.first().map_or(0, Column::len)
    }

    /// Returns the names of the columns, in order.
    pub(crate) fn column_names(&self) -> &[String] {
        &self.column_names
    }

    /// Returns the columns, in order.
    pub(crate) fn columns(&self) -> &[Column] {
        &self.columns
    }

    /// Checks that every column is as long as the first.
    pub(crate) fn check_lengths(&self) -> Result<()> {
        for (name, column) in self.column_names.iter().zip(&self.columns) {
            if column.len() != self.rows() {
                let cause = LengthMismatch {
                    name: name.clone(),
                    found: column.len(),
                    expected: self.rows(),
                };
                return Err(Error::in_file(&self.name, cause));
            }
        }
        Ok(())
    }
}
