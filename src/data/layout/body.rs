//! A table's rows of data, without its footers, comments and repeated headers.

use std::collections::HashMap;

use super::Layout;
use crate::data::cells::{Stamp, is_missing, narrow, number};
use crate::data::input::{MOST_IDLE_LINES, Reading, Row, Rows};
use crate::support::error::{Error, Result};
use crate::support::text::{count, shorten};

pub struct Body<'a> {
    layout: &'a Layout,
    reading: Reading<'a>,
    sampled: std::vec::IntoIter<Row>,
    source: &'a mut dyn Rows,
    pub row: Row,
    /// The first row since the last one of data that has numbers and no date. It is a footer if no data follows.
    undated: Option<(usize, String)>,
    skipped: usize,
    short: Option<(usize, usize)>,
}

impl<'a> Body<'a> {
    pub fn new(
        layout: &'a Layout,
        sampled: Vec<Row>,
        source: &'a mut dyn Rows,
        reading: Reading<'a>,
    ) -> Self {
        Self {
            layout,
            reading,
            sampled: sampled.into_iter(),
            source,
            row: Row::default(),
            undated: None,
            skipped: 0,
            short: None,
        }
    }

    /// Moves `row` to the next one of data and gives its stamp, which a file without dates lacks. `None` at the end.
    #[inline(always)]
    pub fn advance(&mut self) -> Result<Option<Option<Stamp>>> {
        let width = self.layout.names.len();
        loop {
            if let Some(row) = self.sampled.next() {
                self.row = row;
            } else if !self.source.next(&mut self.row)? {
                self.finish();
                return Ok(None);
            }
            let row = &self.row;
            let stamp = if let Some(clock) = &self.layout.clock {
                clock.stamp(row)
            } else {
                None
            };
            // Nearly every row.
            if stamp.is_some() && row.width() == width && self.undated.is_none() {
                return Ok(Some(stamp));
            }
            let lead = row.cell(self.layout.clock.map_or(0, |clock| clock.date));
            if row.unended
                && row.width() < width
                && (stamp.is_some() || lead.starts_with(|c: char| c.is_ascii_digit()))
            {
                self.reading.remarks.warn(format!(
                    "line {} is cut short and left out; the file may be truncated",
                    row.line
                ));
                continue;
            }
            let is_header = || {
                row.cells()
                    .zip(&self.layout.names)
                    .any(|(cell, name)| cell == name && number(cell).is_none())
            };
            let has_numbers = || row.cells().any(|cell| number(cell).is_some());
            // Without dates, only its numbers mark a row as data.
            let is_data = match self.layout.clock {
                Some(_) => stamp.is_some(),
                None => has_numbers() || row.cells().all(is_missing),
            };
            if !is_data {
                if !is_header()
                    && (has_numbers() || self.layout.clock.is_none())
                    && self.undated.is_none()
                {
                    self.undated = Some((row.line, shorten(lead)));
                }
                self.skipped += 1;
                if self.skipped > MOST_IDLE_LINES {
                    return Err(self.reading.error_at(
                        row.line,
                        format!(
                            "it has more than {MOST_IDLE_LINES} lines that are not data, the limit"
                        ),
                    ));
                }
                continue;
            }
            if let Some((line, cell)) = &self.undated {
                let what = if self.layout.clock.is_some() {
                    "a date"
                } else {
                    "a number"
                };
                return Err(self.reading.error_at(
                    *line,
                    format!("{cell:?} is not {what}; fix the cell or remove the line"),
                ));
            }
            if row.width() > width && row.cells().skip(width).any(|cell| !cell.is_empty()) {
                let cause = format!(
                    "it has {} cells where the others have {width}; a number with a comma in it needs quotes",
                    row.width()
                );
                return Err(self.reading.error_at(row.line, cause));
            }
            if row.width() < width {
                self.short.get_or_insert((row.line, 0)).1 += 1;
            }
            return Ok(Some(stamp));
        }
    }

    fn finish(&mut self) {
        let remarks = self.reading.remarks;
        if let Some((line, cell)) = self
            .undated
            .take()
            .filter(|(_, cell)| cell.starts_with(|c: char| c.is_ascii_digit()))
        {
            remarks.warn(format!(
                "line {line} is taken as a footer, because {cell:?} is not a date"
            ));
        }
        if let Some((line, rows)) = self.short.take() {
            remarks.warn(format!(
                "{} with too few cells, from line {line}; the last cells are taken as missing",
                count(rows, "row")
            ));
        }
        if self.skipped > 0 {
            remarks.decide(format!(
                "skipped {} of text among or below the data",
                count(std::mem::take(&mut self.skipped), "line")
            ));
        }
    }

    pub fn bad_cell(&self, column: usize, what: &str) -> Error {
        let cell = shorten(self.row.cell(column));
        self.reading.error_at(
            self.row.line,
            format!("{cell:?} is not {what}; fix the cell or choose another column with --column"),
        )
    }
}

/// Numbers the tickers of a long table in the order that they appear. Case and stray marks do not make a new one.
#[derive(Default)]
pub struct Tickers {
    pub names: Vec<String>,
    known: HashMap<String, usize>,
    last: (String, usize),
}

impl Tickers {
    /// An empty cell continues the ticker above it.
    #[inline]
    pub fn index(&mut self, cell: &str) -> usize {
        if self.names.is_empty() || (!cell.is_empty() && cell != self.last.0) {
            let name: String = cell.trim_start_matches('\'').chars().map(narrow).collect();
            let index = *self
                .known
                .entry(name.trim_end_matches('.').to_uppercase())
                .or_insert(self.names.len());
            if index == self.names.len() {
                self.names.push(name);
            }
            self.last = (cell.to_owned(), index);
        }
        self.last.1
    }
}
