//! A table in memory as rows. The columns' names come first, as the header.

use super::row::{Row, Rows};
use super::typed::{ExactNumber, zoned_text};
use crate::data::reading::options::{Column, Table};
use crate::support::error::Result;

/// The rows of a [`Table`]. The header is line 0, so that a row's line is its number from 1.
pub struct TableRows<'a> {
    table: &'a Table,
    next_line: usize,
}

impl<'a> TableRows<'a> {
    /// Starts before the header. It fails if the columns are of different lengths.
    pub fn new(table: &'a Table) -> Result<Self> {
        table.check_lengths()?;
        Ok(Self {
            table,
            next_line: 0,
        })
    }
}

impl Rows for TableRows<'_> {
    fn read_into(&mut self, row: &mut Row) -> Result<bool> {
        while self.next_line <= self.table.rows() {
            row.clear();
            row.line = self.next_line;
            self.next_line += 1;
            let Some(index) = row.line.checked_sub(1) else {
                for name in self.table.column_names() {
                    row.push(name);
                }
                return Ok(true);
            };
            for column in self.table.columns() {
                push_cell(row, column, index);
            }
            if !row.is_blank() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn starts_with_header(&self) -> bool {
        true
    }
}

/// Appends the cell at `index` of a column. Dates are written in ISO order, which needs no guess.
fn push_cell(row: &mut Row, column: &Column, index: usize) {
    match column {
        Column::Dates(dates) => row.push(dates[index]),
        Column::DateTimes(times) => row.push(times[index]),
        Column::Timestamps { instants, zone } => row.push(zoned_text(instants[index], zone)),
        Column::Numbers(numbers) => row.push(ExactNumber(numbers[index])),
        Column::Text(texts) => row.push(&texts[index]),
    }
}
