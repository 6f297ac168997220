//! One row of cells, in a buffer that is used again for the next, and the stream of such rows.

use std::fmt::{Display, Write};
use std::ops::Range;

use crate::support::error::Result;

/// A stream of rows.
pub trait Rows {
    /// Fills `row` with the next row that is not blank. At the end it returns `false`.
    fn read_into(&mut self, row: &mut Row) -> Result<bool>;

    /// Lifts the limit on the input's size, for a reader that keeps little of what it reads.
    fn lift_size_limit(&mut self) {}

    /// Returns the number of rows of data, where the format states it beforehand.
    fn known_rows(&self) -> Option<usize> {
        None
    }

    /// Says whether the first row is known to be the header, even if its names are numbers.
    fn starts_with_header(&self) -> bool {
        false
    }
}

/// The cells of one row, as text.
#[derive(Clone, Default)]
pub struct Row {
    /// The line on which the row starts, counted from 1.
    pub line: usize,
    /// Whether the file ends in this row without a line end, as one that was cut short does.
    pub is_unterminated: bool,
    /// The text that the cells lie in.
    pub(super) text: String,
    /// Where each cell lies in `text`, before it is trimmed.
    pub(super) cells: Vec<Range<usize>>,
}

impl Row {
    /// Counts the cells.
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// Returns a cell without the spaces around it. Past the row's end, a cell is empty.
    #[inline(always)]
    pub fn cell(&self, column: usize) -> &str {
        match self.cells.get(column) {
            Some(range) => trim(&self.text[range.clone()]),
            None => "",
        }
    }

    /// Returns each cell in turn, trimmed.
    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    /// Says whether every cell is empty. The first cell nearly always settles that.
    #[inline(always)]
    pub fn is_blank(&self) -> bool {
        self.cell(0).is_empty() && self.cells().all(str::is_empty)
    }

    /// Estimates the memory that the row takes, in bytes.
    pub fn size_in_memory(&self) -> usize {
        self.text.len() + size_of_val(self.cells.as_slice())
    }

    /// Returns a row of the same line that has other cells.
    pub fn with_cells<'a>(&self, cells: impl Iterator<Item = &'a str>) -> Self {
        let mut row = Self {
            line: self.line,
            ..Self::default()
        };
        for cell in cells {
            row.push(cell);
        }
        row
    }

    /// Drops the cells, and keeps their memory.
    pub(super) fn clear(&mut self) {
        self.text.clear();
        self.cells.clear();
    }

    /// Appends a cell.
    pub(super) fn push(&mut self, cell: impl Display) {
        let start = self.text.len();
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{cell}");
        self.cells.push(start..self.text.len());
    }

    /// Appends empty cells until there are `width`.
    pub(super) fn pad_to(&mut self, width: usize) {
        self.cells.resize(width, 0..0);
    }
}

/// Nearly every cell starts and ends with visible ASCII, and so needs no search.
#[inline(always)]
fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] | [] => cell,
        _ => trim_invisible(cell),
    }
}

/// This is kept out of line, so that the usual path through [`trim`] stays small.
#[inline(never)]
fn trim_invisible(cell: &str) -> &str {
    cell.trim_matches(is_invisible)
}

/// Besides spaces and controls, exports hold byte order marks, zero-width characters and marks of
/// the direction of writing.
fn is_invisible(character: char) -> bool {
    character.is_whitespace()
        || character.is_control()
        || matches!(character, '\u{feff}' | '\u{200b}'..='\u{200f}')
}
