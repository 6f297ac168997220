//! A stream of UTF-8 text as lines, which may end in LF, CRLF or CR.
//!
//! The text is checked a chunk at a time, which is much faster than a line at a time. Bytes that
//! are not UTF-8 are replaced.

use std::io::Read;

use super::error::{FormatError, MAX_LINE_BYTES};
use crate::data::reading::context::Context;
use crate::support::error::Result;

/// This much is read at a time, which fits in a core's cache.
const CHUNK_BYTES: u64 = 64 << 10;

/// In UTF-8, a byte from this up starts a character that has up to three more.
const FIRST_LEAD_BYTE: u8 = 0xc0;

/// Gives the lines of a text, without their ends.
pub struct Lines<'a> {
    source: Box<dyn Read + 'a>,
    context: &'a Context<'a>,
    /// The bytes that are read but not yet in `text`: at most a character that a chunk cut in two.
    pending: Vec<u8>,
    text: String,
    /// Where the next line starts in `text`.
    start: usize,
    /// Whether the last line ended in CR, so that an LF after it belongs to that end.
    follows_carriage_return: bool,
    /// The number of the line that was given last, counted from 1.
    pub number: usize,
    /// Whether that line ended the text without a line end.
    pub is_unterminated: bool,
    /// The number of bytes that have been read so far.
    pub bytes_read: u64,
}

impl<'a> Lines<'a> {
    /// Starts before the first line of `source`.
    pub fn new(source: Box<dyn Read + 'a>, context: &'a Context<'a>) -> Self {
        Self {
            source,
            context,
            pending: Vec::new(),
            text: String::new(),
            start: 0,
            follows_carriage_return: false,
            number: 0,
            is_unterminated: false,
            bytes_read: 0,
        }
    }

    /// Returns the next line, or `None` at the end.
    #[inline(always)]
    pub fn next_line(&mut self) -> Result<Option<&str>> {
        let mut searched = 0;
        let length = loop {
            let rest = &self.text.as_bytes()[self.start..];
            match memchr::memchr2(b'\n', b'\r', &rest[searched..]) {
                Some(0) if self.follows_carriage_return && searched == 0 && rest[0] == b'\n' => {
                    self.start += 1;
                    self.follows_carriage_return = false;
                }
                Some(position) => {
                    self.follows_carriage_return = rest[searched + position] == b'\r';
                    break searched + position;
                }
                None => {
                    searched = rest.len();
                    if !self.refill()? {
                        self.is_unterminated = true;
                        break searched;
                    }
                }
            }
        };
        let line = self.start..self.start + length;
        self.start = self.text.len().min(line.end + 1);
        self.number += 1;
        if length == 0 && self.is_unterminated {
            return Ok(None);
        }
        Ok(Some(&self.text[line]))
    }

    /// Drops the lines that were given, and reads another chunk. At the end it returns `false`.
    #[inline(never)]
    fn refill(&mut self) -> Result<bool> {
        self.text.drain(..self.start);
        self.start = 0;
        if self.text.len() > MAX_LINE_BYTES {
            let line = self.number + 1;
            return Err(self.context.error_at(line, FormatError::LineTooLong));
        }
        let mut chunk = self.source.by_ref().take(CHUNK_BYTES);
        let new_bytes = chunk
            .read_to_end(&mut self.pending)
            .map_err(|cause| self.context.error(FormatError::from_io(cause)))?;
        self.bytes_read += new_bytes as u64;

        let held_back = match new_bytes {
            0 => 0,
            _ => bytes_that_may_be_cut(&self.pending),
        };
        let complete = self.pending.len() - held_back;
        let bytes = &self.pending[..complete];
        // The lossy conversion is slower, even where it finds nothing to replace.
        match std::str::from_utf8(bytes) {
            Ok(text) => self.text.push_str(text),
            Err(_) => self.text.push_str(&String::from_utf8_lossy(bytes)),
        }
        self.pending.drain(..complete);
        Ok(new_bytes + complete > 0)
    }
}

/// Counts the bytes at the end that belong to a character which may go on in the next chunk.
fn bytes_that_may_be_cut(bytes: &[u8]) -> usize {
    let mut last_three = bytes.iter().rev().take(3);
    match last_three.position(|&byte| byte >= FIRST_LEAD_BYTE) {
        Some(from_end) => from_end + 1,
        None => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::data::reading::options::ReadOptions;

    #[test]
    fn line_ends_and_characters_survive_the_edge_of_a_chunk() {
        let options = ReadOptions::default();
        let context = Context::new("", "", &options).unwrap();
        for padding in CHUNK_BYTES as usize - 8..=CHUNK_BYTES as usize {
            let first = "x".repeat(padding) + "日€";
            let text = format!("{first}\r\n\nb\rc");
            let mut lines = Lines::new(Box::new(text.as_bytes()), &context);
            let mut found = Vec::new();
            while let Some(line) = lines.next_line().unwrap() {
                found.push(line.to_owned());
            }
            assert!(found == [&first, "", "b", "c"], "{padding}");
            assert!(lines.is_unterminated, "{padding}");
        }
    }
}
