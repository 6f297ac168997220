//! The kinds that learn from many series at once: `pooled`, the `pretrained` model that volgrid
//! ships, and the `blend` of that with a baseline.

use std::fs;

use serde_json::Value;

use crate::support::*;

/// Returns the models that a run has forecasts from, in its order.
fn model_names(results: &Value) -> Vec<&str> {
    let mut names = Vec::new();
    for forecast in items(&results["forecasts"]) {
        names.push(forecast["model"].as_str().unwrap());
    }
    names.dedup();
    names
}

/// Returns a model's QLIKE over the baseline's at a horizon, for each series, in rising order.
fn qlike_ratios(results: &Value, model: &str, horizon: usize) -> Vec<f64> {
    let mut ratios = Vec::new();
    for score in items_where(&results["scores"], "model", model) {
        if score["horizon"] == horizon {
            ratios.push(number(&score["relative_qlike"]));
        }
    }
    ratios.sort_by(f64::total_cmp);
    ratios
}

#[test]
fn a_data_file_is_forecast_as_a_run_forecasts_it_and_nothing_is_written() {
    const EXPERIMENT: &str = "
        data.path = 'prices.csv'
        target.horizons = [1, 7, 66]
        [[model]]
        kind = 'pretrained'
    ";
    let workspace = Workspace::with_prices();
    let forecasts = workspace.json("forecast prices.csv --horizons 1,7,66");
    assert_eq!(workspace.files(".").len(), 1);
    workspace.write("x.toml", EXPERIMENT);
    assert_eq!(workspace.json("run x.toml")["forecasts"], forecasts);

    // December 2018 was turbulent, at about 28% a year, and the model expects it to calm.
    let next_day = number(&forecasts[0]["annualised_volatility"]);
    let next_quarter = number(&forecasts[2]["annualised_volatility"]);
    assert!((20.0..35.0).contains(&next_day), "{next_day}");
    assert!((12.0..next_day).contains(&next_quarter), "{next_quarter}");

    // A horizon's forecast does not depend on which others are asked for.
    let alone = workspace.json("forecast prices.csv --horizons 66");
    assert_eq!(items(&alone), &items(&forecasts)[2..]);
    workspace.assert_fails("forecast prices.csv --horizons 67", WRONG_USAGE, "67");

    let in_sample = workspace.succeed("forecast prices.csv --to 2016-11-30");
    assert_contains(&in_sample.stderr, "has seen days up to 2016-12-30");
}

#[test]
fn a_hundred_closes_give_nearly_the_forecast_of_a_long_history_of_bars() {
    let workspace = Workspace::with_prices();
    let mut lines = vec!["Date,Adj Close".to_owned()];
    for day in &price_rows()[600..] {
        lines.push(format!("{},{}", day.text("Date"), day.text("Adj Close")));
    }
    workspace.write_lines("short.csv", &lines);

    let long = workspace.json("forecast prices.csv");
    let short = workspace.succeed("forecast short.csv --json");
    assert_lacks(&short.stderr, "warning");
    let expected = &long[0]["annualised_volatility"];
    assert_relatively_near(&short.json()[0]["annualised_volatility"], expected, 0.25);
}

#[test]
fn the_default_test_starts_after_the_pretrained_models_last_day_or_goes_without_it() {
    let workspace = Workspace::new();
    let results = workspace.json("run --from 2010-01-01");
    let line_up = ["ewma", "garch", "gjr", "har", "lstm", "pretrained", "blend"];
    assert_eq!(model_names(&results), line_up);
    assert_contains(
        &workspace.read("runs/sample/experiment.toml"),
        "test_start = 2017-01-03",
    );
    let in_sample = workspace.read("runs/sample/fit_scores.csv");
    assert_contains(&in_sample, ",gjr,");
    assert_lacks(&in_sample, "pretrained");
    assert_lacks(&in_sample, "blend");

    // This leaves too few days after the model's last for a test.
    let results = workspace.json("run --from 2010-01-01 --to 2017-10-31 --out few");
    assert_eq!(
        model_names(&results),
        ["ewma", "garch", "gjr", "har", "lstm", "blend"]
    );
}

#[test]
fn the_pretrained_model_is_never_scored_on_days_that_it_has_seen() {
    // The test starts on the model's last day of training.
    const EXPERIMENT: &str = "
        backtest.test_start = 2016-12-30
        [[model]]
        kind = 'pretrained'
        [[model]]
        kind = 'blend'
        [[model]]
        kind = 'blend'
        name = 'without'
        pretrained = 0
    ";
    let workspace = Workspace::new();
    workspace.write("x.toml", EXPERIMENT);
    let warnings = workspace.succeed("run x.toml").stderr;
    assert_contains(
        &warnings,
        "pretrained is left out: it was trained on days up to 2016-12-30",
    );

    let forecasts = workspace.json("forecast runs/x");
    let blend = items_where(&forecasts, "model", "blend");
    let without = items_where(&forecasts, "model", "without");
    for horizon in 0..3 {
        assert_eq!(
            number(&blend[horizon]["forecast"]),
            number(&without[horizon]["forecast"])
        );
    }
}

#[test]
fn a_pooled_grid_has_one_trial_for_all_series_and_is_the_same_on_any_threads() {
    const EXPERIMENT: &str = "
        data.path = 'panel'
        backtest.validation_start = 2017-10-02
        [[model]]
        kind = 'pooled'
        sequence = 50
        burn_in = 20
        batch = 4
        epochs = 3
        seeds = 2
        hold_out = 'c'
        grid.hidden = [3, 5]
    ";
    let workspace = Workspace::new();
    for (name, first_line) in [("a", 1), ("b", 150), ("c", 40)] {
        workspace.write_lines(&format!("panel/{name}.csv"), &price_lines_from(first_line));
    }
    workspace.write("x.toml", EXPERIMENT);
    let results = workspace.json("run x.toml --threads 3");

    let trials = workspace.read_csv("runs/x/trials.csv");
    assert_eq!(
        rows_where(&trials, &[("series", "all series"), ("model", "pooled")]).len(),
        2
    );
    // Two trials of two seeds each have a row for the untrained network, and for three epochs.
    assert_eq!(
        workspace.read_csv("runs/x/learning_curves.csv").len(),
        2 * 2 * 4
    );
    assert_eq!(qlike_ratios(&results, "pooled", 1).len(), 3);
    // There is a checkpoint for each seed, and a file with the weights of both.
    assert_eq!(workspace.files("runs/x/checkpoints/all.series").len(), 3);
    assert_eq!(workspace.json("forecast runs/x"), results["forecasts"]);

    workspace.succeed("run x.toml --threads 1 --out one");
    workspace.assert_same_folder("one/checkpoints", "runs/x/checkpoints");

    // The held-out series judges the trials, but changes no weight.
    workspace.write_lines("panel/c.csv", &price_lines_from(90));
    workspace.write("x.toml", EXPERIMENT.replace("[3, 5]", "[3]"));
    workspace.succeed("run x.toml --out changed");
    let before = workspace.files("runs/x/trials/networks");
    let after = workspace.files("changed/trials/networks");
    assert_eq!(after.len(), 3);
    for (name, bytes) in &after {
        assert!(before.get(name) == Some(bytes), "{}", name.display());
    }
}

#[test]
fn fine_tuning_starts_from_the_pretrained_weights() {
    let workspace = Workspace::new();
    let mut experiment = model_table("pretrained", "pretrained", "");
    for (name, learning_rate) in [("still", 1e-9), ("moved", 0.003)] {
        let keys = format!("start = 'pretrained'\nepochs = 4\nlearning_rate = {learning_rate}");
        experiment += &model_table("pooled", name, &keys);
    }
    workspace.write("x.toml", experiment);
    let forecasts = workspace.json("run x.toml")["forecasts"].take();

    let five_days_ahead = |model| number(&items_where(&forecasts, "model", model)[1]["forecast"]);
    let pretrained = five_days_ahead("pretrained");
    assert_relatively_near(five_days_ahead("still"), pretrained, 1e-5);
    let change = five_days_ahead("moved") / pretrained - 1.0;
    assert!((0.001..0.5).contains(&change.abs()), "{forecasts}");
}

/// Writes the realized measures of the S&P 500 without their last column, which is the VIX.
fn write_realized_without_vix(workspace: &Workspace, name: &str) {
    let mut lines = Vec::new();
    for line in fs::read_to_string(shared("data/spx_realized.csv"))
        .unwrap()
        .lines()
    {
        let (others, _vix) = line.rsplit_once(',').unwrap();
        lines.push(others.to_owned());
    }
    workspace.write_lines(name, &lines);
}

#[test]
#[ignore = "needs ../shared"]
fn the_blend_keeps_within_its_limits_on_series_that_are_no_stocks() {
    let workspace = Workspace::new();
    write_realized_without_vix(&workspace, "no_vix.csv");
    let gjr = model_table("gjr", "gjr", "");
    let har = model_table("har", "har", "variant = 'log'");
    let blend = model_table("blend", "blend", "");

    // Each case has the largest ratios of QLIKE to the baseline's, at 1, 5 and 22 days.
    let cases = [
        ("no_vix.csv".to_owned(), &har, [0.975; 3]),
        (shared("data/spx_realized.csv"), &har, [0.945, 0.92, 0.95]),
        (shared("data/xbtusd_1min.csv.gz"), &har, [1.05; 3]),
        (shared("data/sp500.csv"), &gjr, [1.05; 3]),
        (shared("data/btc.csv"), &gjr, [1.05; 3]),
        (shared("data/wti.csv"), &gjr, [1.05; 3]),
    ];
    for (index, (path, baseline, limits)) in cases.into_iter().enumerate() {
        workspace.write("x.toml", format!("data.path = '{path}'{baseline}{blend}"));
        let results = workspace.json(format!("run x.toml --out {index}"));
        for (horizon, limit) in [1, 5, 22].into_iter().zip(limits) {
            let ratio = qlike_ratios(&results, "blend", horizon)[0];
            assert!(ratio <= limit, "{path} at {horizon} days: {ratio}");
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_blend_beats_gjr_on_stocks_in_the_years_after_its_training() {
    let workspace = Workspace::new();
    let paths = ["ibm", "mmm", "msft", "tgt"].map(|name| shared(&format!("data/{name}.csv")));
    let gjr = model_table("gjr", "gjr", "refit = 252");
    let blend = model_table("blend", "blend", "");
    workspace.write("x.toml", format!("data.path = {paths:?}{gjr}{blend}"));
    let results = workspace.json("run x.toml");
    for (horizon, limit) in [(1, 0.965), (5, 0.9), (22, 0.96)] {
        let ratios = qlike_ratios(&results, "blend", horizon);
        let median = mean(&ratios[1..3]);
        assert!(median <= limit, "at {horizon} days: {ratios:?}");
    }
}
