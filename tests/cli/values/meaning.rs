//! Prices, returns or levels; their unit; and the numbers that stand for none.

use volgrid::{ReturnUnit, ValueKind};

use super::*;

/// Returns the running sum of the clean returns, from `start`.
fn levels(start: f64) -> Vec<f64> {
    let mut levels = vec![start];
    for change in clean_returns() {
        levels.push(levels[levels.len() - 1] + change);
    }
    levels
}

fn times(values: &[f64], factor: f64) -> Vec<f64> {
    values.iter().map(|value| value * factor).collect()
}

#[test]
fn levels_that_reach_zero_are_modelled_by_their_changes() {
    // The sum lies between -2 and 36, so these are negative always, often and on a few days.
    for start in [-100.0, -20.0, 0.0, 1.0] {
        for name in ["spread", "Close"] {
            let reading = Frame::dated(name, levels(start)).read();
            reading.assert_clean();
            assert_eq!(reading.series.unit, ReturnUnit::Points);
            assert_contains(&reading.notices, "levels");
        }
    }
}

#[test]
fn positive_levels_are_prices_unless_the_option_says_otherwise() {
    let frame = Frame::dated("yield", levels(50.0));
    assert_eq!(frame.read().series.unit, ReturnUnit::Percent);
    let reader = frame.reader().values(ValueKind::Levels);
    Reading::of(reader.clone()).assert_clean();
    Reading::of(reader.first_day(frame.dates[10])).assert_returns(&clean_returns()[9..]);

    let workspace = Workspace::new();
    workspace.write("y.csv", frame.csv());
    let described = workspace.json("describe y.csv --values levels");
    assert_near(&described[0]["mean"], mean(&clean_returns()), 1e-9);
    let both = "describe y.csv --values levels --unit decimal";
    workspace.assert_fails(both, WRONG_USAGE, "own points");
}

#[test]
fn unnamed_returns_are_no_levels_even_if_few_are_negative() {
    Frame::dated("x", clean_returns()).read().assert_clean();
    let raised: Vec<f64> = clean_returns().iter().map(|r| r + 0.8).collect();
    let reading = Frame::dated("x", raised.clone()).read();
    reading.assert_returns(&raised);
}

#[test]
fn a_column_named_return_that_behaves_otherwise_draws_a_serious_warning() {
    let cumulative = Frame::dated("return", levels(-20.0)).read();
    assert_contains(&cumulative.serious, "prices or levels");
    let sizes = clean_returns().iter().map(|r| r.abs()).collect();
    let absolute = Frame::dated("return", sizes).read();
    assert_contains(&absolute.serious, "none is negative");
}

#[test]
fn a_minus_sign_on_a_price_marks_a_midpoint() {
    for (name, every) in [("PRC", 1), ("PRC", 4), ("Close", 2), ("price", 300)] {
        let mut prices = Frame::closes().column("Close").clone();
        prices.iter_mut().step_by(every).for_each(|p| *p = -*p);
        let reading = Frame::dated(name, prices).read();
        reading.assert_clean();
        assert_contains(&reading.notices, "midpoint");
    }
}

#[test]
fn prices_that_leap_to_zero_or_below_stay_prices() {
    let mut frame = Frame::dated("oil", Frame::closes().column("Close").clone());
    frame.column("oil")[300] = -700.0;
    frame.column("oil")[400..403].fill(0.0);
    let reading = frame.read();
    assert_eq!(reading.series.returns.len(), 695);
    assert_contains(&reading.notices, "zero or negative price");
}

#[test]
fn codes_among_returns_are_left_out_and_do_not_sway_the_unit() {
    for code in [-66.0, -99.0, -99.99, -999.0, 9999.0, -9999.0, -3.4e38] {
        for scale in [0.01, 1.0] {
            let mut values = times(&clean_returns(), scale);
            let mut expected = clean_returns();
            for rows in [600..601, 0..250] {
                values[rows.clone()].fill(code);
                expected.drain(rows);
            }
            let reading = Frame::dated("RET", values).read();
            reading.assert_returns(&expected);
            assert_contains(&reading.notices, "a code for a missing value");
        }
    }
}

#[test]
fn codes_among_prices_and_levels_are_left_out() {
    for (start, code) in [(-20.0, -999.0), (200.0, -99.99), (200.0, 99_999.0)] {
        let mut values = levels(start);
        values[400..650].fill(code);
        let reading = Frame::dated("x", values).read();
        assert_eq!(reading.series.returns.len(), 449);
        let is_levels = reading.series.unit == ReturnUnit::Points;
        assert_eq!(is_levels, start < 0.0);
    }
}

#[test]
fn a_value_that_only_looks_like_a_code_stays() {
    for (scale, value) in [(100.0, -66.0), (100.0, -99.0), (1.0, -9.99)] {
        let mut values = times(&clean_returns(), scale);
        values[600] = value;
        assert_eq!(Frame::dated("RET", values).read().series.days.len(), 699);
    }
    let mut prices = levels(90.0);
    prices[150] = 99.99;
    assert_eq!(Frame::dated("Close", prices).read().series.days.len(), 699);
}

#[test]
fn a_code_that_stays_is_a_serious_warning_and_still_does_not_sway_the_unit() {
    let mut values = times(&clean_returns(), 0.01);
    values[600] = -99.0;
    let reading = Reading::of(Frame::dated("RET", values).reader().repair(false));
    assert_eq!(reading.series.unit, ReturnUnit::Decimal);
    assert_eq!(reading.series.returns[600], -9900.0);
    assert_contains(&reading.serious, "a code for a missing value");
}

#[test]
fn a_close_guess_of_the_unit_is_a_serious_warning() {
    for (scale, is_close) in [
        (0.01, false),
        (0.1, true),
        (0.2, true),
        (1.0, false),
        (12.0, true),
    ] {
        let frame = Frame::dated("return", times(&clean_returns(), scale));
        assert_eq!(frame.read().serious.contains("close guess"), is_close);
        Reading::of(frame.reader().unit(ReturnUnit::Percent))
            .assert_returns(&times(&clean_returns(), scale));
    }
}

#[test]
fn ratios_near_one_are_gross_returns_but_prices_near_one_are_not() {
    let ratios: Vec<f64> = clean_returns().iter().map(|r| (r / 100.0).exp()).collect();
    for (name, par) in [("return", 1.0), ("return", 100.0), ("x", 1.0)] {
        let reading = Frame::dated(name, times(&ratios, par)).read();
        reading.assert_clean();
        assert_contains(&reading.notices, "gross returns");
    }
    let near_parity = times(Frame::closes().column("Close"), 1.0 / 2060.0);
    Frame::dated("x", near_parity).read().assert_clean();
    let stablecoin = ratios.iter().map(|ratio| ratio.powf(0.05)).collect();
    assert_lacks(&Frame::dated("x", stablecoin).read().notices, "gross");
}

#[test]
fn a_constant_series_is_refused_by_each_command_that_models_it() {
    const CAUSE: &str = "the returns are constant";
    let workspace = Workspace::new();
    let flat = Frame::dated("flat", vec![7.0; 700]);
    workspace.write("prices.csv", flat.csv());
    workspace.write("zeros.csv", Frame::dated("return", vec![0.0; 700]).csv());
    for file in ["prices.csv", "zeros.csv"] {
        for command in [
            "fit",
            "forecast",
            "run",
            "sweep",
            "surface --axis beta1=0:1:3",
        ] {
            workspace.assert_fails(format!("{command} {file}"), FAILURE, CAUSE);
        }
        let described = workspace.json(["describe", file]);
        assert_contains(&described[0]["warnings"].to_string(), CAUSE);
    }
    let both = flat.with("moving", levels(50.0)).read();
    assert_eq!(both.series.name, "moving");
    assert_contains(&both.notices, &format!("left out flat: {CAUSE}"));
}
