//! Fitting a model to whole series, with all that goes with a reported fit: the choice of order,
//! the standard errors and the likelihood-ratio tests. Each step takes all the series in one batch.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;

use super::ratio_test::RatioTest;
use super::selection::{RankedOrder, rank_orders};
use super::summary::FitSummary;
use crate::device::Devices;
use crate::garch::error::FitError;
use crate::garch::fit::{Estimate, Fitter};
use crate::garch::model::{Observed, Order};
use crate::garch::settings::GarchSettings;
use crate::support::error::Result;

/// Whether to test a model against the simpler ones within it, which takes a further fit for each.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RatioTests {
    Run,
    Skip,
}

/// A series whose order has been chosen.
struct Chosen {
    /// Its index among all the series.
    index: usize,
    ranking: Vec<RankedOrder>,
}

/// Fits the model to each series, at the order that is best for it where one is to be chosen.
///
/// It fails where the settings are invalid or a device fails. A series that cannot be fitted has an
/// error of its own, in its place among the results.
pub fn summarise(
    settings: &GarchSettings,
    series: &[&Observed],
    tests: RatioTests,
    devices: &Devices,
) -> Result<Vec<Result<FitSummary, FitError>>> {
    let Some(criterion) = settings.select else {
        settings.check()?;
        return summarise_one_order(settings, series, tests, devices);
    };
    let windows: Vec<Range<usize>> = series.iter().map(|series| series.all_rows()).collect();
    let rankings = rank_orders(settings, criterion, series, &windows, devices)?;

    let mut summaries = BTreeMap::new();
    let mut by_order: BTreeMap<Order, Vec<Chosen>> = BTreeMap::new();
    for (index, ranking) in rankings.into_iter().enumerate() {
        match ranking {
            Ok(ranking) => {
                let group = by_order.entry(ranking[0].order).or_default();
                group.push(Chosen { index, ranking });
            }
            Err(cause) => {
                summaries.insert(index, Err(cause));
            }
        }
    }
    for (order, group) in by_order {
        let members: Vec<&Observed> = group.iter().map(|chosen| series[chosen.index]).collect();
        let fitted = summarise_one_order(&settings.with_order(order), &members, tests, devices)?;
        for (chosen, mut summary) in group.into_iter().zip(fitted) {
            if let Ok(summary) = &mut summary {
                summary.orders = chosen.ranking;
            }
            summaries.insert(chosen.index, summary);
        }
    }
    Ok(summaries.into_values().collect())
}

/// Fits every series at the settings' own order.
fn summarise_one_order(
    settings: &GarchSettings,
    series: &[&Observed],
    tests: RatioTests,
    devices: &Devices,
) -> Result<Vec<Result<FitSummary, FitError>>> {
    let fitter = Fitter::new(settings.spec(), series.iter().copied(), devices);
    let restriction = settings.restriction();
    let fits = fitter.fit(&restriction)?;
    let estimates: Vec<&Estimate> = fits.iter().flatten().collect();
    let std_errors = fitter.standard_errors(&restriction, &estimates)?;

    // Only the fits that succeeded have standard errors.
    let mut std_errors = std_errors.into_iter();
    let mut with_errors = Vec::with_capacity(fits.len());
    for fit in fits {
        match fit {
            Ok(estimate) => with_errors.extend(std_errors.next().map(|se| Ok((estimate, se)))),
            Err(cause) => with_errors.push(Err(cause)),
        }
    }
    let mut summaries: Vec<Result<FitSummary, FitError>> = with_errors
        .into_par_iter()
        .zip(series)
        .map(|(fit, observed)| {
            let (estimate, std_errors) = fit?;
            Ok(FitSummary::new(settings, observed, estimate, std_errors))
        })
        .collect();

    if tests == RatioTests::Run {
        add_ratio_tests(settings, series, &mut summaries, devices)?;
    }
    Ok(summaries)
}

/// Fits each simpler model to every series, and adds its test to the series' summary.
fn add_ratio_tests(
    settings: &GarchSettings,
    series: &[&Observed],
    summaries: &mut [Result<FitSummary, FitError>],
    devices: &Devices,
) -> Result<()> {
    for nested in settings.nested() {
        let fitter = Fitter::new(nested.settings.spec(), series.iter().copied(), devices);
        let nested_fits = fitter.fit(&nested.settings.restriction())?;
        for (summary, nested_fit) in summaries.iter_mut().zip(&nested_fits) {
            if let (Ok(summary), Ok(nested_fit)) = (summary, nested_fit) {
                let test = RatioTest::new(settings, &summary.estimate, &nested, nested_fit);
                summary.ratio_tests.extend(test);
            }
        }
    }
    Ok(())
}
