//! One series' forecasts and actuals, wherever they came from.

use std::ops::Range;

use super::risk::Tails;
use crate::data::{Day, Form};

pub struct Sheet {
    pub name: String,
    /// The origins. Those before row `first` are history, which is known and is not scored.
    pub days: Vec<Day>,
    pub first: usize,
    /// See [`Self::spacing_of`]; 1 in a run, whose every row is an origin.
    pub spacing: usize,
    pub form: Form,
    /// By rising horizon.
    pub columns: Vec<Column>,
    pub market: Option<Market>,
}

/// One horizon. Values are in the target's form, and NaN where they are unknown.
pub struct Column {
    pub horizon: usize,
    pub actual: Vec<f64>,
    pub models: Vec<Forecasts>,
    /// What stands in for a zero variance in QLIKE.
    pub floor: f64,
    /// Turns a variance into that of a year in percent squared, where the unit is known.
    pub to_annual: Option<f64>,
}

pub struct Forecasts {
    pub name: String,
    pub values: Vec<f64>,
    /// From the model's own density, for each row from the sheet's first; at the shortest horizon only.
    pub tails: Option<Vec<Tails>>,
}

pub struct Market {
    /// The return of the day after each origin, in percent.
    pub next_returns: Vec<f64>,
    pub days_per_year: f64,
}

impl Sheet {
    /// The trading days from one origin to the next, as a rule.
    pub fn spacing_of(days: &[Day]) -> usize {
        let step = crate::stats::median(
            days.windows(2)
                .map(|pair| pair[0].days_until(pair[1]) as f64),
        );
        let dated = days.first().is_some_and(|day| day.date().is_some());
        (if dated {
            (step * 5.0 / 7.0).floor()
        } else {
            step
        })
        .max(1.0) as usize
    }

    /// How many origins' targets share a day.
    pub fn overlap(&self, column: &Column) -> usize {
        column.horizon.div_ceil(self.spacing)
    }

    pub fn variance(&self, value: f64) -> f64 {
        if self.form == Form::Volatility {
            value * value
        } else {
            value
        }
    }
}

impl Column {
    /// Those of `rows` whose actual is known, and that every model forecast.
    pub fn common(&self, rows: Range<usize>) -> Vec<usize> {
        rows.filter(|&row| {
            self.actual[row].is_finite()
                && self.models.iter().all(|own| own.values[row].is_finite())
        })
        .collect()
    }

    /// On each origin, the mean actual of the newest `days` origins whose targets have ended; NaN until there are as many.
    pub fn recent_actual(&self, days: usize) -> Vec<f64> {
        let mut known = Vec::new();
        let on = |row: usize| {
            known.extend(
                row.checked_sub(self.horizon)
                    .map(|ended| self.actual[ended])
                    .filter(|own| own.is_finite()),
            );
            known
                .len()
                .checked_sub(days)
                .map_or(f64::NAN, |first| crate::stats::mean(&known[first..]))
        };
        (0..self.actual.len()).map(on).collect()
    }
}
