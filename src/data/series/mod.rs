//! One asset's daily history, in the units that every model works in.
//!
//! Whatever a file held, a [`Series`] has returns in percent and variances in percent squared, with
//! one entry for each [`Day`], oldest first.

mod day;
mod day_by_series;

use serde::Serialize;

pub use day::{Day, DayKindError, ParseDayError};
pub use day_by_series::{DayBySeries, SeriesNames};

use crate::support::choice::choice;

/// The name of implied volatility among a series' extra columns.
pub const IMPLIED: &str = "implied";

/// The name of the traded volume among a series' extra columns. It is read only on request.
pub const VOLUME: &str = "volume";

/// The name of the return from the previous close to the open, among a series' extra columns. It
/// is there wherever the data has highs and lows.
pub const OVERNIGHT: &str = "overnight return";

choice! {
    /// The unit in which data gives its returns.
    #[non_exhaustive]
    pub enum ReturnUnit {
        /// A move of one percent is written as 1.
        Percent = "percent",
        /// A move of one percent is written as 0.01.
        Decimal = "decimal",
        /// A move of one percent is written as 100.
        BasisPoints = "basis-points",
        /// The data is a level that may cross zero, and a return is its change in its own points.
        Points = "points",
    }
}

impl ReturnUnit {
    /// Returns one of this unit, in percent.
    pub(crate) fn percent(self) -> f64 {
        match self {
            Self::Percent | Self::Points => 1.0,
            Self::Decimal => 100.0,
            Self::BasisPoints => 0.01,
        }
    }

    /// Returns the unit in which a typical daily move of this size lies between 0.1 and 10 percent.
    pub(crate) fn guess(typical_move: f64) -> Self {
        match typical_move {
            ..0.1 => Self::Decimal,
            10.0.. => Self::BasisPoints,
            _ => Self::Percent,
        }
    }
}

/// One asset's history. Every column has an entry for each day, oldest first.
///
/// A missing value is NaN. JSON writes that as `null`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Series {
    /// The ticker or column that names the series, or else the name of its file.
    pub name: String,
    /// The name of its file, without the ending.
    pub(crate) stem: String,
    /// The days, in ascending order and without repeats.
    pub days: Vec<Day>,
    /// Each day's return, as 100 times the log price change, or the change of a level in its own
    /// points. All are NaN where the data has only a realized measure.
    pub returns: Vec<f64>,
    /// The unit in which the data gave its returns. It is percent where the data gave prices.
    pub unit: ReturnUnit,
    /// Each day's realized variance, in percent squared.
    pub realized: Option<Vec<f64>>,
    /// The variance that each day's high and low imply, in percent squared.
    pub range: Option<Vec<f64>>,
    /// Further columns with their names, such as implied volatility and joined regressors.
    pub(crate) extras: Vec<(String, Vec<f64>)>,
    /// The number of rows in a year, by which variances are annualised.
    pub days_per_year: f64,
    /// The days, in ascending order, whose reading rests on a later day, as when the next day shows
    /// a price to be bad. A forecast from such a day has hindsight, so it is not scored.
    pub hindsight_days: Vec<Day>,
    /// The warnings about the data that may make any answer wrong, such as a likely split. Each is
    /// a sentence without the series' name.
    pub serious_warnings: Vec<String>,
}

impl Series {
    /// Returns the names by which a setting may refer to the series.
    pub(crate) fn names(&self) -> SeriesNames<'_> {
        SeriesNames {
            name: &self.name,
            stem: &self.stem,
        }
    }

    /// Returns the first row on or after `day`.
    pub(crate) fn row_from(&self, day: Day) -> usize {
        self.days.partition_point(|&other| other < day)
    }

    /// Counts the rows on or before `day`.
    pub(crate) fn rows_through(&self, day: Day) -> usize {
        self.days.partition_point(|&other| other <= day)
    }

    /// Says whether the data had prices or returns, and not only a realized measure.
    pub fn has_returns(&self) -> bool {
        self.returns.first().is_none_or(|first| !first.is_nan())
    }

    /// Returns the extra column that has this name, in any case.
    pub fn extra(&self, name: &str) -> Option<&[f64]> {
        for (column_name, values) in &self.extras {
            if column_name.eq_ignore_ascii_case(name) {
                return Some(values);
            }
        }
        None
    }

    /// Returns the returns in the unit that the data gave them in.
    pub(crate) fn returns_as_given(&self) -> Vec<f64> {
        let unit = self.unit.percent();
        self.returns.iter().map(|value| value / unit).collect()
    }

    /// Turns a daily variance in percent squared into the volatility of a year, in percent.
    pub fn annualised(&self, variance: f64) -> f64 {
        (variance * self.days_per_year).sqrt()
    }
}
