//! Whether a column of numbers counts time, judged by its steps from row to row.

use super::sample::Sample;
use crate::data::reading::cells::{DateOrder, NumericDates, parse_number};
use crate::stats::median;
use crate::support::choice::Choice;

/// Unnamed Unix times with uneven steps must start after this many seconds, which is in 1989.
const MIN_UNNAMED_UNIX_SECONDS: f64 = 6e8;

/// With fewer rows than this, a price may run like a calendar by chance.
const MIN_CALENDAR_ROWS: usize = 8;

/// With fewer rows than this, a price may rise in equal steps by chance.
const MIN_COUNTING_ROWS: usize = 20;

/// No date that is written as a whole number is smaller than this, which is 2000-01-01 as `yymmdd`.
const MIN_WHOLE_DATE: f64 = 101.0;

/// The typical step between dates of six digits is at most a quarter, in hours.
const MAX_SHORT_DATE_STEP: f64 = 92.0 * 24.0;

/// Unnamed years must end within these, since a data frame's index may pass through any numbers.
const LAST_UNNAMED_YEARS: std::ops::Range<f64> = 1990.0..2050.0;

/// A count of days skips at most this many, over the longest holidays.
const MAX_SKIPPED_DAYS: f64 = 15.0;

/// A column's numbers, without its missing cells.
pub struct NumberColumn {
    values: Vec<f64>,
    /// The change from each value to the next.
    steps: Vec<f64>,
    /// What the numbers would count if they were dates.
    pub as_dates: Option<NumericDates>,
}

impl NumberColumn {
    /// Takes a column of the sample.
    pub fn of(sample: &Sample, column: usize) -> Self {
        let mut values = sample.numbers(column);
        values.retain(|value| value.is_finite());
        Self {
            steps: steps_of(&values),
            as_dates: NumericDates::of(&values, sample.cells(column).next().unwrap_or_default()),
            values,
        }
    }

    /// Takes a column only if it starts with a whole number, which spares the prices of a wide
    /// table any closer look.
    pub fn of_whole(sample: &Sample, column: usize) -> Option<Self> {
        let first = sample.cells(column).find_map(parse_number)?.value;
        (first.fract() == 0.0).then(|| Self::of(sample, column))
    }

    /// Says whether every value is a whole number.
    pub fn is_whole(&self) -> bool {
        self.values.iter().all(|value| value.fract() == 0.0)
    }

    /// Without a name, numbers are dates only if they run one way, in steps that neither a price
    /// nor a counter would take.
    pub fn moves_like_time(&self) -> bool {
        let steps = &self.steps;
        let has_steps_of_time = match self.as_dates {
            None | Some(NumericDates::Period) => false,
            Some(NumericDates::SixDigits) => return self.has_short_dates_in_order(),
            Some(NumericDates::Compact | NumericDates::CompactHour | NumericDates::Week) => true,
            Some(NumericDates::Year) => {
                let last = self.values.iter().copied().fold(0.0, f64::max);
                LAST_UNNAMED_YEARS.contains(&last) && share(steps, |step| step.abs() == 1.0) > 0.9
            }
            Some(NumericDates::YearFraction | NumericDates::YearPointMonth) => {
                steps.len() >= MIN_CALENDAR_ROWS && share(steps, |step| step.abs() < 1.0) > 0.9
            }
            Some(NumericDates::ExcelSerial | NumericDates::DaysSince { .. }) => {
                let is_daily = share(steps, |step| step.abs() <= 1.0) > 0.5;
                is_daily && share(steps, |step| step != 0.0) > 0.9
            }
            Some(NumericDates::Unix { ticks_per_second }) => {
                let recent = MIN_UNNAMED_UNIX_SECONDS * ticks_per_second as f64;
                self.values[0].abs() > recent && share(steps, |step| step.abs() == 1.0) < 0.9
            }
        };
        runs_one_way(steps) && has_steps_of_time
    }

    /// Says whether the numbers keep to a calendar so closely that they are dates under any name.
    pub fn follows_calendar(&self) -> bool {
        if self.values.len() < MIN_CALENDAR_ROWS || !self.is_whole() {
            return false;
        }
        let mut moves = self.steps.clone();
        moves.retain(|&step| step != 0.0);
        let has_calendar_steps = match self.as_dates {
            Some(NumericDates::SixDigits) => {
                let is_large = self.values[0] >= MIN_WHOLE_DATE;
                return is_large && moves.len() > 2 && self.has_short_dates_in_order();
            }
            Some(NumericDates::Compact | NumericDates::CompactHour | NumericDates::Week) => true,
            Some(NumericDates::ExcelSerial | NumericDates::DaysSince { .. }) => {
                let weekends = share(&moves, |step| step.abs() == 3.0);
                let is_daily = weekends > 0.1 && share(&moves, |step| step.abs() == 1.0) > 0.6;
                let is_weekly = share(&moves, |step| step.abs() == 7.0) > 0.8;
                let is_monthly = share(&moves, |step| (28.0..=33.0).contains(&step.abs())) > 0.9;
                is_daily || is_weekly || is_monthly
            }
            Some(NumericDates::Unix { ticks_per_second }) => {
                let minute = 60.0 * ticks_per_second as f64;
                share(&moves, |step| step % minute == 0.0) > 0.9
            }
            _ => false,
        };
        has_calendar_steps && runs_one_way(&self.steps)
    }

    /// Says whether the numbers run one way, mostly by one and the same step, as a count of rows
    /// or of days does. They must be whole numbers or years, since a deposit grows evenly too.
    pub fn counts_up(&self) -> bool {
        let step = median(self.steps.iter().copied());
        let is_even = |other: f64| (other - step).abs() < 0.3 * step.abs();
        let is_year = |value: &f64| (1900.0..LAST_UNNAMED_YEARS.end).contains(value);
        self.values.len() >= MIN_COUNTING_ROWS
            && (self.is_whole() || self.values.iter().all(is_year))
            && share(&self.steps, |other| other * step > 0.0) > 0.98
            && share(&self.steps, is_even) > 0.6
    }

    /// Says whether the numbers could count the days of a daily table. They may start again.
    pub fn may_count_days(&self) -> bool {
        let direction = median(self.steps.iter().copied());
        let skips_too_far = |step: f64| step * direction.signum() > MAX_SKIPPED_DAYS;
        self.steps.is_empty()
            || (direction.abs() <= 1.0 && !self.steps.iter().copied().any(skips_too_far))
    }

    /// Says whether numbers of six digits run one way as months, or as days in some order.
    fn has_short_dates_in_order(&self) -> bool {
        let mut written = Vec::new();
        for value in &self.values {
            let stamp = NumericDates::SixDigits.stamp(&value.to_string());
            written.extend(stamp.map(|stamp| stamp.date));
        }
        for &order in DateOrder::ALL {
            let Ok(resolved) = NumericDates::SixDigits.resolve(&written, Some(order)) else {
                continue;
            };
            let mut hours = Vec::new();
            for pair in resolved.dates.windows(2) {
                hours.push(pair[0].duration_until(pair[1]).as_hours() as f64);
            }
            let typical = median(hours.iter().map(|step| step.abs()));
            if runs_one_way(&hours) && typical <= MAX_SHORT_DATE_STEP {
                return true;
            }
        }
        false
    }
}

fn steps_of(values: &[f64]) -> Vec<f64> {
    values.windows(2).map(|pair| pair[1] - pair[0]).collect()
}

/// Says whether nearly all steps have one sign, and some are not zero.
fn runs_one_way(steps: &[f64]) -> bool {
    let rising = share(steps, |step| step >= 0.0);
    let falling = share(steps, |step| step <= 0.0);
    rising.max(falling) > 0.95 && steps.iter().any(|&step| step != 0.0)
}

/// Returns the fraction of the steps for which `holds` is true.
fn share(steps: &[f64], holds: impl Fn(f64) -> bool) -> f64 {
    steps.iter().filter(|&&step| holds(step)).count() as f64 / steps.len() as f64
}
