//! A small CSV reader, so that tests name the columns of volgrid's output instead of counting them.
//! It shares no code with volgrid's reader or writer, and knows no line breaks within a cell.

use std::collections::BTreeMap;

/// One line of a CSV file, whose cells are found by the names in the header.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    cells: BTreeMap<String, String>,
}

impl Row {
    /// Returns a cell as it is written, without its quotes.
    #[track_caller]
    pub fn text(&self, column: &str) -> &str {
        match self.cells.get(column) {
            Some(cell) => cell,
            None => panic!("there is no {column} in {self:?}"),
        }
    }

    /// Returns the number in a cell, or `None` if it is empty or holds other text.
    #[track_caller]
    pub fn optional_number(&self, column: &str) -> Option<f64> {
        self.text(column).parse().ok()
    }

    /// Returns the number in a cell, which must hold one.
    #[track_caller]
    pub fn number(&self, column: &str) -> f64 {
        match self.optional_number(column) {
            Some(number) => number,
            None => panic!("{column} is not a number in {self:?}"),
        }
    }
}

/// Splits a line at the commas that are outside quotes.
pub fn split_cells(line: &str) -> Vec<String> {
    let mut cells = Vec::new();
    let mut cell = String::new();
    let mut in_quotes = false;
    let mut characters = line.chars().peekable();
    while let Some(character) = characters.next() {
        match character {
            '"' if in_quotes && characters.next_if_eq(&'"').is_some() => cell.push('"'),
            '"' => in_quotes = !in_quotes,
            ',' if !in_quotes => cells.push(std::mem::take(&mut cell)),
            _ => cell.push(character),
        }
    }
    cells.push(cell);
    cells
}

/// Parses a text whose first line is the header.
pub fn parse_csv(text: &str) -> Vec<Row> {
    let mut lines = text.lines();
    let header = split_cells(lines.next().expect("a header"));
    let mut rows = Vec::new();
    for line in lines {
        let cells = header.iter().cloned().zip(split_cells(line)).collect();
        rows.push(Row { cells });
    }
    rows
}

/// Returns the rows that have the given text in each of the given columns.
pub fn rows_where<'a>(rows: &'a [Row], conditions: &[(&str, &str)]) -> Vec<&'a Row> {
    let mut selected: Vec<&Row> = rows.iter().collect();
    for &(column, text) in conditions {
        selected.retain(|row| row.text(column) == text);
    }
    selected
}
