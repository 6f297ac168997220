//! Texts whose cells are parted by tabs in some places and by spaces in others.

use super::row::Row;
use super::split::split_line;
use crate::data::reading::cells::{Stamp, parse_number};
use crate::data::reading::names::role_of;

/// What parts the cells of a text that has tabs in most lines.
#[derive(Clone, Copy, PartialEq)]
pub enum Tabs {
    /// Tabs alone do. Cells may be empty, or hold spaces.
    Strict,
    /// Tabs do, and most lines have this many cells of one word each. A line that does not is
    /// split at any blanks, if that gives as many.
    Mostly { width: usize },
    /// Any run of tabs and spaces does.
    AnyBlanks,
}

impl Tabs {
    /// Judges by the first lines of data.
    pub fn of(lines: &[&str]) -> Self {
        let mut row = Row::default();
        let mut widths = Vec::new();
        let mut word_counts = Vec::new();
        let mut joined_lines = 0;
        for line in lines {
            if line.contains('"') {
                return Self::Strict;
            }
            split_line(line, b'\t', &mut row);
            widths.push(row.width());
            word_counts.push(line.split_ascii_whitespace().count());
            joined_lines += usize::from(row.cells().any(joins_numbers));
        }
        let mut sorted = word_counts.clone();
        sorted.sort_unstable();
        let Some(&width) = sorted.get(sorted.len() / 2) else {
            return Self::Strict;
        };
        let pairs = widths.iter().zip(&word_counts);
        let regular = pairs.filter(|&pair| pair == (&width, &width)).count();
        let is_padded = sorted[0] == sorted[sorted.len() - 1]
            && widths.iter().all(|&cells| cells >= width)
            && widths.iter().any(|&cells| cells != widths[0]);
        if regular * 2 > lines.len() {
            Self::Mostly { width }
        } else if joined_lines * 5 > lines.len() || is_padded {
            Self::AnyBlanks
        } else {
            Self::Strict
        }
    }
}

/// Splits `line` again at any blanks, if its tabs gave a faulty `row` and its words are `width`.
#[inline]
pub fn mend_row(line: &str, width: usize, row: &mut Row) {
    if row.width() == width && memchr::memchr(b' ', line.as_bytes()).is_none() {
        return;
    }
    let is_names = row.width() > 1 && !line.bytes().any(|byte| byte.is_ascii_digit());
    let joins_names = |cell: &str| cell.contains(' ') && role_of(cell).is_none();
    let is_faulty = row.width() > width
        || row.cells().any(joins_numbers)
        || (is_names && row.width() < width && row.cells().any(joins_names));
    // Empty cells at the end do no harm, and one at the start holds a column's place.
    let is_aligned = !line.starts_with('\t') && !line.contains('"');
    let has_spare_end = row.width() > width && row.cells().skip(width).all(str::is_empty);
    if is_faulty && is_aligned && !has_spare_end && line.split_ascii_whitespace().count() == width {
        split_line(line, b' ', row);
    }
}

/// Says whether a cell is several numbers or dates with spaces between them.
fn joins_numbers(cell: &str) -> bool {
    let is_value = |text: &str| parse_number(text).is_some() || Stamp::parse(text).is_some();
    cell.contains(' ') && cell.split_ascii_whitespace().all(is_value) && !is_value(cell)
}
