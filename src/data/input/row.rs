//! One row of cells, in a buffer that is used again for the next.

use std::fmt::{Display, Write};
use std::ops::Range;

use crate::support::error::Result;

#[derive(Clone, Default)]
pub struct Row {
    /// Counted from 1.
    pub line: usize,
    /// The file ends in this row without a line end.
    pub unended: bool,
    pub(super) text: String,
    pub(super) cells: Vec<Range<usize>>,
}

impl Row {
    pub fn width(&self) -> usize {
        self.cells.len()
    }

    /// Trimmed; empty past the row's end.
    #[inline(always)]
    pub fn cell(&self, column: usize) -> &str {
        match self.cells.get(column) {
            Some(range) => trim(&self.text[range.clone()]),
            None => "",
        }
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        (0..self.width()).map(|column| self.cell(column))
    }

    #[inline(always)]
    pub fn is_blank(&self) -> bool {
        self.cell(0).is_empty() && self.cells().all(str::is_empty)
    }

    /// Roughly the memory that it takes.
    pub fn bytes(&self) -> usize {
        self.text.len() + size_of_val(&self.cells[..])
    }

    pub(super) fn start(&mut self, line: usize) {
        self.line = line;
        self.text.clear();
        self.cells.clear();
    }

    pub(super) fn push(&mut self, cell: impl Display) {
        let start = self.text.len();
        // Writing to a string cannot fail.
        let _ = write!(self.text, "{cell}");
        self.cells.push(start..self.text.len());
    }
}

#[inline(always)]
fn trim(cell: &str) -> &str {
    match cell.as_bytes() {
        [b'!'..=b'~', .., b'!'..=b'~'] | [b'!'..=b'~'] | [] => cell,
        _ => trim_unseen(cell),
    }
}

#[inline(never)]
fn trim_unseen(cell: &str) -> &str {
    cell.trim_matches(|c: char| {
        c.is_whitespace() || c.is_control() || matches!(c, '\u{feff}' | '\u{200b}'..='\u{200f}')
    })
}

/// A number from a typed format as text that no decimal mark can make ambiguous: whole, or with an exponent.
pub(super) fn typed<N: Into<f64> + Copy + std::fmt::LowerExp>(number: N) -> String {
    let value: f64 = number.into();
    if value.fract() == 0.0 && value.abs() < 1e19 {
        format!("{value}")
    } else {
        format!("{number:e}")
    }
}

pub trait Rows {
    /// Fills `row` with the next one that is not blank; `false` at the end.
    fn next(&mut self, row: &mut Row) -> Result<bool>;

    /// Lifts the limit on the file's size, for a reader that keeps little of what it reads.
    fn unlimit(&mut self) {}
}
