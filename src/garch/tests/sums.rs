//! The likelihood and its derivatives.

use std::sync::Arc;

use super::textbook::{Textbook, named, some_params};
use super::*;
use crate::device::Device;
use crate::garch::likelihood::{Likelihood, Sums};
use crate::garch::simulate::{gjr_returns, observed};
use crate::support::random::RandomKey;

fn every_spec() -> Vec<Spec> {
    let shapes = first_orders().into_iter().flat_map(|spec| {
        [
            spec,
            Spec {
                mean: Mean::Zero,
                ..spec
            },
            extended(spec),
        ]
    });
    shapes
        .flat_map(|spec| Init::ALL.iter().map(move |&init| Spec { init, ..spec }))
        .collect()
}

fn on(isa: Isa, spec: &Spec, observed: &Observed) -> (Box<dyn Likelihood>, Window) {
    let values = Arc::new([observed.returns, &observed.columns.concat()].concat());
    (
        upload(&Device::Cpu(isa), &values).unwrap(),
        Window::new(&values, 0..observed.returns.len(), spec).unwrap(),
    )
}

fn textbook_logliks(spec: Spec, params: &[f64], observed: &Observed) -> Vec<f64> {
    Textbook::new(spec, &named(&spec, params), observed).logliks(observed)
}

#[test]
fn the_likelihood_is_the_textbook_one_on_every_instruction_set() {
    let returns: Vec<f64> = gjr_returns(RandomKey(1), 333)
        .iter()
        .map(|r| 1.7 * r)
        .collect();
    for spec in every_spec() {
        let (observed, params) = (observed(&spec, &returns), some_params(&spec));
        let expected: f64 = textbook_logliks(spec, &params, &observed).iter().sum();
        for isa in Isa::available() {
            let (likelihood, window) = on(isa, &spec, &observed);
            let found = likelihood
                .grid(
                    &spec,
                    &[window],
                    &spec.standard(&window, &params),
                    Precision::Exact,
                )
                .unwrap()[0];
            assert!(
                (window.natural_loglik(found) - expected).abs() < 1e-9,
                "{} {}",
                label(&spec),
                isa.name()
            );
        }
    }
}

#[test]
fn gradients_and_outer_products_match_differences_of_the_textbook_likelihood() {
    let mut returns = gjr_returns(RandomKey(2), 100);
    returns[50] = 0.0;
    for spec in every_spec() {
        let (observed, width, free) = (
            observed(&spec, &returns),
            spec.width(),
            Restriction::none(&spec).free(&spec),
        );
        let window = on(Isa::Portable, &spec, &observed).1;
        let point = spec.standard(&window, &some_params(&spec));
        let score = |&index: &usize| -> Vec<f64> {
            let [down, up] = [-1e-6, 1e-6].map(|nudge| {
                let mut point = point.clone();
                point[index] += nudge;
                textbook_logliks(spec, &spec.natural(&window, &point), &observed)
            });
            up.iter()
                .zip(down)
                .map(|(up, down)| (up - down) / 2e-6)
                .collect()
        };
        let scores: Vec<Vec<f64>> = free.iter().map(score).collect();
        let close = |exact: f64, numeric: f64| (exact - numeric).abs() < 2e-5 * (1.0 + exact.abs());
        for (isa, want) in Isa::available()
            .into_iter()
            .flat_map(|isa| [(isa, Want::Gradient), (isa, Want::Outer)])
        {
            let values = on(isa, &spec, &observed)
                .0
                .evaluate(&spec, &[window], &point, want)
                .unwrap();
            let sums = Sums {
                values: &values,
                width,
            };
            for (&index, score) in free.iter().zip(&scores) {
                assert!(
                    close(sums.gradient()[index], score.iter().sum()),
                    "{} {} {index}",
                    label(&spec),
                    isa.name()
                );
            }
            for (k, exact) in if want == Want::Outer {
                sums.outer(&free)
            } else {
                Vec::new()
            }
            .into_iter()
            .enumerate()
            {
                let numeric = crate::stats::dot(&scores[k / free.len()], &scores[k % free.len()]);
                assert!(
                    close(exact, numeric),
                    "{} {} pair {k}",
                    label(&spec),
                    isa.name()
                );
            }
        }
    }
}

#[test]
fn a_negative_variance_or_volatility_gives_no_likelihood() {
    let returns = gjr_returns(RandomKey(3), 64);
    for (spec, isa) in ["gjr", "tarch"].iter().flat_map(|own| {
        Isa::available()
            .into_iter()
            .map(|isa| (spec(own, Density::T), isa))
    }) {
        let (likelihood, window) = on(isa, &spec, &returns[..].into());
        assert!(
            likelihood
                .grid(
                    &spec,
                    &[window],
                    &[0.0, -100.0, 0.0, 0.0, 0.0, 0.2],
                    Precision::Exact
                )
                .unwrap()[0]
                .is_nan()
        );
    }
}

#[test]
fn a_stored_process_filters_as_the_textbook_does() {
    let returns: Vec<f64> = gjr_returns(RandomKey(4), 120)
        .iter()
        .map(|r| 1.7 * r)
        .collect();
    for spec in every_spec() {
        let (observed, params) = (observed(&spec, &returns), some_params(&spec));
        let mut process = Process::new(
            spec,
            params.clone(),
            &on(Isa::Portable, &spec, &observed).1,
            &observed,
            0..120,
        );
        process.prepare(&observed, 0..120, 7);
        assert_eq!(process.values().len(), Process::value_names(&spec, 7).len());
        let (process, named) = (
            Process::from_values(spec, &process.values()),
            named(&spec, &params),
        );
        let mut book = Textbook::new(spec, &named, &observed);
        for (day, variance) in process.variances(&observed, 0..120).into_iter().enumerate() {
            assert!(
                (variance / book.tomorrow().0 - 1.0).abs() < 1e-10,
                "{} day {day}",
                label(&spec)
            );
            book.observe(
                returns[day],
                &observed
                    .columns
                    .iter()
                    .map(|column| column[day])
                    .collect::<Vec<_>>(),
            );
        }
    }
}
