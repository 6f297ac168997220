//! A table in memory gives what the same file gives, and its typed cells arrive exactly.

use jiff::Span;
use jiff::civil::{Date, DateTime, date};
use jiff::tz::{TimeZone, offset};
use tempfile::TempDir;

use crate::data::reading::{
    Column, DateOrder, DecimalMark, Input, ReadOptions, Table, read, read_forecasts, read_raw,
    realize,
};
use crate::data::series::{Day, ReturnUnit};
use crate::support::error::Error;
use crate::support::random::RandomKey;
use crate::support::reporter::Reporter;

fn dates(count: usize) -> Vec<Date> {
    let calendar = date(2024, 1, 1).series(Span::new().days(1));
    calendar.take(count).collect()
}

/// Returns a random walk from 100, in steps of about `step` percent.
fn prices(count: usize, step: f64) -> Vec<f64> {
    let mut prices = Vec::new();
    let mut price = 100.0;
    for index in 0..count {
        price *= (RandomKey(7).normal(index as u64) * step / 100.0).exp();
        prices.push(price);
    }
    prices
}

fn scaled(values: &[f64], factor: f64) -> Column {
    Column::Numbers(values.iter().map(|value| value * factor).collect())
}

fn table(columns: Vec<(&str, Column)>) -> Table {
    let mut table = Table::new("asset");
    for (name, column) in columns {
        table = table.with_column(name, column);
    }
    table
}

fn options(input: impl Into<Input>) -> ReadOptions {
    ReadOptions {
        input: input.into(),
        ..ReadOptions::default()
    }
}

/// Writes a table to a CSV file of the same name, as a program would, and returns that as an input.
fn as_file(table: &Table, folder: &TempDir) -> Input {
    let mut text = table.column_names().join(",") + "\n";
    for row in 0..table.rows() {
        let mut cells = Vec::new();
        for column in table.columns() {
            cells.push(match column {
                Column::Dates(dates) => dates[row].to_string(),
                Column::DateTimes(times) => times[row].strftime("%F %T").to_string(),
                Column::Timestamps { instants, .. } => instants[row].to_string(),
                Column::Numbers(numbers) => numbers[row].to_string(),
                Column::Text(texts) => texts[row].clone(),
            });
        }
        text += &(cells.join(",") + "\n");
    }
    let path = folder.path().join(format!("{}.csv", table.name()));
    std::fs::write(&path, text).unwrap();
    Input::path(path)
}

/// Compares through `Debug`, which shows every bit of a number and takes NaN as equal to itself.
fn assert_reads_as_its_file(table: Table, series_count: usize) {
    let folder = tempfile::tempdir().unwrap();
    let from_file = read(&options(as_file(&table, &folder)), &Reporter::silent()).unwrap();
    let from_memory = read(&options(table), &Reporter::silent()).unwrap();
    assert_eq!(from_memory.len(), series_count);
    assert_eq!(format!("{from_memory:?}"), format!("{from_file:?}"));
}

/// Returns the times of a trade in each minute of New York's session, on six days.
fn trade_times() -> Vec<DateTime> {
    let mut times = Vec::new();
    for day in [8, 9, 10, 11, 12, 15] {
        let open = date(2024, 1, day).at(9, 30, 0, 0);
        times.extend(open.series(Span::new().minutes(1)).take(390));
    }
    times
}

fn trades(times: Column) -> Table {
    let prices = prices(trade_times().len(), 0.05);
    table(vec![("time", times), ("price", Column::Numbers(prices))])
}

#[test]
fn daily_bars_with_a_gap_read_as_their_file_does() {
    let mut closes = prices(400, 1.0);
    closes[17] = f64::NAN;
    let bars = table(vec![
        ("Date", Column::Dates(dates(400))),
        ("Open", scaled(&closes, 1.001)),
        ("High", scaled(&closes, 1.01)),
        ("Low", scaled(&closes, 0.99)),
        ("Close", scaled(&closes, 1.0)),
        ("rv", scaled(&closes, 1e-6)),
    ]);
    assert_reads_as_its_file(bars, 1);
}

#[test]
fn a_long_panel_reads_as_its_file_does() {
    let tickers = ["A", "B"]
        .iter()
        .flat_map(|&ticker| vec![ticker.to_owned(); 50]);
    let panel = table(vec![
        ("ticker", Column::Text(tickers.collect())),
        ("date", Column::Dates([dates(50), dates(50)].concat())),
        ("close", Column::Numbers(prices(100, 1.0))),
    ]);
    assert_reads_as_its_file(panel, 2);
}

#[test]
fn each_convenience_constructor_reads_as_its_file_does() {
    let prices = prices(60, 1.0);
    let returns: Vec<f64> = (0..60)
        .map(|day| RandomKey(1).normal(day) / 100.0)
        .collect();
    assert_reads_as_its_file(Table::prices("asset", prices.clone()), 1);
    assert_reads_as_its_file(Table::returns("asset", returns.clone()), 1);
    assert_reads_as_its_file(Table::dated_prices("asset", dates(60), prices), 1);
    assert_reads_as_its_file(Table::dated_returns("asset", dates(60), returns), 1);
}

#[test]
fn trades_are_realized_and_read_as_their_file_is() {
    let folder = tempfile::tempdir().unwrap();
    let trades = trades(Column::DateTimes(trade_times()));
    let from_file = realize(&options(as_file(&trades, &folder)), &Reporter::silent()).unwrap();
    let from_memory = realize(&options(trades.clone()), &Reporter::silent()).unwrap();

    assert_eq!(from_memory.to_csv(), from_file.to_csv());
    assert_eq!(from_memory.values.dim(), (6, from_memory.columns.len()));
    assert_eq!(from_memory.column("observations").unwrap()[0], 390.0);
    assert_reads_as_its_file(trades, 1);
}

#[test]
fn instants_are_read_on_the_clock_of_their_zone() {
    let zone = TimeZone::fixed(offset(-5));
    let local_times = trade_times();
    let instants = local_times
        .iter()
        .map(|&time| zone.to_timestamp(time).unwrap());
    let instants = instants.collect();
    let zoned = options(trades(Column::Timestamps { instants, zone }));
    let local = options(trades(Column::DateTimes(local_times)));
    assert_eq!(
        realize(&zoned, &Reporter::silent()).unwrap().to_csv(),
        realize(&local, &Reporter::silent()).unwrap().to_csv()
    );
}

#[test]
fn forecasts_read_as_their_file_does() {
    let folder = tempfile::tempdir().unwrap();
    let values = prices(30, 20.0);
    let forecasts = table(vec![
        ("origin", Column::Dates(dates(30))),
        ("actual", scaled(&values, 0.01)),
        ("garch", scaled(&values, 0.011)),
        ("har", scaled(&values, 0.009)),
    ]);
    let defaults = ReadOptions::default();
    let file = as_file(&forecasts, &folder);
    let from_file = read_forecasts(&file, &defaults, 5, &Reporter::silent()).unwrap();
    let from_memory = read_forecasts(&forecasts.into(), &defaults, 5, &Reporter::silent()).unwrap();

    assert_eq!(from_memory.models, ["garch", "har"]);
    assert_eq!(format!("{from_memory:?}"), format!("{from_file:?}"));
}

#[test]
fn typed_cells_arrive_exactly_whatever_the_options_say_about_spelling() {
    let mut returns = vec![
        1.234,
        -0.0,
        987.0,
        0.1 + 0.2,
        5e-324,
        f64::MAX,
        1e19,
        -1234567.0,
    ];
    for index in 0..2000 {
        returns.push(f64::from_bits(RandomKey(2).bits(index)));
    }
    returns.retain(|value| value.is_finite());
    let dates = dates(returns.len());
    let options = ReadOptions {
        unit: Some(ReturnUnit::Percent),
        decimal: Some(DecimalMark::Comma),
        date_order: Some(DateOrder::MonthDayYear),
        repair: Some(false),
        ..options(Table::dated_returns(
            "asset",
            dates.clone(),
            returns.clone(),
        ))
    };

    let series = read(&options, &Reporter::silent()).unwrap().remove(0);

    let bits = |values: &[f64]| values.iter().copied().map(f64::to_bits).collect::<Vec<_>>();
    assert_eq!(bits(&series.returns), bits(&returns));
    assert_eq!(
        series.days,
        dates.into_iter().map(Day::from).collect::<Vec<_>>()
    );
}

#[test]
fn names_that_are_numbers_are_not_taken_for_data() {
    let prices = prices(40, 1.0);
    let wide = table(vec![
        ("7203", scaled(&prices, 1.0)),
        ("6758", scaled(&prices, 3.0)),
    ]);
    let all = read_raw(&options(wide), &Reporter::silent()).unwrap();
    assert_eq!(all[0].name, "7203");
    assert_eq!(all[1].name, "6758");
    assert_eq!(all[0].values, prices);
}

#[test]
fn columns_of_different_lengths_are_an_error() {
    let table = Table::dated_prices("asset", dates(3), vec![1.0, 2.0]);
    let error = read(&options(table), &Reporter::silent()).unwrap_err();
    assert_eq!(
        error.to_string(),
        "asset: the column \"close\" has 2 rows, where the columns before it have 3"
    );
}

#[test]
fn an_empty_table_is_an_error() {
    for table in [Table::new("asset"), Table::prices("asset", Vec::new())] {
        let outcome = read(&options(table), &Reporter::silent());
        assert!(matches!(outcome, Err(Error::Input { .. })));
    }
}

#[test]
fn an_error_counts_lines_as_rows() {
    let cells = ["1.5", "1.6", "oops", "1.7"].map(str::to_owned).to_vec();
    let prices = table(vec![
        ("date", Column::Dates(dates(4))),
        ("close", Column::Text(cells)),
    ]);
    let error = read(&options(prices), &Reporter::silent()).unwrap_err();
    assert!(
        error
            .to_string()
            .starts_with("asset line 3: \"oops\" is not a number")
    );
}

#[test]
fn reading_checks_options_that_came_from_no_file() {
    let options = ReadOptions {
        days_per_year: Some(f64::NAN),
        ..options(Table::prices("asset", prices(10, 1.0)))
    };
    let silent = Reporter::silent();
    let errors = [
        read(&options, &silent).unwrap_err(),
        read_raw(&options, &silent).unwrap_err(),
        realize(&options, &silent).unwrap_err(),
        read_forecasts(&options.input, &options, 1, &silent).unwrap_err(),
    ];
    for error in errors {
        assert_eq!(error.to_string(), "days_per_year must be from 1 to 366");
    }
}
