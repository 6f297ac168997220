//! Delimited text, split into rows. It takes what a CSV parser would refuse, such as a space before a quote.

use std::io::Read;

use super::lines::Lines;
use super::row::{Row, Rows};
use super::{MOST_BYTES, MOST_IDLE_LINES, Reading};
use crate::support::error::Result;

const MOST_COLUMNS: usize = 200_000;
/// No line holds this, so each is one cell.
const NO_SEPARATOR: u8 = b'\n';

pub struct Delimited<'a, 'b> {
    lines: Lines<'a, 'b>,
    reading: Reading<'b>,
    separator: u8,
    /// Where it is known beforehand; otherwise 0.
    size: u64,
    most_bytes: u64,
}

pub fn open<'a, 'b>(
    start: &str,
    text: Box<dyn Read + 'a>,
    size: u64,
    reading: Reading<'b>,
) -> Delimited<'a, 'b> {
    let separator = separator(start);
    reading.remarks.decide(match separator {
        NO_SEPARATOR => "one column".to_owned(),
        _ => format!("cells separated by {:?}", char::from(separator)),
    });
    Delimited {
        lines: Lines::new(text, reading),
        reading,
        separator,
        size,
        most_bytes: MOST_BYTES,
    }
}

/// The first of tab, semicolon, bar, comma and space that splits most lines of numbers.
fn separator(start: &str) -> u8 {
    let lines: Vec<&str> = start
        .split(['\n', '\r'])
        .filter(|line| !line.trim().is_empty())
        .take(60)
        .collect();
    let numeric = |line: &&str| {
        line.bytes().filter(u8::is_ascii_digit).count()
            > line.bytes().filter(u8::is_ascii_alphabetic).count()
    };
    let body: Vec<&str> = if lines.iter().any(numeric) {
        lines.iter().copied().filter(numeric).collect()
    } else {
        lines.clone()
    };
    let splits = |separator: u8| {
        let mut row = Row::default();
        let several = body
            .iter()
            .filter(|line| split(line.trim(), separator, &mut row) && row.width() > 1)
            .count();
        several * 2 > body.len()
    };
    // One column of numbers with decimal commas: no header has a comma, and what follows each is a bare run of digits.
    let fraction = |line: &&str| {
        line.trim().split_once(',').is_none_or(|(whole, rest)| {
            whole.len() < 8
                && whole.parse::<i32>().is_ok()
                && rest.bytes().all(|byte| byte.is_ascii_digit())
        })
    };
    let lone_decimals = lines.iter().all(fraction);
    let fits = |&separator: &u8| splits(separator) && !(separator == b',' && lone_decimals);
    [b'\t', b';', b'|', b',', b' ']
        .into_iter()
        .find(fits)
        .unwrap_or(NO_SEPARATOR)
}

/// `false` if there is a quote. Cells are too short for a vector search to pay, so this compares eight bytes at a time.
#[inline(always)]
fn split_unquoted(line: &str, separator: u8, row: &mut Row) -> bool {
    const LOW: u64 = 0x7f7f_7f7f_7f7f_7f7f;
    // The top bit of each byte of `word` that equals `byte`.
    let matches = |word: u64, byte: u8| {
        let difference = word ^ u64::from_le_bytes([byte; 8]);
        !(((difference & LOW) + LOW) | difference | LOW)
    };
    let (words, rest) = line.as_bytes().as_chunks::<8>();
    let last = rest
        .iter()
        .rev()
        .fold(0, |word, &byte| word << 8 | u64::from(byte));
    let (mut start, mut quotes) = (0, 0);
    for index in 0..=words.len() {
        let word = words
            .get(index)
            .map_or(last, |bytes| u64::from_le_bytes(*bytes));
        quotes |= matches(word, b'"');
        let mut found = matches(word, separator);
        while found != 0 && row.cells.len() < MOST_COLUMNS {
            let at = 8 * index + found.trailing_zeros() as usize / 8;
            row.cells.push(start..at);
            (start, found) = (at + 1, found & (found - 1));
        }
    }
    row.cells.push(start..line.len());
    row.text.push_str(line);
    quotes == 0
}

/// `false` if the text ends inside quotes.
#[inline(always)]
fn split(line: &str, separator: u8, row: &mut Row) -> bool {
    row.start(row.line);
    (separator != b' ' && split_unquoted(line, separator, row))
        || split_quoted(line, separator, row)
}

fn split_quoted(line: &str, separator: u8, row: &mut Row) -> bool {
    row.start(row.line);
    let (separator, mut rest) = (
        char::from(separator),
        if separator == b' ' { line.trim() } else { line },
    );
    while row.cells.len() <= MOST_COLUMNS {
        let start = row.text.len();
        // Excel's ="..." keeps a cell as text.
        let opened = rest.trim_start_matches(' ');
        rest = opened;
        if let Some(mut inside) = opened
            .strip_prefix('"')
            .or_else(|| opened.strip_prefix("=\""))
        {
            loop {
                let Some((part, after)) = inside.split_once('"') else {
                    return false;
                };
                row.text.push_str(part);
                rest = after;
                let Some(more) = after.strip_prefix('"') else {
                    break;
                };
                row.text.push('"');
                inside = more;
            }
        }
        let next = rest.split_once(separator);
        row.text.push_str(next.map_or(rest, |(cell, _)| cell));
        row.cells.push(start..row.text.len());
        let Some((_, after)) = next else { break };
        rest = after;
    }
    true
}

/// Lines that one quoted cell may span.
const MOST_CELL_LINES: usize = 100;
/// Enough rows to tell an intraday file, which may be of any size, from a daily one.
const ROWS_BEFORE_SIZE_CHECK: usize = 2000;

impl Delimited<'_, '_> {
    /// Joins lines to `text` until its quote closes.
    fn continue_quoted(&mut self, mut text: String, row: &mut Row) -> Result<()> {
        for _ in 0..MOST_CELL_LINES {
            let Some(line) = self.lines.next()?.filter(|_| text.len() < 1 << 20) else {
                break;
            };
            text = text + " " + line;
            if split(&text, self.separator, row) {
                return Ok(());
            }
        }
        Err(self.reading.error_at(
            row.line,
            "a quote opens and never closes; the file may be truncated",
        ))
    }
}

impl Rows for Delimited<'_, '_> {
    fn next(&mut self, row: &mut Row) -> Result<bool> {
        for _ in 0..MOST_IDLE_LINES {
            let known = if self.lines.number > ROWS_BEFORE_SIZE_CHECK {
                self.size
            } else {
                0
            };
            if known.max(self.lines.bytes) > self.most_bytes {
                return Err(self.reading.too_large());
            }
            let Some(line) = self.lines.next()? else {
                return Ok(false);
            };
            let open = (!split(line, self.separator, row)).then(|| line.to_owned());
            row.line = self.lines.number;
            if let Some(text) = open {
                self.continue_quoted(text, row)?;
            }
            if row.width() > MOST_COLUMNS {
                return Err(self.reading.error_at(
                    row.line,
                    format!("the line has more than {MOST_COLUMNS} cells, the limit"),
                ));
            }
            row.unended = self.lines.unended;
            if !row.is_blank() {
                return Ok(true);
            }
        }
        Err(self.reading.error_at(
            self.lines.number,
            format!("it has more than {MOST_IDLE_LINES} blank lines in a row, the limit"),
        ))
    }

    fn unlimit(&mut self) {
        self.most_bytes = u64::MAX;
    }
}
