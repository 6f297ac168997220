//! The last check on an answer, which finds the reasons not to trust a figure.
//!
//! It changes no figure. Each finding is a [`Caution`], which every view shows beside the figure.

use super::latest::OneDayRisk;
use super::quantity::with_unit;
use super::table::{ForecastTable, HorizonTable};
use super::tails::{MIN_HISTORY_DAYS, RiskMethod};
use super::usual_range::{MAX_TIMES_BELOW_LOWEST, MAX_TIMES_HIGHEST, SPAN_DAYS};
use crate::data::ReturnUnit;
use crate::support::text::{count, figure};

/// A value at risk needs a year of days behind it, which is also the Basel rules' minimum.
const MIN_TRUSTED_RISK_DAYS: usize = 250;

/// A position cannot lose more than this, in percent.
const WHOLE_POSITION: f64 = 100.0;

/// What a warning is about, which decides where it is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concern {
    /// The data is suspect, and with it every figure of the series.
    Data,
    /// The model's newest fit is, and with it every figure of the model.
    Fit,
    /// The forecast at one horizon is implausible.
    Forecast,
    /// The value at risk is implausible, or rests on too little.
    Risk,
    /// The confidence set rejects the recommended model at one horizon.
    Rejection,
}

/// One reason not to trust a figure.
#[derive(Clone, Debug, PartialEq)]
pub struct Caution {
    pub concern: Concern,
    /// Is a sentence without the names of the series and the model, so that rows can share it.
    pub text: String,
}

impl Caution {
    /// Pairs a sentence with what it is about.
    pub fn new(concern: Concern, text: impl Into<String>) -> Self {
        Self {
            concern,
            text: text.into(),
        }
    }
}

/// Checks a forecast, which is in the table's form, against the series' own history.
pub(super) fn check_forecast(
    table: &ForecastTable,
    at_horizon: &HorizonTable,
    forecast: f64,
) -> Option<Caution> {
    let range = at_horizon.usual_range?;
    let variance = table.variance(forecast);
    let in_brackets = |variance: f64| match at_horizon.to_annual {
        Some(to_annual) => {
            let volatility = figure((variance * to_annual).sqrt(), 3);
            format!(" ({} a year)", with_unit(volatility, table.quantity.unit))
        }
        None => String::new(),
    };
    let text = if range.finds_too_high(variance) {
        format!(
            "the forecast is over {MAX_TIMES_HIGHEST} times the volatility of the series' most \
             turbulent {SPAN_DAYS} days, lone jumps apart{}",
            in_brackets(range.highest)
        )
    } else if range.finds_too_low(variance) {
        format!(
            "the forecast is under 1/{MAX_TIMES_BELOW_LOWEST} of the volatility of the series' \
             calmest {SPAN_DAYS} days of trading{}",
            in_brackets(range.lowest)
        )
    } else {
        return None;
    };
    Some(Caution::new(Concern::Forecast, text))
}

/// Checks the next day's risk. `days` are those that it was read from, if their number is known.
pub(super) fn check_risk(risk: &OneDayRisk, days: Option<usize>, unit: ReturnUnit) -> Vec<Caution> {
    let mut cautions = Vec::new();
    let mut warn = |text: String| cautions.push(Caution::new(Concern::Risk, text));
    if risk.value_at_risk_95 <= 0.0 {
        warn("the value at risk is not positive, as if a loss were all but impossible".to_owned());
    }
    // This is the largest of the four figures.
    if unit != ReturnUnit::Points && risk.expected_shortfall_99 > WHOLE_POSITION {
        let figure = if risk.value_at_risk_99 > WHOLE_POSITION {
            "value at risk"
        } else {
            "expected shortfall"
        };
        warn(format!(
            "the {figure} is over 100%, where a log return is no longer a share of the position"
        ));
    }
    match days {
        Some(days) if days < MIN_HISTORY_DAYS && risk.method == RiskMethod::Historical => {
            warn(format!(
                "there is no value at risk: it needs {MIN_HISTORY_DAYS} days with a forecast and a \
                 return, and has {days}"
            ));
        }
        Some(days) if days < MIN_TRUSTED_RISK_DAYS => warn(format!(
            "the value at risk is read from only {}; a loss as rare as 1% needs \
             {MIN_TRUSTED_RISK_DAYS} or more",
            count(days, "day")
        )),
        _ => (),
    }
    cautions
}
