//! One series as its data gave it: a row for each price, and what reading had to say about it.

use std::ops::Range;

use super::options::RangeEstimator;
use super::range::{Bar, overnight_returns, percent_change, range_variances};
use super::remarks::Remarks;
use crate::data::series::{Day, OVERNIGHT, ReturnUnit, Series, SeriesNames};

/// A series before its prices become returns. Every column has an entry for each day.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RawSeries {
    /// The ticker or column that names the series, or else the name of its file.
    pub name: String,
    /// The name of its file, as messages show it.
    pub file: String,
    /// The name of its file, without the ending.
    pub stem: String,
    /// The name of the column of `values`, or `None` where there is only a realized measure.
    pub column: Option<String>,
    /// The days, in ascending order and without repeats.
    pub days: Vec<Day>,
    /// The prices, the levels, or the returns in `unit`. All are NaN where there is no `column`.
    pub values: Vec<f64>,
    /// Whether `values` are prices.
    pub is_prices: bool,
    /// Whether `values` are levels that may cross zero, whose changes are the returns.
    pub is_levels: bool,
    /// The unit of `values` that are returns. It is percent for prices, and points for levels.
    pub unit: ReturnUnit,
    /// Each day's realized variance, in percent squared.
    pub realized: Option<Vec<f64>>,
    /// Further columns with their names, such as implied volatility.
    pub extras: Vec<(String, Vec<f64>)>,
    /// The number of rows in a year.
    pub days_per_year: f64,
    /// What reading decided, guessed and found suspect.
    pub remarks: Remarks,
    /// The return of the first price's day, where the data has returns beside its prices.
    pub(super) first_return: Option<f64>,
    /// Each day's open, high, low and close, adjusted as the prices are.
    pub(super) bars: Option<Vec<Bar>>,
    /// The columns that help to repair the series. They are dropped once it is repaired.
    pub(super) companions: Companions,
    /// The days whose reading rests on a later day.
    pub(super) hindsight_days: Vec<Day>,
    /// The days that are flagged as lacking part of their session.
    pub(super) partial_days: Vec<Day>,
    /// The days that stood twice with different values.
    pub(super) conflicting_days: Vec<Day>,
    /// The days that were left out because their price was not positive.
    pub(super) unusable_days: Vec<Day>,
}

/// The columns that stand beside a series' prices, each with an entry for every day.
#[derive(Clone, Debug, Default)]
pub(super) struct Companions {
    pub factors: Option<Factors>,
    /// The name and the values of a column of returns, whose unit is not known.
    pub returns: Option<(String, Vec<f64>)>,
    pub volumes: Option<Vec<f64>>,
}

/// A column of factors that adjust prices for splits.
#[derive(Clone, Debug)]
pub(super) struct Factors {
    pub name: String,
    /// Whether its name suggests that prices are divided by it, and not multiplied.
    pub divides: bool,
    pub values: Vec<f64>,
}

impl RawSeries {
    /// Returns the returns, in percent, or the changes of levels, in their points. From prices and
    /// levels there is one fewer than there are days.
    pub fn returns(&self) -> Vec<f64> {
        if self.is_prices {
            let pairs = self.values.windows(2);
            pairs.map(|pair| percent_change(pair[0], pair[1])).collect()
        } else if self.is_levels {
            let pairs = self.values.windows(2);
            pairs.map(|pair| pair[1] - pair[0]).collect()
        } else {
            let unit = self.unit.percent();
            self.values.iter().map(|value| value * unit).collect()
        }
    }

    /// Sums the returns by calendar month, or gives `None` if the series has no dates. The first
    /// month is left out, because its start may be missing.
    pub fn monthly_returns(&self) -> Option<Vec<f64>> {
        let mut months = Vec::with_capacity(self.days.len());
        for day in &self.days {
            months.push(day.date()?.first_of_month());
        }
        let returns = self.returns();
        let return_months = &months[months.len() - returns.len()..];

        let mut sums = Vec::new();
        let mut start = 0;
        for month in return_months.chunk_by(|earlier, later| earlier == later) {
            let end = start + month.len();
            if month[0] != months[0] {
                sums.push(returns[start..end].iter().sum());
            }
            start = end;
        }
        Some(sums)
    }

    /// Says whether each row has a return of its own, and needs no row before it.
    pub(super) fn holds_returns(&self) -> bool {
        !self.is_prices && !self.is_levels
    }

    /// Cuts every column that has an entry for each day down to `rows`.
    pub(super) fn keep_rows(&mut self, rows: Range<usize>) {
        if rows.len() < self.days.len() {
            self.retain_rows(|row| rows.contains(&row));
        }
    }

    /// Takes these rows, which are in ascending order, out of every column.
    pub(super) fn remove_rows(&mut self, rows: &[usize]) {
        if !rows.is_empty() {
            self.retain_rows(|row| rows.binary_search(&row).is_err());
        }
    }

    fn retain_rows(&mut self, is_kept: impl Fn(usize) -> bool) {
        let kept: Vec<usize> = (0..self.days.len()).filter(|&row| is_kept(row)).collect();
        keep(&mut self.days, &kept);
        if let Some(bars) = &mut self.bars {
            keep(bars, &kept);
        }
        let companions = &mut self.companions;
        let mut columns = vec![&mut self.values];
        columns.extend(&mut self.realized);
        columns.extend(self.extras.iter_mut().map(|(_, column)| column));
        columns.extend(&mut companions.volumes);
        columns.extend(companions.returns.as_mut().map(|(_, column)| column));
        columns.extend(
            companions
                .factors
                .as_mut()
                .map(|factors| &mut factors.values),
        );
        for column in columns {
            keep(column, &kept);
        }
    }

    pub(super) fn names(&self) -> SeriesNames<'_> {
        SeriesNames {
            name: &self.name,
            stem: &self.stem,
        }
    }

    /// Turns prices into returns, and highs and lows into variances. A first day that has a price
    /// and no return is dropped from every column.
    pub(super) fn into_series(mut self, estimator: Option<RangeEstimator>) -> Series {
        let mut returns = Vec::from_iter(self.first_return);
        returns.extend(self.returns());
        let dropped = self.days.len() - returns.len();

        let mut range = None;
        if let Some(bars) = &self.bars {
            let estimator = estimator.unwrap_or(RangeEstimator::Parkinson);
            range = Some(range_variances(estimator, bars));
            let mut overnight = overnight_returns(bars);
            // Some vendors write 0 for an unknown open.
            for value in &mut overnight {
                if !value.is_finite() {
                    *value = f64::NAN;
                }
            }
            self.extras.push((OVERNIGHT.to_owned(), overnight));
        }

        self.days.drain(..dropped);
        self.hindsight_days
            .retain(|day| Some(day) >= self.days.first());
        for column in self.realized.iter_mut().chain(&mut range) {
            column.drain(..dropped);
        }
        for (_, column) in &mut self.extras {
            column.drain(..dropped);
        }
        Series {
            hindsight_days: self.hindsight_days,
            serious_warnings: self.remarks.serious_warnings(),
            name: self.name,
            stem: self.stem,
            days: self.days,
            returns,
            unit: self.unit,
            realized: self.realized,
            range,
            extras: self.extras,
            days_per_year: self.days_per_year,
        }
    }
}

fn keep<T: Copy>(column: &mut Vec<T>, rows: &[usize]) {
    *column = rows.iter().map(|&row| column[row]).collect();
}
