//! Whole fits: what they find, and what they must not depend on.

use std::ops::Range;

use rayon::prelude::*;

use super::examples::{cpu, first_orders, fit_one, plausible_params, spec};
use super::textbook::Simulated;
use crate::garch::recursion::State;
use crate::garch::simulate::{gjr_returns, observed};
use crate::garch::{
    ArmaOrder, Density, Estimate, FAMILIES, FitError, Fitter, Init, Observed, Restriction, Spec,
};
use crate::support::random::RandomKey;

/// Lists every first-order model, and each recursion again with an AR term and a regressor, which
/// take it to the general loop. Those start by this rule.
fn plain_and_general_specs(init: Init) -> Vec<Spec> {
    let mut specs = first_orders();
    for family in FAMILIES {
        specs.push(Spec {
            init,
            arma: ArmaOrder::new(1, 0),
            regressors: 1,
            ..Spec::new(family, Density::StudentT)
        });
    }
    specs
}

#[test]
fn simulated_returns_give_back_their_parameters() {
    let specs = plain_and_general_specs(Init::Backcast);
    specs.into_par_iter().for_each(assert_recovers_parameters);
}

fn assert_recovers_parameters(spec: Spec) {
    let true_params = plausible_params(&spec);
    let simulated = Simulated::new(spec, &true_params, 30_000);
    let observed = simulated.observed();
    let devices = cpu();
    let restriction = Restriction::none(&spec);
    let fitter = Fitter::new(spec, [&observed], &devices);
    let fit = fitter.fit(&restriction).unwrap().remove(0).unwrap();
    let errors = &fitter.standard_errors(&restriction, &[&fit]).unwrap()[0];
    assert!(fit.converged(), "{spec:?}");

    for (index, name) in spec.names().iter().enumerate() {
        let truth = true_params[index];
        let found = fit.process.params[index];
        let robust = errors.robust[index];
        let case = format!("{spec:?} {name}: {found} +- {robust}");
        assert!((found - truth).abs() < 4.0 * robust, "{case}");
        assert!(robust < 0.06 * (1.0 + truth.abs()), "{case}");
        // Under the true density, all three kinds of error estimate the same thing.
        for other in [errors.hessian[index], errors.outer_product[index]] {
            assert!((other / robust - 1.0).abs() < 0.25, "{case}");
        }
    }
}

/// What a fit in some unit says about the same returns in percent.
struct InPercent {
    loglik: f64,
    last_variance: f64,
}

/// Fits returns that are given in percent, after multiplying them and their columns by `unit`.
fn fit_in_unit(spec: Spec, percent: &[f64], unit: f64) -> InPercent {
    let returns: Vec<f64> = percent.iter().map(|r| r * unit).collect();
    let mut observed = Observed {
        returns: &returns,
        ..observed(&spec, percent)
    };
    let column_unit = spec.family.state.regressor(unit * unit);
    for value in observed.columns.iter_mut().flatten() {
        match spec.family.state {
            State::Log => *value += column_unit,
            _ => *value *= column_unit,
        }
    }
    let fit = fit_one(spec, &observed);
    assert!(fit.converged(), "{spec:?}");
    let variances = fit.process.variances(&observed, observed.all_rows());
    InPercent {
        loglik: fit.loglik + returns.len() as f64 * unit.ln(),
        last_variance: variances[returns.len() - 1] / (unit * unit),
    }
}

#[test]
fn any_unit_gives_the_same_fit() {
    let percent = gjr_returns(RandomKey(5), 1500);
    first_orders().into_par_iter().for_each(|mut spec| {
        spec.regressors = usize::from(spec.density == Density::Normal);
        let expected = fit_in_unit(spec, &percent, 1.0);
        for unit in [1e-6, 0.01, 100.0] {
            let found = fit_in_unit(spec, &percent, unit);
            let variance_ratio = found.last_variance / expected.last_variance;
            assert!((found.loglik - expected.loglik).abs() < 2e-4, "{spec:?}");
            assert!((variance_ratio - 1.0).abs() < 1e-3, "{spec:?}");
        }
    });
}

#[test]
fn a_series_gives_the_same_bits_alone_and_in_any_batch() {
    let mut all_returns = Vec::new();
    for seed in 0..11 {
        all_returns.push(gjr_returns(RandomKey(seed), 100 + 77 * seed as usize));
    }
    let specs = plain_and_general_specs(Init::Sample);
    specs.into_par_iter().for_each(|spec| {
        let mut series = Vec::new();
        for returns in &all_returns {
            series.push(observed(&spec, returns));
        }
        let devices = cpu();
        let fitter = Fitter::new(spec, &series, &devices);
        let together = fitter.fit(&Restriction::none(&spec)).unwrap();
        for (observed, fit) in series.iter().zip(together) {
            let alone = fit_one(spec, observed);
            assert_eq!(
                fit.unwrap().process.params,
                alone.process.params,
                "{spec:?}"
            );
        }
    });
}

fn refit(spec: Spec, returns: &[f64], windows: &[Range<usize>]) -> Vec<Estimate> {
    let observed = Observed::from(returns);
    let devices = cpu();
    let fitter = Fitter::new(spec, [&observed], &devices);
    let fits = fitter.refit(&Restriction::none(&spec), &[windows.to_vec()], &|_| ());
    let of_the_series = fits.unwrap().remove(0);
    of_the_series.into_iter().map(Result::unwrap).collect()
}

#[test]
fn warm_refits_reach_the_cold_optimum_and_ignore_later_windows() {
    let returns = gjr_returns(RandomKey(6), 1200);
    let windows: Vec<Range<usize>> = (1000..1150).map(|end| end - 1000..end).collect();
    // EGARCH's corners leave its peak less sharply defined.
    for (family, tolerance) in [("gjr", 1e-5), ("egarch", 2e-3)] {
        let spec = spec(family, Density::StudentT);
        let fits = refit(spec, &returns, &windows);
        for (fit, without_later) in fits.iter().zip(refit(spec, &returns, &windows[..77])) {
            assert_eq!(fit.process.params, without_later.process.params);
        }
        for (fit, rows) in fits.iter().zip(&windows) {
            let cold = fit_one(spec, &Observed::from(&returns[rows.clone()]));
            assert!((fit.loglik - cold.loglik).abs() < tolerance);
        }
    }
}

#[test]
fn unusable_series_are_named_and_do_not_stop_the_others() {
    let good = gjr_returns(RandomKey(7), 500);
    let series = [&[0.3; 100], &good[..], &good[..5], &[]].map(Observed::from);
    let spec = spec("gjr", Density::StudentT);
    let devices = cpu();
    let fitter = Fitter::new(spec, &series, &devices);
    let fits = fitter.fit(&Restriction::none(&spec)).unwrap();

    assert_eq!(fits[0].as_ref().unwrap_err(), &FitError::ConstantReturns);
    assert!(fits[1].is_ok());
    for too_short in &fits[2..] {
        let message = too_short.as_ref().unwrap_err().to_string();
        assert!(message.contains("too few"), "{message}");
    }
}
