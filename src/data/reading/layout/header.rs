//! Which of the rows above the data names the columns, and what names it gives.
//!
//! A header may have two rows, one of fields and one of tickers, as yfinance writes it:
//!
//! ```text
//! Price,Close,Close,High,High
//! Ticker,AAPL,MSFT,AAPL,MSFT
//! Date,,,,
//! ```

use super::kinds::CellKind;
use crate::data::reading::names::{Role, count_known, role_of};
use crate::data::reading::rows::Row;

/// What a header says about each column.
pub struct Header {
    /// The column's name, which is empty where there is none.
    pub names: Vec<String>,
    /// The series that the column belongs to, if the header has a row of tickers.
    pub tickers: Option<Vec<String>>,
}

/// Returns the index of the header among the rows above the data. Of those that could be one, it is
/// the one with the most known names, then the fullest, and then the nearest to the data.
pub fn find_header(above: &[Row], kinds: &[CellKind]) -> Option<usize> {
    let mut best = None;
    let mut best_score = (0, 0);
    for (index, row) in above.iter().enumerate() {
        if !could_be_header(row, kinds) {
            continue;
        }
        // A name that is known as a whole counts twice.
        let whole_names = row.cells().filter_map(role_of).count();
        let filled_cells = row.cells().filter(|name| !name.is_empty()).count();
        let score = (whole_names + count_known(row.cells()), filled_cells);
        if score >= best_score {
            best = Some(index);
            best_score = score;
        }
    }
    best
}

/// A header names some column of numbers. It may lack its first cell, but a title is no header.
fn could_be_header(row: &Row, kinds: &[CellKind]) -> bool {
    let is_lone_name = row.width() == 1 && kinds.len() == 2 && role_of(row.cell(0)).is_some();
    let mut columns = row.cells().zip(kinds);
    let names_numbers = columns.any(|(name, &kind)| kind == CellKind::Number && !name.is_empty());
    let is_wide_enough =
        row.width() + 1 >= kinds.len().min(4) && (row.width() > 1 || kinds.len() == 1);
    is_lone_name || (names_numbers && is_wide_enough)
}

/// Reads the header that is at `index` among the rows above the data.
pub fn read_header(above: &[Row], index: usize, kinds: &[CellKind]) -> Header {
    let shift = usize::from(lacks_first_cell(&above[index], kinds));
    let mut names = shifted_cells(&above[index], shift, kinds.len());
    // pandas labels the dates in a row of their own, under a corner that names something else.
    if let Some(row) = above[index..].iter().find(|row| only_labels_dates(row)) {
        names[0] = row.cell(0).to_owned();
    }

    let mut value_columns: Vec<usize> = (0..kinds.len()).collect();
    value_columns.retain(|&column| kinds[column].may_be_numbers());
    let has_several_prices = has_several_prices(&names, &value_columns, kinds);

    let row_below = above.get(index + 1);
    let row_above = above[..index].last();
    for row in [row_below, row_above].into_iter().flatten() {
        let is_filled = |&&column: &&usize| !row.cell(column).is_empty();
        let filled_cells = value_columns.iter().filter(is_filled).count();
        let is_labelled_as_tickers = role_of(row.cell(0)) == Some(Role::Ticker)
            && row.width() == kinds.len()
            && filled_cells == value_columns.len();
        if is_labelled_as_tickers || (has_several_prices && filled_cells > 1) {
            let mut tickers = shifted_cells(row, shift, kinds.len());
            fill_merged_cells(&mut names, &value_columns);
            fill_merged_cells(&mut tickers, &value_columns);
            let tickers = Some(tickers);
            return Header { names, tickers };
        }
    }
    Header {
        names,
        tickers: None,
    }
}

/// R writes no name for its column of row names, so its header is a cell short at the front. A
/// header is also a cell short where every row of data ends in a separator.
fn lacks_first_cell(header: &Row, kinds: &[CellKind]) -> bool {
    let first_names_dates =
        role_of(header.cell(0)) == Some(Role::Date) && kinds[0] == CellKind::Date;
    header.width() + 1 == kinds.len()
        && kinds.last() != Some(&CellKind::Missing)
        && !first_names_dates
}

/// Returns `width` cells: `shift` empty ones, and then the row's.
fn shifted_cells(row: &Row, shift: usize, width: usize) -> Vec<String> {
    let mut cells = vec![String::new(); shift];
    cells.extend(row.cells().map(str::to_owned));
    cells.resize(width, String::new());
    cells
}

/// Says whether a row is empty but for a first cell such as `Date`.
fn only_labels_dates(row: &Row) -> bool {
    role_of(row.cell(0)) == Some(Role::Date) && row.cells().skip(1).all(str::is_empty)
}

/// Says whether the name of a price repeats, or stands over several columns as a merged cell.
fn has_several_prices(names: &[String], value_columns: &[usize], kinds: &[CellKind]) -> bool {
    for (position, &column) in value_columns.iter().enumerate() {
        let name = &names[column];
        if !matches!(role_of(name), Some(Role::Close | Role::AdjustedClose)) {
            continue;
        }
        let later_columns = &value_columns[position + 1..];
        let is_merged = later_columns
            .first()
            .is_some_and(|&next| names[next].is_empty() && kinds[next] == CellKind::Number);
        if is_merged || later_columns.iter().any(|&later| names[later] == *name) {
            return true;
        }
    }
    false
}

/// A merged cell has its text in its first column only. This copies the text to the others.
fn fill_merged_cells(cells: &mut [String], value_columns: &[usize]) {
    for (&previous, &column) in value_columns.iter().zip(value_columns.iter().skip(1)) {
        if cells[column].is_empty() {
            cells[column] = cells[previous].clone();
        }
    }
}
