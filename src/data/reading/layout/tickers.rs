//! The tickers of a long table, in which a column says which series each row belongs to.

use std::collections::{HashMap, HashSet};

use super::kinds::CellKind;
use super::sample::Sample;
use crate::data::reading::cells::{Stamp, narrow};
use crate::data::reading::names::{Role, best_named, label_key, plain, price_field};

/// A column of numbers may be tickers if it has this many rows for each value that it takes.
const MIN_ROWS_PER_NUMERIC_TICKER: usize = 10;

/// The names of the codes by which Compustat, CRSP and others know a security.
const SECURITY_CODES: [&str; 5] = ["gvkey", "lpermno", "permco", "cusip", "sedol"];

/// The names of the codes that a security keeps for life, and that no other is given later.
const PERMANENT_CODES: [&str; 6] = ["permno", "lpermno", "kypermno", "secid", "conid", "permid"];

/// At most this many columns of labels are kept in memory, at 4 bytes a row each.
const MAX_LABEL_COLUMNS: usize = 8;

/// Finds the column that is named as tickers. Failing that, where the dates of a daily table
/// repeat, it takes the first column of words that vary.
pub fn find_ticker_column(
    sample: &Sample,
    stamps: &[Stamp],
    is_intraday: bool,
    follows_format_1: bool,
) -> Option<usize> {
    if sample.tickers.is_some() {
        return None;
    }
    let stamps_repeat = often_repeat(stamps);
    if let Some(column) = best_named(&sample.names, Role::Ticker) {
        // A column of prices may be called Stock or Asset, so numbers need more than the name.
        let holds_tickers = match sample.kinds[column] {
            CellKind::Text => true,
            CellKind::Number if sample.names[column].eq_ignore_ascii_case("name") => stamps_repeat,
            CellKind::Number => {
                let has_other_numbers = sample.columns_of(CellKind::Number).count() > 1;
                has_other_numbers && (stamps_repeat || has_few_values(sample, column))
            }
            // NA and NAN are tickers too.
            CellKind::Missing => {
                let is_ticker = |cell: &str| cell == "NA" || cell == "NAN";
                !follows_format_1 && sample.cells(column).all(is_ticker)
            }
            _ => false,
        };
        if holds_tickers {
            return Some(column);
        }
    }
    if !stamps_repeat || is_intraday {
        return None;
    }
    let mut text_columns = sample.columns_of(CellKind::Text);
    text_columns.find(|&column| {
        count_distinct(sample, column) > 1 && (follows_format_1 || !holds_fields(sample, column))
    })
}

/// Says whether a column has the names of fields, such as `close` and `volume`.
fn holds_fields(sample: &Sample, column: usize) -> bool {
    let labels: HashSet<&str> = sample.cells(column).collect();
    price_field(&sample.names[column], &Vec::from_iter(labels)).is_some()
}

/// Finds a column of identifiers that stay with a security when its ticker changes.
pub fn find_permanent_column(sample: &Sample) -> Option<usize> {
    sample.columns_of(CellKind::Number).find(|&column| {
        PERMANENT_CODES.contains(&plain(&sample.names[column]).as_str())
            && sample.cells(column).all(|cell| !cell.is_empty())
    })
}

/// Finds those of the `unread` columns that may tell series apart, with words before numbers. Whole
/// numbers count if they take few values, or if the dates repeat.
pub fn find_label_columns(sample: &Sample, stamps: &[Stamp], unread: &[usize]) -> Vec<usize> {
    let mut columns = unread.to_vec();
    let stamps_repeat = !columns.is_empty() && often_repeat(stamps);
    columns.retain(|&column| match sample.kinds[column] {
        CellKind::Text | CellKind::Missing | CellKind::Date => true,
        CellKind::Number => {
            matches!(
                sample.role(column),
                None | Some(Role::Ticker | Role::Identifier | Role::Other | Role::Exchange)
            ) && sample.cells(column).all(|cell| cell.parse::<u64>().is_ok())
                && (stamps_repeat || has_few_values(sample, column))
        }
        CellKind::Time => false,
    });
    columns.sort_by_key(|&column| sample.kinds[column] != CellKind::Text);
    columns.truncate(MAX_LABEL_COLUMNS);
    columns
}

/// Finds a column of codes that stand in for tickers. A vendor's code for a security always does,
/// since the first rows may all be of one. Any other `id` does only where it varies within a date.
pub fn find_code_column(sample: &Sample, stamps: &[Stamp]) -> Option<usize> {
    if sample.tickers.is_some() {
        return None;
    }
    let stamps_repeat = often_repeat(stamps);
    (0..sample.names.len()).find(|&column| {
        let name = plain(&sample.names[column]);
        if SECURITY_CODES.contains(&name.as_str()) {
            sample.kinds[column] != CellKind::Missing
        } else {
            let is_code = || sample.cells(column).all(|cell| cell.parse::<u64>().is_ok());
            stamps_repeat && name.ends_with("id") && is_code() && count_distinct(sample, column) > 1
        }
    })
}

/// Says whether more than a third of the stamps have stood before.
fn often_repeat(stamps: &[Stamp]) -> bool {
    let mut repeats = 0;
    for (index, stamp) in stamps.iter().enumerate() {
        repeats += usize::from(stamps[..index].contains(stamp));
    }
    repeats * 3 > stamps.len()
}

/// Says whether a column repeats its values as tickers do and prices do not.
fn has_few_values(sample: &Sample, column: usize) -> bool {
    let rows = sample.rows.len().max(MIN_ROWS_PER_NUMERIC_TICKER);
    count_distinct(sample, column) * MIN_ROWS_PER_NUMERIC_TICKER <= rows
}

fn count_distinct(sample: &Sample, column: usize) -> usize {
    sample.cells(column).collect::<HashSet<_>>().len()
}

/// Numbers the tickers in the order in which they appear. Spellings that have one [`label_key`] are
/// one ticker.
#[derive(Default)]
pub struct Tickers {
    /// Each ticker, as it was first written.
    pub names: Vec<String>,
    /// Each ticker's index, by its key.
    indices: HashMap<String, usize>,
    /// The last cell that was looked up. Most rows repeat it, and so need no hashing.
    last_cell: String,
    last_index: usize,
}

impl Tickers {
    /// Returns the index of the ticker in `cell`. An empty cell continues the ticker above it.
    #[inline]
    pub fn index(&mut self, cell: &str) -> usize {
        if self.names.is_empty() || (!cell.is_empty() && cell != self.last_cell) {
            self.look_up(cell);
        }
        self.last_index
    }

    /// Makes `cell` the last one looked up, and adds its ticker if that is new.
    #[inline(never)]
    fn look_up(&mut self, cell: &str) {
        let key = label_key(cell);
        self.last_index = *self.indices.entry(key).or_insert(self.names.len());
        if self.last_index == self.names.len() {
            self.names
                .push(cell.trim_start_matches('\'').chars().map(narrow).collect());
        }
        cell.clone_into(&mut self.last_cell);
    }
}
