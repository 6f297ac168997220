//! The `[target]` table as the user gives it, before the data has settled its defaults.

use std::ops::RangeInclusive;

use super::numerics::Numerics;
use super::proxy::{Proxy, SCALED_PROXY_RULE, SCALES, ScaledProxy};
use crate::support::choice::choice;
use crate::support::error::Result;
use crate::support::settings::{Keys, require, require_within};

/// The default horizons are a day, a week and a month of trading days.
const DEFAULT_HORIZONS: [usize; 3] = [1, 5, 22];

/// A horizon may be up to about four years of trading days.
const HORIZONS: RangeInclusive<usize> = 1..=1000;

/// A standard deviation needs at least two days.
const WINDOWS: RangeInclusive<usize> = 2..=1000;

choice! {
    /// What a forecast is expressed as.
    #[non_exhaustive]
    pub enum Form {
        /// A variance, in percent squared.
        Variance = "variance",
        /// The square root of the variance, in percent.
        Volatility = "volatility",
    }
}

choice! {
    /// How the daily variances within a horizon are combined.
    #[non_exhaustive]
    pub enum Aggregate {
        /// Their mean, which can be compared across horizons.
        Mean = "mean",
        /// Their sum, which is the variance of the whole horizon's return.
        Sum = "sum",
    }
}

/// What to forecast. A field that is `None` has a default that depends on the data or the proxy.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct TargetOptions {
    /// The measure to forecast. The default is the realized variance if every series has one, and
    /// otherwise the squared return.
    pub proxy: Option<Proxy>,
    /// Further proxies against which the same forecasts are scored.
    pub also_score: Vec<ScaledProxy>,
    /// The number of days in [`Proxy::RollingStd`], which is 5 by default. No other proxy has one.
    pub window: Option<usize>,
    /// The numbers of days ahead to forecast. The default is 1, 5 and 22.
    pub horizons: Vec<usize>,
    /// Whether forecasts are variances or volatilities. The default is whichever the proxy is.
    pub form: Option<Form>,
    /// Whether a forecast is the mean of its horizon's variances, as by default, or their sum.
    pub aggregate: Aggregate,
    /// Whether variances are multiplied by the number of days in a year.
    pub annualise: bool,
    /// A factor on the proxy, which is 1 by default.
    pub scale: f64,
    /// The rules by which the models compute. This is a top-level key of the experiment, and is
    /// kept here because every model can reach its target.
    pub numerics: Numerics,
}

impl Default for TargetOptions {
    fn default() -> Self {
        Self {
            proxy: None,
            also_score: Vec::new(),
            window: None,
            horizons: DEFAULT_HORIZONS.to_vec(),
            form: None,
            aggregate: Aggregate::Mean,
            annualise: false,
            scale: 1.0,
            numerics: Numerics::default(),
        }
    }
}

impl TargetOptions {
    /// Parses the `[target]` table. The ranges are checked when the target is resolved.
    pub(crate) fn from_keys(keys: &mut Keys) -> Result<Self> {
        let mut options = Self::default();
        options.proxy = keys.optional("proxy")?;
        options.also_score = keys.get("also_score", options.also_score)?;
        if options.has_rolling_proxy() {
            options.window = keys.optional("window")?;
        }
        options.horizons = keys.get("horizons", options.horizons)?;
        options.form = keys.optional("form")?;
        options.aggregate = keys.get("aggregate", options.aggregate)?;
        options.annualise = keys.get("annualise", options.annualise)?;
        options.scale = keys.get("scale", options.scale)?;
        Ok(options)
    }

    /// Says whether any proxy is a rolling standard deviation. The default proxy never is.
    pub(super) fn has_rolling_proxy(&self) -> bool {
        let mut others = self.also_score.iter();
        self.proxy == Some(Proxy::RollingStd)
            || others.any(|other| other.proxy == Proxy::RollingStd)
    }

    /// Checks all that can be checked without the data.
    pub(super) fn validate(&self) -> Result<()> {
        for (index, scored) in self.also_score.iter().enumerate() {
            let is_in_range = SCALES.contains(&scored.scale);
            require("also_score", is_in_range, SCALED_PROXY_RULE)?;
            let earlier = &self.also_score[..index];
            let is_new = earlier.iter().all(|other| other.proxy != scored.proxy);
            require("also_score", is_new, "a list that names no proxy twice")?;
        }
        if let Some(window) = self.window {
            let rule = "left out, unless a proxy is rolling-std";
            require("window", self.has_rolling_proxy(), rule)?;
            require_within("window", &window, WINDOWS)?;
        }
        let are_in_range = self.horizons.iter().all(|days| HORIZONS.contains(days));
        let rule = format_args!("days from {} to {}", HORIZONS.start(), HORIZONS.end());
        require("horizons", are_in_range && !self.horizons.is_empty(), rule)?;
        require_within("scale", &self.scale, SCALES)
    }
}
