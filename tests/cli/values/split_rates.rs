//! How often the split warning is raised on clean prices, and how often it finds a planted split.
//! The tests print the rates that docs/repairs.md gives.

use std::io::Read;

use flate2::read::GzDecoder;

use super::*;

const WARNING: &str = "likely unadjusted split";

/// The number of splits of each ratio that are planted in each stock, on random days.
const PLANTED_PER_STOCK: usize = 4;

/// Each split is planted in a stretch of its own, with this many rows before it and 10 from it.
const ROWS_BEFORE: usize = 90;

/// The new shares for each old one.
const RATIOS: [f64; 7] = [1.5, 2.0, 3.0, 4.0, 10.0, 0.5, 0.1];

/// Reads the dates, closes and volumes of each file in these folders of `../shared`.
fn stocks(folders: &[&str]) -> Vec<Frame> {
    let mut stocks = Vec::new();
    for folder in folders {
        for (path, bytes) in files_under(shared(folder).as_ref()) {
            let mut text = String::new();
            if has_extension(&path, "gz") {
                GzDecoder::new(&bytes[..])
                    .read_to_string(&mut text)
                    .unwrap();
            } else {
                text = String::from_utf8(bytes).unwrap();
            }
            stocks.push(parse_stock(&text));
        }
    }
    stocks
}

fn parse_stock(text: &str) -> Frame {
    let mut lines = text.lines();
    let header: Vec<&str> = lines.next().unwrap().split(',').collect();
    let position = |name| header.iter().position(|n| n.eq_ignore_ascii_case(name));
    let (close, volume) = (position("close").unwrap(), position("volume"));
    let (mut dates, mut closes, mut volumes) = (Vec::new(), Vec::new(), Vec::new());
    for line in lines {
        let cells: Vec<&str> = line.split(',').collect();
        if let Ok(price) = cells[close].parse() {
            dates.push(cells[0].parse().unwrap());
            closes.push(price);
            volumes.push(volume.and_then(|v| cells[v].parse().ok()).unwrap_or(0.0));
        }
    }
    let columns = vec![("Close", closes), ("Volume", volumes)];
    Frame { dates, columns }
}

/// Returns some rows of a stock, with its price under this name.
fn part_of(
    stock: &Frame,
    rows: std::ops::Range<usize>,
    name: &'static str,
    has_volume: bool,
) -> Frame {
    let mut columns = vec![(name, stock.columns[0].1[rows.clone()].to_vec())];
    if has_volume {
        columns.push(("Volume", stock.columns[1].1[rows.clone()].to_vec()));
    }
    let dates = stock.dates[rows].to_vec();
    Frame { dates, columns }
}

/// Returns the percentage of the stocks that draw the warning as they are.
fn false_alarms(stocks: &[Frame], has_volume: bool) -> f64 {
    let mut alarms = 0;
    for stock in stocks {
        let whole = part_of(stock, 0..stock.dates.len(), "Close", has_volume);
        alarms += usize::from(whole.read().serious.contains(WARNING));
    }
    println!(
        "volume {has_volume}: {alarms} false alarms in {}",
        stocks.len()
    );
    100.0 * alarms as f64 / stocks.len() as f64
}

/// Returns the percentage of planted splits that are named with their day. Half are in a column
/// Close, and half in Adj Close.
fn hits(stocks: &[Frame], ratio: f64, has_volume: bool) -> f64 {
    let rows = ROWS_BEFORE + 10;
    let planted = stocks.len() * PLANTED_PER_STOCK;
    let mut hits = 0;
    for case in 0..planted {
        let stock = &stocks[case / PLANTED_PER_STOCK];
        let start = draw(case, stock.dates.len() - rows);
        let name = ["Close", "Adj Close"][case % 2];
        let part = part_of(stock, start..start + rows, name, has_volume);
        let mut split = part.scaled(ROWS_BEFORE..rows, ratio.recip());
        if has_volume {
            split.column("Volume")[ROWS_BEFORE..]
                .iter_mut()
                .for_each(|v| *v *= ratio);
        }
        let expected = format!("{WARNING}: {}", split.day(ROWS_BEFORE));
        hits += usize::from(split.read().serious.contains(&expected));
    }
    let rate = 100.0 * hits as f64 / planted as f64;
    println!("volume {has_volume}: {rate:.1}% of {planted} splits of {ratio} for 1");
    rate
}

/// Asserts that the false alarms stay below a percentage, and that the hits of the [`RATIOS`] reach
/// theirs, with volumes and without.
fn assert_rates(stocks: &[Frame], max_alarms: f64, min_hits: [f64; 7]) {
    let mut are_met = true;
    for has_volume in [false, true] {
        are_met &= false_alarms(stocks, has_volume) < max_alarms;
        for (ratio, least) in RATIOS.into_iter().zip(min_hits) {
            are_met &= hits(stocks, ratio, has_volume) >= least;
        }
    }
    assert!(are_met);
}

#[test]
#[ignore = "needs ../shared"]
fn the_split_warning_is_rare_on_large_stocks_and_finds_planted_splits() {
    let min_hits = [55.0, 92.0, 97.0, 97.0, 99.0, 92.0, 99.0];
    assert_rates(&stocks(&["data/stocks"]), 3.0, min_hits);
}

#[test]
#[ignore = "needs ../shared"]
fn the_rates_hold_on_stocks_that_had_no_part_in_choosing_the_thresholds() {
    let stocks = stocks(&["corpus/stock-small", "corpus/stock-world"]);
    // Small stocks crash more often. With closes alone, 3.5% of these draw the warning.
    assert_rates(&stocks, 4.0, [45.0, 88.0, 95.0, 95.0, 98.0, 88.0, 98.0]);
}

#[test]
#[ignore = "needs ../shared"]
fn the_true_moves_of_oil_the_vix_and_bitcoin_are_neither_named_nor_repaired() {
    for file in ["data/wti.csv", "data/vix.csv", "data/btc.csv"] {
        let reading = Reading::of(Reader::file(shared(file)).repair(true));
        assert_eq!(reading.serious, "");
        assert_lacks(&reading.notices, "repaired");
    }
}
