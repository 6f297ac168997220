use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::input::Bytes;
use super::load::read;
use super::*;
use crate::support::error::Result;

fn quotes(bytes: &[u8]) -> Result<Vec<Quotes>> {
    let request = Request::default();
    let mut all = read(Bytes::Stream(Box::new(bytes)), "test.csv", "test", &request)?;
    all.retain_mut(|quotes| quotes.prepare(&request, true).is_ok());
    Ok(all)
}

/// Reads to the end of the line, so that a panic anywhere shows. What is read must be sound.
fn survives(bytes: &[u8]) {
    for series in quotes(bytes)
        .into_iter()
        .flatten()
        .map(|quotes| quotes.into_series(Some(range::Estimator::YangZhang)))
    {
        assert!(
            series.days.is_sorted_by(|a, b| a < b) && series.days.len() == series.returns.len()
        );
    }
}

const FIXTURES: [&[u8]; 6] = [
    include_bytes!("../../tests/files/prices.xlsx"),
    include_bytes!("../../tests/files/prices.parquet"),
    b"Price,Close,Close,High,Low\nTicker,A,B,A,A\nDate,,,,\n2024-01-02,1.5,\"2,000.5\",2,1\n2024-01-03,1.6,null,2,1\n2024-01-04,1.4,3,2,1\n",
    b"02.01.24;1,5;2;1,4;1,5\r\n03.01.24;1,6;2;1,5;1,9\r\n04.01.24;1,8;2;1,5;1,6\r\n",
    b"time,sym,price,cond\n2024-01-02 09:30:00.1,A,5,\n2024-01-02 09:36:00,A,6,F\n2024-01-02 15:59:00,A,7,\n2024-01-03 09:31:00,A,5,Z\n2024-01-03 10:31:00,A,5,\n",
    b"ts,open,high,low,close,rv\n1704153600,1,2,1,2,1\n1704153660,1,2,1,2,1\n1704153720,1,2,1,2,1\n1704253720,1,2,1,2,1\n",
];

fn cell() -> impl Strategy<Value = String> {
    let words = [
        "",
        "date",
        "Close",
        "high",
        "low",
        "ticker",
        "rv",
        "return",
        "Time",
        "null",
        "0",
        "-1",
        "1,234",
        "1e308",
        "1e-320",
        "2024-01-02",
        "0000-01-01",
        "9999-12-31 23:59:60+99:99",
        "1/2/03",
        "31 Dec 99",
        "9:30",
        "20240102",
        "1704153600",
        "45322",
        "\"",
        "é€日",
        "$(1.5)%",
    ];
    prop_oneof![4 => proptest::sample::select(words.to_vec()).prop_map(str::to_owned), 2 => "2024-01-0[1-9]( [01][0-9]:[0-5]0)?", 3 => "[1-9][0-9]?", 1 => "[0-9./:,+ aTé-]{1,14}"]
}

proptest! {
    #![proptest_config(Config { cases: 1500, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn no_bytes_make_the_reader_panic(magic in proptest::sample::select(vec![&b""[..], b"\x1f\x8b", b"PK\x03\x04", b"PAR1", b"\xff\xfe", b"\xd0\xcf\x11\xe0"]), rest: Vec<u8>) {
        survives(&[magic, &rest].concat());
    }

    #[test]
    fn no_table_makes_the_reader_panic(rows in proptest::collection::vec(proptest::collection::vec(cell(), 1..5), 0..8), separator in "[,;\t ]") {
        survives(rows.iter().map(|row| row.join(&separator) + "\n").collect::<String>().as_bytes());
    }

    #[test]
    fn no_damage_to_a_sound_file_makes_the_reader_panic(file in 0..FIXTURES.len(), edits in proptest::collection::vec((any::<prop::sample::Index>(), cell(), 0..4usize), 1..4), keep_length: bool) {
        let mut bytes = FIXTURES[file].to_vec();
        for (at, text, removed) in edits {
            let at = at.index(bytes.len());
            let end = bytes.len().min(at + if keep_length { text.len() } else { removed });
            bytes.splice(at..end, text.bytes());
        }
        survives(&bytes);
    }

    #[test]
    fn any_dialect_gives_the_prices_that_were_written(
        cents in proptest::collection::vec(1..50_000_000u64, 14..40),
        (separator, comma, grouped, newest_first, header) in ("[,;\t|]", any::<bool>(), any::<bool>(), any::<bool>(), any::<bool>()),
        format in proptest::sample::select(vec!["%Y-%m-%d", "%d/%m/%Y", "%-m/%-d/%y", "%d.%m.%Y", "%b %d, %Y", "%d-%b-%y", "%Y%m%d", "%Y/%m/%d 16:00"]),
        end in proptest::sample::select(vec!["\n", "\r\n", "\r"]),
    ) {
        let days: Vec<_> = jiff::civil::date(1999, 12, 20).series(jiff::Span::new().days(1)).take(cents.len()).collect();
        let quoted = |cell: String| if cell.contains(&separator) { format!("\"{cell}\"") } else { cell };
        let line = |(day, cents): (&jiff::civil::Date, &u64)| {
            let (whole, (group, mark)) = (cents / 100, if comma { ('.', ',') } else { (',', '.') });
            let whole = if grouped && whole >= 1000 { format!("{}{group}{:03}", whole / 1000, whole % 1000) } else { whole.to_string() };
            format!("{}{separator}{}{end}", quoted(day.strftime(format).to_string()), quoted(format!("{whole}{mark}{:02}", cents % 100)))
        };
        let mut lines: Vec<String> = days.iter().zip(&cents).map(line).collect();
        if newest_first {
            lines.reverse();
        }
        let text = if header { format!("Date{separator}Close{end}") } else { String::new() } + &lines.concat();
        let found = quotes(text.as_bytes()).unwrap().remove(0);
        prop_assert_eq!(found.days, days.into_iter().map(Day::Date).collect::<Vec<_>>());
        prop_assert_eq!(found.values, cents.iter().map(|&cents| cents as f64 / 100.0).collect::<Vec<_>>());
    }
}

#[test]
fn the_fixtures_are_sound_before_they_are_damaged() {
    for (index, bytes) in FIXTURES.iter().enumerate() {
        assert!(
            read(
                Bytes::Stream(Box::new(*bytes)),
                "test.csv",
                "test",
                &Request::default()
            )
            .is_ok(),
            "fixture {index}"
        );
    }
}
