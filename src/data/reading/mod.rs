//! Reading: the interface, over a reader that knows only the built-in sample.
#![allow(dead_code, unused_imports)]

mod cells {
    use crate::support::choice::choice;
    choice! { pub enum DateOrder { DayMonthYear = "dmy", MonthDayYear = "mdy", YearMonthDay = "ymd" } }
    choice! { pub enum DecimalMark { Point = "point", Comma = "comma" } }
    pub const SECOND: i64 = 1_000_000_000;
    pub const MINUTE: i64 = 60 * SECOND;
    pub const DAY: i64 = 86_400 * SECOND;
    pub fn time_of_day(_: &str) -> Option<i64> {
        Some(0)
    }
}
mod forecasts {
    pub mod file;
}
mod options;
mod range;
mod raw_series;
mod realized_table;
mod remarks;

pub use cells::{DateOrder, DecimalMark};
pub use forecasts::file::*;
pub use options::*;
pub use raw_series::RawSeries;
pub use realized_table::RealizedTable;
pub use remarks::RemarkKind;

use super::series::{Day, ReturnUnit, Series};
use crate::support::error::Result;
use crate::support::reporter::Reporter;

pub fn read(options: &ReadOptions, reporter: &Reporter) -> Result<Vec<Series>> {
    Ok(read_raw(options, reporter)?
        .into_iter()
        .map(|raw| raw.into_series(options.range))
        .collect())
}

pub fn read_raw(options: &ReadOptions, _: &Reporter) -> Result<Vec<RawSeries>> {
    assert!(
        options.input == Input::Sample,
        "only the sample can be read"
    );
    let bytes: &[u8] = include_bytes!("../../../assets/sp500.csv.gz");
    let text = std::io::read_to_string(flate2::read::GzDecoder::new(bytes)).unwrap();
    let mut rows = text.lines().map(|line| line.split(',').collect::<Vec<_>>());
    let header = rows.next().unwrap();
    let names = super::SeriesNames {
        name: "sp500",
        stem: "sp500",
    };
    let rows: Vec<_> = rows
        .filter(|row| {
            day(row[0])
                .is_within(options.from.of(names), options.to.of(names))
        })
        .collect();
    let cell = |row: &Vec<&str>, name: &str| {
        row[header
            .iter()
            .position(|h| h.eq_ignore_ascii_case(name))
            .unwrap()]
        .parse::<f64>()
        .unwrap()
    };
    let parts = range::Bar {
        open: "open",
        high: "high",
        low: "low",
        close: "close",
    };
    Ok(vec![RawSeries {
        name: "sp500".into(),
        file: "sp500".into(),
        stem: "sp500".into(),
        column: Some("Close".into()),
        days: rows.iter().map(|row| day(row[0])).collect(),
        values: rows.iter().map(|row| cell(row, "close")).collect(),
        is_prices: true,
        is_adjusted: false,
        unit: ReturnUnit::Percent,
        realized: None,
        extras: if options.volume {
            vec![(
                "volume".into(),
                rows.iter().map(|row| cell(row, "volume")).collect(),
            )]
        } else {
            vec![]
        },
        days_per_year: 252.0,
        remarks: Default::default(),
        first_return: None,
        bars: Some(
            rows.iter()
                .map(|row| parts.map(|name| cell(row, name)))
                .collect(),
        ),
        partial_days: vec![],
        conflicting_days: vec![],
        unusable_days: vec![],
    }])
}

pub fn realize(_: &ReadOptions, _: &Reporter) -> Result<RealizedTable> {
    unimplemented!()
}
pub fn read_forecasts(
    _: &Input,
    _: &ReadOptions,
    _horizon: usize,
    _: &Reporter,
) -> Result<ForecastFile> {
    unimplemented!()
}
pub fn decode(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}
pub fn survivors<T>(outcomes: Vec<Result<T>>, _: &Reporter) -> Result<Vec<T>> {
    outcomes.into_iter().collect()
}

fn day(text: &str) -> Day {
    Day::Date(jiff::civil::Date::strptime("%m/%d/%Y", text).unwrap())
}
