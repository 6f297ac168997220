//! `volgrid evaluate`, which scores forecasts made anywhere, and the files of its report.
//! `tests/test_statistics.py` checks the figures against other libraries.

use std::collections::{BTreeMap, BTreeSet};

use crate::support::*;

const EXPERIMENT: &str = "
    [backtest]
    test_start = 2015-01-01
    refit = 250
    [[model]]
    kind = 'ewma'
    [[model]]
    kind = 'gjr'
    [[model]]
    kind = 'har'
";

/// The header that names the cells of a `WideRow`.
const HEADER: &str = "origin,actual,ewma,gjr,har";

/// A day of a file with a column for each model. The cells are text, so that tests can spoil them.
#[derive(Clone, Default)]
struct WideRow {
    date: String,
    actual: String,
    ewma: String,
    gjr: String,
    har: String,
}

impl WideRow {
    fn line(&self) -> String {
        let Self {
            date,
            actual,
            ewma,
            gjr,
            har,
        } = self;
        format!("{date},{actual},{ewma},{gjr},{har}")
    }
}

/// Runs the experiment into `runs/x`, and returns its one-day forecasts, the oldest first.
fn run_experiment(workspace: &Workspace) -> Vec<WideRow> {
    workspace.write("x.toml", EXPERIMENT);
    workspace.succeed("run x.toml");
    let forecasts = workspace.read_csv("runs/x/forecasts.csv");
    let mut by_origin = BTreeMap::<&str, WideRow>::new();
    for forecast in rows_where(&forecasts, &[("horizon", "1")]) {
        let row = by_origin.entry(forecast.text("origin")).or_default();
        row.date = forecast.text("origin").to_owned();
        row.actual = forecast.text("actual").to_owned();
        let cell = match forecast.text("model") {
            "ewma" => &mut row.ewma,
            "gjr" => &mut row.gjr,
            _ => &mut row.har,
        };
        *cell = forecast.text("forecast").to_owned();
    }
    by_origin.into_values().collect()
}

fn wide_table(header: &str, rows: &[WideRow]) -> String {
    let mut lines = vec![header.to_owned()];
    lines.extend(rows.iter().map(WideRow::line));
    lines.join("\n")
}

/// Evaluates a table as `a.csv`, into `evaluations/a`, with the built-in sample as its prices.
fn evaluate_with_prices(workspace: &Workspace, header: &str, rows: &[WideRow]) -> Outcome {
    workspace.write("a.csv", wide_table(header, rows));
    workspace.succeed(with_path("evaluate a.csv --data", sample_path(), ""))
}

#[test]
fn a_runs_forecasts_score_as_they_did_in_the_run_whether_long_or_wide() {
    let workspace = Workspace::new();
    let mut rows = run_experiment(&workspace);
    workspace.succeed("evaluate runs/x/forecasts.csv");
    for name in [
        "scores.csv",
        "statistics/diebold_mariano.csv",
        "statistics/mincer_zarnowitz.csv",
        "statistics/spikes.csv",
    ] {
        let evaluated = format!("evaluations/forecasts/{name}");
        workspace.assert_same_file(&evaluated, &format!("runs/x/{name}"));
    }
    let scores = workspace.read("runs/x/scores.csv");
    assert!(scores.starts_with("series,model,horizon,n,qlike,mse,rmse,mae,dm_p,mcs_p\n"));

    // This is how a German spreadsheet saves it: newest first, under a title, with decimal commas.
    rows.reverse();
    let table = wide_table("Origin,Actual,ewma,gjr,har", &rows);
    let german = table.replace(',', ";").replace('.', ",");
    workspace.write("sp500.csv", format!("\u{feff}Meine Prognosen\r\n{german}"));
    workspace.succeed("evaluate sp500.csv --out wide");
    assert!(scores.starts_with(&workspace.read("wide/scores.csv")));

    let misspelt = "evaluate sp500.csv --baseline hra";
    workspace.assert_fails(misspelt, WRONG_USAGE, r#"did you mean "har""#);
    workspace.assert_fails("evaluate sp500.csv --out runs/x", FAILURE, "it holds a run");
    workspace.assert_fails("evaluate sp500.csv --out .", FAILURE, "did not write");
}

/// Returns the statistics of the last evaluation that depend on which return follows a forecast.
fn risk_statistics(workspace: &Workspace) -> String {
    let value_at_risk = workspace.read("evaluations/a/statistics/value_at_risk.csv");
    let strategies = workspace.read("evaluations/a/statistics/strategies.csv");
    value_at_risk + &strategies
}

#[test]
fn dates_of_origins_and_of_the_days_forecast_give_the_same_risk() {
    const DATE_HEADER: &str = "date,actual,ewma,gjr,har";
    let workspace = Workspace::new();
    let by_origin = run_experiment(&workspace);
    let mut by_day_forecast = Vec::new();
    for (row, next) in by_origin.iter().zip(&by_origin[1..]) {
        by_day_forecast.push(WideRow {
            date: next.date.clone(),
            ..row.clone()
        });
    }

    evaluate_with_prices(&workspace, HEADER, &by_origin);
    let expected = risk_statistics(&workspace);

    // A column named `date` may hold either, and the prices tell which.
    let outcome = evaluate_with_prices(&workspace, DATE_HEADER, &by_day_forecast);
    assert_contains(&outcome.stderr, "1 day after their origins");
    assert!(risk_statistics(&workspace) == expected);
    evaluate_with_prices(&workspace, DATE_HEADER, &by_origin);
    assert!(risk_statistics(&workspace) == expected);

    // A column named `origin` is taken at its word.
    evaluate_with_prices(&workspace, HEADER, &by_day_forecast);
    assert!(risk_statistics(&workspace) != expected);
}

#[test]
fn weekly_forecasts_are_scored_but_not_traded_and_a_return_is_no_model() {
    let workspace = Workspace::new();
    let mut lines = vec![format!("{HEADER},Return")];
    for row in run_experiment(&workspace).iter().step_by(5) {
        lines.push(format!("{},-1.5", row.line()));
    }
    workspace.write_lines("weekly.csv", &lines);

    let arguments = with_path("evaluate weekly.csv --data", sample_path(), "--horizon 22");
    let outcome = workspace.succeed(arguments);
    assert_contains(&outcome.stderr, "5 trading days apart");
    assert_lacks(&outcome.stdout, "Return");
    assert_lacks(&outcome.stdout, "not available");
    assert!(
        !workspace
            .path("evaluations/weekly/statistics/strategies.csv")
            .exists()
    );
}

#[test]
fn a_new_report_removes_the_stale_files_of_the_old_one_and_no_others() {
    let workspace = Workspace::new();
    evaluate_with_prices(&workspace, HEADER, &run_experiment(&workspace));
    assert!(workspace.path("evaluations/a/plots/timing.svg").exists());
    workspace.write("evaluations/a/plots/mine.svg", "mine");

    // Without prices there are no strategies to plot.
    workspace.succeed("evaluate a.csv");
    assert!(!workspace.path("evaluations/a/plots/timing.svg").exists());
    assert!(workspace.path("evaluations/a/plots/mine.svg").exists());
}

/// Asserts that a reader would see no NaN or infinity. The page's script and data may hold them.
#[track_caller]
fn assert_shows_only_finite_numbers(text: &str, place: &str) {
    let before_script = text.split("<script>").next().unwrap();
    for part in before_script.split("data-explorer=") {
        let after_data = match part.split_once('>') {
            Some((_, rest)) => rest,
            None => part,
        };
        for word in after_data.split(|character: char| !character.is_alphabetic()) {
            // An SVG path that starts at NaN reads "MNaN".
            assert!(
                !["NaN", "inf", "MNaN"].contains(&word),
                "{place} shows {word}"
            );
        }
    }
}

/// What an evaluation printed, and its `scores.csv`.
struct Evaluation {
    outcome: Outcome,
    scores: String,
}

/// Evaluates rows after `change` has had each with its index, and asserts that no output has a NaN.
#[track_caller]
fn evaluate_changed(
    workspace: &Workspace,
    rows: &[WideRow],
    change: impl Fn(usize, &mut WideRow),
) -> Evaluation {
    let mut rows = rows.to_vec();
    for (index, row) in rows.iter_mut().enumerate() {
        change(index, row);
    }
    let outcome = evaluate_with_prices(workspace, HEADER, &rows);
    assert_shows_only_finite_numbers(&outcome.stdout, "the terminal");
    for (name, bytes) in workspace.files("evaluations/a") {
        let text = String::from_utf8(bytes).unwrap();
        assert_shows_only_finite_numbers(&text, &name.to_string_lossy());
    }
    let scores = workspace.read("evaluations/a/scores.csv");
    Evaluation { outcome, scores }
}

#[test]
fn degenerate_forecasts_give_a_figure_or_nothing_and_never_nan() {
    let workspace = Workspace::new();
    let rows = &run_experiment(&workspace)[..400];

    let Evaluation { outcome, scores } = evaluate_changed(&workspace, rows, |_, row| {
        row.ewma = row.gjr.clone();
        row.har = row.gjr.clone();
    });
    assert_contains(&outcome.stdout, "the same QLIKE");
    // Both p-values are 1 for the two copies of the baseline.
    assert_eq!(scores.matches(",1.0,1.0\n").count(), 2, "{scores}");

    // Actuals that are all zero are refused, so one is left as it is.
    evaluate_changed(&workspace, rows, |index, row| {
        if index > 0 {
            row.actual = "0".to_owned();
        }
    });
    evaluate_changed(&workspace, rows, |_, row| row.actual.clear());
    evaluate_changed(&workspace, rows, |_, row| row.gjr = row.actual.clone());
    evaluate_changed(&workspace, rows, |_, row| {
        row.ewma = "1".to_owned();
        row.gjr = "1".to_owned();
        row.har = "1".to_owned();
    });

    // So few days allow no test, and both p-values are empty for all three models.
    for days in [1, 2, 7] {
        let Evaluation { outcome, scores } = evaluate_changed(&workspace, &rows[..days], |_, _| ());
        assert_contains(&outcome.stdout, "not available");
        assert_eq!(scores.matches(",,\n").count(), 3, "{scores}");
    }
}

#[test]
fn missing_or_negative_forecasts_are_named_and_left_out() {
    let workspace = Workspace::new();
    let rows = &run_experiment(&workspace)[..400];

    let Evaluation { outcome, scores } = evaluate_changed(&workspace, rows, |index, row| {
        if index == 4 {
            row.har = "-0.5".to_owned();
        } else if index % 10 == 0 {
            row.ewma = "NA".to_owned();
        }
    });
    assert_contains(&outcome.stderr, "har's forecast is not positive");
    assert_contains(&outcome.stderr, "-0.5 on line 6 (2015-01-08)");
    // All three models lose those 41 days.
    assert_eq!(scores.matches(",1,359,").count(), 3);

    // A model with hardly any forecasts goes, so that the others keep their days.
    let Evaluation { outcome, scores } = evaluate_changed(&workspace, rows, |index, row| {
        if index > 0 {
            row.ewma.clear();
        }
    });
    assert_contains(&outcome.stderr, r#""ewma" is left out"#);
    assert_eq!(scores.matches(",1,400,").count(), 2, "{scores}");
}

#[test]
fn a_file_that_cannot_be_scored_is_refused_with_its_cause() {
    let workspace = Workspace::new();
    for (text, cause) in [
        ("date,a\n2020-01-01,1", "named actual"),
        ("actual,a\n1,2\n1,x", "line 3"),
        ("origin,actual,a\n1,1,1\n1,1,2", "another forecast"),
    ] {
        workspace.write("bad.csv", text);
        workspace.assert_fails("evaluate bad.csv", FAILURE, cause);
    }
}

#[test]
fn a_models_name_stays_text_in_every_file() {
    // The name is a formula to a spreadsheet, a tag to a browser and a command to LaTeX.
    const HOSTILE_HEADER: &str = r"origin,actual,=<img src=x>&\input{a}_%,gjr,har";
    const IN_LATEX: &str = r"=\textless{}img src=x\textgreater{}\&\textbackslash{}input\{a\}\_\%";
    let workspace = Workspace::new();
    workspace.write(
        "a.csv",
        wide_table(HOSTILE_HEADER, &run_experiment(&workspace)),
    );
    workspace.succeed("evaluate a.csv");

    let mut formats_with_the_name = BTreeSet::new();
    for (name, bytes) in workspace.files("evaluations/a") {
        let text = String::from_utf8(bytes).unwrap();
        let format = name.extension().unwrap().to_str().unwrap();
        let (escaped, unescaped) = match format {
            "csv" => (",'=<img", [",=<img", "\n=<img"]),
            "tex" => (IN_LATEX, ["<img", r"\input"]),
            _ => ("=&lt;img src=x&gt;&amp;", ["<img", "x>&"]),
        };
        for fragment in unescaped {
            assert!(
                !text.contains(fragment),
                "{} has {fragment}",
                name.display()
            );
        }
        if text.contains(escaped) {
            formats_with_the_name.insert(format.to_owned());
        }
    }
    assert_eq!(
        Vec::from_iter(formats_with_the_name),
        ["csv", "html", "svg", "tex"]
    );
}

#[test]
fn describe_and_fit_write_a_page_but_over_no_other_file() {
    let workspace = Workspace::with_prices();
    for (command, expected, plots) in [("describe", "Jarque-Bera", 5), ("fit", "robust error", 4)] {
        workspace.succeed(format!("{command} prices.csv --report page.html"));
        let page = workspace.read("page.html");
        assert!(page.contains(expected), "{command}");
        assert_eq!(page.matches("<svg ").count(), plots);

        let over_the_data = format!("{command} prices.csv --report prices.csv");
        workspace.assert_fails(over_the_data, FAILURE, "did not write");
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_pages_of_a_century_and_of_a_panel_stay_under_five_megabytes() {
    let workspace = Workspace::new();
    for (name, test_start, refit) in [
        ("sp500.csv", "1930-01-01", 1000),
        ("stocks", "2017-01-01", 0),
    ] {
        let path = shared(&format!("data/{name}"));
        let mut experiment = format!(
            "data.path = '{path}'
             backtest.test_start = {test_start}
             backtest.refit = {refit}"
        );
        for kind in [
            "ewma",
            "garch",
            "gjr",
            "egarch",
            "har",
            "random-walk",
            "blend",
        ] {
            experiment += &model_table(kind, kind, "");
        }
        workspace.write("x.toml", experiment);
        workspace.succeed(["run", "x.toml", "--out", name]);
        let bytes = workspace.read(format!("{name}/report.html")).len();
        assert!((500_000..5_000_000).contains(&bytes), "{name}: {bytes}");
    }
}
