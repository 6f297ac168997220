//! Series that a GARCH model does not describe. A fit to one must be a true peak, or come with a
//! warning.

use rayon::prelude::*;

use super::examples::{Uploaded, cpu, first_orders, spec, widest_isa};
use crate::garch::fit::Plan;
use crate::garch::model::MU;
use crate::garch::simulate::{gjr_returns, observed};
use crate::garch::{Density, Estimate, Fitter, Init, Mean, MultiStep, Observed, Restriction, Spec};
use crate::optimiser::Problem;
use crate::support::random::RandomKey;

/// A peak is compared with this many random points, which lie about this far from it in each entry.
const NEIGHBOURS: u64 = 40;
const NEIGHBOUR_DISTANCE: f64 = 1e-5;

fn white_noise(key: RandomKey, days: u64) -> Vec<f64> {
    (0..days).map(|day| key.normal(day)).collect()
}

/// Returns long and short white noise, a series with a crash, one whose variance grows without end,
/// and one in which half the returns are zero.
fn hard_series(key: RandomKey) -> [Vec<f64>; 5] {
    let mut with_crash = gjr_returns(key, 1500);
    with_crash[700] = -50.0;

    let mut growing = white_noise(key, 800);
    for (day, r) in growing.iter_mut().enumerate() {
        *r *= (day as f64 / 200.0).exp();
    }

    let mut half_zero = gjr_returns(key, 1000);
    for (day, r) in (0..).zip(&mut half_zero) {
        if key.uniform(day) < 0.5 {
            *r = 0.0;
        }
    }
    let long_noise = white_noise(key, 1500);
    let short_noise = white_noise(key, 30);
    [long_noise, short_noise, with_crash, growing, half_zero]
}

#[test]
fn hard_series_get_a_point_that_no_feasible_neighbour_beats_or_a_warning() {
    let all_returns: Vec<Vec<f64>> = (0..6).map(RandomKey).flat_map(hard_series).collect();
    let mut specs = first_orders();
    for init in [Init::Sample, Init::Unconditional] {
        specs.push(Spec {
            init,
            mean: Mean::Zero,
            ..spec("gjr", Density::StudentT)
        });
    }
    (specs.into_par_iter()).for_each(|spec| assert_peaks_or_warnings(spec, &all_returns));
}

fn assert_peaks_or_warnings(spec: Spec, all_returns: &[Vec<f64>]) {
    let mut series = Vec::new();
    for returns in all_returns {
        series.push(observed(&spec, returns));
    }
    let devices = cpu();
    let fitter = Fitter::new(spec, &series, &devices);
    let fits = fitter.fit(&Restriction::none(&spec)).unwrap();
    let must_converge = ["garch", "gjr"].contains(&spec.family.name)
        && [Density::Normal, Density::StudentT].contains(&spec.density);

    for (index, (fit, observed)) in fits.into_iter().zip(&series).enumerate() {
        let fit = fit.unwrap();
        let case = format!("{spec:?} series {index}");
        assert!(fit.converged() || !must_converge, "{case}");
        if fit.warning(observed, observed.all_rows()).is_none() {
            assert_positive_forecasts(&fit, observed, &case);
            assert_no_better_neighbour(spec, &fit, observed, &case);
        }
    }
}

fn assert_positive_forecasts(fit: &Estimate, observed: &Observed, case: &str) {
    const DAYS: usize = 5;
    let mut process = fit.process.clone();
    process.prepare(observed, observed.all_rows(), DAYS);
    let multi_step = MultiStep::new(&process, DAYS, RandomKey(1), widest_isa());
    let mut walk = process.walk(observed, 0);
    for variance in walk.ahead(observed.returns.len(), &multi_step) {
        assert!(variance.is_finite() && variance > 0.0, "{case}: {variance}");
    }
}

fn assert_no_better_neighbour(spec: Spec, fit: &Estimate, observed: &Observed, case: &str) {
    let uploaded = Uploaded::new(widest_isa(), spec, observed);
    let problem = Plan::new(&spec, &Restriction::none(&spec), 0.0).problem;
    let peak = spec.standard(&uploaded.window, &fit.process.params);
    assert!(is_feasible(&problem, &peak), "{case}");

    let mut neighbours = Vec::new();
    for seed in 0..NEIGHBOURS {
        let mut point = peak.clone();
        for &index in &problem.free {
            point[index] += NEIGHBOUR_DISTANCE * RandomKey(seed).normal(index as u64);
        }
        if is_feasible(&problem, &point) {
            neighbours.extend(point);
        }
    }
    let logliks = uploaded.logliks(&neighbours);
    let best = logliks.into_iter().fold(f64::MIN, f64::max);
    let tolerance = if spec.has_corners_in(MU) { 1e-3 } else { 1e-5 };
    assert!(best < fit.loglik + tolerance, "{case}");
}

/// Says whether a point keeps every constraint, but for the rounding of two changes of unit.
fn is_feasible(problem: &Problem, point: &[f64]) -> bool {
    let free_values = problem.gather(point);
    let mut constraints = problem.constraints.iter();
    constraints.all(|constraint| constraint.slack(&free_values) >= -1e-11)
}
