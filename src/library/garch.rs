//! Fitting the GARCH family to returns that a program holds.

use toml_edit::{InlineTable, Table, Value};

use super::Error;
use crate::doctor::Wanted;
use crate::garch::{self, Criterion, FAMILIES, Observed, Outlook, Process, Settings, Study};
use crate::support::choice::UnknownName;
use crate::support::error::{self, Error::Failed, Error::Usage};
use crate::support::random::RandomKey;
use crate::support::reporter::Reporter;
use crate::support::settings::{Keys, Setting};

const MOST_DAYS_AHEAD: usize = 10_000;

/// A model of the GARCH family. Its words are those of `volgrid fit`, and are checked when it is fitted.
///
/// ```
/// // A calm spell, a turbulent one, and so on, in percent.
/// let returns: Vec<f64> =
///     (0..2000).map(|day| f64::from(day * day).sin() * if day % 200 < 150 { 1.0 } else { 3.0 }).collect();
///
/// let fit = volgrid::Garch::new("garch").density("normal").fit(&returns)?;
/// let beta = fit.parameter("beta1").unwrap();
/// assert!(fit.converged && beta.value > 10.0 * beta.std_error);
///
/// // The series ends in a turbulent spell, which is expected to fade.
/// let variances = fit.forecast(22)?;
/// assert!(variances[0] > variances[21]);
/// # Ok::<(), volgrid::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Garch {
    kind: String,
    keys: Table,
    fixed: InlineTable,
    device: String,
}

impl Garch {
    /// `garch`, `gjr`, `tarch`, `egarch`, `aparch`, `beta-t-garch` or `beta-t-egarch`: of the first order, with a t
    /// density and a constant mean.
    pub fn new(kind: &str) -> Self {
        Self {
            kind: kind.to_owned(),
            keys: Table::new(),
            fixed: InlineTable::new(),
            device: "auto".to_owned(),
        }
    }

    fn with(mut self, key: &str, value: Value) -> Self {
        self.keys.insert(key, value.into());
        self
    }

    /// The lags of the shock's size, of its sign and of the variance.
    pub fn order(self, p: usize, o: usize, q: usize) -> Self {
        self.with("order", vec![p, o, q].to_toml())
    }

    /// `normal`, `t`, `skew-t` or `ged`.
    pub fn density(self, density: &str) -> Self {
        self.with("density", density.into())
    }

    /// `constant`, `zero`, or `arma` for an ARMA(1,1).
    pub fn mean(self, mean: &str) -> Self {
        self.with("mean", mean.into())
    }

    /// Where the recursion starts: `backcast`, `sample` or `unconditional`.
    pub fn init(self, init: &str) -> Self {
        self.with("init", init.into())
    }

    /// Holds a parameter, such as `nu`, at a value.
    pub fn fix(mut self, parameter: &str, value: f64) -> Self {
        self.fixed.insert(parameter, value.into());
        self
    }

    /// `auto`, `cpu`, `cuda` or `cuda:0,1`. Each call checks the GPUs before it uses them, so `cpu` suits a few series.
    pub fn device(self, device: &str) -> Self {
        Self {
            device: device.to_owned(),
            ..self
        }
    }

    /// Estimates it by maximum likelihood. The estimates are in the unit of `returns`.
    ///
    /// # Errors
    ///
    /// Where a word is unknown, or the returns are too few, constant or not finite.
    pub fn fit(&self, returns: &[f64]) -> Result<Estimates, Error> {
        self.fit_all(&[returns])?.remove(0)
    }

    /// Estimates it on each series, in one batch, on the GPUs if there are any. That is far faster than one by one.
    ///
    /// # Errors
    ///
    /// Where a word is unknown or a device fails. A series that cannot be fitted has an error of its own.
    pub fn fit_all(
        &self,
        series: &[impl AsRef<[f64]>],
    ) -> Result<Vec<Result<Estimates, Error>>, Error> {
        let all = self
            .estimate(&series.iter().map(AsRef::as_ref).collect::<Vec<_>>())
            .map_err(Error)?;
        Ok(all
            .into_iter()
            .map(|own| own.map_err(|cause| Error(Failed(cause))))
            .collect())
    }

    fn estimate(&self, series: &[&[f64]]) -> error::Result<Vec<Result<Estimates, String>>> {
        let families = FAMILIES.iter().filter(|family| !family.measured);
        let family =
            (families.clone().find(|family| family.name == self.kind)).ok_or_else(|| {
                Usage(UnknownName::new(
                    "kind",
                    &self.kind,
                    families.map(|family| family.name),
                ))
            })?;
        let mut keys = Keys::of_flags();
        keys.flags(&self.clone().with("fixed", self.fixed.clone().into()).keys);
        let wanted: Wanted = self
            .device
            .parse()
            .map_err(|what| Usage(format!("device: {what}")))?;
        let (settings, devices) = (
            Settings::from_keys(family, &mut keys)?,
            wanted.select(&Reporter::silent())?,
        );

        let observed: Vec<_> = (series.iter())
            .map(
                |&returns| match returns.iter().position(|own| !own.is_finite()) {
                    Some(index) => Err(format!(
                        "the return at index {index} is {}; leave it out",
                        returns[index]
                    )),
                    None => Ok(Observed {
                        returns,
                        columns: Vec::new(),
                    }),
                },
            )
            .collect();
        let mut studies = garch::study_untested(
            &settings,
            &observed.iter().flatten().collect::<Vec<_>>(),
            &devices,
        )?
        .into_iter();
        let estimates = |own: Result<Observed, String>| {
            let returns = own?.returns;
            Ok(Estimates::new(
                studies.next().ok_or_else(String::new)??,
                returns,
            ))
        };
        Ok(observed.into_iter().map(estimates).collect())
    }
}

/// One estimate.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Parameter {
    /// `mu`, `omega`, `alpha1`, `gamma1`, `beta1`, `nu`, ...
    pub name: String,
    /// The estimate, or the value that it was fixed at.
    pub value: f64,
    /// The robust one; NaN where there is none.
    pub std_error: f64,
}

/// What [`Garch::fit`] found.
#[derive(Clone)]
#[non_exhaustive]
pub struct Estimates {
    /// The mean's, the variance's and then the density's.
    pub parameters: Vec<Parameter>,
    /// The log-likelihood.
    pub loglik: f64,
    /// Akaike's criterion.
    pub aic: f64,
    /// Schwarz's criterion.
    pub bic: f64,
    /// Whether a score test agrees that this is the peak.
    pub converged: bool,
    /// Why the fit should not be fully trusted.
    pub doubt: Option<String>,
    /// Each day's variance, as the day before expected it.
    pub variances: Vec<f64>,
    process: Process,
    returns: Vec<f64>,
}

impl Estimates {
    fn new(
        Study {
            settings,
            estimate,
            errors,
            doubt,
            variances,
            ..
        }: Study,
        returns: &[f64],
    ) -> Self {
        let (spec, values) = (settings.spec(), estimate.process.params());
        let names = spec.names();
        let parameter = |at: usize| Parameter {
            name: names[at].clone(),
            value: values[at],
            std_error: errors.robust[at],
        };
        let criterion =
            |own: Criterion| own.value(estimate.loglik, settings.parameters(), estimate.days());
        Self {
            parameters: settings
                .restriction()
                .present(&spec)
                .into_iter()
                .map(parameter)
                .collect(),
            loglik: estimate.loglik,
            aic: criterion(Criterion::Aic),
            bic: criterion(Criterion::Bic),
            converged: estimate.outcome.trouble().is_none(),
            doubt,
            variances,
            process: estimate.process,
            returns: returns.to_vec(),
        }
    }

    /// The parameter of this name, if the model has one.
    pub fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.parameters.iter().find(|own| own.name == name)
    }

    /// The expected variance of each of the `days` after the last return.
    ///
    /// # Errors
    ///
    /// Where `days` is not from 1 to 10,000.
    pub fn forecast(&self, days: usize) -> Result<Vec<f64>, Error> {
        if !(1..=MOST_DAYS_AHEAD).contains(&days) {
            return Err(Error(Usage(format!(
                "days must be from 1 to {MOST_DAYS_AHEAD}, not {days}"
            ))));
        }
        let (observed, mut process) = (
            Observed {
                returns: &self.returns,
                columns: Vec::new(),
            },
            self.process.clone(),
        );
        process.prepare(&observed, 0..self.returns.len(), days);
        Ok(process.walk(&observed, 0).ahead(
            self.returns.len(),
            &Outlook::new(&process, days, RandomKey(1)),
        ))
    }
}

impl std::fmt::Debug for Estimates {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        (f.debug_struct("Estimates")
            .field("parameters", &self.parameters)
            .field("loglik", &self.loglik))
        .field("converged", &self.converged)
        .finish_non_exhaustive()
    }
}
