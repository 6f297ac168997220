//! What a caller can read off a fit by name.

use super::examples::{cpu, extended, plausible_params, prepared_process, spec, widest_isa};
use crate::garch::simulate::{gjr_returns, observed};
use crate::garch::{
    Density, Family, FitError, FitSummary, Fitter, GarchSettings, InformationCriterion, Observed,
    Order, RatioTests, SurfaceGrid, summarise,
};
use crate::support::random::RandomKey;

const DAYS: usize = 600;

fn summary_of(settings: &GarchSettings, returns: &[f64]) -> FitSummary {
    let observed = Observed::from(returns);
    let summaries = summarise(settings, &[&observed], RatioTests::Skip, &cpu());
    summaries.unwrap().remove(0).unwrap()
}

#[test]
fn a_process_gives_its_parameters_by_their_part_in_the_model() {
    let spec = extended(spec("gjr", Density::SkewT));
    let returns = gjr_returns(RandomKey(1), 100);
    let observed = observed(&spec, &returns);
    let process = prepared_process(spec, &plausible_params(&spec), &observed, 1);

    let parameters = process.parameters();
    assert_eq!(process.mu(), 0.04);
    assert_eq!(parameters.ar, [0.3, 0.15]);
    assert_eq!(parameters.ma, [-0.2]);
    assert_eq!(parameters.slopes, [0.01, 0.02]);
    assert_eq!(parameters.nu, Some(7.0));
}

#[test]
fn a_fixed_parameter_keeps_its_value_and_is_not_charged_for() {
    let settings = GarchSettings {
        fixed: vec![("nu".to_owned(), 5.0)],
        ..GarchSettings::new(Family::garch())
    };
    let summary = summary_of(&settings, &gjr_returns(RandomKey(2), DAYS));
    let parameters = summary.parameters();
    assert_eq!(parameters.len(), 5);
    for parameter in &parameters {
        assert_eq!(parameter.is_fixed, parameter.name == "nu");
        assert_eq!(parameter.std_error.is_nan(), parameter.is_fixed);
    }
    assert_eq!(summary.estimate.process.parameters().nu, Some(5.0));

    let deviance = -2.0 * summary.estimate.loglik;
    assert_eq!(summary.aic(), deviance + 4.0 * 2.0);
    assert_eq!(summary.bic(), deviance + 4.0 * (DAYS as f64).ln());
}

#[test]
fn the_forecast_for_tomorrow_is_one_more_step_of_the_recursion() {
    let returns = gjr_returns(RandomKey(3), DAYS);
    let summary = summary_of(&GarchSettings::new(Family::gjr()), &returns);
    let process = &summary.estimate.process;
    let last_shock = returns[DAYS - 1] - process.mu();
    let expected = process.news_impact(summary.variances[DAYS - 1], last_shock);

    let forecasts = summary.forecast(3, widest_isa()).unwrap();
    assert_eq!(forecasts.len(), 3);
    assert!((forecasts[0] / expected - 1.0).abs() < 1e-12);
    assert_eq!(
        summary.forecast(0, widest_isa()).unwrap_err().to_string(),
        "days must be from 1 to 10000, not 0"
    );
}

#[test]
fn each_series_keeps_its_place_when_orders_are_chosen() {
    let settings = GarchSettings {
        select: Some(InformationCriterion::Bic),
        order: Order::new(1, 1, 1),
        ..GarchSettings::new(Family::gjr())
    };
    let returns = gjr_returns(RandomKey(4), DAYS);
    let series = [&returns[..], &[0.3; 100], &returns[..300]].map(Observed::from);
    let summaries = summarise(&settings, &series.each_ref(), RatioTests::Skip, &cpu()).unwrap();

    assert_eq!(
        summaries[1].as_ref().unwrap_err(),
        &FitError::ConstantReturns
    );
    for index in [0, 2] {
        let summary = summaries[index].as_ref().unwrap();
        assert_eq!(summary.estimate.days(), series[index].returns.len());
        assert_eq!(summary.orders.len(), 2);
        assert_eq!(summary.orders[0].order, summary.settings.order);
    }
}

#[test]
fn a_surface_has_a_dimension_for_each_axis_and_lies_below_the_peak() {
    let settings = GarchSettings::new(Family::garch());
    let axes = ["alpha1=0.02:0.2:4", "beta1=0.6:0.8:3"].map(|axis| axis.parse().unwrap());
    let grid = SurfaceGrid::new(&settings, axes.to_vec()).unwrap();

    let returns = gjr_returns(RandomKey(5), DAYS);
    let observed = Observed::from(&returns[..]);
    let devices = cpu();
    let fitter = Fitter::new(settings.spec(), [&observed], &devices);
    let estimate = fitter.fit(&settings.restriction()).unwrap().remove(0);
    let surface = grid.evaluate(&fitter, &estimate.unwrap()).unwrap();

    assert_eq!(surface.logliks.shape(), [4, 3]);
    assert_eq!(surface.steps(7).collect::<Vec<_>>(), [2, 1]);
    for &loglik in &surface.logliks {
        assert!(loglik < surface.estimate_loglik);
    }
}
