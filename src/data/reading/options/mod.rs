//! The `[data]` table: what to read, which part of it, and the answers to what would be guessed.

mod choices;
mod input;
mod parsed;
mod table;

use std::ops::RangeInclusive;
use std::path::Path;

pub use choices::{BarStamp, RangeEstimator, RealizedUnit, ValueKind};
pub use input::{DATA_ENDINGS, ExtraColumn, Input, STANDARD_INPUT, has_data_ending, stem};
pub use parsed::{ParsedOptions, Session, parse_time_zone};
pub use table::{Column, Table};

use self::input::{absolute_path, path_text};
use self::parsed::{parse_encoding, parse_interval, parse_session};
use super::cells::{DateOrder, DecimalMark};
use crate::data::series::{DayBySeries, ReturnUnit};
use crate::support::error::Result;
use crate::support::settings::{Expected, Keys, MustBe, Setting, require};

/// A year has from one row, for annual data, to the days of a leap year.
const DAYS_PER_YEAR: RangeInclusive<f64> = 1.0..=366.0;

/// What to read, and how. Each option that is `None` is worked out from the data.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The data. The default is the built-in sample.
    pub input: Input,
    /// The series to keep, by their names or their files', in any case. With none, all are kept.
    pub series: Vec<String>,
    /// The first day to keep.
    pub from: DayBySeries,
    /// The last day to keep.
    pub to: DayBySeries,
    /// The column of prices or returns, by its name or by its number from 1.
    pub column: Option<String>,
    /// The column of the realized measure, by its name or by its number from 1.
    pub realized: Option<String>,
    /// Where implied volatility comes from.
    pub implied: Option<ExtraColumn>,
    /// Further columns, which features and regressors may name.
    pub join: Vec<ExtraColumn>,
    /// How highs and lows become a variance. The default is Parkinson's estimator.
    pub range: Option<RangeEstimator>,
    /// Whether the main column holds prices, returns or levels.
    pub values: Option<ValueKind>,
    /// The unit of the returns. Giving one says that the main column holds returns.
    pub unit: Option<ReturnUnit>,
    /// Which faults of the data are repaired: all that are likely if true, and none if false. By
    /// default those that are certain are repaired, and the others are named.
    pub repair: Option<bool>,
    /// The unit of the realized measure.
    pub realized_unit: Option<RealizedUnit>,
    /// The number of rows in a year, from 1 to 366.
    pub days_per_year: Option<f64>,
    /// The order of the parts of dates such as 01/02/03.
    pub date_order: Option<DateOrder>,
    /// The decimal mark of numbers such as 1,234.
    pub decimal: Option<DecimalMark>,
    /// The encoding of a text file, such as `utf-8`, `windows-1252` or `gbk`.
    pub encoding: Option<String>,
    /// The sheet of a workbook. The default is the one with the most cells.
    pub sheet: Option<String>,
    /// The market's time zone, such as `America/New_York` or `+02:00`.
    pub timezone: Option<String>,
    /// The time zone of timestamps that do not name theirs.
    pub file_timezone: Option<String>,
    /// The market's hours, such as `09:30-16:00` or `24h`, for intraday data.
    pub session: Option<String>,
    /// Whether intraday bars are stamped at their start or their end.
    pub bar_stamp: Option<BarStamp>,
    /// The interval at which intraday prices are sampled, such as `30s`. The default is `5m`.
    pub interval: Option<String>,
    /// Whether realized variance is averaged over grids a minute apart. By default it is.
    pub subsample: Option<bool>,
    /// The code of the only exchange whose trades are kept.
    pub exchange: Option<String>,
    /// The number of neighbours against which a trade is checked for a misprint: from 4 to 1000, or
    /// 0 for no check. The default is 60.
    pub outlier_window: Option<usize>,
    /// Whether to read the traded volume. It is otherwise left alone, so that an odd spelling in a
    /// column that no model uses cannot spoil a file.
    pub volume: bool,
    /// The columns that models name. Each is read as if `join` named it, where the input has it.
    pub(crate) named_columns: Vec<String>,
    /// Whether these are a finished run's settings, whose `from` and `to` may name series that the
    /// present data lacks without a warning.
    pub(crate) is_replay: bool,
    /// Whether the data is read as it was for a run folder of format 1, whose fits hold only for
    /// that reading: with no repairs, and with the plain guesses of the values and their unit.
    pub(crate) follows_format_1: bool,
}

impl ReadOptions {
    /// Reads and checks the `[data]` table. Relative paths start from `base`.
    pub(crate) fn from_keys(keys: &mut Keys, base: &Path) -> Result<Self> {
        let options = Self {
            input: read_input(keys, base)?,
            series: keys.optional("series")?.unwrap_or_default(),
            from: keys.optional("from")?.unwrap_or_default(),
            to: keys.optional("to")?.unwrap_or_default(),
            column: keys.optional("column")?,
            realized: keys.optional("realized")?,
            implied: read_implied(keys, base)?,
            join: read_join(keys, base)?,
            range: keys.optional("range")?,
            values: keys.optional("values")?,
            unit: keys.optional("unit")?,
            repair: keys.optional("repair")?,
            realized_unit: keys.optional("realized_unit")?,
            days_per_year: keys.optional("days_per_year")?,
            date_order: keys.optional("date_order")?,
            decimal: keys.optional("decimal")?,
            encoding: keys.optional("encoding")?,
            sheet: keys.optional("sheet")?,
            timezone: keys.optional("timezone")?,
            file_timezone: keys.optional("file_timezone")?,
            session: keys.optional("session")?,
            bar_stamp: keys.optional("bar_stamp")?,
            interval: keys.optional("interval")?,
            subsample: keys.optional("subsample")?,
            exchange: keys.optional("exchange")?,
            outlier_window: keys.optional("outlier_window")?,
            volume: false,
            named_columns: Vec::new(),
            is_replay: false,
            follows_format_1: false,
        };
        let checked = options.validate();
        checked.map_err(|error| keys.given().locate(error))?;
        Ok(options)
    }

    /// Checks every option that can be checked without the data. Reading always does this first.
    pub(crate) fn validate(&self) -> Result<()> {
        self.parse()?;
        Ok(())
    }

    /// Checks the options, and gives a meaning to those that are text.
    pub(super) fn parse(&self) -> Result<ParsedOptions> {
        let parsed = ParsedOptions {
            encoding: parse_key("encoding", &self.encoding, parse_encoding)?,
            timezone: parse_key("timezone", &self.timezone, parse_time_zone)?,
            file_timezone: parse_key("file_timezone", &self.file_timezone, parse_time_zone)?,
            session: parse_key("session", &self.session, parse_session)?,
            interval: parse_key("interval", &self.interval, parse_interval)?,
        };
        require(
            "outlier_window",
            matches!(self.outlier_window, None | Some(0 | 4..=1000)),
            "from 4 to 1000 trades, or 0 for no filter",
        )?;
        if self.values == Some(ValueKind::Levels) {
            let is_points = matches!(self.unit, None | Some(ReturnUnit::Points));
            require(
                "unit",
                is_points,
                "left out for levels, which keep their own points",
            )?;
        }
        if let Some(days) = self.days_per_year {
            let is_in_range = DAYS_PER_YEAR.contains(&days);
            require("days_per_year", is_in_range, "from 1 to 366")?;
        }
        Ok(parsed)
    }

    /// Returns the `[data]` table that gives these options. It has only the keys that are set.
    pub(crate) fn to_table(&self) -> toml_edit::Table {
        let paths = match &self.input {
            Input::Sample => None,
            Input::Table(_) => Some(vec![STANDARD_INPUT.to_owned()]),
            Input::Paths(paths) => Some(paths.iter().map(|path| path_text(path)).collect()),
        };
        let implied = self.implied.as_ref().map(ExtraColumn::to_text);
        let join: Vec<String> = self.join.iter().map(ExtraColumn::to_text).collect();

        let mut table = toml_edit::Table::new();
        insert_some(&mut table, "path", &paths);
        insert_unless_empty(&mut table, "series", &self.series);
        insert_unless_empty(&mut table, "from", &self.from);
        insert_unless_empty(&mut table, "to", &self.to);
        insert_some(&mut table, "column", &self.column);
        insert_some(&mut table, "realized", &self.realized);
        insert_some(&mut table, "implied", &implied);
        insert_unless_empty(&mut table, "join", &join);
        insert_some(&mut table, "range", &self.range);
        insert_some(&mut table, "values", &self.values);
        insert_some(&mut table, "unit", &self.unit);
        insert_some(&mut table, "repair", &self.repair);
        insert_some(&mut table, "realized_unit", &self.realized_unit);
        insert_some(&mut table, "days_per_year", &self.days_per_year);
        insert_some(&mut table, "date_order", &self.date_order);
        insert_some(&mut table, "decimal", &self.decimal);
        insert_some(&mut table, "encoding", &self.encoding);
        insert_some(&mut table, "sheet", &self.sheet);
        insert_some(&mut table, "timezone", &self.timezone);
        insert_some(&mut table, "file_timezone", &self.file_timezone);
        insert_some(&mut table, "session", &self.session);
        insert_some(&mut table, "bar_stamp", &self.bar_stamp);
        insert_some(&mut table, "interval", &self.interval);
        insert_some(&mut table, "subsample", &self.subsample);
        insert_some(&mut table, "exchange", &self.exchange);
        insert_some(&mut table, "outlier_window", &self.outlier_window);
        table
    }

    /// Says whether `series` asks for the series of this name. The case of ASCII is ignored.
    pub(super) fn asks_for(&self, name: &str) -> bool {
        let mut asked = self.series.iter();
        self.series.is_empty() || asked.any(|asked| asked.eq_ignore_ascii_case(name))
    }
}

/// Reads the key `path`, which is one path or a list of them.
fn read_input(keys: &mut Keys, base: &Path) -> Result<Input> {
    let given: Vec<String> = keys.optional("path")?.unwrap_or_default();
    if given.is_empty() {
        return Ok(Input::Sample);
    }
    let mut paths = Vec::new();
    for path in &given {
        paths.push(absolute_path(base, path)?);
    }
    Ok(Input::Paths(paths))
}

fn read_implied(keys: &mut Keys, base: &Path) -> Result<Option<ExtraColumn>> {
    match keys.optional("implied")? {
        Some(given) => Ok(Some(ExtraColumn::resolve(base, given)?)),
        None => Ok(None),
    }
}

fn read_join(keys: &mut Keys, base: &Path) -> Result<Vec<ExtraColumn>> {
    let mut columns = Vec::new();
    for given in keys.optional::<Vec<String>>("join")?.unwrap_or_default() {
        columns.push(ExtraColumn::resolve(base, given)?);
    }
    Ok(columns)
}

/// Parses the text of an option, if it has any. An error names the option's key.
fn parse_key<T>(
    key: &str,
    text: &Option<String>,
    parse: fn(&str) -> Result<T, Expected>,
) -> Result<Option<T>, MustBe> {
    let parsed = text.as_deref().map(parse).transpose();
    parsed.map_err(|expected| MustBe {
        key: key.to_owned(),
        expected,
    })
}

fn insert_some<T: Setting>(table: &mut toml_edit::Table, key: &str, value: &Option<T>) {
    if let Some(value) = value {
        table.insert(key, value.to_toml().into());
    }
}

/// Writes a list or a set of days into the table, unless there is nothing in it.
fn insert_unless_empty<T>(table: &mut toml_edit::Table, key: &str, value: &T)
where
    T: Setting + Default + PartialEq,
{
    if *value != T::default() {
        table.insert(key, value.to_toml().into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::settings::SettingsTable;

    const EVERY_KEY: &str = r#"path = ["/data/a.csv", "-"]
series = ["ibm"]
from = 2001-02-03
to = { ibm = 2010-01-04 }
column = "Close"
realized = "rv"
implied = "/data/vix.csv"
join = ["rate"]
range = "garman-klass"
values = "returns"
unit = "decimal"
repair = true
realized_unit = "percent"
days_per_year = 250.0
date_order = "dmy"
decimal = "comma"
encoding = "latin1"
sheet = "Daily"
timezone = "UTC"
file_timezone = "+02:00"
session = "9:30-16:00"
bar_stamp = "end"
interval = "300s"
subsample = false
exchange = "N"
outlier_window = 0
"#;

    #[test]
    fn the_table_of_the_options_is_the_one_that_was_read() {
        let file = SettingsTable::parse("x.toml", EVERY_KEY).unwrap();
        let mut keys = file.keys();
        let options = ReadOptions::from_keys(&mut keys, Path::new("/data")).unwrap();
        assert_eq!(options.to_table().to_string(), EVERY_KEY);
        assert_eq!(keys.finish().unwrap().to_string(), EVERY_KEY);
        assert!(ReadOptions::default().to_table().is_empty());
    }

    #[test]
    fn a_table_in_memory_is_recorded_as_standard_input() {
        let options = ReadOptions {
            input: Table::prices("ibm", vec![1.0, 2.0]).into(),
            ..ReadOptions::default()
        };
        assert_eq!(options.to_table().to_string(), "path = [\"-\"]\n");
    }

    #[test]
    fn a_joined_file_is_recorded_by_its_whole_path() {
        let options = ReadOptions {
            implied: Some(ExtraColumn::File("vix.csv".into())),
            ..ReadOptions::default()
        };
        let whole = std::path::absolute("vix.csv").unwrap();
        assert_eq!(options.to_table()["implied"].as_str(), whole.to_str());
    }

    #[test]
    fn a_bad_value_in_a_file_is_placed_at_its_line() {
        let file = SettingsTable::parse("x.toml", "unit = 'decimal'\ninterval = '13h'").unwrap();
        let error = ReadOptions::from_keys(&mut file.keys(), Path::new("")).unwrap_err();
        let expected = "x.toml line 2: interval must be from 1s to 12h";
        assert!(error.to_string().starts_with(expected), "{error}");
    }
}
