//! Reading, describing and realizing data.

use std::path::{Path, PathBuf};

use super::error::Error;
use crate::data::{
    BarStamp, DateOrder, DayBySeries, DecimalMark, ExtraColumn, Input, RangeEstimator, ReadOptions,
    RealizedTable, RealizedUnit, ReturnUnit, Table, ValueKind,
};
use crate::engine::{self, Data, Outcome, Runtime};
use crate::results::{Description, Frequency};

/// Says what to read, and answers what reading would otherwise guess.
///
/// A file may be CSV in any dialect, a workbook, Parquet, a folder of those, or intraday trades. A
/// [`Table`] in memory goes through the same checks and guesses. The methods are the keys of an
/// experiment file's `[data]` table.
///
/// ```
/// use volgrid::jiff::civil::date;
/// use volgrid::{Day, Reader, Runtime, Table};
///
/// let runtime = Runtime::new();
/// let data = Reader::sample().first_day(date(2018, 1, 1)).read(&runtime)?;
/// assert_eq!(data.series()[0].days[0], Day::from(date(2018, 1, 2)));
///
/// let dates = vec![date(2024, 3, 6), date(2024, 3, 7), date(2024, 3, 8)];
/// let table = Table::dated_prices("mine", dates, vec![100.0, 101.0, 99.5]);
/// let data = Reader::table(table).read(&runtime)?;
/// assert!((data.series()[0].returns[0] - 100.0 * 1.01_f64.ln()).abs() < 1e-12);
/// # Ok::<(), volgrid::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Reader {
    pub(super) options: ReadOptions,
}

impl Reader {
    /// Reads a file, or every data file of a folder.
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self::files([path])
    }

    /// Reads several files or folders as one panel.
    pub fn files(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let paths = paths.into_iter().map(|path| path.as_ref().to_owned());
        Self::of(Input::Paths(paths.collect()))
    }

    /// Reads a table in memory.
    pub fn table(table: Table) -> Self {
        Self::of(Input::from(table))
    }

    /// Reads the built-in sample, which is the S&P 500 from 1999 to 2018.
    pub fn sample() -> Self {
        Self::of(Input::Sample)
    }

    fn of(input: Input) -> Self {
        let options = ReadOptions {
            input,
            ..ReadOptions::default()
        };
        Self { options }
    }

    /// Reads and checks the series.
    ///
    /// # Errors
    ///
    /// Where no series can be read. One that fails among several is left out with a warning.
    pub fn read(&self, runtime: &Runtime) -> Result<Data, Error> {
        Ok(engine::read(self.options.clone(), runtime)?)
    }

    /// Says for each series what was read and decided, with the statistics and tests of its daily
    /// returns.
    ///
    /// ```
    /// let descriptions = volgrid::Reader::sample().describe(&volgrid::Runtime::new())?;
    /// assert!(descriptions[0].annualised_volatility > 15.0);
    /// println!("{}", descriptions[0]);
    /// # Ok::<(), volgrid::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read).
    pub fn describe(&self, runtime: &Runtime) -> Result<Outcome<Vec<Description>>, Error> {
        self.describe_at(Frequency::Daily, runtime)
    }

    /// Does what [`describe`](Self::describe) does, for returns at another frequency.
    ///
    /// # Errors
    ///
    /// As for [`read`](Self::read), and where monthly returns are asked of a series without dates.
    pub fn describe_at(
        &self,
        frequency: Frequency,
        runtime: &Runtime,
    ) -> Result<Outcome<Vec<Description>>, Error> {
        let raw = engine::read_raw(&self.options, runtime)?;
        Ok(engine::describe(frequency, &raw, runtime)?)
    }

    /// Turns one file or table of trades or intraday bars into daily realized measures. Daily bars
    /// give their range estimators.
    ///
    /// ```
    /// let table = volgrid::Reader::sample().realize(&volgrid::Runtime::new())?;
    /// assert_eq!(table.column("parkinson").unwrap().len(), table.days.len());
    /// # Ok::<(), volgrid::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Where the input cannot be read, or has neither intraday rows nor highs and lows.
    pub fn realize(&self, runtime: &Runtime) -> Result<Outcome<RealizedTable>, Error> {
        Ok(engine::realize(&self.options, runtime)?)
    }
}

/// Choosing what is read.
impl Reader {
    /// Keeps only this series. Call it again to keep more.
    pub fn series(mut self, name: impl Into<String>) -> Self {
        self.options.series.push(name.into());
        self
    }

    /// Sets the first day to keep, for all series or for each by name. Its key is `from`.
    pub fn first_day(mut self, day: impl Into<DayBySeries>) -> Self {
        self.options.from = day.into();
        self
    }

    /// Sets the last day to keep. Its key is `to`.
    pub fn last_day(mut self, day: impl Into<DayBySeries>) -> Self {
        self.options.to = day.into();
        self
    }

    /// Names the column of prices or returns.
    pub fn column(mut self, name: impl Into<String>) -> Self {
        self.options.column = Some(name.into());
        self
    }

    /// Names the column of the realized measure.
    pub fn realized(mut self, column: impl Into<String>) -> Self {
        self.options.realized = Some(column.into());
        self
    }

    /// Names the column of implied volatility.
    pub fn implied(mut self, column: impl Into<String>) -> Self {
        self.options.implied = Some(ExtraColumn::Named(column.into()));
        self
    }

    /// Joins implied volatility from another file, by date.
    pub fn implied_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.implied = Some(ExtraColumn::File(path.into()));
        self
    }

    /// Reads a further column, which features and regressors can name as `column:NAME`.
    pub fn join(mut self, column: impl Into<String>) -> Self {
        self.options.join.push(ExtraColumn::Named(column.into()));
        self
    }

    /// Joins a further column from another file, by date.
    pub fn join_file(mut self, path: impl Into<PathBuf>) -> Self {
        self.options.join.push(ExtraColumn::File(path.into()));
        self
    }

    /// Reads the traded volume too, for models that have it among their features.
    pub fn volume(mut self, is_wanted: bool) -> Self {
        self.options.volume = is_wanted;
        self
    }

    /// Chooses how highs and lows become a variance. The default is Parkinson's estimator.
    pub fn range(mut self, estimator: RangeEstimator) -> Self {
        self.options.range = Some(estimator);
        self
    }
}

/// Overriding what is guessed.
impl Reader {
    /// Says whether the main column holds prices, returns, or levels that may cross zero.
    pub fn values(mut self, kind: ValueKind) -> Self {
        self.options.values = Some(kind);
        self
    }

    /// Gives the unit of the returns.
    pub fn unit(mut self, unit: ReturnUnit) -> Self {
        self.options.unit = Some(unit);
        self
    }

    /// Chooses whether to repair every fault that is likely, such as a split, or none at all. By
    /// default those that are certain are repaired, and the others draw a warning.
    pub fn repair(mut self, is_on: bool) -> Self {
        self.options.repair = Some(is_on);
        self
    }

    /// Gives the unit of the realized measure.
    pub fn realized_unit(mut self, unit: RealizedUnit) -> Self {
        self.options.realized_unit = Some(unit);
        self
    }

    /// Gives the number of rows in a year, for annualising.
    pub fn days_per_year(mut self, days: f64) -> Self {
        self.options.days_per_year = Some(days);
        self
    }

    /// Gives the order of the parts of dates such as 01/02/03.
    pub fn date_order(mut self, order: DateOrder) -> Self {
        self.options.date_order = Some(order);
        self
    }

    /// Gives the decimal mark of numbers such as 1,234.
    pub fn decimal(mut self, mark: DecimalMark) -> Self {
        self.options.decimal = Some(mark);
        self
    }

    /// Gives a text file's encoding, such as `utf-8`, `windows-1252` or `gbk`.
    pub fn encoding(mut self, label: impl Into<String>) -> Self {
        self.options.encoding = Some(label.into());
        self
    }

    /// Chooses a workbook's sheet.
    pub fn sheet(mut self, name: impl Into<String>) -> Self {
        self.options.sheet = Some(name.into());
        self
    }
}

/// Intraday data.
impl Reader {
    /// Gives the market's hours, such as `09:30-16:00` or `24h`.
    pub fn session(mut self, hours: impl Into<String>) -> Self {
        self.options.session = Some(hours.into());
        self
    }

    /// Gives the market's time zone, such as `America/New_York`.
    pub fn timezone(mut self, zone: impl Into<String>) -> Self {
        self.options.timezone = Some(zone.into());
        self
    }

    /// Gives the time zone of timestamps that name none.
    pub fn file_timezone(mut self, zone: impl Into<String>) -> Self {
        self.options.file_timezone = Some(zone.into());
        self
    }

    /// Sets the interval at which prices are sampled, such as `30s`. The default is `5m`.
    pub fn interval(mut self, interval: impl Into<String>) -> Self {
        self.options.interval = Some(interval.into());
        self
    }

    /// Says whether a bar is stamped at its start or its end.
    pub fn bar_stamp(mut self, stamp: BarStamp) -> Self {
        self.options.bar_stamp = Some(stamp);
        self
    }

    /// Chooses whether realized variance is averaged over grids a minute apart. By default it is.
    pub fn subsample(mut self, is_on: bool) -> Self {
        self.options.subsample = Some(is_on);
        self
    }

    /// Keeps only this exchange's trades.
    pub fn exchange(mut self, code: impl Into<String>) -> Self {
        self.options.exchange = Some(code.into());
        self
    }

    /// Sets the number of neighbours in the outlier filter, which is 60 by default. Zero turns the
    /// filter off.
    pub fn outlier_window(mut self, trades: usize) -> Self {
        self.options.outlier_window = Some(trades);
        self
    }
}
