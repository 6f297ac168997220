//! `describe` and `fit` against SciPy 1.17, statsmodels 0.15 and arch 9.0, on the built-in sample.

use serde_json::Value;

use crate::support::*;

fn on_sample(command: &str, flags: &[&str]) -> Value {
    Workspace::new().json(
        &[
            &[command, repository("assets/sp500.csv.gz").to_str().unwrap()],
            flags,
        ]
        .concat(),
    )[0]
    .clone()
}

#[track_caller]
fn assert_tests(found: &Value, expected: &[(&str, f64, f64)], tolerance: f64) {
    for &(name, statistic, p) in expected {
        assert_near(
            &found[name]["statistic"],
            statistic,
            tolerance * statistic.abs(),
        );
        assert_near(&found[name]["p"], p, 1000.0 * tolerance * p);
    }
}

#[test]
fn twenty_years_of_days_have_the_peers_statistics() {
    let found = on_sample("describe", &[]);
    let expected = [
        ("jarque_bera", 14021.8013982, 0.0),
        ("kolmogorov_smirnov", 0.0882218515, 1.98001382e-34),
        ("shapiro_wilk", 0.916242825, 2.23185907e-46),
        ("adf", -16.2813470, 3.40968514e-29),
        ("ljung_box", 55.9108621, 2.13335892e-8),
        ("ljung_box_squares", 4086.459818, 0.0),
        ("arch_lm", 1313.921268, 3.78631019e-276),
    ];
    assert_tests(&found, &expected, 1e-7);
    assert_eq!(found["adf"]["lags"], 20);
    let (acf, pacf) = (&found["acf"]["absolute"], &found["pacf"]["squares"]);
    let others = [
        (&found["skewness"], -0.20461083),
        (&found["excess_kurtosis"], 8.1691961),
        (&acf[0], 0.24425694),
        (&acf[19], 0.23839461),
        (&pacf[1], 0.35119072),
        (&pacf[19], 0.02509198),
    ];
    others
        .into_iter()
        .for_each(|(found, expected)| assert_near(found, expected, 1e-8));
}

#[test]
fn months_a_calm_year_and_nine_days_have_the_peers_statistics() {
    let months = [
        ("jarque_bera", 45.0441904, 1.65492509e-10),
        ("shapiro_wilk", 0.964568404, 1.18467143e-5),
        ("ljung_box", 10.4159397, 0.4047898),
    ];
    assert_tests(&on_sample("describe", &["--monthly"]), &months, 1e-7);
    let year = [
        ("kolmogorov_smirnov", 0.053008434, 0.480926358),
        ("shapiro_wilk", 0.994540194, 0.505875087),
        ("adf", -17.662885, 3.67508993e-30),
        ("arch_lm", 19.8562735, 0.0306417842),
    ];
    assert_tests(
        &on_sample("describe", &["--from", "2005-01-01", "--to", "2005-12-31"]),
        &year,
        1e-7,
    );
    let days = on_sample("describe", &["--from", "2005-01-01", "--to", "2005-01-14"]);
    assert_tests(&days, &[("shapiro_wilk", 0.923202692, 0.419413575)], 1e-7);
    assert!(days["arch_lm"].is_null());
}

#[test]
fn a_fits_residuals_have_the_peers_statistics() {
    let expected = [
        ("ljung_box", 22.9365327, 0.0109832866),
        ("ljung_box_squares", 11.3804806, 0.3286532),
        ("arch_lm", 12.1257165, 0.276730892),
    ];
    let fit = on_sample("fit", &[]);
    assert_tests(&fit["residuals"], &expected, 1e-4);
    assert_near(
        &fit["half_life"],
        0.5f64.ln() / (0.1814823f64 / 2.0 + 0.8986978).ln(),
        0.01,
    );
}

#[test]
#[ignore = "needs ../shared"]
fn lstm_garch_blend_has_its_unit_root_test() {
    // The first return is that of 2000-01-04.
    let found = &Workspace::new().json(&[
        "describe",
        &shared("data/sp500.csv"),
        "--from",
        "2000-01-03",
        "--to",
        "2020-12-30",
    ])[0]["adf"];
    assert_near(&found["statistic"], -13.467645, 1e-6);
    assert_eq!(found["lags"], 33);
}
