//! Whole fits.

use std::sync::Arc;

use rayon::prelude::*;

use super::textbook::{Textbook, named, some_params};
use super::*;
use crate::device::Device;
use crate::garch::optimiser::Outcome;
use crate::garch::simulate::{gjr_returns, observed};
use crate::support::random::RandomKey;

/// Returns and columns. Each regressor is positive and slow.
pub fn simulate(spec: Spec, params: &[f64], days: usize) -> (Vec<f64>, Vec<Vec<f64>>) {
    let (named, lead) = (named(&spec, params), gjr_returns(RandomKey(1), 100));
    let mut book = Textbook::new(spec, &named, &observed(&spec, &lead));
    let (shocks, mut levels) = (book.shocks(20_000), vec![0.0; spec.regressors]);
    let (mut returns, mut columns) = (Vec::new(), vec![Vec::new(); spec.columns()]);
    for key in (0..days as u64).map(|day| RandomKey(7).child(day)) {
        levels
            .iter_mut()
            .zip(1..)
            .for_each(|(level, i)| *level = 0.8 * *level + 0.35 * key.normal(i));
        let (r, own) = book.draw(
            key,
            &shocks,
            &levels.iter().map(|level| level.exp()).collect::<Vec<_>>(),
        );
        returns.push(r);
        columns
            .iter_mut()
            .zip(own)
            .for_each(|(column, value)| column.push(value));
    }
    (returns, columns)
}

#[test]
fn simulated_returns_give_back_their_parameters() {
    let wider = FAMILIES.iter().map(|family| Spec {
        arma: [1, 0],
        regressors: 1,
        ..Spec::new(family, Density::T)
    });
    first_orders()
        .into_iter()
        .chain(wider)
        .collect::<Vec<_>>()
        .par_iter()
        .for_each(|&spec| {
            let (truth, devices, free) = (some_params(&spec), cpu(), Restriction::none(&spec));
            let (returns, columns) = simulate(spec, &truth, 30_000);
            let observed = Observed {
                returns: &returns,
                columns,
            };
            let fitter = Fitter::new(spec, [&observed], &devices);
            let fit = fitter.fit(&free).unwrap().remove(0).unwrap();
            let errors = fitter.standard_errors(&free, &[&fit]).unwrap().remove(0);
            assert_eq!(fit.outcome, Outcome::Converged, "{}", label(&spec));
            for (i, (found, truth)) in fit.process.params().iter().zip(truth).enumerate() {
                let (robust, which) = (
                    errors.robust[i],
                    format!("{} {}", label(&spec), spec.names()[i]),
                );
                assert!(
                    (found - truth).abs() < 4.0 * robust && robust < 0.06 * (1.0 + truth.abs()),
                    "{which}: {found} {robust}"
                );
                // Under the true density all three kinds of error estimate the same thing.
                assert!(
                    [errors.hessian[i], errors.outer[i]]
                        .iter()
                        .all(|own| (own / robust - 1.0).abs() < 0.25),
                    "{which}"
                );
            }
        });
}

#[test]
fn any_unit_gives_the_same_fit() {
    let percent = gjr_returns(RandomKey(5), 1500);
    first_orders().par_iter().for_each(|&spec| {
        let spec = Spec {
            regressors: usize::from(spec.density == Density::Normal),
            ..spec
        };
        let fit = |unit: f64| {
            let returns: Vec<f64> = percent.iter().map(|r| r * unit).collect();
            let mut observed = Observed {
                returns: &returns,
                ..observed(&spec, &percent)
            };
            let in_unit = spec.family.state.regressor(unit * unit);
            let logged = spec.family.state == crate::garch::recursion::State::Log;
            observed
                .columns
                .iter_mut()
                .flatten()
                .for_each(|x| *x = if logged { *x + in_unit } else { *x * in_unit });
            let fit = fit_one(spec, &observed);
            assert_eq!(fit.outcome, Outcome::Converged, "{}", label(&spec));
            (
                fit.loglik + 1500.0 * unit.ln(),
                fit.process.variances(&observed, 0..1500)[1499] / (unit * unit),
            )
        };
        let reference = fit(1.0);
        for (loglik, variance) in [1e-6, 0.01, 100.0].map(fit) {
            assert!(
                (loglik - reference.0).abs() < 2e-4 && (variance / reference.1 - 1.0).abs() < 1e-3,
                "{}",
                label(&spec)
            );
        }
    });
}

#[test]
fn a_series_gives_the_same_bits_alone_and_in_any_batch() {
    let series: Vec<Vec<f64>> = (0..11)
        .map(|i| gjr_returns(RandomKey(i), 100 + 77 * i as usize))
        .collect();
    let wider = FAMILIES.iter().map(|family| Spec {
        init: Init::Sample,
        arma: [1, 0],
        regressors: 1,
        ..Spec::new(family, Density::T)
    });
    first_orders()
        .into_iter()
        .chain(wider)
        .collect::<Vec<_>>()
        .par_iter()
        .for_each(|&spec| {
            let all: Vec<Observed> = series
                .iter()
                .map(|returns| observed(&spec, returns))
                .collect();
            let together = Fitter::new(spec, &all, &cpu())
                .fit(&Restriction::none(&spec))
                .unwrap();
            for (observed, fit) in all.iter().zip(together) {
                assert_eq!(
                    fit.unwrap().process.params(),
                    fit_one(spec, observed).process.params(),
                    "{}",
                    label(&spec)
                );
            }
        });
}

#[test]
fn warm_refits_reach_the_cold_optimum_and_ignore_later_windows() {
    let (returns, devices) = (gjr_returns(RandomKey(6), 1200), cpu());
    for (spec, tolerance) in [
        (spec("gjr", Density::T), 1e-5),
        (spec("egarch", Density::T), 2e-3),
    ] {
        let (observed, free) = (returns[..].into(), Restriction::none(&spec));
        let fitter = Fitter::new(spec, [&observed], &devices);
        let windows: Vec<_> = (1000..1150).map(|end| end - 1000..end).collect();
        let all = fitter
            .refit(&free, std::slice::from_ref(&windows), &|_| ())
            .unwrap()
            .remove(0);
        let fewer = fitter
            .refit(&free, &[windows[..77].to_vec()], &|_| ())
            .unwrap()
            .remove(0);
        for (a, b) in all.iter().zip(&fewer) {
            assert_eq!(
                a.as_ref().unwrap().process.params(),
                b.as_ref().unwrap().process.params()
            );
        }
        for (days, fit) in windows.into_iter().zip(all) {
            assert!(
                (fit.unwrap().loglik - fit_one(spec, &returns[days].into()).loglik).abs()
                    < tolerance
            );
        }
    }
}

#[test]
fn unusable_series_are_named_and_do_not_stop_the_others() {
    let (good, devices, spec) = (
        gjr_returns(RandomKey(7), 500),
        cpu(),
        spec("gjr", Density::T),
    );
    let series = [&[0.3; 100], &good[..], &good[..5], &[]].map(Observed::from);
    let fits = Fitter::new(spec, &series, &devices)
        .fit(&Restriction::none(&spec))
        .unwrap();
    assert!(
        fits[0]
            .as_ref()
            .is_err_and(|cause| cause.contains("constant"))
    );
    assert!(fits[1].is_ok());
    assert!(
        fits[2..]
            .iter()
            .all(|fit| fit.as_ref().is_err_and(|cause| cause.contains("too few")))
    );
}

#[test]
fn hard_series_get_a_point_that_no_feasible_neighbour_beats_or_are_doubted() {
    let noise = |seed, n| {
        (0..n)
            .map(|i| RandomKey(seed).normal(i))
            .collect::<Vec<f64>>()
    };
    let mut cases = Vec::new();
    for seed in 0..6 {
        let (mut spike, mut zeros) = (
            gjr_returns(RandomKey(seed), 1500),
            gjr_returns(RandomKey(seed), 1000),
        );
        spike[700] = -50.0;
        zeros
            .iter_mut()
            .zip(0..)
            .filter(|(_, day)| RandomKey(seed).uniform(*day) < 0.5)
            .for_each(|(r, _)| *r = 0.0);
        let growing = noise(seed, 800)
            .iter()
            .enumerate()
            .map(|(i, z)| z * (i as f64 / 200.0).exp())
            .collect();
        cases.extend([noise(seed, 1500), noise(seed, 30), spike, growing, zeros]);
    }
    let starts = [Init::Sample, Init::Unconditional].map(|init| Spec {
        init,
        mean: Mean::Zero,
        ..spec("gjr", Density::T)
    });
    first_orders()
        .into_iter()
        .chain(starts)
        .collect::<Vec<_>>()
        .par_iter()
        .for_each(|&spec| {
            let (all, free): (Vec<Observed>, _) = (
                cases.iter().map(|own| observed(&spec, own)).collect(),
                Restriction::none(&spec),
            );
            let fits = Fitter::new(spec, &all, &cpu()).fit(&free).unwrap();
            for (case, (fit, observed)) in fits.into_iter().zip(&all).enumerate() {
                let (mut fit, label, rows) = (
                    fit.unwrap(),
                    format!("{} case {case}", label(&spec)),
                    0..observed.returns.len(),
                );
                if fit.doubt(observed, rows.clone()).is_some() {
                    let robust = ["garch", "gjr"].contains(&spec.family.name)
                        && [Density::Normal, Density::T].contains(&spec.density);
                    assert!(!robust || fit.outcome == Outcome::Converged, "{label}");
                    continue;
                }
                fit.process.prepare(observed, rows.clone(), 5);
                let forecasts = fit
                    .process
                    .walk(observed, 0)
                    .ahead(rows.end, &Outlook::new(&fit.process, 5, RandomKey(1)));
                assert!(
                    forecasts.iter().all(|h| h.is_finite() && *h > 0.0),
                    "{label}: {forecasts:?}"
                );

                let values = Arc::new([observed.returns, &observed.columns.concat()].concat());
                let (window, entries) =
                    (Window::new(&values, rows, &spec).unwrap(), free.free(&spec));
                let constraints = free.constraints(&spec);
                let feasible = |point: &[f64]| {
                    constraints.iter().all(|own| {
                        own.slack(&entries.iter().map(|&i| point[i]).collect::<Vec<_>>()) >= -1e-11
                    })
                };
                let point = spec.standard(&window, fit.process.params());
                assert!(feasible(&point), "{label}");
                let nudged = |k| {
                    let mut point = point.clone();
                    entries
                        .iter()
                        .for_each(|&i| point[i] += 1e-5 * RandomKey(k).normal(i as u64));
                    point
                };
                let around: Vec<f64> = (0..40)
                    .map(nudged)
                    .filter(|point| feasible(point))
                    .flatten()
                    .collect();
                let likelihood = upload(&Device::Cpu(Isa::available()[0]), &values).unwrap();
                let best = likelihood
                    .grid(&spec, &[window], &around, Precision::Exact)
                    .unwrap()
                    .into_iter()
                    .fold(f64::MIN, f64::max);
                assert!(
                    window.natural_loglik(best)
                        < fit.loglik + if spec.has_corners() { 1e-3 } else { 1e-5 },
                    "{label}"
                );
            }
        });
}
