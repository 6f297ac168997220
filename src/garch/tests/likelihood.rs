//! The likelihood, its derivatives and the filter, against the textbook's.

use super::examples::{Uploaded, extended, first_orders, plausible_params, prepared_process, spec};
use super::textbook::Textbook;
use crate::device::Isa;
use crate::garch::simulate::{gjr_returns, observed};
use crate::garch::{Density, FitError, Init, Mean, Observed, Process, Restriction, Spec, Want};
use crate::optimiser::{Evaluation, table};
use crate::stats;
use crate::support::choice::Choice;
use crate::support::random::RandomKey;

/// A numerical derivative moves an entry of the point this far to either side.
const NUDGE: f64 = 1e-6;

/// Lists every recursion and density, in its plain, zero-mean and extended form, with every start.
fn every_spec() -> Vec<Spec> {
    let mut specs = Vec::new();
    for plain in first_orders() {
        let zero_mean = Spec {
            mean: Mean::Zero,
            ..plain
        };
        for form in [plain, zero_mean, extended(plain)] {
            for &init in Init::ALL {
                specs.push(Spec { init, ..form });
            }
        }
    }
    specs
}

/// Returns a series whose variance is far from 1, so that a mistake in a unit shows.
fn scaled_returns(seed: u64, days: usize) -> Vec<f64> {
    let returns = gjr_returns(RandomKey(seed), days);
    returns.iter().map(|r| 1.7 * r).collect()
}

fn textbook_logliks(spec: Spec, params: &[f64], observed: &Observed) -> Vec<f64> {
    Textbook::new(spec, params, observed).observe_all(observed)
}

#[test]
fn the_likelihood_is_the_textbook_one_on_every_instruction_set() {
    let returns = scaled_returns(1, 333);
    for spec in every_spec() {
        let observed = observed(&spec, &returns);
        let params = plausible_params(&spec);
        let expected: f64 = textbook_logliks(spec, &params, &observed).iter().sum();
        for isa in Isa::available() {
            let uploaded = Uploaded::new(isa, spec, &observed);
            let found = uploaded.logliks(&spec.standard(&uploaded.window, &params))[0];
            assert!((found - expected).abs() < 1e-9, "{spec:?} {}", isa.name());
        }
    }
}

/// Returns each day's score for one entry of the point, by a central difference.
fn textbook_scores(spec: Spec, observed: &Observed, point: &[f64], index: usize) -> Vec<f64> {
    let window = Uploaded::new(Isa::Portable, spec, observed).window;
    let logliks_after = |change: f64| {
        let mut moved = point.to_vec();
        moved[index] += change;
        textbook_logliks(spec, &spec.natural(&window, &moved), observed)
    };
    let mut scores = logliks_after(NUDGE);
    for (score, below) in scores.iter_mut().zip(logliks_after(-NUDGE)) {
        *score = (*score - below) / (2.0 * NUDGE);
    }
    scores
}

fn is_close(exact: f64, numerical: f64) -> bool {
    (exact - numerical).abs() < 2e-5 * (1.0 + exact.abs())
}

/// Checks the gradient by the `free` entries, and the outer product where that is wanted, against
/// each of those entries' daily scores.
fn assert_derivatives(
    found: Evaluation,
    want: Want,
    free: &[usize],
    scores: &[Vec<f64>],
    case: &str,
) {
    for (&index, daily) in free.iter().zip(scores) {
        let exact = found.gradient()[index];
        assert!(is_close(exact, daily.iter().sum()), "{case} entry {index}");
    }
    if want == Want::Outer {
        for ((i, j), &exact) in found.outer_product(free).indexed_iter() {
            let numerical = stats::dot(&scores[i], &scores[j]);
            assert!(is_close(exact, numerical), "{case} pair {i}, {j}");
        }
    }
}

#[test]
fn gradients_and_outer_products_match_differences_of_the_textbook_likelihood() {
    let mut returns = gjr_returns(RandomKey(2), 100);
    // Under a zero mean, this shock lies exactly on any corner.
    returns[50] = 0.0;
    for spec in every_spec() {
        let observed = observed(&spec, &returns);
        let window = Uploaded::new(Isa::Portable, spec, &observed).window;
        let point = spec.standard(&window, &plausible_params(&spec));
        let points = table::view_rows(&point, spec.width());
        let free = Restriction::none(&spec).free(&spec);
        let mut scores = Vec::new();
        for &index in &free {
            scores.push(textbook_scores(spec, &observed, &point, index));
        }

        for isa in Isa::available() {
            let likelihood = Uploaded::new(isa, spec, &observed).likelihood;
            for want in [Want::Gradient, Want::Outer] {
                let results = likelihood.evaluate(&spec, &[window], points, want).unwrap();
                let found = Evaluation::new(results.as_slice().unwrap(), spec.width());
                let case = format!("{spec:?} {}", isa.name());
                assert_derivatives(found, want, &free, &scores, &case);
            }
        }
    }
}

#[test]
fn a_negative_variance_or_volatility_gives_no_likelihood() {
    let returns = gjr_returns(RandomKey(3), 64);
    let observed = Observed::from(&returns[..]);
    let with_negative_omega = [0.0, -100.0, 0.0, 0.0, 0.0, 0.2];
    for family in ["gjr", "tarch"] {
        for isa in Isa::available() {
            let uploaded = Uploaded::new(isa, spec(family, Density::StudentT), &observed);
            assert!(uploaded.logliks(&with_negative_omega)[0].is_nan());
        }
    }
}

#[test]
fn a_stored_process_filters_as_the_textbook_does() {
    const DAYS_AHEAD: usize = 7;
    let returns = scaled_returns(4, 120);
    for spec in every_spec() {
        let observed = observed(&spec, &returns);
        let params = plausible_params(&spec);
        let values = prepared_process(spec, &params, &observed, DAYS_AHEAD).values();
        assert_eq!(values.len(), Process::value_names(&spec, DAYS_AHEAD).len());

        let process = Process::from_values(spec, &values).unwrap();
        let variances = process.variances(&observed, observed.all_rows());
        let mut textbook = Textbook::new(spec, &params, &observed);
        for (day, variance) in variances.into_iter().enumerate() {
            let ratio = variance / textbook.next_variance();
            assert!((ratio - 1.0).abs() < 1e-10, "{spec:?} day {day}");
            textbook.observe(&observed, day);
        }
    }
}

#[test]
fn a_stored_row_of_the_wrong_length_is_refused() {
    let gjr = spec("gjr", Density::StudentT);
    for found in [0, 6, 8] {
        let error = Process::from_values(gjr, &vec![0.1; found]).unwrap_err();
        assert_eq!(error, FitError::StoredValues { expected: 7, found });
    }
}

#[test]
fn a_stored_row_has_its_released_names() {
    let egarch = Spec {
        lags: 2,
        regressors: 1,
        ..spec("egarch", Density::StudentT)
    };
    assert_eq!(
        Process::value_names(&egarch, 3).join(" "),
        "mu omega alpha1 alpha2 gamma1 gamma2 beta1 beta2 theta1 nu first_variance carry2 \
         regressor1_intercept regressor1_slope regressor1_decay regressor1_noise spread2 spread3"
    );
}
