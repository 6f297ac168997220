//! `volgrid fit`: its estimates against those of Python's libraries, its units, and its errors.

use serde_json::Value;

use crate::support::*;

/// Fits the built-in sample.
fn fit_sample(flags: &str) -> Value {
    Workspace::new().json(with_path("fit", sample_path(), flags))[0].take()
}

/// Writes `returns.csv`, which has one column and no dates.
fn write_returns(workspace: &Workspace, returns: &[f64]) {
    let mut lines = vec!["return".to_owned()];
    lines.extend(returns.iter().map(f64::to_string));
    workspace.write_lines("returns.csv", &lines);
}

#[test]
fn the_built_in_sample_gives_archs_estimates() {
    // The expected values are from arch 9.0:
    // arch_model(returns, p=1, o=1, q=1, dist="t").fit(tol=1e-12)
    let fit = fit_sample("");
    assert_eq!(fit["n"], 5030);
    assert_eq!(fit["converged"], true);
    assert_eq!(fit["params"]["alpha1"], 0.0);
    assert_near(&fit["loglik"], -6748.27088, 1e-4);
    for (name, estimate, std_error) in [
        ("mu", 0.036727, 0.010445),
        ("omega", 0.013155, 0.002944),
        ("gamma1", 0.181482, 0.022402),
        ("beta1", 0.898698, 0.013203),
        ("nu", 7.504018, 0.835124),
    ] {
        assert_near(&fit["params"][name], estimate, 1e-3 * std_error);
        assert_relatively_near(&fit["std_errors"][name], std_error, 0.01);
    }
}

#[test]
fn returns_are_answered_in_the_unit_that_they_came_in() {
    let workspace = Workspace::with_prices();
    let in_percent = workspace.json("fit prices.csv")[0]["params"].take();
    for (unit, factor) in [("decimal", 0.01), ("percent", 1.0), ("basis-points", 100.0)] {
        write_returns(&workspace, &log_returns(100.0 * factor));
        let fit = &workspace.json("fit returns.csv")[0];
        assert_eq!(fit["unit"], unit);
        // The mean has the unit of a return, and the intercept that of a variance.
        for (name, power) in [("mu", 1), ("omega", 2), ("beta1", 0), ("nu", 0)] {
            let expected = number(&in_percent[name]) * f64::powi(factor, power);
            assert_relatively_near(&fit["params"][name], expected, 1e-6);
        }
    }
}

#[test]
fn a_malformed_file_is_named_with_its_line_and_cause() {
    let workspace = Workspace::new();
    let mut lines = price_lines();
    lines[211] = format!("{},1,1,1,1,n/a 3,1", date_of(&lines[211]));
    workspace.write_lines("prices.csv", &lines);
    workspace.assert_fails(
        "fit prices.csv",
        FAILURE,
        r#"prices.csv line 212: "n/a 3" is not a"#,
    );
    workspace.assert_fails("fit absent.csv", FAILURE, "absent.csv");
    workspace.assert_fails(
        "fit prices.csv --column Clos",
        FAILURE,
        r#"did you mean "Close""#,
    );
    workspace.assert_fails("fit prices.csv --model arch", WRONG_USAGE, "garch");
}

#[test]
fn higher_orders_and_other_densities_give_archs_likelihood() {
    // The expected values are from arch 9.0, on the same returns.
    for (flags, loglik) in [
        ("--model garch --order 2,2 --density ged", -6820.895),
        ("--model garch --order 5,0 --density normal", -7064.328),
        ("--order 2,2,1 --density skew-t", -6724.796),
        ("--model tarch --order 1,2,1", -6725.043),
        ("--model egarch --order 2,1,2 --density normal", -6811.241),
        ("--model aparch --order 2,1,1 --mean zero", -6729.411),
    ] {
        let fit = fit_sample(flags);
        assert_eq!(fit["converged"], true, "{flags}");
        assert_near(&fit["loglik"], loglik, 0.005);
    }
}

#[test]
fn an_arma_of_the_returns_has_statsmodels_estimates() {
    // The expected values are from ARIMA(returns, order=(1, 0, 1)). Its likelihood is exact where
    // volgrid's is conditional, so they agree only roughly.
    let fit = fit_sample("--model arma");
    for (name, estimate, tolerance) in [
        ("mu", 0.0141, 0.001),
        ("ar1", 0.5869, 0.01),
        ("ma1", -0.6584, 0.01),
        ("omega", 1.4377, 0.001),
    ] {
        assert_near(&fit["params"][name], estimate, tolerance);
    }
    assert!(number(&fit["residuals"]["arch_lm"]["p"]) < 1e-6, "{fit}");
}

/// Writes `prices.csv` with a made-up implied volatility, which rises with the day's range.
fn write_prices_with_implied(workspace: &Workspace) {
    let mut lines = price_lines();
    lines[0] += ",VIX";
    for (line, day) in lines[1..].iter_mut().zip(price_rows()) {
        let log_range = (day.number("High") / day.number("Low")).ln();
        *line += &format!(",{:.2}", 8.0 + 700.0 * log_range);
    }
    workspace.write_lines("prices.csv", &lines);
}

#[test]
fn a_parameter_fixed_at_its_estimate_changes_only_the_count() {
    let workspace = Workspace::new();
    write_prices_with_implied(&workspace);
    let mut arguments = "fit prices.csv --regressor implied".to_owned();
    let free = workspace.json(&arguments)[0].take();
    for name in ["mu", "theta1", "nu"] {
        arguments += &format!(" --fix={name}={}", free["params"][name]);
    }
    let fixed = workspace.json(&arguments)[0].take();
    assert_near(&fixed["loglik"], &free["loglik"], 1e-6);
    // AIC charges 2 for each of the three parameters.
    assert_near(&fixed["aic"], number(&free["aic"]) - 6.0, 1e-5);
    assert_eq!(fixed["params"]["nu"], free["params"]["nu"]);
    assert!(fixed["std_errors"]["nu"].is_null(), "{fixed}");

    let without_regressor = workspace.json("fit prices.csv")[0].take();
    let gain = number(&free["loglik"]) - number(&without_regressor["loglik"]);
    let test = items_where(
        &free["likelihood_ratio_tests"],
        "hypothesis",
        "no regressors",
    )[0];
    assert_near(&test["statistic"], 2.0 * gain, 1e-5);
}

#[test]
fn an_impossible_model_is_refused_with_its_cause() {
    let workspace = Workspace::with_prices();
    for (flags, cause) in [
        ("--model garch --order 1,1,1", "garch has no asymmetry"),
        ("--order 0,0,1", "shocks act"),
        ("--order 99,1,1", "at most 22"),
        ("--model beta-t-garch --density ged", "t for beta-t-garch"),
        ("--fix bta1=0.9", r#"did you mean "beta1""#),
        ("--fix nu=1.5", "no density with a variance"),
        ("--model garch --fix alpha1=1.2", "no room"),
        ("--model egarch --fix omega=0", "only together with beta1"),
        ("--regressor return", "implied, realized, range"),
    ] {
        workspace.assert_fails(format!("fit prices.csv {flags}"), WRONG_USAGE, cause);
    }
    let needs_realized = "fit prices.csv --model realized-garch";
    workspace.assert_fails(needs_realized, FAILURE, "the data has no realized column");
}

#[test]
fn a_series_with_half_its_returns_zero_is_flagged_unless_the_density_is_normal() {
    let workspace = Workspace::new();
    let mut returns = log_returns(100.0);
    for every_other in returns.iter_mut().step_by(2) {
        *every_other = 0.0;
    }
    write_returns(&workspace, &returns);
    assert_contains(
        &workspace.succeed("fit returns.csv").stderr,
        "50% of the returns are zero",
    );

    let fit = &workspace.json("fit returns.csv --density normal")[0];
    assert_eq!(fit["converged"], true);
    assert!(fit["doubt"].is_null(), "{fit}");
}
