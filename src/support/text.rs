//! Words and numbers for messages and tables.

use std::fmt::Display;
use std::ops::Range;

/// A message quotes at most this many characters of a user's text, which may be a whole file.
const MAX_QUOTED_CHARS: usize = 60;

/// Figures whose power of ten lies outside this range are written with an exponent.
const PLAIN_MAGNITUDES: Range<i32> = -4..9;

/// Lists the first `max_items` items, and says how many more there are: `a, b and 3 more`.
pub fn list_some(items: &[impl Display], max_items: usize) -> String {
    let mut shown = Vec::new();
    for item in items.iter().take(max_items) {
        shown.push(shorten(&item.to_string()));
    }
    match items.len() - shown.len() {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}

/// Cuts a user's text to a length that fits in a message.
pub fn shorten(text: &str) -> String {
    match text.char_indices().nth(MAX_QUOTED_CHARS) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// Replaces the characters of a user's text that a terminal would obey rather than show.
pub fn printable(text: &str) -> String {
    let is_command = |character: char| character.is_control() && character != '\n';
    text.replace(is_command, "\u{fffd}")
}

/// Writes a number with its noun, as in `1 row` and `2 rows`.
pub fn count(number: usize, noun: &str) -> String {
    let plural = if number == 1 { "" } else { "s" };
    format!("{number} {noun}{plural}")
}

/// Writes a value with this many significant digits, or as `n/a` where it is not finite.
pub fn figure(value: f64, significant_digits: usize) -> String {
    if !value.is_finite() {
        return "n/a".to_owned();
    }
    if value == 0.0 {
        return "0".to_owned();
    }
    let magnitude = value.abs().log10().floor() as i32;
    if PLAIN_MAGNITUDES.contains(&magnitude) {
        let decimals = (significant_digits as i32 - 1 - magnitude).max(0) as usize;
        format!("{value:.decimals$}")
    } else {
        let decimals = significant_digits - 1;
        format!("{value:.decimals$e}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_keep_their_significant_digits_at_any_size() {
        assert_eq!(figure(0.012_345_6, 4), "0.01235");
        assert_eq!(figure(1234.56, 4), "1235");
        assert_eq!(figure(-2.5e-7, 4), "-2.500e-7");
        assert_eq!(figure(f64::NAN, 4), "n/a");
    }

    #[test]
    fn a_long_list_ends_with_a_count_of_the_rest() {
        assert_eq!(list_some(&["a", "b"], 2), "a, b");
        assert_eq!(list_some(&["a", "b", "c"], 1), "a and 2 more");
    }
}
