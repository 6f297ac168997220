//! The right values for the files of `../shared/hard-files` whose fault lies in their values.

use serde_json::Value;

use crate::support::*;

fn describe(file: &str, flags: &str) -> Value {
    let path = shared(&format!("hard-files/{file}.csv"));
    let mut all = Workspace::new().json(with_path("describe", path, flags));
    assert_eq!(items(&all).len(), 1);
    all[0].take()
}

#[test]
#[ignore = "needs ../shared"]
fn broken_prices_are_read_as_the_sound_ones() {
    for (file, flags, rows, first, last, volatility) in [
        ("crsp_negative_prc", "", 700, 100.334, 107.562, 19.07),
        (
            "split_in_adj_close",
            "--repair",
            1500,
            100.334,
            112.7493,
            20.65,
        ),
        ("crsp_nvda_split", "", 502, 14.314_999, 134.289_99, 49.47),
        ("pence_switch", "", 1500, 501.6698, 563.7465, 20.65),
        ("negative_adj_close", "", 1500, 100.334, 112.7493, 20.65),
        ("compustat_daily", "", 700, 100.335, 107.56, 19.07),
        ("dukascopy_flat_weekends", "", 520, 1.12851, 1.18589, 6.48),
        ("delisted_flat_tail", "", 1440, 100.334, 103.3428, 20.90),
        ("peg", "", 1500, 3.6725, 3.6724, 0.0315),
    ] {
        let series = describe(file, flags);
        assert_eq!(series["rows"], rows, "{file}");
        assert_relatively_near(&series["first_price"], first, 1e-5);
        assert_relatively_near(&series["last_price"], last, 1e-5);
        assert_relatively_near(&series["annualised_volatility"], volatility, 1e-3);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn returns_and_levels_have_their_true_spread() {
    for (file, rows, key, expected) in [
        ("crsp_missing_codes", 1498, "annualised_volatility", 20.66),
        ("gross_returns", 1500, "annualised_volatility", 20.65),
        ("t10y2y_1977_82", 1493, "std", 0.08555),
        ("t10y2y_2018_22", 1130, "std", 0.03294),
    ] {
        let series = describe(file, "");
        assert_eq!(series["rows"], rows, "{file}");
        assert_relatively_near(&series[key], expected, 1e-3);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn what_the_file_does_not_decide_is_named() {
    for (file, warning) in [
        ("split_in_adj_close", "2023-09-04 (down by 4)"),
        ("low_vol_percent_returns", "--unit percent"),
        ("delisted_flat_tail", "trading ended on 2023-07-07"),
        ("constant", "the returns are constant"),
    ] {
        assert_contains(&describe(file, "")["warnings"].to_string(), warning);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn without_its_filled_weekends_the_euro_has_an_ordinary_fit() {
    let path = shared("hard-files/dukascopy_flat_weekends.csv");
    let fit = Workspace::new().json(with_path("fit", path, ""));
    assert_near(&fit[0]["params"]["nu"], 26.86, 0.05);
    assert_near(&fit[0]["persistence"], 0.966, 5e-4);
}
