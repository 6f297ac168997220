//! How a search judges its trials, and what it refuses to try.

use super::{network_experiment, staged_experiment, statuses, workspace_for};
use crate::support::*;

#[test]
fn a_trials_loss_is_that_of_a_backtest_of_its_validation_days_and_the_winner_is_tested() {
    const WITH_VALIDATION: &str = "
        data.path = 'prices.csv'
        backtest = { validation_start = 2017-09-01, test_start = 2018-06-01 }
        [[model]]
        kind = 'gjr'
        refit = 0
    ";
    const TESTED_ON_VALIDATION_DAYS: &str = "
        data = { path = 'prices.csv', to = 2018-06-01 }
        backtest.test_start = 2017-09-01
        [[model]]
        kind = 'gjr'
        refit = 0
    ";
    let grid = "grid.density = ['t', 'normal', 'cauchy', 'ged']";
    let workspace = workspace_for(&format!("{WITH_VALIDATION}{grid}"));
    let outcome = workspace.succeed("run x.toml --out grid");
    assert_contains(&outcome.stderr, "1 of 4 combinations are invalid");
    assert_contains(&outcome.stdout, "the best of 4");

    let trials = workspace.read_csv("grid/trials.csv");
    assert_eq!(trials[3].text("status"), "invalid");
    let mut better_loss = f64::NEG_INFINITY;
    for trial in &trials[..3] {
        let loss = trial.number("validation_loss");
        assert!(loss > better_loss);
        better_loss = loss;

        let density = trial.text("density");
        workspace.write(
            "one.toml",
            format!("{TESTED_ON_VALIDATION_DAYS}density = '{density}'"),
        );
        let scores = workspace.json("run one.toml")["scores"].take();
        let qlikes: Vec<f64> = items(&scores)
            .iter()
            .map(|score| number(&score["qlike"]))
            .collect();
        assert_near(loss, mean(&qlikes), 1e-12);
    }

    let best_density = trials[0].text("density");
    workspace.write(
        "best.toml",
        format!("{WITH_VALIDATION}density = '{best_density}'"),
    );
    let forecasts = workspace.json("run best.toml")["forecasts"].take();
    workspace.assert_same_file("runs/best/forecasts.csv", "grid/forecasts.csv");
    assert_eq!(workspace.json("forecast grid"), forecasts);

    let again = workspace.succeed("run grid/experiment.toml --out grid");
    assert_contains(&again.stderr, "trials: 0 run, 3 reused");
}

#[test]
fn a_diverged_trial_is_marked_with_its_cause_and_the_others_go_on() {
    let grid = "epochs = [9]\nloss = ['mse']\nlearning_rate = [1000, 0.01]";
    let workspace = workspace_for(&network_experiment(grid));
    assert_contains(
        &workspace.succeed("run x.toml").stderr,
        "1 of 2 combinations failed",
    );
    let last = &workspace.read_csv("runs/x/trials.csv")[1];
    assert_eq!(last.text("status"), "failed");
    assert!(
        last.text("cause").starts_with("training diverged"),
        "{last:?}"
    );
    assert_eq!(workspace.json("status runs/x")["failed"], 1);
}

#[test]
fn a_dry_run_counts_and_writes_nothing_and_a_grid_past_a_limit_is_refused() {
    let workspace = workspace_for(&staged_experiment(27));
    let estimates = workspace.json("sweep x.toml --dry-run");
    assert_eq!(estimates[0]["trials"], 3);
    assert_eq!(estimates[1]["trials"], 8);
    assert!(number(&estimates[1]["seconds"]) > 0.0);

    let values = Vec::from_iter(1..=101);
    let huge = format!("hidden = {values:?}\nlookback = {values:?}\nbatch = {values:?}");
    for (grid, cause) in [
        (huge.as_str(), "more than 1000000 combinations"),
        ("hidden = [8, 6000]", "over 100 million weights"),
        (
            "hiden = [8]",
            r#"line 10: unknown key "hiden"; did you mean "hidden"?"#,
        ),
        ("hidden = 8", "line 10: hidden must be a list"),
        (
            "dropout = [2, 3]",
            "no combination in the grid of lstm is valid: dropout must be",
        ),
        (
            "epochs = [1, 2]\n[model.search]\nmethod = 'halving'",
            "line 12: method must be",
        ),
    ] {
        workspace.write("x.toml", network_experiment(grid));
        workspace.assert_fails("sweep x.toml", FAILURE, cause);
    }

    // A random subset of a huge grid is fine.
    workspace.write(
        "x.toml",
        network_experiment(&huge) + "\n[model.search]\ntrials = 30",
    );
    assert_eq!(workspace.json("sweep x.toml --dry-run")[0]["trials"], 30);
    workspace.assert_fails("sweep prices.csv", WRONG_USAGE, "no model has a grid");
    assert!(!workspace.path("runs").exists());
}

#[test]
fn a_large_network_trains_to_the_same_bytes_on_any_number_of_threads() {
    // A network of this size is trained by several threads, each with a part of the batch.
    const EXPERIMENT: &str = "
        data.path = 'prices.csv'
        [[model]]
        kind = 'lstm'
        hidden = 40
        batch = 150
        dropout = 0.1
        seeds = 1
        epochs = 3
        refit = 0
    ";
    let workspace = workspace_for(EXPERIMENT);
    workspace.succeed("run x.toml --out one --threads 1");
    workspace.succeed("run x.toml --out three --threads 3");
    workspace.assert_same_folder("one", "three");
}

#[test]
fn folds_lie_within_a_rolling_window_and_may_share_one_training() {
    const MODELS: &str = "
        [[model]]
        kind = 'gjr'
        [[model]]
        kind = 'lstm'
        corrects = 'gjr'
        epochs = 2
        grid.hidden = [3, 4]
        search.folds = 3
    ";
    for backtest in [
        "window = 800",
        "train_end = 2001-12-31\nvalidation_start = 2009-01-01",
    ] {
        let workspace = workspace_for(&format!("[backtest]\n{backtest}{MODELS}"));
        workspace.succeed("sweep x.toml");
        assert_eq!(
            statuses(&workspace, "runs/x", "lstm"),
            ["ok", "ok"],
            "{backtest}"
        );
    }
}

#[test]
fn the_example_sweep_runs_as_it_stands() {
    let sweep = Workspace::new().json(with_path("sweep", repository("configs/sweep.toml"), ""));
    assert_eq!(sweep["finished"], true);
    assert_eq!(sweep["leaders"][3]["model"], "hybrid");
}
