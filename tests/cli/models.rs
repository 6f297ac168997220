//! The econometric kinds in a run: ARIMAX, the choice of a GARCH order, and further proxies.

use crate::support::*;

#[test]
fn arimax_forecasts_as_statsmodels_does() {
    const EXPERIMENT: &str = "
        target = { proxy = 'absolute-return', horizons = 1 }
        backtest = { test_start = 2014-11-25, refit = 0 }
        [[model]]
        kind = 'arimax'
        name = 'levels'
        order = [1, 0, 1]
        regressors = 'return'
        [[model]]
        kind = 'arimax'
        name = 'differences'
        order = [1, 1, 1]
        regressors = 'return'
    ";
    let workspace = Workspace::new();
    workspace.write("x.toml", EXPERIMENT);
    workspace.succeed("run x.toml");

    // The expected values are from ARIMA(|r|, exog=yesterday's r), fitted once by exact likelihood
    // and then applied to later days.
    let forecasts = workspace.read_csv("runs/x/forecasts.csv");
    for (model, origin, expected) in [
        ("levels", "2014-11-25", 0.41670),
        ("levels", "2015-09-14", 1.21399),
        ("differences", "2014-11-25", 0.35583),
        ("differences", "2015-09-14", 1.39314),
    ] {
        let row = rows_where(&forecasts, &[("model", model), ("origin", origin)])[0];
        assert_relatively_near(row.number("forecast"), expected, 0.02);
    }
}

#[test]
fn a_chosen_order_forecasts_as_that_order_does_also_from_the_saved_run() {
    let workspace = Workspace::new();
    let flags = "--to 2018-01-02 --model egarch --select aic --order 3,2,2";
    let order = workspace.json(with_path("fit", sample_path(), flags))[0]["order"].to_string();
    // If it were the default or the largest, a run that ignored the choice could pass.
    assert_ne!(order, "[1,1,1]");
    assert_ne!(order, "[3,2,2]");

    let experiment = format!(
        "backtest.test_start = 2018-01-02
         backtest.refit = 100
         [[model]]
         kind = 'egarch'
         order = {order}
         [[model]]
         kind = 'egarch'
         name = 'chosen'
         select = 'aic'
         order = [3, 2, 2]"
    );
    workspace.write("x.toml", experiment);
    let forecasts = workspace.json("run x.toml")["forecasts"].take();
    assert_eq!(workspace.json("forecast runs/x"), forecasts);

    let given = items_where(&forecasts, "model", "egarch");
    let chosen = items_where(&forecasts, "model", "chosen");
    for horizon in 0..3 {
        assert_eq!(
            number(&given[horizon]["forecast"]),
            number(&chosen[horizon]["forecast"])
        );
    }
}

/// Runs a GJR whose forecasts do not depend on the proxy, with these keys in `[target]`.
fn run_with_target(workspace: &Workspace, target: &str) -> Outcome {
    let model = model_table("gjr", "gjr", "rescale = false\nrefit = 500");
    workspace.write("x.toml", format!("[target]\n{target}{model}"));
    workspace.succeed("run x.toml")
}

#[test]
fn further_proxies_score_the_same_forecasts_in_separate_tables() {
    let workspace = Workspace::new();
    let outcome = run_with_target(
        &workspace,
        "also_score = [{ proxy = 'range', scale = 1.4 }]",
    );
    assert_contains(&outcome.stdout, "against the range proxy");
    let against_range = workspace.read("runs/x/scores_range.csv");
    assert_ne!(against_range, workspace.read("runs/x/scores.csv"));

    run_with_target(&workspace, "proxy = 'range'\nscale = 1.4");
    assert_eq!(against_range, workspace.read("runs/x/scores.csv"));
    assert!(!workspace.path("runs/x/scores_range.csv").exists());

    workspace.write("x.toml", "[target]\nalso_score = 'realized'");
    let cause = "line 2: the data cannot be scored against realized";
    workspace.assert_fails("run x.toml", FAILURE, cause);
}
