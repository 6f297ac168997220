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
        // A day opens nearer to the close before it than it closes to the open before it.
        let left = &columns[bar.open];
        let right = &columns[bar.close];
        if overnight_gap(right, left) < overnight_gap(left, right) {
            std::mem::swap(&mut bar.open, &mut bar.close);
        }
    }
    Some(FoundBars {
        bar,
        adjusted_close,
    })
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
        let parts = bar.parts();
        let are_distinct = (1..4).all(|i| !parts[..i].contains(&parts[i]));
        if are_distinct && bar.open < bar.close && are_bars(bar.map(|i| columns[i].as_slice())) {
            return Some(bar);
        }
    }
    None
}

/// Says whether nearly every row has its open and close between its low and its high, and whether
/// that range is of the size of a day's move.
fn are_bars(columns: Bar<&[f64]>) -> bool {
    let rows = columns.high.len();
    let mut misfits = 0;
    let mut total_range = 0.0;
    for row in 0..rows {
        let bar = columns.map(|column| column[row]);
        if !bar.parts().iter().all(|&price| price > 0.0) {
            continue;
        }
        if bar.open.min(bar.close) < bar.low || bar.open.max(bar.close) > bar.high {
            misfits += 1;
            if misfits > rows / ROWS_PER_MISFIT {
                return false;
            }
        }
        let range = (bar.high / bar.low).ln();
        if range.is_finite() {
            total_range += range;
        }
    }
    let known_moves = moves(columns.close).filter(|size| size.is_finite());
    total_range > 0.0 && total_range < MAX_RANGE_PER_MOVE * known_moves.sum::<f64>()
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
