//! Multi-step forecasts against the mean of simulated paths.

use rayon::prelude::*;

use super::textbook::{Textbook, named, some_params};
use super::*;
use crate::garch::simulate::{gjr_returns, observed};
use crate::support::random::RandomKey;

const DAYS: usize = 10;

fn process(spec: Spec, params: &[f64], observed: &Observed, days: usize) -> Process {
    let (values, rows) = (
        [observed.returns, &observed.columns.concat()].concat(),
        0..observed.returns.len(),
    );
    let window = Window::new(&values, rows.clone(), &spec).unwrap();
    let mut process = Process::new(spec, params.to_vec(), &window, observed, rows.clone());
    process.prepare(observed, rows, days);
    process
}

fn ahead(process: &Process, observed: &Observed, days: usize) -> Vec<f64> {
    process.walk(observed, 0).ahead(
        observed.returns.len(),
        &Outlook::new(process, days, RandomKey(1)),
    )
}

#[test]
fn forecasts_are_the_mean_variance_of_simulated_paths() {
    const PATHS: u64 = 12_000;
    let mut returns = gjr_returns(RandomKey(1), 600);
    returns[598] = -6.0;
    let higher = first_orders()
        .into_iter()
        .filter(|spec| spec.density == Density::T && spec.family.most_lags > 1);
    let specs: Vec<Spec> = first_orders()
        .into_iter()
        .chain(higher.map(|spec| Spec { lags: 3, ..spec }))
        .collect();
    specs.par_iter().for_each(|&spec| {
        let (observed, params) = (observed(&spec, &returns), some_params(&spec));
        let (process, named) = (
            process(spec, &params, &observed, DAYS),
            named(&spec, &params),
        );
        let mut book = Textbook::new(spec, &named, &observed);
        book.logliks(&observed);
        book.forget();
        let shocks = if Process::draws_from_residuals(&spec) {
            process.standardised(&observed, 0..600)
        } else {
            book.shocks(20_000)
        };
        let last_day = |path: u64| {
            let mut book = book.clone();
            (1..DAYS as u64)
                .for_each(|day| drop(book.draw(RandomKey(path).child(day), &shocks, &[])));
            book.tomorrow().0
        };
        let simulated: Vec<f64> = (0..PATHS).map(last_day).collect();
        let mean = crate::stats::mean(&simulated);
        let error = (crate::stats::mean_square(&simulated, mean) / PATHS as f64).sqrt();
        let forecasts = ahead(&process, &observed, DAYS);
        assert!(
            (forecasts[0] / book.tomorrow().0 - 1.0).abs() < 1e-9,
            "{}",
            label(&spec)
        );
        assert!(
            (forecasts[DAYS - 1] - mean).abs() < 3.5 * error && error < 0.015 * mean,
            "{}: {forecasts:?} {mean} {error}",
            label(&spec)
        );
    });
}

#[test]
fn aparch_with_a_power_of_one_simulates_what_tarch_works_out() {
    let returns = gjr_returns(RandomKey(2), 300);
    let observed = returns[..].into();
    // alpha (|e| - gamma e) has the slopes alpha (1 - gamma) and alpha (1 + gamma).
    let aparch = process(
        spec("aparch", Density::T),
        &[0.0, 0.05, 0.1, 0.5, 0.88, 1.0, 6.0],
        &observed,
        60,
    );
    let tarch = process(
        spec("tarch", Density::T),
        &[0.0, 0.05, 0.05, 0.1, 0.88, 6.0],
        &observed,
        60,
    );
    for (simulated, exact) in ahead(&aparch, &observed, 60)
        .into_iter()
        .zip(ahead(&tarch, &observed, 60))
    {
        assert!(
            (simulated / exact - 1.0).abs() < 0.02,
            "{simulated} {exact}"
        );
    }
}

#[test]
fn an_arma_mean_adds_the_echoes_of_earlier_shocks() {
    let (returns, spec) = (
        gjr_returns(RandomKey(3), 300),
        Spec {
            arma: [1, 1],
            ..spec("garch", Density::Normal)
        },
    );
    let observed = returns[..].into();
    // With unit shocks, an ARMA(1,1) has the variance 1 + (ar + ma)^2 / (1 - ar^2).
    let forecasts = ahead(
        &process(spec, &[0.0, 0.5, 0.1, 1.0, 0.0, 0.0], &observed, 50),
        &observed,
        50,
    );
    assert!(
        forecasts[0] == 1.0
            && (forecasts[1] - 1.36).abs() < 1e-12
            && (forecasts[49] - 1.48).abs() < 1e-12
    );
}

#[test]
fn the_long_run_variance_is_that_of_a_long_simulation_also_with_a_regressor() {
    const LENGTH: usize = 60_000;
    let specs = FAMILIES.iter().flat_map(|family| {
        [0, 1].map(|regressors| Spec {
            regressors,
            ..Spec::new(family, Density::T)
        })
    });
    specs.collect::<Vec<_>>().par_iter().for_each(|&spec| {
        let mut params = some_params(&spec);
        params[spec.slope_index()..spec.shape_index()].fill(0.04);
        let (returns, columns) = super::fits::simulate(spec, &params, LENGTH);
        let observed = Observed {
            returns: &returns,
            columns,
        };
        let process = process(
            spec,
            &params,
            &observed,
            crate::garch::outlook::LONG_RUN_DAYS,
        );
        let ratio = Outlook::long_run_variance(&process).unwrap()
            / crate::stats::mean(&process.variances(&observed, 0..LENGTH));
        assert!(
            (ratio - 1.0).abs() < 0.08,
            "{} with {}: {ratio}",
            label(&spec),
            spec.regressors
        );
    });
}

#[test]
fn garch_has_its_closed_forms() {
    let returns = gjr_returns(RandomKey(4), 100);
    let process = process(
        spec("gjr", Density::T),
        &[0.0, 0.1, 0.02, 0.16, 0.85, 6.0],
        &returns[..].into(),
        1,
    );
    assert!((Outlook::persistence(&process) - 0.95).abs() < 1e-12);
    assert!((Outlook::half_life(&process).unwrap() - 0.5f64.ln() / 0.95f64.ln()).abs() < 1e-9);
    assert!((Outlook::long_run_variance(&process).unwrap() - 2.0).abs() < 1e-9);
    let impacts = [-2.0, 2.0].map(|e| Outlook::news_impact(&process, 2.0, e));
    assert!((impacts[0] - 2.52).abs() < 1e-12 && (impacts[1] - 1.88).abs() < 1e-12);
}
