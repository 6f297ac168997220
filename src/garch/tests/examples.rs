//! The models, parameters and small helpers that the tests share.

use std::sync::Arc;

use crate::device::{Device, Devices, Isa};
use crate::garch::likelihood::Likelihood;
use crate::garch::{
    ArmaOrder, Density, Estimate, FAMILIES, Family, Fitter, Mean, Observed, Precision, Process,
    Restriction, Spec, Window, upload,
};
use crate::optimiser::table;
use crate::support::choice::Choice;

/// At three lags, a first-order value is shared out over them like this.
const LAG_SHARES: [f64; 3] = [0.5, 0.2, 0.3];

/// Returns the widest instruction set that this processor has.
pub fn widest_isa() -> Isa {
    Isa::available()[0]
}

/// Returns the CPU, with that instruction set.
pub fn cpu() -> Devices {
    Devices::cpu(widest_isa())
}

/// Returns the first-order model of the family with this name.
pub fn spec(family: &str, density: Density) -> Spec {
    Spec::new(Family::named(family).unwrap(), density)
}

/// Lists the first-order model of every recursion, with every density that it takes.
pub fn first_orders() -> Vec<Spec> {
    let mut specs = Vec::new();
    for family in FAMILIES {
        for &density in Density::ALL {
            if family.takes(density) {
                specs.push(Spec::new(family, density));
            }
        }
    }
    specs
}

/// Gives a model more lags, an ARMA mean and regressors.
pub fn extended(spec: Spec) -> Spec {
    Spec {
        mean: Mean::Arma,
        lags: spec.family.max_lags.min(LAG_SHARES.len()),
        arma: ArmaOrder::new(2, 1),
        regressors: 2,
        ..spec
    }
}

/// Returns natural parameters that are plausible for returns in percent.
pub fn plausible_params(spec: &Spec) -> Vec<f64> {
    let names = spec.names();
    names.iter().map(|name| plausible(spec, name)).collect()
}

fn plausible(spec: &Spec, name: &str) -> f64 {
    let stem = name.trim_end_matches(char::is_numeric);
    let lag: usize = name[stem.len()..].parse().unwrap_or(1);
    let share = match spec.lags {
        1 => 1.0,
        _ => LAG_SHARES[lag - 1],
    };
    match (spec.family.name, stem) {
        (_, "mu") if spec.mean == Mean::Zero => 0.0,
        (_, "mu") => 0.04,
        (_, "ar") => 0.3 / lag as f64,
        (_, "ma") => -0.2,
        (_, "theta") => 0.01 * lag as f64,
        (_, "nu") if spec.density == Density::Ged => 1.4,
        (_, "nu") => 7.0,
        ("beta-t-egarch", "lambda") => 0.1,
        (_, "lambda") => -0.3,
        ("realized-garch", "gamma") => 0.4,
        ("realized-garch", "beta") => 0.55,
        ("egarch", "omega") => 0.02,
        ("egarch", "alpha") => 0.16 * share,
        ("egarch", "gamma") => -0.08 * share,
        ("egarch", "beta") => 0.95 * share,
        ("aparch", "gamma") => 0.4 / lag as f64,
        (_, "omega") => 0.06,
        (_, "alpha") => 0.08 * share,
        (_, "gamma") => 0.07 * share,
        (_, "beta") => 0.85 * share,
        (_, "delta") => 1.3,
        (_, "kappa") => 0.08,
        (_, "kappa_tilde") => -0.05,
        (_, "phi") => 0.95,
        (_, "xi") => -0.2,
        (_, "tau") if lag == 1 => -0.1,
        (_, "tau") => 0.08,
        (_, "sigma_u") => 0.4,
        _ => panic!("add a plausible value for {name} of {}", spec.family.name),
    }
}

/// Fits one whole series by itself.
pub fn fit_one(spec: Spec, observed: &Observed) -> Estimate {
    let devices = cpu();
    let fitter = Fitter::new(spec, [observed], &devices);
    let mut fits = fitter.fit(&Restriction::none(&spec)).unwrap();
    fits.remove(0).unwrap()
}

/// One whole series on the CPU, ready for a model's likelihood.
pub struct Uploaded {
    spec: Spec,
    pub likelihood: Box<dyn Likelihood>,
    pub window: Window,
}

impl Uploaded {
    pub fn new(isa: Isa, spec: Spec, observed: &Observed) -> Self {
        let values = Arc::new([observed.returns, &observed.columns.concat()].concat());
        Self {
            spec,
            likelihood: upload(&Device::Cpu(isa), &values).unwrap(),
            window: Window::new(&values, observed.all_rows(), &spec).unwrap(),
        }
    }

    /// Returns the log-likelihood of the returns as given, at each of these points, which lie end
    /// to end.
    pub fn logliks(&self, points: &[f64]) -> Vec<f64> {
        let points = table::view_rows(points, self.spec.width());
        let windows = [self.window];
        let grid = (self.likelihood).grid(&self.spec, &windows, points, Precision::Exact);
        let natural = |&loglik: &f64| self.window.natural_loglik(loglik);
        grid.unwrap().iter().map(natural).collect()
    }
}

/// Makes a process with these natural parameters, prepared on the whole series for `days` ahead.
pub fn prepared_process(spec: Spec, params: &[f64], observed: &Observed, days: usize) -> Process {
    let window = Uploaded::new(Isa::Portable, spec, observed).window;
    let rows = observed.all_rows();
    let mut process = Process::new(spec, params.to_vec(), &window, observed, rows.clone());
    process.prepare(observed, rows, days);
    process
}
