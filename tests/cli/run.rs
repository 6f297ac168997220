use std::process::Stdio;

use crate::support::*;

const SMALL: &str = "[data]\npath = 'prices.csv'\n[[model]]\nkind = 'gjr'\nrefit = 10\n[[model]]\nkind = 'lstm'\ncorrects = 'gjr'\n\
                     hidden = 5\nseeds = 2\ndropout = 0.1\npatience = 0\nrefit = 100\n";

fn desk(epochs: usize) -> Workspace {
    let desk = Workspace::new();
    desk.write("prices.csv", price_lines().join("\n"));
    desk.write("small.toml", format!("{SMALL}epochs = {epochs}\n"));
    desk
}

#[test]
fn the_built_in_sample_runs_in_an_empty_folder() {
    let desk = Workspace::new();
    let ran = desk.succeed(&["run"]);
    assert!(
        ran.stdout.contains("QLIKE") && ran.stdout.contains("forecast from 2018-12-31"),
        "{}",
        ran.stdout
    );
    assert!(!ran.stderr.contains("warning"), "{}", ran.stderr);
    assert_eq!(
        desk.read("runs/sample/scores.csv").lines().count(),
        1 + 7 * 3
    );
    assert_eq!(
        desk.read("runs/sample/plots/forecasts-5.svg")
            .matches("data-model=")
            .count(),
        2 * 7
    );
    assert!(
        ran.stdout.lines().all(|line| line.chars().count() <= 100)
            && ran.stdout.contains("At 22 days, "),
        "{}",
        ran.stdout
    );
}

#[test]
fn scores_are_those_of_the_forecasts_file_and_actuals_those_of_the_prices() {
    let desk = desk(2);
    let scores = desk.json(&["run", "small.toml"])["scores"].clone();
    let text = desk.read("runs/small/forecasts.csv");
    assert!(text.starts_with("series,model,horizon,origin,forecast,actual\n"));
    let rows: Vec<Vec<&str>> = text.lines().map(|line| line.split(',').collect()).collect();
    assert_eq!(scores.as_array().unwrap().len(), 6);
    for score in scores.as_array().unwrap() {
        let own: Vec<_> = rows
            .iter()
            .filter(|row| {
                row[1] == score["model"] && row[2].parse().ok() == score["horizon"].as_u64()
            })
            .collect();
        let pairs: Vec<(f64, f64)> = own
            .iter()
            .filter_map(|row| Some((row[4].parse().unwrap(), row[5].parse().ok()?)))
            .collect();
        assert_eq!(
            (own.len() - pairs.len(), pairs.len()),
            (
                score["horizon"].as_u64().unwrap() as usize,
                score["n"].as_u64().unwrap() as usize
            )
        );
        let mean = |loss: fn(f64, f64) -> f64| {
            pairs.iter().map(|&(f, a)| loss(f, a)).sum::<f64>() / pairs.len() as f64
        };
        assert_near(
            &score["qlike"],
            mean(|f, a| a / f - (a.max(1e-4) / f).ln() - 1.0),
            1e-12,
        );
        assert_near(&score["rmse"], mean(|f, a| (f - a).powi(2)).sqrt(), 1e-12);
        assert_near(&score["mae"], mean(|f, a| (f - a).abs()), 1e-12);
    }
    let last = rows
        .iter()
        .find(|row| row[..4] == ["prices", "gjr", "1", "2018-12-28"])
        .unwrap();
    assert!(
        (last[5].parse::<f64>().unwrap() - (100.0 * (2506.850098f64 / 2485.73999).ln()).powi(2))
            .abs()
            < 1e-9
    );
}

#[test]
fn one_and_two_threads_write_the_same_bytes() {
    let desk = desk(5);
    desk.succeed(&["run", "small.toml", "--out", "one", "--threads", "1"]);
    desk.succeed(&["run", "small.toml", "--out", "two", "--threads", "2"]);
    assert!(desk.files("one").len() > 10 && desk.files("one") == desk.files("two"));
    desk.succeed(&["run", "one/experiment.toml", "--out", "again"]);
    assert_eq!(
        desk.read("one/forecasts.csv"),
        desk.read("again/forecasts.csv")
    );
    desk.succeed(&["run", "small.toml", "--out", "other", "--seed", "2"]);
    assert_ne!(
        desk.read("one/forecasts.csv"),
        desk.read("other/forecasts.csv")
    );
}

#[test]
fn a_killed_run_ends_byte_for_byte_as_an_uninterrupted_one() {
    let desk = desk(300);
    desk.succeed(&["run", "small.toml", "--out", "whole"]);
    let finished = desk.files("whole");
    for _ in 0..4 {
        let before = desk.files("killed/checkpoints");
        let mut child = desk
            .command(&[
                "run",
                "small.toml",
                "--out",
                "killed",
                "--checkpoint-every",
                "0",
            ])
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        let saved = |(name, bytes): (&std::path::PathBuf, &Vec<u8>)| {
            name.extension().is_some_and(|e| e == "safetensors") && before.get(name) != Some(bytes)
        };
        while !desk.files("killed/checkpoints").iter().any(saved) {
            assert!(
                child.try_wait().unwrap().is_none(),
                "the run ended before it was killed"
            );
        }
        desk.assert_fails(
            &["run", "small.toml", "--out", "killed"],
            1,
            "another volgrid is writing",
        );
        child.kill().unwrap();
        child.wait().unwrap();
    }
    assert!(
        desk.files("killed")
            .iter()
            .any(|(name, bytes)| name.starts_with("checkpoints")
                && finished.get(name).is_some_and(|whole| whole != bytes))
    );
    desk.assert_fails(&["forecast", "killed"], 1, "has not finished");
    desk.succeed(&["run", "small.toml", "--out", "killed"]);
    assert!(desk.files("killed") == finished);
}

#[test]
fn saved_models_forecast_from_newer_data_and_a_grown_file_reuses_them() {
    let desk = desk(3);
    // The last origin is a day of a refit, so the next five need none.
    desk.write("prices.csv", price_lines()[..669].join("\n"));
    let first = desk.json(&["run", "small.toml"]);
    assert_eq!(desk.json(&["forecast", "runs/small"]), first["forecasts"]);

    desk.write("newer.csv", price_lines()[..674].join("\n"));
    let before = desk.files("runs/small");
    let from_saved = desk.json(&["forecast", "runs/small", "--data", "newer.csv"]);
    assert!(
        desk.files("runs/small") == before
            && from_saved[0]["origin"] != first["forecasts"][0]["origin"]
    );

    let networks: Vec<_> = before
        .keys()
        .filter(|name| name.to_string_lossy().contains("seed"))
        .map(|name| desk.path("runs/small").join(name))
        .collect();
    let written = || {
        networks
            .iter()
            .map(|path| path.metadata().unwrap().modified().unwrap())
            .collect::<Vec<_>>()
    };
    let times = written();
    desk.write("prices.csv", price_lines()[..674].join("\n"));
    let grown = desk.json(&["run", "small.toml"]);
    assert!(times.len() == 6 && written() == times);
    assert_eq!(
        grown["scores"][0]["n"].as_u64(),
        first["scores"][0]["n"].as_u64().map(|n| n + 5)
    );
    assert_eq!(grown["forecasts"], from_saved);
}

#[test]
fn revised_data_gives_what_a_fresh_run_does() {
    let desk = desk(3);
    desk.succeed(&["run", "small.toml", "--out", "old"]);
    let mut lines = price_lines();
    lines[300] = format!(
        "{},2300,2400,2200,2300,2300,1",
        lines[300].split(',').next().unwrap()
    );
    desk.write("prices.csv", lines.join("\n"));
    desk.succeed(&["run", "small.toml", "--out", "old"]);
    desk.succeed(&["run", "small.toml", "--out", "fresh"]);
    assert!(desk.files("old") == desk.files("fresh"));
}

#[test]
fn a_damaged_checkpoint_is_named_and_trained_again() {
    let desk = desk(3);
    desk.succeed(&["run", "small.toml", "--out", "run"]);
    let whole = desk.files("run");
    let (name, bytes) = whole
        .iter()
        .rfind(|(name, _)| name.to_string_lossy().contains("seed"))
        .unwrap();
    desk.write(
        &format!("run/{}", name.display()),
        &bytes[..bytes.len() / 2],
    );
    desk.assert_fails(&["forecast", "run"], 1, "damaged");
    assert!(
        desk.succeed(&["run", "small.toml", "--out", "run"])
            .stderr
            .contains("damaged")
    );
    assert!(desk.files("run") == whole);
}

#[test]
fn folders_of_others_are_never_overwritten() {
    let desk = desk(1);
    desk.write("mine/scores.csv", "precious");
    desk.assert_fails(&["run", "small.toml", "--out", "mine"], 1, "did not write");
    assert_eq!(desk.files("mine").len(), 1);

    desk.succeed(&["run", "small.toml", "--out", "run"]);
    let before = desk.files("run");
    desk.write(
        "elsewhere/prices.csv",
        [&price_lines()[..1], &price_lines()[200..]]
            .concat()
            .join("\n"),
    );
    desk.assert_fails(
        &["run", "elsewhere/prices.csv", "--out", "run"],
        1,
        "other data",
    );
    desk.assert_fails(
        &["run", "prices.csv", "--out", "run"],
        1,
        "a run of the experiment",
    );
    assert!(desk.files("run") == before);
}

#[test]
fn a_failed_or_narrower_run_does_not_move_the_test_of_a_later_one() {
    let desk = desk(1);
    let fresh = desk.json(&["run", "small.toml", "--out", "fresh"]);
    desk.assert_fails(
        &["run", "small.toml", "--to", "2016-05-01"],
        1,
        "no model gave a forecast",
    );
    desk.succeed(&["run", "small.toml", "--to", "2017-06-01"]);
    assert_eq!(desk.json(&["run", "small.toml"]), fresh);
}

#[test]
fn training_that_cannot_validate_or_never_improves_says_so() {
    let desk = desk(1);
    let early = SMALL.replace("patience = 0", "patience = 2");
    desk.write(
        "brief.toml",
        format!("{early}[backtest]\nvalidation_start = 2018-06-01\ntest_start = 2018-06-15"),
    );
    assert!(
        desk.succeed(&["run", "brief.toml"])
            .stderr
            .contains("lstm is left out: no validation target")
    );
    desk.write("wild.toml", format!("{early}learning_rate = 3"));
    assert!(
        desk.succeed(&["run", "wild.toml"])
            .stderr
            .contains("networks never validated better than untrained")
    );
}

#[test]
fn a_failed_series_or_model_does_not_stop_the_others() {
    let desk = desk(1);
    desk.write(
        "flat.csv",
        price_lines()
            .iter()
            .enumerate()
            .map(|(i, line)| {
                format!(
                    "{},{}\n",
                    line.split(',').next().unwrap(),
                    if i == 0 { "Close" } else { "5" }
                )
            })
            .collect::<String>(),
    );
    desk.write(
        "both.toml",
        SMALL.replace("'prices.csv'", "['flat.csv', 'prices.csv']") + "epochs = 1",
    );
    let ran = desk.succeed(&["run", "both.toml"]);
    assert!(
        ran.stderr
            .contains("flat: gjr is left out: the returns are constant")
            && ran.stderr.contains("flat: lstm is left out: it needs gjr"),
        "{}",
        ran.stderr
    );
    assert_eq!(
        desk.read("runs/both/scores.csv")
            .lines()
            .filter(|line| line.starts_with("prices,"))
            .count(),
        6
    );
}

#[test]
fn names_stay_text_in_the_page_and_the_tables() {
    let desk = desk(1);
    desk.write(
        "names.toml",
        "[data]\npath = 'prices.csv'\n[[model]]\nkind = 'ewma'\nname = '=<script>../x'\n",
    );
    desk.succeed(&["run", "names.toml"]);
    assert!(
        desk.read("runs/names/report.html")
            .contains("=&lt;script&gt;")
            && desk
                .read("runs/names/report.html")
                .matches("<script")
                .count()
                == 1
    );
    assert!(
        desk.read("runs/names/scores.csv")
            .contains("prices,'=<script>../x,1,")
    );
    assert_eq!(
        desk.json(&["forecast", "runs/names"])[0]["model"],
        "=<script>../x"
    );
}

#[test]
fn undated_returns_are_tested_by_row() {
    let desk = Workspace::new();
    desk.write(
        "r.csv",
        (0..400).fold("return\n".to_owned(), |text, i| {
            text + &format!("{}\n", f64::from(i * i % 23 - 9) / 7.0)
        }),
    );
    assert_eq!(
        desk.json(&["run", "r.csv", "--test-start", "351"])["scores"][0]["n"],
        49
    );
    desk.assert_fails(
        &["run", "r.csv", "--test-start", "2020-01-01"],
        2,
        "no dates",
    );
}

#[test]
fn the_example_experiment_runs_as_it_stands() {
    let scores = Workspace::new().json(&[
        "run",
        &repository("configs/example.toml").display().to_string(),
    ])["scores"]
        .clone();
    assert!(scores.as_array().is_some_and(
        |scores| scores.len() == 12 && scores.iter().all(|score| score["qlike"].is_f64())
    ));
}

#[test]
fn each_series_may_have_days_of_its_own() {
    let desk = Workspace::new();
    ["a", "b", "c"]
        .into_iter()
        .for_each(|name| desk.write(&format!("data/{name}.csv"), price_lines().join("\n")));
    let days = "to = { A = 2018-06-29, typo = 2018-01-01 }\n[backtest]\ntest_start = { a = 2018-01-02, b = 2018-10-01 }";
    desk.write(
        "own.toml",
        format!("[data]\npath = 'data'\n{days}\n[target]\nhorizons = 1\n[[model]]\nkind = 'ewma'"),
    );
    assert!(desk.succeed(&["run", "own.toml"]).stderr.contains("typo"));
    let forecasts = desk.read("runs/own/forecasts.csv");
    let span = |name: &str| {
        let origins: Vec<_> = forecasts
            .lines()
            .filter_map(|line| line.strip_prefix(name)?.split(',').nth(3))
            .collect();
        format!("{} {}", origins[0], origins[origins.len() - 1])
    };
    assert_eq!(
        ["a", "b", "c"].map(span),
        [
            "2018-01-02 2018-06-29",
            "2018-10-01 2018-12-31",
            "2018-03-01 2018-12-31"
        ]
    );
    desk.succeed(&["run", "runs/own/experiment.toml", "--out", "again"]);
    assert_eq!(desk.read("again/forecasts.csv"), forecasts);
    assert!(
        !desk
            .succeed(&["forecast", "runs/own", "--data", "data/b.csv"])
            .stderr
            .contains("not used")
    );

    // A ticker column names the series, and its file's name still finds it. Other days move the test's start.
    let rows = price_lines()
        .into_iter()
        .enumerate()
        .map(|(row, line)| line + if row == 0 { ",Ticker\n" } else { ",SPX\n" });
    desk.write("index.csv", rows.collect::<String>());
    for (last, first) in [("2018-12-31", "2018-03-01"), ("2018-06-29", "2017-10-23")] {
        desk.write(
            "one.toml",
            format!("[data]\npath = 'index.csv'\nto.index = {last}\n[[model]]\nkind = 'ewma'"),
        );
        assert!(
            desk.succeed(&["run", "one.toml"])
                .stdout
                .contains(&format!("SPX: losses from {first} to {last}"))
        );
    }
}
