//! What a series' forecasts measure.
//!
//! The volatility of one asset differs by a third between close-to-close returns and the trading
//! session alone, so every figure that is shown says which of the two it is.

use crate::data::{Frame, Past, Proxy, RangeEstimator, ReturnUnit, Target};
use crate::support::text::figure;

/// Returns and the proxy are compared over this many days at most, which is about four years.
const RATIO_DAYS: usize = 1000;

/// The quantity that the forecasts of one series are of, and their unit.
#[derive(Clone, Debug)]
pub struct Quantity {
    /// Is `None` for a file of forecasts, which does not say.
    pub proxy: Option<Proxy>,
    /// Completes the words "the volatility of". It is `None` for a file.
    pub volatility_of: Option<String>,
    /// Is the unit of returns, volatilities and losses: percent or, for levels, points.
    pub unit: ReturnUnit,
    /// Says what a forecast itself is, as in `daily variance in percent squared`.
    pub forecast_unit: String,
    /// Is the recent volatility of the returns as a multiple of the proxy's. It is known only where
    /// the proxy is not made from the returns.
    pub returns_ratio: Option<f64>,
}

impl Quantity {
    /// Describes a frame's target. `estimator` is the one that made the series' range.
    pub(super) fn of_frame(frame: &Frame, estimator: Option<RangeEstimator>) -> Self {
        let target = &frame.target;
        let unit = shown_unit(frame.series.unit);
        let has_own_level = matches!(target.proxy, Proxy::Realized | Proxy::Range);
        Self {
            proxy: Some(target.proxy),
            volatility_of: Some(volatility_of(target, unit, estimator)),
            unit,
            forecast_unit: target.unit().replace("percent", &unit.to_string()),
            returns_ratio: has_own_level
                .then(|| returns_ratio(&frame.whole()))
                .flatten(),
        }
    }

    /// Describes the forecasts of a file, of which only this much is known.
    pub(super) fn of_file(forecast_unit: String) -> Self {
        Self {
            proxy: None,
            volatility_of: None,
            unit: ReturnUnit::Percent,
            forecast_unit,
            returns_ratio: None,
        }
    }
}

/// Returns the unit in which the figures of a series are shown, whose data came in `given`.
pub fn shown_unit(given: ReturnUnit) -> ReturnUnit {
    match given {
        ReturnUnit::Points => ReturnUnit::Points,
        _ => ReturnUnit::Percent,
    }
}

/// Writes a figure with its unit, as in `12.3%` or `1.36 points`.
pub fn with_unit(figure: String, unit: ReturnUnit) -> String {
    match unit {
        ReturnUnit::Points => figure + " points",
        _ => figure + "%",
    }
}

/// Names a unit as briefly as a heading or an axis needs it.
pub fn unit_symbol(unit: ReturnUnit) -> &'static str {
    match unit {
        ReturnUnit::Points => "points",
        _ => "%",
    }
}

/// Names a series' moves from one day to the next, which every value at risk is of.
pub fn daily_moves(unit: ReturnUnit) -> &'static str {
    match unit {
        ReturnUnit::Points => "the level's changes",
        _ => "close-to-close returns",
    }
}

/// Names what the target measures, in words that follow "the volatility of".
fn volatility_of(target: &Target, unit: ReturnUnit, estimator: Option<RangeEstimator>) -> String {
    let moves = daily_moves(unit);
    let measure = match target.proxy {
        Proxy::SquaredReturn => moves.to_owned(),
        Proxy::AbsoluteReturn => format!("{moves}, by their absolute values"),
        Proxy::RollingStd => format!(
            "{moves}, by their standard deviation over {} days",
            target.window
        ),
        Proxy::Realized => {
            "the trading session without any night, by its realized variance".to_owned()
        }
        Proxy::Range if estimator == Some(RangeEstimator::YangZhang) => {
            "the session and the night, by Yang and Zhang's range".to_owned()
        }
        Proxy::Range => "the trading session without any night, by its range".to_owned(),
    };
    if target.scale == 1.0 {
        return measure;
    }
    let factor = figure(target.scale, 3);
    format!("{measure}, with the variance scaled by {factor}")
}

/// Divides the volatility of the returns by the proxy's, over the recent days that have both.
fn returns_ratio(past: &Past) -> Option<f64> {
    let mut squared_returns = 0.0;
    let mut proxies = 0.0;
    let days = past.returns().iter().zip(past.proxy());
    for (day_return, proxy) in days.rev().take(RATIO_DAYS) {
        if day_return.is_finite() && proxy.is_finite() {
            squared_returns += day_return * day_return;
            proxies += proxy;
        }
    }
    (proxies > 0.0).then(|| (squared_returns / proxies).sqrt())
}
