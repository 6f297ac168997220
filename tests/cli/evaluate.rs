//! `volgrid evaluate`, and the report's files. `tests/test_statistics.py` checks the figures against other libraries.

use crate::support::*;

const RUN: &str = "[backtest]\ntest_start = 2015-01-01\nrefit = 250\n[[model]]\nkind = 'ewma'\n[[model]]\nkind = 'gjr'\n[[model]]\nkind = 'har'\n";

/// A run, and its one-day forecasts as rows of origin, actual, ewma, gjr and har.
fn desk() -> (Workspace, Vec<Vec<String>>) {
    let desk = Workspace::new();
    desk.write("x.toml", RUN);
    desk.succeed(&["run", "x.toml"]);
    let mut wide = std::collections::BTreeMap::<String, Vec<String>>::new();
    for cells in desk
        .read("runs/x/forecasts.csv")
        .lines()
        .map(|line| line.split(',').collect::<Vec<_>>())
        .filter(|cells| cells[2] == "1")
    {
        wide.entry(cells[3].to_owned())
            .or_insert(vec![cells[3].to_owned(), cells[5].to_owned()])
            .push(cells[4].to_owned());
    }
    (desk, wide.into_values().collect())
}

fn table(header: &str, rows: &[Vec<String>]) -> String {
    rows.iter()
        .fold(header.to_owned(), |text, row| text + "\n" + &row.join(","))
}

#[track_caller]
fn assert_no_nan(desk: &Workspace, folder: &str, ran: &Outcome) {
    let files = desk
        .files(folder)
        .into_iter()
        .map(|(name, bytes)| (name, String::from_utf8(bytes).unwrap()));
    for (name, text) in files.chain([("the terminal".into(), ran.stdout.clone())]) {
        let text = text.split("<script>").next().unwrap();
        let is_odd = |word: &str| ["NaN", "inf", "MNaN"].contains(&word);
        let outside_data = text
            .split("data-explorer=")
            .map(|part| part.split_once('>').map_or(part, |own| own.1));
        assert!(
            !outside_data
                .flat_map(|part| part.split(|c: char| !c.is_alphabetic()))
                .any(is_odd),
            "{}",
            name.display()
        );
    }
}

#[test]
fn a_runs_forecasts_score_as_they_did_in_the_run_whether_long_or_wide() {
    let (desk, wide) = desk();
    desk.succeed(&["evaluate", "runs/x/forecasts.csv"]);
    for name in [
        "scores.csv",
        "statistics/diebold_mariano.csv",
        "statistics/mincer_zarnowitz.csv",
        "statistics/spikes.csv",
    ] {
        assert!(
            desk.read(&format!("evaluations/forecasts/{name}"))
                == desk.read(&format!("runs/x/{name}")),
            "{name}"
        );
    }
    let scores = desk.read("runs/x/scores.csv");
    assert!(scores.starts_with("series,model,horizon,n,qlike,mse,rmse,mae,dm_p,mcs_p\n"));

    // As a German spreadsheet saves it, newest first, under a title.
    let newest_first: Vec<_> = wide.iter().rev().cloned().collect();
    desk.write(
        "sp500.csv",
        "\u{feff}Meine Prognosen\r\n".to_owned()
            + &table("Origin,Actual,ewma,gjr,har", &newest_first)
                .replace(',', ";")
                .replace('.', ","),
    );
    desk.succeed(&["evaluate", "sp500.csv", "--out", "wide"]);
    assert!(scores.starts_with(&desk.read("wide/scores.csv")));
    desk.assert_fails(
        &["evaluate", "sp500.csv", "--baseline", "hra"],
        2,
        "did you mean \"har\"",
    );
    desk.assert_fails(
        &["evaluate", "sp500.csv", "--out", "runs/x"],
        1,
        "it holds a run",
    );
    desk.assert_fails(&["evaluate", "sp500.csv", "--out", "."], 1, "did not write");
}

#[test]
fn dates_of_origins_and_of_the_days_forecast_give_the_same_risk() {
    let ((desk, wide), sample) = (
        desk(),
        repository("assets/sp500.csv.gz").display().to_string(),
    );
    let shifted: Vec<Vec<String>> = wide
        .windows(2)
        .map(|pair| [&pair[1][..1], &pair[0][1..]].concat())
        .collect();
    let risk = |header: &str, rows: &[Vec<String>]| {
        desk.write(
            "a.csv",
            table(&format!("{header},actual,ewma,gjr,har"), rows),
        );
        let said = desk
            .succeed(&["evaluate", "a.csv", "--data", &sample])
            .stderr;
        (
            desk.read("evaluations/a/statistics/value_at_risk.csv")
                + &desk.read("evaluations/a/statistics/strategies.csv"),
            said,
        )
    };
    let (by_origin, by_day) = (risk("origin", &wide), risk("date", &shifted));
    assert!(
        by_origin.0 == by_day.0 && by_day.1.contains("1 day after their origins"),
        "{}",
        by_day.1
    );
    assert!(risk("date", &wide).0 == by_origin.0 && risk("origin", &shifted).0 != by_origin.0);

    let weekly: Vec<Vec<String>> = wide
        .iter()
        .step_by(5)
        .map(|row| [&row[..], &["-1.5".to_owned()]].concat())
        .collect();
    desk.write(
        "weekly.csv",
        table("origin,actual,ewma,gjr,har,Return", &weekly),
    );
    let ran = desk.succeed(&[
        "evaluate",
        "weekly.csv",
        "--data",
        &sample,
        "--horizon",
        "22",
    ]);
    assert!(
        ran.stderr.contains("5 trading days apart")
            && !ran.stdout.contains("Return")
            && !ran.stdout.contains("not available"),
        "{}",
        ran.stdout
    );
    assert!(
        !desk
            .path("evaluations/weekly/statistics/strategies.csv")
            .exists()
    );

    // Files that the new report does not have go, and a user's own stay.
    desk.write("evaluations/a/plots/mine.svg", "mine");
    desk.succeed(&["evaluate", "a.csv"]);
    assert!(
        !desk.path("evaluations/a/plots/timing.svg").exists()
            && desk.path("evaluations/a/plots/mine.svg").exists()
    );
}

#[test]
fn awkward_forecasts_give_a_figure_or_nothing_and_never_nan() {
    let ((desk, wide), sample) = (
        desk(),
        repository("assets/sp500.csv.gz").display().to_string(),
    );
    let evaluate = |days: usize, change: &dyn Fn(usize, &mut Vec<String>)| {
        let mut rows = wide[..days].to_vec();
        rows.iter_mut()
            .enumerate()
            .for_each(|(index, row)| change(index, row));
        desk.write("a.csv", table("origin,actual,ewma,gjr,har", &rows));
        let ran = desk.succeed(&["evaluate", "a.csv", "--data", &sample]);
        assert_no_nan(&desk, "evaluations/a", &ran);
        (ran, desk.read("evaluations/a/scores.csv"))
    };
    let (ran, scores) = evaluate(400, &|_, row| {
        (row[2], row[4]) = (row[3].clone(), row[3].clone())
    });
    assert!(
        ran.stdout.contains("the same QLIKE") && scores.matches(",1.0,1.0\n").count() == 2,
        "{scores}"
    );
    evaluate(400, &|_, row| row[1] = "0".to_owned());
    evaluate(400, &|_, row| row[1].clear());
    evaluate(400, &|_, row| row[2..].fill("1".to_owned()));
    evaluate(400, &|_, row| row[3] = row[1].clone());
    for days in [1, 2, 7] {
        let (ran, scores) = evaluate(days, &|_, _| ());
        assert!(
            ran.stdout.contains("not available") && scores.matches(",,\n").count() == 3,
            "{scores}"
        );
    }
    let (ran, scores) = evaluate(400, &|index, row| match index {
        4 => row[4] = "-0.5".to_owned(),
        _ if index % 10 == 0 => row[2] = "NA".to_owned(),
        _ => (),
    });
    assert!(
        ran.stderr.contains("har's forecast is not positive")
            && ran.stderr.contains("-0.5 on line 6 (2015-01-08)"),
        "{}",
        ran.stderr
    );
    assert_eq!(scores.matches(",1,359,").count(), 3);

    let (ran, scores) = evaluate(400, &|index, row| row[2].retain(|_| index == 0));
    assert!(
        ran.stderr.contains("\"ewma\" is left out") && scores.matches(",1,400,").count() == 2,
        "{}",
        ran.stderr
    );

    for (text, cause) in [
        ("date,a\n2020-01-01,1", "named actual"),
        ("actual,a\n1,2\n1,x", "line 3"),
        ("origin,actual,a\n1,1,1\n1,1,2", "another forecast"),
    ] {
        desk.write("bad.csv", text);
        desk.assert_fails(&["evaluate", "bad.csv"], 1, cause);
    }
}

#[test]
fn a_models_name_stays_text_in_every_file() {
    let (desk, wide) = desk();
    desk.write(
        "a.csv",
        table(r"origin,actual,=<img src=x>&\input{a}_%,gjr,har", &wide),
    );
    desk.succeed(&["evaluate", "a.csv"]);
    let mut seen = std::collections::BTreeSet::new();
    for (name, bytes) in desk.files("evaluations/a") {
        let (text, kind) = (
            String::from_utf8(bytes).unwrap(),
            name.extension().unwrap().to_str().unwrap().to_owned(),
        );
        let (safe, raw) = match &*kind {
            "csv" => (",'=<img", [",=<img", "\n=<img"]),
            "tex" => (
                r"=\textless{}img src=x\textgreater{}\&\textbackslash{}input\{a\}\_\%",
                ["<img", r"\input"],
            ),
            _ => ("=&lt;img src=x&gt;&amp;", ["<img", "x>&"]),
        };
        assert!(
            !raw.iter().any(|own| text.contains(own)),
            "{}",
            name.display()
        );
        seen.extend(text.contains(safe).then_some(kind));
    }
    assert!(seen.iter().eq(["csv", "html", "svg", "tex"]), "{seen:?}");
}

#[test]
fn describe_and_fit_write_their_own_page_and_over_no_other_file() {
    let desk = Workspace::new();
    desk.write("prices.csv", price_lines().join("\n"));
    for (command, expected, plots) in [("describe", "Jarque-Bera", 5), ("fit", "robust error", 4)] {
        desk.succeed(&[command, "prices.csv", "--report", "page.html"]);
        assert!(
            desk.read("page.html").contains(expected)
                && desk.read("page.html").matches("<svg ").count() == plots
        );
        desk.assert_fails(
            &[command, "prices.csv", "--report", "prices.csv"],
            1,
            "did not write",
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_pages_of_a_century_and_of_a_panel_stay_under_five_megabytes() {
    let desk = Workspace::new();
    let kinds = [
        "ewma",
        "garch",
        "gjr",
        "egarch",
        "har",
        "random-walk",
        "blend",
    ]
    .map(|kind| format!("[[model]]\nkind = '{kind}'\n"));
    for (name, start, refit) in [
        ("sp500.csv", "1930-01-01", 1000),
        ("stocks", "2017-01-01", 0),
    ] {
        let path = shared(&format!("data/{name}"));
        desk.write(
            "x.toml",
            format!(
                "data.path = '{path}'\n[backtest]\ntest_start = {start}\nrefit = {refit}\n{}",
                kinds.concat()
            ),
        );
        desk.succeed(&["run", "x.toml", "--out", name]);
        let bytes = desk.read(&format!("{name}/report.html")).len();
        assert!((500_000..5_000_000).contains(&bytes), "{name}: {bytes}");
    }
}
