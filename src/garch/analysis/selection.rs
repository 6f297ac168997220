//! Choosing a model's order by an information criterion.

use std::ops::Range;

use serde::Serialize;

use crate::device::Devices;
use crate::garch::error::FitError;
use crate::garch::fit::{Estimate, Fitter};
use crate::garch::model::{Observed, Order, Restriction, Spec};
use crate::garch::settings::{GarchSettings, InformationCriterion};
use crate::support::error::Result;

/// How well one order fits one series.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RankedOrder {
    /// The order that was fitted.
    pub order: Order,
    /// The log-likelihood at its estimates.
    pub loglik: f64,
    /// Akaike's information criterion.
    pub aic: f64,
    /// Schwarz's information criterion.
    pub bic: f64,
    /// Whether its search converged.
    pub converged: bool,
}

impl RankedOrder {
    /// Scores the fit that was made under this restriction.
    fn new(spec: &Spec, restriction: &Restriction, estimate: &Estimate) -> Self {
        let parameters = restriction.free(spec).len();
        Self {
            order: restriction.order,
            loglik: estimate.loglik,
            aic: InformationCriterion::Aic.value(estimate.loglik, parameters, estimate.days()),
            bic: InformationCriterion::Bic.value(estimate.loglik, parameters, estimate.days()),
            converged: estimate.converged(),
        }
    }

    fn value(&self, criterion: InformationCriterion) -> f64 {
        match criterion {
            InformationCriterion::Aic => self.aic,
            InformationCriterion::Bic => self.bic,
        }
    }
}

/// Fits every order up to that of `settings` to one window of each series, all in one batch.
///
/// Each series gets a list that is never empty, with the best order first and those that did not
/// converge last. A series to which even the smallest order cannot be fitted gets that fit's error.
pub fn rank_orders(
    settings: &GarchSettings,
    criterion: InformationCriterion,
    series: &[&Observed],
    windows: &[Range<usize>],
    devices: &Devices,
) -> Result<Vec<Result<Vec<RankedOrder>, FitError>>> {
    settings.check()?;
    let spec = settings.spec();
    let widest = settings.restriction();
    let mut restrictions = Vec::new();
    for order in settings.candidate_orders() {
        restrictions.push(Restriction {
            order,
            ..widest.clone()
        });
    }
    let fitter = Fitter::new(spec, series.iter().copied(), devices);
    let fits = fitter.fit_each(&restrictions, windows)?;

    let mut rankings = Vec::new();
    for series_fits in fits.chunks(restrictions.len()) {
        rankings.push(rank(&spec, &restrictions, series_fits, criterion));
    }
    Ok(rankings)
}

/// Ranks one series' fits, which are in the order of the restrictions.
fn rank(
    spec: &Spec,
    restrictions: &[Restriction],
    fits: &[Result<Estimate, FitError>],
    criterion: InformationCriterion,
) -> Result<Vec<RankedOrder>, FitError> {
    if let Err(cause) = &fits[0] {
        return Err(cause.clone());
    }
    let mut ranking = Vec::new();
    for (restriction, fit) in restrictions.iter().zip(fits) {
        if let Ok(estimate) = fit {
            ranking.push(RankedOrder::new(spec, restriction, estimate));
        }
    }
    ranking.sort_by(|left, right| {
        let converged_first = right.converged.cmp(&left.converged);
        converged_first.then(left.value(criterion).total_cmp(&right.value(criterion)))
    });
    Ok(ranking)
}
