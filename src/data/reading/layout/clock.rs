//! The columns that say when a row is.

use std::collections::HashSet;

use super::kinds::CellKind;
use super::sample::Sample;
use super::steps::NumberColumn;
use crate::data::reading::cells::{
    DateOrder, DateOrderError, NumericDates, ResolvedDates, Stamp, WrittenDate, any_time_of_day,
    month_end, parse_number, parse_period, resolve_dates,
};
use crate::data::reading::names::{Meaning, Role, meaning_of, plain};
use crate::data::reading::rows::Row;

/// A column that is named as times may hold dates too, but ranks after all that are named as dates.
const TIME_NAME_RANK: usize = 1000;

/// This is the rank of a column whose name says nothing about dates.
const UNRANKED: usize = usize::MAX;

/// Numeric dates without a name are looked for in this many columns from the left. A trade's time
/// may follow its number, price and size. Further right, they must keep to a calendar.
const MAX_UNNAMED_DATE_COLUMNS: usize = 6;

/// This many rows must hold valid times for a column of numbers to be taken for `hhmmss`.
const COMPACT_TIME_ROWS: usize = 5;

/// The names of the columns that hold the parts of a date.
const YEAR_NAMES: [&str; 6] = ["year", "yr", "yyyy", "jahr", "annee", "ano"];
const MONTH_NAMES: [&str; 7] = ["month", "mon", "mo", "mm", "monat", "mois", "mes"];
const DAY_NAMES: [&str; 5] = ["day", "dd", "tag", "jour", "dia"];

/// The names of a column of weeks.
pub const WEEK_NAMES: [&str; 9] = [
    "week", "wk", "yearweek", "yrwk", "yyyyww", "isoweek", "woche", "semaine", "semana",
];

/// Where a table has its dates and times.
#[derive(Clone, Copy)]
pub struct Clock {
    /// The column of dates, whose cells may have times too.
    pub date_column: usize,
    /// A separate column of times.
    pub time_column: Option<usize>,
    /// The column of months, where that of dates holds only years.
    month_column: Option<usize>,
    /// The column of days that goes with that of months.
    day_column: Option<usize>,
    /// Whether only the steps of the dates show them, against their name or their place.
    is_found_by_calendar: bool,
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
        for column in 0..sample.kinds.len().min(MAX_UNNAMED_DATE_COLUMNS) {
            if let Some(numeric) = weeks_or_hours(sample, column) {
                return Some(Self::new(sample, column, Some(numeric)));
            }
        }
        let mut columns: Vec<usize> = sample.columns_of(CellKind::Number).collect();
        columns.retain(|&column| {
            column < MAX_UNNAMED_DATE_COLUMNS || name_rank(sample, column) != UNRANKED
        });
        columns.sort_by_key(|&column| name_rank(sample, column));
        let mut years = None;
        for column in columns {
            match numeric_dates(sample, column) {
                Some(NumericDates::Year) => years = years.or(Some(column)),
                Some(numeric) => return Some(Self::new(sample, column, Some(numeric))),
                None => (),
            }
        }
        for column in sample.columns_of(CellKind::Number) {
            if let Some(numbers) = NumberColumn::of_whole(sample, column)
                && numbers.follows_calendar()
            {
                return Some(Self {
                    is_found_by_calendar: true,
                    ..Self::new(sample, column, numbers.as_dates)
                });
            }
        }
        if let Some(clock) = Self::from_parts(sample) {
            return Some(clock);
        }
        let mut text_columns = sample.columns_of(CellKind::Text);
        match text_columns.find(|&column| holds_periods(sample, column)) {
            Some(column) => Some(Self::new(sample, column, Some(NumericDates::Period))),
            None => Some(Self::new(sample, years?, Some(NumericDates::Year))),
        }
    }

    /// Returns the clock as run folders of format 1 have it. They know fewer kinds of dates, and
    /// number the rows otherwise.
    pub fn for_format_1(mut self) -> Option<Self> {
        if let Some(NumericDates::DaysSince { .. }) = self.numeric {
            self.numeric = Some(NumericDates::ExcelSerial);
        }
        let is_known = match self.numeric {
            None => !self.has_parts(),
            Some(NumericDates::Compact | NumericDates::ExcelSerial | NumericDates::Unix { .. }) => {
                !self.is_found_by_calendar
            }
            Some(_) => false,
        };
        is_known.then_some(self)
    }

    /// Finds dates whose year, month and perhaps day have a column each.
    fn from_parts(sample: &Sample) -> Option<Self> {
        let clock = Self {
            month_column: Some(find_part(sample, &MONTH_NAMES)?),
            day_column: find_part(sample, &DAY_NAMES),
            ..Self::new(sample, find_part(sample, &YEAR_NAMES)?, None)
        };
        clock.stamp(&sample.rows[0]).and(Some(clock))
    }

    /// Says whether the dates have a column for each of their parts.
    pub fn has_parts(&self) -> bool {
        self.month_column.is_some()
    }

    /// Settles the dates of the rows that have these stamps.
    pub fn resolve(
        &self,
        stamps: &[Stamp],
        given: Option<DateOrder>,
    ) -> Result<ResolvedDates, DateOrderError> {
        let written: Vec<_> = stamps.iter().map(|stamp| stamp.date).collect();
        match self.numeric {
            Some(numeric) => numeric.resolve(&written, given),
            None => resolve_dates(&written, given),
        }
    }

    /// Reads a date from its parts. A month without a day stands for its last day.
    #[cold]
    fn stamp_of_parts(&self, row: &Row) -> Option<Stamp> {
        let part = |column: usize| Some(parse_number(row.cell(column))?.value as i64);
        let mut date = month_end(part(self.date_column)?, part(self.month_column?)?)?;
        if let Some(column) = self.day_column {
            date = date
                .with()
                .day(part(column)?.try_into().ok()?)
                .build()
                .ok()?;
        }
        Some(Stamp::of_day(WrittenDate::Known(date)))
    }

    fn new(sample: &Sample, date_column: usize, numeric: Option<NumericDates>) -> Self {
        Self {
            date_column,
            time_column: find_time_column(sample, date_column),
            month_column: None,
            day_column: None,
            is_found_by_calendar: false,
            numeric,
        }
    }

    /// Says whether `column` holds the dates or the times.
    pub fn uses(&self, column: usize) -> bool {
        let others = [self.time_column, self.month_column, self.day_column];
        column == self.date_column || others.contains(&Some(column))
    }

    /// Reads when a row is, or gives `None` if its date or time is not valid.
    #[inline(always)]
    pub fn stamp(&self, row: &Row) -> Option<Stamp> {
        let date_cell = row.cell(self.date_column);
        let mut stamp = match self.numeric {
            Some(numeric) => numeric
                .stamp(date_cell)
                .or_else(|| Stamp::parse(date_cell))?,
            None if self.has_parts() => self.stamp_of_parts(row)?,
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

/// Says what a column of numbers counts, if its name or its steps suggest dates.
fn numeric_dates(sample: &Sample, column: usize) -> Option<NumericDates> {
    let numbers = NumberColumn::of(sample, column);
    let is_named_year = YEAR_NAMES.contains(&plain(&sample.names[column]).as_str());
    let holds_dates = match (sample.role(column), numbers.as_dates?) {
        (Some(Role::Date), _) => true,
        (None, NumericDates::Year) if is_named_year => {
            // A year that repeats is only a part of each row's date.
            let years: HashSet<&str> = sample.cells(column).collect();
            years.len() * 10 > sample.rows.len() * 9
        }
        // Times of day such as 101105 or 1930 look like short dates and years.
        (Some(Role::Time), NumericDates::SixDigits | NumericDates::Year) => {
            numbers.moves_like_time()
        }
        (Some(role), _) => role == Role::Time,
        (None, _) => numbers.moves_like_time(),
    };
    numbers.as_dates.filter(|_| holds_dates)
}

/// Recognises a column of weeks, or of dates with an hour. Numbers such as 201012 are months or
/// days as well, so they are weeks only by their column's name or by a week past the 31st.
fn weeks_or_hours(sample: &Sample, column: usize) -> Option<NumericDates> {
    let is_named_week = WEEK_NAMES.contains(&plain(&sample.names[column]).as_str());
    let is_named = is_named_week || name_rank(sample, column) != UNRANKED;
    if !is_named && (column > 0 || sample.role(column).is_some()) {
        return None;
    }
    let all_are = |kind: NumericDates| {
        let stamps = sample.cells(column).filter_map(|cell| kind.stamp(cell));
        stamps.count() * 50 >= sample.rows.len() * 49
    };
    let is_late_week = |cell: &str| cell.parse::<u32>().is_ok_and(|number| number % 100 > 31);
    if all_are(NumericDates::Week)
        && (is_named_week
            || sample.kinds[column] == CellKind::Text
            || sample.cells(column).any(is_late_week))
    {
        return Some(NumericDates::Week);
    }
    all_are(NumericDates::CompactHour).then_some(NumericDates::CompactHour)
}

/// Says whether nearly all of a column's cells are months or quarters.
fn holds_periods(sample: &Sample, column: usize) -> bool {
    let periods = sample.cells(column).filter_map(parse_period).count();
    periods * 10 >= sample.rows.len() * 9
}

/// Finds the first column of numbers that has one of these names.
fn find_part(sample: &Sample, names: &[&str]) -> Option<usize> {
    let mut columns = sample.columns_of(CellKind::Number);
    columns.find(|&column| names.contains(&plain(&sample.names[column]).as_str()))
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
