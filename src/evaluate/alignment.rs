//! Matching a file's forecasts with the returns that followed them.
//!
//! A column of plain dates may hold each forecast's origin, the first day that it covers, or the
//! last. A wrong guess would shift every value at risk by a day, and let it see the return that it
//! is tested on. The actuals settle the matter: they resemble the size of the returns that they
//! were made from.

use super::table::{ForecastTable, HorizonTable, Market};
use crate::data::Series;
use crate::stats::dot;
use crate::support::reporter::Reporter;
use crate::support::text::count;

/// A table's dates, laid against the days of a series that has returns.
pub(super) struct Alignment<'a> {
    table: &'a ForecastTable,
    shortest: &'a HorizonTable,
    series: &'a Series,
    /// For each date of the table, holds its row in the series, if the series has that day.
    series_rows: Vec<Option<usize>>,
}

impl<'a> Alignment<'a> {
    /// Looks up the table's dates in the series. It gives `None` for a series without returns.
    pub fn new(table: &'a ForecastTable, series: &'a Series) -> Option<Self> {
        if !series.has_returns() {
            return None;
        }
        let mut series_rows = Vec::with_capacity(table.days.len());
        for day in &table.days {
            series_rows.push(series.days.binary_search(day).ok());
        }
        Some(Self {
            table,
            shortest: table.horizons.first()?,
            series,
            series_rows,
        })
    }

    /// Finds how many days each date lies after its origin, and notes what it found.
    pub fn guess_delay(&self, reporter: &Reporter) -> usize {
        let mut best = 0;
        for delay in [1, self.shortest.horizon] {
            if self.resemblance(delay) > self.resemblance(best) {
                best = delay;
            }
        }
        let meaning = match best {
            0 => "the forecasts' origins".to_owned(),
            _ => format!("{} after their origins", count(best, "day")),
        };
        reporter.note(format!(
            "{}: its actuals suggest that its dates are {meaning}; to be sure, give the origins \
             in a column named origin",
            self.table.series
        ));
        best
    }

    /// Returns the return after each origin, where the dates lie `delay` days after the origins.
    /// It gives `None` if not one is known.
    pub fn market(&self, delay: usize) -> Option<Market> {
        let mut next_returns = Vec::with_capacity(self.series_rows.len());
        for row in 0..self.series_rows.len() {
            next_returns.push(match self.returns_after_origin(row, delay, 1) {
                Some(&[next_return]) if !self.has_hindsight(row, delay) => next_return,
                _ => f64::NAN,
            });
        }
        if !next_returns.iter().any(|value| value.is_finite()) {
            return None;
        }
        Some(Market {
            next_returns,
            days_per_year: self.series.days_per_year,
        })
    }

    /// Counts the table's origins whose price was repaired with hindsight.
    pub fn hindsight_origins(&self, delay: usize) -> usize {
        let rows = 0..self.series_rows.len();
        rows.filter(|&row| self.has_hindsight(row, delay)).count()
    }

    /// Says whether the price at the origin of the table's `row` was repaired with hindsight.
    fn has_hindsight(&self, row: usize, delay: usize) -> bool {
        let series = self.series;
        let origin = self.series_rows[row].and_then(|dated| dated.checked_sub(delay));
        origin.is_some_and(|row| {
            series
                .hindsight_days
                .binary_search(&series.days[row])
                .is_ok()
        })
    }

    /// Returns the cosine between the actual volatilities and the sizes of the returns that they
    /// would cover with this delay. Neither one's unit affects it.
    fn resemblance(&self, delay: usize) -> f64 {
        let mut return_sizes = Vec::new();
        let mut volatilities = Vec::new();
        for (row, &actual) in self.shortest.actual.iter().enumerate() {
            let volatility = self.table.variance(actual).sqrt();
            if volatility.is_finite()
                && let Some(returns) = self.returns_after_origin(row, delay, self.shortest.horizon)
            {
                return_sizes.push(length(returns));
                volatilities.push(volatility);
            }
        }
        dot(&return_sizes, &volatilities) / (length(&return_sizes) * length(&volatilities))
    }

    /// Returns the returns of the `days` days after the origin of the table's `row`, if the series
    /// has them all.
    fn returns_after_origin(&self, row: usize, delay: usize, days: usize) -> Option<&'a [f64]> {
        let first = (self.series_rows[row]? + 1).checked_sub(delay)?;
        self.series.returns.get(first..)?.get(..days)
    }
}

/// Returns a vector's Euclidean length.
fn length(values: &[f64]) -> f64 {
    dot(values, values).sqrt()
}
