//! Working out what a table's columns mean, from its first rows.

use std::collections::HashSet;

use super::blocks::Block;
use super::by_names::{series_by_names, series_of_column};
use super::by_numbers::{series_by_numbers, series_by_tickers};
use super::clock::{Clock, WEEK_NAMES};
use super::columns::{Candidates, Extra, SeriesColumns};
use super::error::LayoutError;
use super::grid::refuse_grid;
use super::kinds::CellKind;
use super::passed_over::remark_on_unread;
use super::sample::Sample;
use super::steps::NumberColumn;
use super::tickers::{
    find_code_column, find_label_columns, find_permanent_column, find_ticker_column,
};
use crate::data::reading::cells::{DecimalMark, MarkEvidence, Stamp, parse_number};
use crate::data::reading::context::Context;
use crate::data::reading::names::{Role, best_named, plain};
use crate::data::reading::options::ExtraColumn;
use crate::data::reading::rows::Row;
use crate::data::series::IMPLIED;
use crate::support::error::Result;
use crate::support::text::shorten;

/// This many rows are searched for proof of the decimal mark, in columns that may not be read.
const DECIMAL_MARK_ROWS: usize = 50;

/// This many rows are searched for percent signs.
const PERCENT_SIGN_ROWS: usize = 5;

/// The names of periods other than days and weeks.
const PERIOD_NAMES: [&str; 6] = ["month", "yearmonth", "yyyymm", "quarter", "hour", "minute"];

/// The measures that are read along with a realized variance, with the names that models use.
const REALIZED_COMPANIONS: [(&str, Role); 4] = [
    ("jump", Role::Jump),
    ("rv_down", Role::DownsideVariance),
    ("rv_up", Role::UpsideVariance),
    ("rq", Role::Quarticity),
];

/// What a table's columns mean. A column is given by its index.
pub struct Layout {
    /// Each column's name.
    pub names: Vec<String>,
    /// The columns of dates and times, or `None` for a table without dates.
    pub clock: Option<Clock>,
    /// The column that says which ticker a row belongs to.
    pub ticker_column: Option<usize>,
    /// The column of tickers that only name the series, where `ticker_column` has permanent codes.
    pub name_column: Option<usize>,
    /// The unread columns that may tell series apart, should the dates repeat.
    pub label_columns: Vec<usize>,
    /// The series that each row holds. There is at least one.
    pub series: Vec<SeriesColumns>,
    /// The further columns that every series gets.
    pub extras: Vec<Extra>,
    /// The decimal mark that the first rows prove, in any column.
    pub decimal: Option<DecimalMark>,
    /// The columns whose cells carry a percent sign.
    pub percent_columns: Vec<usize>,
    /// Whether the rows are trades or bars within the day.
    pub is_intraday: bool,
    /// The tables that stand side by side, if any do. The columns above are then those of the long
    /// table into which they unfold.
    pub(super) blocks: Vec<Block>,
}

impl Layout {
    /// Works out the layout of the table that starts with `sample`.
    pub(super) fn detect(sample: &Sample, blocks: Vec<Block>, context: &Context) -> Result<Self> {
        let follows_format_1 = context.options.follows_format_1;
        let mut clock = Clock::find(sample);
        if follows_format_1 {
            clock = clock.and_then(Clock::for_format_1);
        }
        refuse_grid(sample, clock, context)?;
        let stamps: Vec<Stamp> = match clock {
            Some(clock) => sample
                .rows
                .iter()
                .filter_map(|row| clock.stamp(row))
                .collect(),
            None => {
                refuse_unreadable_dates(sample, context)?;
                Vec::new()
            }
        };
        let is_intraday = is_intraday(&stamps);
        let is_clock = |&column: &usize| clock.is_some_and(|clock| clock.uses(column));
        let mut ticker_column = find_ticker_column(sample, &stamps, is_intraday, follows_format_1);
        if ticker_column.is_none() && !is_intraday && !follows_format_1 {
            ticker_column = find_code_column(sample, &stamps);
        }
        ticker_column = ticker_column.filter(|column| !is_clock(column));
        let mut name_column = None;
        if !is_intraday
            && !follows_format_1
            && ticker_column.is_some_and(|column| sample.kinds[column] != CellKind::Number)
            && let Some(column) = find_permanent_column(sample).filter(|column| !is_clock(column))
        {
            name_column = ticker_column.replace(column);
        }

        let mut columns: Vec<usize> = (0..sample.kinds.len()).collect();
        columns.retain(|column| {
            !is_clock(column) && ![ticker_column, name_column].contains(&Some(*column))
        });
        let free_columns = columns.clone();
        columns.retain(|&column| may_hold_values(sample, column));
        let candidates = Candidates {
            sample,
            context,
            columns,
            has_ticker_column: ticker_column.is_some(),
            is_newest_first: clock.is_some_and(|clock| is_newest_first(clock, &stamps, context)),
            is_intraday,
        };
        let mut series = find_series(&candidates, &free_columns)?;
        if !follows_format_1
            && !is_intraday
            && let [only] = series.as_mut_slice()
        {
            only.add_corrections(&candidates);
        }
        let extras = find_extras(&candidates, &series)?;
        remark_on_unread(&candidates, &free_columns, &series, &extras);
        let read: HashSet<usize> = series.iter().flat_map(SeriesColumns::used).collect();
        let mut unread = free_columns;
        unread.retain(|column| !read.contains(column));
        Ok(Self {
            name_column,
            label_columns: find_label_columns(sample, &stamps, &unread),
            names: sample.names.clone(),
            clock,
            ticker_column,
            extras,
            series,
            decimal: proven_decimal_mark(&candidates),
            percent_columns: percent_columns(&candidates),
            is_intraday,
            blocks,
        })
    }

    /// Returns the column that has the best name for this role.
    pub fn column(&self, role: Role) -> Option<usize> {
        best_named(&self.names, role)
    }

    /// Returns a row's ticker, which is empty in a table that has no column of them.
    #[inline(always)]
    pub fn ticker<'a>(&self, row: &'a Row) -> &'a str {
        match self.ticker_column {
            Some(column) => row.cell(column),
            None => "",
        }
    }
}

/// A table whose column of dates cannot be read must not pass for one without dates.
fn refuse_unreadable_dates(sample: &Sample, context: &Context) -> Result<()> {
    for column in sample.columns_of(CellKind::Text) {
        if sample.role(column) == Some(Role::Date) {
            let row = &sample.rows[0];
            let cell = shorten(row.cell(column));
            return Err(context.error_at(row.line, LayoutError::UnknownDateSpelling { cell }));
        }
    }
    for column in sample.columns_of(CellKind::Number) {
        if sample.role(column) == Some(Role::Date)
            && context.options.days_per_year.is_none()
            && !context.options.follows_format_1
            && !NumberColumn::of(sample, column).may_count_days()
        {
            let row = &sample.rows[0];
            let cell = shorten(row.cell(column));
            return Err(context.error_at(row.line, LayoutError::UnknownNumericDates { cell }));
        }
    }
    if context.options.days_per_year.is_none()
        && !context.options.follows_format_1
        && let Some(column) = (0..sample.kinds.len()).find(|&column| may_be_times(sample, column))
    {
        let row = &sample.rows[0];
        let cell = shorten(row.cell(column));
        return Err(context.error_at(row.line, LayoutError::UnknownNumericDates { cell }));
    }
    Ok(())
}

/// Says whether a column's name or its cells suggest times that are not consecutive days.
fn may_be_times(sample: &Sample, column: usize) -> bool {
    let name = plain(&sample.names[column]);
    let is_period = WEEK_NAMES.contains(&name.as_str()) || PERIOD_NAMES.contains(&name.as_str());
    let is_time = sample.role(column) == Some(Role::Time) || name == "period";
    let starts_with_year = |cell: &str| {
        let year = cell.get(..4).and_then(|digits| digits.parse().ok());
        matches!(year, Some(1900..2100_u16))
    };
    let all_start_with_years = || sample.cells(column).all(starts_with_year);
    match sample.kinds[column] {
        CellKind::Text => is_period || is_time || all_start_with_years(),
        CellKind::Number => {
            let is_digits = |cell: &str| cell.len() >= 6 && cell.parse::<u64>().is_ok();
            let is_stamp =
                column == 0 && sample.kinds.len() > 1 && sample.cells(column).all(is_digits);
            is_period
                || (is_stamp && sample.role(column).is_none() && all_start_with_years())
                || (is_time && !NumberColumn::of(sample, column).may_count_days())
        }
        _ => false,
    }
}

/// A table is intraday if most rows share their date with the next, and more than a stray few of
/// those differ in time. In a long daily table, the rows of one date have the same time.
fn is_intraday(stamps: &[Stamp]) -> bool {
    let mut same_date = 0;
    let mut other_time = 0;
    for pair in stamps.windows(2) {
        if pair[0].date == pair[1].date {
            same_date += 1;
            other_time += usize::from(pair[0].time != pair[1].time);
        }
    }
    same_date * 2 >= stamps.len() && other_time * 50 > stamps.len().min(100)
}

/// Says whether most rows are earlier than the row before them.
fn is_newest_first(clock: Clock, stamps: &[Stamp], context: &Context) -> bool {
    let Ok(resolved) = clock.resolve(stamps, context.options.date_order) else {
        return false;
    };
    let when = |row: usize| (resolved.dates[row], stamps[row].time);
    let steps_back = (1..stamps.len()).filter(|&row| when(row) < when(row - 1));
    steps_back.count() * 2 > stamps.len()
}

/// A column of words that is named as prices counts too, so that it gets an error that quotes one.
fn may_hold_values(sample: &Sample, column: usize) -> bool {
    let role = sample.role(column);
    match sample.kinds[column] {
        CellKind::Number | CellKind::Missing => role != Some(Role::Date),
        CellKind::Text => {
            column > 0 && matches!(role, Some(Role::Close | Role::AdjustedClose | Role::Return))
        }
        CellKind::Date | CellKind::Time => false,
    }
}

/// The user's choice counts first, then the columns' names, and then their numbers. The
/// `free_columns` are all that hold neither the dates nor the tickers.
fn find_series(candidates: &Candidates, free_columns: &[usize]) -> Result<Vec<SeriesColumns>> {
    let options = candidates.context.options;
    let realized = match &options.realized {
        Some(given) => Some(candidates.find_given(given)?),
        None => None,
    };
    let mut all = match &options.column {
        Some(given) => series_of_column(candidates, candidates.find_given(given)?),
        None => series_by_tickers(candidates, free_columns)
            .unwrap_or_else(|| series_by_names(candidates)),
    };
    if all.is_empty() {
        all = series_by_numbers(candidates, realized)?;
    }
    for series in &mut all {
        series.realized = realized.or(series.realized);
    }
    Ok(all)
}

/// Finds the columns that `implied` and `join` name. A table of one series also gives its implied
/// volatility and the companions of its realized variance without being asked.
fn find_extras(candidates: &Candidates, all_series: &[SeriesColumns]) -> Result<Vec<Extra>> {
    let options = candidates.context.options;
    let sample = candidates.sample;
    let extra = |name: &str, column| Extra {
        name: name.to_owned(),
        column,
    };
    let mut extras = Vec::new();
    if let Some(ExtraColumn::Named(given)) = &options.implied {
        extras.push(extra(IMPLIED, candidates.find_given(given)?));
    }
    for joined in &options.join {
        if let ExtraColumn::Named(given) = joined {
            extras.push(extra(given, candidates.find_given(given)?));
        }
    }

    let [series] = all_series else {
        return Ok(with_those_that_models_name(extras, candidates));
    };
    if options.implied.is_none() && extras.iter().all(|extra| extra.name != IMPLIED) {
        let is_implied = |&&column: &&usize| {
            sample.role(column) == Some(Role::ImpliedVolatility) && series.value != Some(column)
        };
        if let Some(&column) = candidates.columns.iter().find(is_implied) {
            extras.push(extra(IMPLIED, column));
        }
    }
    if series.realized.is_some() {
        for (name, role) in REALIZED_COMPANIONS {
            if let Some(column) = best_named(&sample.names, role) {
                extras.push(extra(name, column));
            }
        }
    }
    Ok(with_those_that_models_name(extras, candidates))
}

/// Adds the columns that models name. One that is missing is no error, because only some files may
/// have it, or another file may supply it.
fn with_those_that_models_name(mut extras: Vec<Extra>, candidates: &Candidates) -> Vec<Extra> {
    for name in &candidates.context.options.named_columns {
        let is_new = !extras
            .iter()
            .any(|extra| extra.name.eq_ignore_ascii_case(name));
        if is_new && let Ok(column) = candidates.find_given(name) {
            let name = name.clone();
            extras.push(Extra { name, column });
        }
    }
    extras
}

/// Returns the decimal mark that most cells of the first rows prove, in any column of values.
fn proven_decimal_mark(candidates: &Candidates) -> Option<DecimalMark> {
    let mut evidence = MarkEvidence::default();
    for row in candidates.sample.rows.iter().take(DECIMAL_MARK_ROWS) {
        for &column in &candidates.columns {
            if let Some(number) = parse_number(row.cell(column)) {
                evidence.observe(&number, row.line);
            }
        }
    }
    evidence.proven()
}

/// Returns the columns of values that have a percent sign in one of their first rows.
fn percent_columns(candidates: &Candidates) -> Vec<usize> {
    let mut columns = Vec::new();
    for &column in &candidates.columns {
        let mut cells = candidates.sample.cells(column).take(PERCENT_SIGN_ROWS);
        if cells.any(|cell| cell.ends_with('%')) {
            columns.push(column);
        }
    }
    columns
}
