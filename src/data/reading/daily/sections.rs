//! Telling several tables under one header from the pages of one table.
//!
//! Pages go on in time, or repeat a few days. Another table has other values for the same days.

use std::collections::HashMap;

use super::draft::Draft;
use crate::data::series::Day;

/// Fewer shared days than this may be corrections.
const MIN_SHARED_DAYS: usize = 3;

/// How one section compares with those before it, over all series.
#[derive(Clone, Copy, Default)]
struct Overlap {
    /// The rows of this section or of those before it, whichever are fewer.
    fewer_rows: usize,
    shared_days: usize,
    differing_days: usize,
}

/// Returns the index of the first section that is another table. `starts` has the first row of
/// each section after the first, and the result counts among those.
pub fn first_other_table(drafts: &[Draft], starts: &[usize]) -> Option<usize> {
    if starts.is_empty() {
        return None;
    }
    let mut overlaps = vec![Overlap::default(); starts.len() + 1];
    for draft in drafts {
        let section_of = |row: usize| starts.partition_point(|&start| start <= row);
        let rows: Vec<(usize, Day, f64)> = draft
            .leading_values()
            .map(|(row, day, value)| (section_of(row), day, value))
            .collect();
        let mut earlier: HashMap<Day, f64> = HashMap::new();
        for section in rows.chunk_by(|first, second| first.0 == second.0) {
            let overlap = &mut overlaps[section[0].0];
            overlap.fewer_rows += section.len().min(earlier.len());
            for (_, day, value) in section {
                if let Some(known) = earlier.get(day) {
                    overlap.shared_days += 1;
                    overlap.differing_days += usize::from(known != value);
                }
            }
            earlier.extend(section.iter().map(|&(_, day, value)| (day, value)));
        }
    }
    overlaps[1..].iter().position(|overlap| {
        overlap.shared_days >= MIN_SHARED_DAYS
            && overlap.shared_days * 4 >= overlap.fewer_rows
            && overlap.differing_days * 2 > overlap.shared_days
    })
}
