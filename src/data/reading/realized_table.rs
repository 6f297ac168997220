//! The daily measures that come of intraday data or of daily bars, and their CSV file.

use std::fmt;

use ndarray::{Array2, ArrayView1};

use super::options::RangeEstimator;
use super::range::{Bar, range_variances};
use crate::data::series::Day;
use crate::support::csv::{CsvNumber, csv_text};

/// The names of the columns of [`range_estimates`], in order.
pub const RANGE_COLUMNS: [&str; 4] = ["parkinson", "garman_klass", "rogers_satchell", "yang_zhang"];

/// The columns that hold a count and a flag, which are written without a decimal point.
pub const WHOLE_NUMBER_COLUMNS: [&str; 2] = ["observations", "partial"];

/// Daily measures, with a row for each day of each series. It is displayed as its CSV file.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RealizedTable {
    /// The day of each row. One series' days come before the next one's.
    pub days: Vec<Day>,
    /// The series of each row, or `None` if the data does not name its only series.
    pub tickers: Option<Vec<String>>,
    /// The names of the columns of `values`. The first three are `close`, `return` and `rv`.
    pub columns: Vec<String>,
    /// The measures, as rows x columns, with NaN where one is unknown. Returns are in percent, and
    /// variances in percent squared.
    pub values: Array2<f64>,
}

impl RealizedTable {
    /// Returns the column that has this name.
    pub fn column(&self, name: &str) -> Option<ArrayView1<'_, f64>> {
        let index = self.columns.iter().position(|column| column == name)?;
        Some(self.values.column(index))
    }

    /// Writes the table as a CSV file, from which every number reads back exactly.
    pub fn to_csv(&self) -> String {
        self.to_string()
    }
}

impl fmt::Display for RealizedTable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "date,{}", self.columns.join(","))?;
        if self.tickers.is_some() {
            write!(f, ",ticker")?;
        }
        writeln!(f)?;
        for (row, (day, values)) in self.days.iter().zip(self.values.rows()).enumerate() {
            write!(f, "{day}")?;
            for (name, &value) in self.columns.iter().zip(values) {
                if WHOLE_NUMBER_COLUMNS.contains(&name.as_str()) {
                    write!(f, ",{value}")?;
                } else {
                    write!(f, ",{}", CsvNumber(value))?;
                }
            }
            if let Some(ticker) = self.tickers.as_ref().and_then(|tickers| tickers.get(row)) {
                write!(f, ",{}", csv_text(ticker))?;
            }
            writeln!(f)?;
        }
        Ok(())
    }
}

/// A [`RealizedTable`] that is being filled, one row at a time.
pub struct RealizedRows {
    columns: Vec<String>,
    days: Vec<Day>,
    tickers: Vec<String>,
    values: Vec<f64>,
}

impl RealizedRows {
    /// Starts a table whose columns are those of `groups`, one group after another.
    pub fn new(groups: &[&[&str]]) -> Self {
        Self {
            columns: groups.concat().into_iter().map(str::to_owned).collect(),
            days: Vec::new(),
            tickers: Vec::new(),
            values: Vec::new(),
        }
    }

    /// Appends a row, whose `groups` of values match the groups of columns.
    pub fn push(&mut self, day: Day, ticker: &str, groups: &[&[f64]]) {
        self.days.push(day);
        self.tickers.push(ticker.to_owned());
        for group in groups {
            self.values.extend_from_slice(group);
        }
    }

    /// Returns the table, with its tickers.
    pub fn finish(self) -> RealizedTable {
        let shape = (self.days.len(), self.columns.len());
        let values = Array2::from_shape_vec(shape, self.values);
        RealizedTable {
            days: self.days,
            tickers: Some(self.tickers),
            columns: self.columns,
            values: values.expect("each row has a value for each column"),
        }
    }
}

/// Returns each day's variance by each estimator of [`RANGE_COLUMNS`].
pub fn range_estimates(bars: &[Bar]) -> Vec<[f64; 4]> {
    let estimators = [
        RangeEstimator::Parkinson,
        RangeEstimator::GarmanKlass,
        RangeEstimator::RogersSatchell,
        RangeEstimator::YangZhang,
    ];
    let mut rows = vec![[f64::NAN; 4]; bars.len()];
    for (column, estimator) in estimators.into_iter().enumerate() {
        for (row, variance) in rows.iter_mut().zip(range_variances(estimator, bars)) {
            row[column] = variance;
        }
    }
    rows
}
