//! No input makes the reader panic, and every dialect of CSV gives what was written in it.

use jiff::Span;
use jiff::civil::{Date, date};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

use crate::data::reading::daily::{Purpose, prepare};
use crate::data::reading::files::read_source;
use crate::data::reading::rows::Source;
use crate::data::reading::{RangeEstimator, RawSeries, ReadOptions};
use crate::data::series::Day;
use crate::support::error::Result;

/// Sound files of each kind, which the tests damage.
const FIXTURES: [&[u8]; 6] = [
    include_bytes!("../../../../tests/files/prices.xlsx"),
    include_bytes!("../../../../tests/files/prices.parquet"),
    b"Price,Close,Close,High,Low\nTicker,A,B,A,A\nDate,,,,\n\
      2024-01-02,1.5,\"2,000.5\",2,1\n2024-01-03,1.6,null,2,1\n2024-01-04,1.4,3,2,1\n",
    b"02.01.24;1,5;2;1,4;1,5\r\n03.01.24;1,6;2;1,5;1,9\r\n04.01.24;1,8;2;1,5;1,6\r\n",
    b"time,sym,price,cond\n2024-01-02 09:30:00.1,A,5,\n2024-01-02 09:36:00,A,6,F\n\
      2024-01-02 15:59:00,A,7,\n2024-01-03 09:31:00,A,5,Z\n2024-01-03 10:31:00,A,5,\n",
    b"ts,open,high,low,close,rv\n1704153600,1,2,1,2,1\n1704153660,1,2,1,2,1\n\
      1704153720,1,2,1,2,1\n1704253720,1,2,1,2,1\n",
];

/// The first bytes of plain text, gzip, zip, Parquet, UTF-16 and xls.
const MAGICS: [&[u8]; 6] = [
    b"",
    b"\x1f\x8b",
    b"PK\x03\x04",
    b"PAR1",
    b"\xff\xfe",
    b"\xd0\xcf\x11\xe0",
];

/// Cells that mean something to the reader, or lie at the edge of what it can hold.
const TELLING_CELLS: &str = "|date|Close|high|low|ticker|rv|return|Time|null|0|-1|1,234|1e308|\
                             1e-320|2024-01-02|0000-01-01|9999-12-31 23:59:60+99:99|1/2/03|\
                             31 Dec 99|9:30|20240102|1704153600|45322|\"|é€日|$(1.5)%";

const DATE_FORMATS: [&str; 8] = [
    "%Y-%m-%d",
    "%d/%m/%Y",
    "%-m/%-d/%y",
    "%d.%m.%Y",
    "%b %d, %Y",
    "%d-%b-%y",
    "%Y%m%d",
    "%Y/%m/%d 16:00",
];

fn read_bytes(bytes: &[u8], repair: Option<bool>) -> Result<Vec<RawSeries>> {
    let options = ReadOptions {
        repair,
        ..ReadOptions::default()
    };
    let mut all = read_source(Source::from_bytes("test.csv", "test", bytes), &options)?;
    all.retain_mut(|series| prepare(series, &options, Purpose::Modelling).is_ok());
    Ok(all)
}

/// Takes the bytes through every stage, so that a panic in any shows. What comes out must be sound.
fn assert_survives(bytes: &[u8]) {
    for raw in read_bytes(bytes, None).unwrap_or_default() {
        let series = raw.into_series(Some(RangeEstimator::YangZhang));
        assert!(series.days.is_sorted_by(|earlier, later| earlier < later));
        assert_eq!(series.days.len(), series.returns.len());
    }
}

fn any_cell() -> impl Strategy<Value = String> {
    let telling: Vec<String> = TELLING_CELLS.split('|').map(str::to_owned).collect();
    prop_oneof![
        4 => select(telling),
        2 => "2024-01-0[1-9]( [01][0-9]:[0-5]0)?",
        3 => "[1-9][0-9]?",
        1 => "[0-9./:,+ aTé-]{1,14}",
    ]
}

/// One way of writing a file of dates and prices.
#[derive(Debug)]
struct Dialect {
    separator: String,
    has_decimal_comma: bool,
    groups_thousands: bool,
    is_newest_first: bool,
    has_header: bool,
    date_format: &'static str,
    line_end: &'static str,
}

prop_compose! {
    fn any_dialect()(
        separator in "[,;\t|]",
        has_decimal_comma in any::<bool>(),
        groups_thousands in any::<bool>(),
        is_newest_first in any::<bool>(),
        has_header in any::<bool>(),
        date_format in select(DATE_FORMATS.to_vec()),
        line_end in select(vec!["\n", "\r\n", "\r"]),
    ) -> Dialect {
        Dialect {
            separator,
            has_decimal_comma,
            groups_thousands,
            is_newest_first,
            has_header,
            date_format,
            line_end,
        }
    }
}

impl Dialect {
    fn write(&self, dates: &[Date], prices_in_cents: &[u64]) -> String {
        let mut lines = Vec::new();
        for (date, &cents) in dates.iter().zip(prices_in_cents) {
            let date = date.strftime(self.date_format).to_string();
            lines.push(self.line(&date, &self.price(cents)));
        }
        if self.is_newest_first {
            lines.reverse();
        }
        if self.has_header {
            lines.insert(0, self.line("Date", "Close"));
        }
        lines.concat()
    }

    fn price(&self, cents: u64) -> String {
        let decimal = if self.has_decimal_comma { ',' } else { '.' };
        let grouping = if self.has_decimal_comma { '.' } else { ',' };
        let whole = cents / 100;
        let fraction = format!("{decimal}{:02}", cents % 100);
        if self.groups_thousands && whole >= 1000 {
            format!("{}{grouping}{:03}{fraction}", whole / 1000, whole % 1000)
        } else {
            format!("{whole}{fraction}")
        }
    }

    fn line(&self, date: &str, price: &str) -> String {
        [self.quoted(date), self.quoted(price)].join(&self.separator) + self.line_end
    }

    fn quoted(&self, cell: &str) -> String {
        if cell.contains(&self.separator) {
            format!("\"{cell}\"")
        } else {
            cell.to_owned()
        }
    }
}

proptest! {
    #![proptest_config(Config {
        cases: 1500,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    })]

    #[test]
    fn no_bytes_make_the_reader_panic(magic in select(MAGICS.to_vec()), rest: Vec<u8>) {
        assert_survives(&[magic, &rest].concat());
    }

    #[test]
    fn no_table_makes_the_reader_panic(
        rows in vec(vec(any_cell(), 1..5), 0..8),
        separator in "[,;\t ]",
    ) {
        let text: String = rows.iter().map(|row| row.join(&separator) + "\n").collect();
        assert_survives(text.as_bytes());
    }

    #[test]
    fn no_damage_to_a_sound_file_makes_the_reader_panic(
        fixture in 0..FIXTURES.len(),
        edits in vec((any::<Index>(), any_cell(), 0..4usize), 1..4),
        keeps_length: bool,
    ) {
        let mut bytes = FIXTURES[fixture].to_vec();
        for (position, inserted, removed) in edits {
            let start = position.index(bytes.len());
            let removed = if keeps_length { inserted.len() } else { removed };
            let end = bytes.len().min(start + removed);
            bytes.splice(start..end, inserted.bytes());
        }
        assert_survives(&bytes);
    }

    #[test]
    fn any_dialect_gives_the_prices_that_were_written(
        prices_in_cents in vec(1..50_000_000u64, 14..40),
        dialect in any_dialect(),
    ) {
        let calendar = date(1999, 12, 20).series(Span::new().days(1));
        let dates: Vec<Date> = calendar.take(prices_in_cents.len()).collect();
        let text = dialect.write(&dates, &prices_in_cents);

        let found = read_bytes(text.as_bytes(), Some(false)).unwrap().remove(0);

        let days: Vec<Day> = dates.into_iter().map(Day::Date).collect();
        let prices: Vec<f64> = prices_in_cents.iter().map(|&cents| cents as f64 / 100.0).collect();
        prop_assert_eq!(found.days, days);
        prop_assert_eq!(found.values, prices);
    }
}

#[test]
fn the_fixtures_are_sound_before_they_are_damaged() {
    for (index, bytes) in FIXTURES.iter().enumerate() {
        assert!(read_bytes(bytes, None).is_ok(), "fixture {index}");
    }
}
