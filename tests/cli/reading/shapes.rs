//! Dates that are plain numbers, tables that share a file, and columns that are no series.

use jiff::civil::{Date, Weekday, date};
use serde_json::{Value, json};

use super::{describe, describe_shared, gzip};
use crate::support::*;

/// More rows than the layout is found from.
const ROWS: usize = 400;

/// Returns weekdays from Monday, 3 January 2005.
fn weekdays(count: usize) -> Vec<Date> {
    let days = date(2005, 1, 3).series(jiff::ToSpan::day(1));
    let is_open = |day: &Date| !matches!(day.weekday(), Weekday::Saturday | Weekday::Sunday);
    days.filter(is_open).take(count).collect()
}

/// Returns a price that wanders between 99 and 102, and is 100.5 in the first row.
fn price(row: usize) -> f64 {
    100.5 + (row * row % 11) as f64 / 8.0 - (row % 7) as f64 / 4.0
}

/// Returns a header, and a line for each weekday.
fn table(header: &str, line: impl Fn(usize, Date) -> String) -> String {
    let mut text = format!("{header}\n");
    for (row, day) in weekdays(ROWS).into_iter().enumerate() {
        text += &(line(row, day) + "\n");
    }
    text
}

fn unix_seconds(day: Date) -> i64 {
    day.duration_since(date(1970, 1, 1)).as_secs()
}

fn describe_all(text: impl AsRef<[u8]>) -> Value {
    let workspace = Workspace::new();
    workspace.write("file.csv", text);
    workspace.json("describe file.csv")
}

fn names(panel: &Value) -> Vec<&str> {
    let all = items(panel).iter();
    all.map(|series| series["series"].as_str().unwrap())
        .collect()
}

#[track_caller]
fn assert_span(series: &Value, rows: usize, first: &str, last: &str) {
    let span = json!([series["rows"], series["first_date"], series["last_date"]]);
    assert_eq!(span, json!([rows, first, last]));
}

/// Checks that a series has every weekday and its price.
#[track_caller]
fn assert_whole(series: &Value) {
    assert_span(series, ROWS, "2005-01-03", "2006-07-14");
    assert_eq!(series["first_price"], price(0));
    assert_eq!(series["last_price"], price(ROWS - 1));
}

#[track_caller]
fn assert_refused(command: &str, text: impl AsRef<[u8]>, cause: &str) {
    let workspace = Workspace::new();
    workspace.write("file.csv", text);
    workspace.assert_fails([command, "file.csv"], FAILURE, cause);
}

#[test]
fn dates_of_six_digits_are_read_in_any_order_with_or_without_their_zeros() {
    for format in ["%y%m%d", "%d%m%y", "%m%d%y", "%-y%m%d"] {
        for header in ["<DATE>,<CLOSE>", "when,px"] {
            let line = |row, day: Date| format!("{},{}", day.strftime(format), price(row));
            assert_whole(&describe(table(header, line), ""));
        }
    }
}

#[test]
fn months_in_any_spelling_come_twelve_to_a_year() {
    type Spelling = fn(i16, usize) -> String;
    let spellings: [(&str, Spelling); 7] = [
        ("", |year, month| format!("{year}{month:02}")),
        ("Date", |year, month| format!("{year}-{month:02}")),
        ("period", |year, month| format!("{year}M{month}")),
        ("Month", |year, month| format!("{month}/{year}")),
        ("Date", |year, month| format!("{year}.{month:02}")),
        ("year,month", |year, month| format!("{year},{month}")),
        ("time", |year, month| {
            format!("{:.3}", f64::from(year) + (month - 1) as f64 / 12.0)
        }),
    ];
    for (name, spell) in spellings {
        // From 2001 to 2012, every yyyymm is also a valid yymmdd.
        let mut text = format!("{name},px\n");
        for row in 0..120 {
            text += &format!(
                "{},{}\n",
                spell(2001 + row as i16 / 12, row % 12 + 1),
                price(row)
            );
        }
        let series = describe(&text, "");
        assert_span(&series, 120, "2001-01-31", "2010-12-31");
        assert_eq!(series["days_per_year"], 12.0, "{name}");
    }
}

#[test]
fn a_column_that_keeps_to_a_calendar_is_the_dates_under_any_name() {
    for name in ["t", "id", "index", "Close time", "Price"] {
        let text = table(&format!("px,{name}"), |row, day| {
            format!("{},{}", price(row), 1000 * unix_seconds(day))
        });
        assert_whole(&describe(text, ""));
    }
    let with_further_dates = table("Date,stamp,serial,px", |row, day| {
        format!("{day},{},{},{}", unix_seconds(day), 7000 + row, price(row))
    });
    assert_whole(&describe(with_further_dates, ""));

    let parts = table("year,mon,day,px", |row, day| {
        format!("{},{}", day.strftime("%Y,%-m,%-d"), price(row))
    });
    assert_whole(&describe(parts, ""));

    let weeks = table("date,close", |row, _| {
        format!("{}{:02},{}", 2000 + row / 52, row % 52 + 1, price(row))
    });
    assert_span(&describe(weeks, ""), ROWS, "2000-01-09", "2007-09-09");
    let unknown = table("date,close", |row, _| {
        format!("{}{:02},{}", 2000 + row / 73, row % 73 + 1, price(row))
    });
    assert_refused("describe", unknown, "--days-per-year");
}

#[test]
fn counts_of_days_start_where_their_weekends_say() {
    for epoch in [date(1899, 12, 30), date(1960, 1, 1), date(1970, 1, 1)] {
        let serial = |day: Date| day.duration_since(epoch).as_hours() / 24;
        let text = table("Date,AAA,Date,BBB", |row, day| {
            format!("{},{},{},7.{row}", serial(day), price(row), serial(day) + 7)
        });
        let panel = describe_all(text);
        assert_whole(&panel[0]);
        assert_eq!(panel[1]["first_date"], "2005-01-10");
    }
}

#[test]
fn codes_tell_series_apart_where_there_are_no_tickers() {
    for header in ["gvkey,datadate,prccd", "id,date,px"] {
        let panel = describe_all(table(header, |row, day| {
            format!("11,{day},{}\n12,{day},{}", price(row), price(row + 1))
        }));
        assert_eq!(names(&panel), ["11", "12"]);
        assert_whole(&panel[0]);
    }
}

#[test]
fn hours_may_be_written_with_am_and_pm() {
    let mut text = "date,close\n".to_owned();
    for row in 0..240 {
        let hour = date(2020, 11, 2 + (row / 24) as i8).at((row % 24) as i8, 0, 0, 0);
        text += &format!("{},{}\n", hour.strftime("%F %I-%p"), price(row));
    }
    let series = describe(text, "");
    assert_span(&series, 10, "2020-11-02", "2020-11-11");
    assert_eq!(series["last_price"], price(239));
}

#[test]
fn one_letter_names_are_bars_only_if_their_numbers_are() {
    let bars = |row: usize, day: Date| {
        let (open, close) = (price(row.saturating_sub(1)), price(row));
        let (high, low) = (open.max(close) + 0.25, open.min(close) - 0.25);
        let (mean, time) = ((open + close) / 2.0, 1000 * unix_seconds(day));
        format!(
            "{},{mean},{open},{close},{high},{low},{time},9",
            900 + row * row % 97
        )
    };
    for header in ["v,vw,o,c,h,l,t,n", "a1,a2,a3,a4,a5,a6,a7,a8"] {
        assert_whole(&describe(table(header, bars), ""));
    }

    let stocks = table("Date,C,H,L,O", |row, day| {
        let [c, h, l, o] = [0, 1, 2, 3].map(|lag| price(row + lag));
        format!("{day},{c},{h},{l},{o}")
    });
    assert_eq!(names(&describe_all(stocks)), ["C", "H", "L", "O"]);
}

#[test]
fn prices_that_keep_their_order_are_no_bars() {
    let futures = table("Date,F1,F2,F3,F4", |row, day| {
        let [f1, f2, f3, f4] = [0.0, 0.25, 0.5, 0.75].map(|carry| price(row) + carry);
        format!("{day},{f1},{f2},{f3},{f4}")
    });
    assert_eq!(names(&describe_all(futures)), ["F1", "F2", "F3", "F4"]);
}

#[test]
fn tables_side_by_side_keep_their_own_dates() {
    let later = weekdays(ROWS + 50);
    let line = |row: usize, day: Date| match later.get(row + 100) {
        Some(other) => format!("{day},{},,{other},{}", price(row), 3.0 * price(row)),
        None => format!("{day},{},,,", price(row)),
    };
    for header in [
        "AAA,,,BBB,\nDate,PX_LAST,,Date,PX_LAST",
        "Date,AAA,,Date.1,BBB",
        "Date,AAA Close,,Date,BBB Close",
        "AAA,Close,,BBB,Close",
        "AAA,,,BBB,",
    ] {
        let text = table(header, line);
        let panel = describe_all(&text);
        assert_eq!(names(&panel), ["AAA", "BBB"], "{header}");
        assert_whole(&panel[0]);
        for second in [&panel[1], &describe(&text, "--column 5")] {
            assert_span(second, ROWS - 50, "2005-05-23", "2006-09-22");
            assert_eq!(second["first_price"], 3.0 * price(0));
        }
    }

    let with_expiry = table("Date,Close,Expiry,Strike", |row, day| {
        format!("{day},{},{},95", price(row), day.last_of_month())
    });
    assert_whole(&describe(with_expiry, ""));
}

#[test]
fn only_the_first_of_several_tables_is_read() {
    let first = table("Date,Close", |row, day| format!("{day},{}", price(row)));
    let other_values = table("Date,Close", |row, day| {
        format!("{day},{}", price(row) + 7.0)
    });
    let other_columns = table("Day,Rate,Fee", |row, day| format!("{day},{row}.5,2"));
    let years = "Date,Close\n2005,3.5\n2006,4.5\n";
    for second in [&other_values, &other_columns, years] {
        let series = describe(format!("{first}\nThe second\n{second}"), "");
        assert_whole(&series);
        assert_contains(&series["warnings"].to_string(), "table starts on line 403");
    }

    let short: Vec<&str> = first.lines().take(21).collect();
    let series = describe(format!("{}\n\n{other_columns}", short.join("\n")), "");
    assert_span(&series, 20, "2005-01-03", "2005-01-28");

    let pages = table("Date,Close", |row, day| match row % 50 {
        49 => format!("\nMy bank\nDate,Close\n{day},{}", price(row)),
        20 => format!("Trading halted,see the note\n{day},{}", price(row)),
        _ => format!("{day},{}", price(row)),
    });
    let series = describe(pages, "");
    assert_whole(&series);
    assert_eq!(series["warnings"], json!([]));
}

#[test]
fn identifiers_and_volumes_are_no_series() {
    for header in [
        "gvkey,iid,datadate,cshtrd,prccd",
        "permco,stock_id,date,volume,px",
    ] {
        let text = table(header, |row, day| {
            format!(
                "012345,01,{},{},{}",
                day.strftime("%Y%m%d"),
                900 + row * row % 97,
                price(row)
            )
        });
        assert_whole(&describe(text, ""));
    }
}

#[test]
fn letter_codes_and_unreadable_volumes_spoil_nothing() {
    let text = table("date,PRC,VOL,RET", |row, day| match row {
        0 => format!("{day},{},halted,C", price(row)),
        _ => format!(
            "{day},{},500,{}",
            price(row),
            price(row) / price(row - 1) - 1.0
        ),
    });
    assert_eq!(describe(&text, "")["warnings"], json!([]));
    assert_eq!(describe(&text, "--column RET")["rows"], ROWS - 1);
}

#[test]
fn a_column_is_read_or_announced() {
    let beside_realized = table("Date,SPX,rv5", |row, day| {
        format!(
            "{day},{},{}",
            price(row),
            0.1 + (row * row % 13) as f64 / 10.0
        )
    });
    assert_whole(&describe(beside_realized, ""));

    let pair = |row: usize, day: Date| format!("{day},{},{}", price(row), price(row + 3));
    let indices = describe_all(table("Date,SPX Index,AAPL Equity", pair));
    assert_eq!(names(&indices), ["SPX Index", "AAPL Equity"]);

    let workspace = Workspace::new();
    workspace.write("file.csv", table("Date,SPX,Gold Close", pair));
    assert_contains(
        &workspace.succeed("describe file.csv").stdout,
        "not read: SPX",
    );

    let tickers = "Date,A,B,D,E,F,G,J,K,M,P,Q,R,S,U,NAV,DATA";
    let panel = describe_all(table(tickers, |row, day| {
        let cells: Vec<String> = (0..16).map(|lag| price(row + lag).to_string()).collect();
        format!("{day},{}", cells.join(","))
    }));
    assert_eq!(items(&panel).len(), 16);
}

#[test]
fn an_empty_ticker_is_announced() {
    for text in [
        "Date,A,C\n2024-01-02,1,\n2024-01-03,2,\n",
        "Ticker,A,C\nPrice,Close,Close\n2024-01-02,1,\n2024-01-03,2,\n",
        "date,ticker,close\n2024-01-02,A,1\n2024-01-03,A,2\n2024-01-03,C,NA\n",
        "A,,C,\nDate,Close,Date,Close\n2024-01-02,1,#N/A,\n2024-01-03,2,,\n",
    ] {
        let warnings = describe(text, "")["warnings"].to_string();
        assert_contains(&warnings, "C has no values");
    }
}

#[test]
fn tabs_and_spaces_may_be_mixed() {
    let usual = ["\t", "\t"];
    for (odd, period) in [
        (["  ", "\t\t"], 350),
        ([" ", " "], 2),
        (["\t", " "], 1),
        (["\t\t", "\t"], 3),
    ] {
        let text = table("Date\tVolume\tClose", |row, day| {
            let [first, second] = if (row + 1) % period == 0 { odd } else { usual };
            format!("{day}{first}7{second}{}", price(row))
        });
        assert_whole(&describe(text, ""));
    }
    // An empty cell keeps its place, also beside a number with a space in it.
    let gaps = table("Date\tVolume\tOpen\tClose", |row, day| match row % 9 {
        0 => format!("{day}\t1 234\t\t{}", price(row)),
        _ => format!("{day}\t7\t100\t{}", price(row)),
    });
    assert_whole(&describe(gaps, ""));
}

#[test]
fn a_table_whose_dates_run_across_is_refused() {
    let values = "5.5,6.5,4.5,5.25";
    let by_day = format!("Dia,Jan,Fev,Mar,Abr\n1,{values}\n2,{values}\n3,{values}\n");
    assert_refused("describe", by_day, "calendar grid");
    let by_year = format!("Year,Jan,Feb,Mar,Apr\n2020,{values}\n2021,{values}\n");
    assert_refused("describe", by_year, "calendar grid");
    let across =
        format!("id,2024-01-02,2024-01-03,2024-01-04,2024-01-05\nA,{values}\nB,{values}\n");
    assert_refused("describe", across, "transpose");
}

#[test]
fn a_very_wide_table_has_no_bars_and_a_limit() {
    let wide = |columns: usize| {
        let names: Vec<String> = (0..columns).map(|column| format!("s{column}")).collect();
        let mut text = format!("Date,{}\n", names.join(","));
        for (day, bar) in [(2, "5,9,1,6"), (3, "6,9,1,2"), (4, "2,9,1,7")] {
            text += &format!(
                "2024-01-0{day},{bar}{}\n",
                format!(",{day}").repeat(columns - 4)
            );
        }
        text
    };
    let last = describe(wide(500), "--series s499");
    assert_span(&last, 3, "2024-01-02", "2024-01-04");
    assert_refused("describe", wide(100_001), "more than 100000 series");
}

#[test]
fn forecasts_may_have_units_totals_and_names_in_any_case() {
    let line = |row: usize, day: Date, [series, first, second]: [&str; 3]| {
        let [actual, one, two] = [0, 1, 2].map(|lag| price(row + lag) - 98.0);
        format!("{series},{first},{day},{one},{actual}\n{series},{second},{day},{two},{actual}")
    };
    let header = "series,model,origin,forecast,actual";
    let plain = table(header, |row, day| line(row, day, ["SPX", "har", "gjr"]));
    let header = "Series,MODEL,Origin,Forecast (%),Actual (%)\n,,(date),%,%";
    let mut untidy = table(header, |row, day| match row % 3 {
        1 => line(row, day, ["spx", "HAR", "Gjr"]),
        _ => line(row, day, ["SPX", "har", "gjr"]),
    });
    untidy += "Total,,,2000.5,2001.5\nSource: our desk\n";

    let workspace = Workspace::new();
    let scores = |text: &str| {
        workspace.write("file.csv", text);
        workspace.succeed("evaluate file.csv").stdout
    };
    assert_eq!(scores(&untidy), scores(&plain));

    let subtotal = plain.replacen("SPX,har,2005-01-05", "Total,,,9,9\nSPX,har,2005-01-05", 1);
    assert_refused("evaluate", subtotal, "line 6");
}

#[test]
fn too_many_forecasts_are_refused() {
    let models: Vec<String> = (0..500).map(|model| format!("m{model}")).collect();
    let text = format!("actual,{}\n{}", models.join(","), "1,2\n".repeat(20_001));
    assert_refused("evaluate", gzip(text), "more than 10000000 forecasts");
}

#[test]
#[ignore = "needs ../shared"]
fn the_hard_files_have_their_known_dates_and_series() {
    let read = |file: &str| describe_shared(&format!("hard-files/{file}"));
    let ends = |series: &Value| {
        [
            number(&series["first_price"]),
            number(&series["last_price"]),
        ]
    };

    let finam = read("finam_hourly_yymmdd.txt");
    assert_span(&finam[0], 75, "2024-08-01", "2024-11-13");
    assert_eq!(ends(&finam[0]), [132.05, 134.7]);

    for file in ["french_monthly_block.csv", "french_monthly_sections.csv"] {
        let french = read(file);
        assert_eq!(names(&french), ["Mkt-RF", "SMB", "HML", "RF"]);
        assert_span(&french[0], 360, "1995-01-31", "2024-12-31");
        assert_eq!(french[0]["days_per_year"], 12.0);
    }

    let pairs = read("bloomberg_date_price_pairs.csv");
    assert_eq!(names(&pairs), ["AAA Index", "BBB Index"]);
    assert_span(&pairs[1], 700, "2018-10-08", "2021-07-14");
    assert_eq!(ends(&pairs[1]), [296.55, 297.87]);
    for series in [&pairs[0], &read("polygon_aggs.csv")[0]] {
        assert_span(series, 700, "2018-01-01", "2020-09-04");
        assert_eq!(ends(series), [100.33, 107.56]);
    }

    let compustat = read("compustat_daily.csv");
    assert_eq!(names(&compustat), ["XYZ"]);
    assert_span(&compustat[0], 700, "2018-01-01", "2020-09-04");

    let failed = read("yfinance_failed_ticker.csv");
    assert_eq!(names(&failed), ["A", "B"]);
    assert_contains(&failed[0]["warnings"].to_string(), "C has no values");

    let hourly = read("cryptodatadownload_am_pm.csv");
    assert_eq!(hourly[0]["last_date"], "2020-11-26");
    assert_eq!(hourly[0]["last_price"], 17054.57);

    assert_span(
        &read("tsay_mixed_tabs.txt")[0],
        400,
        "1974-05-09",
        "1975-12-05",
    );

    let grid = with_path("describe", shared("hard-files/b3_month_grid.csv"), "");
    Workspace::new().assert_fails(grid, FAILURE, "calendar grid");
}

/// Returns a header, and a block of weekdays for each label.
fn blocks(header: &str, labels: [&str; 2]) -> String {
    let block = |index: usize| {
        table(header, |row, day| {
            format!("{day},{},{}", labels[index], price(row + index))
        })
    };
    block(0) + block(1).split_once('\n').unwrap().1
}

#[test]
fn repeated_dates_are_split_by_their_labels_or_refused() {
    for (header, labels, expected) in [
        ("date,fund,close", ["X", "Y"], &["X", "Y"][..]),
        ("date,conid,close", ["17", "18"], &["17", "18"]),
        ("date,gvkey,iid,prccd", ["9,01", "9,02"], &["9 01", "9 02"]),
        ("date,ticker,close", ["NA", "B"], &["NA", "B"]),
        ("date,ticker,field,value", ["A,close", "A,volume"], &["A"]),
    ] {
        let panel = describe_all(blocks(header, labels));
        let mut found = names(&panel);
        found.sort_by_key(|name| expected.iter().position(|other| other == name));
        assert_eq!(found, expected, "{header}");
    }
    assert_refused(
        "describe",
        blocks("date,fund,close", ["X", "X"]),
        "400 dates repeat",
    );
}

#[test]
fn weeks_and_hours_are_read_and_unknown_times_are_refused() {
    for separator in ["", "-W"] {
        let mut text = "week,close\n".to_owned();
        for week in 1..=12 {
            text += &format!("2010{separator}{week:02},{}\n", price(week));
        }
        assert_span(&describe(text, ""), 12, "2010-01-10", "2010-03-28");
    }
    let hours = table("t,close", |row, _| {
        format!("202101{:02}{:02},{}", 4 + row / 24, row % 24, price(row))
    });
    assert_contains(&describe(hours, "").to_string(), "2021-01-04");
    let text = table("when,close", |row, _| format!("2010-P{row},{}", price(row)));
    assert_refused("describe", text, "is not a date");
}

#[test]
fn a_permanent_identifier_decides_the_series() {
    let read = |before: &str, after: &str| {
        describe_all(table("date,PERMNO,TICKER,PRC", |row, day| {
            format!(
                "{day},{},{}",
                if row < 350 { before } else { after },
                price(row)
            )
        }))
    };
    assert_eq!(names(&read("11,FB", "11,META")), ["META"]);
    assert_eq!(names(&read("11,A", "22,A")), ["A 11", "A 22"]);
}

#[test]
fn splits_and_changes_in_percent_correct_only_an_unadjusted_close() {
    let says = |name: &str, ratio: f64, cell: &dyn Fn(usize) -> f64| {
        let text = table(&format!("date,close,{name}"), |row, day| {
            let close = price(row) / if row < 350 { 1.0 } else { ratio };
            format!("{day},{close},{}", cell(row))
        });
        let json = describe(text, "").to_string();
        json.contains(&format!("that {name} "))
    };
    for (name, idle) in [("Stock Splits", 0.0), ("splitFactor", 1.0)] {
        for ratio in [1.1, 1.25, 0.1] {
            let cell = |row| if row == 350 { ratio } else { idle };
            assert!(says(name, ratio, &cell), "{name} {ratio}");
            assert!(!says(name, 1.0, &cell), "{name} {ratio}");
        }
    }
    let change = |row: usize| 100.0 * (price(row) / price(row.max(1) - 1) - 1.0);
    assert!(says("pct_chg", 1.3, &change));
}
