//! Any lines of text as the column of dates beside sound prices.

#![no_main]

use volgrid::{Column, Day, Reader, Table};
use volgrid_fuzz::read_and_check;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let text = String::from_utf8_lossy(bytes);
    let mut cells = Vec::new();
    let mut prices = Vec::new();
    for (row, line) in text.lines().enumerate() {
        let _ = line.parse::<Day>();
        cells.push(line.to_owned());
        prices.push(100.0 + (row as f64).sin());
    }
    let table = Table::new("dates")
        .with_column("date", Column::Text(cells))
        .with_column("close", Column::Numbers(prices));
    read_and_check(&Reader::table(table));
});
