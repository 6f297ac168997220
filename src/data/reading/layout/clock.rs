//! The columns that say when a row is.

use super::kinds::CellKind;
use super::sample::Sample;
use crate::data::reading::cells::{NumericDates, Stamp, any_time_of_day};
use crate::data::reading::names::{Meaning, Role, meaning_of};
use crate::data::reading::rows::Row;

/// A column that is named as times may hold dates too, but ranks after all that are named as dates.
const TIME_NAME_RANK: usize = 1000;

/// This is the rank of a column whose name says nothing about dates.
const UNRANKED: usize = usize::MAX;

/// Numeric dates without a name are looked for in this many columns from the left. A trade's time
/// may follow its number, price and size.
const MAX_UNNAMED_DATE_COLUMNS: usize = 6;

/// This many rows must hold valid times for a column of numbers to be taken for `hhmmss`.
const COMPACT_TIME_ROWS: usize = 5;

/// Unnamed Unix times must start after this many seconds, which is in 1989.
const MIN_UNNAMED_UNIX_SECONDS: f64 = 6e8;

/// Where a table has its dates and times.
#[derive(Clone, Copy)]
pub struct Clock {
    /// The column of dates, whose cells may have times too.
    pub date_column: usize,
    /// A separate column of times.
    pub time_column: Option<usize>,
    /// What the dates count, if they are plain numbers.
    pub numeric: Option<NumericDates>,
}

impl Clock {
    /// Finds the columns, or gives `None` for a table without dates. Dates that are spelt out are
    /// preferred to numbers, and then a better name to a worse.
    pub fn find(sample: &Sample) -> Option<Self> {
        let spelt_columns = sample.columns_of(CellKind::Date);
        if let Some(column) = spelt_columns.min_by_key(|&column| name_rank(sample, column)) {
            return Some(Self::new(sample, column, None));
        }
        let mut columns: Vec<usize> = sample.columns_of(CellKind::Number).collect();
        columns.retain(|&column| {
            column < MAX_UNNAMED_DATE_COLUMNS || name_rank(sample, column) != UNRANKED
        });
        columns.sort_by_key(|&column| name_rank(sample, column));
        for column in columns {
            if let Some(numeric) = numeric_dates(sample, column) {
                return Some(Self::new(sample, column, Some(numeric)));
            }
        }
        None
    }

    fn new(sample: &Sample, date_column: usize, numeric: Option<NumericDates>) -> Self {
        Self {
            date_column,
            time_column: find_time_column(sample, date_column),
            numeric,
        }
    }

    /// Says whether `column` holds the dates or the times.
    pub fn uses(&self, column: usize) -> bool {
        column == self.date_column || Some(column) == self.time_column
    }

    /// Reads when a row is, or gives `None` if its date or time is not valid.
    #[inline(always)]
    pub fn stamp(&self, row: &Row) -> Option<Stamp> {
        let date_cell = row.cell(self.date_column);
        let mut stamp = match self.numeric {
            Some(numeric) => numeric
                .stamp(date_cell)
                .or_else(|| Stamp::parse(date_cell))?,
            None => Stamp::parse(date_cell)?,
        };
        if let Some(column) = self.time_column {
            let time_cell = row.cell(column);
            if !time_cell.is_empty() {
                stamp.time = any_time_of_day(time_cell)?;
            }
        }
        Some(stamp)
    }
}

/// Ranks a column by how well its name suits dates. Lower is better.
fn name_rank(sample: &Sample, column: usize) -> usize {
    match meaning_of(&sample.names[column]) {
        Some(Meaning {
            role: Role::Date,
            rank,
        }) => rank,
        Some(Meaning {
            role: Role::Time, ..
        }) => TIME_NAME_RANK,
        _ => UNRANKED,
    }
}

/// Says what a column of numbers counts, if it holds dates by its name or by its steps.
fn numeric_dates(sample: &Sample, column: usize) -> Option<NumericDates> {
    let mut values = sample.numbers(column);
    values.retain(|value| value.is_finite());
    let numeric = NumericDates::of(&values)?;
    let holds_dates = match sample.role(column) {
        Some(role) => matches!(role, Role::Date | Role::Time),
        None => moves_like_time(&values, numeric),
    };
    holds_dates.then_some(numeric)
}

/// Without a name, numbers are dates only if they run one way, in steps that neither a price nor a
/// counter would take.
fn moves_like_time(values: &[f64], numeric: NumericDates) -> bool {
    let steps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let rising = share(&steps, |step| step >= 0.0);
    let falling = share(&steps, |step| step <= 0.0);
    let moving = share(&steps, |step| step != 0.0);
    let runs_one_way = rising.max(falling) > 0.95 && moving > 0.0;
    let has_steps_of_time = match numeric {
        NumericDates::Compact => true,
        NumericDates::ExcelSerial => share(&steps, |step| step.abs() <= 1.0) > 0.5 && moving > 0.9,
        NumericDates::Unix { ticks_per_second } => {
            let is_recent = values[0].abs() > MIN_UNNAMED_UNIX_SECONDS * ticks_per_second as f64;
            is_recent && share(&steps, |step| step.abs() == 1.0) < 0.9
        }
    };
    runs_one_way && has_steps_of_time
}

/// Returns the fraction of the steps for which `holds` is true.
fn share(steps: &[f64], holds: fn(f64) -> bool) -> f64 {
    steps.iter().filter(|&&step| holds(step)).count() as f64 / steps.len() as f64
}

/// Finds a column of times, or else a column of numbers such as 93000 that is named as times.
fn find_time_column(sample: &Sample, date_column: usize) -> Option<usize> {
    if let Some(column) = sample.columns_of(CellKind::Time).next() {
        return Some(column);
    }
    for column in sample.columns_of(CellKind::Number) {
        let mut cells = sample.cells(column).take(COMPACT_TIME_ROWS);
        if column != date_column
            && sample.role(column) == Some(Role::Time)
            && cells.all(|cell| any_time_of_day(cell).is_some())
        {
            return Some(column);
        }
    }
    None
}
