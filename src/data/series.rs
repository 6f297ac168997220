//! One asset's days, in the units that every model works in.

use super::dates::Names;
use super::day::Day;
use crate::support::choice::choice;

choice!(Unit { Percent = "percent", Decimal = "decimal", BasisPoints = "basis-points" });

impl Unit {
    /// One of this unit, in percent.
    pub fn percent(self) -> f64 {
        match self {
            Self::Percent => 1.0,
            Self::Decimal => 100.0,
            Self::BasisPoints => 0.01,
        }
    }

    /// The unit in which a day's typical move of this size is plausible: between 0.1 and 10 percent.
    pub fn guess(typical_move: f64) -> Self {
        match typical_move {
            ..0.1 => Self::Decimal,
            10.0.. => Self::BasisPoints,
            _ => Self::Percent,
        }
    }
}

/// Every column has an entry for each day, oldest first.
#[derive(Clone, Debug, PartialEq)]
pub struct Series {
    pub name: String,
    /// Of its file.
    pub stem: String,
    pub days: Vec<Day>,
    /// 100 times the log price change. All are NaN where the file has only a realized measure.
    pub returns: Vec<f64>,
    /// The unit that the file gave its returns in; percent for prices.
    pub unit: Unit,
    /// Realized variance in percent squared; NaN where it is missing.
    pub realized: Option<Vec<f64>>,
    /// The variance that the day's high and low imply, likewise.
    pub range: Option<Vec<f64>>,
    /// Implied volatility and joined columns, by name; NaN where they are missing.
    pub extras: Vec<(String, Vec<f64>)>,
    pub days_per_year: f64,
}

impl Series {
    pub fn names(&self) -> Names<'_> {
        [&self.name, &self.stem]
    }

    /// The first row on or after `day`.
    pub fn row_from(&self, day: Day) -> usize {
        self.days.partition_point(|&own| own < day)
    }

    /// The number of rows on or before `day`.
    pub fn rows_through(&self, day: Day) -> usize {
        self.days.partition_point(|&own| own <= day)
    }

    pub fn has_returns(&self) -> bool {
        !self.returns.iter().take(1).any(|r| r.is_nan())
    }

    pub fn extra(&self, name: &str) -> Option<&[f64]> {
        self.extras
            .iter()
            .find(|extra| extra.0.eq_ignore_ascii_case(name))
            .map(|extra| &extra.1[..])
    }

    pub fn returns_as_given(&self) -> Vec<f64> {
        self.returns
            .iter()
            .map(|r| r / self.unit.percent())
            .collect()
    }

    /// A daily variance as the volatility of a year, in percent.
    pub fn annualised(&self, variance: f64) -> f64 {
        (variance * self.days_per_year).sqrt()
    }
}
