//! Rows that repeat a later price: a flat head, and weekends that were filled backward.

use super::*;

const HEAD: usize = 300;

fn with_flat_head() -> Frame {
    let mut frame = Frame::closes();
    let closes = frame.column("Close");
    let first = closes[HEAD];
    closes[..HEAD].fill(first);
    frame
}

#[test]
fn a_flat_head_is_cut() {
    let reading = with_flat_head().read();
    reading.assert_returns(&clean_returns()[HEAD..]);
    assert_contains(&reading.notices, "repaired a start that never moves");

    let mut returns = clean_returns();
    returns[..HEAD].fill(0.0);
    let reading = Frame::dated("return", returns).read();
    reading.assert_returns(&clean_returns()[HEAD..]);
}

#[test]
fn a_flat_head_that_stays_is_kept_out_of_the_value_at_risk() {
    // The first move is a loss, which is beyond measure for a forecast of no volatility.
    let frame = with_flat_head().scaled(HEAD + 1..700, 0.97);
    let workspace = Workspace::new();
    workspace.write("file.csv", frame.csv());
    let results = workspace.json("forecast file.csv --no-repair").to_string();
    let (_, rest) = results.split_once("\"expected_shortfall_99\":").unwrap();
    let shortfall: f64 = rest.split([',', '}']).next().unwrap().parse().unwrap();
    assert!(shortfall > 0.0 && shortfall < 100.0, "{shortfall}");
}

#[test]
fn weekends_that_were_filled_backward_are_left_out() {
    let mut clean = Frame::closes();
    let week = |date: &Date| date.weekday().to_monday_one_offset() <= 5;
    let every_day = filled_forward(&clean).dates;
    clean.dates = every_day.into_iter().filter(week).take(700).collect();
    let mut filled = filled_forward(&clean);
    for row in (0..filled.dates.len()).rev() {
        if !week(&filled.dates[row]) {
            filled.column("Close")[row] = filled.column("Close")[row + 1];
        }
    }
    let reading = filled.read();
    reading.assert_clean();
    assert_eq!(reading.series.days, clean.read().series.days);
    assert_eq!(reading.series.hindsight_days, []);
    assert_contains(&reading.notices, "filled backward");
}
