//! What was read of one series, how it was understood, and the statistics of its returns.

use serde::Serialize;

use crate::data::{Day, RawSeries, RemarkKind, ReturnUnit};
use crate::evaluate::shown_unit;
use crate::stats::{Diagnostics, Moments, Quartiles, mean, quartiles};
use crate::support::choice::choice;
use crate::support::error::{Error, Result};
use crate::support::reporter::Reporter;

const MONTHS_PER_YEAR: f64 = 12.0;

choice! {
    /// The span of the returns that a description's statistics are of.
    #[non_exhaustive]
    pub enum Frequency {
        /// There is a return for each row of the data.
        Daily = "daily",
        /// The returns are summed over each calendar month.
        Monthly = "monthly",
    }
}

/// Monthly returns were asked of a series whose rows cannot be sorted into months.
#[derive(Debug, thiserror::Error)]
#[error("{series} has no dates, which `monthly` needs")]
struct MonthsWithoutDates {
    series: String,
}

/// One series as it was read, with the statistics of its returns. Returns are in percent or, for
/// a series of levels, are its changes in points. A figure that is not available is NaN.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Description {
    /// The name of the series.
    pub series: String,
    /// The file that it was read from.
    pub file: String,
    /// The number of days that were read.
    pub rows: usize,
    /// The first day, if the data has dates.
    pub first_date: Option<Day>,
    /// The last day, if the data has dates.
    pub last_date: Option<Day>,
    /// The first price or level, if the data holds those and not returns.
    pub first_price: Option<f64>,
    /// The last price or level, if the data holds those and not returns.
    pub last_price: Option<f64>,
    /// The column that held the prices or the returns. A series of realized variances alone has
    /// none.
    pub column: Option<String>,
    /// The number of rows in a year, by which figures are annualised.
    pub days_per_year: f64,
    /// What reading decided or guessed about the data, as sentences for people.
    pub decisions: Vec<String>,
    /// What was left out or looks wrong, as sentences for people.
    pub warnings: Vec<String>,
    /// Whether the statistics are of daily or of monthly returns.
    pub frequency: Frequency,
    /// The mean, the spread and the shape of the returns.
    #[serde(flatten)]
    pub moments: Moments,
    /// The quartiles of the returns.
    pub quartiles: Quartiles,
    /// The standard deviation of the returns, in percent or points a year.
    pub annualised_volatility: f64,
    /// The mean daily realized variance in percent squared, if the data has one.
    pub mean_realized_variance: Option<f64>,
    /// The tests and the autocorrelations of the returns.
    #[serde(flatten)]
    pub diagnostics: Diagnostics,
    /// The unit of the statistics, which is percent or, for levels, points.
    pub unit: ReturnUnit,
    #[serde(skip)]
    pub(crate) plotted: PlottedSeries,
}

/// The series itself, which only the page's plots need.
#[derive(Clone, Debug)]
pub(crate) struct PlottedSeries {
    pub days: Vec<Day>,
    /// Holds each day's price or return, as it was given.
    pub values: Vec<f64>,
    /// Holds the returns that the statistics are of. If daily, they end on the last of `days`.
    pub returns: Vec<f64>,
}

impl Description {
    /// Describes a series. `reporter` only spells the options that reading's remarks name.
    pub(crate) fn new(
        series: &RawSeries,
        frequency: Frequency,
        reporter: &Reporter,
    ) -> Result<Self> {
        let returns = returns_at(series, frequency)?;
        let returns_per_year = match frequency {
            Frequency::Daily => series.days_per_year,
            Frequency::Monthly => MONTHS_PER_YEAR,
        };
        let moments = Moments::of(&returns);
        let prices: &[f64] = if series.is_prices || series.is_levels {
            &series.values
        } else {
            &[]
        };
        let decisions = series
            .remarks
            .of(&[RemarkKind::Decision, RemarkKind::Guess]);
        let warnings = series.remarks.of(&[RemarkKind::Warning]);

        Ok(Self {
            series: series.name.clone(),
            file: series.file.clone(),
            rows: series.days.len(),
            first_date: series.days.first().copied().filter(is_date),
            last_date: series.days.last().copied().filter(is_date),
            first_price: prices.first().copied(),
            last_price: prices.last().copied(),
            column: series.column.clone(),
            days_per_year: series.days_per_year,
            decisions: spelled(&decisions, reporter),
            warnings: spelled(&warnings, reporter),
            frequency,
            moments,
            quartiles: quartiles(&returns),
            annualised_volatility: moments.std * returns_per_year.sqrt(),
            mean_realized_variance: series.realized.as_deref().map(mean_of_known),
            diagnostics: Diagnostics::of(&returns),
            unit: shown_unit(series.unit),
            plotted: PlottedSeries {
                days: series.days.clone(),
                values: series.values.clone(),
                returns,
            },
        })
    }
}

/// Returns the series' daily or monthly returns, in percent.
fn returns_at(series: &RawSeries, frequency: Frequency) -> Result<Vec<f64>> {
    match frequency {
        Frequency::Daily => Ok(series.returns()),
        Frequency::Monthly => series.monthly_returns().ok_or_else(|| {
            Error::usage(MonthsWithoutDates {
                series: series.name.clone(),
            })
        }),
    }
}

fn is_date(day: &Day) -> bool {
    day.date().is_some()
}

/// Gives the options that remarks name the spelling of the caller.
fn spelled(remarks: &[String], reporter: &Reporter) -> Vec<String> {
    remarks.iter().map(|text| reporter.spell(text)).collect()
}

/// Averages the values that are not missing.
fn mean_of_known(values: &[f64]) -> f64 {
    let mut known = values.to_vec();
    known.retain(|value| value.is_finite());
    mean(&known)
}
