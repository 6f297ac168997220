//! The statistics and tests of `describe` and `fit`, on the built-in sample. The expected values
//! are from SciPy 1.17, statsmodels 0.15 and arch 9.0.

use serde_json::Value;

use crate::support::*;

/// Runs a command on the built-in sample, and returns the JSON of its one series.
fn on_sample(command: &str, flags: &str) -> Value {
    Workspace::new().json(with_path(command, sample_path(), flags))[0].take()
}

/// Asserts that each test, given as its name, statistic and p-value, is found to within a share.
#[track_caller]
fn assert_tests(found: &Value, expected: &[(&str, f64, f64)], share: f64) {
    // Far in a tail, a small change in a statistic is a much larger one in its p-value.
    const P_VALUE_SENSITIVITY: f64 = 1000.0;
    for &(name, statistic, p_value) in expected {
        assert_relatively_near(&found[name]["statistic"], statistic, share);
        assert_relatively_near(&found[name]["p"], p_value, P_VALUE_SENSITIVITY * share);
    }
}

#[test]
fn twenty_years_of_days_have_the_peers_statistics() {
    let found = on_sample("describe", "");
    let tests = [
        ("jarque_bera", 14021.8013982, 0.0),
        ("kolmogorov_smirnov", 0.0882218515, 1.98001382e-34),
        ("shapiro_wilk", 0.916242825, 2.23185907e-46),
        ("adf", -16.2813470, 3.40968514e-29),
        ("ljung_box", 55.9108621, 2.13335892e-8),
        ("ljung_box_squares", 4086.459818, 0.0),
        ("arch_lm", 1313.921268, 3.78631019e-276),
    ];
    assert_tests(&found, &tests, 1e-7);
    assert_eq!(found["adf"]["lags"], 20);
    assert_near(&found["skewness"], -0.20461083, 1e-8);
    assert_near(&found["excess_kurtosis"], 8.1691961, 1e-8);
    assert_near(&found["acf"]["absolute"][0], 0.24425694, 1e-8);
    assert_near(&found["acf"]["absolute"][19], 0.23839461, 1e-8);
    assert_near(&found["pacf"]["squares"][1], 0.35119072, 1e-8);
    assert_near(&found["pacf"]["squares"][19], 0.02509198, 1e-8);
}

#[test]
fn months_have_the_peers_statistics() {
    let tests = [
        ("jarque_bera", 45.0441904, 1.65492509e-10),
        ("shapiro_wilk", 0.964568404, 1.18467143e-5),
        ("ljung_box", 10.4159397, 0.4047898),
    ];
    assert_tests(&on_sample("describe", "--monthly"), &tests, 1e-7);
}

#[test]
fn a_calm_year_has_the_peers_statistics() {
    let found = on_sample("describe", "--from 2005-01-01 --to 2005-12-31");
    let tests = [
        ("kolmogorov_smirnov", 0.053008434, 0.480926358),
        ("shapiro_wilk", 0.994540194, 0.505875087),
        ("adf", -17.662885, 3.67508993e-30),
        ("arch_lm", 19.8562735, 0.0306417842),
    ];
    assert_tests(&found, &tests, 1e-7);
}

#[test]
fn nine_days_have_a_test_of_normality_but_none_of_arch_effects() {
    let found = on_sample("describe", "--from 2005-01-01 --to 2005-01-14");
    assert_tests(&found, &[("shapiro_wilk", 0.923202692, 0.419413575)], 1e-7);
    assert!(found["arch_lm"].is_null());
}

#[test]
fn a_fits_residuals_have_the_peers_statistics() {
    let fit = on_sample("fit", "");
    let tests = [
        ("ljung_box", 22.9365327, 0.0109832866),
        ("ljung_box_squares", 11.3804806, 0.3286532),
        ("arch_lm", 12.1257165, 0.276730892),
    ];
    assert_tests(&fit["residuals"], &tests, 1e-4);

    // GJR's persistence is alpha + gamma / 2 + beta, and alpha is estimated at zero.
    let persistence: f64 = 0.1814823 / 2.0 + 0.8986978;
    assert_near(&fit["half_life"], 0.5_f64.ln() / persistence.ln(), 0.01);
}

#[test]
#[ignore = "needs ../shared"]
fn lstm_garch_blend_has_its_unit_root_test() {
    // The first return is that of 2000-01-04.
    let days = "--from 2000-01-03 --to 2020-12-30";
    let found = Workspace::new().json(with_path("describe", shared("data/sp500.csv"), days));
    let test = &found[0]["adf"];
    assert_near(&test["statistic"], -13.467645, 1e-6);
    assert_eq!(test["lags"], 33);
}
