//! Choosing the order by an information criterion.

use std::ops::Range;

use serde::Serialize;

use super::fitter::Fitter;
use super::optimiser::Outcome;
use super::process::Observed;
use super::restriction::Order;
use super::settings::Settings;
use crate::device::Devices;
use crate::support::choice::choice;
use crate::support::error::Result;

choice!(Criterion { Aic = "aic", Bic = "bic" });

impl Criterion {
    pub fn value(self, loglik: f64, parameters: usize, days: usize) -> f64 {
        parameters as f64
            * if self == Self::Aic {
                2.0
            } else {
                (days as f64).ln()
            }
            - 2.0 * loglik
    }
}

#[derive(Clone, Serialize)]
pub struct Ranked {
    pub order: Order,
    pub loglik: f64,
    pub aic: f64,
    pub bic: f64,
    pub converged: bool,
}

/// Fits every order up to that of `settings` to one window of each series, all in one batch. Gives each series'
/// orders, best first and those that did not converge last; a list is never empty.
pub fn rank_orders(
    settings: &Settings,
    criterion: Criterion,
    series: &[&Observed],
    windows: &[Range<usize>],
    devices: &Devices,
) -> Result<Vec<Result<Vec<Ranked>, String>>> {
    let (spec, restrictions) = (settings.spec(), settings.candidates());
    let attempts =
        Fitter::new(spec, series.iter().copied(), devices).fit_each(&restrictions, windows)?;
    let rank = |attempts: &[super::fitter::Attempt]| {
        attempts[0].as_ref().map_err(String::clone)?;
        let fitted = restrictions
            .iter()
            .zip(attempts)
            .filter_map(|(own, attempt)| Some((own, attempt.as_ref().ok()?)));
        let mut ranked: Vec<Ranked> = fitted
            .map(|(restriction, fit)| {
                let parameters = restriction.free(&spec).len();
                let [aic, bic] = [Criterion::Aic, Criterion::Bic]
                    .map(|own| own.value(fit.loglik, parameters, fit.days()));
                Ranked {
                    order: restriction.order,
                    loglik: fit.loglik,
                    aic,
                    bic,
                    converged: fit.outcome == Outcome::Converged,
                }
            })
            .collect();
        let value = |own: &Ranked| {
            if criterion == Criterion::Aic {
                own.aic
            } else {
                own.bic
            }
        };
        ranked.sort_by(|a, b| {
            b.converged
                .cmp(&a.converged)
                .then(value(a).total_cmp(&value(b)))
        });
        Ok(ranked)
    };
    Ok(attempts.chunks(restrictions.len()).map(rank).collect())
}
