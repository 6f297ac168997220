//! The ways in which a cell says that it has no value.

/// What databases, spreadsheets, R and pandas write for a missing value, in lower case.
const MISSING_WORDS: [&str; 19] = [
    "na",
    "n/a",
    "n.a.",
    "n.a",
    "nan",
    "-nan",
    "nat",
    "null",
    "none",
    "nil",
    "nd",
    "n/d",
    "<na>",
    "\\n",
    "missing",
    "inf",
    "-inf",
    "infinity",
    "-infinity",
];

/// Says whether a cell is one of SAS's special missing values, such as `C` or `.B`, which CRSP
/// writes in place of a return.
pub fn is_letter_code(cell: &str) -> bool {
    matches!(cell.as_bytes(), [b'A'..=b'Z'] | [b'.', b'A'..=b'Z' | b'a'..=b'z'])
}

/// Says whether a cell is empty, or is a placeholder such as `NA`, `-` or `#DIV/0!`.
pub fn is_missing(cell: &str) -> bool {
    let is_filler = |character| matches!(character, '.' | '-' | '?' | '\u{2013}' | '\u{2014}');
    // A spreadsheet's errors start with a hash in every language.
    cell.chars().all(is_filler)
        || cell.starts_with('#')
        || MISSING_WORDS
            .iter()
            .any(|word| cell.eq_ignore_ascii_case(word))
}
