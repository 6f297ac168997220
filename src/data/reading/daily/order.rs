//! Putting a series' rows in order of date, with one row for each day.

use crate::data::reading::options::ValueKind;
use crate::data::reading::remarks::Remarks;
use crate::data::series::Day;
use crate::support::text::count;

/// The rows of a draft that are kept, and the days that were not as they should be.
pub struct RowOrder {
    /// The rows to keep, oldest first.
    pub rows: Vec<usize>,
    /// The days that stood twice with different values.
    pub conflicting_days: Vec<Day>,
    /// The days whose price is not positive, in order.
    pub unusable_days: Vec<Day>,
}

impl RowOrder {
    /// Sorts the rows, and leaves out prices that are not positive. Of two rows for one day, the
    /// later in the file is kept, as it is likelier to be a correction.
    ///
    /// A row whose value is NaN is left out too. A series with no `kind` has no values to judge by.
    pub fn new(
        days: &[Day],
        values: &[f64],
        kind: Option<ValueKind>,
        remarks: &mut Remarks,
    ) -> Self {
        if days.is_sorted_by(|first, second| first >= second) && days.first() > days.last() {
            remarks.decide("newest first; reversed");
        } else if !days.is_sorted() {
            remarks.guess("the rows are not in order of date; sorted");
        }

        let mut usable_rows = Vec::with_capacity(days.len());
        let mut unusable_days = Vec::new();
        for (row, &value) in values.iter().enumerate() {
            if kind.is_some() && value.is_nan() {
                continue;
            }
            if kind != Some(ValueKind::Prices) || value > 0.0 {
                usable_rows.push(row);
            } else {
                unusable_days.push(days[row]);
            }
        }
        usable_rows.sort_by_key(|&row| days[row]);
        unusable_days.sort();

        let mut rows: Vec<usize> = Vec::with_capacity(usable_rows.len());
        let mut conflicting_days = Vec::new();
        let mut repeats = 0;
        for row in usable_rows {
            match rows.last_mut() {
                Some(earlier) if days[*earlier] == days[row] => {
                    if values[*earlier].to_bits() == values[row].to_bits() {
                        repeats += 1;
                    } else {
                        conflicting_days.push(days[row]);
                    }
                    *earlier = row;
                }
                _ => rows.push(row),
            }
        }
        conflicting_days.dedup();
        if repeats > 0 {
            remarks.guess(format!("left out {}", count(repeats, "repeated row")));
        }
        Self {
            rows,
            conflicting_days,
            unusable_days,
        }
    }

    /// Returns a column's entries in the rows that are kept, oldest first.
    pub fn pick<T: Copy>(&self, column: &[T]) -> Vec<T> {
        self.rows.iter().map(|&row| column[row]).collect()
    }
}
