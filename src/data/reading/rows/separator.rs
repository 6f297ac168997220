//! Which character separates the cells of a text, judged by its first lines.

use super::blanks::Tabs;
use super::row::Row;
use super::split::split_line;

/// This stands for no separator. No line holds it, so each line is one cell.
pub const NO_SEPARATOR: u8 = b'\n';

/// The separators that are tried. Those that may also stand within a number or a date come last.
const SEPARATORS: [u8; 5] = *b"\t;|, ";

/// This many lines are looked at, which is enough to get past any preamble.
const SAMPLE_LINES: usize = 60;

/// A number of this many digits before a comma is a date such as 20240131, and no price.
const COMPACT_DATE_DIGITS: usize = 8;

/// Returns the first separator that splits most of the lines of numbers at the start of a text,
/// and how far tabs can be relied on if it is the tab.
pub fn find_separator(start: &str) -> (u8, Tabs) {
    let lines: Vec<&str> = start
        .split(['\n', '\r'])
        .map(str::trim)
        .filter(|line| !line.is_empty())
        .take(SAMPLE_LINES)
        .collect();
    let mut data_lines = lines.clone();
    if lines.iter().any(|line| is_mostly_digits(line)) {
        data_lines.retain(|line| is_mostly_digits(line));
    }
    let commas_are_decimal = lines.iter().all(|line| has_only_a_decimal_comma(line));

    for separator in SEPARATORS {
        let is_ruled_out = separator == b',' && commas_are_decimal;
        if !is_ruled_out && splits_most(&data_lines, separator) {
            let tabs = match separator {
                b'\t' => Tabs::of(&data_lines),
                _ => Tabs::Strict,
            };
            return (
                if tabs == Tabs::AnyBlanks {
                    b' '
                } else {
                    separator
                },
                tabs,
            );
        }
    }
    (NO_SEPARATOR, Tabs::Strict)
}

/// Says whether a line has more digits than letters, as data has and titles do not.
fn is_mostly_digits(line: &str) -> bool {
    let digits = line.bytes().filter(u8::is_ascii_digit).count();
    let letters = line.bytes().filter(u8::is_ascii_alphabetic).count();
    digits > letters
}

/// Says whether a line fits a single column of numbers with decimal commas: either it has no comma,
/// as that column's header has none, or it is one number such as `12,5`.
fn has_only_a_decimal_comma(line: &str) -> bool {
    let Some((whole, fraction)) = line.split_once(',') else {
        return true;
    };
    whole.len() < COMPACT_DATE_DIGITS
        && whole.parse::<i32>().is_ok()
        && fraction.bytes().all(|byte| byte.is_ascii_digit())
}

/// Says whether `separator` gives more than one cell in more than half of the lines.
fn splits_most(lines: &[&str], separator: u8) -> bool {
    let mut row = Row::default();
    let mut split_lines = 0;
    for line in lines {
        if split_line(line, separator, &mut row) && row.width() > 1 {
            split_lines += 1;
        }
    }
    split_lines * 2 > lines.len()
}
