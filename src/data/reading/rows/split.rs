//! Splitting one line into its cells.
//!
//! This accepts what a strict CSV parser would refuse, such as a space before a quote or text after
//! one, because exports are full of such things.

use super::error::MAX_COLUMNS;
use super::row::Row;

/// All but the top bit of each byte of a word.
const LOW_BITS: u64 = 0x7f7f_7f7f_7f7f_7f7f;

/// Fills `row` with the cells of `line`. It returns `false` if the line ends inside quotes.
///
/// It stops soon after [`MAX_COLUMNS`] cells, so a row that is wider than that is incomplete.
#[inline(always)]
pub fn split_line(line: &str, separator: u8, row: &mut Row) -> bool {
    // Only the general path counts a run of spaces and tabs as one separator.
    if separator != b' ' && split_unquoted(line, separator, row) {
        return true;
    }
    split_quoted(line, separator, row)
}

/// Returns the top bit of each byte of `word` that equals `byte`.
#[inline(always)]
fn matching_bytes(word: u64, byte: u8) -> u64 {
    let difference = word ^ u64::from_le_bytes([byte; 8]);
    !(((difference & LOW_BITS) + LOW_BITS) | difference | LOW_BITS)
}

/// Splits at every separator, and returns `false` if that was wrong because the line has a quote.
/// Cells are too short for a vector search to pay, so this compares eight bytes at a time.
#[inline(always)]
fn split_unquoted(line: &str, separator: u8, row: &mut Row) -> bool {
    row.clear();
    let (words, tail) = line.as_bytes().as_chunks::<8>();
    let mut last_word = 0;
    for &byte in tail.iter().rev() {
        last_word = last_word << 8 | u64::from(byte);
    }

    let mut cell_start = 0;
    let mut quotes = 0;
    for index in 0..=words.len() {
        let word = match words.get(index) {
            Some(bytes) => u64::from_le_bytes(*bytes),
            None => last_word,
        };
        quotes |= matching_bytes(word, b'"');
        let mut separators = matching_bytes(word, separator);
        while separators != 0 && row.cells.len() < MAX_COLUMNS {
            let position = 8 * index + separators.trailing_zeros() as usize / 8;
            row.cells.push(cell_start..position);
            cell_start = position + 1;
            // This clears the lowest bit that is set.
            separators &= separators - 1;
        }
    }
    row.cells.push(cell_start..line.len());
    row.text.push_str(line);
    quotes == 0
}

/// Splits a line whose cells may be in quotes. It returns `false` if the last quote stays open.
fn split_quoted(line: &str, separator: u8, row: &mut Row) -> bool {
    row.clear();
    let mut rest = if separator == b' ' { line.trim() } else { line };
    while row.cells.len() <= MAX_COLUMNS {
        let cell_start = row.text.len();
        rest = rest.trim_start_matches(|sign| sign == ' ' || (sign == '\t' && separator == b' '));
        // Excel writes ="..." to keep a cell as text.
        if let Some(inside) = rest.strip_prefix('"').or_else(|| rest.strip_prefix("=\"")) {
            match copy_quoted(inside, &mut row.text) {
                Some(after_quote) => rest = after_quote,
                None => return false,
            }
        }
        let cell_and_rest = match separator {
            b' ' => rest.split_once([' ', '\t']),
            _ => rest.split_once(char::from(separator)),
        };
        row.text
            .push_str(cell_and_rest.map_or(rest, |(cell, _)| cell));
        row.cells.push(cell_start..row.text.len());
        match cell_and_rest {
            Some((_, after_separator)) => rest = after_separator,
            None => break,
        }
    }
    true
}

/// Appends the text up to the closing quote to `out`, with each doubled quote as one. It returns
/// what follows that quote, or `None` if there is no such quote.
fn copy_quoted<'a>(mut inside: &'a str, out: &mut String) -> Option<&'a str> {
    loop {
        let (part, after_quote) = inside.split_once('"')?;
        out.push_str(part);
        let Some(after_doubled_quote) = after_quote.strip_prefix('"') else {
            return Some(after_quote);
        };
        out.push('"');
        inside = after_doubled_quote;
    }
}
