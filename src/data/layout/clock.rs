//! The columns that say when a row is.

use super::names::{Role, role};
use super::sample::{Kind, Sample};
use crate::data::cells::{NumericDates, Stamp, time_of_day};
use crate::data::input::Row;

#[derive(Clone, Copy)]
pub struct Clock {
    pub date: usize,
    pub time: Option<usize>,
    pub numeric: Option<NumericDates>,
}

impl Clock {
    pub fn find(sample: &Sample) -> Option<Self> {
        let named = |column: usize, wanted: Role| {
            role(&sample.names[column])
                .filter(|found| found.0 == wanted)
                .map(|found| found.1)
        };
        let rank = |&column: &usize| {
            named(column, Role::Date)
                .or(named(column, Role::Time).map(|_| 1000))
                .unwrap_or(usize::MAX)
        };
        let numeric = |column: usize| {
            let values: Vec<f64> = sample
                .numbers(column)
                .into_iter()
                .filter(|value| value.is_finite())
                .collect();
            NumericDates::of(&values).filter(|&kind| {
                rank(&column) < usize::MAX
                    || role(&sample.names[column]).is_none() && moves_like_time(&values, kind)
            })
        };
        let spelt = sample
            .columns(Kind::Date)
            .min_by_key(rank)
            .map(|column| (column, None));
        let counted = || {
            // Unnamed, they are looked for near the start; a trade's time may follow its number, price and size.
            let mut columns: Vec<usize> = sample
                .columns(Kind::Number)
                .filter(|column| *column < 6 || rank(column) < usize::MAX)
                .collect();
            columns.sort_by_key(rank);
            columns
                .into_iter()
                .find_map(|column| Some((column, Some(numeric(column)?))))
        };
        let (date, numeric) = spelt.or_else(counted)?;
        let compact = |&column: &usize| {
            column != date
                && named(column, Role::Time).is_some()
                && sample
                    .rows
                    .iter()
                    .take(5)
                    .all(|row| time_of_day(row.cell(column), true).is_some())
        };
        let time = sample
            .columns(Kind::Time)
            .next()
            .or_else(|| sample.columns(Kind::Number).find(compact));
        Some(Self {
            date,
            time,
            numeric,
        })
    }

    #[inline(always)]
    pub fn stamp(&self, row: &Row) -> Option<Stamp> {
        let cell = row.cell(self.date);
        let mut stamp = if let Some(kind) = self.numeric {
            kind.stamp(cell).or_else(|| Stamp::parse(cell))?
        } else {
            Stamp::parse(cell)?
        };
        if let Some(cell) = self
            .time
            .map(|column| row.cell(column))
            .filter(|cell| !cell.is_empty())
        {
            stamp.time = time_of_day(cell, true)?;
        }
        Some(stamp)
    }
}

/// Without a name, numbers are dates only if they run one way in steps that no price or counter takes.
fn moves_like_time(values: &[f64], kind: NumericDates) -> bool {
    let steps: Vec<f64> = values.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let share = |holds: fn(f64) -> bool| {
        steps.iter().filter(|&&step| holds(step)).count() as f64 / steps.len() as f64
    };
    let one_way = share(|step| step >= 0.0).max(share(|step| step <= 0.0)) > 0.95
        && share(|step| step != 0.0) > 0.0;
    one_way
        && match kind {
            NumericDates::Compact => true,
            NumericDates::Serial => {
                share(|step| step.abs() <= 1.0) > 0.5 && share(|step| step != 0.0) > 0.9
            }
            NumericDates::Epoch(per_second) => {
                values[0].abs() > 6e8 * per_second as f64 && share(|step| step.abs() == 1.0) < 0.9
            }
        }
}
