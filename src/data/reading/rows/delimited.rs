//! Delimited text, such as a CSV file, as rows.

use super::blanks::{Tabs, mend_row};
use super::encoding::Text;
use super::error::{FormatError, MAX_BYTES, MAX_COLUMNS, MAX_IDLE_LINES};
use super::lines::Lines;
use super::row::{Row, Rows};
use super::separator::{NO_SEPARATOR, find_separator};
use super::split::split_line;
use crate::data::reading::context::Context;
use crate::support::error::Result;

/// A quote that is still open after this many lines is taken never to close.
const MAX_QUOTED_LINES: usize = 100;

/// So is one that is still open after this many bytes.
const MAX_QUOTED_BYTES: usize = 1 << 20;

/// A file is refused for its size on disk only after this many lines. By then it is known whether
/// it is an intraday file, which may be of any size.
const LINES_BEFORE_SIZE_CHECK: usize = 2000;

/// The rows of a delimited text.
pub struct DelimitedRows<'a> {
    lines: Lines<'a>,
    context: &'a Context<'a>,
    separator: u8,
    tabs: Tabs,
    /// The file's size in bytes where that is known beforehand, and otherwise 0.
    file_size: u64,
    max_bytes: u64,
}

impl<'a> DelimitedRows<'a> {
    /// Finds the text's separator, and starts before its first row.
    pub fn new(text: Text<'a>, file_size: u64, context: &'a Context<'a>) -> Self {
        let (separator, tabs) = find_separator(&text.start);
        context.decide(match separator {
            NO_SEPARATOR => "one column".to_owned(),
            _ => format!("cells separated by {:?}", char::from(separator)),
        });
        Self {
            lines: Lines::new(text.reader, context),
            context,
            separator,
            tabs,
            file_size,
            max_bytes: MAX_BYTES,
        }
    }

    /// Says whether the bytes read so far, or the file's size once that counts, pass the limit.
    #[inline(always)]
    fn is_too_large(&self) -> bool {
        let known_size = if self.lines.number > LINES_BEFORE_SIZE_CHECK {
            self.file_size
        } else {
            0
        };
        known_size.max(self.lines.bytes_read) > self.max_bytes
    }

    /// Joins further lines to `text`, which ends inside quotes, until it can be split into `row`.
    fn finish_quoted_row(&mut self, mut text: String, row: &mut Row) -> Result<()> {
        row.line = self.lines.number;
        for _ in 0..MAX_QUOTED_LINES {
            match self.lines.next_line()? {
                Some(line) if text.len() < MAX_QUOTED_BYTES => {
                    text.push(' ');
                    text.push_str(line);
                }
                _ => break,
            }
            if split_line(&text, self.separator, row) {
                return Ok(());
            }
        }
        Err(self.context.error_at(row.line, FormatError::UnclosedQuote))
    }
}

impl Rows for DelimitedRows<'_> {
    fn read_into(&mut self, row: &mut Row) -> Result<bool> {
        for _ in 0..MAX_IDLE_LINES {
            if self.is_too_large() {
                return Err(self.context.error(FormatError::TooLarge));
            }
            let Some(line) = self.lines.next_line()? else {
                return Ok(false);
            };
            if split_line(line, self.separator, row) {
                if let Tabs::Mostly { width } = self.tabs {
                    mend_row(line, width, row);
                }
                row.line = self.lines.number;
            } else {
                let text = line.to_owned();
                self.finish_quoted_row(text, row)?;
            }
            if row.width() > MAX_COLUMNS {
                return Err(self.context.error_at(row.line, FormatError::TooManyCells));
            }
            row.is_unterminated = self.lines.is_unterminated;
            if !row.is_blank() {
                return Ok(true);
            }
        }
        let line = self.lines.number;
        Err(self.context.error_at(line, FormatError::TooManyBlankLines))
    }

    fn lift_size_limit(&mut self) {
        self.max_bytes = u64::MAX;
    }
}
