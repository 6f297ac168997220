//! Finding a table's series where no name says which column holds the prices or returns.
//!
//! The columns are then bars, or returns beside a realized measure, or one series, or a series
//! each. Whichever is not certain is remarked on as a guess.

use super::bars::{MAX_BAR_COLUMNS, are_bars, find_bars};
use super::columns::{Candidates, SeriesColumns};
use super::error::LayoutError;
use super::kinds::CellKind;
use super::sample::{Sample, UNNAMED_PREFIX};
use super::steps::NumberColumn;
use crate::data::reading::names::{Role, hinted_role, plain};
use crate::data::reading::range::Bar;
use crate::stats::median;
use crate::support::error::Result;
use crate::support::text::list_some;

/// A sample with fewer rows than this is the whole table, so a column that is empty in it is empty
/// throughout. In a longer one, such a column may be a series that starts later.
const MIN_ROWS_OF_LONG_TABLE: usize = 250;

/// An error lists at most this many of the columns to choose from.
const MAX_NAMES_LISTED: usize = 12;

/// No vendor gives one series more columns than this, so a wider table has no bars.
const MAX_FIELDS: usize = 100;

/// A ticker has at most this many bytes, with a suffix for its exchange.
const MAX_TICKER_BYTES: usize = 12;

/// A ticker that is also the name of a field has at most this many, unlike CLOSE or VOLUME.
const MAX_FIELD_TICKER_BYTES: usize = 4;

/// In a list of tickers, at most one name in this many is also the name of a field.
const TICKERS_PER_FIELD_NAME: usize = 8;

/// The median size of a price's daily log change is below this. That of the VIX is near 0.04.
const MAX_TYPICAL_PRICE_MOVE: f64 = 0.025;

/// Whole numbers that are all below this are taken for counts, such as that of a day's bars.
const MAX_COUNT: f64 = 1500.0;

/// The names that Polygon gives the columns of its bars.
const LETTER_NAMES: [&str; 8] = ["t", "o", "h", "l", "c", "v", "vw", "n"];

/// The endings of the names of codes, as in `stock_id`.
const CODE_ENDINGS: [&str; 3] = ["id", "key", "code"];

/// The names of columns that repeat a part of the date.
const CALENDAR_NAMES: [&str; 6] = ["year", "quarter", "month", "week", "weekday", "dayofweek"];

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
        return Ok(vec![SeriesColumns {
            value: value_beside_realized(candidates, &filled),
            realized,
            ..SeriesColumns::default()
        }]);
    }
    if let Some(series) =
        series_by_letters(candidates).or_else(|| series_of_bars(candidates, &filled))
    {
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
            guess_series_each(candidates, possible.len());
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

/// Returns a series for each column if the header is a list of tickers, of which a few, such as
/// NAV, LOW or DATA, only look like the names of fields.
pub fn series_by_tickers(
    candidates: &Candidates,
    free_columns: &[usize],
) -> Option<Vec<SeriesColumns>> {
    let sample = candidates.sample;
    let options = candidates.context.options;
    if candidates.has_ticker_column || sample.tickers.is_some() || options.realized.is_some() {
        return None;
    }
    if options.follows_format_1 {
        return None;
    }
    let mut all = Vec::new();
    let mut roles = Vec::new();
    for &column in free_columns {
        let name = &sample.names[column];
        if !sample.kinds[column].may_be_numbers() || name.starts_with(UNNAMED_PREFIX) {
            continue;
        }
        let role = hinted_role(name);
        let max_length = match role {
            Some(_) => MAX_FIELD_TICKER_BYTES,
            None => MAX_TICKER_BYTES,
        };
        if name.len() > max_length || name.contains(|sign: char| sign.is_lowercase()) {
            return None;
        }
        roles.extend(role.filter(|&role| role != Role::ImpliedVolatility));
        all.push(lone_column(column, Some(name.clone())));
    }
    let has_bars = roles.contains(&Role::High) && roles.contains(&Role::Low);
    let is_field = |role: &Role| matches!(role, Role::RealizedVariance | Role::Identifier);
    let may_be_fields = (has_bars || roles.iter().any(is_field)) && all.len() <= MAX_FIELDS;
    if roles.is_empty() || may_be_fields || roles.len() * TICKERS_PER_FIELD_NAME > all.len() {
        return None;
    }
    guess_series_each(candidates, all.len());
    Some(all)
}

fn guess_series_each(candidates: &Candidates, columns: usize) {
    candidates.context.guess(format!(
        "each of {columns} columns is taken as a series (`column` or `series` picks one)"
    ));
}

/// A further column may be any other measure. So only a lone one with signs is the returns, and
/// only the one column without a known name that moves like a price is the prices.
fn value_beside_realized(candidates: &Candidates, filled: &[usize]) -> Option<usize> {
    let sample = candidates.sample;
    if let [only] = *filled
        && is_often_negative(sample, only)
    {
        return Some(only);
    }
    if candidates.context.options.follows_format_1 {
        return None;
    }
    let mut prices = filled.to_vec();
    prices.retain(|&column| {
        matches!(hinted_role(&sample.names[column]), None | Some(Role::Other))
            && moves_like_price(sample, column)
    });
    let [only] = prices[..] else {
        return None;
    };
    let name = &sample.names[only];
    candidates
        .context
        .guess(format!("the prices are taken from {name} (`column`)"));
    Some(only)
}

/// Says whether a column is positive and moves a little in most rows, as counts and measures of
/// volatility do not.
pub fn moves_like_price(sample: &Sample, column: usize) -> bool {
    let mut values = sample.numbers(column);
    values.retain(|value| value.is_finite());
    let typical_move = median(values.windows(2).map(|pair| (pair[1] / pair[0]).ln().abs()));
    let is_count = values
        .iter()
        .all(|value| value.fract() == 0.0 && *value < MAX_COUNT);
    values.iter().all(|&value| value > 0.0)
        && !is_count
        && typical_move > 0.0
        && typical_move < MAX_TYPICAL_PRICE_MOVE
}

/// Reads the names `o`, `h`, `l`, `c` and `v`, which Polygon, Finnhub and others use. They are
/// tickers too, so they count only where the numbers make bars, or where the header has nothing
/// but such letters in lower case.
fn series_by_letters(candidates: &Candidates) -> Option<SeriesColumns> {
    let sample = candidates.sample;
    let find = |letter: &str| {
        let mut columns = candidates.columns.iter().copied();
        columns.find(|&column| sample.names[column].eq_ignore_ascii_case(letter))
    };
    let close = find("c")?;
    let mut bar = Bar {
        open: find("o"),
        high: find("h"),
        low: find("l"),
        close: Some(close),
    };
    if let (Some(high), Some(low)) = (bar.high, bar.low) {
        let numbers =
            [bar.open.unwrap_or(close), high, low, close].map(|column| sample.numbers(column));
        let [open, high, low, close] = numbers.each_ref().map(Vec::as_slice);
        if !are_bars(Bar {
            open,
            high,
            low,
            close,
        }) {
            return None;
        }
    } else {
        let is_letter = |name: &String| LETTER_NAMES.contains(&name.as_str());
        if !sample.names.iter().all(is_letter) {
            return None;
        }
        (bar.high, bar.low) = (None, None);
    }
    Some(SeriesColumns {
        value: Some(close),
        role: Some(Role::Close),
        bar,
        volume: find("v").or(candidates.by_whole_names().volume),
        ..SeriesColumns::default()
    })
}

/// Finds a realized measure by its whole name, or else by a part, as in `SPX rv5`.
fn find_realized(candidates: &Candidates) -> Option<usize> {
    if let Some(column) = candidates.by_whole_names().realized {
        return Some(column);
    }
    let mut columns = candidates.columns.iter().copied();
    columns.find(|&column| {
        hinted_role(&candidates.sample.names[column]) == Some(Role::RealizedVariance)
    })
}

/// Rules out volumes, identifiers, further dates, counts, the empty column after a trailing
/// separator, and a data frame's index.
fn may_be_series(candidates: &Candidates, column: usize) -> bool {
    let sample = candidates.sample;
    let name = &sample.names[column];
    let has_rivals = candidates.columns.len() > 1;
    let whole = NumberColumn::of_whole(sample, column).filter(NumberColumn::is_whole);
    let is_something_else = match hinted_role(name) {
        Some(Role::Volume) => !is_often_negative(sample, column),
        // "SPX Index" is a series, and the index of a data frame has whole numbers.
        Some(Role::Other) if plain(name).contains("index") => whole.is_some() && has_rivals,
        Some(Role::Other | Role::Identifier) => true,
        Some(Role::AdjustmentDivisor | Role::AdjustmentMultiplier) => true,
        Some(Role::Ticker) => whole.is_some() && has_rivals && !moves_like_price(sample, column),
        _ => whole.is_some() && has_rivals && is_named_as_code(name),
    };
    let is_spare = sample.kinds[column] == CellKind::Missing && name.starts_with(UNNAMED_PREFIX);
    let is_index = column == 0 && has_rivals && is_counter(sample, column);
    let counts_time = match whole {
        Some(numbers) => numbers.follows_calendar() || (has_rivals && numbers.counts_up()),
        None => column <= 1 && has_rivals && NumberColumn::of(sample, column).counts_up(),
    };
    !(is_something_else || is_spare || is_index || counts_time)
}

/// Says whether a name is that of a code or of a part of the date, if its numbers are whole.
fn is_named_as_code(name: &str) -> bool {
    let name = plain(name);
    CODE_ENDINGS
        .iter()
        .any(|ending| name.ends_with(ending) && name.len() > ending.len() + 1)
        || CALENDAR_NAMES.contains(&name.as_str())
}

/// Says whether a column moves by exactly 1 in every row, other than between -0.5 and 0.5.
fn is_counter(sample: &Sample, column: usize) -> bool {
    let is_count = |pair: &[f64]| (pair[1] - pair[0]).abs() == 1.0 && pair[1] != -pair[0];
    sample.rows.len() > 2 && sample.numbers(column).windows(2).all(is_count)
}

/// Says whether more than a fifth of a column is negative, as returns are and prices are not.
pub fn is_often_negative(sample: &Sample, column: usize) -> bool {
    let values = sample.numbers(column);
    values.iter().filter(|&&value| value < 0.0).count() * 5 > values.len()
}

/// Says whether two columns are named as an open, a high or a low, and so belong to one series.
fn names_parts_of_bars(sample: &Sample, columns: &[usize]) -> bool {
    let mut parts = 0;
    for &column in columns {
        if let Some(Role::Open | Role::High | Role::Low) = hinted_role(&sample.names[column]) {
            parts += 1;
        }
    }
    parts >= 2
}

/// Returns the series of bars that the numbers of the `filled` columns make, if they make one.
fn series_of_bars(candidates: &Candidates, filled: &[usize]) -> Option<SeriesColumns> {
    let sample = candidates.sample;
    if filled.len() > MAX_FIELDS {
        return None;
    }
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
