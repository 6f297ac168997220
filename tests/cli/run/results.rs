//! What a run reports: its scores, the days that it tests on, and the models that it leaves out.

use super::{SMALL_EXPERIMENT, small_workspace};
use crate::support::*;

#[test]
fn the_built_in_sample_runs_in_an_empty_folder() {
    const MODELS: usize = 7;
    const HORIZONS: usize = 3;
    let workspace = Workspace::new();
    let outcome = workspace.succeed("run");
    assert_contains(&outcome.stdout, "QLIKE");
    assert_contains(&outcome.stdout, "forecast from 2018-12-31");
    assert_contains(&outcome.stdout, "At 22 days, ");
    assert_lacks(&outcome.stderr, "warning");
    for line in outcome.stdout.lines() {
        assert!(
            line.chars().count() <= 100,
            "too wide for a terminal: {line}"
        );
    }
    assert_eq!(
        workspace.read_csv("runs/sample/scores.csv").len(),
        MODELS * HORIZONS
    );
    // Each model has a line, and an entry in the legend.
    let plot = workspace.read("runs/sample/plots/forecasts-5.svg");
    assert_eq!(plot.matches("data-model=").count(), 2 * MODELS);
}

#[test]
fn scores_are_those_of_the_forecasts_file_and_actuals_those_of_the_prices() {
    // QLIKE first raises an actual to this share of the square of the mean actual volatility.
    const FLOOR_SHARE: f64 = 1e-4;
    let workspace = small_workspace(2);
    let scores = workspace.json("run small.toml")["scores"].take();
    assert_eq!(items(&scores).len(), 6);
    let text = workspace.read("runs/small/forecasts.csv");
    assert!(text.starts_with("series,model,horizon,origin,forecast,actual\n"));
    let forecasts = parse_csv(&text);

    for score in items(&scores) {
        let model = score["model"].as_str().unwrap();
        let horizon = score["horizon"].to_string();
        let rows = rows_where(&forecasts, &[("model", model), ("horizon", &horizon)]);
        let mut volatilities = Vec::new();
        for row in &rows {
            volatilities.extend(row.optional_number("actual").map(f64::sqrt));
        }
        volatilities.retain(|&volatility| volatility > 0.0);
        let floor = FLOOR_SHARE * mean(&volatilities).powi(2);

        let mut qlikes = Vec::new();
        let mut squared_errors = Vec::new();
        let mut absolute_errors = Vec::new();
        for row in &rows {
            let Some(actual) = row.optional_number("actual") else {
                continue;
            };
            let forecast = row.number("forecast");
            let ratio = actual.max(floor) / forecast;
            qlikes.push(ratio - ratio.ln() - 1.0);
            squared_errors.push((forecast - actual).powi(2));
            absolute_errors.push((forecast - actual).abs());
        }
        // The last origins have no actual yet: one for each day of the horizon.
        assert_eq!(score["horizon"], rows.len() - qlikes.len());
        assert_eq!(score["n"], qlikes.len());
        assert_near(&score["qlike"], mean(&qlikes), 1e-12);
        assert_near(&score["rmse"], mean(&squared_errors).sqrt(), 1e-12);
        assert_near(&score["mae"], mean(&absolute_errors), 1e-12);
    }

    let last_scored = [
        ("series", "prices"),
        ("model", "gjr"),
        ("horizon", "1"),
        ("origin", "2018-12-28"),
    ];
    let last_return = 100.0 * f64::ln(2506.850098 / 2485.73999);
    let actual = rows_where(&forecasts, &last_scored)[0].number("actual");
    assert_near(actual, last_return.powi(2), 1e-9);
}

#[test]
fn one_and_two_threads_write_the_same_bytes() {
    let workspace = small_workspace(5);
    workspace.succeed("run small.toml --out one --threads 1");
    workspace.succeed("run small.toml --out two --threads 2");
    assert!(workspace.files("one").len() > 10);
    workspace.assert_same_folder("one", "two");

    // The recorded settings repeat the run, and another seed does not.
    workspace.succeed("run one/experiment.toml --out again");
    workspace.assert_same_file("one/forecasts.csv", "again/forecasts.csv");
    workspace.succeed("run small.toml --out other --seed 2");
    assert!(workspace.read("one/forecasts.csv") != workspace.read("other/forecasts.csv"));
}

#[test]
fn training_that_cannot_validate_or_never_improves_says_so() {
    let workspace = Workspace::with_prices();
    let stops_early = SMALL_EXPERIMENT.replace("patience = 0", "patience = 2");

    // Two weeks of validation are shorter than the longest horizon.
    let brief = "[backtest]\nvalidation_start = 2018-06-01\ntest_start = 2018-06-15";
    workspace.write("brief.toml", format!("{stops_early}{brief}"));
    let warnings = workspace.succeed("run brief.toml").stderr;
    assert_contains(&warnings, "lstm is left out: no validation target");

    workspace.write("wild.toml", format!("{stops_early}learning_rate = 3"));
    let warnings = workspace.succeed("run wild.toml").stderr;
    assert_contains(&warnings, "networks never validated better than untrained");
}

#[test]
fn a_failed_series_or_model_does_not_stop_the_others() {
    let workspace = Workspace::with_prices();
    let mut constant = vec!["Date,Close".to_owned()];
    // A series that never moves is not read at all, so this one starts to move during the test.
    // It is read without repairs, which would cut its flat start.
    let days = price_rows();
    for (row, day) in days.iter().enumerate() {
        let price = days[row.max(days.len() - 50)].text("Close");
        constant.push(format!("{},{price}", day.text("Date")));
    }
    workspace.write_lines("flat.csv", &constant);
    let experiment = SMALL_EXPERIMENT.replace("'prices.csv'", "['flat.csv', 'prices.csv']");
    workspace.write("both.toml", experiment + "epochs = 1");

    let warnings = workspace.succeed("run both.toml --no-repair").stderr;
    assert_contains(&warnings, "flat: gjr is left out: the returns are constant");
    assert_contains(&warnings, "flat: lstm is left out: it needs gjr");
    let scores = workspace.read_csv("runs/both/scores.csv");
    assert_eq!(rows_where(&scores, &[("series", "prices")]).len(), 6);
}

#[test]
fn names_stay_text_in_the_page_and_the_tables() {
    // The name is a formula to a spreadsheet, a tag to a browser and a path to the file system.
    const NAME: &str = "=<script>../x";
    let workspace = Workspace::with_prices();
    let model = model_table("ewma", NAME, "");
    workspace.write("names.toml", format!("data.path = 'prices.csv'{model}"));
    workspace.succeed("run names.toml");

    let page = workspace.read("runs/names/report.html");
    assert!(page.contains("=&lt;script&gt;"));
    // The only script is that of the page itself.
    assert_eq!(page.matches("<script").count(), 1);
    assert_contains(
        &workspace.read("runs/names/scores.csv"),
        "prices,'=<script>../x,1,",
    );
    assert_eq!(workspace.json("forecast runs/names")[0]["model"], NAME);
}

#[test]
fn undated_returns_are_tested_by_row() {
    let workspace = Workspace::new();
    let mut lines = vec!["return".to_owned()];
    for row in 0..400 {
        lines.push((f64::from(row * row % 23 - 9) / 7.0).to_string());
    }
    workspace.write_lines("returns.csv", &lines);
    assert_eq!(
        workspace.json("run returns.csv --test-start 351")["scores"][0]["n"],
        49
    );
    workspace.assert_fails(
        "run returns.csv --test-start 2020-01-01",
        WRONG_USAGE,
        "no dates",
    );
}

#[test]
fn the_example_experiment_runs_as_it_stands() {
    let results = Workspace::new().json(with_path("run", repository("configs/example.toml"), ""));
    let scores = items(&results["scores"]);
    assert_eq!(scores.len(), 12);
    for score in scores {
        assert!(score["qlike"].is_f64(), "{score}");
    }
}

#[test]
fn each_series_may_have_different_days() {
    const EXPERIMENT: &str = "
        data.path = 'data'
        data.to = { A = 2018-06-29, typo = 2018-01-01 }
        backtest.test_start = { a = 2018-01-02, b = 2018-10-01 }
        target.horizons = 1
        [[model]]
        kind = 'ewma'
    ";
    let workspace = Workspace::new();
    for name in ["a", "b", "c"] {
        workspace.write_lines(&format!("data/{name}.csv"), &price_lines());
    }
    workspace.write("days.toml", EXPERIMENT);
    assert_contains(&workspace.succeed("run days.toml").stderr, "typo");

    let forecasts = workspace.read_csv("runs/days/forecasts.csv");
    for (series, first_origin, last_origin) in [
        ("a", "2018-01-02", "2018-06-29"),
        ("b", "2018-10-01", "2018-12-31"),
        ("c", "2018-03-01", "2018-12-31"),
    ] {
        let rows = rows_where(&forecasts, &[("series", series)]);
        assert_eq!(rows[0].text("origin"), first_origin);
        assert_eq!(rows.last().unwrap().text("origin"), last_origin);
    }

    workspace.succeed("run runs/days/experiment.toml --out again");
    workspace.assert_same_file("again/forecasts.csv", "runs/days/forecasts.csv");
    // Forecasting one of the series does not warn that the days of the others go unused.
    assert_lacks(
        &workspace
            .succeed("forecast runs/days --data data/b.csv")
            .stderr,
        "not used",
    );
}

#[test]
fn a_series_named_by_a_ticker_column_is_still_found_by_its_files_name() {
    let workspace = Workspace::new();
    let mut lines = price_lines();
    lines[0] += ",Ticker";
    for line in &mut lines[1..] {
        *line += ",SPX";
    }
    workspace.write_lines("index.csv", &lines);

    // Both runs use one folder, and the second's last day moves the start of the test.
    let model = model_table("ewma", "ewma", "");
    for (first, last) in [("2018-03-01", "2018-12-31"), ("2017-10-23", "2018-06-29")] {
        workspace.write(
            "one.toml",
            format!("[data]\npath = 'index.csv'\nto.index = {last}{model}"),
        );
        let printed = workspace.succeed("run one.toml").stdout;
        assert_contains(&printed, &format!("SPX: losses from {first} to {last}"));
    }
}

#[test]
fn a_column_that_a_model_names_is_joined_unasked() {
    let workspace = Workspace::new();
    let mut lines = price_lines();
    let mut other_file = vec!["Date,monday".to_owned()];
    lines[0] += ",Monday,Rate";
    for (row, line) in lines.iter_mut().enumerate().skip(1) {
        other_file.push(format!("{},{}", date_of(line), row % 3));
        *line += &format!(",{},{}", u8::from(row % 5 == 0), row % 7);
    }
    workspace.write_lines("prices.csv", &lines);
    workspace.write_lines("monday.csv", &other_file);
    let keys = "refit = 0\ngrid.regressors = [['column:monday', 'lag:1:column:rate']]";
    let model = model_table("har", "har", keys);
    let forecasts_with = |join: &str| {
        let data = format!("[data]\npath = 'prices.csv'\njoin = [{join}]");
        workspace.write("x.toml", data + &model);
        let forecasts = workspace.json("run x.toml")["forecasts"].take();
        assert_eq!(workspace.json("forecast runs/x"), forecasts);
        forecasts
    };

    let unasked = forecasts_with("");
    assert_eq!(unasked, forecasts_with("'monday', 'rate'"));
    assert_ne!(unasked, forecasts_with("'monday.csv'"));
}
