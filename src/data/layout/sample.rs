//! A file's first rows: where its data starts, what kind each column is, and which rows name them.

use super::names::{Role, known_names, role};
use crate::data::cells::{Stamp, is_missing, number, time_of_day};
use crate::data::input::{Reading, Row, Rows};
use crate::support::error::Result;
use crate::support::text::{count, shorten};

const MOST_ROWS: usize = 300;
const MOST_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Kind {
    Number,
    Date,
    Time,
    Text,
    Missing,
}

fn kind(cell: &str) -> Kind {
    if number(cell).is_some() {
        Kind::Number
    } else if is_missing(cell) {
        Kind::Missing
    } else if Stamp::parse(cell).is_some() {
        Kind::Date
    } else if time_of_day(cell, false).is_some() {
        Kind::Time
    } else {
        Kind::Text
    }
}

pub struct Sample {
    /// The rows of data.
    pub rows: Vec<Row>,
    pub kinds: Vec<Kind>,
    /// `column 3` where the file gives none.
    pub names: Vec<String>,
    pub has_header: bool,
    /// For each column, the series that a second row of the header assigns it to.
    pub tickers: Option<Vec<String>>,
}

impl Sample {
    pub fn take(source: &mut dyn Rows, reading: Reading) -> Result<Self> {
        let (mut rows, mut row, mut bytes) = (Vec::new(), Row::default(), 0);
        while rows.len() < MOST_ROWS && bytes < MOST_BYTES && source.next(&mut row)? {
            bytes += row.bytes();
            rows.push(row.clone());
        }
        let cells: Vec<Vec<Kind>> = rows
            .iter()
            .map(|row| row.cells().map(kind).collect())
            .collect();
        let kinds = column_kinds(&cells);
        let lead = kinds
            .iter()
            .position(|&kind| kind == Kind::Date)
            .or_else(|| kinds.iter().position(|&kind| kind == Kind::Number));
        let is_data = |own: &Vec<Kind>| {
            let among_numbers = |wanted: Kind| {
                own.iter()
                    .zip(&kinds)
                    .filter(|&(&cell, &column)| column == Kind::Number && cell == wanted)
                    .count()
            };
            lead.is_some_and(|lead| own.get(lead) == Some(&kinds[lead]))
                && own.len() * 2 > kinds.len()
                && among_numbers(Kind::Text) <= among_numbers(Kind::Number)
        };
        let Some(mut first) = cells.iter().position(is_data) else {
            return Err(reading.error(match rows.first() {
                None => "the file is empty".to_owned(),
                Some(row) => format!(
                    "it has no rows of numbers; it starts {:?}",
                    shorten(&row.cells().take(20).collect::<Vec<_>>().join(","))
                ),
            }));
        };

        let header = find_header(&rows[..first], &kinds);
        if let (Some(header), Some(lead)) = (header, lead) {
            // A row of data with a mistyped date must not pass for a row of units.
            first = (header + 1..first)
                .find(|&index| {
                    rows[index]
                        .cell(lead)
                        .starts_with(|c: char| c.is_ascii_digit())
                })
                .unwrap_or(first);
        }
        let (names, tickers) = match header {
            Some(header) => name_columns(&rows[..first], header, &kinds),
            None => (vec![String::new(); kinds.len()], None),
        };
        reading
            .remarks
            .decide(header.map_or("no header".to_owned(), |header| {
                format!("header on line {}", rows[header].line)
            }));
        let skipped = first - usize::from(header.is_some()) - usize::from(tickers.is_some());
        if skipped > 0 {
            reading.remarks.decide(format!(
                "skipped {} above the data",
                count(skipped, "other line")
            ));
        }
        let named = |(index, name): (usize, String)| {
            if name.is_empty() {
                format!("column {}", index + 1)
            } else {
                name
            }
        };
        Ok(Self {
            rows: rows.split_off(first),
            kinds,
            names: names.into_iter().enumerate().map(named).collect(),
            has_header: header.is_some(),
            tickers,
        })
    }

    /// A column's numbers, NaN where a cell has none. Three digits after a mark count as decimals unless other cells prove otherwise.
    pub fn numbers(&self, column: usize) -> Vec<f64> {
        let cells: Vec<_> = self
            .rows
            .iter()
            .map(|row| number(row.cell(column)))
            .collect();
        let decimal = cells
            .iter()
            .find_map(|cell| cell.and_then(|cell| cell.proves));
        cells
            .iter()
            .map(|cell| {
                cell.map_or(f64::NAN, |cell| {
                    decimal.map_or(cell.value, |decimal| cell.with(decimal))
                })
            })
            .collect()
    }

    pub fn columns(&self, wanted: Kind) -> impl Iterator<Item = usize> {
        (0..self.kinds.len()).filter(move |&column| self.kinds[column] == wanted)
    }
}

/// The commonest kind in each column, among the rows of numbers that have the commonest width.
fn column_kinds(cells: &[Vec<Kind>]) -> Vec<Kind> {
    let body: Vec<&Vec<Kind>> = cells
        .iter()
        .filter(|row| row.contains(&Kind::Number))
        .collect();
    let width = body
        .iter()
        .map(|row| row.len())
        .max_by_key(|&width| (body.iter().filter(|row| row.len() == width).count(), width))
        .unwrap_or(0);
    let commonest = |column: usize| {
        let votes = |kind: &Kind| {
            body.iter()
                .filter(|row| row.len() == width && row[column] == *kind)
                .count()
        };
        [Kind::Text, Kind::Time, Kind::Date, Kind::Number]
            .into_iter()
            .max_by_key(votes)
            .filter(|kind| votes(kind) > 0)
            .unwrap_or(Kind::Missing)
    };
    (0..width).map(commonest).collect()
}

/// Of the rows that name a column of numbers, the one with the most known names; then the fullest; then the nearest to the data.
fn find_header(above: &[Row], kinds: &[Kind]) -> Option<usize> {
    let names_values = |row: &Row| {
        // A header may lack its first cell, but a title in one cell is none.
        let lone_name = row.width() == 1 && kinds.len() == 2 && role(row.cell(0)).is_some();
        let over_numbers = row
            .cells()
            .zip(kinds)
            .any(|(name, &kind)| kind == Kind::Number && !name.is_empty());
        lone_name
            || over_numbers
                && row.width() + 1 >= kinds.len().min(4)
                && (row.width() > 1 || kinds.len() == 1)
    };
    let score = |row: &Row| {
        let whole = row.cells().filter(|name| role(name).is_some()).count();
        (
            whole + known_names(row.cells()),
            row.cells().filter(|name| !name.is_empty()).count(),
        )
    };
    (0..above.len())
        .filter(|&index| names_values(&above[index]))
        .max_by_key(|&index| score(&above[index]))
}

/// The names in the header, and the tickers in the row above or below it, where there is such a row.
fn name_columns(
    above: &[Row],
    header: usize,
    kinds: &[Kind],
) -> (Vec<String>, Option<Vec<String>>) {
    // R writes no name for its column of row names.
    let shift = usize::from(
        above[header].width() + 1 == kinds.len()
            && kinds.last() != Some(&Kind::Missing)
            && role(above[header].cell(0))
                .is_none_or(|found| found.0 != Role::Date || kinds[0] != Kind::Date),
    );
    let read = |row: &Row| {
        (0..kinds.len())
            .map(|column| {
                column
                    .checked_sub(shift)
                    .map_or("", |at| row.cell(at))
                    .to_owned()
            })
            .collect::<Vec<_>>()
    };
    let mut names = read(&above[header]);
    // pandas labels the dates in a row of their own, under a corner cell that names something else.
    let labels_dates = |row: &&Row| {
        role(row.cell(0)).is_some_and(|found| found.0 == Role::Date)
            && row.cells().skip(1).all(str::is_empty)
    };
    if let Some(row) = above[header..].iter().find(labels_dates) {
        names[0] = row.cell(0).to_owned();
    }
    let values: Vec<usize> = (0..kinds.len())
        .filter(|&column| matches!(kinds[column], Kind::Number | Kind::Missing))
        .collect();
    let is_price = |name: &String| {
        role(name).is_some_and(|found| matches!(found.0, Role::Close | Role::Adjusted))
    };
    // A price's name repeats, or stands over several columns as a merged cell.
    let spreads = |(at, &column): (usize, &usize)| {
        let merged = values
            .get(at + 1)
            .is_some_and(|&next| names[next].is_empty() && kinds[next] == Kind::Number);
        is_price(&names[column])
            && (merged
                || values[at + 1..]
                    .iter()
                    .any(|&other| names[other] == names[column]))
    };
    let several = values.iter().enumerate().any(spreads);
    let is_tickers = |row: &&Row| {
        let labelled = role(row.cell(0)).is_some_and(|found| found.0 == Role::Ticker)
            && row.width() == kinds.len()
            && values.iter().all(|&column| !row.cell(column).is_empty());
        labelled
            || (several
                && values
                    .iter()
                    .filter(|&&column| !row.cell(column).is_empty())
                    .count()
                    > 1)
    };
    let Some(tickers) = [
        above.get(header + 1),
        header.checked_sub(1).map(|at| &above[at]),
    ]
    .into_iter()
    .flatten()
    .find(is_tickers) else {
        return (names, None);
    };
    let [names, tickers] = [names, read(tickers)].map(|mut cells| {
        for pair in values.windows(2) {
            if cells[pair[1]].is_empty() {
                cells[pair[1]] = cells[pair[0]].clone();
            }
        }
        cells
    });
    (names, Some(tickers))
}
