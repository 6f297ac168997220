//! What the values of a file mean, and how broken ones are repaired.
//!
//! Most tests spoil the short series in one way, and compare what is read with the clean returns.

mod hard_files;
mod hindsight;
mod idle;
mod meaning;
mod padding;
mod prices;
mod returns;
mod split_rates;

use std::sync::LazyLock;

use volgrid::jiff::civil::Date;
use volgrid::{Column, Data, Day, Reader, Runtime, Series, Table};

use crate::support::*;

static RUNTIME: LazyLock<Runtime> = LazyLock::new(Runtime::new);

/// Dated columns of numbers.
#[derive(Clone)]
struct Frame {
    dates: Vec<Date>,
    columns: Vec<(&'static str, Vec<f64>)>,
}

impl Frame {
    /// Returns these columns of the short series.
    fn of(names: &[&'static str]) -> Self {
        static ROWS: LazyLock<Vec<Row>> = LazyLock::new(price_rows);
        let date = |row: &Row| Date::strptime("%m/%d/%Y", row.text("Date")).unwrap();
        let column = |name| ROWS.iter().map(|row| row.number(name)).collect();
        Self {
            dates: ROWS.iter().map(date).collect(),
            columns: names.iter().map(|&name| (name, column(name))).collect(),
        }
    }

    fn closes() -> Self {
        Self::of(&["Close"])
    }

    fn bars() -> Self {
        Self::of(&["Open", "High", "Low", "Close"])
    }

    /// Gives the values the last dates of the short series.
    fn dated(name: &'static str, values: Vec<f64>) -> Self {
        let mut dates = Self::of(&[]).dates;
        dates.drain(..dates.len() - values.len());
        let columns = vec![(name, values)];
        Self { dates, columns }
    }

    fn with(mut self, name: &'static str, values: Vec<f64>) -> Self {
        self.columns.push((name, values));
        self
    }

    fn column(&mut self, name: &str) -> &mut Vec<f64> {
        let found = self.columns.iter_mut().find(|column| column.0 == name);
        &mut found.unwrap().1
    }

    /// Multiplies every column but the volume in these rows.
    fn scaled(mut self, rows: std::ops::Range<usize>, factor: f64) -> Self {
        for (_, values) in self.columns.iter_mut().filter(|c| c.0 != "Volume") {
            values[rows.clone()].iter_mut().for_each(|v| *v *= factor);
        }
        self
    }

    fn first_rows(&self, rows: usize) -> Self {
        let mut frame = self.clone();
        frame.dates.truncate(rows);
        for (_, values) in &mut frame.columns {
            values.truncate(rows);
        }
        frame
    }

    fn day(&self, row: usize) -> Day {
        self.dates[row].into()
    }

    fn reader(&self) -> Reader {
        let mut table = Table::new("test").with_column("Date", Column::Dates(self.dates.clone()));
        for (name, values) in &self.columns {
            table = table.with_column(*name, Column::Numbers(values.clone()));
        }
        Reader::table(table)
    }

    #[track_caller]
    fn read(&self) -> Reading {
        Reading::of(self.reader())
    }

    fn csv(&self) -> String {
        let names: Vec<&str> = self.columns.iter().map(|column| column.0).collect();
        let mut text = format!("Date,{}\n", names.join(","));
        for (row, date) in self.dates.iter().enumerate() {
            text += &date.to_string();
            for (_, values) in &self.columns {
                text += &format!(",{}", values[row]);
            }
            text += "\n";
        }
        text
    }
}

/// The one series that was read, and all that was said about it.
struct Reading {
    series: Series,
    notices: String,
    serious: String,
}

impl Reading {
    #[track_caller]
    fn of(reader: Reader) -> Self {
        let data: Data = reader.read(&RUNTIME).unwrap();
        assert_eq!(data.series().len(), 1);
        let series = data.series()[0].clone();
        let notices: Vec<String> = data.notices().iter().map(ToString::to_string).collect();
        Self {
            notices: notices.join("\n"),
            serious: series.serious_warnings.join("\n"),
            series,
        }
    }

    #[track_caller]
    fn assert_returns(&self, expected: &[f64]) {
        assert_all_near(&self.series.returns, expected);
    }

    /// Asserts that the returns are those of the short series, with nothing left in doubt.
    #[track_caller]
    fn assert_clean(&self) {
        self.assert_returns(&clean_returns());
        assert_eq!(self.serious, "");
    }
}

fn clean_returns() -> Vec<f64> {
    static RETURNS: LazyLock<Vec<f64>> = LazyLock::new(|| log_returns(100.0));
    RETURNS.clone()
}

#[track_caller]
fn assert_all_near(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    for (&found, &expected) in found.iter().zip(expected) {
        assert_near(found, expected, 1e-8);
    }
}

/// Returns a seeded number in `0..bound`, by the finaliser of SplitMix64.
fn draw(seed: usize, bound: usize) -> usize {
    let mut bits = (seed as u64).wrapping_add(0x9e37_79b9_7f4a_7c15);
    bits = (bits ^ (bits >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    bits = (bits ^ (bits >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((bits ^ (bits >> 31)) % bound as u64) as usize
}

/// Gives every calendar day a row, which repeats the last one. A volume is zero on the new rows.
fn filled_forward(frame: &Frame) -> Frame {
    let mut filled = frame.first_rows(0);
    let mut row = 0;
    let mut date = frame.dates[0];
    while date <= *frame.dates.last().unwrap() {
        row += usize::from(frame.dates.get(row + 1) == Some(&date));
        filled.dates.push(date);
        for ((name, values), (_, given)) in filled.columns.iter_mut().zip(&frame.columns) {
            let is_closed = *name == "Volume" && frame.dates[row] != date;
            values.push(if is_closed { 0.0 } else { given[row] });
        }
        date = date.tomorrow().unwrap();
    }
    filled
}
