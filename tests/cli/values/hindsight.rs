//! No forecast that is scored depends on a later day, whatever was repaired.

use super::*;

/// The short series with a fault of each kind, of which the first is in the row 300.
fn spoiled() -> Frame {
    let mut frame = Frame::of(&["Open", "High", "Low", "Close", "Adj Close", "Volume"])
        .scaled(300..301, 7.0)
        .scaled(304..700, 0.01)
        .scaled(308..700, 0.5)
        .scaled(314..315, 100.0)
        // A crash, which looks like a split until the turmoil after it is known.
        .scaled(318..700, 0.5)
        .scaled(319..700, 0.8)
        .scaled(320..700, 1.1);
    frame.column("Adj Close")[324] = -1.0;
    frame
}

/// Asserts that on each day without hindsight, a table that ends there gives the same history.
#[track_caller]
fn assert_cuts_agree(frame: &Frame, repair: Option<bool>, ends: impl Iterator<Item = usize>) {
    let read = |frame: &Frame| match repair {
        Some(is_on) => Reading::of(frame.reader().repair(is_on)).series,
        None => frame.read().series,
    };
    let bits = |values: &[f64]| Vec::from_iter(values.iter().map(|value| value.to_bits()));
    let whole = read(frame);
    let mut compared = 0;
    for end in ends {
        let cut = read(&frame.first_rows(end));
        let rows = cut.days.len();
        if whole.hindsight_days.contains(&cut.days[rows - 1]) {
            continue;
        }
        assert_eq!(cut.days, whole.days[..rows], "{end}");
        assert!(bits(&cut.returns) == bits(&whole.returns[..rows]), "{end}");
        if let Some((cut, whole)) = cut.range.as_ref().zip(whole.range.as_ref()) {
            assert!(bits(cut) == bits(&whole[..rows]), "{end}");
        }
        compared += 1;
    }
    assert!(compared > 0);
}

#[test]
fn a_later_day_changes_no_earlier_return() {
    for repair in [None, Some(true), Some(false)] {
        assert_cuts_agree(&spoiled(), repair, 298..328);
    }
    let filled = filled_forward(&Frame::of(&["Close", "Volume"]));
    assert_cuts_agree(&filled, None, 300..320);
}

#[test]
fn that_holds_for_faults_that_fall_at_random_and_close_together() {
    const FACTORS: [f64; 9] = [0.001, 0.01, 0.1, 0.25, 0.5, 0.8, 1.3, 2.0, 100.0];
    for case in 0..40 {
        let mut frame = Frame::bars().first_rows(130);
        for fault in 0..4 {
            let seed = 100 * case + 10 * fault;
            let row = 110 + draw(seed, 8);
            let end = [row + 1, row + 2, 130][draw(seed + 1, 3)];
            frame = frame.scaled(row..end, FACTORS[draw(seed + 2, FACTORS.len())]);
        }
        for repair in [None, Some(true)] {
            assert_cuts_agree(&frame, repair, 110..125);
        }
    }
}

#[test]
fn days_on_which_the_unit_would_have_been_guessed_otherwise_have_hindsight() {
    let mut returns = clean_returns();
    returns[..200].iter_mut().for_each(|value| *value *= 0.05);
    let frame = Frame::dated("return", returns);
    assert!(frame.read().series.hindsight_days.contains(&frame.day(150)));
    assert_cuts_agree(&frame, None, (101..400).step_by(7));
}

#[test]
fn cutting_the_file_leaves_every_scored_forecast_as_it_was() {
    let frame = spoiled();
    let workspace = Workspace::new();
    let experiment = format!(
        "[backtest]\ntest_start = {}\n[data]\npath = 'file.csv'\n",
        frame.dates[295]
    );
    workspace.write("cheap.toml", experiment + &model_table("ewma", "ewma", ""));
    let scored = |rows: usize, flags: &str| {
        workspace.write("file.csv", frame.first_rows(rows).csv());
        let folder = format!("{rows}{flags}");
        workspace.succeed(format!("run cheap.toml --out {folder} {flags}"));
        let mut forecasts = Vec::new();
        for row in workspace.read_csv(format!("{folder}/forecasts.csv")) {
            if row.text("horizon") == "1" && row.optional_number("actual").is_some() {
                forecasts.push((row.text("origin").to_owned(), row.number("forecast")));
            }
        }
        forecasts
    };
    for flags in ["", "--repair"] {
        let whole = scored(340, flags);
        let is_scored = |row: usize| whole.iter().any(|f| f.0 == frame.dates[row].to_string());
        assert!(is_scored(299) && !is_scored(300) && is_scored(301) && is_scored(304));
        for rows in 300..328 {
            let cut = scored(rows, flags);
            assert!(!cut.is_empty());
            assert_eq!(cut, whole[..cut.len()], "{rows} {flags}");
        }
    }
}
