//! Published values, and values reproduced with Python's `arch`, on real data.

use serde_json::Value;

use crate::support::*;

fn fit(file: &str, flags: &str) -> Value {
    let file = shared(file);
    let fit = Workspace::new().json(&[vec!["fit", &file], flags.split(' ').collect()].concat())[0]
        .clone();
    assert_eq!(fit["converged"], true);
    fit
}

fn scores(experiment: &str) -> Vec<Value> {
    let desk = Workspace::new();
    desk.write("study.toml", experiment);
    desk.json(&["run", "study.toml", "--data-dir", &shared("data")])["scores"]
        .as_array()
        .unwrap()
        .clone()
}

#[test]
#[ignore = "needs ../shared"]
fn the_dem_gbp_benchmark_holds_to_five_digits() {
    // Fiorentini, Calzolari and Panattoni (1996)
    let fit = fit(
        "data/dem_gbp.csv",
        "--model garch --density normal --init sample",
    );
    let published = [
        ("params", [-0.00619041, 0.0107613, 0.153134, 0.805974f64]),
        (
            "hessian_errors",
            [0.00846212, 0.00285271, 0.0265228, 0.0335527],
        ),
        (
            "outer_product_errors",
            [0.00843359, 0.00132298, 0.0139737, 0.0165604],
        ),
        ("std_errors", [0.00918935, 0.00649319, 0.0535317, 0.0724614]),
    ];
    for (kind, values) in published {
        for (name, value) in ["mu", "omega", "alpha1", "beta1"].into_iter().zip(values) {
            assert_near(&fit[kind][name], value, 1e-5 * value.abs());
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn lstm_garch_blend_has_its_estimates() {
    let fit = fit(
        "data/sp500.csv",
        "--model garch --density normal --mean zero --from 2000-01-10 --to 2016-10-18",
    );
    assert_eq!(fit["n"], 4221);
    assert_near(&fit["loglik"], -5988.124, 1e-3);
    for (name, estimate, error) in [
        ("omega", 0.020933, 0.005245),
        ("alpha1", 0.099819, 0.012402),
        ("beta1", 0.884184, 0.013078),
    ] {
        assert_near(&fit["params"][name], estimate, 3e-6);
        assert_near(&fit["std_errors"][name], error, 5e-6);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn msft_qlike_has_its_criteria() {
    for (model, aic, bic) in [("garch", 6365.97, 6387.87), ("gjr", 6357.73, 6385.10)] {
        let fit = fit(
            "data/msft.csv",
            &format!("--model {model} --density normal --from 2015-01-05 --to 2021-12-31"),
        );
        assert_eq!(fit["n"], 1762);
        assert_near(&fit["aic"], aic, 0.006);
        assert_near(&fit["bic"], bic, 0.006);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn sp500_century_has_its_estimates() {
    let cases = [
        (
            "garch",
            -21885.42,
            vec![("omega", 0.0073), ("alpha1", 0.0894), ("beta1", 0.9100)],
        ),
        (
            "gjr",
            -21782.57,
            vec![
                ("omega", 0.0083),
                ("alpha1", 0.0450),
                ("gamma1", 0.0714),
                ("beta1", 0.9165),
            ],
        ),
        (
            "tarch",
            -21815.676,
            vec![("omega", 0.0200), ("gamma1", 0.0715)],
        ),
        (
            "egarch",
            -21750.35,
            vec![
                ("omega", 0.0084),
                ("alpha1", 0.1648),
                ("gamma1", -0.0563),
                ("beta1", 0.9891),
            ],
        ),
    ];
    for (model, loglik, params) in cases {
        let fit = fit(
            "data/sp500.csv",
            &format!(
                "--model {model} --density normal --mean zero --from 1928-01-04 --to 1994-07-26"
            ),
        );
        assert_eq!(fit["n"], 16703);
        assert_near(&fit["loglik"], loglik, 0.006);
        params
            .into_iter()
            .for_each(|(name, value)| assert_near(&fit["params"][name], value, 6e-5));
    }
}

#[test]
#[ignore = "needs ../shared"]
fn score_driven_hybrids_has_its_garch_estimates() {
    for (model, loglik, beta, nu) in [
        ("garch", -8212.4, 0.8762, 6.44),
        ("gjr", -8111.1, 0.885, 7.05),
    ] {
        let fit = fit(
            "data/spx_realized.csv",
            &format!("--model {model} --init sample"),
        );
        assert_eq!(fit["n"], 6062);
        // The checked fits start at the sample variance itself, and not one step on from it.
        assert_near(&fit["loglik"], loglik, 0.2);
        assert_near(&fit["params"]["beta1"], beta, 5e-4);
        assert_near(&fit["params"]["nu"], nu, 0.01);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_har_family_has_its_published_coefficients_and_losses() {
    // Bollerslev, Patton and Quaedvlieg (2016)
    let data = "[data]\npath = 'sp500_futures_realized.csv'\n[target]\nhorizons = 1\n";
    let variants = ["plain", "jump", "semivariance", "quarticity", "log"];
    let models = variants
        .map(|variant| {
            format!("[[model]]\nkind = 'har'\nname = '{variant}'\nvariant = '{variant}'\n")
        })
        .concat();
    let scores = scores(&format!(
        "{data}[backtest]\ntest_start = 2001-04-06\nwindow = 1000\n{models}"
    ));
    assert_eq!(scores.len(), 5);
    for (score, (mse, qlike)) in scores.iter().zip([
        (3.2193, 0.13983),
        (2.9538, 0.14144),
        (2.6963, 0.13140),
        (2.6614, 0.14219),
        (2.5442, 0.12481),
    ]) {
        assert_eq!(score["n"], 3096);
        assert_near(&score["mse"], mse, 1e-4);
        assert_near(&score["qlike"], qlike, 1e-5);
    }

    let desk = Workspace::new();
    desk.write(
        "whole.toml",
        format!("{data}[backtest]\ntest_start = 2013-08-30\n[[model]]\nkind = 'har'"),
    );
    desk.succeed(&["run", "whole.toml", "--data-dir", &shared("data")]);
    let values = desk.fitted_values("runs/whole/checkpoints/sp500_futures_realized/har");
    for (index, published) in [0.1123, 0.2273, 0.4903, 0.1864].into_iter().enumerate() {
        assert_near(values[index], published, 5e-5);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_aparch_benchmark_holds_to_four_digits() {
    // Laurent (2004)
    let fit = fit(
        "data/nikkei.csv",
        "--model aparch --density normal --init sample",
    );
    let published = [0.04016, 0.04028, 0.15189, 0.46892, 0.84713, 1.33403];
    for (name, value) in ["mu", "omega", "alpha1", "gamma1", "beta1", "delta"]
        .into_iter()
        .zip(published)
    {
        assert_near(&fit["params"][name], value, 2e-4 * value);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_score_driven_models_have_their_estimates() {
    let robust = fit(
        "data/spx_realized.csv",
        "--model beta-t-garch --mean zero --init sample",
    );
    // The checked fit starts at the mean squared return itself, and not one step on from it.
    assert_near(&robust["loglik"], -8263.7, 0.1);
    assert_near(&robust["persistence"], 0.991, 5e-4);
    assert_near(&robust["params"]["alpha1"], 0.143, 5e-4);

    let names = ["mu", "lambda", "phi", "kappa", "nu", "kappa_tilde"];
    let cases: [(&str, f64, &[f64]); 2] = [
        ("1,0,1", -8228.76, &[0.0761, 0.0, 0.9827, 0.0803, 7.178]),
        (
            "1,1,1",
            -8088.51,
            &[0.036, -0.0291, 0.9741, 0.0608, 8.496, -0.0905],
        ),
    ];
    for (order, loglik, values) in cases {
        let fit = fit(
            "data/spx_realized.csv",
            &format!("--model beta-t-egarch --init unconditional --order {order}"),
        );
        assert_near(&fit["loglik"], loglik, 0.006);
        assert_eq!(fit["params"].as_object().unwrap().len(), values.len());
        for (name, &value) in names.iter().zip(values) {
            assert_near(
                &fit["params"][name],
                value,
                if *name == "nu" { 6e-4 } else { 6e-5 },
            );
        }
        if order == "1,1,1" {
            // The paper's Table 1.
            assert_near(&fit["likelihood_ratio_tests"][0]["statistic"], 280.6, 0.15);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn msft_qlike_chooses_the_first_order_among_150() {
    let fit = fit(
        "data/msft.csv",
        "--select bic --density normal --from 2015-01-05 --to 2021-12-31",
    );
    let orders = fit["orders"].as_array().unwrap();
    assert!(orders.len() == 150 && orders.iter().all(|own| own["converged"] == true));
    assert!(
        fit["order"] == serde_json::json!([1, 1, 1])
            && orders[1]["order"] == serde_json::json!([1, 0, 1])
    );
    assert_near(&orders[0]["bic"], 6385.10, 0.006);
    assert_near(&orders[1]["aic"], 6365.97, 0.006);
    // A larger model contains each smaller one, so its peak cannot be lower.
    let lags = |own: &Value| [0, 1, 2].map(|place| own["order"][place].as_u64().unwrap());
    for (small, large) in orders
        .iter()
        .flat_map(|small| orders.iter().map(move |large| (small, large)))
    {
        let within = lags(small)
            .iter()
            .zip(lags(large))
            .all(|(&small, large)| small <= large);
        assert!(
            !within || large["loglik"].as_f64().unwrap() > small["loglik"].as_f64().unwrap() - 0.01,
            "{small} {large}"
        );
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_stock_converges_to_no_less_than_archs_likelihood() {
    let table = std::fs::read_to_string(repository("tests/files/arch_logliks.csv")).unwrap();
    let rows: Vec<Vec<&str>> = table
        .lines()
        .map(|line| line.split(',').collect())
        .collect();
    let mut faults = Vec::new();
    for (column, pair) in rows[0].iter().enumerate().skip(1) {
        let (model, density) = pair.split_once(' ').unwrap();
        let fits = Workspace::new().json(&[
            "fit",
            &shared("data/stocks"),
            "--model",
            model,
            "--density",
            density,
        ]);
        assert!(fits.as_array().unwrap().len() == 262 && rows.len() == 263);
        for (fit, row) in fits.as_array().unwrap().iter().zip(&rows[1..]) {
            let lead = fit["loglik"].as_f64().unwrap() - row[column].parse().unwrap_or(f64::MIN);
            if !(fit["series"] == row[0] && fit["converged"] == true && lead > -0.01) {
                faults.push(format!("{pair} {} {} {lead:.3e}", row[0], fit["converged"]));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
#[ignore = "needs ../shared"]
fn score_driven_hybrids_has_the_fit_of_its_mincer_zarnowitz_regressions() {
    let desk = Workspace::new();
    desk.write(
        "whole.toml",
        "[data]\npath = 'spx_realized.csv'\n[target]\nproxy = 'squared-return'\nhorizons = [1, 5, 21]\naggregate = 'sum'\n\
         [backtest]\ntest_start = 2024-02-06\n[[model]]\nkind = 'gjr'\ninit = 'sample'\nsquared_mean = true\n\
         [[model]]\nkind = 'beta-t-egarch'\ninit = 'unconditional'\nsquared_mean = true",
    );
    desk.succeed(&["run", "whole.toml", "--data-dir", &shared("data")]);
    let table = desk.read("runs/whole/statistics/mincer_zarnowitz_training.csv");
    let rows: Vec<&str> = table
        .lines()
        .filter(|line| line.contains(",ols,"))
        .collect();
    assert_eq!(rows.len(), 6);
    // R squared in the paper's Table 2.
    for (row, published) in rows.iter().zip([0.277, 0.307, 0.488, 0.537, 0.370, 0.410]) {
        assert_near(
            &row.split(',').nth(8).unwrap().parse().unwrap(),
            published,
            6e-4,
        );
    }
}
