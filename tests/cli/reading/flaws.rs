//! A file that cannot be read is refused with its cause, and suspect data draws a warning.

use std::fs;

use super::{describe, describe_shared, gzip};
use crate::support::*;

#[track_caller]
fn assert_refused(bytes: impl AsRef<[u8]>, cause: &str) {
    let workspace = Workspace::new();
    workspace.write("file.csv", bytes);
    workspace.assert_fails("describe file.csv", FAILURE, cause);
}

#[test]
fn a_file_that_is_no_table_is_named_for_what_it_is() {
    assert_refused("", "the file is empty");
    assert_refused("Date,Close\n", "no rows of numbers");
    assert_refused("\n<!DOCTYPE html><html>", "an HTML page");
    assert_refused(r#"{"Note": "limit reached"}"#, "JSON");

    // Knuth's multiplicative hash gives bytes that look random.
    let mut noise = Vec::new();
    for index in 0..4000_u32 {
        noise.push((index.wrapping_mul(2_654_435_761) >> 11) as u8);
    }
    assert_refused(noise, "a binary file");
}

#[test]
fn half_of_a_compressed_or_binary_file_is_called_truncated() {
    let compressed = gzip(price_lines().join("\n"));
    let workbook = fs::read(repository("tests/files/prices.xlsx")).unwrap();
    let parquet = fs::read(repository("tests/files/prices.parquet")).unwrap();
    for bytes in [compressed, workbook, parquet] {
        assert_refused(&bytes[..bytes.len() / 2], "truncated");
    }
}

#[test]
fn a_small_file_that_unpacks_past_a_limit_is_refused() {
    assert_refused(gzip("\n".repeat(2_000_001)), "blank lines in a row");
    assert_refused(
        gzip("1".repeat(17 << 20)),
        "line 1: the line is longer than 16 MiB",
    );
    let many_rows = format!("return\n{}", "1\n-1\n".repeat(500_001));
    assert_refused(gzip(many_rows), "more than 1000000 rows");
}

#[test]
fn a_malformed_or_ambiguous_table_is_refused_with_its_line_or_the_flag_to_use() {
    assert_refused("Date,Close\n01/02/2024,1\n01/03/2024,2\n", "--date-order");
    assert_refused("2024-01-02,1,50\n2024-01-03,2,30\n", "choose with --column");
    assert_refused(
        "Date,Close\n2024-01-02,1\n2024-13-03,2\n2024-01-04,3\n",
        r#"line 3: "2024-13-03" is not a date"#,
    );
    assert_refused(
        "Date,Close\n2024-01-32,1\n2024-02-01,2\n2024-02-02,3\n",
        r#"line 2: "2024-01-32" is not a date"#,
    );
    assert_refused(
        "Date,Close\n2024-01-02,1\n2024-01-03,1,002.5\n2024-01-04,3\n",
        "line 3: it has 3 cells",
    );
    assert_refused(
        "Date;Close\n2024-01-02;1.5\n2024-01-03;1,6\n2024-01-04;1.7\n",
        "line 3: its decimal mark",
    );
}

/// One row of a file of closing prices.
#[derive(Clone)]
struct Close {
    date: String,
    price: f64,
}

/// The row at which each flaw below is planted, and its date.
const FLAWED_ROW: usize = 100;
const FLAWED_DATE: &str = "2016-08-12";

/// Returns the warnings about the short series, once `spoil` has changed it.
fn warnings_after(spoil: impl FnOnce(&mut Vec<Close>)) -> Vec<String> {
    let mut closes = Vec::new();
    for day in price_rows() {
        closes.push(Close {
            date: day.text("Date").to_owned(),
            price: day.number("Close"),
        });
    }
    assert_eq!(closes[FLAWED_ROW].date, "8/12/2016");
    spoil(&mut closes);

    let mut text = "Date,Close\n".to_owned();
    for Close { date, price } in closes {
        text += &format!("{date},{price}\n");
    }
    serde_json::from_value(describe(text, "")["warnings"].take()).unwrap()
}

/// Asserts that a change draws one warning, which has this fragment and the flaw's date.
#[track_caller]
fn assert_warns(fragment: &str, spoil: impl FnOnce(&mut Vec<Close>)) {
    let warnings = warnings_after(spoil);
    assert_eq!(warnings.len(), 1, "{warnings:?}");
    assert_contains(&warnings[0], fragment);
    assert_contains(&warnings[0], FLAWED_DATE);
}

fn multiply(closes: &mut [Close], factor: f64) {
    for close in closes {
        close.price *= factor;
    }
}

#[test]
fn suspect_data_is_named_with_its_date() {
    assert!(warnings_after(|_| ()).is_empty());
    assert_warns("zero or negative price", |closes| {
        closes[FLAWED_ROW].price = -3.0
    });
    assert_warns("stands twice", |closes| {
        let date = closes[FLAWED_ROW].date.clone();
        closes.insert(FLAWED_ROW, Close { date, price: 1.0 });
    });
    assert_warns("long gap", |closes| {
        closes.drain(FLAWED_ROW + 1..FLAWED_ROW + 15);
    });
    assert_warns("stale", |closes| {
        for row in FLAWED_ROW + 1..FLAWED_ROW + 7 {
            closes[row].price = closes[FLAWED_ROW].price;
        }
    });
    assert_warns("unadjusted split", |closes| {
        multiply(&mut closes[FLAWED_ROW..], 0.25)
    });
    assert_warns("change of unit", |closes| {
        multiply(&mut closes[FLAWED_ROW..], 100.0)
    });
}

#[test]
fn a_last_row_that_is_cut_short_is_dropped_with_a_warning() {
    let series = describe(
        "Date,Close,Volume\n2024-01-02,101,5\n2024-01-03,102,5\n2024-01-04,1",
        "",
    );
    assert_eq!(series["rows"], 2);
    assert_contains(&series["warnings"].to_string(), "truncated");
}

#[test]
#[ignore = "needs ../shared"]
fn the_market_data_has_its_known_flaws() {
    for (file, flaw) in [
        ("data/sp500.csv", "High and Low are placeholders"),
        ("data/sp500.csv", "Open is a placeholder"),
        ("data/wti.csv", "2020-04-20"),
        ("data/spx_realized.csv", "not positive"),
    ] {
        assert_contains(&describe_shared(file)[0]["warnings"].to_string(), flaw);
    }
}
