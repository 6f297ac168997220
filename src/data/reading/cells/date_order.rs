//! What only a whole column of dates settles: the order of day and month, and the century.
//!
//! Every order is tried on every cell. If more than one gives a valid column and nothing else tells
//! them apart, the user is asked, because a wrong guess would scramble the series without a trace.

use jiff::civil::Date;

use super::written_date::{DateOrder, WrittenDate};
use crate::support::choice::Choice;

/// Years of two digits are put in the latest century that ends the column by this year.
const LAST_SHORT_YEAR: i16 = 2049;

/// A reading is ruled out if its dates jump about this many times as far as another's do.
const MAX_TRAVEL_RATIO: i64 = 3;

/// Why a column's dates cannot be settled.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum DateOrderError {
    #[error(
        "the dates can be read in two orders; settle it with `date_order = {first}` or \
         `date_order = {second}`"
    )]
    Ambiguous {
        index: usize,
        first: DateOrder,
        second: DateOrder,
    },
    #[error("there is no such date in the order that the rest of the column has")]
    NoSuchDate { index: usize },
}

impl DateOrderError {
    /// Returns the index of a cell that shows the problem.
    pub fn index(&self) -> usize {
        match *self {
            Self::Ambiguous { index, .. } | Self::NoSuchDate { index } => index,
        }
    }
}

/// A column's dates, and how they were read.
pub struct ResolvedDates {
    pub dates: Vec<Date>,
    /// The order of their parts, or `None` if no cell needed one.
    pub order: Option<DateOrder>,
}

/// An order in which every cell is a valid date.
struct Candidate {
    order: DateOrder,
    dates: Vec<Date>,
}

/// Settles a column of dates, in the order that is `given` or else in the only one that fits.
pub fn resolve_dates(
    cells: &[WrittenDate],
    given: Option<DateOrder>,
) -> Result<ResolvedDates, DateOrderError> {
    let first_unordered = cells
        .iter()
        .position(|cell| matches!(cell, WrittenDate::Numbers { .. }));
    let orders = match (first_unordered, given) {
        (None, _) => vec![DateOrder::DayMonthYear],
        (Some(_), Some(order)) => vec![order],
        (Some(_), None) => DateOrder::ALL.to_vec(),
    };

    let mut candidates = Vec::new();
    // Where no order fits, the one that gets furthest is the likeliest.
    let mut furthest = 0;
    for order in orders {
        match read_in_order(cells, order) {
            Ok(dates) => candidates.push(Candidate { order, dates }),
            Err(index) => furthest = furthest.max(index),
        }
    }

    settle_end_of_year(&mut candidates);
    // No country writes the month first with dots.
    if candidates.len() > 1
        && let Some(index) = first_unordered
        && let WrittenDate::Numbers { has_dots: true, .. } = cells[index]
    {
        candidates.retain(|candidate| candidate.order != DateOrder::MonthDayYear);
    }
    candidates.dedup_by(|later, earlier| later.dates == earlier.dates);

    let Some(last) = candidates.pop() else {
        return Err(DateOrderError::NoSuchDate { index: furthest });
    };
    if let Some(rival) = candidates.pop() {
        return Err(DateOrderError::Ambiguous {
            index: first_unordered.unwrap_or(0),
            first: rival.order,
            second: last.order,
        });
    }
    Ok(ResolvedDates {
        dates: last.dates,
        order: first_unordered.and(Some(last.order)),
    })
}

/// Reads the cells in one order. The error is the index of the first cell that does not fit it.
fn read_in_order(cells: &[WrittenDate], order: DateOrder) -> Result<Vec<Date>, usize> {
    let dates = read_from_year(cells, order, LAST_SHORT_YEAR - 49)?;
    if dates.iter().any(|date| date.year() > LAST_SHORT_YEAR) {
        return read_from_year(cells, order, dates[0].year() - 100);
    }
    Ok(dates)
}

/// Puts the first short year near `start_year`, and each later one near the date before it. So a
/// column may span more than a century.
fn read_from_year(
    cells: &[WrittenDate],
    order: DateOrder,
    start_year: i16,
) -> Result<Vec<Date>, usize> {
    let mut dates = Vec::with_capacity(cells.len());
    let mut near_year = start_year;
    for (index, cell) in cells.iter().enumerate() {
        let date = cell.settle(order, near_year).ok_or(index)?;
        near_year = date.year();
        dates.push(date);
    }
    Ok(dates)
}

/// Cells such as 17-01-24 fit with the year at either end, but only one reading moves by days. This
/// drops the readings that move by years.
fn settle_end_of_year(candidates: &mut Vec<Candidate>) {
    let Some((last, others)) = candidates.split_last() else {
        return;
    };
    if last.order != DateOrder::YearMonthDay {
        return;
    }
    let Some(year_last_travel) = others.iter().map(Candidate::travel).min() else {
        return;
    };
    let year_first_travel = last.travel();
    candidates.retain(|candidate| match candidate.order {
        DateOrder::YearMonthDay => year_first_travel <= MAX_TRAVEL_RATIO * year_last_travel,
        _ => year_last_travel <= MAX_TRAVEL_RATIO * year_first_travel,
    });
}

impl Candidate {
    /// Adds up the distances from each date to the next, in hours.
    fn travel(&self) -> i64 {
        let mut hours = 0;
        for pair in self.dates.windows(2) {
            hours += pair[0].duration_until(pair[1]).as_hours().abs();
        }
        hours
    }
}

#[cfg(test)]
mod tests {
    use super::super::stamp::Stamp;
    use super::*;

    fn resolve(cells: &[&str], order: Option<DateOrder>) -> Result<Vec<String>, DateOrderError> {
        let mut written = Vec::new();
        for cell in cells {
            written.push(Stamp::parse(cell).unwrap().date);
        }
        let dates = resolve_dates(&written, order)?.dates;
        Ok(dates.iter().map(Date::to_string).collect())
    }

    fn dates(cells: &[&str]) -> Vec<String> {
        resolve(cells, None).unwrap()
    }

    #[test]
    fn one_cell_anywhere_settles_the_order() {
        assert_eq!(dates(&["1/2/2024", "13/2/2024"])[0], "2024-02-01");
        assert_eq!(dates(&["1/2/2024", "1/13/2024"])[0], "2024-01-02");
        assert_eq!(dates(&["01.02.2024", "02.02.2024"])[0], "2024-02-01");
        let mixed = resolve(&["13/1/2024", "14/1/2024", "1/15/2024"], None);
        assert_eq!(mixed.unwrap_err().index(), 2);
    }

    #[test]
    fn an_order_that_no_cell_settles_must_be_given() {
        let error = resolve(&["1/2/2024", "1/3/2024"], None).unwrap_err();
        let advice = "`date_order = dmy` or `date_order = mdy`";
        assert!(error.to_string().contains(advice));
        let given = resolve(&["1/2/2024"], Some(DateOrder::MonthDayYear));
        assert_eq!(given.unwrap(), ["2024-01-02"]);
    }

    #[test]
    fn short_years_follow_their_neighbours() {
        assert_eq!(dates(&["1/3/00", "12/31/99"]), ["2000-01-03", "1999-12-31"]);
        assert_eq!(
            dates(&["30-Dec-27", "3-Jan-62", "3-Jan-00", "3-Jan-28"]),
            ["1927-12-30", "1962-01-03", "2000-01-03", "2028-01-03"]
        );
        assert_eq!(dates(&["24-01-17", "24-01-18"])[1], "2024-01-18");
        assert_eq!(dates(&["17-01-24", "18-01-24"])[1], "2024-01-18");
    }
}
