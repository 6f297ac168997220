//! A table's rows of data, without its footers, comments and repeated headers.
//!
//! A line that looks like data but has no valid date is a footer if no data follows it, and an
//! error if some does. So a mistyped date is never skipped in silence.

use std::vec;

use super::detect::Layout;
use super::error::LayoutError;
use super::sample::starts_with_digit;
use crate::data::reading::cells::{Stamp, is_missing, parse_number};
use crate::data::reading::context::Context;
use crate::data::reading::rows::{MAX_IDLE_LINES, Row, Rows};
use crate::support::error::{Error, Result};
use crate::support::text::{count, shorten};

/// What [`Body::advance`] has come to.
#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    /// A row of data, with its stamp.
    Dated(Stamp),
    /// A row of data in a table without dates.
    Undated,
    /// The end of the table.
    End,
}

/// A line that looks like data, and is not.
struct StrayLine {
    line: usize,
    /// The cell that should have been its date or its number.
    cell: String,
}

/// Steps through the rows of data.
pub struct Body<'a> {
    layout: &'a Layout,
    context: &'a Context<'a>,
    /// The rows that the layout was found from, which come before those of `source`.
    sampled: vec::IntoIter<Row>,
    source: &'a mut dyn Rows,
    /// The current row.
    pub row: Row,
    /// The first stray line since the last row of data.
    stray: Option<StrayLine>,
    skipped_lines: usize,
    /// The number of rows of data that have too few cells.
    short_rows: usize,
    first_short_line: usize,
}

impl<'a> Body<'a> {
    /// Starts before the first of the `sampled` rows.
    pub fn new(
        layout: &'a Layout,
        sampled: Vec<Row>,
        source: &'a mut dyn Rows,
        context: &'a Context<'a>,
    ) -> Self {
        Self {
            layout,
            context,
            sampled: sampled.into_iter(),
            source,
            row: Row::default(),
            stray: None,
            skipped_lines: 0,
            short_rows: 0,
            first_short_line: 0,
        }
    }

    /// Moves `row` to the next row of data.
    #[inline(always)]
    pub fn advance(&mut self) -> Result<Step> {
        loop {
            if let Some(row) = self.sampled.next() {
                self.row = row;
            } else if !self.source.read_into(&mut self.row)? {
                self.remark_on_skipped();
                return Ok(Step::End);
            }
            let stamp = match &self.layout.clock {
                Some(clock) => clock.stamp(&self.row),
                None => None,
            };
            // Nearly every row is regular, and needs no closer look.
            let is_regular = stamp.is_some()
                && self.row.width() == self.layout.names.len()
                && self.stray.is_none();
            if is_regular || self.admit_irregular_row(stamp.is_some())? {
                return Ok(stamp.map_or(Step::Undated, Step::Dated));
            }
        }
    }

    /// Says whether the current row is data, and records why if it is not.
    #[inline(never)]
    fn admit_irregular_row(&mut self, has_stamp: bool) -> Result<bool> {
        let row = &self.row;
        let is_cut_short = row.is_unterminated && row.width() < self.layout.names.len();
        if is_cut_short && (has_stamp || starts_with_digit(self.lead_cell())) {
            self.context.warn(format!(
                "line {} is cut short and left out; the file may be truncated",
                row.line
            ));
            return Ok(false);
        }
        // Without dates, only its numbers mark a row as data.
        let is_data = match self.layout.clock {
            Some(_) => has_stamp,
            None => self.has_numbers() || row.cells().all(is_missing),
        };
        if is_data {
            self.refuse_stray_line()?;
            self.check_width()?;
        } else {
            self.skip_row()?;
        }
        Ok(is_data)
    }

    /// Returns the current row's date, or its first cell in a table without dates.
    fn lead_cell(&self) -> &str {
        let column = self.layout.clock.map_or(0, |clock| clock.date_column);
        self.row.cell(column)
    }

    fn has_numbers(&self) -> bool {
        self.row.cells().any(|cell| parse_number(cell).is_some())
    }

    /// Says whether the row is the header again, as in files that were laid end to end.
    fn repeats_header(&self) -> bool {
        let mut cells = self.row.cells().zip(&self.layout.names);
        cells.any(|(cell, name)| cell == name && parse_number(cell).is_none())
    }

    /// Counts a row that is not data, and remembers it if it looks as if it was meant to be.
    fn skip_row(&mut self) -> Result<()> {
        let line = self.row.line;
        if self.stray.is_none()
            && !self.repeats_header()
            && (self.layout.clock.is_none() || self.has_numbers())
        {
            let cell = shorten(self.lead_cell());
            self.stray = Some(StrayLine { line, cell });
        }
        self.skipped_lines += 1;
        if self.skipped_lines > MAX_IDLE_LINES {
            return Err(self.context.error_at(line, LayoutError::TooManyTextLines));
        }
        Ok(())
    }

    /// Fails if a stray line came before the current row of data, which shows it to be no footer.
    fn refuse_stray_line(&mut self) -> Result<()> {
        let Some(StrayLine { line, cell }) = self.stray.take() else {
            return Ok(());
        };
        let expected = match self.layout.clock {
            Some(_) => "a date",
            None => "a number",
        };
        Err(self
            .context
            .error_at(line, LayoutError::StrayLine { cell, expected }))
    }

    /// A row with too many cells is an error, because its values may have moved to other columns.
    /// A row with too few is only counted.
    fn check_width(&mut self) -> Result<()> {
        let expected = self.layout.names.len();
        let found = self.row.width();
        if found > expected && self.row.cells().skip(expected).any(|cell| !cell.is_empty()) {
            let cause = LayoutError::TooManyCells { found, expected };
            return Err(self.context.error_at(self.row.line, cause));
        }
        if found < expected {
            if self.short_rows == 0 {
                self.first_short_line = self.row.line;
            }
            self.short_rows += 1;
        }
        Ok(())
    }

    /// Remarks on what was skipped or short. It says each thing once, however often it is called.
    #[cold]
    fn remark_on_skipped(&mut self) {
        if let Some(StrayLine { line, cell }) = self.stray.take()
            && starts_with_digit(&cell)
        {
            self.context.warn(format!(
                "line {line} is taken as a footer, because {cell:?} is not a date"
            ));
        }
        if self.short_rows > 0 {
            self.context.warn(format!(
                "{} with too few cells, from line {}; the last cells are taken as missing",
                count(self.short_rows, "row"),
                self.first_short_line
            ));
        }
        if self.skipped_lines > 0 {
            let lines = count(self.skipped_lines, "line");
            let remark = format!("skipped {lines} of text among or below the data");
            self.context.decide(remark);
        }
        self.short_rows = 0;
        self.skipped_lines = 0;
    }

    /// Returns the error for a cell of the current row that is not what is `expected` of it.
    #[cold]
    pub fn bad_cell(&self, column: usize, expected: &'static str) -> Error {
        let cell = shorten(self.row.cell(column));
        let cause = LayoutError::BadCell { cell, expected };
        self.context.error_at(self.row.line, cause)
    }
}
