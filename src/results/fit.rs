//! One model of the GARCH family, fitted to the whole of one series.

use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};
use serde_json::{Map, Value};

use crate::data::{Day, ReturnUnit, Series};
use crate::device::Isa;
use crate::garch::{
    ArmaOrder, Density, FitSummary, FitWarning, Mean, Order, ParameterEstimate, RankedOrder,
    RatioTest,
};
use crate::stats::Diagnostics;
use crate::support::reporter::Reporter;

/// The news impact curve reaches this many standard deviations to each side.
const MAX_SHOCK: i32 = 5;

/// It has this many points for each standard deviation.
const POINTS_PER_DEVIATION: i32 = 4;

/// The estimates of one model on one series, with their errors and tests. They are in the unit that
/// the returns were given in, unless a field says otherwise.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct SeriesFit {
    /// The name of the series.
    pub series: String,
    /// The kind of model, such as `gjr`.
    pub model: String,
    /// The density of the standardised shocks.
    pub density: Density,
    /// The lags of the variance equation. Where the order was selected, this is the chosen one.
    pub order: Order,
    /// The regressors that `theta1`, `theta2` and so on multiply.
    pub regressors: Vec<String>,
    /// The number of returns in the likelihood. The JSON calls it `n`.
    #[serde(rename = "n")]
    pub days: usize,
    /// The unit of the returns.
    pub unit: ReturnUnit,
    /// Each parameter with its standard errors. The JSON has them as four objects by name:
    /// `params`, `std_errors`, `hessian_errors` and `outer_product_errors`.
    #[serde(flatten, serialize_with = "serialize_parameters")]
    pub parameters: Vec<ParameterEstimate>,
    /// The log-likelihood at the estimates.
    pub loglik: f64,
    /// Akaike's information criterion, of which less is better.
    pub aic: f64,
    /// The Bayesian information criterion, of which less is better.
    pub bic: f64,
    /// Whether the search for the maximum converged.
    pub converged: bool,
    /// Why the fit should not be fully trusted, in words that follow "the fit". The JSON calls it
    /// `doubt`.
    #[serde(rename = "doubt")]
    pub warning: Option<String>,
    /// The names of the parameters that were held at a given value, and not estimated.
    pub fixed: Vec<String>,
    /// The share of a shock to the variance that is expected to remain a day later.
    pub persistence: f64,
    /// The days in which half of a shock fades. It is `None` where shocks do not fade.
    pub half_life: Option<f64>,
    /// The volatility that forecasts tend to, in percent a year or, for levels, in points a year.
    /// It is `None` where there is none.
    pub long_run_volatility: Option<f64>,
    /// The tests and the autocorrelations of the standardised residuals.
    pub residuals: Diagnostics,
    /// The tests of the model against simpler ones that it contains.
    pub likelihood_ratio_tests: Vec<RatioTest>,
    /// Tomorrow's variance after shocks from -5 to 5 standard deviations.
    pub news_impact: Vec<NewsImpact>,
    /// Where the order was selected, every order that was tried, the best first.
    pub orders: Vec<RankedOrder>,
    /// The names of the estimates that lie on a bound, where a standard error means little. Most,
    /// such as an `alpha1` of 0 on a stock index, are harmless; the others also have a warning.
    pub on_bounds: Vec<String>,
    /// Every reason that was found not to trust the estimates, as sentences for people: the serious
    /// warnings about the data, [`warning`](Self::warning), and the bounds that matter.
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub(crate) mean: Mean,
    #[serde(skip)]
    pub(crate) arma: ArmaOrder,
    #[serde(skip)]
    pub(crate) path: FittedPath,
}

/// One point of a news impact curve: tomorrow's variance after a shock today, where today's
/// variance is that of the whole sample.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct NewsImpact {
    /// Today's shock, in standard deviations.
    pub shock: f64,
    /// Tomorrow's variance.
    pub variance: f64,
    /// The ratio of that variance to the one after no shock.
    pub ratio: f64,
}

/// What the fit makes of each day in the likelihood, for the page's plots.
#[derive(Clone, Debug)]
pub(crate) struct FittedPath {
    pub days: Vec<Day>,
    /// Holds each day's conditional volatility, in percent or points a year.
    pub volatilities: Vec<f64>,
    pub standardised_residuals: Vec<f64>,
}

impl SeriesFit {
    /// Takes a fit to the returns of `series`, in the unit that they were given in. `reporter` only
    /// spells the options that the fit's warning names.
    pub(crate) fn new(
        series: &Series,
        model: &str,
        summary: FitSummary,
        isa: Isa,
        reporter: &Reporter,
    ) -> Self {
        let settings = &summary.settings;
        let spec = settings.spec();
        let process = &summary.estimate.process;
        let days = summary.estimate.days();
        let annual_percent = |variance: f64| series.annualised(variance) * series.unit.percent();
        let check = FitCheck::of(&summary);
        let mut warnings = series.serious_warnings.clone();
        warnings.extend(check.warnings.iter().map(|text| reporter.spell(text)));

        Self {
            series: series.name.clone(),
            model: model.to_owned(),
            density: spec.density,
            order: settings.order,
            regressors: settings
                .regressors
                .iter()
                .map(ToString::to_string)
                .collect(),
            days,
            unit: series.unit,
            parameters: summary.parameters(),
            loglik: summary.estimate.loglik,
            aic: summary.aic(),
            bic: summary.bic(),
            converged: summary.estimate.converged(),
            warning: summary
                .warning
                .as_ref()
                .map(|warning| reporter.spell(warning)),
            fixed: summary.fixed_names(),
            persistence: process.persistence(),
            half_life: process.half_life(),
            long_run_volatility: process.long_run_variance(isa).map(annual_percent),
            residuals: Diagnostics::of(&summary.residuals),
            news_impact: news_impact_curve(&summary),
            likelihood_ratio_tests: summary.ratio_tests,
            orders: summary.orders,
            on_bounds: check.on_bounds,
            warnings,
            mean: spec.mean,
            arma: spec.arma,
            path: FittedPath {
                days: series.days[series.days.len() - days..].to_vec(),
                volatilities: summary.variances.into_iter().map(annual_percent).collect(),
                standardised_residuals: summary.residuals,
            },
        }
    }
}

/// What the last check finds in a fit to a whole series.
pub(crate) struct FitCheck {
    /// Names the estimates that lie on a bound.
    pub on_bounds: Vec<String>,
    pub warnings: Vec<String>,
}

impl FitCheck {
    /// Lists the fit's own warning, and then the bounds that matter.
    pub fn of(summary: &FitSummary) -> Self {
        let mut check = Self {
            on_bounds: Vec::new(),
            warnings: Vec::new(),
        };
        if let Some(warning) = &summary.warning {
            check.warnings.push(format!("the fit {warning}"));
        }
        let has_said_nu = matches!(summary.warning, Some(FitWarning::TailsAtLimit { .. }));
        let restriction = summary.settings.restriction();
        for bound in summary.estimate.bounds_reached(&restriction) {
            if !(has_said_nu && bound.name == "nu") {
                check.warnings.extend(bound.warning());
            }
            check.on_bounds.push(bound.name);
        }
        check
    }
}

/// Evaluates the fitted recursion for one day, on an even grid of shocks.
fn news_impact_curve(summary: &FitSummary) -> Vec<NewsImpact> {
    let process = &summary.estimate.process;
    let today = summary.sample_variance;
    let without_shock = process.news_impact(today, 0.0);
    let last_step = MAX_SHOCK * POINTS_PER_DEVIATION;

    let mut curve = Vec::new();
    for step in -last_step..=last_step {
        let shock = f64::from(step) / f64::from(POINTS_PER_DEVIATION);
        let variance = process.news_impact(today, shock * today.sqrt());
        curve.push(NewsImpact {
            shock,
            variance,
            ratio: variance / without_shock,
        });
    }
    curve
}

/// Writes the parameters as four objects, each of which has one figure under each name.
fn serialize_parameters<S: Serializer>(
    parameters: &[ParameterEstimate],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let by_name = |figure: fn(&ParameterEstimate) -> f64| {
        let mut object = Map::new();
        for parameter in parameters {
            object.insert(parameter.name.clone(), Value::from(figure(parameter)));
        }
        object
    };
    let values = by_name(|parameter| parameter.value);
    let robust_errors = by_name(|parameter| parameter.std_error);
    let hessian_errors = by_name(|parameter| parameter.hessian_error);
    let outer_product_errors = by_name(|parameter| parameter.outer_product_error);

    let mut map = serializer.serialize_map(None)?;
    map.serialize_entry("params", &values)?;
    map.serialize_entry("std_errors", &robust_errors)?;
    map.serialize_entry("hessian_errors", &hessian_errors)?;
    map.serialize_entry("outer_product_errors", &outer_product_errors)?;
    map.end()
}
