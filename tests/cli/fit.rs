use crate::support::*;

fn returns_file(desk: &Workspace, name: &str, unit: f64) {
    let closes: Vec<f64> = price_lines()[1..]
        .iter()
        .map(|line| line.split(',').nth(5).unwrap().parse().unwrap())
        .collect();
    desk.write(
        name,
        closes.windows(2).fold("return\n".to_owned(), |text, pair| {
            text + &format!("{}\n", unit * (pair[1] / pair[0]).ln())
        }),
    );
}

#[test]
fn the_built_in_sample_gives_archs_estimates() {
    // arch 9.0: arch_model(returns, p=1, o=1, q=1, dist="t").fit(tol=1e-12)
    let desk = Workspace::new();
    let fit = &desk.json(&[
        "fit",
        &repository("assets/sp500.csv.gz").display().to_string(),
    ])[0];
    assert!(
        fit["n"] == 5030 && fit["converged"] == true && fit["params"]["alpha1"] == 0.0,
        "{fit}"
    );
    assert_near(&fit["loglik"], -6748.27088, 1e-4);
    for (name, estimate, error) in [
        ("mu", 0.036727, 0.010445),
        ("omega", 0.013155, 0.002944),
        ("gamma1", 0.181482, 0.022402),
        ("beta1", 0.898698, 0.013203),
        ("nu", 7.504018, 0.835124),
    ] {
        assert_near(&fit["params"][name], estimate, 1e-3 * error);
        assert_near(&fit["std_errors"][name], error, 0.01 * error);
    }
}

#[test]
fn returns_are_answered_in_the_unit_that_they_came_in() {
    let desk = Workspace::new();
    desk.write("prices.csv", price_lines().join("\n"));
    let percent = desk.json(&["fit", "prices.csv"])[0]["params"].clone();
    for (unit, factor) in [("decimal", 0.01), ("percent", 1.0), ("basis-points", 100.0)] {
        returns_file(&desk, "returns.csv", 100.0 * factor);
        let fit = &desk.json(&["fit", "returns.csv"])[0];
        assert_eq!(fit["unit"], unit);
        for (name, power) in [("mu", 1), ("omega", 2), ("beta1", 0), ("nu", 0)] {
            let expected = percent[name].as_f64().unwrap() * f64::powi(factor, power);
            assert_near(&fit["params"][name], expected, 1e-6 * expected);
        }
    }
}

#[test]
fn a_malformed_file_is_named_with_its_line_and_cause() {
    let desk = Workspace::new();
    let mut lines = price_lines();
    lines[211] = format!("{},1,1,1,1,n/a 3,1", lines[211].split(',').next().unwrap());
    desk.write("prices.csv", lines.join("\n"));
    desk.assert_fails(
        &["fit", "prices.csv"],
        1,
        "prices.csv line 212: \"n/a 3\" is not a",
    );
    desk.assert_fails(&["fit", "absent.csv"], 1, "absent.csv");
    desk.assert_fails(
        &["fit", "prices.csv", "--column", "Clos"],
        1,
        "did you mean \"Close\"",
    );
    desk.assert_fails(&["fit", "prices.csv", "--model", "arch"], 2, "garch");
}

fn with_implied(desk: &Workspace) {
    let lines = price_lines();
    let row = |line: &String| {
        let cells: Vec<f64> = line
            .split(',')
            .skip(2)
            .take(2)
            .map(|cell| cell.parse().unwrap())
            .collect();
        format!("{line},{:.2}\n", 8.0 + 700.0 * (cells[0] / cells[1]).ln())
    };
    desk.write(
        "prices.csv",
        format!("{},VIX\n", lines[0]) + &lines[1..].iter().map(row).collect::<String>(),
    );
}

#[test]
fn higher_orders_and_other_densities_give_archs_likelihood() {
    // arch 9.0, on the same returns.
    let sample = repository("assets/sp500.csv.gz").display().to_string();
    let cases = [
        ("--model garch --order 2,2 --density ged", -6820.895),
        ("--model garch --order 5,0 --density normal", -7064.328),
        ("--order 2,2,1 --density skew-t", -6724.796),
        ("--model tarch --order 1,2,1", -6725.043),
        ("--model egarch --order 2,1,2 --density normal", -6811.241),
        ("--model aparch --order 2,1,1 --mean zero", -6729.411),
    ];
    for (flags, loglik) in cases {
        let fit =
            &Workspace::new().json(&[vec!["fit", &sample], flags.split(' ').collect()].concat())[0];
        assert_eq!(fit["converged"], true, "{flags}");
        assert_near(&fit["loglik"], loglik, 0.005);
    }
}

#[test]
fn an_arma_of_the_returns_has_statsmodels_estimates() {
    // ARIMA(returns, order=(1, 0, 1)), whose likelihood is exact where this one is conditional.
    let fit = &Workspace::new().json(&[
        "fit",
        &repository("assets/sp500.csv.gz").display().to_string(),
        "--model",
        "arma",
    ])[0];
    for (name, value, tolerance) in [
        ("mu", 0.0141, 0.001),
        ("ar1", 0.5869, 0.01),
        ("ma1", -0.6584, 0.01),
        ("omega", 1.4377, 0.001),
    ] {
        assert_near(&fit["params"][name], value, tolerance);
    }
    assert!(
        fit["residuals"]["arch_lm"]["p"].as_f64().unwrap() < 1e-6,
        "{fit}"
    );
}

#[test]
fn a_parameter_fixed_at_its_estimate_changes_only_the_count() {
    let desk = Workspace::new();
    with_implied(&desk);
    let flags = ["fit", "prices.csv", "--regressor", "implied"];
    let free = desk.json(&flags)[0].clone();
    let fixes = ["mu", "theta1", "nu"].map(|name| format!("--fix={name}={}", free["params"][name]));
    let held = &desk.json(&[&flags[..], &fixes.each_ref().map(String::as_str)].concat())[0];
    assert_near(&held["loglik"], free["loglik"].as_f64().unwrap(), 1e-6);
    assert_near(&held["aic"], free["aic"].as_f64().unwrap() - 6.0, 1e-5);
    assert!(
        held["params"]["nu"] == free["params"]["nu"] && held["std_errors"]["nu"].is_null(),
        "{held}"
    );

    let plain = desk.json(&["fit", "prices.csv"])[0]["loglik"]
        .as_f64()
        .unwrap();
    let test = free["likelihood_ratio_tests"]
        .as_array()
        .unwrap()
        .iter()
        .find(|test| test["hypothesis"] == "no regressors");
    assert_near(
        &test.unwrap()["statistic"],
        2.0 * (free["loglik"].as_f64().unwrap() - plain),
        1e-5,
    );
}

#[test]
fn a_model_that_cannot_be_is_refused_with_its_cause() {
    let desk = Workspace::new();
    desk.write("prices.csv", price_lines().join("\n"));
    let cases = [
        ("--model garch --order 1,1,1", 2, "garch has no asymmetry"),
        ("--order 0,0,1", 2, "shocks act"),
        ("--order 99,1,1", 2, "at most 22"),
        (
            "--model beta-t-garch --density ged",
            2,
            "t for beta-t-garch",
        ),
        ("--fix bta1=0.9", 2, "did you mean \"beta1\""),
        ("--fix nu=1.5", 2, "no density with a variance"),
        ("--model garch --fix alpha1=1.2", 2, "no room"),
        (
            "--model egarch --fix omega=0",
            2,
            "only together with beta1",
        ),
        ("--regressor return", 2, "implied, realized, range"),
        (
            "--model realized-garch",
            1,
            "the data has no realized column",
        ),
    ];
    for (flags, status, message) in cases {
        desk.assert_fails(
            &[vec!["fit", "prices.csv"], flags.split(' ').collect()].concat(),
            status,
            message,
        );
    }
}

#[test]
fn a_series_with_half_its_returns_zero_is_flagged_unless_the_density_is_normal() {
    let desk = Workspace::new();
    returns_file(&desk, "returns.csv", 100.0);
    let text = desk.read("returns.csv");
    let lines = text
        .lines()
        .enumerate()
        .map(|(day, line)| if day % 2 == 1 { "0" } else { line });
    desk.write("returns.csv", lines.collect::<Vec<_>>().join("\n"));
    assert!(
        desk.succeed(&["fit", "returns.csv"])
            .stderr
            .contains("50% of the returns are zero")
    );
    let fit = &desk.json(&["fit", "returns.csv", "--density", "normal"])[0];
    assert!(fit["converged"] == true && fit["doubt"].is_null(), "{fit}");
}
