//! How many rows a series has in a year, judged by its dates.

use jiff::civil::{Date, Weekday};

use super::dates::count_on;
use crate::data::reading::remarks::Remarks;
use crate::data::series::Day;
use crate::stats::median;

/// The conventional number of days in a year of a market that closes at weekends.
pub const TRADING_DAYS_PER_YEAR: f64 = 252.0;

/// The number of days in a year of a market that never closes.
const CALENDAR_DAYS_PER_YEAR: f64 = 365.0;

/// The mean length of a year, in days.
const MEAN_YEAR_DAYS: f64 = 365.25;

/// Rows that are typically this many days apart, or more, are weekly or rarer.
const MIN_WEEKLY_STEP: f64 = 5.0;

/// The number of days in a year of a market that closes on one day of the week.
const SIX_DAY_WEEK_DAYS_PER_YEAR: f64 = 312.0;

/// Returns the typical number of days from one row to the next, in either order of date.
fn typical_step(days: &[Day]) -> f64 {
    let step = |pair: &[Day]| pair[0].days_until(pair[1]).abs() as f64;
    median(days.windows(2).map(step))
}

/// Says whether the rows are a week or more apart.
pub fn is_sparse(days: &[Day]) -> bool {
    typical_step(days) >= MIN_WEEKLY_STEP
}

/// Returns the number of rows in a year, and remarks on it. Where the file `was_filled`, the rows
/// that are left are exactly its trading days, so a week of six is believed too.
pub fn infer_days_per_year(days: &[Day], was_filled: bool, remarks: &mut Remarks) -> f64 {
    let step = typical_step(days);
    if step >= MIN_WEEKLY_STEP && days.len() > 3 {
        let periods = (MEAN_YEAR_DAYS / step).round().max(1.0);
        remarks.warn(format!(
            "the rows are {step} days apart, so a \"day\" is one row and a year has {periods} \
             (`days_per_year`)"
        ));
        return periods;
    }

    // Both days of the weekend must be common, since some markets trade from Sunday to Thursday.
    let dates: Vec<Date> = days.iter().filter_map(|day| day.date()).collect();
    let weekends = count_on(&dates, Weekday::Saturday).min(count_on(&dates, Weekday::Sunday));
    let is_common = |&weekday: &Weekday| count_on(&dates, weekday) * 10 > days.len();
    let week = Weekday::Monday.cycle_forward().take(7);
    let (week, days_per_year) = if weekends * 10 > days.len() {
        ("seven", CALENDAR_DAYS_PER_YEAR)
    } else if was_filled && week.filter(is_common).count() == 6 {
        ("six", SIX_DAY_WEEK_DAYS_PER_YEAR)
    } else {
        ("five", TRADING_DAYS_PER_YEAR)
    };
    remarks.decide(format!(
        "a {week}-day week, so {days_per_year} days a year (`days_per_year`)"
    ));
    days_per_year
}
