//! The measures that stand in for a day's variance, which cannot itself be observed.

use std::ops::RangeInclusive;

use toml_edit::{InlineTable, Value};

use super::windows::{rolling, sample_variance};
use crate::data::series::Series;
use crate::support::choice::choice;
use crate::support::settings::{Expected, Setting};

/// The factors by which a proxy may be scaled. They are wide enough for any change of unit.
pub const SCALES: RangeInclusive<f64> = 1e-6..=1e6;

/// This completes the message "also_score must be ...".
pub const SCALED_PROXY_RULE: &str =
    "proxies, each as \"range\" or { proxy = \"range\", scale = 1.4 }";

choice! {
    /// The observable measure of a day's variance that forecasts aim at and are scored against.
    #[non_exhaustive]
    pub enum Proxy {
        /// The square of the day's return.
        SquaredReturn = "squared-return",
        /// The realized variance, from returns within the day.
        Realized = "realized",
        /// The variance that the day's high and low imply.
        Range = "range",
        /// The size of the day's return, which is a volatility.
        AbsoluteReturn = "absolute-return",
        /// The standard deviation of the last few returns, which is a volatility.
        RollingStd = "rolling-std",
    }
}

/// A series lacks what a proxy is made from.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ProxyError {
    /// The series has only a realized measure.
    #[error("it has no prices or returns, which the {proxy} proxy needs")]
    NoReturns { proxy: Proxy },
    /// The series has no realized measure.
    #[error("it has no realized variance; name its column with `realized`")]
    UnnamedRealized,
    /// The series has no highs and lows.
    #[error("it has no High and Low columns, which the range needs")]
    NoHighsAndLows,
}

impl Proxy {
    /// Says whether users think of the proxy as a volatility, and not as a variance.
    pub(super) fn is_volatility(self) -> bool {
        matches!(self, Self::AbsoluteReturn | Self::RollingStd)
    }

    /// Turns a factor on the proxy into the factor on its variance.
    pub(super) fn variance_factor(self, scale: f64) -> f64 {
        if self.is_volatility() {
            scale * scale
        } else {
            scale
        }
    }

    /// Returns each day's proxy as a variance in percent squared, or NaN where it is missing.
    /// `window` is the number of days in a rolling standard deviation.
    pub(super) fn variances(self, series: &Series, window: usize) -> Result<Vec<f64>, ProxyError> {
        if self != Self::Realized && !series.has_returns() {
            return Err(ProxyError::NoReturns { proxy: self });
        }
        match self {
            Self::SquaredReturn | Self::AbsoluteReturn => {
                Ok(series.returns.iter().map(|r| r * r).collect())
            }
            Self::Realized => series.realized.clone().ok_or(ProxyError::UnnamedRealized),
            Self::Range => series.range.clone().ok_or(ProxyError::NoHighsAndLows),
            Self::RollingStd => Ok(rolling(&series.returns, window, sample_variance)),
        }
    }
}

/// A proxy and a factor on it, written as `"range"` or as `{ proxy = "range", scale = 1.4 }`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct ScaledProxy {
    /// The measure.
    pub proxy: Proxy,
    /// The factor on it, which may make up for a night that the measure leaves out.
    pub scale: f64,
}

impl ScaledProxy {
    /// Multiplies `proxy` by `scale`.
    pub fn new(proxy: Proxy, scale: f64) -> Self {
        Self { proxy, scale }
    }
}

impl From<Proxy> for ScaledProxy {
    fn from(proxy: Proxy) -> Self {
        Self::new(proxy, 1.0)
    }
}

impl Setting for ScaledProxy {
    fn from_toml(value: &Value) -> Result<Self, Expected> {
        let Some(table) = value.as_inline_table() else {
            return Ok(Self::from(Proxy::from_toml(value)?));
        };
        let scale = match table.get("scale") {
            Some(scale) => f64::from_toml(scale)?,
            None => 1.0,
        };
        let has_known_keys = table
            .iter()
            .all(|(key, _)| ["proxy", "scale"].contains(&key));
        match table.get("proxy") {
            Some(proxy) if has_known_keys && SCALES.contains(&scale) => {
                Ok(Self::new(Proxy::from_toml(proxy)?, scale))
            }
            _ => Err(Expected::rule(SCALED_PROXY_RULE)),
        }
    }

    fn to_toml(&self) -> Value {
        let mut table = InlineTable::new();
        table.insert("proxy", self.proxy.to_toml());
        table.insert("scale", self.scale.to_toml());
        table.into()
    }
}
