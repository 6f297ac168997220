//! A table's first rows: where its data starts, and each column's kind and name.

use super::error::LayoutError;
use super::header::{Header, find_header, read_header};
use super::kinds::{CellKind, cell_kinds, column_kinds, is_data, lead_column};
use crate::data::reading::cells::parse_number;
use crate::data::reading::context::Context;
use crate::data::reading::names::{Role, role_of};
use crate::data::reading::rows::{Row, Rows};
use crate::support::choice::UnknownName;
use crate::support::error::Result;
use crate::support::text::{count, shorten};

/// The sample has at most this many rows, which is more than a year of daily data.
pub const MAX_ROWS: usize = 300;

/// The sample of a very wide table ends once it takes this much memory.
const MAX_BYTES: usize = 16 << 20;

/// An error quotes at most this many cells of a first row.
const MAX_CELLS_QUOTED: usize = 20;

/// Fewer rows than this above a further header are part of a preamble, and no table.
const MIN_TABLE_ROWS: usize = 5;

/// A column that the header does not name is called this, and then its number from 1.
pub const UNNAMED_PREFIX: &str = "column ";

/// The first rows of data, and what they and the rows above them say about the columns.
pub struct Sample {
    /// The rows of data, of which there is at least one.
    pub rows: Vec<Row>,
    /// The rows that were taken after those, and have no say in the layout.
    pub later_rows: Vec<Row>,
    /// The rows above the data.
    pub above: Vec<Row>,
    /// The index of the header among those.
    pub header_index: Option<usize>,
    /// The user's `column` and the column that it now stands for, where columns have moved.
    pub alias: Option<(String, usize)>,
    /// Each column's kind.
    pub kinds: Vec<CellKind>,
    /// Each column's name, which is never empty.
    pub names: Vec<String>,
    pub has_header: bool,
    /// The series that each column belongs to, if the header has a row of tickers.
    pub tickers: Option<Vec<String>>,
}

impl Sample {
    /// Takes the first rows out of `source`.
    pub fn take(source: &mut dyn Rows, context: &Context) -> Result<Self> {
        let mut rows = first_rows(source)?;
        let known_header_rows = usize::from(source.starts_with_header());
        let candidates = rows.iter().skip(known_header_rows);
        let mut cells: Vec<Vec<CellKind>> = candidates.map(cell_kinds).collect();
        let first_table = length_of_first_table(&rows[known_header_rows.min(rows.len())..], &cells);
        cells.truncate(first_table);
        let later_rows = rows.split_off(rows.len().min(known_header_rows + first_table));
        let kinds = column_kinds(&cells);

        let no_data = || context.error(explain_lack_of_data(&rows));
        let lead = lead_column(&kinds).ok_or_else(no_data)?;
        let first_data = cells.iter().position(|row| is_data(row, &kinds, lead));
        let mut data_start = known_header_rows + first_data.ok_or_else(no_data)?;

        let header_index = if source.starts_with_header() {
            Some(0)
        } else {
            find_header(&rows[..data_start], &kinds)
        };
        let header = match header_index {
            Some(index) => {
                // A row of data with a mistyped date must not pass for a row of units.
                let mut below = index + 1..data_start;
                let mistyped = below.find(|&row| starts_with_digit(rows[row].cell(lead)));
                data_start = mistyped.unwrap_or(data_start);
                if !source.starts_with_header() {
                    context.decide(format!("header on line {}", rows[index].line));
                }
                read_header(&rows[..data_start], index, &kinds)
            }
            None => {
                context.decide("no header");
                Header {
                    names: vec![String::new(); kinds.len()],
                    tickers: None,
                }
            }
        };

        let has_header = header_index.is_some();
        let skipped = data_start - usize::from(has_header) - usize::from(header.tickers.is_some());
        if skipped > 0 {
            let lines = count(skipped, "other line");
            context.decide(format!("skipped {lines} above the data"));
        }
        Ok(Self {
            rows: rows.split_off(data_start),
            later_rows,
            above: rows,
            header_index,
            alias: None,
            kinds,
            names: name_unnamed(header.names),
            has_header,
            tickers: header.tickers,
        })
    }

    /// Returns a column's numbers, with NaN where a cell has none. An ambiguous mark counts as the
    /// decimal one, unless another cell of the column proves otherwise.
    pub fn numbers(&self, column: usize) -> Vec<f64> {
        let cells: Vec<_> = self.cells(column).map(parse_number).collect();
        let decimal = cells.iter().flatten().find_map(|number| number.proves);
        let mut values = Vec::with_capacity(cells.len());
        for cell in cells {
            values.push(match (cell, decimal) {
                (Some(number), Some(decimal)) => number.read_with(decimal),
                (Some(number), None) => number.value,
                (None, _) => f64::NAN,
            });
        }
        values
    }

    /// Finds the column that a user gave, by its name in any case or by its number from 1.
    pub fn find_given(&self, given: &str, context: &Context) -> Result<usize> {
        if let Some((alias, column)) = &self.alias
            && alias == given
        {
            return Ok(*column);
        }
        let names = &self.names;
        if let Some(column) = names.iter().position(|name| name == given) {
            return Ok(column);
        }
        let lower = given.trim().to_lowercase();
        if let Some(column) = names.iter().position(|name| name.to_lowercase() == lower) {
            return Ok(column);
        }
        match given.trim_start_matches(UNNAMED_PREFIX).parse::<usize>() {
            Ok(number) if (1..=names.len()).contains(&number) => Ok(number - 1),
            _ => {
                let valid = names.iter().map(String::as_str);
                Err(context.error(UnknownName::new("column", given, valid)))
            }
        }
    }

    /// Returns what the header has above a column, which may be nothing.
    pub fn header_cell(&self, column: usize) -> &str {
        self.header_index
            .map_or("", |index| self.above[index].cell(column))
    }

    /// Returns a column's cells, from the top.
    pub fn cells(&self, column: usize) -> impl Iterator<Item = &str> {
        self.rows.iter().map(move |row| row.cell(column))
    }

    /// Returns the columns of one kind, from the left.
    pub fn columns_of(&self, kind: CellKind) -> impl Iterator<Item = usize> {
        (0..self.kinds.len()).filter(move |&column| self.kinds[column] == kind)
    }

    /// Returns the role that a column's whole name gives it.
    pub fn role(&self, column: usize) -> Option<Role> {
        role_of(&self.names[column])
    }
}

/// Says whether a cell that is no date or number looks as if it was meant to be one.
pub fn starts_with_digit(cell: &str) -> bool {
    cell.starts_with(|character: char| character.is_ascii_digit())
}

/// Takes as many rows as the sample may hold, including any above the data.
fn first_rows(source: &mut dyn Rows) -> Result<Vec<Row>> {
    let mut rows = Vec::new();
    let mut row = Row::default();
    let mut bytes = 0;
    while rows.len() < MAX_ROWS && bytes < MAX_BYTES && source.read_into(&mut row)? {
        bytes += row.size_in_memory();
        rows.push(row.clone());
    }
    Ok(rows)
}

/// Counts the rows before a second table of another form starts, so that its rows have no say in
/// the first one's layout. Without such a table, that is all of them.
fn length_of_first_table(rows: &[Row], cells: &[Vec<CellKind>]) -> usize {
    let has_numbers = |index: usize| cells[index].contains(&CellKind::Number);
    let is_data = |index: usize| {
        has_numbers(index)
            && (starts_with_digit(rows[index].cell(0)) || cells[index].contains(&CellKind::Date))
    };
    let Some(start) = (0..rows.len().saturating_sub(MIN_TABLE_ROWS))
        .find(|&start| (start..start + MIN_TABLE_ROWS).all(is_data))
    else {
        return rows.len();
    };
    let mut end = start;
    while let Some(gap) = (end..rows.len()).find(|&index| !has_numbers(index))
        && let Some(next) = (gap..rows.len()).find(|&index| has_numbers(index))
    {
        let is_words = |&index: &usize| {
            let words = cells[index].iter().filter(|&&kind| kind == CellKind::Text);
            !cells[index].contains(&CellKind::Date) && words.count() * 2 >= cells[next].len()
        };
        if let Some(header) = (gap..next).rfind(is_words) {
            let is_repeat = rows[..start]
                .iter()
                .any(|row| row.cells().eq(rows[header].cells()));
            let changes_dates = cells[next][0] == CellKind::Number
                && rows[next].cell(0).len() + 2 <= rows[gap - 1].cell(0).len();
            if !is_repeat || changes_dates {
                return gap;
            }
        }
        end = next;
    }
    rows.len()
}

/// Quotes the start of a table that has no data, since that often shows what the file really is.
fn explain_lack_of_data(rows: &[Row]) -> LayoutError {
    let Some(first_row) = rows.first() else {
        return LayoutError::Empty;
    };
    let cells: Vec<&str> = first_row.cells().take(MAX_CELLS_QUOTED).collect();
    let start = shorten(&cells.join(","));
    LayoutError::NoNumbers { start }
}

/// Gives each column without a name one that users can choose it by, such as `column 3`.
fn name_unnamed(mut names: Vec<String>) -> Vec<String> {
    for (index, name) in names.iter_mut().enumerate() {
        if name.is_empty() {
            *name = format!("{UNNAMED_PREFIX}{}", index + 1);
        }
    }
    names
}
