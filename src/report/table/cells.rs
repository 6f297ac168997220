//! What a table holds, and how one is filled row by row.

use std::fmt::Display;

use crate::report::words::{fixed, p_value};
use crate::support::text::figure;

/// A loss whose logarithm is this far from the baseline's, about a quarter more or less, takes
/// the deepest shade.
const DEEPEST_LOG_RATIO: f64 = 0.25;

/// Two decimals would show a smaller loss than this with one digit or none.
const MIN_LOSS_IN_DECIMALS: f64 = 0.1;

/// This stands before a figure that has a warning, and before that warning.
pub(super) const WARNING_MARK: &str = "!";

/// A titled table whose first columns hold names, and whose other columns hold figures.
pub struct Table {
    pub(super) title: String,
    pub(super) header: Vec<String>,
    /// The number of columns that hold names. They align left, and figures align right.
    pub(super) name_columns: usize,
    pub(super) rows: Vec<Row>,
    /// Explains the marked cells. The terminal and the page show these right below the table.
    pub(super) warnings: Vec<String>,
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
    /// Whether the terminal and the page put [`WARNING_MARK`] before the text. Files do not.
    pub is_marked: bool,
}

impl Cell {
    /// Returns the text, after the mark if it has one.
    pub fn shown(&self) -> String {
        if self.is_marked {
            format!("{WARNING_MARK} {}", self.text)
        } else {
            self.text.clone()
        }
    }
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
            warnings: Vec::new(),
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

    /// Adds a warning about the cells that are [marked](Row::marked_if).
    pub fn add_warning(&mut self, text: impl Into<String>) {
        self.warnings.push(text.into());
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
        self.cells.push(Cell {
            text,
            shade,
            is_marked: false,
        });
        self
    }

    /// Marks the cell that was added last, if its figure has a warning.
    pub fn marked_if(&mut self, has_warning: bool) -> &mut Self {
        if let Some(cell) = self.cells.last_mut() {
            cell.is_marked = has_warning;
        }
        self
    }

    /// Adds a loss with two decimals or, where that would round it away, with two digits.
    pub fn loss(&mut self, value: f64) -> &mut Self {
        if value.abs() < MIN_LOSS_IN_DECIMALS {
            self.figure(value, 2)
        } else {
            self.fixed(value, 2)
        }
    }

    /// Returns the text of each cell.
    pub(super) fn texts(&self) -> Vec<&str> {
        self.cells.iter().map(|cell| cell.text.as_str()).collect()
    }
}
