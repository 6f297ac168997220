//! What a table holds, and how one is filled row by row.

use std::fmt::Display;

use crate::report::words::{fixed, p_value};
use crate::support::text::figure;

/// A loss whose logarithm is this far from the baseline's, about a quarter more or less, takes
/// the deepest shade.
const DEEPEST_LOG_RATIO: f64 = 0.25;

/// A titled table whose first columns hold names, and whose other columns hold figures.
pub struct Table {
    pub(super) title: String,
    pub(super) header: Vec<String>,
    /// The number of columns that hold names. They align left, and figures align right.
    pub(super) name_columns: usize,
    pub(super) rows: Vec<Row>,
}

/// One row of a table. Each method adds the next cell.
#[derive(Default)]
pub struct Row {
    pub(super) cells: Vec<Cell>,
}

/// One cell of a row.
pub(super) struct Cell {
    pub text: String,
    /// Colours the cell on the page, from -1 for much better to 1 for much worse. Zero and NaN
    /// leave it white.
    pub shade: f64,
}

impl Table {
    /// Starts a table with no rows, whose columns have these headings.
    pub fn new(title: impl Into<String>, names: &[&str], figures: &[&str]) -> Self {
        let mut header = Vec::new();
        for heading in names.iter().chain(figures) {
            header.push((*heading).to_owned());
        }
        Self {
            title: title.into(),
            header,
            name_columns: names.len(),
            rows: Vec::new(),
        }
    }

    /// Adds a column of figures, for a table whose columns depend on the results.
    pub fn add_column(&mut self, heading: impl Display) {
        self.header.push(heading.to_string());
    }

    /// Adds an empty row, and returns it to be filled.
    pub fn add_row(&mut self) -> &mut Row {
        let index = self.rows.len();
        self.rows.push(Row::default());
        &mut self.rows[index]
    }

    /// Says whether there is nothing to show: no row, or no column of figures.
    pub fn is_empty(&self) -> bool {
        self.rows.is_empty() || self.header.len() == self.name_columns
    }
}

impl Row {
    /// Adds a name, a count, or a figure that has been formatted already.
    pub fn text(&mut self, text: impl Display) -> &mut Self {
        self.shaded(text.to_string(), 0.0)
    }

    /// Adds a value with this many significant digits.
    pub fn figure(&mut self, value: f64, significant_digits: usize) -> &mut Self {
        self.text(figure(value, significant_digits))
    }

    /// Adds a value with this many decimals.
    pub fn fixed(&mut self, value: f64, decimals: usize) -> &mut Self {
        self.text(fixed(value, decimals))
    }

    /// Adds a p-value.
    pub fn p_value(&mut self, probability: f64) -> &mut Self {
        self.text(p_value(probability))
    }

    /// Adds the ratio of a loss to the baseline's, shaded by how far it is from 1.
    pub fn loss_ratio(&mut self, ratio: f64) -> &mut Self {
        self.shaded(fixed(ratio, 3), ratio.ln() / DEEPEST_LOG_RATIO)
    }

    /// Adds a cell that the page colours, from -1 for much better to 1 for much worse.
    pub fn shaded(&mut self, text: String, shade: f64) -> &mut Self {
        self.cells.push(Cell { text, shade });
        self
    }

    /// Returns the text of each cell.
    pub(super) fn texts(&self) -> Vec<&str> {
        self.cells.iter().map(|cell| cell.text.as_str()).collect()
    }
}
