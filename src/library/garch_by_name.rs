//! The way into the GARCH family: a constructor for each recursion, and a model whose settings are
//! the words of the command line.

use super::error::Error;
use super::garch::{Estimates, GarchModel};
use super::stderr::WarningsToStderr;
use crate::doctor::{DeviceChoice, ParseDeviceError};
use crate::engine::Runtime;
use crate::garch::FAMILIES;
use crate::support::choice::{Choice, UnknownName};
use crate::support::error::{Error as EngineError, Result};
use crate::support::settings::MustBe;

/// The GARCH family.
///
/// [`Garch::gjr`] and its siblings start a [`GarchModel`], whose settings are enums. [`Garch::new`]
/// takes the words of `volgrid fit` instead, which suits a program that reads them from its user.
/// They are checked when the model is fitted.
///
/// ```
/// // These returns, in percent, have a calm spell, a turbulent one, and so on.
/// let mut returns = Vec::new();
/// for day in 0..2000 {
///     let volatility = if day % 200 < 150 { 1.0 } else { 3.0 };
///     returns.push(volatility * f64::from(day * day).sin());
/// }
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
    model: GarchModel,
    density: Option<String>,
    mean: Option<String>,
    init: Option<String>,
    device: String,
}

/// The recursions. `docs/models.md` has their equations.
impl Garch {
    /// Starts Bollerslev's GARCH.
    pub fn garch() -> GarchModel {
        GarchModel::new("garch")
    }

    /// Starts the GARCH of Glosten, Jagannathan and Runkle, in which falls weigh more than rises.
    pub fn gjr() -> GarchModel {
        GarchModel::new("gjr")
    }

    /// Starts threshold GARCH, which is a recursion on the volatility.
    pub fn tarch() -> GarchModel {
        GarchModel::new("tarch")
    }

    /// Starts Nelson's exponential GARCH, which is a recursion on the log variance.
    pub fn egarch() -> GarchModel {
        GarchModel::new("egarch")
    }

    /// Starts asymmetric power ARCH, which estimates the power of the volatility that it works on.
    pub fn aparch() -> GarchModel {
        GarchModel::new("aparch")
    }

    /// Starts Beta-t-GARCH, whose score-driven shocks discount outliers.
    pub fn beta_t_garch() -> GarchModel {
        GarchModel::new("beta-t-garch")
    }

    /// Starts Beta-t-EGARCH, the score-driven recursion on the log volatility.
    pub fn beta_t_egarch() -> GarchModel {
        GarchModel::new("beta-t-egarch")
    }

    /// Starts realized GARCH, which needs a realized measure or a range beside the returns.
    pub fn realized_garch() -> GarchModel {
        GarchModel::new("realized-garch")
    }
}

/// A model whose settings are words.
impl Garch {
    /// Starts `garch`, `gjr`, `tarch`, `egarch`, `aparch`, `beta-t-garch` or `beta-t-egarch`, of
    /// the first order, with a t density and a constant mean.
    pub fn new(kind: &str) -> Self {
        Self {
            model: GarchModel::new(kind),
            density: None,
            mean: None,
            init: None,
            device: "auto".to_owned(),
        }
    }

    /// Sets the lags of the shock's size, of its sign and of the variance.
    pub fn order(mut self, p: usize, o: usize, q: usize) -> Self {
        self.model = self.model.order(p, o, q);
        self
    }

    /// Sets the density to `normal`, `t`, `skew-t` or `ged`.
    pub fn density(mut self, density: &str) -> Self {
        self.density = Some(density.to_owned());
        self
    }

    /// Sets the mean to `constant`, `zero`, or `arma` for an ARMA(1,1).
    pub fn mean(mut self, mean: &str) -> Self {
        self.mean = Some(mean.to_owned());
        self
    }

    /// Starts the recursion from `backcast`, `sample` or `unconditional`.
    pub fn init(mut self, init: &str) -> Self {
        self.init = Some(init.to_owned());
        self
    }

    /// Holds a parameter, such as `nu`, at a value.
    pub fn fix(mut self, parameter: &str, value: f64) -> Self {
        self.model = self.model.fix(parameter, value);
        self
    }

    /// Computes on `auto`, `cpu`, `cuda` or `cuda:0,1`. Each fit checks the GPUs before it uses
    /// them, so `cpu` suits a few series.
    pub fn device(mut self, device: &str) -> Self {
        self.device = device.to_owned();
        self
    }

    /// Estimates the model by maximum likelihood. The estimates are in the unit of `returns`.
    ///
    /// # Errors
    ///
    /// Where a word is unknown, or the returns are too few, constant or not finite.
    pub fn fit(&self, returns: &[f64]) -> Result<Estimates, Error> {
        self.fit_all(&[returns])?.remove(0)
    }

    /// Estimates the model on each series, in one batch, on the GPUs if there are any. That is far
    /// faster than one by one.
    ///
    /// # Errors
    ///
    /// Where a word is unknown or a device fails. A series that cannot be fitted has an error of
    /// its own.
    pub fn fit_all(
        &self,
        series: &[impl AsRef<[f64]>],
    ) -> Result<Vec<Result<Estimates, Error>>, Error> {
        let model = self.parse_words()?;
        let device: DeviceChoice = self
            .device
            .parse()
            .map_err(|cause| EngineError::usage(WrongDevice(cause)))?;
        let runtime = Runtime::new()
            .device(device)
            .observer(WarningsToStderr)
            .on_callers_threads();
        model.fit_all(series, &runtime)
    }

    fn parse_words(&self) -> Result<GarchModel> {
        let mut model = self.model.clone();
        require_kind_of_returns_alone(&model.options.family)?;
        model.options.density = parse_word("density", &self.density)?;
        model.options.mean = parse_word("mean", &self.mean)?;
        model.options.init = parse_word("init", &self.init)?;
        Ok(model)
    }
}

#[derive(Debug, thiserror::Error)]
#[error("device: {0}")]
struct WrongDevice(ParseDeviceError);

/// Refuses a kind that is unknown, or that reads a measure which a slice of returns lacks.
fn require_kind_of_returns_alone(kind: &str) -> Result<()> {
    let mut names = Vec::new();
    for family in FAMILIES {
        if !family.reads_measure {
            names.push(family.name);
        }
    }
    if !names.contains(&kind) {
        return Err(EngineError::usage(UnknownName::new("kind", kind, names)));
    }
    Ok(())
}

fn parse_word<C: Choice>(key: &str, word: &Option<String>) -> Result<Option<C>> {
    let Some(word) = word else {
        return Ok(None);
    };
    match C::from_word(word) {
        Ok(choice) => Ok(Some(choice)),
        Err(unknown) => Err(EngineError::from(MustBe {
            key: key.to_owned(),
            expected: unknown.into(),
        })),
    }
}
