//! Open, high, low and close from the numbers alone, for files with no header or one in an unknown language.

use crate::stats::median;

/// Bars are looked for among this many columns.
const MOST_COLUMNS: usize = 7;

/// `columns` are oldest first. Gives the indices of the open, high, low and close, and of an adjusted close right after them.
pub fn find(columns: &[Vec<f64>]) -> Option<([usize; 4], Option<usize>)> {
    let n = columns.len().min(MOST_COLUMNS);
    let fours = (0..n.pow(4)).map(|k| [k / n.pow(3), k / n.pow(2) % n, k / n % n, k % n]);
    let distinct =
        |four: &[usize; 4]| (1..4).all(|i| !four[..i].contains(&four[i])) && four[0] < four[3];
    let [first, high, low, second] = fours
        .filter(distinct)
        .find(|four| is_bar(four.map(|index| &columns[index][..])))?;
    // A day opens nearer to the close before it than it closes to the open before.
    let gap = |open: usize, close: usize| {
        median(
            columns[open]
                .iter()
                .skip(1)
                .zip(&columns[close])
                .map(|(open, close)| (open / close).ln().abs()),
        )
    };
    let usual = [first, high, low, second] == [first, first + 1, first + 2, first + 3];
    let (open, close) = if !usual && gap(second, first) < gap(first, second) {
        (second, first)
    } else {
        (first, second)
    };
    let tracks_close = |adjusted: &Vec<f64>| {
        let factors: Vec<f64> = adjusted
            .iter()
            .zip(&columns[close])
            .map(|(adjusted, close)| adjusted / close)
            .collect();
        median(moves(&factors)) < 0.1 * median(moves(&columns[close]))
    };
    Some((
        [open, high, low, close],
        columns
            .get(close + 1)
            .filter(|next| usual && tracks_close(next))
            .map(|_| close + 1),
    ))
}

fn moves(values: &[f64]) -> impl Iterator<Item = f64> {
    values.windows(2).map(|pair| (pair[1] / pair[0]).ln().abs())
}

/// Nearly every row has the two between the low and the high, and that range is of the size of a move. Four assets' prices fail the second test.
fn is_bar([first, high, low, second]: [&[f64]; 4]) -> bool {
    let known = || {
        (0..high.len()).filter(|&i| {
            [first[i], high[i], low[i], second[i]]
                .iter()
                .all(|&value| value > 0.0)
        })
    };
    let mut outside =
        known().filter(|&i| first[i].min(second[i]) < low[i] || first[i].max(second[i]) > high[i]);
    if outside.nth(high.len() / 20).is_some() {
        return false;
    }
    let total = |values: &mut dyn Iterator<Item = f64>| {
        values.filter(|value| value.is_finite()).sum::<f64>()
    };
    let range = total(&mut known().map(|i| (high[i] / low[i]).ln()));
    range > 0.0 && range < 8.0 * total(&mut moves(second))
}
