//! The headline, and the last check on every answer.

use std::collections::BTreeMap;

use serde_json::Value;
use volgrid::{Garch, Reader, Runtime};

use crate::support::*;

/// These models fit at once.
const QUICK_MODELS: &str = "
    backtest.refit = 0
    [[model]]
    kind = 'gjr'
    [[model]]
    kind = 'ewma'
";

/// Writes values under a header, on the last days of the short series.
fn write_column(workspace: &Workspace, name: &str, header: &str, values: &[f64]) {
    let days = price_lines();
    let mut lines = vec![format!("date,{header}")];
    for (line, value) in days[days.len() - values.len()..].iter().zip(values) {
        lines.push(format!("{},{value}", date_of(line)));
    }
    workspace.write_lines(name, &lines);
}

/// Writes `x.toml`, which runs the quick models on a file. `keys` are further lines of TOML.
fn write_experiment(workspace: &Workspace, path: &str, keys: &str) {
    let experiment = format!("data.path = '{path}'\n{keys}\n{QUICK_MODELS}");
    workspace.write("x.toml", experiment);
}

/// Joins the items of a JSON array of sentences.
fn text_of(sentences: &Value) -> String {
    let texts = items(sentences).iter().map(|text| text.as_str().unwrap());
    texts.collect::<Vec<_>>().join("\n")
}

/// Undoes the terminal's line breaks and padding.
fn unwrapped(text: &str) -> String {
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

/// Returns the short series' prices, with `change` applied to them.
fn changed_prices(change: impl Fn(&mut [f64])) -> Vec<f64> {
    let rows = price_rows();
    let mut prices: Vec<f64> = rows.iter().map(|row| row.number("Adj Close")).collect();
    change(&mut prices);
    prices
}

#[test]
fn sound_data_has_no_warning_and_a_harmless_bound_is_only_named() {
    let workspace = Workspace::new();
    write_experiment(&workspace, &sample_path().display().to_string(), "");
    let results = workspace.json("run x.toml");
    assert_eq!(items(&results["forecasts"]).len(), 6);
    for forecast in items(&results["forecasts"]) {
        assert_eq!(text_of(&forecast["warnings"]), "");
    }
    assert_lacks(&text_of(&results["answer"]), "Warning");
    assert_lacks(&workspace.read("runs/x/report.html"), "class=\"warning\"");

    let fit = &workspace.json(with_path("fit", sample_path(), ""))[0];
    assert_eq!(text_of(&fit["on_bounds"]), "alpha1");
    assert_eq!(text_of(&fit["warnings"]), "");
}

#[test]
fn a_forecast_far_above_the_history_has_its_warning_in_text_json_and_the_page() {
    const WARNING: &str = "the forecast is over 3 times the volatility";
    let workspace = Workspace::new();
    let mut returns = log_returns(100.0);
    returns[695] = -300.0;
    write_column(&workspace, "a.csv", "return", &returns);
    write_experiment(&workspace, "a.csv", "");

    let results = workspace.json("run x.toml");
    for forecast in items(&results["forecasts"]) {
        assert_contains(&text_of(&forecast["warnings"]), WARNING);
    }
    let gjr = &results["forecasts"][0];
    assert_contains(&text_of(&gjr["warnings"]), "value at risk is over 100%");
    let below_headline = results["answer"][1].as_str().unwrap();
    assert!(below_headline.starts_with("Warning: "), "{below_headline}");
    assert_eq!(workspace.json("forecast runs/x"), results["forecasts"]);

    let printed = unwrapped(&workspace.succeed("forecast runs/x").stdout);
    let volatility = number(&gjr["annualised_volatility"]);
    assert_contains(&printed, &format!("gjr ! {volatility:.0}%"));
    assert_contains(&printed, &format!("! gjr, ewma: {WARNING}"));
    let page = workspace.read("runs/x/report.html");
    assert_contains(&page, &format!("class=\"marked\">! {volatility:.0}%"));
    assert_contains(&page, "class=\"warning\">Warning: ");
    assert_lacks(&workspace.read("runs/x/tables/risk-now.csv"), "!");

    let evaluated = workspace.json("evaluate runs/x/forecasts.csv");
    assert_contains(&text_of(&evaluated["answer"]), WARNING);
}

#[test]
fn returns_that_are_never_negative_give_warnings_of_the_forecast_and_of_the_risk() {
    let workspace = Workspace::new();
    let returns: Vec<f64> = log_returns(1.0).iter().map(|r| 3.0 + r).collect();
    write_column(&workspace, "a.csv", "return", &returns);
    let keys = "data.values = 'returns'\ndata.unit = 'percent'";
    write_experiment(&workspace, "a.csv", keys);
    let warnings = text_of(&workspace.json("run x.toml")["forecasts"][0]["warnings"]);
    assert_contains(&warnings, "the forecast is under 1/2 of the volatility");
    assert_contains(&warnings, "the value at risk is not positive");
}

#[test]
fn a_value_at_risk_from_too_few_days_says_so() {
    let workspace = Workspace::new();
    for (first_line, expected) in [
        (640, "there is no value at risk: it needs 99 days"),
        (550, "the value at risk is read from only 149 days"),
    ] {
        workspace.write_lines("a.csv", &price_lines_from(first_line));
        let forecasts = workspace.json("forecast a.csv");
        assert_contains(&text_of(&forecasts[0]["warnings"]), expected);
        let printed = unwrapped(&workspace.succeed("forecast a.csv").stdout);
        assert_contains(&printed, &format!("! pretrained: {expected}"));
    }
    workspace.write_lines("a.csv", &price_lines_from(400));
    assert_eq!(
        text_of(&workspace.json("forecast a.csv")[0]["warnings"]),
        ""
    );
}

#[test]
fn a_persistence_of_one_is_a_warning_in_a_fit_a_run_and_the_library() {
    const WARNING: &str = "the fit has persistence at its limit, 1.0000";
    let workspace = Workspace::new();
    let mut returns = log_returns(100.0);
    for (day, value) in returns.iter_mut().enumerate() {
        *value *= (day as f64 / 100.0).exp() / 200.0;
    }
    write_column(&workspace, "a.csv", "return", &returns);

    let fit = &workspace.json("fit a.csv --unit percent --report fit.html")[0];
    assert_contains(&text_of(&fit["warnings"]), WARNING);
    assert_contains(&text_of(&fit["on_bounds"]), "persistence");
    assert_contains(&workspace.read("fit.html"), WARNING);
    assert_contains(&workspace.succeed("fit a.csv").stdout, WARNING);
    let estimates = Garch::gjr().fit(&returns).unwrap();
    assert_contains(&estimates.warnings.join("\n"), WARNING);

    write_experiment(&workspace, "a.csv", "data.unit = 'percent'");
    workspace.succeed("run x.toml");
    let forecasts = workspace.json("forecast runs/x");
    assert_contains(&text_of(&forecasts[0]["warnings"]), WARNING);
}

#[test]
fn nu_at_its_lowest_is_said_once_and_not_at_all_where_it_was_fixed() {
    let heavy: Vec<f64> = log_returns(100.0).iter().map(|r| r.powi(5)).collect();
    let estimates = Garch::gjr().fit(&heavy).unwrap();
    assert_eq!(estimates.warnings.join("\n").matches("nu at").count(), 1);
    assert!(estimates.on_bounds.contains(&"nu".to_owned()));

    let ged = Garch::gjr().density(volgrid::Density::Ged);
    let warnings = ged.fit(&heavy).unwrap().warnings.join("\n");
    assert_contains(&warnings, "nu at its limit, 1.01");
    let fixed = ged.fix("nu", 1.01).fit(&heavy).unwrap();
    assert_lacks(&fixed.warnings.join("\n"), "nu at");
}

#[test]
fn a_serious_warning_about_the_data_stands_beside_every_figure() {
    let workspace = Workspace::new();
    let prices = changed_prices(|prices| prices[300..].iter_mut().for_each(|p| *p /= 4.0));
    write_column(&workspace, "a.csv", "close", &prices);
    write_experiment(&workspace, "a.csv", "");

    let results = workspace.json("run x.toml");
    let answer = text_of(&results["answer"]);
    assert_contains(&answer, "Warning: the data: ");
    for text in [
        answer,
        text_of(&results["forecasts"][5]["warnings"]),
        text_of(&workspace.json("forecast a.csv")[0]["warnings"]),
        text_of(&workspace.json("fit a.csv")[0]["warnings"]),
        workspace.succeed("fit a.csv").stdout,
    ] {
        assert_contains(&text, "2017-05-31");
        assert_contains(&text, "--repair");
    }
}

#[test]
fn an_origin_that_was_repaired_with_hindsight_is_left_out_of_every_backtest() {
    let workspace = Workspace::new();
    write_experiment(&workspace, "a.csv", "backtest.test_start = 2018-01-02");
    let days_used = || {
        let files = [
            "scores",
            "statistics/value_at_risk",
            "statistics/strategies",
        ];
        files.map(|name| workspace.read_csv(format!("runs/x/{name}.csv"))[0].number("n"))
    };
    write_column(&workspace, "a.csv", "close", &changed_prices(|_| ()));
    assert_lacks(&workspace.succeed("run x.toml").stdout, "left out");
    let all_days = days_used();

    let prices = changed_prices(|prices| prices[600] *= 10.0);
    write_column(&workspace, "a.csv", "close", &prices);
    let answer = text_of(&workspace.json("run x.toml")["answer"]);
    assert_contains(&answer, "1 day is left out of the scores, the backtests");
    assert_eq!(days_used(), all_days.map(|days| days - 1.0));

    let evaluated = workspace.json("evaluate runs/x/forecasts.csv --data a.csv");
    assert_contains(
        &text_of(&evaluated["answer"]),
        "1 day is left out of the backtests",
    );
}

/// Writes a file of forecasts of these series, in which `blend` is 2.5 times too high at one day
/// and as good as `gjr` at two. The last forecasts of `gjr` are 2, and those of `blend` 5 and 2.02.
fn write_forecasts_with_a_poor_blend(workspace: &Workspace, all_series: &[&str]) {
    let returns = log_returns(100.0);
    let mut lines = vec!["series,model,horizon,origin,forecast,actual".to_owned()];
    for series in all_series {
        for (day, line) in price_lines()[1..=400].iter().enumerate() {
            let origin = date_of(line);
            let actual = match day {
                399 => String::new(),
                _ => (2.0 + returns[day].sin()).to_string(),
            };
            let close = if day % 2 == 0 { 1.98 } else { 2.02 };
            for (model, horizon, forecast) in [
                ("gjr", 1, 2.0),
                ("gjr", 2, 2.0),
                ("blend", 1, 5.0),
                ("blend", 2, close),
            ] {
                lines.push(format!(
                    "{series},{model},{horizon},{origin},{forecast},{actual}"
                ));
            }
        }
    }
    workspace.write_lines("f.csv", &lines);
}

#[test]
fn the_headline_gives_the_best_model_at_each_horizon_that_rejects_the_recommended_one() {
    let workspace = Workspace::new();
    write_forecasts_with_a_poor_blend(&workspace, &["a"]);
    let results = workspace.json("evaluate f.csv");
    let headline = results["answer"][0].as_str().unwrap();
    assert_contains(
        headline,
        "2.000 over 1 day (gjr) and 2.020 over 2 days (blend)",
    );
    assert_contains(headline, "rejects the recommended model, blend");
    assert_contains(headline, "in place of its 5.000 over 1 day.");
    let blend = items_where(&results["forecasts"], "model", "blend");
    assert_contains(&text_of(&blend[0]["warnings"]), "where gjr is the best");
    assert_eq!(text_of(&blend[1]["warnings"]), "");
    let page = workspace.read("evaluations/f/report.html");
    assert_contains(&page, "rejects the recommended model, blend");

    write_forecasts_with_a_poor_blend(&workspace, &["a", "b"]);
    let answer = workspace.json("evaluate f.csv")["answer"].take();
    let expected = "2 of 2 series: a (gjr forecasts 2.000) and b (gjr forecasts 2.000).";
    assert_contains(answer[0].as_str().unwrap(), expected);
    assert_lacks(answer[1].as_str().unwrap(), "rejects");
}

#[test]
fn a_panel_sums_its_warnings_up() {
    let workspace = Workspace::new();
    for index in 0..8 {
        let mut returns = log_returns(100.0 + f64::from(index));
        if index > 0 {
            returns[695] = -60.0;
        }
        write_column(
            &workspace,
            &format!("panel/s{index}.csv"),
            "return",
            &returns,
        );
    }
    write_experiment(&workspace, "panel", "");
    let printed = unwrapped(&workspace.succeed("run x.toml").stdout);
    let summary = "far outside the history on 7 of 8 series: s1, s2, s3, s4 and 3 more.";
    assert_contains(&printed, summary);
    assert_eq!(printed.matches("the forecast is over 3 times").count(), 1);
    assert_contains(&workspace.read("runs/x/report.html"), "\">! s7: ");
}

#[test]
fn each_proxy_names_its_quantity_and_value_at_risk_stays_that_of_the_returns() {
    let workspace = Workspace::new();
    let mut lines = price_lines();
    lines[0] += ",rv";
    for (line, day_return) in lines[2..].iter_mut().zip(log_returns(100.0)) {
        *line += &format!(",{}", 0.25 * day_return * day_return);
    }
    lines[1] += ",0.1";
    workspace.write_lines("a.csv", &lines);

    let mut risk_by_method = BTreeMap::new();
    for (proxy, scale, quantity) in [
        ("squared-return", 1, "close-to-close returns"),
        ("squared-return", 9, "with the variance scaled by 9"),
        ("realized", 1, "session without any night, by its realized"),
        ("range", 1, "session without any night, by its range"),
        ("absolute-return", 1, "by their absolute values"),
        ("rolling-std", 1, "standard deviation over 5 days"),
        ("rolling-std", 2, "with the variance scaled by 4"),
    ] {
        let keys = format!("target.proxy = '{proxy}'\ntarget.scale = {scale}");
        write_experiment(&workspace, "a.csv", &keys);
        let out = format!("{proxy}{scale}");
        let results = workspace.json(["run", "x.toml", "--out", &out]);
        let gjr = &results["forecasts"][0];
        assert_eq!(gjr["proxy"], proxy);
        assert_contains(gjr["volatility_of"].as_str().unwrap(), quantity);
        let headline = results["answer"][0].as_str().unwrap();
        assert_contains(headline, quantity);
        assert_contains(&workspace.read(format!("{out}/report.html")), quantity);
        if proxy == "realized" {
            assert_contains(headline, "returns have been 2.00 times as volatile");
        }

        // A rolling deviation's risk is by historical simulation, and the others' by the density.
        let method = gjr["one_day_risk"]["method"].to_string();
        let risk = number(&gjr["one_day_risk"]["value_at_risk_95"]);
        assert_relatively_near(risk, *risk_by_method.entry(method).or_insert(risk), 1e-9);
    }
}

/// Asserts that a text gives no figure in percent but levels of confidence and ratios of losses.
#[track_caller]
fn assert_speaks_only_of_points(text: &str) {
    assert_contains(text, "points");
    let mut rest = unwrapped(text.split("</style>").last().unwrap());
    rest.truncate(rest.find("<script>").unwrap_or(rest.len()));
    for allowed in ["90%", "95%", "99%", "at 5%", "as 1%", "% below", "=\"100%"] {
        rest = rest.replace(allowed, "");
    }
    for word in ["%", "percent", "log price"] {
        if let Some(at) = rest.find(word) {
            panic!("{word} follows: {}", &rest[at.saturating_sub(80)..at]);
        }
    }
}

#[test]
fn levels_are_spoken_of_in_points_and_are_not_traded() {
    let workspace = Workspace::new();
    let levels = changed_prices(|prices| prices.iter_mut().for_each(|p| *p = 10.0 * (*p - 2500.0)));
    write_column(&workspace, "a.csv", "profit", &levels);
    write_experiment(&workspace, "a.csv", "data.values = 'levels'");
    for command in [
        "describe a.csv --values levels --report describe.html",
        "fit a.csv --values levels --report fit.html",
        "forecast a.csv --values levels",
        "run x.toml",
        "forecast runs/x",
    ] {
        assert_speaks_only_of_points(&workspace.succeed(command).stdout);
    }
    workspace.succeed("evaluate runs/x/forecasts.csv --data a.csv --values levels --out e");
    for page in [
        "describe.html",
        "fit.html",
        "runs/x/report.html",
        "e/report.html",
    ] {
        assert_speaks_only_of_points(&workspace.read(page));
    }
    for folder in ["runs/x", "e"] {
        assert_contains(
            &workspace.read(format!("{folder}/report.html")),
            "is of levels",
        );
        assert!(
            !workspace
                .path(format!("{folder}/statistics/strategies.csv"))
                .exists()
        );
    }

    // A loss of over 100 points is nothing odd.
    let gjr = &workspace.json("forecast runs/x")[0];
    assert_eq!(gjr["unit"], "points");
    assert!(number(&gjr["one_day_risk"]["value_at_risk_99"]) > 100.0);
    assert_lacks(&text_of(&gjr["warnings"]), "100%");
    let description = &workspace.json("describe a.csv --values levels")[0];
    assert_near(&description["first_price"], levels[0], 1e-9);
}

#[test]
fn qlike_is_positive_and_the_same_at_any_scale() {
    let workspace = Workspace::new();
    write_experiment(&workspace, "a.csv", "data.unit = 'percent'");
    let scores_at = |scale: f64| {
        let mut returns = log_returns(scale);
        returns.iter_mut().step_by(3).for_each(|value| *value = 0.0);
        write_column(&workspace, "a.csv", "return", &returns);
        let out = format!("run{scale}");
        let scores = workspace.json(["run", "x.toml", "--out", &out])["scores"].take();
        let evaluated = workspace.json(format!("evaluate {out}/forecasts.csv"));
        assert_eq!(evaluated["scores"], scores);
        scores
    };
    let usual = scores_at(100.0);
    let calm = scores_at(0.01);
    for (usual, calm) in items(&usual).iter().zip(items(&calm)) {
        assert!(number(&calm["qlike"]) > 0.0);
        assert_relatively_near(&calm["qlike"], &usual["qlike"], 1e-5);
    }
}

#[test]
fn constant_actuals_are_refused_and_almost_no_actuals_show_no_lead() {
    let workspace = Workspace::new();
    let write = |actual_on: &dyn Fn(usize) -> f64| {
        let mut lines = vec!["actual,one,more".to_owned()];
        lines.extend((0..300).map(|day| format!("{},1,{}", actual_on(day), 2 + day % 2)));
        workspace.write_lines("f.csv", &lines);
    };
    for value in [0.0, 0.5] {
        write(&|_| value);
        workspace.assert_fails(
            "evaluate f.csv",
            FAILURE,
            &format!("every actual is {value},"),
        );
    }

    write(&|day| if day % 100 == 0 { 1.0 } else { 0.0 });
    let results = workspace.json("evaluate f.csv");
    assert_contains(&text_of(&results["answer"]), "the losses rank no model");
    assert!(results["scores"][1]["dm_p"].is_null());
    assert!(results["scores"][1]["mcs_p"].is_null());

    // A price that moves on one day in three is still tested.
    write(&|day| if day % 3 == 0 { 1.0 } else { 0.0 });
    let answer = text_of(&workspace.json("evaluate f.csv")["answer"]);
    assert_contains(&answer, "That lead is significant");

    let panel = "series,origin,actual,a\nflat,1,0,1\nflat,2,0,1\nsound,1,1,1\nsound,2,2,1";
    workspace.write("panel.csv", panel);
    assert_contains(
        &workspace.succeed("evaluate panel.csv").stderr,
        "flat is left out",
    );
}

#[test]
fn no_lead_is_claimed_over_a_baseline_that_broke_down() {
    let workspace = Workspace::new();
    let mut lines = vec!["actual,gjr,sound".to_owned()];
    lines.extend((0..300).map(|day| format!("{},1e-6,2", 1 + day % 3)));
    workspace.write_lines("f.csv", &lines);
    let answer = text_of(&workspace.json("evaluate f.csv")["answer"]);
    assert_contains(&answer, "gjr broke down");
    assert_lacks(&answer, "significant");
}

#[test]
fn a_regressors_column_is_joined_unasked_and_rust_is_told_which_method_does_it() {
    let workspace = Workspace::new();
    let mut lines = price_lines();
    lines[0] += ",dummy";
    for (day, line) in lines[1..].iter_mut().enumerate() {
        *line += if day % 5 == 0 { ",1" } else { ",0" };
    }
    workspace.write_lines("a.csv", &lines);
    for command in ["fit", "surface --axis beta1=0.7:0.8:3"] {
        let unasked = format!("{command} a.csv --regressor column:dummy");
        let asked = workspace.json(format!("{unasked} --join dummy"));
        assert_eq!(workspace.json(unasked), asked);
    }
    let misspelt = "fit a.csv --regressor column:dumy";
    workspace.assert_fails(misspelt, FAILURE, "has no column \"dumy\"");

    let runtime = Runtime::new();
    let reader = Reader::file(workspace.path("a.csv"));
    let model = Garch::gjr().regressor("column:dummy");
    let error = model.fit_data(&reader.clone().read(&runtime).unwrap(), &runtime);
    assert_contains(&error.unwrap_err().to_string(), "Reader::join(\"dummy\")");
    let joined = reader.join("dummy").read(&runtime).unwrap();
    assert_eq!(model.fit_data(&joined, &runtime).unwrap().len(), 1);
}

#[test]
#[ignore = "needs ../shared"]
fn the_friday_dummy_has_its_slope_without_a_join() {
    let flags = "--regressor column:friday --model garch --density normal";
    let arguments = with_path("fit", shared("hard-files/monday_dummy.csv"), flags);
    assert_near(
        &Workspace::new().json(arguments)[0]["params"]["theta1"],
        0.8127,
        1e-4,
    );
}

#[test]
#[ignore = "needs ../shared"]
fn real_files_are_quiet_unless_they_are_faulty() {
    let workspace = Workspace::new();
    for name in ["msft", "ibm", "nikkei", "vix", "spx_realized"] {
        write_experiment(&workspace, &shared(&format!("data/{name}.csv")), "");
        let results = workspace.json(["run", "x.toml", "--out", name]);
        for forecast in items(&results["forecasts"]) {
            assert_eq!(text_of(&forecast["warnings"]), "", "{name}");
        }
    }
    write_experiment(&workspace, &shared("hard-files/split_in_adj_close.csv"), "");
    let warnings = text_of(&workspace.json("run x.toml")["forecasts"][0]["warnings"]);
    assert_contains(&warnings, "2023-09-04");
    assert_contains(&warnings, "the forecast is over 3 times");

    write_experiment(&workspace, &shared("hard-files/peg.csv"), "");
    for score in items(&workspace.json("run x.toml --out peg")["scores"]) {
        assert!(number(&score["qlike"]) >= 0.0, "{score}");
    }
}
