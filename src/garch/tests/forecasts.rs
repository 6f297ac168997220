//! Forecasts several days ahead, against closed forms and the mean of simulated paths.

use rayon::prelude::*;

use super::examples::{first_orders, plausible_params, prepared_process, spec, widest_isa};
use super::textbook::{SHOCK_COUNT, Simulated, Textbook};
use crate::garch::forecast::LONG_RUN_DAYS;
use crate::garch::simulate::{gjr_returns, observed};
use crate::garch::{ArmaOrder, Density, FAMILIES, MultiStep, Observed, Process, Spec};
use crate::stats;
use crate::support::random::RandomKey;

/// Returns the variance of each of the `days` after a series, under these natural parameters.
fn forecast(spec: Spec, params: &[f64], observed: &Observed, days: usize) -> Vec<f64> {
    let process = prepared_process(spec, params, observed, days);
    let multi_step = MultiStep::new(&process, days, RandomKey(1), widest_isa());
    let mut walk = process.walk(observed, 0);
    walk.ahead(observed.returns.len(), &multi_step)
}

#[test]
fn forecasts_are_the_mean_variance_of_simulated_paths() {
    let mut returns = gjr_returns(RandomKey(1), 600);
    // A fall on the last day but one leaves the variance far from its long-run level.
    returns[598] = -6.0;
    let mut specs = first_orders();
    for family in FAMILIES.iter().filter(|family| family.max_lags > 1) {
        specs.push(Spec {
            lags: 3,
            ..Spec::new(family, Density::StudentT)
        });
    }
    (specs.into_par_iter()).for_each(|spec| assert_forecast_is_mean_of_paths(spec, &returns));
}

fn assert_forecast_is_mean_of_paths(spec: Spec, returns: &[f64]) {
    const DAYS: usize = 10;
    const PATHS: u64 = 12_000;
    let observed = observed(&spec, returns);
    let params = plausible_params(&spec);
    let mut at_origin = Textbook::new(spec, &params, &observed);
    at_origin.observe_all(&observed);
    at_origin.forget_old_days();
    let shocks = if Process::draws_from_residuals(&spec) {
        let process = prepared_process(spec, &params, &observed, DAYS);
        process.standardised(&observed, observed.all_rows())
    } else {
        at_origin.density().equally_likely_shocks(SHOCK_COUNT)
    };

    let mut last_variances = Vec::new();
    for seed in 0..PATHS {
        let mut path = at_origin.clone();
        for day in 1..DAYS as u64 {
            path.draw(RandomKey(seed).child(day), &shocks, &[]);
        }
        last_variances.push(path.next_variance());
    }
    let mean = stats::mean(&last_variances);
    let std_error = (stats::mean_square(&last_variances, mean) / PATHS as f64).sqrt();

    let forecasts = forecast(spec, &params, &observed, DAYS);
    let case = format!("{spec:?}: {forecasts:?} against {mean} +- {std_error}");
    let first_ratio = forecasts[0] / at_origin.next_variance();
    assert!((first_ratio - 1.0).abs() < 1e-9, "{case}");
    assert!(
        (forecasts[DAYS - 1] - mean).abs() < 3.5 * std_error,
        "{case}"
    );
    assert!(std_error < 0.015 * mean, "{case}");
}

#[test]
fn aparch_with_a_power_of_one_simulates_what_tarch_works_out() {
    let returns = gjr_returns(RandomKey(2), 300);
    let observed = Observed::from(&returns[..]);
    // APARCH's `alpha (|e| - gamma e)` has the slopes `alpha (1 - gamma)` and `alpha (1 + gamma)`.
    let aparch_params = [0.0, 0.05, 0.1, 0.5, 0.88, 1.0, 6.0];
    let tarch_params = [0.0, 0.05, 0.05, 0.1, 0.88, 6.0];
    let aparch = spec("aparch", Density::StudentT);
    let tarch = spec("tarch", Density::StudentT);
    let simulated = forecast(aparch, &aparch_params, &observed, 60);
    let exact = forecast(tarch, &tarch_params, &observed, 60);
    for (simulated, exact) in simulated.into_iter().zip(exact) {
        assert!(
            (simulated / exact - 1.0).abs() < 0.02,
            "{simulated} {exact}"
        );
    }
}

#[test]
fn an_arma_mean_adds_the_variance_of_earlier_shocks() {
    let returns = gjr_returns(RandomKey(3), 300);
    let spec = Spec {
        arma: ArmaOrder::FIRST,
        ..spec("garch", Density::Normal)
    };
    // With unit shocks, an ARMA(1,1) has the long-run variance `1 + (ar + ma)^2 / (1 - ar^2)`.
    let params = [0.0, 0.5, 0.1, 1.0, 0.0, 0.0];
    let forecasts = forecast(spec, &params, &Observed::from(&returns[..]), 50);
    assert_eq!(forecasts[0], 1.0);
    assert!((forecasts[1] - 1.36).abs() < 1e-12);
    assert!((forecasts[49] - 1.48).abs() < 1e-12);
}

#[test]
fn the_long_run_variance_is_that_of_a_long_simulation_also_with_a_regressor() {
    let mut specs = Vec::new();
    for family in FAMILIES {
        for regressors in [0, 1] {
            specs.push(Spec {
                regressors,
                ..Spec::new(family, Density::StudentT)
            });
        }
    }
    specs.into_par_iter().for_each(|spec| {
        let mut params = plausible_params(&spec);
        params[spec.slope_indices()].fill(0.04);
        let simulated = Simulated::new(spec, &params, 60_000);
        let observed = simulated.observed();
        let process = prepared_process(spec, &params, &observed, LONG_RUN_DAYS);
        let mean_variance = stats::mean(&process.variances(&observed, observed.all_rows()));
        let ratio = process.long_run_variance(widest_isa()).unwrap() / mean_variance;
        assert!((ratio - 1.0).abs() < 0.08, "{spec:?}: {ratio}");
    });
}

#[test]
fn gjr_has_its_closed_forms() {
    let returns = gjr_returns(RandomKey(4), 100);
    let gjr = spec("gjr", Density::StudentT);
    let params = [0.0, 0.1, 0.02, 0.16, 0.85, 6.0];
    let process = prepared_process(gjr, &params, &Observed::from(&returns[..]), 1);

    let half_life = 0.5_f64.ln() / 0.95_f64.ln();
    assert!((process.persistence() - 0.95).abs() < 1e-12);
    assert!((process.half_life().unwrap() - half_life).abs() < 1e-9);
    assert!((process.long_run_variance(widest_isa()).unwrap() - 2.0).abs() < 1e-9);
    assert!((process.news_impact(2.0, -2.0) - 2.52).abs() < 1e-12);
    assert!((process.news_impact(2.0, 2.0) - 1.88).abs() < 1e-12);
}
