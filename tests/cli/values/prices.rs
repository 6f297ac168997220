//! Broken prices: what is certain is repaired, and what is likely is named.

use super::*;

const ROW: usize = 400;
const END: usize = 700;

#[test]
fn a_change_of_unit_is_repaired_with_its_highs_and_lows() {
    let clean = Frame::bars().read().series;
    for rows in [ROW..END, ROW..ROW + 9, END - 1..END, 0..1] {
        for factor in [100.0, 0.01, 1000.0, 1e-6] {
            let reading = Frame::bars().scaled(rows.clone(), factor).read();
            reading.assert_clean();
            assert_contains(&reading.notices, "repaired a change of unit");
            assert_eq!(reading.series.hindsight_days, []);
            let ranges = [&reading.series, &clean].map(|series| series.range.as_ref().unwrap());
            assert_all_near(ranges[0], ranges[1]);
            let nights = [&reading.series, &clean].map(|s| s.extra("overnight return").unwrap());
            assert_all_near(nights[0], nights[1]);
        }
    }
}

#[test]
fn a_unit_that_changes_in_the_close_alone_leaves_the_range_as_it_is() {
    let mut frame = Frame::bars();
    frame.column("Close")[ROW..]
        .iter_mut()
        .for_each(|p| *p /= 100.0);
    let found = frame.read().series.range.unwrap();
    assert_all_near(&found, &Frame::bars().read().series.range.unwrap());
}

#[test]
fn a_lone_bad_price_is_replaced_and_its_day_has_hindsight() {
    let mut expected = clean_returns();
    expected[ROW] += std::mem::take(&mut expected[ROW - 1]);
    for factor in [1.5, 0.5, 10.0, 0.037] {
        let frame = Frame::bars().scaled(ROW..ROW + 1, factor);
        let reading = frame.read();
        reading.assert_returns(&expected);
        assert_contains(&reading.notices, "repaired a lone bad price");
        match factor {
            0.5..=1.5 => assert_contains(&reading.serious, "if the move was real"),
            _ => assert_eq!(reading.serious, ""),
        }
        assert_eq!(reading.series.hindsight_days, [frame.day(ROW)]);
        assert!(reading.series.range.unwrap()[ROW - 1].is_nan());
    }
    let in_pence = Frame::bars().scaled(ROW..ROW + 1, 100.0);
    in_pence.read().assert_clean();
}

#[test]
fn a_smaller_spike_is_only_named_unless_it_lies_outside_the_days_range() {
    let frame = Frame::closes().scaled(ROW..ROW + 1, 1.25);
    assert_contains(&frame.read().serious, "a likely bad price");
    assert!(frame.read().series.returns[ROW - 1] > 20.0);
    let repaired = Reading::of(frame.reader().repair(true));
    assert_eq!(repaired.series.returns[ROW - 1], 0.0);

    let mut bars = Frame::bars();
    bars.column("Close")[ROW] *= 1.25;
    assert_contains(&bars.read().notices, "repaired a lone bad price");
}

#[test]
fn a_huge_move_on_the_last_day_is_kept_with_a_serious_warning() {
    let reading = Frame::closes().scaled(END - 1..END, 0.41).read();
    assert!(reading.series.returns[END - 2] < -80.0);
    assert_contains(&reading.serious, "may be a bad price");
}

#[test]
fn a_split_is_named_in_either_close_and_repaired_on_request() {
    for name in ["Close", "Adj Close"] {
        for factor in [2.0 / 3.0, 0.5, 1.0 / 3.0, 0.25, 0.1, 2.0, 10.0] {
            let frame = Frame::of(&[name]).scaled(ROW..END, factor);
            let named = frame.read();
            assert_contains(&named.serious, &format!("split: {}", frame.day(ROW)));
            assert_contains(&named.serious, "`repair`");
            assert!(named.series.returns[ROW - 1].abs() > 35.0);
            Reading::of(frame.reader().repair(true)).assert_clean();
        }
    }
}

#[test]
fn a_crash_is_told_from_a_split_by_its_aftermath_or_its_volume() {
    let halved = Frame::of(&["Close", "Volume"]).scaled(ROW..END, 0.5);
    assert_contains(&halved.read().serious, "split");
    let turmoil = halved.clone().scaled(ROW + 1..END, 0.85);
    assert_lacks(
        &turmoil.scaled(ROW + 2..END, 1.12).read().notices,
        "warning",
    );
    let mut news = halved;
    news.column("Volume")[ROW] *= 20.0;
    assert_lacks(&news.read().notices, "warning");
}

#[test]
fn a_broken_adjusted_close_gives_way_to_the_close() {
    let clean = Frame::of(&["Close", "Adj Close"]);
    // Dividends were subtracted, so that it is negative at first, on some days, or never.
    for dividends in [2200.0, 2020.0, 1500.0] {
        let mut frame = clean.clone();
        frame
            .column("Adj Close")
            .iter_mut()
            .for_each(|p| *p -= dividends);
        let reading = frame.read();
        reading.assert_clean();
        assert_contains(&reading.notices, "the prices are taken from Close");
    }
    let mut frame = clean;
    frame.column("Adj Close")[ROW..ROW + 30].fill(-1.5);
    let reading = frame.read();
    reading.assert_clean();
    assert_eq!(reading.series.hindsight_days, []);
}

#[test]
fn an_adjustment_factor_is_applied_whichever_way_it_points() {
    let by_rows = |before: f64, on: f64, after: f64| {
        let mut factors = vec![before; ROW];
        factors.push(on);
        factors.resize(END, after);
        factors
    };
    for name in ["CFACPR", "adj_factor"] {
        for factors in [
            by_rows(4.0, 1.0, 1.0),
            by_rows(1.0, 4.0, 4.0),
            by_rows(1.0, 0.25, 1.0),
        ] {
            let split = Frame::bars().scaled(ROW..END, 0.25);
            split.with(name, factors.clone()).read().assert_clean();
            // Prices that are adjusted already are not adjusted again.
            Frame::bars().with(name, factors).read().assert_clean();
        }
    }
}

#[test]
fn a_column_of_returns_mends_a_jump_that_it_does_not_have() {
    let spellings: [fn(f64) -> f64; 3] = [|r| r, |r| r / 100.0, |r| (r / 100.0).exp_m1()];
    for spell in spellings {
        let mut given = vec![f64::NAN];
        given.extend(clean_returns().into_iter().map(spell));
        let split = Frame::closes().scaled(ROW..END, 0.8);
        split.with("RET", given.clone()).read().assert_clean();
        // Here it is the return that is wrong.
        given[ROW] = -99.0;
        Frame::closes().with("RET", given).read().assert_clean();
    }
}

#[test]
fn the_flags_choose_among_no_repairs_the_certain_ones_and_all() {
    let frame = Frame::closes()
        .scaled(200..END, 100.0)
        .scaled(ROW..END, 0.25);
    let workspace = Workspace::new();
    workspace.write("file.csv", frame.csv());
    let describe = |flags: &str| workspace.json(format!("describe file.csv {flags}"))[0].take();

    let untouched = describe("--no-repair");
    assert!(number(&untouched["max"]) > 400.0);
    assert_contains(&untouched["warnings"].to_string(), "repairs are off");
    let by_default = describe("");
    assert!(number(&by_default["max"]) < 10.0 && number(&by_default["min"]) < -100.0);
    assert_contains(&by_default["warnings"].to_string(), "with --repair");
    let repaired = describe("--repair");
    assert!(number(&repaired["min"]) > -10.0);
    let first_price = Frame::closes().column("Close")[0];
    assert_near(&repaired["first_price"], first_price / 4.0, 1e-6);
    workspace.assert_fails(
        "describe file.csv --repair --no-repair",
        WRONG_USAGE,
        "--repair",
    );
}

#[test]
fn a_bad_price_just_before_the_first_day_is_repaired_unannounced() {
    let frame = Frame::closes().scaled(ROW..ROW + 1, 100.0);
    let reading = Reading::of(frame.reader().first_day(frame.dates[ROW + 1]));
    reading.assert_returns(&clean_returns()[ROW..]);
    assert_lacks(&reading.notices, "warning");
}
