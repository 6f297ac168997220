//! Naming the columns that are not read, so that no series goes missing without a word.

use super::by_numbers::{is_often_negative, moves_like_price};
use super::columns::{Candidates, Extra, SeriesColumns};
use super::kinds::CellKind;
use super::sample::UNNAMED_PREFIX;
use crate::data::reading::names::{Role, hinted_role};
use crate::support::text::list_some;

/// A remark lists at most this many columns.
const MAX_NAMES_LISTED: usize = 8;

/// Remarks on the `free_columns` that nothing is read from. That is a guess where a column may well
/// be a series of its own, and a warning where such a column is empty.
pub fn remark_on_unread(
    candidates: &Candidates,
    free_columns: &[usize],
    all_series: &[SeriesColumns],
    extras: &[Extra],
) {
    let sample = candidates.sample;
    let context = candidates.context;
    if context.options.column.is_some() || candidates.is_intraday || !sample.has_header {
        return;
    }
    let mut is_used = vec![false; sample.names.len()];
    let used = all_series.iter().flat_map(SeriesColumns::used);
    for column in used.chain(extras.iter().map(|extra| extra.column)) {
        is_used[column] = true;
    }
    // Beside bars, volumes or tickers, further columns are a vendor's fields.
    let first = &all_series[0];
    let has_fields = candidates.has_ticker_column
        || sample.tickers.is_some()
        || first.bar.high.or(first.bar.open).or(first.volume).is_some();
    let is_named_by_series = first.role.is_none() && first.realized.is_none() && !has_fields;
    let has_values_by_name = first.role.is_some() && first.realized.is_some();

    let mut certain = Vec::new();
    let mut doubtful = Vec::new();
    let mut empty = Vec::new();
    for &column in free_columns {
        let name = &sample.names[column];
        if is_used[column] || name.starts_with(UNNAMED_PREFIX) {
            continue;
        }
        let role = sample.role(column);
        match sample.kinds[column] {
            CellKind::Missing if is_named_by_series && hinted_role(name).is_none() => {
                empty.push(name);
            }
            CellKind::Text if is_named_by_series && role.is_none() => doubtful.push(name),
            CellKind::Number if role.is_none() && !has_fields && !has_values_by_name => {
                let may_be_series = moves_like_price(sample, column)
                    || (is_often_negative(sample, column) && first.bar.close.is_none());
                let is_field = hinted_role(name).is_some() && all_series.len() > 1;
                if may_be_series && !is_field {
                    doubtful.push(name);
                } else {
                    certain.push(name);
                }
            }
            CellKind::Number if role.is_none() || is_named_by_series => certain.push(name),
            CellKind::Number if role == Some(Role::Identifier) => certain.push(name),
            _ => (),
        }
    }
    let not_read = |names: &[&String]| {
        format!(
            "not read: {} (`column`)",
            list_some(names, MAX_NAMES_LISTED)
        )
    };
    if !certain.is_empty() {
        context.decide(not_read(&certain));
    }
    if !doubtful.is_empty() {
        context.guess(not_read(&doubtful));
    }
    context.warn_of_empty(&empty);
}
