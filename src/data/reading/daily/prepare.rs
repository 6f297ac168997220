//! Cutting a raw series to the days that were asked for, and checking what is left.

use std::ops::Range;

use super::calendar::infer_days_per_year;
use super::error::{DailyError, MIN_ROWS};
use super::suspect;
use crate::data::reading::options::ReadOptions;
use crate::data::reading::raw_series::RawSeries;

/// What a series is read for, which decides exactly which rows are kept.
#[derive(Clone, Copy, PartialEq)]
pub enum Purpose {
    /// Models will see its returns. The price before `from` is kept, so that the day `from` has a
    /// return. A last day that is only partly there is left out.
    Modelling,
    /// It is shown as it is, with exactly the rows from `from` to `to`.
    Describing,
}

/// Keeps the days that the options ask for, and then looks for suspect data among them.
pub fn prepare(
    series: &mut RawSeries,
    options: &ReadOptions,
    purpose: Purpose,
) -> Result<(), DailyError> {
    let from = options.from.of(series.names());
    let to = options.to.of(series.names());
    let &first_day = series.days.first().ok_or(DailyError::NoPositivePrice)?;

    let mut start = 0;
    if let Some(from) = from {
        from.check_like("from", first_day)?;
        start = series.days.partition_point(|&day| day < from);
    }
    let mut end = series.days.len();
    if let Some(to) = to {
        to.check_like("to", first_day)?;
        end = series.days.partition_point(|&day| day <= to);
    }
    let ends_on_partial_day =
        end == series.days.len() && series.partial_days.last() == series.days.last();
    if purpose == Purpose::Modelling && ends_on_partial_day {
        end -= 1;
        let warning = format!(
            "the last day, {}, is partial and left out",
            series.days[end]
        );
        series.remarks.warn(warning);
    }
    let start = start.min(end);

    let keeps_previous_price = purpose == Purpose::Modelling && series.is_prices;
    let kept = start.saturating_sub(usize::from(keeps_previous_price))..end;
    if kept.len() < MIN_ROWS {
        let rows = end - start;
        return Err(match from.or(to) {
            Some(_) => DailyError::TooFewRowsInRange { rows },
            None => DailyError::TooFewRows { rows },
        });
    }
    if start > 0 {
        series.first_return = None;
    }
    keep_rows(series, &kept);
    series
        .conflicting_days
        .retain(|day| day.is_within(from, to));
    series.unusable_days.retain(|day| day.is_within(from, to));

    series.days_per_year = match options.days_per_year {
        Some(days) => days,
        None => infer_days_per_year(&series.days, &mut series.remarks),
    };
    suspect::check(series);
    Ok(())
}

/// Cuts every column that has an entry for each day down to `rows`.
fn keep_rows(series: &mut RawSeries, rows: &Range<usize>) {
    keep(&mut series.days, rows);
    keep(&mut series.values, rows);
    if let Some(bars) = &mut series.bars {
        keep(bars, rows);
    }
    if let Some(realized) = &mut series.realized {
        keep(realized, rows);
    }
    for (_, column) in &mut series.extras {
        keep(column, rows);
    }
}

fn keep<T>(column: &mut Vec<T>, rows: &Range<usize>) {
    column.truncate(rows.end);
    column.drain(..rows.start);
    column.shrink_to_fit();
}
