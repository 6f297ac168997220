//! Finding a table's series where no name says which column holds the prices or returns.
//!
//! The columns are then bars, or returns beside a realized measure, or one series, or a series
//! each. Whichever is not certain is remarked on as a guess.

use super::bars::{MAX_BAR_COLUMNS, find_bars};
use super::columns::{Candidates, SeriesColumns};
use super::error::LayoutError;
use super::kinds::CellKind;
use super::sample::{Sample, UNNAMED_PREFIX};
use crate::data::reading::names::{Role, split_affixed};
use crate::support::error::Result;
use crate::support::text::list_some;

/// A sample with fewer rows than this is the whole table, so a column that is empty in it is empty
/// throughout. In a longer one, such a column may be a series that starts later.
const MIN_ROWS_OF_LONG_TABLE: usize = 250;

/// An error lists at most this many of the columns to choose from.
const MAX_NAMES_LISTED: usize = 12;

/// Returns the table's series. `given_realized` is the user's column of realized measures.
pub fn series_by_numbers(
    candidates: &Candidates,
    given_realized: Option<usize>,
) -> Result<Vec<SeriesColumns>> {
    let sample = candidates.sample;
    let context = candidates.context;
    let realized = given_realized.or_else(|| find_realized(candidates));
    let mut possible = candidates.columns.clone();
    possible.retain(|&column| Some(column) != realized && may_be_series(candidates, column));
    let mut filled = possible.clone();
    filled.retain(|&column| sample.kinds[column] == CellKind::Number);

    if realized.is_some() {
        // A further column may be any other measure, so only a lone one with signs is the returns.
        let value = match filled[..] {
            [only] if is_often_negative(sample, only) => Some(only),
            _ => None,
        };
        return Ok(vec![SeriesColumns {
            value,
            realized,
            ..SeriesColumns::default()
        }]);
    }
    if let Some(series) = series_of_bars(candidates, &filled) {
        return Ok(vec![series]);
    }

    match filled[..] {
        [only] if possible.len() == 1 || sample.rows.len() < MIN_ROWS_OF_LONG_TABLE => {
            Ok(vec![lone_column(only, None)])
        }
        [first, ..] if candidates.is_intraday && !sample.has_header => {
            let name = &sample.names[first];
            context.guess(format!("the prices are taken from {name} (`column`)"));
            Ok(vec![lone_column(first, None)])
        }
        [_, ..] if sample.has_header && !names_parts_of_bars(sample, &possible) => {
            context.guess(format!(
                "each of {} columns is taken as a series (`column` or `series` picks one)",
                possible.len()
            ));
            let mut all = Vec::new();
            for column in possible {
                all.push(lone_column(column, Some(sample.names[column].clone())));
            }
            Ok(all)
        }
        _ => {
            let names = list_some(&sample.names, MAX_NAMES_LISTED);
            Err(context.error(LayoutError::UnclearValueColumn { names }))
        }
    }
}

/// Makes a series that has its values in `column`, and nothing else.
fn lone_column(column: usize, name: Option<String>) -> SeriesColumns {
    SeriesColumns {
        name,
        value: Some(column),
        ..SeriesColumns::default()
    }
}

/// Returns the role that a column's name gives it, as a whole or in part.
fn hinted_role(sample: &Sample, column: usize) -> Option<Role> {
    match sample.role(column) {
        Some(role) => Some(role),
        None => Some(split_affixed(&sample.names[column])?.meaning.role),
    }
}

/// Finds a realized measure by its whole name, or else by a part, as in `SPX rv5`.
fn find_realized(candidates: &Candidates) -> Option<usize> {
    if let Some(column) = candidates.by_whole_names().realized {
        return Some(column);
    }
    let mut columns = candidates.columns.iter().copied();
    columns.find(|&column| hinted_role(candidates.sample, column) == Some(Role::RealizedVariance))
}

/// Rules out volumes, the empty column after a trailing separator, and a data frame's index.
fn may_be_series(candidates: &Candidates, column: usize) -> bool {
    let sample = candidates.sample;
    let is_something_else = matches!(
        hinted_role(sample, column),
        Some(Role::Volume | Role::Other)
    );
    let is_spare = sample.kinds[column] == CellKind::Missing
        && sample.names[column].starts_with(UNNAMED_PREFIX);
    let is_index = column == 0 && candidates.columns.len() > 1 && is_counter(sample, column);
    !(is_something_else || is_spare || is_index)
}

/// Says whether a column moves by exactly 1 in every row, other than between -0.5 and 0.5.
fn is_counter(sample: &Sample, column: usize) -> bool {
    let is_count = |pair: &[f64]| (pair[1] - pair[0]).abs() == 1.0 && pair[1] != -pair[0];
    sample.rows.len() > 2 && sample.numbers(column).windows(2).all(is_count)
}

/// Says whether more than a fifth of a column is negative, as returns are and prices are not.
fn is_often_negative(sample: &Sample, column: usize) -> bool {
    let values = sample.numbers(column);
    values.iter().filter(|&&value| value < 0.0).count() * 5 > values.len()
}

/// Says whether two columns are named as an open, a high or a low, and so belong to one series.
fn names_parts_of_bars(sample: &Sample, columns: &[usize]) -> bool {
    let mut parts = 0;
    for &column in columns {
        if let Some(Role::Open | Role::High | Role::Low) = hinted_role(sample, column) {
            parts += 1;
        }
    }
    parts >= 2
}

/// Returns the series of bars that the numbers of the `filled` columns make, if they make one.
fn series_of_bars(candidates: &Candidates, filled: &[usize]) -> Option<SeriesColumns> {
    let sample = candidates.sample;
    let mut columns = Vec::new();
    // The column after the last that may be a close may be an adjusted close.
    for &column in filled.iter().take(MAX_BAR_COLUMNS + 1) {
        let mut values = sample.numbers(column);
        if candidates.is_newest_first {
            values.reverse();
        }
        columns.push(values);
    }
    let found = find_bars(&columns)?;
    let bar = found.bar.map(|index| filled[index]);
    let adjusted_close = found.adjusted_close.map(|index| filled[index]);

    let names = bar.map(|column| &sample.names[column]).parts();
    candidates.context.guess(format!(
        "by their numbers, the open, high, low and close are {} (`column`)",
        list_some(&names, names.len())
    ));
    let last_price = bar.parts().into_iter().chain(adjusted_close).max()?;
    let after_prices = filled.iter().copied().find(|&column| column > last_price);
    Some(SeriesColumns {
        value: adjusted_close.or(Some(bar.close)),
        role: Some(match adjusted_close {
            Some(_) => Role::AdjustedClose,
            None => Role::Close,
        }),
        bar: bar.map(Some),
        volume: candidates.by_whole_names().volume.or(after_prices),
        ..SeriesColumns::default()
    })
}
