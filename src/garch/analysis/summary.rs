//! All that one fit found out about one whole series.

use super::ratio_test::RatioTest;
use super::selection::RankedOrder;
use crate::device::Isa;
use crate::garch::error::FitWarning;
use crate::garch::fit::{Estimate, StandardErrors};
use crate::garch::forecast::{LONG_RUN_DAYS, MultiStep};
use crate::garch::model::Observed;
use crate::garch::settings::{GarchSettings, InformationCriterion};
use crate::stats;
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;

/// A forecast reaches at most this far, which is about forty years of trading days.
const MAX_DAYS_AHEAD: usize = 10_000;

/// The seed of a forecast that is simulated. It is fixed, so that a fit has one forecast.
const FORECAST_KEY: RandomKey = RandomKey(1);

/// A forecast was asked for no days, or for too many.
#[derive(Debug, thiserror::Error)]
#[error("days must be from 1 to {MAX_DAYS_AHEAD}, not {days}")]
struct DaysOutOfRange {
    days: usize,
}

/// One parameter of a fit, in the unit of the returns.
///
/// A standard error is NaN where there is none: for a parameter that is fixed, and for some that
/// lie on a bound.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ParameterEstimate {
    /// Its name, such as `mu`, `omega`, `alpha1` or `nu`.
    pub name: String,
    /// The estimate, or the value at which it was fixed.
    pub value: f64,
    /// The robust standard error of Bollerslev and Wooldridge, which holds under a wrong density.
    pub std_error: f64,
    /// The standard error from the Hessian.
    pub hessian_error: f64,
    /// The standard error from the outer product of the scores.
    pub outer_product_error: f64,
    /// Whether it was held at its value, and not estimated.
    pub is_fixed: bool,
}

/// A model fitted to a whole series. Its figures are in the unit of the returns as they were given.
#[derive(Clone, Debug)]
pub struct FitSummary {
    /// The model, at the order that was fitted.
    pub settings: GarchSettings,
    /// The fit, whose process is ready to give its long-run variance.
    pub estimate: Estimate,
    /// Why the fit should not be fully trusted, if there is a reason.
    pub warning: Option<FitWarning>,
    /// The standardised residual of each fitted day. Those are the series' last days.
    pub residuals: Vec<f64>,
    /// The variance of each fitted day, as the day before expected it.
    pub variances: Vec<f64>,
    /// The mean squared distance of the returns from `mu`.
    pub sample_variance: f64,
    /// The tests against simpler models, where they were asked for.
    pub ratio_tests: Vec<RatioTest>,
    /// Where the order was chosen, every order that was tried, with the best first.
    pub orders: Vec<RankedOrder>,
    std_errors: StandardErrors,
    /// The data, which a forecast filters again.
    returns: Vec<f64>,
    columns: Vec<Vec<f64>>,
}

impl FitSummary {
    /// Sums up a fit to the whole of `observed`, as yet with no tests and no ranking of orders.
    pub(super) fn new(
        settings: &GarchSettings,
        observed: &Observed,
        mut estimate: Estimate,
        std_errors: StandardErrors,
    ) -> Self {
        let rows = observed.known(observed.all_rows());
        let process = &mut estimate.process;
        process.prepare(observed, rows.clone(), LONG_RUN_DAYS);
        Self {
            settings: settings.clone(),
            residuals: process.standardised(observed, rows.clone()),
            variances: process.variances(observed, rows.clone()),
            sample_variance: stats::mean_square(&observed.returns[rows.clone()], process.mu()),
            warning: estimate.warning(observed, rows),
            estimate,
            ratio_tests: Vec::new(),
            orders: Vec::new(),
            std_errors,
            returns: observed.returns.to_vec(),
            columns: observed.columns.clone(),
        }
    }

    /// Lists the model's parameters: those of the mean, of the variance and then of the density.
    pub fn parameters(&self) -> Vec<ParameterEstimate> {
        let spec = self.settings.spec();
        let restriction = self.settings.restriction();
        let names = spec.names();
        let mut parameters = Vec::new();
        for index in restriction.present(&spec) {
            parameters.push(ParameterEstimate {
                name: names[index].clone(),
                value: self.estimate.process.params[index],
                std_error: self.std_errors.robust[index],
                hessian_error: self.std_errors.hessian[index],
                outer_product_error: self.std_errors.outer_product[index],
                is_fixed: restriction.is_fixed(index),
            });
        }
        parameters
    }

    /// Names the parameters that were held, in the order in which the user gave them.
    pub fn fixed_names(&self) -> Vec<String> {
        let fixed = self.settings.fixed.iter();
        fixed.map(|(name, _)| name.clone()).collect()
    }

    /// Returns Akaike's information criterion.
    pub fn aic(&self) -> f64 {
        self.criterion(InformationCriterion::Aic)
    }

    /// Returns Schwarz's information criterion.
    pub fn bic(&self) -> f64 {
        self.criterion(InformationCriterion::Bic)
    }

    fn criterion(&self, criterion: InformationCriterion) -> f64 {
        let parameters = self.settings.parameter_count();
        criterion.value(self.estimate.loglik, parameters, self.estimate.days())
    }

    /// Returns the expected variance of each of the `days` after the last return. It fails unless
    /// `days` is from 1 to 10,000.
    pub fn forecast(&self, days: usize, isa: Isa) -> Result<Vec<f64>> {
        if !(1..=MAX_DAYS_AHEAD).contains(&days) {
            return Err(Error::usage(DaysOutOfRange { days }));
        }
        let observed = Observed {
            returns: &self.returns,
            columns: self.columns.clone(),
        };
        let rows = observed.all_rows();
        let mut process = self.estimate.process.clone();
        process.prepare(&observed, rows.clone(), days);
        let multi_step = MultiStep::new(&process, days, FORECAST_KEY, isa);
        let mut walk = process.walk(&observed, rows.start);
        Ok(walk.ahead(rows.end, &multi_step))
    }
}
