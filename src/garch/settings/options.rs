//! A model as the command and the library ask for it: a family's name, and whatever differs from
//! that family's defaults.

use super::fields::{GarchSettings, InformationCriterion, Measure, default_order};
use crate::data::Feature;
use crate::garch::density::Density;
use crate::garch::model::{ArmaOrder, Init, Mean, Order};
use crate::garch::recursion::{FAMILIES, Family};
use crate::support::choice::UnknownName;
use crate::support::error::{Error, Result};
use crate::support::settings::{MustBe, Setting, require};

/// Options that contradict each other.
#[derive(Debug, thiserror::Error)]
enum OptionsError {
    #[error("arma has a constant variance; give its orders with `arma`")]
    OrderOfConstantVariance,
}

/// The choices for one fit, not yet checked. Whatever is `None` takes its default.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct GarchOptions {
    /// The name of the variance recursion, such as `gjr`, or [`Self::ARMA`].
    pub family: String,
    /// The order of the recursion, which is the first by default. With `select`, it is the highest
    /// one to try, and has five lags in each place by default.
    pub order: Option<Order>,
    /// The criterion by which to choose the order.
    pub select: Option<InformationCriterion>,
    /// The density of the shocks, which is Student's t by default.
    pub density: Option<Density>,
    /// The model of the mean. By default it is constant, or ARMA where `arma` is given.
    pub mean: Option<Mean>,
    /// The order of an ARMA mean, which is (1,1) by default.
    pub arma: Option<ArmaOrder>,
    /// Where the recursion starts, which is a backcast by default.
    pub init: Option<Init>,
    /// The regressors of the variance equation: `implied`, `realized`, `range` or `column:NAME`.
    pub regressors: Vec<String>,
    /// What realized GARCH reads as the day's variance, which is the realized variance by default.
    pub measure: Option<Measure>,
    /// The name of each parameter to hold, and its value. A name's last value counts.
    pub fixed: Vec<(String, f64)>,
}

/// The default model is GJR.
impl Default for GarchOptions {
    fn default() -> Self {
        Self::new(Family::gjr().name)
    }
}

impl GarchOptions {
    /// The name of the model that has an ARMA mean and a constant variance. Its default density is
    /// the normal.
    pub const ARMA: &'static str = "arma";

    /// Asks for the default model of the family with this name.
    pub fn new(family: &str) -> Self {
        Self {
            family: family.to_owned(),
            order: None,
            select: None,
            density: None,
            mean: None,
            arma: None,
            init: None,
            regressors: Vec::new(),
            measure: None,
            fixed: Vec::new(),
        }
    }

    /// Lists the names that [`Self::family`] can have.
    pub fn family_names() -> Vec<&'static str> {
        let recursions = FAMILIES.iter().map(|family| family.name);
        recursions.chain([Self::ARMA]).collect()
    }

    /// Fills in the defaults, and checks the result.
    pub(crate) fn resolve(&self) -> Result<GarchSettings> {
        let mut settings = self.defaults()?;
        let takes_measure = settings.family.reads_measure || self.measure.is_none();
        require("measure", takes_measure, "left out but for realized-garch")?;

        settings.density = self.density.unwrap_or(settings.density);
        settings.mean = self.mean.unwrap_or(settings.mean);
        settings.init = self.init.unwrap_or(settings.init);
        settings.order = self.order.unwrap_or(settings.order);
        settings.measure = self.measure.unwrap_or(settings.measure);
        if self.arma.is_some() {
            settings.check_takes_arma()?;
        }
        if settings.mean == Mean::Arma {
            settings.arma = self.arma.unwrap_or(ArmaOrder::FIRST);
        }
        for name in &self.regressors {
            settings.regressors.push(parse_regressor(name)?);
        }
        for (name, value) in &self.fixed {
            match settings.fixed.iter_mut().find(|(known, _)| known == name) {
                Some((_, earlier_value)) => *earlier_value = *value,
                None => settings.fixed.push((name.clone(), *value)),
            }
        }
        settings.check()?;
        Ok(settings)
    }

    /// Returns the defaults that follow from the family, from `select` and from `arma`.
    fn defaults(&self) -> Result<GarchSettings> {
        if self.family == Self::ARMA {
            if self.order.is_some() || self.select.is_some() {
                return Err(Error::usage(OptionsError::OrderOfConstantVariance));
            }
            return Ok(GarchSettings {
                order: Order::NONE,
                density: Density::Normal,
                mean: Mean::Arma,
                ..GarchSettings::new(Family::garch())
            });
        }
        let Some(family) = Family::named(&self.family) else {
            let unknown = UnknownName::new("kind", &self.family, Self::family_names());
            return Err(Error::usage(unknown));
        };
        let mut settings = GarchSettings::new(family);
        settings.select = self.select;
        settings.order = default_order(family, self.select);
        if self.arma.is_some() {
            settings.mean = Mean::Arma;
        }
        Ok(settings)
    }
}

/// Reads a regressor's name as the key `regressors` does.
fn parse_regressor(name: &str) -> Result<Feature> {
    Feature::from_toml(&name.into()).map_err(|expected| {
        let key = "regressors".to_owned();
        MustBe { key, expected }.into()
    })
}
