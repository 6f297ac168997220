//! Finding the open, high, low and close by their numbers alone, for a table that has no header or
//! has one in an unknown language.

use crate::data::reading::range::Bar;
use crate::stats::median;

/// Bars are looked for among this many columns.
pub const MAX_BAR_COLUMNS: usize = 7;

/// One row in this many may have its open or close outside its range, since vendors make mistakes.
const ROWS_PER_MISFIT: usize = 20;

/// A bar's range is at most this many times the move from one close to the next. The prices of four
/// assets may well lie in the order of a bar, but they lie much further apart.
const MAX_RANGE_PER_MOVE: f64 = 8.0;

/// A bar's mean range is at most this, as the log of its high over its low.
const MAX_MEAN_RANGE: f64 = 1.0;

/// From this many rows on, bars must show that they close both above and below their open.
const MIN_ROWS_FOR_DIRECTIONS: usize = 20;

/// An adjustment factor moves by less than this fraction of what the close moves.
const MAX_FACTOR_MOVE: f64 = 0.1;

/// The indices of the columns that make up bars.
pub struct FoundBars {
    pub bar: Bar<usize>,
    /// The adjusted close, if the column after the close is one.
    pub adjusted_close: Option<usize>,
}

/// Looks for bars among `columns`, whose values are oldest first.
pub fn find_bars(columns: &[Vec<f64>]) -> Option<FoundBars> {
    let mut bar = first_fitting(columns)?;
    let mut adjusted_close = None;
    let is_in_usual_order = bar.parts() == [0, 1, 2, 3].map(|offset| bar.open + offset);
    if is_in_usual_order {
        if let Some(next) = columns.get(bar.close + 1)
            && is_adjusted(next, &columns[bar.close])
        {
            adjusted_close = Some(bar.close + 1);
        }
    } else {
        bar = with_least_gap(bar, columns);
    }
    Some(FoundBars {
        bar,
        adjusted_close,
    })
}

/// Picks the open and the close among all the columns that lie within the range, of which an
/// average price is one too. A day opens nearer to the close before it than to any other of them.
fn with_least_gap(found: Bar<usize>, columns: &[Vec<f64>]) -> Bar<usize> {
    let gap = |bar: Bar<usize>| overnight_gap(&columns[bar.open], &columns[bar.close]);
    let mut best = found;
    let n = columns.len().min(MAX_BAR_COLUMNS);
    for choice in 0..n * n {
        let bar = Bar {
            open: choice / n,
            close: choice % n,
            ..found
        };
        if are_distinct(bar) && gap(bar) < gap(best) && are_bars(bar.map(|i| columns[i].as_slice()))
        {
            best = bar;
        }
    }
    best
}

fn are_distinct(bar: Bar<usize>) -> bool {
    let parts = bar.parts();
    (1..4).all(|i| !parts[..i].contains(&parts[i]))
}

/// Tries each choice of four columns. The open is taken to stand left of the close, since the test
/// cannot tell those two apart.
fn first_fitting(columns: &[Vec<f64>]) -> Option<Bar<usize>> {
    let n = columns.len().min(MAX_BAR_COLUMNS);
    for choice in 0..n.pow(4) {
        // The four digits of the choice, in base n, are the columns.
        let bar = Bar {
            open: choice / n.pow(3),
            high: choice / n.pow(2) % n,
            low: choice / n % n,
            close: choice % n,
        };
        if are_distinct(bar) && bar.open < bar.close && are_bars(bar.map(|i| columns[i].as_slice()))
        {
            return Some(bar);
        }
    }
    None
}

/// Says whether nearly every row has its open and close between its low and its high, and whether
/// that range is of the size of a day's move. Prices that keep one order, such as those of four
/// futures, are no bars.
pub fn are_bars(columns: Bar<&[f64]>) -> bool {
    let rows = columns.high.len();
    let mut misfits = 0;
    let mut total_range = 0.0;
    let mut whole_bars = 0;
    let mut rises = 0;
    let mut falls = 0;
    for row in 0..rows {
        let bar = columns.map(|column| column[row]);
        if !bar.parts().iter().all(|&price| price > 0.0) {
            // A missing price or a zero says nothing, and a negative one speaks of returns.
            misfits += usize::from(bar.parts().iter().any(|&price| price < 0.0));
            continue;
        }
        if bar.open.min(bar.close) < bar.low || bar.open.max(bar.close) > bar.high {
            misfits += 1;
        }
        if misfits > rows / ROWS_PER_MISFIT {
            return false;
        }
        whole_bars += 1;
        rises += usize::from(bar.close > bar.open);
        falls += usize::from(bar.close < bar.open);
        let range = (bar.high / bar.low).ln();
        if range.is_finite() {
            total_range += range;
        }
    }
    let known_moves = moves(columns.close).filter(|size| size.is_finite());
    let keeps_order =
        whole_bars >= MIN_ROWS_FOR_DIRECTIONS && rises.max(falls) * 20 > whole_bars * 19;
    misfits <= whole_bars / ROWS_PER_MISFIT
        && whole_bars * 4 > rows
        && !keeps_order
        && total_range > 0.0
        && total_range < MAX_MEAN_RANGE * whole_bars as f64
        && total_range < MAX_RANGE_PER_MOVE * known_moves.sum::<f64>()
}

/// Returns the size of each log change.
fn moves(prices: &[f64]) -> impl Iterator<Item = f64> {
    prices.windows(2).map(|pair| (pair[1] / pair[0]).ln().abs())
}

/// Returns the median size of the log change from a close to the next open.
fn overnight_gap(opens: &[f64], closes: &[f64]) -> f64 {
    let nights = opens.iter().skip(1).zip(closes);
    median(nights.map(|(open, close)| (open / close).ln().abs()))
}

/// Says whether a column is the closes times a factor that rarely changes.
fn is_adjusted(column: &[f64], closes: &[f64]) -> bool {
    let pairs = column.iter().zip(closes);
    let factors: Vec<f64> = pairs.map(|(adjusted, close)| adjusted / close).collect();
    median(moves(&factors)) < MAX_FACTOR_MOVE * median(moves(closes))
}
