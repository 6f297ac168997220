//! `volgrid realize`, which turns trades and intraday bars into daily realized measures.

use crate::support::*;

/// The daily file that `volgrid realize` wrote, and the notes that it printed.
struct Realized {
    days: Vec<Row>,
    notes: String,
}

impl Realized {
    /// Runs the command, which writes `daily.csv`.
    #[track_caller]
    fn of(workspace: &Workspace, file: &str, flags: &str) -> Self {
        let notes = workspace
            .succeed(with_path("realize --out daily.csv", file, flags))
            .stderr;
        let days = workspace.read_csv("daily.csv");
        Self { days, notes }
    }

    #[track_caller]
    fn day(&self, date: &str) -> &Row {
        rows_where(&self.days, &[("date", date)])[0]
    }
}

/// Returns two sessions with a trade each minute, at a price that rises by 0.01% a minute. Among
/// them are trades that each cleaning rule must drop.
fn trade_lines() -> Vec<String> {
    // The session opens at 09:30, and lasts six and a half hours.
    const OPEN_MINUTE: i32 = 570;
    const SESSION_MINUTES: i32 = 390;
    let mut lines = vec!["DT,EX,COND,PRICE,CORR".to_owned()];
    for (date, open) in [("2024-01-02", 100.0), ("2024-01-03", 110.0)] {
        // This one is before the session.
        lines.push(format!("{date} 08:00:00,N,,50,0"));
        for minute in 0..SESSION_MINUTES {
            let clock = OPEN_MINUTE + minute;
            let price = open * (f64::from(minute) * 1e-4).exp();
            lines.push(format!(
                "{date} {}:{:02}:00,N,F I,{price},0",
                clock / 60,
                clock % 60
            ));
        }
    }
    let repeated = lines.last().unwrap().clone();
    for trade in [
        "12:00:30,N,,0,0",     // It has no price.
        "12:01:30,N,,70,8",    // It was corrected.
        "12:02:30,N,4 B,70,0", // It has a special sale condition.
        "12:03:30,P,,70,0",    // It is from another exchange.
        "12:04:30,N,,70,0",    // It is an outlier.
    ] {
        lines.push(format!("2024-01-03 {trade}"));
    }
    lines.push(repeated);
    lines
}

#[test]
fn each_cleaning_rule_is_counted_and_the_night_is_kept_apart() {
    let workspace = Workspace::new();
    workspace.write_lines("trades.csv", &trade_lines());

    let realized = Realized::of(&workspace, "trades.csv", "--exchange N");
    let counts = "kept 780 of 788 trades: 1 without a price, 2 outside the session, \
        1 on other exchanges, 1 corrected, 1 with a special sale condition, 1 outliers, 1 merged";
    assert_contains(&realized.notes, counts);
    assert_contains(&realized.notes, "09:30-16:00");

    // Five minutes return 0.05%. Subsampling averages five grids, which have 385 such returns in
    // all. The plain grid has 77, and one of four minutes at the close.
    let day = realized.day("2024-01-03");
    assert_near(day.number("rv"), 385.0 * 0.05_f64.powi(2) / 5.0, 1e-9);
    assert_near(
        day.number("rv_plain"),
        0.04_f64.powi(2) + 77.0 * 0.05_f64.powi(2),
        1e-9,
    );
    assert_near(day.number("return"), 100.0 * 1.1_f64.ln(), 1e-9);
    assert_near(day.number("overnight"), day.number("return") - 3.89, 1e-9);
    assert_eq!(day.number("rv_down"), 0.0);
    assert_eq!(day.number("partial"), 0.0);

    let by_minute = Realized::of(&workspace, "trades.csv", "--exchange N --interval 1m");
    assert_near(by_minute.day("2024-01-03").number("rv"), 389e-4, 1e-9);
    workspace.assert_fails(
        "realize trades.csv --out trades.csv",
        FAILURE,
        "did not write",
    );
}

const BARS_PER_DAY: i64 = 48;

/// Returns an irregular price for the end of each half-hour bar.
fn close_of_bar(bar: i64) -> f64 {
    100.0 + (bar * bar % 101) as f64 / 100.0
}

/// Returns half-hour bars around the clock from 2024-01-01, and a last day that stops at noon.
fn bar_lines(whole_days: i64) -> Vec<String> {
    const FIRST_UNIX_TIME: i64 = 1_704_067_200;
    let mut lines = vec!["time,open,high,low,close".to_owned()];
    for bar in 0..BARS_PER_DAY * whole_days + BARS_PER_DAY / 2 {
        let time = FIRST_UNIX_TIME + 1800 * bar;
        let open = close_of_bar(bar - 1);
        let close = close_of_bar(bar);
        lines.push(format!("{time},{open},102,99,{close}"));
    }
    lines
}

#[test]
fn run_on_an_intraday_file_does_both_steps_in_any_order_of_rows() {
    let workspace = Workspace::new();
    let mut lines = bar_lines(260);
    // Both files are named `daily`, so that their series have the same name.
    workspace.write_lines("daily.txt", &lines);
    let realized = Realized::of(&workspace, "daily.txt", "");
    assert_eq!(realized.days.len(), 261);
    assert_eq!(realized.day("2024-09-17").number("partial"), 1.0);
    assert_contains(&realized.notes, "1 partial day: 2024-09-17");

    let in_two_steps = workspace.json("run daily.csv --out two");
    assert_eq!(in_two_steps["forecasts"][0]["origin"], "2024-09-16");
    lines[1..].reverse();
    workspace.write_lines("daily.txt", &lines);
    assert_eq!(workspace.json("run daily.txt --out one"), in_two_steps);

    lines.swap(1000, 3000);
    workspace.write_lines("daily.txt", &lines);
    workspace.assert_fails("realize daily.txt", FAILURE, "sort the file by time");
}

#[test]
fn a_session_follows_its_zone_through_daylight_saving_and_may_span_midnight() {
    let workspace = Workspace::new();
    workspace.write_lines("bars.csv", &bar_lines(200));
    // New York closes at 21:00 UTC in winter, and at 20:00 in summer. The dates below are 10 and
    // 182 days after the first.
    let winter_close = close_of_bar(10 * BARS_PER_DAY + 2 * 21 - 1);
    let summer_close = close_of_bar(182 * BARS_PER_DAY + 2 * 20 - 1);
    for (session, bars) in [("09:30-16:00", 13.0), ("16:00-16:00", 48.0)] {
        let flags = format!("--session {session} --timezone America/New_York --bar-stamp start");
        let realized = Realized::of(&workspace, "bars.csv", &flags);
        assert_eq!(realized.day("2024-01-11").number("close"), winter_close);
        assert_eq!(realized.day("2024-07-01").number("close"), summer_close);
        assert_eq!(realized.day("2024-07-01").number("observations"), bars);
    }
}

#[test]
fn daily_bars_give_their_range_estimators() {
    const BARS: &str = "Date,Open,High,Low,Close,Adj Close\n\
        2024-01-02,100,110,95,105,52.5\n\
        2024-01-03,100,110,95,105,52.5\n";
    let workspace = Workspace::new();
    workspace.write("bars.csv", BARS);
    let realized = Realized::of(&workspace, "bars.csv", "");
    // The expected values follow from the estimators' formulas, with ln 1.1, ln 0.95 and ln 1.05.
    let day = realized.day("2024-01-03");
    assert_near(day.number("parkinson"), 77.518, 1e-3);
    assert_near(day.number("garman_klass"), 98.267, 1e-3);
    assert_near(day.number("rogers_satchell"), 95.674, 1e-3);
}

#[test]
#[ignore = "needs ../shared"]
fn bitcoins_minutes_give_the_reference_realized_variances() {
    let realized = Realized::of(&Workspace::new(), &shared("data/xbtusd_1min.csv.gz"), "");
    for (date, expected, rounding) in [
        ("2020-03-12", 645.46, 0.005),
        ("2021-05-19", 467.57, 0.005),
        ("2022-12-25", 0.5811, 0.00005),
    ] {
        assert_near(realized.day(date).number("rv"), expected, rounding);
    }
    let partial_days: f64 = realized.days.iter().map(|day| day.number("partial")).sum();
    assert_eq!(realized.days.len(), 1284);
    assert_eq!(partial_days, 1.0);
}

#[test]
#[ignore = "needs ../shared"]
fn raw_trades_give_nearly_the_realized_variances_of_cleaned_ones() {
    let workspace = Workspace::new();
    let clean = Realized::of(&workspace, &shared("data/trades_clean.csv"), "");
    let raw = Realized::of(&workspace, &shared("data/trades_raw.csv"), "");
    for (date, expected) in [("2018-01-02", 1.18), ("2018-01-03", 0.73)] {
        assert_near(clean.day(date).number("rv"), expected, 0.01);
        assert_relatively_near(raw.day(date).number("rv"), expected, 0.05);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn spy_minutes_in_utc_find_new_yorks_session() {
    let realized = Realized::of(&Workspace::new(), &shared("data/spy_1min.csv"), "");
    assert_contains(&realized.notes, "09:30-16:00 in America/New_York");
    assert_contains(&realized.notes, "stamped at their end");
    assert_eq!(realized.days.len(), 20);
    for day in &realized.days {
        assert_eq!(day.number("observations"), 390.0);
    }
}
