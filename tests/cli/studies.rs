//! The five studies' configs, with short trainings and small grids, against the values that were checked for them.

use serde_json::Value;
use toml_edit::{DocumentMut, value};

use crate::support::*;

struct Study {
    desk: Workspace,
    results: Value,
}

impl Study {
    /// Networks train for one epoch, hybrids are refitted once, and a grid keeps one value of each key.
    fn reduced(name: &str) -> Self {
        let text = std::fs::read_to_string(repository(&format!("configs/{name}.toml"))).unwrap();
        let mut config: DocumentMut = text.parse().unwrap();
        let models = config["model"].as_array_of_tables_mut().unwrap();
        let count = models.len();
        for model in models.iter_mut() {
            if ["lstm", "dense", "conv-lstm"].contains(&model["kind"].as_str().unwrap()) {
                (model["epochs"], model["seeds"]) = (value(1), value(1));
            }
            if model
                .get("refit")
                .is_some_and(|refit| refit.as_integer() > Some(0))
            {
                model["refit"] = value(1000);
            }
            for (key, values) in model
                .get_mut("grid")
                .into_iter()
                .flat_map(|grid| grid.as_table_mut().unwrap().iter_mut())
            {
                let values = values.as_array_mut().unwrap();
                let kept: Vec<toml_edit::Value> = match key.get() {
                    "epochs" => vec![1.into()],
                    // The paper's winner, and its invalid value.
                    "nu" => vec![0.into(), 0.5.into()],
                    "c" => vec![10.into()],
                    "gamma" => vec![0.01.into()],
                    _ => vec![values.get(0).unwrap().clone()],
                };
                *values = kept.into_iter().collect();
            }
        }
        let desk = Workspace::new();
        desk.write("study.toml", config.to_string());
        let results = desk.json(&["run", "study.toml", "--data-dir", &shared("data")]);
        let scores = results["scores"].as_array().unwrap();
        for own in
            scores.chunk_by(|a, b| (&a["series"], &a["horizon"]) == (&b["series"], &b["horizon"]))
        {
            assert!(
                own.len() == count && own.iter().all(|score| score["qlike"].is_f64()),
                "{own:?}"
            );
        }
        Self { desk, results }
    }

    /// By series and horizon.
    fn figures(&self, model: &str, key: &str) -> Vec<Value> {
        let own = self.results["scores"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|score| score["model"] == model);
        own.map(|score| score[key].clone()).collect()
    }

    #[track_caller]
    fn check(&self, model: &str, key: &str, expected: &[f64], share: f64) {
        let found = self.figures(model, key);
        assert_eq!(found.len(), expected.len());
        found
            .iter()
            .zip(expected)
            .for_each(|(found, &expected)| assert_near(found, expected, share * expected));
    }

    /// The first values of a model's first fit.
    #[track_caller]
    fn check_fit(&self, series_and_model: &str, expected: &[f64], tolerance: f64) {
        let values = self
            .desk
            .fitted_values(&format!("runs/study/checkpoints/{series_and_model}"));
        assert!(values.len() >= expected.len());
        values
            .iter()
            .zip(expected)
            .for_each(|(&found, &expected)| assert_near(found, expected, tolerance));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn robust_svr_lstm_tests_each_series_on_its_own_days() {
    let study = Study::reduced("robust-svr-lstm");
    let forecasts = study.desk.read("runs/study/forecasts.csv");
    let days = |series: &str| {
        let own: Vec<Vec<&str>> = forecasts
            .lines()
            .filter(|line| line.starts_with(series))
            .map(|line| line.split(',').collect())
            .collect();
        [own[0][3].to_owned(), own[own.len() - 1][3].to_owned()]
    };
    assert_eq!(days("spx_realized"), ["2019-01-02", "2021-12-31"]);
    assert!(
        days("xbtusd_1min")[0] == "2022-07-01" && days("xbtusd_1min")[1].starts_with("2023-07")
    );
    // The checked realized variance of 2022-12-25, as an annual volatility.
    let christmas = forecasts
        .lines()
        .find(|line| line.starts_with("xbtusd_1min,svr,1,2022-12-24"))
        .unwrap();
    assert_near(
        &christmas.rsplit(',').next().unwrap().parse().unwrap(),
        (365.0 * 0.5811f64).sqrt(),
        1e-3,
    );
    assert_eq!(
        study
            .desk
            .read("runs/study/trials.csv")
            .matches("invalid")
            .count(),
        2
    );
}

#[test]
#[ignore = "needs ../shared"]
fn sp500_century_has_its_days_and_estimates() {
    let study = Study::reduced("sp500-century");
    assert_eq!(study.figures("gjr", "n"), [3580]);
    study.check_fit("sp500/garch", &[0.0, 0.0073, 0.0894, 0.9100], 6e-5);
    study.check_fit("sp500/gjr", &[0.0, 0.0083, 0.0450, 0.0714, 0.9165], 6e-5);
    study.check_fit(
        "sp500/egarch",
        &[0.0, 0.0084, 0.1648, -0.0563, 0.9891],
        6e-5,
    );
}

#[test]
#[ignore = "needs ../shared"]
fn score_driven_hybrids_has_the_errors_of_the_vix() {
    Study::reduced("score-driven-hybrids").check("vix", "mse", &[29.7, 354.0, 4663.5], 0.002);
}

#[test]
#[ignore = "needs ../shared"]
fn lstm_garch_blend_has_its_forecast_errors() {
    let study = Study::reduced("lstm-garch-blend");
    assert_eq!(study.figures("garch", "n"), [1055]);
    study.check("garch", "mae", &[5.0324], 2e-5);
    study.check("garch", "rmse", &[7.3255], 2e-5);
    study.check("garch-informed", "rmse", &[3.57], 0.002);
    study.check("random-walk", "rmse", &[4.84], 0.002);
}

#[test]
#[ignore = "needs ../shared"]
fn msft_qlike_has_its_leak_free_losses() {
    let study = Study::reduced("msft-qlike");
    study.check("garch", "qlike", &[0.440, 0.217, 0.198], 0.01);
    study.check("gjr", "qlike", &[0.441, 0.212, 0.192], 0.01);
    study.check("ewma", "qlike", &[0.406, 0.188, 0.169], 0.01);
}
