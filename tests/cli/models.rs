//! The econometric kinds in a run.

use crate::support::*;

fn forecast(desk: &Workspace, model: &str, origin: &str) -> f64 {
    let (text, start) = (
        desk.read("runs/x/forecasts.csv"),
        format!(",{model},1,{origin},"),
    );
    text.lines()
        .find(|line| line.contains(&start))
        .unwrap()
        .split(',')
        .nth(4)
        .unwrap()
        .parse()
        .unwrap()
}

#[test]
fn arimax_forecasts_as_statsmodels_does() {
    // ARIMA(|r|, exog=yesterday's r), fitted once by exact likelihood and then applied to later days.
    let desk = Workspace::new();
    let model = |d: usize| {
        format!(
            "[[model]]\nkind = 'arimax'\nname = 'd{d}'\norder = [1, {d}, 1]\nregressors = 'return'\n"
        )
    };
    let design = "[target]\nproxy = 'absolute-return'\nhorizons = 1\n[backtest]\ntest_start = 2014-11-25\nrefit = 0\n";
    desk.write("x.toml", format!("{design}{}{}", model(0), model(1)));
    desk.succeed(&["run", "x.toml"]);
    for (model, expected) in [("d0", [0.41670, 1.21399]), ("d1", [0.35583, 1.39314])] {
        for (origin, expected) in ["2014-11-25", "2015-09-14"].into_iter().zip(expected) {
            assert_near(forecast(&desk, model, origin), expected, 0.02 * expected);
        }
    }
}

#[test]
fn a_chosen_order_forecasts_as_that_order_does_also_from_the_saved_run() {
    let desk = Workspace::new();
    let sample = repository("assets/sp500.csv.gz").display().to_string();
    let flags = [
        "fit",
        &sample,
        "--to",
        "2018-01-02",
        "--model",
        "egarch",
        "--select",
        "aic",
        "--order",
        "3,2,2",
    ];
    let order = desk.json(&flags)[0]["order"].to_string();
    assert!(order != "[1,1,1]" && order != "[3,2,2]", "{order}");
    let models = format!(
        "[[model]]\nkind = 'egarch'\norder = {order}\n[[model]]\nkind = 'egarch'\nname = 'chosen'\n"
    );
    desk.write(
        "x.toml",
        format!("[backtest]\ntest_start = 2018-01-02\nrefit = 100\n{models}select = 'aic'\norder = [3, 2, 2]"),
    );
    let ran = desk.json(&["run", "x.toml"])["forecasts"].clone();
    assert_eq!(desk.json(&["forecast", "runs/x"]), ran);
    assert!((0..3).all(|horizon| ran[horizon]["forecast"].is_f64()
        && ran[horizon]["forecast"] == ran[3 + horizon]["forecast"]));
}

#[test]
fn further_proxies_score_the_same_forecasts_in_tables_of_their_own() {
    let desk = Workspace::new();
    let run = |target: &str| {
        desk.write(
            "x.toml",
            format!("[target]\n{target}\n[[model]]\nkind = 'gjr'\nrescale = false\nrefit = 500"),
        );
        desk.succeed(&["run", "x.toml"]).stdout
    };
    assert!(
        run("also_score = [{ proxy = 'range', scale = 1.4 }]").contains("against the range proxy")
    );
    let further = desk.read("runs/x/scores_range.csv");
    assert_ne!(further, desk.read("runs/x/scores.csv"));
    run("proxy = 'range'\nscale = 1.4");
    assert!(
        further == desk.read("runs/x/scores.csv") && !desk.path("runs/x/scores_range.csv").exists()
    );
    desk.write("x.toml", "[target]\nalso_score = 'realized'");
    desk.assert_fails(
        &["run", "x.toml"],
        1,
        "line 2: the data cannot be scored against realized",
    );
}
