//! What kind of thing each cell holds, and so each column.

use crate::data::reading::cells::{Stamp, is_missing, parse_number, time_of_day};
use crate::data::reading::rows::Row;

/// What a cell holds, or what most cells of a column hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CellKind {
    Number,
    /// A date, with or without a time.
    Date,
    /// A time of day alone.
    Time,
    Text,
    /// Nothing. A column is of this kind only if all its cells are.
    Missing,
}

impl CellKind {
    /// Tries a number first, so that 20240131 is a number until its column shows otherwise.
    fn of(cell: &str) -> Self {
        if parse_number(cell).is_some() {
            Self::Number
        } else if is_missing(cell) {
            Self::Missing
        } else if Stamp::parse(cell).is_some() {
            Self::Date
        } else if time_of_day(cell).is_some() {
            Self::Time
        } else {
            Self::Text
        }
    }

    /// Says whether a column of this kind may be one of numbers.
    pub fn may_be_numbers(self) -> bool {
        matches!(self, Self::Number | Self::Missing)
    }
}

/// Returns the kind of each cell of a row.
pub fn cell_kinds(row: &Row) -> Vec<CellKind> {
    row.cells().map(CellKind::of).collect()
}

/// Returns the commonest kind in each column. Only the rows that have a number and the commonest
/// width have a say, which leaves out titles, headers and footers.
pub fn column_kinds(rows: &[Vec<CellKind>]) -> Vec<CellKind> {
    let mut voters: Vec<&[CellKind]> = rows.iter().map(Vec::as_slice).collect();
    voters.retain(|row| row.contains(&CellKind::Number));
    let width = commonest_width(&voters);
    voters.retain(|row| row.len() == width);
    (0..width)
        .map(|column| commonest_kind(&voters, column))
        .collect()
}

/// A tie goes to the greater width.
fn commonest_width(rows: &[&[CellKind]]) -> usize {
    let mut widths: Vec<usize> = rows.iter().map(|row| row.len()).collect();
    widths.sort_unstable();
    let runs = widths.chunk_by(|first, second| first == second);
    runs.max_by_key(|run| run.len()).map_or(0, |run| run[0])
}

/// Missing cells have no vote. A tie goes to the kind that is tried later.
fn commonest_kind(rows: &[&[CellKind]], column: usize) -> CellKind {
    let mut commonest = CellKind::Missing;
    let mut most_votes = 1;
    for kind in [
        CellKind::Text,
        CellKind::Time,
        CellKind::Date,
        CellKind::Number,
    ] {
        let votes = rows.iter().filter(|row| row[column] == kind).count();
        if votes >= most_votes {
            commonest = kind;
            most_votes = votes;
        }
    }
    commonest
}

/// Returns the column by which a row of data is known: the first of dates, or else of numbers.
pub fn lead_column(columns: &[CellKind]) -> Option<usize> {
    let first_of = |wanted| columns.iter().position(|&kind| kind == wanted);
    first_of(CellKind::Date).or(first_of(CellKind::Number))
}

/// Says whether a row is data. Its lead cell must fit, it must have most of the columns, and it
/// must have no more words than numbers where numbers belong.
pub fn is_data(row: &[CellKind], columns: &[CellKind], lead: usize) -> bool {
    let mut words = 0;
    let mut numbers = 0;
    for (&cell, &column) in row.iter().zip(columns) {
        match (column, cell) {
            (CellKind::Number, CellKind::Text) => words += 1,
            (CellKind::Number, CellKind::Number) => numbers += 1,
            _ => (),
        }
    }
    row.get(lead) == Some(&columns[lead]) && row.len() * 2 > columns.len() && words <= numbers
}
