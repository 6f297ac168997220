//! Giving a series further columns from other files, by date.
//!
//! A day takes the other file's value of that day, or else its last one before. It never takes a
//! later one, so a join cannot leak the future.

use std::path::Path;

use super::files::read_source;
use super::options::{ExtraColumn, ReadOptions, ValueKind};
use super::raw_series::RawSeries;
use super::rows::Source;
use crate::data::series::{Day, IMPLIED, ReturnUnit};
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;
use crate::support::text::count;

/// A value that is older than this many days gets a warning. Monthly data never is.
const MAX_AGE_DAYS: i64 = 45;

/// Why a file cannot be joined.
#[derive(Debug, thiserror::Error)]
enum JoinError {
    #[error("it holds several series, and implied volatility must be one")]
    SeveralImplied,
    #[error("{file} joins by date, and one of the two has no dates")]
    NoDates { file: String },
}

/// Reads the files that `implied` and `join` name. Each series in them is one column to join.
pub fn read_joined(options: &ReadOptions, reporter: &Reporter) -> Result<Vec<RawSeries>> {
    let mut joined = Vec::new();
    if let Some(ExtraColumn::File(path)) = &options.implied {
        // Like a price, an implied volatility that is not positive is left out.
        joined = read_as_given(path, ValueKind::Prices)?;
        let [implied] = joined.as_mut_slice() else {
            let file = path.display().to_string();
            return Err(Error::in_file(&file, JoinError::SeveralImplied));
        };
        implied.name = IMPLIED.to_owned();
        implied.remarks.report_warnings(&implied.file, reporter);
    }
    for column in &options.join {
        if let ExtraColumn::File(path) = column {
            // Like a return, a regressor may be zero or negative.
            for series in read_as_given(path, ValueKind::Returns)? {
                series.remarks.report_warnings(&series.file, reporter);
                joined.push(series);
            }
        }
    }
    Ok(joined)
}

/// Reads a file's values as they stand, with no guess at their unit.
fn read_as_given(path: &Path, kind: ValueKind) -> Result<Vec<RawSeries>> {
    let options = ReadOptions {
        values: Some(kind),
        unit: Some(ReturnUnit::Percent),
        ..ReadOptions::default()
    };
    read_source(Source::open(path)?, &options)
}

/// Adds the values of `other` to `series` as an extra column, and remarks on how well they fit.
pub fn join(series: &mut RawSeries, other: &RawSeries) -> Result<()> {
    let file = &other.file;
    if !has_dates(&series.days) || !has_dates(&other.days) {
        let file = file.clone();
        return Err(Error::in_file(&series.name, JoinError::NoDates { file }));
    }
    let mut column = Vec::with_capacity(series.days.len());
    let mut days_before_first = 0;
    let mut filled_days = 0;
    let mut greatest_age = 0;
    for &day in &series.days {
        let known_rows = other.days.partition_point(|&other_day| other_day <= day);
        let Some(row) = known_rows.checked_sub(1) else {
            days_before_first += 1;
            column.push(f64::NAN);
            continue;
        };
        let age = other.days[row].days_until(day);
        filled_days += usize::from(age > 0);
        greatest_age = greatest_age.max(age);
        column.push(other.values[row]);
    }
    series.extras.push((other.name.clone(), column));

    series.remarks.guess(format!(
        "{} is joined from {file}: {} take an earlier value, and {days_before_first} come before \
         its first",
        other.name,
        count(filled_days, "day")
    ));
    if days_before_first == series.days.len() {
        let first_day = other.days[0];
        let warning = format!("{file} starts on {first_day}, after the last day here");
        series.remarks.warn(warning);
    } else if greatest_age > MAX_AGE_DAYS {
        let last_day = other.days[other.days.len() - 1];
        series.remarks.warn(format!(
            "{file} fills a gap with a value {greatest_age} days old; it ends on {last_day}"
        ));
    }
    Ok(())
}

fn has_dates(days: &[Day]) -> bool {
    matches!(days.first(), Some(Day::Date(_)))
}
