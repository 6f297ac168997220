//! A model of the GARCH family with typed settings, and its estimates.

use std::fmt;

use serde::Serialize;

use super::error::Error;
use crate::device::Isa;
use crate::doctor::DeviceChoice;
use crate::engine::{self, Data, Outcome, Runtime};
use crate::garch::{
    ArmaOrder, Density, FitSummary, GarchOptions, InformationCriterion, Init, Mean, Measure, Order,
};
use crate::results::{FitCheck, SeriesFit};
use crate::support::error::Error as EngineError;
use crate::support::text::figure;

/// Estimates are displayed with this many significant digits.
const SHOWN_DIGITS: usize = 5;

/// A model of the GARCH family, from [`Garch::gjr`](super::Garch::gjr) and its siblings. By default
/// it is of the first order, with a t density and a constant mean.
///
/// It can be fitted on its own, or [added to an experiment](super::Experiment::model).
///
/// ```
/// use volgrid::{Density, Garch, Reader, Runtime};
///
/// let runtime = Runtime::new();
/// let data = Reader::sample().read(&runtime)?;
/// let model = Garch::gjr().density(Density::StudentT);
///
/// let estimates = model.fit(&data.series()[0].returns)?;
/// assert!(estimates.parameter("gamma1").unwrap().value > 0.1);
///
/// // This is what `volgrid fit` prints, with tests of the residuals.
/// let fits = model.fit_data(&data, &runtime)?;
/// assert_eq!(fits[0].loglik, estimates.loglik);
/// println!("{}", fits[0]);
/// # Ok::<(), volgrid::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct GarchModel {
    pub(super) options: GarchOptions,
}

impl GarchModel {
    /// Names the variance recursion as an experiment file does. The name is checked when the model
    /// is fitted.
    pub fn new(kind: &str) -> Self {
        Self {
            options: GarchOptions::new(kind),
        }
    }

    /// Sets the lags of the shock's size, of its sign and of the variance.
    pub fn order(mut self, p: usize, o: usize, q: usize) -> Self {
        self.options.order = Some(Order::new(p, o, q));
        self
    }

    /// Chooses the best of all orders up to [`order`](Self::order), which is then 5, 5, 5 by
    /// default.
    pub fn select(mut self, criterion: InformationCriterion) -> Self {
        self.options.select = Some(criterion);
        self
    }

    /// Sets the density of the standardised shocks.
    pub fn density(mut self, density: Density) -> Self {
        self.options.density = Some(density);
        self
    }

    /// Sets the model of the returns' mean.
    pub fn mean(mut self, mean: Mean) -> Self {
        self.options.mean = Some(mean);
        self
    }

    /// Gives the returns an ARMA mean of these orders.
    pub fn arma(mut self, ar: usize, ma: usize) -> Self {
        self.options.arma = Some(ArmaOrder::new(ar, ma));
        self.mean(Mean::Arma)
    }

    /// Chooses where the recursion starts.
    pub fn init(mut self, init: Init) -> Self {
        self.options.init = Some(init);
        self
    }

    /// Adds yesterday's `implied`, `realized`, `range` or `column:NAME` to the variance equation.
    /// Plain returns have none of these, so such a model needs [`fit_data`](Self::fit_data), and a
    /// column must have been read with [`Reader::join`](super::Reader::join).
    pub fn regressor(mut self, name: impl Into<String>) -> Self {
        self.options.regressors.push(name.into());
        self
    }

    /// Chooses what realized GARCH reads as the day's variance.
    pub fn measure(mut self, measure: Measure) -> Self {
        self.options.measure = Some(measure);
        self
    }

    /// Holds a parameter, such as `nu`, at a value.
    pub fn fix(mut self, parameter: &str, value: f64) -> Self {
        let fixed = &mut self.options.fixed;
        fixed.retain(|(name, _)| name != parameter);
        fixed.push((parameter.to_owned(), value));
        self
    }

    /// Estimates the model on one series by maximum likelihood, on the CPU. The estimates are in
    /// the unit of `returns`.
    ///
    /// # Errors
    ///
    /// Where a setting is wrong, or the returns are too few, constant or not finite.
    pub fn fit(&self, returns: &[f64]) -> Result<Estimates, Error> {
        // Starting threads or a GPU would take longer than the fit.
        let runtime = Runtime::new().device(DeviceChoice::Cpu);
        self.fit_all(&[returns], &runtime.on_callers_threads())?
            .remove(0)
    }

    /// Estimates the model on each series, in one batch. That is far faster than one by one.
    ///
    /// # Errors
    ///
    /// Where a setting is wrong or a device fails. A series that cannot be fitted has an error of
    /// its own.
    pub fn fit_all(
        &self,
        series: &[impl AsRef<[f64]>],
        runtime: &Runtime,
    ) -> Result<Vec<Result<Estimates, Error>>, Error> {
        let all_returns: Vec<&[f64]> = series.iter().map(AsRef::as_ref).collect();
        let mut fits = Vec::new();
        for outcome in engine::fit_returns(&self.options, &all_returns, runtime)? {
            fits.push(match outcome {
                Ok(summary) => Ok(Estimates::new(summary)),
                Err(cause) => Err(EngineError::failed(cause).into()),
            });
        }
        Ok(fits)
    }

    /// Estimates the model on each series of `data`, with three kinds of standard error, tests of
    /// the residuals and likelihood-ratio tests.
    ///
    /// # Errors
    ///
    /// Where a setting is wrong, or no series can be fitted. One that fails among several is left
    /// out with a warning.
    pub fn fit_data(
        &self,
        data: &Data,
        runtime: &Runtime,
    ) -> Result<Outcome<Vec<SeriesFit>>, Error> {
        Ok(engine::fit(&self.options, data, runtime)?)
    }
}

/// One estimated parameter.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name, such as `mu`, `omega`, `alpha1`, `gamma1`, `beta1` or `nu`.
    pub name: String,
    /// The estimate, or the value that the parameter was fixed at.
    pub value: f64,
    /// The robust standard error, or NaN where there is none.
    pub std_error: f64,
}

/// A model of the GARCH family, fitted to one series of returns.
#[derive(Clone, Serialize)]
#[non_exhaustive]
pub struct Estimates {
    /// The mean's parameters, then the variance's, and then the density's.
    pub parameters: Vec<Parameter>,
    /// The log-likelihood.
    pub loglik: f64,
    /// Akaike's information criterion.
    pub aic: f64,
    /// Schwarz's information criterion.
    pub bic: f64,
    /// Whether a score test agrees that this is the likelihood's peak.
    pub converged: bool,
    /// A warning, where the fit should not be fully trusted.
    pub doubt: Option<String>,
    /// Each day's variance, as it was expected the day before.
    pub variances: Vec<f64>,
    /// The names of the estimates that lie on a bound, where a standard error means little.
    pub on_bounds: Vec<String>,
    /// Every reason that was found not to trust the estimates, as sentences for people: the
    /// [`doubt`](Self::doubt), and the bounds that matter.
    pub warnings: Vec<String>,
    #[serde(skip)]
    summary: FitSummary,
}

impl Estimates {
    fn new(mut summary: FitSummary) -> Self {
        let mut parameters = Vec::new();
        for parameter in summary.parameters() {
            parameters.push(Parameter {
                name: parameter.name,
                value: parameter.value,
                std_error: parameter.std_error,
            });
        }
        let check = FitCheck::of(&summary);
        Self {
            parameters,
            loglik: summary.estimate.loglik,
            aic: summary.aic(),
            bic: summary.bic(),
            converged: summary.estimate.converged(),
            doubt: summary.warning.as_ref().map(ToString::to_string),
            variances: std::mem::take(&mut summary.variances),
            on_bounds: check.on_bounds,
            warnings: check.warnings,
            summary,
        }
    }

    /// Returns the parameter of this name, if the model has one.
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        let mut parameters = self.parameters.iter();
        parameters.find(|parameter| parameter.name == name)
    }

    /// Returns the expected variance of each of the `days` after the last return.
    ///
    /// # Errors
    ///
    /// Where `days` is not from 1 to 10,000.
    pub fn forecast(&self, days: usize) -> Result<Vec<f64>, Error> {
        Ok(self.summary.forecast(days, Isa::detect()?)?)
    }
}

/// Shows a line for each parameter, and then the likelihood and any warning.
impl fmt::Display for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "{:<12}{:>12}{:>12}", "", "estimate", "std. error")?;
        for parameter in &self.parameters {
            let value = figure(parameter.value, SHOWN_DIGITS);
            let std_error = figure(parameter.std_error, SHOWN_DIGITS);
            writeln!(f, "{:<12}{value:>12}{std_error:>12}", parameter.name)?;
        }
        let Self {
            loglik, aic, bic, ..
        } = self;
        writeln!(f, "log-likelihood {loglik:.2}, AIC {aic:.2}, BIC {bic:.2}")?;
        for warning in &self.warnings {
            writeln!(f, "Warning: {warning}.")?;
        }
        Ok(())
    }
}

impl fmt::Debug for Estimates {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.debug_struct("Estimates")
            .field("parameters", &self.parameters)
            .field("loglik", &self.loglik)
            .field("converged", &self.converged)
            .finish_non_exhaustive()
    }
}
