//! The rows of a file of forecasts, held in little more memory than their text.

use crate::data::reading::rows::Row;

/// Rows that all have the same number of cells.
pub struct HeldRows {
    width: usize,
    /// The cells, one after another.
    text: String,
    /// Where each cell starts in `text`, and then where the last one ends.
    starts: Vec<u32>,
    lines: Vec<usize>,
}

/// One of the rows.
#[derive(Clone, Copy)]
pub struct HeldRow<'a> {
    /// The line on which the row starts, counted from 1.
    pub line: usize,
    text: &'a str,
    starts: &'a [u32],
}

impl HeldRows {
    /// Starts with no rows.
    pub fn new(width: usize) -> Self {
        Self {
            width,
            text: String::new(),
            starts: vec![0],
            lines: Vec::new(),
        }
    }

    /// Appends a row. The caller keeps [`Self::bytes`] far below 4 GiB.
    pub fn push(&mut self, row: &Row) {
        // Growing by a quarter, and not by doubling, keeps the memory near to the limit on it.
        if self.text.capacity() - self.text.len() < row.size_in_memory() {
            self.text
                .reserve_exact(self.text.len() / 4 + row.size_in_memory());
        }
        if self.starts.capacity() - self.starts.len() < self.width {
            self.starts
                .reserve_exact(self.starts.len() / 4 + self.width);
        }
        for column in 0..self.width {
            self.text.push_str(row.cell(column));
            self.starts.push(self.text.len() as u32);
        }
        self.lines.push(row.line);
    }

    /// Counts the rows.
    pub fn count(&self) -> usize {
        self.lines.len()
    }

    /// Returns the memory that the cells take.
    pub fn bytes(&self) -> usize {
        self.text.len() + size_of_val(self.starts.as_slice())
    }

    /// Keeps only the first rows.
    pub fn truncate(&mut self, rows: usize) {
        self.lines.truncate(rows);
    }

    /// Returns the row of this index.
    pub fn row(&self, index: usize) -> HeldRow<'_> {
        HeldRow {
            line: self.lines[index],
            text: &self.text,
            starts: &self.starts[index * self.width..=(index + 1) * self.width],
        }
    }

    /// Returns each row in turn.
    pub fn iter(&self) -> impl Iterator<Item = HeldRow<'_>> + Clone {
        (0..self.count()).map(|index| self.row(index))
    }
}

impl<'a> HeldRow<'a> {
    /// Returns the cell of one of the header's columns.
    pub fn cell(self, column: usize) -> &'a str {
        &self.text[self.starts[column] as usize..self.starts[column + 1] as usize]
    }
}
