//! The tickers of a long table, in which a column says which series each row belongs to.

use std::collections::{HashMap, HashSet};

use super::kinds::CellKind;
use super::sample::Sample;
use crate::data::reading::cells::{Stamp, narrow};
use crate::data::reading::names::{Role, best_named, label_key, plain};

/// A column of numbers may be tickers if it has this many rows for each value that it takes.
const MIN_ROWS_PER_NUMERIC_TICKER: usize = 10;

/// The names of the codes by which Compustat, CRSP and others know a security.
const SECURITY_CODES: [&str; 5] = ["gvkey", "lpermno", "permco", "cusip", "sedol"];

/// Finds the column that is named as tickers. Failing that, where the dates of a daily table
/// repeat, it takes the first column of words that vary.
pub fn find_ticker_column(sample: &Sample, stamps: &[Stamp], is_intraday: bool) -> Option<usize> {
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
    text_columns.find(|&column| count_distinct(sample, column) > 1)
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
