//! The `[target]` table: the one quantity that every model of a run forecasts.
//!
//! Models work in mean daily variance, in percent squared. [`Target::present`] turns that into the form that was asked for.

use toml_edit::{InlineTable, Value};

use super::series::Series;
use crate::stats;
use crate::support::choice::choice;
use crate::support::error::Result;
use crate::support::settings::{Keys, Setting};

choice!(Proxy {
    SquaredReturn = "squared-return",
    Realized = "realized",
    Range = "range",
    AbsoluteReturn = "absolute-return",
    RollingStd = "rolling-std",
});

choice!(Form { Variance = "variance", Volatility = "volatility" });
choice!(Aggregate { Mean = "mean", Sum = "sum" });

#[derive(Clone, Debug)]
pub struct Target {
    pub proxy: Proxy,
    /// The days in a rolling standard deviation.
    pub window: usize,
    /// Ascending.
    pub horizons: Vec<usize>,
    pub form: Form,
    aggregate: Aggregate,
    annualise: bool,
    /// A factor on the proxy's variance.
    pub scale: f64,
    also_score: Vec<Further>,
}

/// A further proxy and the factor on it: `"realized"`, or `{ proxy = "realized", scale = 1.4 }`.
#[derive(Clone, Debug)]
struct Further(Proxy, f64);

impl Setting for Further {
    fn from_toml(value: &Value) -> Result<Self, String> {
        let Some(table) = value.as_inline_table() else {
            return Ok(Self(Proxy::from_toml(value)?, 1.0));
        };
        let scale = table.get("scale").map_or(Ok(1.0), f64::from_toml)?;
        let sound = (1e-6..=1e6).contains(&scale)
            && table
                .iter()
                .all(|(key, _)| ["proxy", "scale"].contains(&key));
        let proxy = table
            .get("proxy")
            .filter(|_| sound)
            .ok_or("proxies, each as \"range\" or { proxy = \"range\", scale = 1.4 }")?;
        Ok(Self(Proxy::from_toml(proxy)?, scale))
    }

    fn to_toml(&self) -> Value {
        InlineTable::from_iter([("proxy", self.0.to_toml()), ("scale", self.1.to_toml())]).into()
    }
}

impl Proxy {
    fn is_deviation(self) -> bool {
        matches!(self, Self::AbsoluteReturn | Self::RollingStd)
    }

    /// A factor on the proxy as one on its variance.
    fn on_variance(self, scale: f64) -> f64 {
        if self.is_deviation() {
            scale * scale
        } else {
            scale
        }
    }
}

impl Target {
    pub fn from_keys(keys: &mut Keys, series: &[Series]) -> Result<Self> {
        let realized = series.iter().all(|series| series.realized.is_some());
        let proxy = keys.get(
            "proxy",
            if realized {
                Proxy::Realized
            } else {
                Proxy::SquaredReturn
            },
        )?;
        let also_score: Vec<Further> = keys.get("also_score", Vec::new())?;
        let repeats = |(index, own): (usize, &Further)| {
            also_score[..index].iter().any(|earlier| earlier.0 == own.0)
        };
        keys.require(
            "also_score",
            !also_score.iter().enumerate().any(repeats),
            "a list that names no proxy twice",
        )?;
        let rolling =
            proxy == Proxy::RollingStd || also_score.iter().any(|own| own.0 == Proxy::RollingStd);
        let window = if rolling {
            keys.within("window", 5, 2..=1000)?
        } else {
            1
        };
        let mut horizons: Vec<usize> = keys.get("horizons", vec![1, 5, 22])?;
        horizons.sort_unstable();
        horizons.dedup();
        keys.require(
            "horizons",
            !horizons.is_empty() && horizons.iter().all(|h| (1..=1000).contains(h)),
            "days from 1 to 1000",
        )?;
        let target = Self {
            proxy,
            window,
            horizons,
            form: keys.get(
                "form",
                if proxy.is_deviation() {
                    Form::Volatility
                } else {
                    Form::Variance
                },
            )?,
            aggregate: keys.get("aggregate", Aggregate::Mean)?,
            annualise: keys.get("annualise", false)?,
            scale: proxy.on_variance(keys.within("scale", 1.0, 1e-6..=1e6)?),
            also_score,
        };
        for further in target.further() {
            if let Some(Err(cause)) = series
                .iter()
                .map(|series| further.daily(series))
                .reduce(Result::or)
            {
                return Err(keys.error(
                    "also_score",
                    format!(
                        "the data cannot be scored against {}: {cause}",
                        further.proxy
                    ),
                ));
            }
        }
        Ok(target)
    }

    /// The same target on each proxy of `also_score`.
    pub fn further(&self) -> Vec<Self> {
        let on = |&Further(proxy, scale): &Further| Self {
            proxy,
            scale: proxy.on_variance(scale),
            also_score: Vec::new(),
            ..self.clone()
        };
        self.also_score.iter().map(on).collect()
    }

    /// All that decides what is forecast, as text.
    pub fn identity(&self) -> String {
        let Self {
            proxy,
            window,
            horizons,
            form,
            aggregate,
            annualise,
            scale,
            also_score: _,
        } = self;
        let window = if *proxy == Proxy::RollingStd {
            *window
        } else {
            1
        };
        format!("{proxy} {window} {horizons:?} {form} {aggregate} {annualise} {scale:?}")
    }

    pub fn longest(&self) -> usize {
        self.horizons.last().copied().unwrap_or(1)
    }

    /// The names of values that a model has once for each horizon: `level@1`, `level@5`, ...
    pub fn for_each_horizon(&self, names: &[impl std::fmt::Display]) -> Vec<String> {
        self.horizons
            .iter()
            .flat_map(|horizon| names.iter().map(move |name| format!("{name}@{horizon}")))
            .collect()
    }

    /// Each day's proxy as a variance; NaN where it is missing.
    pub fn daily(&self, series: &Series) -> Result<Vec<f64>, String> {
        let returns = &series.returns;
        let unscaled = match self.proxy {
            _ if self.proxy != Proxy::Realized && !series.has_returns() => {
                return Err(format!(
                    "it has no prices or returns, which the {} proxy needs",
                    self.proxy
                ));
            }
            Proxy::SquaredReturn | Proxy::AbsoluteReturn => returns.iter().map(|r| r * r).collect(),
            Proxy::Realized => series
                .realized
                .clone()
                .ok_or("it has no realized variance; name its column with `realized`")?,
            Proxy::Range => series
                .range
                .clone()
                .ok_or("it has no High and Low columns, which the range needs")?,
            Proxy::RollingStd => {
                let variance = |days: &[f64]| {
                    stats::mean_square(days, stats::mean(days)) * self.window as f64
                        / (self.window - 1) as f64
                };
                let unknown = std::iter::repeat_n(f64::NAN, self.window - 1);
                unknown
                    .chain(returns.windows(self.window).map(variance))
                    .take(returns.len())
                    .collect()
            }
        };
        Ok(unscaled
            .iter()
            .map(|variance| variance * self.scale)
            .collect())
    }

    /// A mean daily variance in the target's form.
    pub fn present(&self, variance: f64, horizon: usize, series: &Series) -> f64 {
        let days = if self.aggregate == Aggregate::Sum {
            horizon as f64
        } else {
            1.0
        };
        let total = variance
            * days
            * if self.annualise {
                series.days_per_year
            } else {
                1.0
            };
        if self.form == Form::Volatility {
            total.sqrt()
        } else {
            total
        }
    }

    /// What [`Self::present`] gives, in words.
    pub fn unit(&self) -> String {
        let span = match (self.aggregate, self.annualise) {
            (Aggregate::Mean, false) => "daily",
            (Aggregate::Mean, true) => "annualised",
            (Aggregate::Sum, false) => "whole-horizon",
            (Aggregate::Sum, true) => "annualised whole-horizon",
        };
        format!(
            "{span} {} in percent{}",
            self.form,
            if self.form == Form::Variance {
                " squared"
            } else {
                ""
            }
        )
    }
}
