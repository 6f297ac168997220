//! Keeping a decision about a whole series from leaking its later days into the scores.
//!
//! Some questions, such as the unit of the returns, are best answered by all the rows. The answer
//! is then also worked out as it stood after each row. A forecast from a day on which it stood
//! otherwise has hindsight, and is not scored.

/// The first rows of a series count as known from its start, since no model is fitted on fewer.
pub const OPENING_ROWS: usize = 100;

/// Given the answer after each row, returns the rows on which it was not yet the final one.
pub fn rows_that_differ<T: PartialEq>(answers: &[T]) -> Vec<usize> {
    let mut rows = Vec::new();
    for (row, answer) in answers.iter().enumerate().skip(OPENING_ROWS) {
        if Some(answer) != answers.last() {
            rows.push(row);
        }
    }
    rows
}
