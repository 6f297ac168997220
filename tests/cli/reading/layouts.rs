//! Sound files are read alike in every format, encoding and layout, and flags override each guess.

use std::fs::{self, File};
use std::process::Stdio;

use serde_json::{Value, json};

use super::{describe, describe_shared, gzip};
use crate::support::*;

/// The size and the two ends of a series. They show that the right columns were read, in order.
#[derive(Debug, PartialEq)]
struct Extent<'a> {
    rows: u64,
    first_date: &'a str,
    last_date: &'a str,
    first_price: f64,
    last_price: f64,
}

impl<'a> Extent<'a> {
    /// Takes it from the JSON of `volgrid describe`.
    fn of(series: &'a Value) -> Self {
        Self {
            rows: series["rows"].as_u64().unwrap(),
            first_date: series["first_date"].as_str().unwrap(),
            last_date: series["last_date"].as_str().unwrap(),
            first_price: number(&series["first_price"]),
            last_price: number(&series["last_price"]),
        }
    }
}

/// Three days, in the plainest layout.
const PLAIN: &str = "Date,Close\n2024-01-12,990.5\n2024-01-15,1001.25\n2024-01-16,1010\n";

/// The same three days, in other layouts.
const LAYOUTS: [&str; 10] = [
    // A German bank's export has a title, a row of units, an empty row and a footer.
    "sep=;\nMy export\nExported;2024-02-01\n\n\
     DATUM;SCHLUSS\n;EUR\n\
     12.01.24;990,50 €\n;\n15.01.24;1.001,25 €\n16.01.24;1.010 €\n\
     Summe;3.001,75\nQuelle: Bank\n",
    // This is newest first, with dollar signs and a day without a price.
    "Date, Close/Last, Volume\n\
     01/16/2024, \"$1,010\", 5\n\
     01/15/2024, \"$1,001.25\", 6\n\
     01/13/2024, N/A, 0\n\
     01/12/2024, $990.5, 7\n",
    // MetaTrader uses tabs, and brackets in the header.
    "<DATE>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\n\
     2024.01.12\t985\t995\t980\t990.5\n\
     2024.01.15\t991\t1005\t990\t1001.25\n\
     2024.01.16\t1002\t1012\t999\t1010\n",
    // Coinbase has no header, and the order low, high, open, close.
    "1705363200,999,1012,1002,1010,7\n\
     1705276800,990,1005,991,1001.25,9\n\
     1705017600,980,995,985,990.5,8\n",
    // The header is in Thai, and the close comes before the open.
    "\"วันเดือนปี\",\"ล่าสุด\",\"ราคาเปิด\",\"สูงสุด\",\"ต่ำสุด\"\n\
     16/01/2024,1010,1002,1012,999\n\
     15/01/2024,1001.25,991,1005,990\n\
     12/01/2024,990.5,985,995,980\n",
    // An address stands above the header, and there are two columns of times.
    "https://example.org\n\
     unix,date,symbol,close\n\
     1705017600000,2024-01-12 00:00:00,X,990.5\n\
     1705276800000,2024-01-15 00:00:00,X,1001.25\n\
     1705363200000,2024-01-16 00:00:00,X,1010\n",
    // R separates with spaces, and gives the column of dates no name.
    "\"X.Open\" \"X.Close\" \"X.Adjusted\"\n\
     \"2024-01-12\" 1 2 990.5\n\
     \"2024-01-15\"  1 2 1001.25\n\
     \"2024-01-16\" 1 2 1010\n",
    // A table copied from a web page has the tooltips in its header.
    "Date,Close Close price adjusted for splits.,\
     Adj Close Adjusted close price for splits and dividends.\n\
     2024-01-12,1,990.5\n2024-01-15,1,1001.25\n2024-01-16,1,1010\n",
    // This has the index of a data frame, and a spreadsheet's serial numbers for dates.
    ",day,px\n0,45303,990.5\n1,45306,1001.25\n2,45307,1010\n",
    // Two files that were joined repeat the header and a day.
    "Date,Close\n\"Jan 12, 2024\",990.5\n\
     Date,Close\n\"Jan 15, 2024\",1001.25\n\"Jan 15, 2024\",1001.25\n\"Jan 16, 2024\",1010",
];

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn encode(encoding: &'static encoding_rs::Encoding, text: &str) -> Vec<u8> {
    let (bytes, _, _) = encoding.encode(text);
    bytes.into_owned()
}

#[test]
fn every_vendors_form_gives_the_same_series() {
    let chinese = "日期,前收盘,收盘价\r2024/1/16,1,1010\r2024/1/15,2,1001.25\r2024/1/12,4,990.5";
    let russian = "Дата;Откр.;Цена\n\
        12.01.2024;1;990,5\n15.01.2024;2;1 001,25\n16.01.2024;5;1 010\n";
    let mut files = vec![
        PLAIN.into(),
        gzip(PLAIN),
        utf16(PLAIN),
        utf16(&format!("\u{feff}{}", PLAIN.replace(',', "\t"))),
        encode(encoding_rs::GBK, chinese),
        encode(encoding_rs::WINDOWS_1251, russian),
    ];
    files.extend(LAYOUTS.map(Vec::from));

    let expected = Extent {
        rows: 3,
        first_date: "2024-01-12",
        last_date: "2024-01-16",
        first_price: 990.5,
        last_price: 1010.0,
    };
    for (index, file) in files.iter().enumerate() {
        let series = describe(file, "");
        assert_eq!(Extent::of(&series), expected, "file {index}");
        assert_eq!(series["warnings"], json!([]), "file {index}");
        // The largest return checks the price in the middle.
        assert_near(&series["max"], 100.0 * f64::ln(1001.25 / 990.5), 1e-12);
    }
}

/// Describes what comes through a pipe, in which volgrid cannot seek.
fn describe_piped(workspace: &Workspace, mut file: File) -> Value {
    let mut command = workspace.command("describe - --json");
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut pipe = child.stdin.take().unwrap();
    std::io::copy(&mut file, &mut pipe).unwrap();
    drop(pipe);
    serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap()
}

#[test]
fn workbooks_and_parquet_are_read_from_a_file_or_a_pipe() {
    let workspace = Workspace::new();
    let expected = Extent {
        rows: 4,
        first_date: "2024-03-28",
        last_date: "2024-04-02",
        first_price: 1.125,
        last_price: 1.375,
    };
    for name in ["prices.xlsx", "prices.parquet"] {
        let path = repository("tests/files").join(name);
        let from_file = workspace.json(with_path("describe", &path, ""));
        assert_eq!(Extent::of(&from_file[0]), expected, "{name}");
        let from_pipe = describe_piped(&workspace, File::open(path).unwrap());
        assert_eq!(Extent::of(&from_pipe[0]), expected, "{name}");
    }
}

#[test]
fn long_tables_wide_tables_and_folders_give_the_same_panel() {
    // One ticker is LOW, which is also the name of a column of bars.
    const LONG: &str = "date,ticker,close\n\
        2024-01-02,A,1\n2024-01-03,A,2\n2024-01-03,LOW,5\n2024-01-04,LOW,6\n2024-01-04,a,3\n";
    const WIDE: &str = "date,A,LOW\n2024-01-02,1,\n2024-01-03,2,5\n2024-01-04,3,6\n";
    const GROUPED: &str = "Ticker,A,A,LOW,LOW\nPrice,Open,Close,Open,Close\nDate,,,,\n\
        2024-01-02,9,1,,\n2024-01-03,9,2,9,5\n2024-01-04,9,3,9,6\n";
    const FLAT: &str = "Date,Close_A,Close_LOW,Volume_A\n\
        2024-01-02,1,,7\n2024-01-03,2,5,7\n2024-01-04,3,6,7\n";
    let workspace = Workspace::new();
    workspace.write("long.csv", LONG);
    workspace.write("wide.csv", WIDE);
    workspace.write("grouped.csv", GROUPED);
    workspace.write("flat.csv", FLAT);
    workspace.write(
        "folder/A.csv",
        "date,close\n2024-01-02,1\n2024-01-03,2\n2024-01-04,3\n",
    );
    workspace.write(
        "folder/LOW.CSV.gz",
        gzip("date,close\n2024-01-03,5\n2024-01-04,6\n"),
    );
    workspace.write("folder/broken.csv", "<html>");

    let first = Extent {
        rows: 3,
        first_date: "2024-01-02",
        last_date: "2024-01-04",
        first_price: 1.0,
        last_price: 3.0,
    };
    let second = Extent {
        rows: 2,
        first_date: "2024-01-03",
        last_date: "2024-01-04",
        first_price: 5.0,
        last_price: 6.0,
    };
    for input in ["long.csv", "wide.csv", "grouped.csv", "flat.csv", "folder"] {
        let panel = workspace.json(["describe", input]);
        assert_eq!(items(&panel).len(), 2, "{input}");
        assert_eq!(panel[0]["series"], "A", "{input}");
        assert_eq!(Extent::of(&panel[0]), first, "{input}");
        assert_eq!(panel[1]["series"], "LOW", "{input}");
        assert_eq!(Extent::of(&panel[1]), second, "{input}");

        let chosen = workspace.json(["describe", input, "--series", "low"]);
        assert_eq!(chosen[0]["series"], "LOW", "{input}");
    }

    // A series or a file that cannot be read is left out, and spares the others.
    workspace.write("dirty.csv", WIDE.replace(",5", ",about 5"));
    let warnings = workspace.json("describe dirty.csv")[0]["warnings"].to_string();
    assert_contains(&warnings, "LOW is left out: dirty.csv line 3");
    let warnings = workspace.succeed("describe folder").stderr;
    assert_contains(&warnings, "left out broken.csv: it is an HTML page");
}

#[test]
fn a_flag_overrides_each_guess() {
    let ambiguous_dates = "Date,Close\n01/02/2024,1\n01/03/2024,2\n";
    assert_eq!(
        describe(ambiguous_dates, "--date-order dmy")["last_date"],
        "2024-03-01"
    );

    let commas = "Date;Close\n2024-01-02;1,234\n2024-01-03;1,250\n";
    assert_eq!(describe(commas, "")["last_price"], 1250.0);
    assert_eq!(describe(commas, "--decimal comma")["last_price"], 1.25);

    let signed = "x\n0.01\n-0.02\n0.03\n";
    assert_eq!(describe(signed, "")["max"], 3.0);
    assert_eq!(describe(signed, "--unit percent")["max"], 0.03);
    assert_eq!(describe(signed, "--values prices")["rows"], 2);

    let realized = "date,rv\n2024-01-02,0.0001\n2024-01-03,0.0001\n";
    assert_eq!(describe(realized, "")["mean_realized_variance"], 1.0);
    let in_percent = describe(realized, "--realized-unit percent-squared");
    assert_eq!(in_percent["mean_realized_variance"], 0.0001);

    // These times are 15:00 UTC, which is midnight in Tokyo.
    let unix_times = "time,close\n1704207600,1\n1704294000,2\n";
    assert_eq!(describe(unix_times, "")["first_date"], "2024-01-02");
    assert_eq!(
        describe(unix_times, "--timezone Asia/Tokyo")["first_date"],
        "2024-01-03"
    );
}

/// Runs a network on implied volatility alone, with a level for each line of the prices that has
/// one, and returns its `forecasts.csv`.
fn forecasts_with_implied(workspace: &Workspace, levels: &[Option<usize>]) -> String {
    const EXPERIMENT: &str = "
        data.path = 'prices.csv'
        [[model]]
        kind = 'lstm'
        features = 'implied'
        epochs = 2
        patience = 0
        seeds = 1
        refit = 0
    ";
    let mut lines = vec!["DATE,VIXCLS".to_owned()];
    for (line, level) in price_lines().iter().zip(levels).skip(1) {
        if let Some(level) = level {
            lines.push(format!("{},{level}", date_of(line)));
        }
    }
    workspace.write_lines("vix.csv", &lines);
    workspace.write("joined.toml", EXPERIMENT);
    workspace.succeed("run joined.toml --implied vix.csv");
    workspace.read("runs/joined/forecasts.csv")
}

#[test]
fn a_joined_file_fills_its_gaps_from_the_past_alone() {
    const GAP: usize = 600;
    let workspace = Workspace::with_prices();
    let mut levels = Vec::new();
    for line in 0..price_lines().len() {
        levels.push(Some(10 + line * line % 17));
    }

    levels[GAP] = None;
    let with_gap = forecasts_with_implied(&workspace, &levels);
    levels[GAP] = levels[GAP - 1];
    assert!(forecasts_with_implied(&workspace, &levels) == with_gap);
    levels[GAP] = levels[GAP + 1];
    assert!(forecasts_with_implied(&workspace, &levels) != with_gap);
}

#[test]
fn a_realized_measure_alone_runs_and_a_seven_day_week_has_365_days() {
    let workspace = Workspace::new();
    let mut lines = vec!["date,RV".to_owned()];
    let mut date = jiff::civil::date(2020, 1, 1);
    for day in 0..400 {
        // These variances are in decimals, and their mean is about 3 in percent squared.
        lines.push(format!("{date},{}", f64::from(10 + day * day % 41) * 1e-5));
        date = date.tomorrow().unwrap();
    }
    workspace.write_lines("rv.csv", &lines);

    let forecasts = workspace.json("run rv.csv")["forecasts"].take();
    let next_day = items_where(&forecasts, "horizon", 1);
    for (index, model) in ["ewma", "har", "lstm"].into_iter().enumerate() {
        assert_eq!(next_day[index]["model"], model);
    }
    let variance = number(&next_day[0]["forecast"]);
    assert_near(variance, 3.0, 0.3);
    assert_near(
        &next_day[0]["annualised_volatility"],
        (365.0 * variance).sqrt(),
        1e-9,
    );
    workspace.assert_fails("fit rv.csv", FAILURE, "no prices or returns");
}

#[test]
#[ignore = "needs ../shared"]
fn every_download_is_read_as_expected() {
    let table = parse_csv(&fs::read_to_string(shared("downloads/expected.csv")).unwrap());
    assert!(table.len() >= 24);
    for row in table {
        let file = row.text("file");
        let panel = describe_shared(&format!("downloads/{file}"));
        let series = if row.text("series").is_empty() {
            assert_eq!(items(&panel).len(), 1, "{file}");
            &panel[0]
        } else {
            items_where(&panel, "series", row.text("series"))[0]
        };
        let expected = Extent {
            rows: row.number("rows") as u64,
            first_date: row.text("first_date"),
            last_date: row.text("last_date"),
            first_price: row.number("first_price"),
            last_price: row.number("last_price"),
        };
        assert_eq!(Extent::of(series), expected, "{file}");
        let column = series["column"].as_str().unwrap();
        assert!(
            row.text("price_column").starts_with(column),
            "{file}: {column}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_market_data_has_its_known_units() {
    for (file, variance) in [
        ("data/spy_realized.csv", 0.42),
        ("data/spy_realized_kernel.csv", 0.80),
        ("data/sp500_futures_realized.csv", 1.175),
    ] {
        assert_near(
            &describe_shared(file)[0]["mean_realized_variance"],
            variance,
            0.006,
        );
    }
    assert_eq!(describe_shared("data/btc.csv")[0]["days_per_year"], 365.0);
    assert_eq!(items(&describe_shared("data/stocks")).len(), 262);
}
