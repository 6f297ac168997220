//! A stream of text as lines, which may end in LF, CRLF or CR. Bytes that are not UTF-8 are replaced.

use std::io::Read;

use super::Reading;
use crate::support::error::Result;

const MOST_LINE_BYTES: usize = 16 << 20;
const CHUNK_BYTES: u64 = 1 << 16;

pub struct Lines<'a, 'b> {
    source: Box<dyn Read + 'a>,
    reading: Reading<'b>,
    /// Read, but not yet part of `text`: at most a character that a chunk cut in two.
    raw: Vec<u8>,
    text: String,
    /// Where the next line starts in `text`.
    start: usize,
    after_return: bool,
    /// Of the line last given, from 1.
    pub number: usize,
    /// That line ended the file, without a line end.
    pub unended: bool,
    /// Read so far.
    pub bytes: u64,
}

impl<'a, 'b> Lines<'a, 'b> {
    pub fn new(source: Box<dyn Read + 'a>, reading: Reading<'b>) -> Self {
        Self {
            source,
            reading,
            raw: Vec::new(),
            text: String::new(),
            start: 0,
            after_return: false,
            number: 0,
            unended: false,
            bytes: 0,
        }
    }

    #[inline(always)]
    pub fn next(&mut self) -> Result<Option<&str>> {
        let mut searched = 0;
        let length = loop {
            let rest = &self.text.as_bytes()[self.start..];
            match memchr::memchr2(b'\n', b'\r', &rest[searched..]) {
                Some(0) if self.after_return && searched == 0 && rest[0] == b'\n' => {
                    (self.start, self.after_return) = (self.start + 1, false)
                }
                Some(at) => {
                    self.after_return = rest[searched + at] == b'\r';
                    break searched + at;
                }
                None => {
                    searched = rest.len();
                    if !self.refill()? {
                        self.unended = true;
                        break searched;
                    }
                }
            }
        };
        let line = self.start..self.start + length;
        self.start = self.text.len().min(line.end + 1);
        self.number += 1;
        Ok((length > 0 || !self.unended).then(|| &self.text[line]))
    }

    /// Drops the lines that were given, and reads on. `false` at the end.
    #[inline(never)]
    fn refill(&mut self) -> Result<bool> {
        self.text.drain(..std::mem::take(&mut self.start));
        if self.text.len() > MOST_LINE_BYTES {
            return Err(self.reading.error_at(
                self.number + 1,
                format!(
                    "the line is longer than {} MiB, the limit",
                    MOST_LINE_BYTES >> 20
                ),
            ));
        }
        let read = self
            .source
            .by_ref()
            .take(CHUNK_BYTES)
            .read_to_end(&mut self.raw)
            .map_err(|cause| self.reading.unreadable(cause))?;
        self.bytes += read as u64;
        let cut = self
            .raw
            .iter()
            .rev()
            .take(3)
            .position(|&byte| byte >= 0xc0)
            .map_or(0, |back| back + 1);
        let whole = self.raw.len() - if read == 0 { 0 } else { cut };
        // The lossy conversion is the slower, even where it finds nothing to replace.
        match std::str::from_utf8(&self.raw[..whole]) {
            Ok(text) => self.text.push_str(text),
            Err(_) => self
                .text
                .push_str(&String::from_utf8_lossy(&self.raw[..whole])),
        }
        self.raw.drain(..whole);
        Ok(read + whole > 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn line_ends_and_characters_survive_the_edge_of_a_chunk() {
        for padding in CHUNK_BYTES as usize - 8..=CHUNK_BYTES as usize {
            let first = "x".repeat(padding) + "日€";
            let (text, request, remarks) = (
                format!("{first}\r\n\nb\rc"),
                Default::default(),
                Default::default(),
            );
            let mut lines = Lines::new(
                Box::new(text.as_bytes()),
                Reading {
                    file: "",
                    request: &request,
                    remarks: &remarks,
                },
            );
            let found: Vec<String> =
                std::iter::from_fn(|| lines.next().unwrap().map(str::to_owned)).collect();
            assert!(
                found == [&first, "", "b", "c"] && lines.unended,
                "{padding}"
            );
        }
    }
}
