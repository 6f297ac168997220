//! The one quantity that every model of a run forecasts.
//!
//! Models always work in mean daily variance, in percent squared. Only [`Target::present`] turns
//! that into the form that the user asked for, so the form cannot change what a model learns.

use std::fmt::Display;

use toml_edit::Table;

use super::numerics::Numerics;
use super::proxy::{Proxy, ProxyError, ScaledProxy};
use super::target_options::{Aggregate, Form, TargetOptions};
use crate::data::series::Series;
use crate::support::error::{Error, Result};
use crate::support::settings::Setting;

/// A rolling standard deviation spans a trading week by default.
const DEFAULT_WINDOW: usize = 5;

/// No series has what a proxy of `also_score` is made from.
#[derive(Debug, thiserror::Error)]
#[error("the data cannot be scored against {proxy}: {cause}")]
struct CannotScore {
    proxy: Proxy,
    cause: ProxyError,
}

/// What a run forecasts, with every default settled.
#[derive(Clone, Debug)]
pub struct Target {
    /// The measure that is forecast.
    pub proxy: Proxy,
    /// The number of days in a rolling standard deviation. It is 1 where no proxy is one.
    pub window: usize,
    /// The numbers of days ahead, in ascending order and without repeats.
    pub horizons: Vec<usize>,
    /// Whether forecasts are presented as variances or as volatilities.
    pub form: Form,
    /// Whether a forecast is presented as the mean of its horizon's variances or as their sum.
    pub aggregate: Aggregate,
    /// Whether a forecast is presented for a year.
    pub annualise: bool,
    /// The factor on the proxy's variance. For a proxy that is a volatility, it is the square of
    /// the factor that the user gave.
    pub scale: f64,
    /// The rules by which the models compute.
    pub numerics: Numerics,
    also_score: Vec<ScaledProxy>,
    /// The horizons in the user's order, for the record of the settings.
    given_horizons: Vec<usize>,
    /// The factor on the proxy itself, for the record of the settings.
    given_scale: f64,
}

impl Target {
    /// Checks `options`, and settles the defaults that depend on what `series` hold.
    ///
    /// It fails with [`Error::Setting`], which a caller that has the file can place at its line.
    pub fn resolve(options: &TargetOptions, series: &[Series]) -> Result<Self> {
        options.validate()?;
        let proxy = options.proxy.unwrap_or_else(|| default_proxy(series));
        let default_form = if proxy.is_volatility() {
            Form::Volatility
        } else {
            Form::Variance
        };
        let window = if options.has_rolling_proxy() {
            options.window.unwrap_or(DEFAULT_WINDOW)
        } else {
            1
        };
        let mut horizons = options.horizons.clone();
        horizons.sort_unstable();
        horizons.dedup();

        let target = Self {
            proxy,
            window,
            horizons,
            form: options.form.unwrap_or(default_form),
            aggregate: options.aggregate,
            annualise: options.annualise,
            scale: proxy.variance_factor(options.scale),
            numerics: options.numerics,
            also_score: options.also_score.clone(),
            given_horizons: options.horizons.clone(),
            given_scale: options.scale,
        };
        for further in target.further() {
            further.check_some_series_has_proxy(series)?;
        }
        Ok(target)
    }

    /// One series that has a proxy of `also_score` is enough, since the others go unscored on it.
    fn check_some_series_has_proxy(&self, all_series: &[Series]) -> Result<()> {
        let proxy = self.proxy;
        let mut outcome = Ok(());
        for series in all_series {
            let Err(cause) = self.daily(series) else {
                return Ok(());
            };
            outcome = Err(Error::setting("also_score", CannotScore { proxy, cause }));
        }
        outcome
    }

    /// Returns the `[target]` table that gives this target, with every default written out.
    pub(crate) fn to_table(&self) -> Table {
        let mut table = Table::new();
        table.insert("proxy", self.proxy.to_toml().into());
        table.insert("also_score", self.also_score.to_toml().into());
        if self.window > 1 {
            table.insert("window", self.window.to_toml().into());
        }
        table.insert("horizons", self.given_horizons.to_toml().into());
        table.insert("form", self.form.to_toml().into());
        table.insert("aggregate", self.aggregate.to_toml().into());
        table.insert("annualise", self.annualise.to_toml().into());
        table.insert("scale", self.given_scale.to_toml().into());
        table
    }

    /// Returns the same target on each proxy of `also_score`.
    pub(crate) fn further(&self) -> Vec<Self> {
        let mut targets = Vec::new();
        for &ScaledProxy { proxy, scale } in &self.also_score {
            targets.push(Self {
                proxy,
                scale: proxy.variance_factor(scale),
                given_scale: scale,
                also_score: Vec::new(),
                ..self.clone()
            });
        }
        targets
    }

    /// Returns the longest horizon, in days.
    pub fn longest(&self) -> usize {
        self.horizons.last().copied().unwrap_or(1)
    }

    /// Names the values that a model has once for each horizon: `level@1`, `level@5` and so on.
    pub(crate) fn for_each_horizon(&self, names: &[impl Display]) -> Vec<String> {
        let mut labels = Vec::new();
        for horizon in &self.horizons {
            for name in names {
                labels.push(format!("{name}@{horizon}"));
            }
        }
        labels
    }

    /// Returns each day's scaled proxy as a variance, or NaN where it is missing.
    pub(crate) fn daily(&self, series: &Series) -> Result<Vec<f64>, ProxyError> {
        let mut variances = self.proxy.variances(series, self.window)?;
        for variance in &mut variances {
            *variance *= self.scale;
        }
        Ok(variances)
    }

    /// Turns a mean daily variance over `horizon` days into the target's form.
    pub fn present(&self, variance: f64, horizon: usize, series: &Series) -> f64 {
        let days = match self.aggregate {
            Aggregate::Mean => 1.0,
            Aggregate::Sum => horizon as f64,
        };
        let year_factor = if self.annualise {
            series.days_per_year
        } else {
            1.0
        };
        let total = variance * days * year_factor;
        match self.form {
            Form::Variance => total,
            Form::Volatility => total.sqrt(),
        }
    }

    /// Says in words what [`Self::present`] gives, such as "daily variance in percent squared".
    pub fn unit(&self) -> String {
        let span = match (self.aggregate, self.annualise) {
            (Aggregate::Mean, false) => "daily",
            (Aggregate::Mean, true) => "annualised",
            (Aggregate::Sum, false) => "whole-horizon",
            (Aggregate::Sum, true) => "annualised whole-horizon",
        };
        match self.form {
            Form::Variance => format!("{span} variance in percent squared"),
            Form::Volatility => format!("{span} volatility in percent"),
        }
    }
}

/// Realized variance is far less noisy than a squared return, so it is used where all have it.
fn default_proxy(all_series: &[Series]) -> Proxy {
    if all_series.iter().all(|series| series.realized.is_some()) {
        Proxy::Realized
    } else {
        Proxy::SquaredReturn
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::settings::SettingsTable;

    fn resolve(text: &str) -> Result<Target> {
        let table = SettingsTable::parse("x.toml", text)?;
        let options = TargetOptions::from_keys(&mut table.keys())?;
        Target::resolve(&options, &[]).map_err(|error| table.locate(error))
    }

    #[test]
    fn the_record_has_the_values_as_given_and_every_default() {
        let target = resolve("scale = 2\nhorizons = [5, 1]\nproxy = 'rolling-std'").unwrap();
        let expected = "proxy = \"rolling-std\"\nalso_score = []\nwindow = 5\nhorizons = [5, 1]\n\
                        form = \"volatility\"\naggregate = \"mean\"\nannualise = false\n\
                        scale = 2.0\n";
        assert_eq!(target.to_table().to_string(), expected);
    }

    #[test]
    fn a_value_out_of_range_can_be_placed_at_its_line() {
        let error = resolve("annualise = true\nhorizons = [0]").unwrap_err();
        assert_eq!(
            error.to_string(),
            "x.toml line 2: horizons must be days from 1 to 1000"
        );
    }
}
