mod fits;
mod forecasts;
mod sums;
mod textbook;

use super::*;
use crate::device::{Devices, Isa};
use crate::support::choice::Choice;

fn cpu() -> Devices {
    Devices::cpu(Isa::available()[0])
}

fn spec(family: &str, density: Density) -> Spec {
    Spec::new(Family::named(family).unwrap(), density)
}

/// Every recursion with every density that it takes.
fn first_orders() -> Vec<Spec> {
    let with = |family: &'static Family| {
        Density::ALL
            .iter()
            .filter(move |&&own| family.takes(own))
            .map(move |&own| Spec::new(family, own))
    };
    FAMILIES.iter().flat_map(with).collect()
}

/// The same with more lags, an ARMA mean and regressors.
fn extended(spec: Spec) -> Spec {
    Spec {
        mean: Mean::Arma,
        lags: spec.family.most_lags.min(3),
        arma: [2, 1],
        regressors: 2,
        ..spec
    }
}

fn label(spec: &Spec) -> String {
    format!(
        "{} {} {} {} {} lags",
        spec.family.name, spec.density, spec.mean, spec.init, spec.lags
    )
}

fn fit_one(spec: Spec, observed: &Observed) -> Estimate {
    Fitter::new(spec, [observed], &cpu())
        .fit(&Restriction::none(&spec))
        .unwrap()
        .remove(0)
        .unwrap()
}
