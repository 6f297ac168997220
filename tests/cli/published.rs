//! Estimates and losses on real data, against values that papers published or that Python's `arch`
//! gives. `docs/studies.md` names the five studies that several of the tests are called after.

use std::fs;

use serde_json::{Value, json};

use crate::support::*;

/// Fits a file of `../shared/data`, and asserts that the fit converged.
#[track_caller]
fn converged_fit(file: &str, flags: &str) -> Value {
    let path = shared(&format!("data/{file}"));
    let fit = Workspace::new().json(with_path("fit", path, flags))[0].take();
    assert_eq!(fit["converged"], true);
    fit
}

/// Runs an experiment on the files of `../shared/data`, into the folder `runs/study`.
fn run_on_shared_data(workspace: &Workspace, experiment: &str) -> Value {
    workspace.write("study.toml", experiment);
    workspace.json(with_path("run study.toml --data-dir", shared("data"), ""))
}

#[test]
#[ignore = "needs ../shared"]
fn the_dem_gbp_benchmark_holds_to_five_digits() {
    // The values are from Fiorentini, Calzolari and Panattoni (1996).
    let fit = converged_fit(
        "dem_gbp.csv",
        "--model garch --density normal --init sample",
    );
    let names = ["mu", "omega", "alpha1", "beta1"];
    for (key, published) in [
        ("params", [-0.00619041, 0.0107613, 0.153134, 0.805974]),
        (
            "hessian_errors",
            [0.00846212, 0.00285271, 0.0265228, 0.0335527],
        ),
        (
            "outer_product_errors",
            [0.00843359, 0.00132298, 0.0139737, 0.0165604],
        ),
        ("std_errors", [0.00918935, 0.00649319, 0.0535317, 0.0724614]),
    ] {
        for (name, value) in names.into_iter().zip(published) {
            assert_relatively_near(&fit[key][name], value, 1e-5);
        }
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_aparch_benchmark_holds_to_four_digits() {
    // The values are from Laurent (2004).
    let fit = converged_fit(
        "nikkei.csv",
        "--model aparch --density normal --init sample",
    );
    for (name, published) in [
        ("mu", 0.04016),
        ("omega", 0.04028),
        ("alpha1", 0.15189),
        ("gamma1", 0.46892),
        ("beta1", 0.84713),
        ("delta", 1.33403),
    ] {
        assert_relatively_near(&fit["params"][name], published, 2e-4);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn lstm_garch_blend_has_its_estimates() {
    let flags = "--model garch --density normal --mean zero --from 2000-01-10 --to 2016-10-18";
    let fit = converged_fit("sp500.csv", flags);
    assert_eq!(fit["n"], 4221);
    assert_near(&fit["loglik"], -5988.124, 1e-3);
    for (name, estimate, std_error) in [
        ("omega", 0.020933, 0.005245),
        ("alpha1", 0.099819, 0.012402),
        ("beta1", 0.884184, 0.013078),
    ] {
        assert_near(&fit["params"][name], estimate, 3e-6);
        assert_near(&fit["std_errors"][name], std_error, 5e-6);
    }
}

/// The density and the training days of the study `msft-qlike`.
const MSFT_DESIGN: &str = "--density normal --from 2015-01-05 --to 2021-12-31";

#[test]
#[ignore = "needs ../shared"]
fn msft_qlike_has_its_criteria() {
    for (model, aic, bic) in [("garch", 6365.97, 6387.87), ("gjr", 6357.73, 6385.10)] {
        let fit = converged_fit("msft.csv", &format!("--model {model} {MSFT_DESIGN}"));
        assert_eq!(fit["n"], 1762);
        assert_near(&fit["aic"], aic, 0.006);
        assert_near(&fit["bic"], bic, 0.006);
    }
}

/// Tells whether one order has at least as many lags of each sort as another.
fn nests(larger: &Value, smaller: &Value) -> bool {
    let mut lags = items(&larger["order"]).iter().zip(items(&smaller["order"]));
    lags.all(|(larger, smaller)| number(larger) >= number(smaller))
}

#[test]
#[ignore = "needs ../shared"]
fn msft_qlike_chooses_the_first_order_among_150() {
    let fit = converged_fit("msft.csv", &format!("--select bic {MSFT_DESIGN}"));
    let ranking = items(&fit["orders"]);
    assert_eq!(ranking.len(), 150);
    assert_eq!(fit["order"], json!([1, 1, 1]));
    assert_near(&ranking[0]["bic"], 6385.10, 0.006);
    assert_eq!(ranking[1]["order"], json!([1, 0, 1]));
    assert_near(&ranking[1]["aic"], 6365.97, 0.006);

    // A larger model contains each smaller one, so its peak cannot be lower.
    for larger in ranking {
        assert_eq!(larger["converged"], true, "{larger}");
        for smaller in ranking {
            if nests(larger, smaller) {
                let gain = number(&larger["loglik"]) - number(&smaller["loglik"]);
                assert!(gain > -0.01, "{larger} lies below {smaller}");
            }
        }
    }
}

/// Asserts that a model has this log-likelihood and these estimates in the study `sp500-century`.
#[track_caller]
fn assert_century_fit(model: &str, loglik: f64, estimates: &[(&str, f64)]) {
    let design = "--density normal --mean zero --from 1928-01-04 --to 1994-07-26";
    let fit = converged_fit("sp500.csv", &format!("--model {model} {design}"));
    assert_eq!(fit["n"], 16703);
    assert_near(&fit["loglik"], loglik, 0.006);
    for &(name, estimate) in estimates {
        assert_near(&fit["params"][name], estimate, 6e-5);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn sp500_century_has_its_estimates() {
    let garch = [("omega", 0.0073), ("alpha1", 0.0894), ("beta1", 0.9100)];
    assert_century_fit("garch", -21885.42, &garch);
    let gjr = [
        ("omega", 0.0083),
        ("alpha1", 0.0450),
        ("gamma1", 0.0714),
        ("beta1", 0.9165),
    ];
    assert_century_fit("gjr", -21782.57, &gjr);
    let tarch = [("omega", 0.0200), ("gamma1", 0.0715)];
    assert_century_fit("tarch", -21815.676, &tarch);
    let egarch = [
        ("omega", 0.0084),
        ("alpha1", 0.1648),
        ("gamma1", -0.0563),
        ("beta1", 0.9891),
    ];
    assert_century_fit("egarch", -21750.35, &egarch);
}

#[test]
#[ignore = "needs ../shared"]
fn score_driven_hybrids_has_its_garch_estimates() {
    for (model, loglik, beta, nu) in [
        ("garch", -8212.4, 0.8762, 6.44),
        ("gjr", -8111.1, 0.885, 7.05),
    ] {
        let fit = converged_fit(
            "spx_realized.csv",
            &format!("--model {model} --init sample"),
        );
        assert_eq!(fit["n"], 6062);
        // The reference fits start at the sample variance itself, and not one step on from it.
        assert_near(&fit["loglik"], loglik, 0.2);
        assert_near(&fit["params"]["beta1"], beta, 5e-4);
        assert_near(&fit["params"]["nu"], nu, 0.01);
    }
}

/// Fits Beta-t-EGARCH, and asserts that it has this log-likelihood and exactly these parameters.
#[track_caller]
fn checked_beta_t_egarch(order: &str, loglik: f64, estimates: &[(&str, f64)]) -> Value {
    let flags = format!("--model beta-t-egarch --init unconditional --order {order}");
    let fit = converged_fit("spx_realized.csv", &flags);
    assert_near(&fit["loglik"], loglik, 0.006);
    assert_eq!(fit["params"].as_object().unwrap().len(), estimates.len());
    for &(name, estimate) in estimates {
        // The reference gives nu to three decimals, and the others to four.
        let tolerance = if name == "nu" { 6e-4 } else { 6e-5 };
        assert_near(&fit["params"][name], estimate, tolerance);
    }
    fit
}

#[test]
#[ignore = "needs ../shared"]
fn the_score_driven_models_have_their_estimates() {
    let robust = converged_fit(
        "spx_realized.csv",
        "--model beta-t-garch --mean zero --init sample",
    );
    // The reference fit starts at the mean squared return itself, and not one step on from it.
    assert_near(&robust["loglik"], -8263.7, 0.1);
    assert_near(&robust["persistence"], 0.991, 5e-4);
    assert_near(&robust["params"]["alpha1"], 0.143, 5e-4);

    let symmetric = [
        ("mu", 0.0761),
        ("lambda", 0.0),
        ("phi", 0.9827),
        ("kappa", 0.0803),
        ("nu", 7.178),
    ];
    checked_beta_t_egarch("1,0,1", -8228.76, &symmetric);

    let with_leverage = [
        ("mu", 0.036),
        ("lambda", -0.0291),
        ("phi", 0.9741),
        ("kappa", 0.0608),
        ("nu", 8.496),
        ("kappa_tilde", -0.0905),
    ];
    let fit = checked_beta_t_egarch("1,1,1", -8088.51, &with_leverage);
    // The test of no leverage is in the paper's Table 1.
    assert_near(&fit["likelihood_ratio_tests"][0]["statistic"], 280.6, 0.15);
}

#[test]
#[ignore = "needs ../shared"]
fn score_driven_hybrids_has_the_fit_of_its_mincer_zarnowitz_regressions() {
    // The test starts at the end of the data, so the training days are the whole sample.
    const EXPERIMENT: &str = "
        data.path = 'spx_realized.csv'
        target = { proxy = 'squared-return', horizons = [1, 5, 21], aggregate = 'sum' }
        backtest.test_start = 2024-02-06
        [[model]]
        kind = 'gjr'
        init = 'sample'
        squared_mean = true
        [[model]]
        kind = 'beta-t-egarch'
        init = 'unconditional'
        squared_mean = true
    ";
    let workspace = Workspace::new();
    run_on_shared_data(&workspace, EXPERIMENT);
    let table = workspace.read_csv("runs/study/statistics/mincer_zarnowitz_training.csv");
    let regressions = rows_where(&table, &[("method", "ols")]);

    // The values are from the paper's Table 2, by horizon and then by model.
    let published = [0.277, 0.307, 0.488, 0.537, 0.370, 0.410];
    assert_eq!(regressions.len(), published.len());
    for (regression, r_squared) in regressions.iter().zip(published) {
        assert_near(regression.number("r_squared"), r_squared, 6e-4);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn the_har_family_has_its_published_coefficients_and_losses() {
    // The values are from Bollerslev, Patton and Quaedvlieg (2016).
    const DATA: &str = "
        data.path = 'sp500_futures_realized.csv'
        target.horizons = 1
    ";
    let losses = [
        ("plain", 3.2193, 0.13983),
        ("jump", 2.9538, 0.14144),
        ("semivariance", 2.6963, 0.13140),
        ("quarticity", 2.6614, 0.14219),
        ("log", 2.5442, 0.12481),
    ];
    let mut rolling = format!("{DATA}backtest = {{ test_start = 2001-04-06, window = 1000 }}");
    for (variant, _, _) in losses {
        rolling += &model_table("har", variant, &format!("variant = '{variant}'"));
    }
    let results = run_on_shared_data(&Workspace::new(), &rolling);
    let scores = items(&results["scores"]);
    assert_eq!(scores.len(), losses.len());
    for (score, (_, mse, qlike)) in scores.iter().zip(losses) {
        assert_eq!(score["n"], 3096);
        assert_near(&score["mse"], mse, 1e-4);
        assert_near(&score["qlike"], qlike, 1e-5);
    }

    let workspace = Workspace::new();
    let har = model_table("har", "har", "");
    run_on_shared_data(
        &workspace,
        &format!("{DATA}backtest.test_start = 2013-08-30{har}"),
    );
    let fitted = workspace.fitted_values("runs/study/checkpoints/sp500_futures_realized/har");
    // These are the constant, and the coefficients of the day, the week and the month.
    for (index, published) in [0.1123, 0.2273, 0.4903, 0.1864].into_iter().enumerate() {
        assert_near(fitted[index], published, 5e-5);
    }
}

#[test]
#[ignore = "needs ../shared"]
fn every_stock_converges_to_no_less_than_archs_likelihood() {
    const STOCKS: usize = 262;
    let table = fs::read_to_string(repository("tests/files/arch_logliks.csv")).unwrap();
    let header = split_cells(table.lines().next().unwrap());
    let references = parse_csv(&table);
    assert_eq!(references.len(), STOCKS);

    let mut failures = Vec::new();
    for column in &header[1..] {
        let (model, density) = column.split_once(' ').unwrap();
        let flags = format!("--model {model} --density {density}");
        let fits = Workspace::new().json(with_path("fit", shared("data/stocks"), &flags));
        assert_eq!(items(&fits).len(), STOCKS);
        for (fit, reference) in items(&fits).iter().zip(&references) {
            let series = reference.text("series");
            assert_eq!(fit["series"], series);
            // A cell is empty where arch found no valid estimate.
            let arch_loglik = reference.optional_number(column).unwrap_or(f64::MIN);
            let lead = number(&fit["loglik"]) - arch_loglik;
            if fit["converged"] != true || lead <= -0.01 {
                failures.push(format!("{column} {series} {} {lead:.3e}", fit["converged"]));
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
}
