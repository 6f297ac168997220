//! Trades and intraday bars.

use std::collections::BTreeMap;

use crate::support::*;

/// By date and column.
type Daily = BTreeMap<String, BTreeMap<String, f64>>;

fn realize(desk: &Workspace, file: &str, flags: &[&str]) -> (Daily, String) {
    let said = desk
        .succeed(&[&["realize", file, "--out", "daily.csv"], flags].concat())
        .stderr;
    let text = desk.read("daily.csv");
    let names: Vec<&str> = text.lines().next().unwrap().split(',').collect();
    let day = |line: &str| {
        let numbers = names
            .iter()
            .zip(line.split(','))
            .filter_map(|(name, cell)| Some(((*name).to_owned(), cell.parse().ok()?)));
        (line[..10].to_owned(), numbers.collect())
    };
    (text.lines().skip(1).map(day).collect(), said)
}

#[track_caller]
fn near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not {expected}"
    );
}

#[test]
fn each_cleaning_rule_is_counted_and_the_night_is_kept_apart() {
    let mut lines = vec!["DT,EX,COND,PRICE,CORR".to_owned()];
    for (day, open) in [(2, 100.0), (3, 110.0)] {
        lines.push(format!("2024-01-0{day} 08:00:00,N,,50,0"));
        // The price rises by 0.01% a minute.
        let price = |minute: i32| open * (f64::from(minute) * 1e-4).exp();
        lines.extend((0..390).map(|minute| {
            format!(
                "2024-01-0{day} {}:{:02}:00,N,F I,{},0",
                (570 + minute) / 60,
                (570 + minute) % 60,
                price(minute)
            )
        }));
    }
    let last = lines[lines.len() - 1].clone();
    let bad = [
        "12:00:30,N,,0,0",
        "12:01:30,N,,70,8",
        "12:02:30,N,4 B,70,0",
        "12:03:30,P,,70,0",
        "12:04:30,N,,70,0",
    ];
    lines.extend(
        bad.map(|trade| format!("2024-01-03 {trade}"))
            .into_iter()
            .chain([last]),
    );
    let desk = Workspace::new();
    desk.write("trades.csv", lines.join("\n"));

    let (days, said) = realize(&desk, "trades.csv", &["--exchange", "N"]);
    let counts = "kept 780 of 788 trades: 1 without a price, 2 outside the session, 1 on other exchanges, 1 corrected, 1 with a special sale condition, 1 outliers, 1 merged";
    assert!(
        said.contains(counts) && said.contains("09:30-16:00"),
        "{said}"
    );
    let day = &days["2024-01-03"];
    near(day["rv"], 385.0 * 0.05f64.powi(2) / 5.0, 1e-9);
    near(
        day["rv_plain"],
        0.04f64.powi(2) + 77.0 * 0.05f64.powi(2),
        1e-9,
    );
    near(day["return"], 100.0 * 1.1f64.ln(), 1e-9);
    near(day["overnight"], day["return"] - 3.89, 1e-9);
    assert!(day["rv_down"] == 0.0 && day["partial"] == 0.0);
    near(
        realize(
            &desk,
            "trades.csv",
            &["--exchange", "N", "--interval", "1m"],
        )
        .0["2024-01-03"]["rv"],
        389e-4,
        1e-9,
    );
    desk.assert_fails(
        &["realize", "trades.csv", "--out", "trades.csv"],
        1,
        "did not write",
    );
}

/// Half-hour bars around the clock from 2024-01-01, and a last day that stops at noon.
fn bars(days: i64) -> Vec<String> {
    let price = |bar: i64| 100.0 + (bar * bar % 101) as f64 / 100.0;
    let line = |bar: i64| {
        format!(
            "{},{},102,99,{}",
            1_704_067_200 + 1800 * bar,
            price(bar - 1),
            price(bar)
        )
    };
    ["time,open,high,low,close".to_owned()]
        .into_iter()
        .chain((0..48 * days + 24).map(line))
        .collect()
}

#[test]
fn run_on_an_intraday_file_does_both_steps_in_any_order_of_rows() {
    let desk = Workspace::new();
    let mut lines = bars(260);
    desk.write("daily.txt", lines.join("\n"));
    let (days, said) = realize(&desk, "daily.txt", &[]);
    assert!(
        days.len() == 261
            && days["2024-09-17"]["partial"] == 1.0
            && said.contains("1 partial day: 2024-09-17"),
        "{said}"
    );
    let two_steps = desk.json(&["run", "daily.csv", "--out", "two"]);
    assert_eq!(two_steps["forecasts"][0]["origin"], "2024-09-16");
    lines[1..].reverse();
    desk.write("daily.txt", lines.join("\n"));
    assert_eq!(desk.json(&["run", "daily.txt", "--out", "one"]), two_steps);

    lines.swap(1000, 3000);
    desk.write("daily.txt", lines.join("\n"));
    desk.assert_fails(&["realize", "daily.txt"], 1, "sort the file by time");
}

#[test]
fn a_session_follows_its_zone_through_daylight_saving_and_may_span_midnight() {
    let desk = Workspace::new();
    desk.write("bars.csv", bars(200).join("\n"));
    let close = |day: i64, utc_hour: i64| {
        100.0 + ((48 * day + 2 * utc_hour - 1).pow(2) % 101) as f64 / 100.0
    };
    for (session, observations) in [("09:30-16:00", 13.0), ("16:00-16:00", 48.0)] {
        let (days, _) = realize(
            &desk,
            "bars.csv",
            &[
                "--session",
                session,
                "--timezone",
                "America/New_York",
                "--bar-stamp",
                "start",
            ],
        );
        assert_eq!(
            [days["2024-01-11"]["close"], days["2024-07-01"]["close"]],
            [close(10, 21), close(182, 20)]
        );
        assert_eq!(days["2024-07-01"]["observations"], observations);
    }
}

#[test]
fn daily_bars_give_their_range_estimators() {
    let desk = Workspace::new();
    desk.write(
        "bars.csv",
        "Date,Open,High,Low,Close,Adj Close\n2024-01-02,100,110,95,105,52.5\n2024-01-03,100,110,95,105,52.5\n",
    );
    let day = &realize(&desk, "bars.csv", &[]).0["2024-01-03"];
    // By hand, from ln 1.1, ln 0.95 and ln 1.05.
    near(day["parkinson"], 77.518, 1e-3);
    near(day["garman_klass"], 98.267, 1e-3);
    near(day["rogers_satchell"], 95.674, 1e-3);
}

#[test]
#[ignore = "needs ../shared"]
fn the_checked_realized_variances_hold() {
    let desk = Workspace::new();
    let (days, _) = realize(&desk, &shared("data/xbtusd_1min.csv.gz"), &[]);
    for (date, expected, digit) in [
        ("2020-03-12", 645.46, 0.005),
        ("2021-05-19", 467.57, 0.005),
        ("2022-12-25", 0.5811, 0.00005),
    ] {
        near(days[date]["rv"], expected, digit);
    }
    assert!(days.len() == 1284 && days.values().map(|day| day["partial"]).sum::<f64>() == 1.0);

    let (clean, _) = realize(&desk, &shared("data/trades_clean.csv"), &[]);
    let (raw, _) = realize(&desk, &shared("data/trades_raw.csv"), &[]);
    for (date, expected) in [("2018-01-02", 1.18), ("2018-01-03", 0.73)] {
        near(clean[date]["rv"], expected, 0.01);
        near(raw[date]["rv"], expected, 0.05 * expected);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn spy_minutes_in_utc_find_new_yorks_session() {
    let (days, said) = realize(&Workspace::new(), &shared("data/spy_1min.csv"), &[]);
    assert!(
        said.contains("09:30-16:00 in America/New_York") && said.contains("stamped at their end"),
        "{said}"
    );
    assert!(days.len() == 20 && days.values().all(|day| day["observations"] == 390.0));
}
