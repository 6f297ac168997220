//! Daily files as people have them.

use std::io::Write;
use std::process::Stdio;

use serde_json::{Value, json};

use crate::support::*;

fn describe(bytes: impl AsRef<[u8]>, flags: &[&str]) -> Value {
    let desk = Workspace::new();
    desk.write("file.csv", bytes);
    desk.json(&[&["describe", "file.csv"], flags].concat())
}

fn essentials(series: &Value) -> Value {
    json!([
        series["rows"],
        series["first_date"],
        series["last_date"],
        series["first_price"],
        series["last_price"]
    ])
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

#[test]
fn every_vendors_form_gives_the_same_series() {
    let clean = "Date,Close\n2024-01-12,990.5\n2024-01-15,1001.25\n2024-01-16,1010\n";
    let utf16 = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>()
    };
    let forms: Vec<Vec<u8>> = vec![
        gzip(clean.as_bytes()),
        utf16(&format!("\u{feff}{}", clean.replace(',', "\t"))),
        utf16(clean),
        encoding_rs::GBK.encode("日期,前收盘,收盘价\r2024/1/16,1,1010\r2024/1/15,2,1001.25\r2024/1/12,4,990.5").0.into(),
        encoding_rs::WINDOWS_1251.encode("Дата;Откр.;Цена\n12.01.2024;1;990,5\n15.01.2024;2;1 001,25\n16.01.2024;5;1 010\n").0.into(),
        "sep=;\nMy export\nExported;2024-02-01\n\nDATUM;SCHLUSS\n;EUR\n12.01.24;990,50 €\n;\n15.01.24;1.001,25 €\n16.01.24;1.010 €\nSumme;3.001,75\nQuelle: Bank\n".into(),
        "Date, Close/Last, Volume\n01/16/2024, \"$1,010\", 5\n01/15/2024, \"$1,001.25\", 6\n01/13/2024, N/A, 0\n01/12/2024, $990.5, 7\n".into(),
        "<DATE>\t<OPEN>\t<HIGH>\t<LOW>\t<CLOSE>\n2024.01.12\t985\t995\t980\t990.5\n2024.01.15\t991\t1005\t990\t1001.25\n2024.01.16\t1002\t1012\t999\t1010\n".into(),
        // Coinbase's order, without a header: low, high, open, close.
        "1705363200,999,1012,1002,1010,7\n1705276800,990,1005,991,1001.25,9\n1705017600,980,995,985,990.5,8\n".into(),
        "\"วันเดือนปี\",\"ล่าสุด\",\"ราคาเปิด\",\"สูงสุด\",\"ต่ำสุด\"\n16/01/2024,1010,1002,1012,999\n15/01/2024,1001.25,991,1005,990\n12/01/2024,990.5,985,995,980\n".into(),
        "https://example.org\nunix,date,symbol,close\n1705017600000,2024-01-12 00:00:00,X,990.5\n1705276800000,2024-01-15 00:00:00,X,1001.25\n1705363200000,2024-01-16 00:00:00,X,1010\n".into(),
        "\"X.Open\" \"X.Close\" \"X.Adjusted\"\n\"2024-01-12\" 1 2 990.5\n\"2024-01-15\"  1 2 1001.25\n\"2024-01-16\" 1 2 1010\n".into(),
"Date,Close Close price adjusted for splits.,Adj Close Adjusted close price for splits and dividends.\n2024-01-12,1,990.5\n2024-01-15,1,1001.25\n2024-01-16,1,1010\n".into(),
        ",day,px\n0,45303,990.5\n1,45306,1001.25\n2,45307,1010\n".into(),
        "Date,Close\n\"Jan 12, 2024\",990.5\nDate,Close\n\"Jan 15, 2024\",1001.25\n\"Jan 15, 2024\",1001.25\n\"Jan 16, 2024\",1010".into(),
    ];
    let expected = json!([3, "2024-01-12", "2024-01-16", 990.5, 1010.0]);
    assert_eq!(essentials(&describe(clean, &[])[0]), expected);
    for (index, form) in forms.iter().enumerate() {
        let found = describe(form, &[]);
        assert!(
            found.as_array().unwrap().len() == 1
                && essentials(&found[0]) == expected
                && found[0]["warnings"] == json!([]),
            "form {index}: {found}"
        );
        assert_near(&found[0]["max"], 100.0 * (1001.25f64 / 990.5).ln(), 1e-12);
    }
}

#[test]
fn workbooks_and_parquet_are_read_from_a_file_or_a_pipe() {
    let desk = Workspace::new();
    for name in ["prices.xlsx", "prices.parquet"] {
        let path = repository("tests/files").join(name);
        let mut child = desk
            .command(&["describe", "-", "--json"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        child
            .stdin
            .take()
            .unwrap()
            .write_all(&std::fs::read(&path).unwrap())
            .unwrap();
        let piped: Value =
            serde_json::from_slice(&child.wait_with_output().unwrap().stdout).unwrap();
        for found in [piped, desk.json(&["describe", path.to_str().unwrap()])] {
            assert_eq!(
                essentials(&found[0]),
                json!([4, "2024-03-28", "2024-04-02", 1.125, 1.375]),
                "{name}"
            );
        }
    }
}

#[test]
fn long_tables_wide_tables_and_folders_give_the_same_panel() {
    let desk = Workspace::new();
    desk.write(
        "long.csv",
        "date,ticker,close\n2024-01-02,A,1\n2024-01-03,A,2\n2024-01-03,LOW,5\n2024-01-04,LOW,6\n2024-01-04,a,3\n",
    );
    desk.write(
        "wide.csv",
        "date,A,LOW\n2024-01-02,1,\n2024-01-03,2,5\n2024-01-04,3,6\n",
    );
    desk.write("grouped.csv", "Ticker,A,A,LOW,LOW\nPrice,Open,Close,Open,Close\nDate,,,,\n2024-01-02,9,1,,\n2024-01-03,9,2,9,5\n2024-01-04,9,3,9,6\n");
    desk.write(
        "flat.csv",
        "Date,Close_A,Close_LOW,Volume_A\n2024-01-02,1,,7\n2024-01-03,2,5,7\n2024-01-04,3,6,7\n",
    );
    desk.write(
        "folder/A.csv",
        "date,close\n2024-01-02,1\n2024-01-03,2\n2024-01-04,3\n",
    );
    desk.write(
        "folder/LOW.CSV.gz",
        gzip(b"date,close\n2024-01-03,5\n2024-01-04,6\n"),
    );
    desk.write("folder/broken.csv", "<html>");
    for input in ["long.csv", "wide.csv", "grouped.csv", "flat.csv", "folder"] {
        let found = desk.json(&["describe", input]);
        let panel: Vec<Value> = found
            .as_array()
            .unwrap()
            .iter()
            .map(|series| json!([series["series"], essentials(series)]))
            .collect();
        assert_eq!(
            json!(panel),
            json!([
                ["A", [3, "2024-01-02", "2024-01-04", 1.0, 3.0]],
                ["LOW", [2, "2024-01-03", "2024-01-04", 5.0, 6.0]]
            ]),
            "{input}"
        );
        assert_eq!(
            desk.json(&["describe", input, "--series", "low"])[0]["series"],
            "LOW"
        );
    }
    desk.write("dirty.csv", desk.read("wide.csv").replace(",5", ",about 5"));
    assert!(
        desk.json(&["describe", "dirty.csv"])[0]["warnings"]
            .to_string()
            .contains("LOW is left out: dirty.csv line 3")
    );
    assert!(
        desk.succeed(&["describe", "folder"])
            .stderr
            .contains("left out broken.csv: it is an HTML page")
    );
}

#[test]
fn what_cannot_be_read_is_named_for_what_it_is() {
    let packed = gzip(price_lines().join("\n").as_bytes());
    let workbook = std::fs::read(repository("tests/files/prices.xlsx")).unwrap();
    let parquet = std::fs::read(repository("tests/files/prices.parquet")).unwrap();
    let binary: Vec<u8> = (0..4000u32)
        .map(|i| (i.wrapping_mul(2_654_435_761) >> 11) as u8)
        .collect();
    let (long_line, many_rows) = (
        gzip(&vec![b'1'; 17 << 20]),
        gzip(format!("return\n{}", "1\n-1\n".repeat(500_001)).as_bytes()),
    );
    let blank_lines = gzip(&vec![b'\n'; 2_000_001]);
    let cases: [(&[u8], &str); 17] = [
        (b"", "the file is empty"),
        (&blank_lines, "blank lines in a row"),
        (b"Date,Close\n", "no rows of numbers"),
        (b"\n<!DOCTYPE html><html>", "an HTML page"),
        (b"{\"Note\": \"limit reached\"}", "JSON"),
        (&binary, "a binary file"),
        (&packed[..packed.len() / 2], "truncated"),
        (&workbook[..workbook.len() / 2], "truncated"),
        (&parquet[..parquet.len() / 2], "truncated"),
        (&long_line, "line 1: the line is longer than 16 MiB"),
        (&many_rows, "more than 1000000 rows"),
        (b"Date,Close\n01/02/2024,1\n01/03/2024,2\n", "--date-order"),
        (
            b"Date,Close\n2024-01-02,1\n2024-13-03,2\n2024-01-04,3\n",
            "line 3: \"2024-13-03\" is not a date",
        ),
        (
            b"Date,Close\n2024-01-32,1\n2024-02-01,2\n2024-02-02,3\n",
            "line 2: \"2024-01-32\" is not a date",
        ),
        (
            b"Date,Close\n2024-01-02,1\n2024-01-03,1,002.5\n2024-01-04,3\n",
            "line 3: it has 3 cells",
        ),
        (
            b"Date;Close\n2024-01-02;1.5\n2024-01-03;1,6\n2024-01-04;1.7\n",
            "line 3: its decimal mark",
        ),
        (
            b"2024-01-02,1,50\n2024-01-03,2,30\n",
            "choose with --column",
        ),
    ];
    let desk = Workspace::new();
    for (bytes, expected) in cases {
        desk.write("file.csv", bytes);
        desk.assert_fails(&["describe", "file.csv"], 1, expected);
    }
}

#[test]
fn a_flag_overrides_each_guess() {
    assert_eq!(
        describe(
            "Date,Close\n01/02/2024,1\n01/03/2024,2\n",
            &["--date-order", "dmy"]
        )[0]["last_date"],
        "2024-03-01"
    );
    let grouped = "Date;Close\n2024-01-02;1,234\n2024-01-03;1,250\n";
    assert_eq!(
        [&[][..], &["--decimal", "comma"]]
            .map(|flags| describe(grouped, flags)[0]["last_price"].clone()),
        [1250.0, 1.25]
    );
    let signed = "x\n0.01\n-0.02\n0.03\n";
    assert_eq!(
        [&[][..], &["--unit", "percent"]].map(|flags| describe(signed, flags)[0]["max"].clone()),
        [3.0, 0.03]
    );
    assert_eq!(describe(signed, &["--values", "prices"])[0]["rows"], 2);
    let realized = "date,rv\n2024-01-02,0.0001\n2024-01-03,0.0001\n";
    assert_eq!(
        [&[][..], &["--realized-unit", "percent-squared"]]
            .map(|flags| describe(realized, flags)[0]["mean_realized_variance"].clone()),
        [1.0, 0.0001]
    );
    let late = "time,close\n1704207600,1\n1704294000,2\n";
    assert_eq!(
        [&[][..], &["--timezone", "Asia/Tokyo"]]
            .map(|flags| describe(late, flags)[0]["first_date"].clone()),
        ["2024-01-02", "2024-01-03"]
    );
}

#[test]
fn suspect_data_is_named_with_its_date() {
    let rows: Vec<(String, f64)> = price_lines()[1..]
        .iter()
        .map(|line| line.split(',').collect::<Vec<_>>())
        .map(|cells| (cells[0].to_owned(), cells[4].parse().unwrap()))
        .collect();
    let warnings = |price: &dyn Fn(usize) -> Vec<f64>| {
        let lines = rows.iter().enumerate().flat_map(|(row, (date, _))| {
            price(row)
                .into_iter()
                .map(move |price| format!("{date},{price}\n"))
        });
        describe(format!("Date,Close\n{}", lines.collect::<String>()), &[])[0]["warnings"]
            .to_string()
    };
    assert!(rows[100].0 == "8/12/2016" && warnings(&|row| vec![rows[row].1]) == "[]");
    let from_100 =
        |factor: f64| warnings(&|row| vec![rows[row].1 * if row >= 100 { factor } else { 1.0 }]);
    let found = [
        (
            warnings(&|row| vec![if row == 100 { -3.0 } else { rows[row].1 }]),
            "zero or negative price",
        ),
        (
            warnings(&|row| {
                if row == 100 {
                    vec![1.0, rows[row].1]
                } else {
                    vec![rows[row].1]
                }
            }),
            "stands twice",
        ),
        (
            warnings(&|row| {
                if (101..115).contains(&row) {
                    vec![]
                } else {
                    vec![rows[row].1]
                }
            }),
            "long gap",
        ),
        (
            warnings(&|row| vec![rows[if (100..107).contains(&row) { 100 } else { row }].1]),
            "stale",
        ),
        (from_100(0.25), "unadjusted split"),
        (from_100(100.0), "change of unit"),
    ];
    for (warnings, expected) in found {
        assert!(
            warnings.contains(expected)
                && warnings.contains("2016-08-12")
                && !warnings.contains("\",\""),
            "{expected}: {warnings}"
        );
    }
    let cut = describe(
        "Date,Close,Volume\n2024-01-02,101,5\n2024-01-03,102,5\n2024-01-04,1",
        &[],
    );
    assert!(cut[0]["rows"] == 2 && cut[0]["warnings"].to_string().contains("truncated"));
}

#[test]
fn a_joined_file_fills_its_gaps_from_the_past_alone() {
    let desk = Workspace::new();
    let (lines, origin) = (price_lines(), 600);
    desk.write("prices.csv", lines.join("\n"));
    desk.write("joined.toml", "[data]\npath = 'prices.csv'\n[[model]]\nkind = 'lstm'\nfeatures = 'implied'\nepochs = 2\npatience = 0\nseeds = 1\nrefit = 0\n");
    let forecasts = |level: &dyn Fn(usize) -> Option<usize>| {
        let rows = (1..lines.len()).filter_map(|row| {
            Some(format!(
                "{},{}\n",
                lines[row].split(',').next()?,
                level(row)?
            ))
        });
        desk.write(
            "vix.csv",
            format!("DATE,VIXCLS\n{}", rows.collect::<String>()),
        );
        desk.succeed(&["run", "joined.toml", "--implied", "vix.csv"]);
        desk.read("runs/joined/forecasts.csv")
    };
    let level = |row: usize| 10 + row * row % 17;
    let with_gap = forecasts(&|row| (row != origin).then(|| level(row)));
    assert!(with_gap == forecasts(&|row| Some(level(row - usize::from(row == origin)))));
    assert!(with_gap != forecasts(&|row| Some(level(row + usize::from(row == origin)))));
}

#[test]
fn a_realized_measure_alone_runs_and_a_seven_day_week_has_365_days() {
    let desk = Workspace::new();
    let days = jiff::civil::date(2020, 1, 1)
        .series(jiff::Span::new().days(1))
        .zip(0..400);
    desk.write(
        "rv.csv",
        days.fold("date,RV\n".to_owned(), |text, (date, i)| {
            text + &format!("{date},{}\n", f64::from(10 + i * i % 41) * 1e-5)
        }),
    );
    let forecasts = desk.json(&["run", "rv.csv"])["forecasts"].clone();
    assert!(
        forecasts[0]["model"] == "ewma"
            && forecasts[3]["model"] == "har"
            && forecasts[6]["model"] == "lstm"
    );
    assert_near(&forecasts[0]["forecast"], 3.0, 0.3);
    assert_near(
        &forecasts[0]["annualised_volatility"],
        (365.0 * forecasts[0]["forecast"].as_f64().unwrap()).sqrt(),
        1e-9,
    );
    desk.assert_fails(&["fit", "rv.csv"], 1, "no prices or returns");
}

#[test]
#[ignore = "needs ../shared"]
fn every_download_is_read_as_expected() {
    let (desk, expected) = (
        Workspace::new(),
        std::fs::read_to_string(shared("downloads/expected.csv")).unwrap(),
    );
    assert!(expected.lines().count() > 24);
    for line in expected.lines().skip(1) {
        let cells: Vec<&str> = line.splitn(8, ',').collect();
        let all = desk.json(&["describe", &shared(&format!("downloads/{}", cells[0]))]);
        let all = all.as_array().unwrap();
        let found = all
            .iter()
            .find(|own| {
                if cells[1].is_empty() {
                    all.len() == 1
                } else {
                    own["series"] == cells[1]
                }
            })
            .expect(line);
        let number = |index: usize| cells[index].parse::<f64>().unwrap();
        assert_eq!(
            essentials(found),
            json!([number(2) as u64, cells[3], cells[4], number(5), number(6)]),
            "{line}"
        );
        assert!(
            cells[7]
                .trim_start_matches('"')
                .starts_with(found["column"].as_str().unwrap()),
            "{line}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_market_data_has_its_known_units_and_flaws() {
    let describe =
        |file: &str| Workspace::new().json(&["describe", &shared(&format!("data/{file}"))]);
    for (file, variance) in [
        ("spy_realized.csv", 0.42),
        ("spy_realized_kernel.csv", 0.80),
        ("sp500_futures_realized.csv", 1.175),
    ] {
        assert_near(
            &describe(file)[0]["mean_realized_variance"],
            variance,
            0.006,
        );
    }
    for (file, flaw) in [
        ("sp500.csv", "High and Low are placeholders"),
        ("sp500.csv", "Open is a placeholder"),
        ("wti.csv", "2020-04-20"),
        ("spx_realized.csv", "not positive"),
    ] {
        assert!(
            describe(file)[0]["warnings"].to_string().contains(flaw),
            "{file}"
        );
    }
    assert_eq!(describe("btc.csv")[0]["days_per_year"], 365.0);
    assert_eq!(describe("stocks").as_array().unwrap().len(), 262);
}
