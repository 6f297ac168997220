//! All that is found out about one model on whole series: its order, estimates, errors and tests.

use std::collections::BTreeSet;

use rayon::prelude::*;
use serde::Serialize;

use super::fitter::{Estimate, Fitter};
use super::inference::StandardErrors;
use super::outlook::LONG_RUN_DAYS;
use super::process::Observed;
use super::selection::{Ranked, rank_orders};
use super::settings::{Nested, Settings};
use crate::device::Devices;
use crate::stats::{self, Test};
use crate::support::error::Result;

pub struct Study {
    /// With the order that was chosen.
    pub settings: Settings,
    pub estimate: Estimate,
    pub errors: StandardErrors,
    pub doubt: Option<String>,
    /// Standardised.
    pub residuals: Vec<f64>,
    /// Each day's, as the day before expected it.
    pub variances: Vec<f64>,
    /// Of the sample.
    pub variance: f64,
    pub ratio_tests: Vec<RatioTest>,
    pub orders: Vec<Ranked>,
}

#[derive(Serialize)]
pub struct RatioTest {
    pub hypothesis: &'static str,
    pub degrees: usize,
    pub statistic: f64,
    pub p: f64,
}

pub fn study(
    settings: &Settings,
    series: &[&Observed],
    devices: &Devices,
) -> Result<Vec<Result<Study, String>>> {
    let Some(criterion) = settings.select else {
        return of_one_order(settings, true, series, devices);
    };
    let whole: Vec<_> = series.iter().map(|own| 0..own.returns.len()).collect();
    let rankings = rank_orders(settings, criterion, series, &whole, devices)?;
    let mut studies: Vec<_> = rankings
        .iter()
        .map(|own| Err(own.as_ref().err().cloned().unwrap_or_default()))
        .collect();
    for order in rankings
        .iter()
        .flatten()
        .map(|ranked| ranked[0].order)
        .collect::<BTreeSet<_>>()
    {
        let chose = |&index: &usize| {
            rankings[index]
                .as_ref()
                .is_ok_and(|ranked| ranked[0].order == order)
        };
        let (indices, own): (Vec<usize>, Vec<_>) = (0..series.len())
            .filter(chose)
            .map(|i| (i, series[i]))
            .unzip();
        for (index, study) in indices.into_iter().zip(of_one_order(
            &settings.with_order(order),
            true,
            &own,
            devices,
        )?) {
            studies[index] = study.and_then(|study| {
                Ok(Study {
                    orders: rankings[index].clone()?,
                    ..study
                })
            });
        }
    }
    Ok(studies)
}

/// Of the settings' own order, without the further fits that the likelihood-ratio tests take.
pub fn study_untested(
    settings: &Settings,
    series: &[&Observed],
    devices: &Devices,
) -> Result<Vec<Result<Study, String>>> {
    of_one_order(settings, false, series, devices)
}

fn of_one_order(
    settings: &Settings,
    tested: bool,
    series: &[&Observed],
    devices: &Devices,
) -> Result<Vec<Result<Study, String>>> {
    let fitter =
        |settings: &Settings| Fitter::new(settings.spec(), series.iter().copied(), devices);
    let (own, restriction) = (fitter(settings), settings.restriction());
    let attempts = own.fit(&restriction)?;
    let mut errors = own
        .standard_errors(&restriction, &attempts.iter().flatten().collect::<Vec<_>>())?
        .into_iter();
    let with_errors: Vec<_> = attempts
        .into_iter()
        .map(|attempt| Ok((attempt?, errors.next().ok_or_else(String::new)?)))
        .collect();
    let mut nested = Vec::new();
    for smaller in settings.nested().into_iter().filter(|_| tested) {
        nested.push((
            fitter(&smaller.settings).fit(&smaller.settings.restriction())?,
            smaller,
        ));
    }
    let finish = |(index, fit): (usize, Result<(Estimate, StandardErrors), String>)| {
        let ((mut estimate, errors), observed) = (fit?, series[index]);
        let rows = observed.known(0..observed.returns.len());
        estimate
            .process
            .prepare(observed, rows.clone(), LONG_RUN_DAYS);
        let test = |(fits, smaller): &(Vec<Result<Estimate, String>>, Nested)| {
            ratio_test(settings, &estimate, smaller, fits[index].as_ref().ok()?)
        };
        Ok(Study {
            settings: settings.clone(),
            doubt: estimate.doubt(observed, rows.clone()),
            residuals: estimate.process.standardised(observed, rows.clone()),
            variances: estimate.process.variances(observed, rows.clone()),
            variance: stats::mean_square(&observed.returns[rows], estimate.process.params()[0]),
            ratio_tests: nested.iter().filter_map(test).collect(),
            orders: Vec::new(),
            estimate,
            errors,
        })
    };
    Ok(with_errors
        .into_par_iter()
        .enumerate()
        .map(finish)
        .collect())
}

/// With one parameter on the edge of its range the statistic is zero half the time, which halves p. With
/// several the usual p is kept, and errs toward the smaller model.
fn ratio_test(
    settings: &Settings,
    fit: &Estimate,
    smaller: &Nested,
    smaller_fit: &Estimate,
) -> Option<RatioTest> {
    if fit
        .outcome
        .trouble()
        .or(smaller_fit.outcome.trouble())
        .is_some()
    {
        return None;
    }
    let degrees = settings.parameters() - smaller.settings.parameters();
    let Test { statistic, p, .. } = Test::chi_squared(
        (2.0 * (fit.loglik - smaller_fit.loglik)).max(0.0),
        degrees,
        None,
    )?;
    let halved = smaller.on_edge && degrees == 1 && statistic > 1e-6;
    Some(RatioTest {
        hypothesis: smaller.hypothesis,
        degrees,
        statistic,
        p: if halved { p / 2.0 } else { p },
    })
}
