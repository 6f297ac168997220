//! A table's rows of data, without its footers, comments and repeated headers.
//!
//! A line that looks like data but has no valid date is a footer if no data follows it, and an
//! error if some does. So a mistyped date is never skipped in silence. The table ends where
//! another starts, under a header of its own.

use std::collections::HashSet;
use std::vec;

use super::detect::Layout;
use super::error::LayoutError;
use super::sample::{UNNAMED_PREFIX, starts_with_digit};
use crate::data::reading::cells::{Stamp, is_missing, parse_number};
use crate::data::reading::context::Context;
use crate::data::reading::names::{Role, count_known, role_of};
use crate::data::reading::rows::{MAX_IDLE_LINES, Row, Rows};
use crate::support::error::{Error, Result};
use crate::support::text::{count, shorten};

/// This many rows of numbers under a header are a table even without dates, and no footer.
const MIN_UNDATED_TABLE_ROWS: usize = 10;

/// A header is looked for in this many lines of text in a row.
const MAX_TITLE_ROWS: usize = 50;

/// This many cells of a row are looked up as names.
const MAX_NAMES_TRIED: usize = 12;

/// What [`Body::advance`] has come to.
#[derive(Clone, Copy, PartialEq)]
pub enum Step {
    /// A row of data, with its stamp.
    Dated(Stamp),
    /// A row of data in a table without dates.
    Undated,
    /// The end of the table.
    End,
}

/// A line that looks like data, and is not.
struct StrayLine {
    line: usize,
    /// The cell that should have been its date or its number.
    cell: String,
}

/// How sure it is that a row of words is a header.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
enum Heading {
    #[default]
    None,
    /// It has words in most cells, as a note may have too.
    Possible,
    /// It has known names.
    Certain,
}

/// The lines since the last row of data that are not data.
#[derive(Default)]
struct Gap {
    first_line: usize,
    /// The number of its rows.
    rows: usize,
    /// The first of them that looks like data.
    stray: Option<StrayLine>,
    /// Whether it has the table's header again.
    repeats_header: bool,
    /// How sure it is that one of its rows names columns.
    heading: Heading,
    /// The number of its rows that have numbers and stand under a header.
    rows_of_numbers: usize,
}

/// Where data goes on after lines of text.
#[derive(Clone, Copy)]
pub struct Section {
    /// The line of the first of that text.
    pub first_line: usize,
    /// The line of the first row of data.
    pub data_line: usize,
}

/// Steps through the rows of data.
pub struct Body<'a> {
    layout: &'a Layout,
    context: &'a Context<'a>,
    /// The rows that the layout was found from, which come before those of `source`.
    sampled: vec::IntoIter<Row>,
    source: &'a mut dyn Rows,
    /// The current row.
    pub row: Row,
    gap: Option<Gap>,
    /// The sections of a daily table after its first, so far.
    pub sections: Vec<Section>,
    /// The line on which another table starts, once this one has ended there.
    pub other_table_line: Option<usize>,
    /// Whether each of the tables that stand side by side has had a row.
    has_rows: Vec<bool>,
    skipped_lines: usize,
    /// The number of rows of data that have too few cells.
    short_rows: usize,
    first_short_line: usize,
}

impl<'a> Body<'a> {
    /// Starts before the first of the `sampled` rows.
    pub fn new(
        layout: &'a Layout,
        sampled: Vec<Row>,
        source: &'a mut dyn Rows,
        context: &'a Context<'a>,
    ) -> Self {
        let names: HashSet<&str> = match layout.blocks.len() {
            0 => HashSet::new(),
            _ => sampled.iter().map(|row| row.cell(0)).collect(),
        };
        let blocks = layout.blocks.iter();
        Self {
            has_rows: blocks
                .map(|block| names.contains(block.name.as_str()))
                .collect(),
            layout,
            context,
            sampled: sampled.into_iter(),
            source,
            row: Row::default(),
            gap: None,
            sections: Vec::new(),
            other_table_line: None,
            skipped_lines: 0,
            short_rows: 0,
            first_short_line: 0,
        }
    }

    /// Moves `row` to the next row of data.
    #[inline(always)]
    pub fn advance(&mut self) -> Result<Step> {
        loop {
            if let Some(row) = self.sampled.next() {
                self.row = row;
            } else if self.other_table_line.is_some() || !self.source.read_into(&mut self.row)? {
                self.remark_on_skipped();
                return Ok(Step::End);
            } else if !self.layout.blocks.is_empty() {
                self.unfold_row();
                continue;
            }
            let stamp = match &self.layout.clock {
                Some(clock) => clock.stamp(&self.row),
                None => None,
            };
            // Nearly every row is regular, and needs no closer look.
            let is_regular = stamp.is_some()
                && self.row.width() == self.layout.names.len()
                && self.gap.is_none();
            if is_regular || self.admit_irregular_row(stamp.is_some())? {
                return Ok(stamp.map_or(Step::Undated, Step::Dated));
            }
        }
    }

    /// Makes a row of each table's part of the current row. Those are then the next to be given.
    #[inline(never)]
    fn unfold_row(&mut self) {
        let mut rows = Vec::new();
        for (block, has_rows) in self.layout.blocks.iter().zip(&mut self.has_rows) {
            if let Some(row) = block.unfold(&self.row) {
                *has_rows = true;
                rows.push(row);
            }
        }
        self.sampled = rows.into_iter();
    }

    /// Says whether the current row is the first of another table. That has other columns, or else
    /// a title and then dates of another kind, or a title and no dates to show where it belongs.
    fn starts_other_table(&self, has_stamp: bool) -> bool {
        let Some(gap) = &self.gap else {
            return false;
        };
        let is_dated = has_stamp || starts_with_digit(self.lead_cell());
        if gap.rows_of_numbers > 0
            || !self.has_numbers()
            || !(is_dated || self.layout.clock.is_none())
        {
            return false;
        }
        if gap.repeats_header {
            gap.rows > 1 && !has_stamp
        } else {
            let fits = has_stamp && self.row.width() == self.layout.names.len();
            gap.heading == Heading::Certain || (gap.heading == Heading::Possible && !fits)
        }
    }

    /// Says whether the current row is data, and records why if it is not.
    #[inline(never)]
    fn admit_irregular_row(&mut self, has_stamp: bool) -> Result<bool> {
        let row = &self.row;
        let is_cut_short = row.is_unterminated && row.width() < self.layout.names.len();
        if is_cut_short && (has_stamp || starts_with_digit(self.lead_cell())) {
            self.context.warn(format!(
                "line {} is cut short and left out; the file may be truncated",
                row.line
            ));
            return Ok(false);
        }
        // Without dates, only its numbers mark a row as data.
        let is_data = match self.layout.clock {
            Some(_) => has_stamp,
            None => self.has_numbers() || row.cells().all(is_missing),
        };
        if self.starts_other_table(has_stamp) {
            self.end_at_gap();
            return Ok(false);
        }
        if is_data {
            self.close_gap()?;
            self.check_width()?;
        } else {
            self.skip_row()?;
        }
        Ok(is_data)
    }

    /// Ends the table where the current gap starts.
    fn end_at_gap(&mut self) {
        if let Some(gap) = self.gap.take() {
            self.skipped_lines -= gap.rows;
            self.other_table_line = Some(gap.first_line);
            self.sampled = Vec::new().into_iter();
            // The reader of a daily table warns, since it may find that the table ended sooner.
            if self.layout.is_intraday {
                self.warn_of_other_table(gap.first_line);
            }
        }
    }

    /// Warns that the file is not read from `line` on.
    pub fn warn_of_other_table(&self, line: usize) {
        self.context.warn(format!(
            "another table starts on line {line}, and only the first is read; to read another, \
             save it as a file of its own"
        ));
    }

    /// Returns the current row's date, or its first cell in a table without dates.
    fn lead_cell(&self) -> &str {
        let column = self.layout.clock.map_or(0, |clock| clock.date_column);
        self.row.cell(column)
    }

    fn has_numbers(&self) -> bool {
        self.row.cells().any(|cell| parse_number(cell).is_some())
    }

    /// Says whether the row is the header again, as in files that were laid end to end.
    fn repeats_header(&self) -> bool {
        let mut cells = self.row.cells().zip(&self.layout.names);
        cells.any(|(cell, name)| cell.eq_ignore_ascii_case(name) && parse_number(cell).is_none())
    }

    /// Says whether the row names the columns of the values as the header does, or with words of
    /// the same meaning. One that moves or renames them heads another table.
    fn has_same_names(&self) -> bool {
        self.layout.series.iter().all(|series| {
            let column = series.value.or(series.realized).unwrap_or(0);
            let (cell, name) = (self.row.cell(column), &self.layout.names[column]);
            cell.eq_ignore_ascii_case(name)
                || name.starts_with(UNNAMED_PREFIX)
                || role_of(cell).is_some_and(|role| Some(role) == role_of(name))
        })
    }

    /// Judges whether a row without numbers names columns.
    fn heading(&self) -> Heading {
        let row = &self.row;
        let lead = self.lead_cell();
        let names = row.cells().filter(|cell| !is_missing(cell)).count();
        let is_comment = row.cell(0).starts_with('#') || starts_with_digit(lead);
        let is_full = (names > 1 && names * 2 > row.width()) || (names == 1 && lead.is_empty());
        if is_comment || !is_full || !self.layout.blocks.is_empty() {
            return Heading::None;
        }
        let has_known_names = count_known(row.cells().take(MAX_NAMES_TRIED)) > 1;
        let heads_dates = names > 1 && (lead.is_empty() || role_of(lead) == Some(Role::Date));
        if has_known_names || heads_dates {
            Heading::Certain
        } else {
            Heading::Possible
        }
    }

    /// Counts a row that is not data, and remembers it if it looks as if it was meant to be.
    fn skip_row(&mut self) -> Result<()> {
        let line = self.row.line;
        let has_numbers = self.has_numbers();
        let repeats_header = self.repeats_header();
        // A long run of text is a footer, in which a header is not looked for.
        let is_early = self
            .gap
            .as_ref()
            .is_none_or(|gap| gap.rows < MAX_TITLE_ROWS);
        let heading = if is_early && !has_numbers {
            self.heading()
        } else {
            Heading::None
        };
        let has_same_names =
            (repeats_header || heading == Heading::Certain) && self.has_same_names();
        let may_stray = !repeats_header && (self.layout.clock.is_none() || has_numbers);
        let is_first_stray = may_stray && self.gap.as_ref().is_none_or(|gap| gap.stray.is_none());
        let stray_cell = is_first_stray.then(|| shorten(self.lead_cell()));

        let gap = self.gap.get_or_insert(Gap {
            first_line: line,
            ..Gap::default()
        });
        gap.rows += 1;
        if let Some(cell) = stray_cell {
            gap.stray = Some(StrayLine { line, cell });
        }
        gap.rows_of_numbers += usize::from(has_numbers && gap.heading != Heading::None);
        gap.repeats_header |= has_same_names;
        gap.heading = gap.heading.max(heading);
        self.skipped_lines += 1;
        if self.skipped_lines > MAX_IDLE_LINES {
            return Err(self.context.error_at(line, LayoutError::TooManyTextLines));
        }
        Ok(())
    }

    /// Notes that data goes on. It fails if a stray line came before, which is then no footer.
    fn close_gap(&mut self) -> Result<()> {
        let Some(gap) = self.gap.take() else {
            return Ok(());
        };
        let Some(StrayLine { line, cell }) = gap.stray else {
            if self.layout.blocks.is_empty() && !self.layout.is_intraday {
                self.sections.push(Section {
                    first_line: gap.first_line,
                    data_line: self.row.line,
                });
            }
            return Ok(());
        };
        let expected = match self.layout.clock {
            Some(_) => "a date",
            None => "a number",
        };
        Err(self
            .context
            .error_at(line, LayoutError::StrayLine { cell, expected }))
    }

    /// A row with too many cells is an error, because its values may have moved to other columns.
    /// A row with too few is only counted.
    fn check_width(&mut self) -> Result<()> {
        let expected = self.layout.names.len();
        let found = self.row.width();
        if found > expected && self.row.cells().skip(expected).any(|cell| !cell.is_empty()) {
            let cause = LayoutError::TooManyCells { found, expected };
            return Err(self.context.error_at(self.row.line, cause));
        }
        if found < expected {
            if self.short_rows == 0 {
                self.first_short_line = self.row.line;
            }
            self.short_rows += 1;
        }
        Ok(())
    }

    /// Remarks on what was skipped or short. It says each thing once, however often it is called.
    #[cold]
    fn remark_on_skipped(&mut self) {
        let is_table = |gap: &Gap| gap.rows_of_numbers >= MIN_UNDATED_TABLE_ROWS;
        if self.gap.as_ref().is_some_and(is_table) {
            self.end_at_gap();
        }
        let mut empty = Vec::new();
        for (block, has_rows) in self.layout.blocks.iter().zip(self.has_rows.drain(..)) {
            if !has_rows {
                empty.push(&block.name);
            }
        }
        self.context.warn_of_empty(&empty);
        if let Some(StrayLine { line, cell }) = self.gap.take().and_then(|gap| gap.stray)
            && starts_with_digit(&cell)
        {
            self.context.warn(format!(
                "line {line} is taken as a footer, because {cell:?} is not a date"
            ));
        }
        if self.short_rows > 0 {
            self.context.warn(format!(
                "{} with too few cells, from line {}; the last cells are taken as missing",
                count(self.short_rows, "row"),
                self.first_short_line
            ));
        }
        if self.skipped_lines > 0 {
            let lines = count(self.skipped_lines, "line");
            let remark = format!("skipped {lines} of text among or below the data");
            self.context.decide(remark);
        }
        self.short_rows = 0;
        self.skipped_lines = 0;
    }

    /// Returns the error for a cell of the current row that is not what is `expected` of it.
    #[cold]
    pub fn bad_cell(&self, column: usize, expected: &'static str) -> Error {
        let cell = shorten(self.row.cell(column));
        let cause = LayoutError::BadCell { cell, expected };
        self.context.error_at(self.row.line, cause)
    }
}
