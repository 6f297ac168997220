//! The five studies in `configs/`, run with short trainings and small grids. Their baselines do not
//! depend on the trainings, so those must give the reference values. `docs/studies.md` has more.

use std::fs;

use serde_json::Value;
use toml_edit::{Array, DocumentMut, Table, value};

use crate::support::*;

/// Makes a model quick: a network trains one seed for one epoch, and refits are rare.
fn shorten_training(model: &mut Table) {
    let kind = model["kind"].as_str().unwrap();
    if ["lstm", "dense", "conv-lstm"].contains(&kind) {
        model["epochs"] = value(1);
        model["seeds"] = value(1);
    }
    let refit = model.get("refit").and_then(|days| days.as_integer());
    if refit.unwrap_or(0) > 0 {
        model["refit"] = value(1000);
    }
}

/// Cuts each list of a grid down to one value.
fn shrink_grid(grid: &mut Table) {
    for (key, values) in grid.iter_mut() {
        let values = values.as_array_mut().unwrap();
        *values = match key.get() {
            "epochs" => Array::from_iter([1]),
            // The SVR keeps the paper's winner, and also its invalid nu of 0.
            "nu" => Array::from_iter([toml_edit::Value::from(0), 0.5.into()]),
            "c" => Array::from_iter([10]),
            "gamma" => Array::from_iter([0.01]),
            _ => values.iter().take(1).collect(),
        };
    }
}

/// A finished run of a study, in the folder `runs/study`.
struct Study {
    workspace: Workspace,
    scores: Value,
}

impl Study {
    /// Runs a reduced copy of a config, and asserts that every model is scored everywhere.
    fn run_reduced(name: &str) -> Self {
        let text = fs::read_to_string(repository(&format!("configs/{name}.toml"))).unwrap();
        let mut config: DocumentMut = text.parse().unwrap();
        let models = config["model"].as_array_of_tables_mut().unwrap();
        let model_count = models.len();
        for model in models.iter_mut() {
            shorten_training(model);
            if let Some(grid) = model.get_mut("grid") {
                shrink_grid(grid.as_table_mut().unwrap());
            }
        }

        let workspace = Workspace::new();
        workspace.write("study.toml", config.to_string());
        let arguments = with_path("run study.toml --data-dir", shared("data"), "");
        let scores = workspace.json(arguments)["scores"].take();
        for leaderboard in items(&scores).chunk_by(in_same_leaderboard) {
            assert_eq!(leaderboard.len(), model_count, "{leaderboard:?}");
            for score in leaderboard {
                assert!(score["qlike"].is_f64(), "{score}");
            }
        }
        Self { workspace, scores }
    }

    /// Asserts that a model's scores under `key`, by series and horizon, are right within a share.
    #[track_caller]
    fn assert_scores(&self, model: &str, key: &str, expected: &[f64], share: f64) {
        let scores = items_where(&self.scores, "model", model);
        assert_eq!(scores.len(), expected.len());
        for (score, &expected) in scores.iter().zip(expected) {
            assert_relatively_near(&score[key], expected, share);
        }
    }

    /// Asserts that a model's first fit starts with these parameters, given to four decimals.
    #[track_caller]
    fn assert_first_fit(&self, series: &str, model: &str, expected: &[f64]) {
        let folder = format!("runs/study/checkpoints/{series}/{model}");
        let fitted = self.workspace.fitted_values(&folder);
        for (index, &expected) in expected.iter().enumerate() {
            assert_near(fitted[index], expected, 6e-5);
        }
    }
}

fn in_same_leaderboard(first: &Value, second: &Value) -> bool {
    first["series"] == second["series"] && first["horizon"] == second["horizon"]
}

#[test]
#[ignore = "needs ../shared"]
fn robust_svr_lstm_tests_each_series_on_different_days() {
    let study = Study::run_reduced("robust-svr-lstm");
    let forecasts = study.workspace.read_csv("runs/study/forecasts.csv");
    let index = rows_where(&forecasts, &[("series", "spx_realized")]);
    assert_eq!(index[0].text("origin"), "2019-01-02");
    assert_eq!(index.last().unwrap().text("origin"), "2021-12-31");
    let bitcoin = rows_where(&forecasts, &[("series", "xbtusd_1min")]);
    assert_eq!(bitcoin[0].text("origin"), "2022-07-01");
    assert!(
        bitcoin
            .last()
            .unwrap()
            .text("origin")
            .starts_with("2023-07")
    );

    // The actual is the reference realized variance of 2022-12-25, as an annual volatility.
    let christmas_eve = [
        ("series", "xbtusd_1min"),
        ("model", "svr"),
        ("horizon", "1"),
        ("origin", "2022-12-24"),
    ];
    let actual = rows_where(&forecasts, &christmas_eve)[0].number("actual");
    assert_near(actual, f64::sqrt(365.0 * 0.5811), 1e-3);

    let trials = study.workspace.read_csv("runs/study/trials.csv");
    assert_eq!(rows_where(&trials, &[("status", "invalid")]).len(), 2);
}

#[test]
#[ignore = "needs ../shared"]
fn sp500_century_has_its_days_and_estimates() {
    let study = Study::run_reduced("sp500-century");
    study.assert_scores("gjr", "n", &[3580.0], 0.0);
    // The parameters are mu, omega, alpha, gamma where the model has it, and beta.
    study.assert_first_fit("sp500", "garch", &[0.0, 0.0073, 0.0894, 0.9100]);
    study.assert_first_fit("sp500", "gjr", &[0.0, 0.0083, 0.0450, 0.0714, 0.9165]);
    study.assert_first_fit("sp500", "egarch", &[0.0, 0.0084, 0.1648, -0.0563, 0.9891]);
}

#[test]
#[ignore = "needs ../shared"]
fn score_driven_hybrids_has_the_errors_of_the_vix() {
    let study = Study::run_reduced("score-driven-hybrids");
    study.assert_scores("vix", "mse", &[29.7, 354.0, 4663.5], 0.002);
}

#[test]
#[ignore = "needs ../shared"]
fn lstm_garch_blend_has_its_forecast_errors() {
    let study = Study::run_reduced("lstm-garch-blend");
    study.assert_scores("garch", "n", &[1055.0], 0.0);
    study.assert_scores("garch", "mae", &[5.0324], 2e-5);
    study.assert_scores("garch", "rmse", &[7.3255], 2e-5);
    study.assert_scores("garch-informed", "rmse", &[3.57], 0.002);
    study.assert_scores("random-walk", "rmse", &[4.84], 0.002);
}

#[test]
#[ignore = "needs ../shared"]
fn msft_qlike_has_its_leak_free_losses() {
    let study = Study::run_reduced("msft-qlike");
    study.assert_scores("garch", "qlike", &[0.440, 0.217, 0.198], 0.01);
    study.assert_scores("gjr", "qlike", &[0.441, 0.212, 0.192], 0.01);
    study.assert_scores("ewma", "qlike", &[0.406, 0.188, 0.169], 0.01);
}
