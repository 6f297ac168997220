//! One series while its table is being read: columns of numbers, in the order of the file.

use crate::data::reading::cells::{
    DecimalMark, MarkEvidence, Number, is_letter_code, is_missing, parse_number,
};
use crate::data::reading::layout::{Body, Layout, SeriesColumns};
use crate::data::reading::names::Role;
use crate::data::series::Day;
use crate::support::error::{Error, Result};

/// What a column is to its series.
#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    /// The prices or returns.
    Value,
    Realized,
    /// Returns that stand beside the prices.
    Returns,
    /// The flag on days that lack part of their session.
    Partial,
    /// The volume, where the caller asks for it as a feature.
    Volume,
    /// The volume as evidence of trading, which is read wherever there is one. Its cells have no
    /// say in the decimal mark, and one that is unreadable is unknown without a warning.
    Traded,
    /// The cumulative adjustment factor beside an unadjusted close.
    Factor,
    Open,
    High,
    Low,
    /// The unadjusted close, where the values are adjusted.
    Close,
    /// The layout's extra column of this index.
    Extra(usize),
}

/// The columns that only some tables have, or only some callers want.
#[derive(Clone, Copy)]
pub struct OptionalColumns {
    /// The column that flags partial days.
    pub partial: Option<usize>,
    pub reads_volume: bool,
}

/// A cell whose mark may group thousands, and whose value must wait for the whole table.
struct AmbiguousCell {
    /// Its index among its column's values.
    index: u32,
    mark: DecimalMark,
}

/// One column of a draft, with a value for each of the draft's rows.
struct DraftColumn {
    slot: Slot,
    /// The table's column that it is read from.
    source: usize,
    values: Vec<f64>,
    ambiguous_cells: Vec<AmbiguousCell>,
}

/// A column with cells that are neither numbers nor missing.
#[derive(Clone)]
pub struct UnreadableColumn {
    pub column: usize,
    pub first_line: usize,
}

/// A series in the order of its file.
pub struct Draft<'a> {
    /// Its name, which is empty where the table gives none.
    pub name: String,
    pub columns: &'a SeriesColumns,
    /// The day of each row. It is empty until the draft is settled.
    pub days: Vec<Day>,
    /// The number of rows that were left out because they have no value.
    pub blank_rows: usize,
    pub unreadable: Vec<UnreadableColumn>,
    /// The error that ended the reading of this series. The table's other series go on.
    pub failure: Option<Error>,
    /// The index of each of its rows among the table's rows of data.
    table_rows: Vec<u32>,
    /// Its columns. A row counts only if it has a number in the first of them.
    data: Vec<DraftColumn>,
}

impl<'a> Draft<'a> {
    /// Starts a series with no rows.
    pub fn new(
        name: String,
        columns: &'a SeriesColumns,
        layout: &Layout,
        optional: OptionalColumns,
    ) -> Self {
        let mut draft = Self {
            name,
            columns,
            days: Vec::new(),
            blank_rows: 0,
            unreadable: Vec::new(),
            failure: None,
            table_rows: Vec::new(),
            data: Vec::new(),
        };
        draft.add_column(Slot::Value, columns.value);
        draft.add_column(Slot::Realized, columns.realized);
        draft.add_column(Slot::Returns, columns.returns);
        draft.add_column(Slot::Partial, optional.partial);
        if optional.reads_volume {
            draft.add_column(Slot::Volume, columns.volume);
        }
        draft.add_column(Slot::Traded, columns.volume);
        draft.add_column(Slot::Factor, columns.factor.map(|factor| factor.column));
        let bar_slots = [Slot::Open, Slot::High, Slot::Low, Slot::Close];
        for (slot, source) in bar_slots.into_iter().zip(columns.bar.parts()) {
            if source != columns.value {
                draft.add_column(slot, source);
            }
        }
        for (index, extra) in layout.extras.iter().enumerate() {
            draft.add_column(Slot::Extra(index), Some(extra.column));
        }
        draft
    }

    fn add_column(&mut self, slot: Slot, source: Option<usize>) {
        if let Some(source) = source {
            self.data.push(DraftColumn {
                slot,
                source,
                values: Vec::new(),
                ambiguous_cells: Vec::new(),
            });
        }
    }

    /// Counts the rows that have a value.
    pub fn rows(&self) -> usize {
        self.table_rows.len()
    }

    /// Reads the body's current row, whose index among the table's rows is `table_row`. What its
    /// cells say about the decimal mark is added to `evidence`, which is by the table's columns.
    #[inline]
    pub fn push(
        &mut self,
        body: &Body,
        table_row: usize,
        evidence: &mut [MarkEvidence],
    ) -> Result<()> {
        let row = &body.row;
        for (position, column) in self.data.iter_mut().enumerate() {
            let cell = row.cell(column.source);
            if let Some(number) = parse_number(cell) {
                if column.slot != Slot::Traded {
                    evidence[column.source].observe(&number, row.line);
                }
                column.push(number);
            } else if position > 0 {
                column.values.push(f64::NAN);
                let is_excused = match column.slot {
                    Slot::Traded => true,
                    Slot::Returns => is_letter_code(cell),
                    _ => false,
                };
                if !is_excused && !is_missing(cell) {
                    note_unreadable(&mut self.unreadable, column.source, row.line);
                }
            } else if is_missing(cell)
                || (self.columns.role == Some(Role::Return) && is_letter_code(cell))
            {
                self.blank_rows += 1;
                return Ok(());
            } else {
                return Err(body.bad_cell(column.source, "a number"));
            }
        }
        self.table_rows.push(table_row as u32);
        Ok(())
    }

    /// Applies what the whole table has settled: each row's day, and each column's decimal mark.
    pub fn settle(&mut self, table_days: &[Day], decimal_marks: &[DecimalMark]) {
        let rows = self.table_rows.iter();
        self.days = rows.map(|&row| table_days[row as usize]).collect();
        for column in &mut self.data {
            for cell in &column.ambiguous_cells {
                let value = &mut column.values[cell.index as usize];
                let number = Number {
                    value: *value,
                    proves: None,
                    ambiguous: Some(cell.mark),
                };
                *value = number.read_with(decimal_marks[column.source]);
            }
        }
    }

    /// Counts the numbers that each of its rows holds.
    pub fn width(&self) -> usize {
        self.data.len()
    }

    /// Returns each row's index in the table, its day and its value, once the draft is settled.
    pub fn leading_values(&self) -> impl Iterator<Item = (usize, Day, f64)> {
        let values = self.data.iter().take(1).flat_map(|column| &column.values);
        let rows = self.table_rows.iter().zip(&self.days).zip(values);
        rows.map(|((&row, &day), &value)| (row as usize, day, value))
    }

    /// Drops the rows from the table's row `end` on, once the draft is settled.
    pub fn truncate(&mut self, end: usize) {
        let rows = self.table_rows.partition_point(|&row| (row as usize) < end);
        self.table_rows.truncate(rows);
        self.days.truncate(rows);
        for column in &mut self.data {
            column.values.truncate(rows);
        }
    }

    /// Returns a series of only these rows, once the draft is settled.
    pub fn part(&self, name: String, rows: &[usize]) -> Self {
        let mut data = Vec::with_capacity(self.data.len());
        for column in &self.data {
            data.push(DraftColumn {
                slot: column.slot,
                source: column.source,
                values: rows.iter().map(|&row| column.values[row]).collect(),
                ambiguous_cells: Vec::new(),
            });
        }
        Self {
            name,
            columns: self.columns,
            days: rows.iter().map(|&row| self.days[row]).collect(),
            blank_rows: self.blank_rows,
            unreadable: self.unreadable.clone(),
            failure: None,
            table_rows: rows.iter().map(|&row| self.table_rows[row]).collect(),
            data,
        }
    }

    /// Takes a column's values out of the draft, if it has that column.
    pub fn take(&mut self, slot: Slot) -> Option<Vec<f64>> {
        let column = self.data.iter_mut().find(|column| column.slot == slot)?;
        Some(std::mem::take(&mut column.values))
    }
}

impl DraftColumn {
    #[inline(always)]
    fn push(&mut self, number: Number) {
        if let Some(mark) = number.ambiguous {
            let index = self.values.len() as u32;
            self.ambiguous_cells.push(AmbiguousCell { index, mark });
        }
        self.values.push(number.value);
    }
}

/// Records a column's first unreadable cell, and ignores its later ones.
fn note_unreadable(known: &mut Vec<UnreadableColumn>, column: usize, first_line: usize) {
    if known.iter().all(|unreadable| unreadable.column != column) {
        known.push(UnreadableColumn { column, first_line });
    }
}
