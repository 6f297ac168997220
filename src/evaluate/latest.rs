//! The forecasts from a series' last day, which are of days still to come, and the risk of the
//! next day.

use ndarray::ArrayView2;
use serde::Serialize;

use super::last_check::{Caution, Concern, check_forecast, check_risk};
use super::table::{ForecastTable, ModelValues};
use super::tails::{RiskMethod, tails_from};
use crate::backtest::ModelForecasts;
use crate::data::{Day, Frame, Proxy, ReturnUnit};

/// One model's forecast at one horizon, from a series' last day.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Forecast {
    /// The name of the series.
    pub series: String,
    /// The name of the model.
    pub model: String,
    /// The number of days that the forecast covers.
    pub horizon: usize,
    /// The last day that the forecast knows of.
    pub origin: Day,
    /// The forecast in the target's form, which by default is the mean daily variance over the
    /// horizon, in percent squared. It is NaN where the model has none.
    pub forecast: f64,
    /// The same forecast as a volatility, in percent a year or, for levels, in points a year. It is
    /// NaN for forecasts from a file, whose unit is unknown.
    pub annualised_volatility: f64,
    /// The risk of the next day, which is the same at every horizon. It is `None` where the
    /// series' returns are not known.
    pub one_day_risk: Option<OneDayRisk>,
    /// The measure that is forecast. It is `None` for forecasts from a file.
    pub proxy: Option<Proxy>,
    /// What the volatility is of, in words for people, such as `close-to-close returns`. It is
    /// `None` for forecasts from a file.
    pub volatility_of: Option<String>,
    /// The unit of the volatility and of the risk, which is percent or, for levels, points.
    pub unit: ReturnUnit,
    /// Every reason that was found not to trust the forecast or the risk, as sentences for people.
    pub warnings: Vec<String>,
    /// Holds the same warnings, each with what it is about.
    #[serde(skip)]
    pub(crate) cautions: Vec<Caution>,
    /// Says what `forecast` is, as in `daily variance in percent squared`.
    #[serde(skip)]
    pub(crate) forecast_unit: String,
}

impl Forecast {
    /// Adds a warning.
    pub(crate) fn warn(&mut self, caution: Caution) {
        self.warnings.push(caution.text.clone());
        self.cautions.push(caution);
    }
}

/// What a long position may lose on the next day. Losses are positive, and are NaN where the
/// history is too short to tell. Whatever the proxy, they are of the day's return in percent or,
/// for levels, of its change in points.
#[derive(Clone, Copy, Debug, Serialize)]
#[non_exhaustive]
pub struct OneDayRisk {
    /// Where the figures come from.
    pub method: RiskMethod,
    /// The loss that is exceeded with a probability of 1%.
    pub value_at_risk_99: f64,
    /// The mean loss on a day that exceeds `value_at_risk_99`.
    pub expected_shortfall_99: f64,
    /// The loss that is exceeded with a probability of 5%.
    pub value_at_risk_95: f64,
    /// The mean loss on a day that exceeds `value_at_risk_95`.
    pub expected_shortfall_95: f64,
}

/// Returns one model's forecasts from a frame's last day, with the risk by historical simulation.
/// `variances` holds its mean daily variances, with a row for each day of the frame and a column
/// for each horizon.
pub fn latest_forecasts(frame: &Frame, model: &str, variances: ArrayView2<f64>) -> Vec<Forecast> {
    let models = [ModelForecasts {
        name: model,
        forecasts: variances.view(),
    }];
    let last_row = frame.rows().saturating_sub(1);
    ForecastTable::of_frame(frame, &models, last_row..frame.rows()).latest_forecasts()
}

impl ForecastTable {
    /// Returns the forecasts from the last origin, by model and then by horizon, each with the
    /// warnings of the last check.
    pub fn latest_forecasts(&self) -> Vec<Forecast> {
        let (Some(shortest), Some(&origin)) = (self.horizons.first(), self.days.last()) else {
            return Vec::new();
        };
        let last_row = self.days.len() - 1;
        let mut forecasts = Vec::new();
        for model in shortest.models() {
            let (one_day_risk, risk_cautions) = self.risk_from(last_row, model).unzip();
            for at_horizon in &self.horizons {
                // In a file, a model need not have every horizon.
                let forecast = match at_horizon.model(model.name) {
                    Some(found) => found.values[last_row],
                    None => f64::NAN,
                };
                let to_annual = at_horizon.to_annual.unwrap_or(f64::NAN);
                let mut row = Forecast {
                    series: self.series.clone(),
                    model: model.name.to_owned(),
                    horizon: at_horizon.horizon,
                    origin,
                    forecast,
                    annualised_volatility: (self.variance(forecast) * to_annual).sqrt(),
                    one_day_risk,
                    proxy: self.quantity.proxy,
                    volatility_of: self.quantity.volatility_of.clone(),
                    unit: self.quantity.unit,
                    warnings: Vec::new(),
                    cautions: Vec::new(),
                    forecast_unit: self.quantity.forecast_unit.clone(),
                };
                let mut cautions = self.cautions_on_model(model.name);
                cautions.extend(check_forecast(self, at_horizon, forecast));
                cautions.extend(risk_cautions.iter().flatten().cloned());
                for caution in cautions {
                    row.warn(caution);
                }
                forecasts.push(row);
            }
        }
        forecasts
    }

    /// Lists the warnings that bear on every figure of a model: the data's, and its newest fit's.
    fn cautions_on_model(&self, model: &str) -> Vec<Caution> {
        let mut cautions = Vec::new();
        for warning in &self.data_warnings {
            cautions.push(Caution::new(Concern::Data, warning));
        }
        if let Some(fit) = self.newest_fits.get(model) {
            for warning in &fit.warnings {
                cautions.push(Caution::new(Concern::Fit, warning));
            }
        }
        cautions
    }

    /// Returns the risk of the day after `row` with its warnings, or `None` if the table has no
    /// returns.
    fn risk_from(&self, row: usize, model: ModelValues) -> Option<(OneDayRisk, Vec<Caution>)> {
        let model_tails = tails_from(self, self.market.as_ref()?, model, row);
        let tails = model_tails.by_origin.first()?;
        let risk = OneDayRisk {
            method: model_tails.method,
            value_at_risk_99: tails.at_99.value_at_risk,
            expected_shortfall_99: tails.at_99.expected_shortfall,
            value_at_risk_95: tails.at_95.value_at_risk,
            expected_shortfall_95: tails.at_95.expected_shortfall,
        };
        let mut cautions = Vec::new();
        if model.values[row].is_finite() {
            cautions = check_risk(&risk, model_tails.days_behind_last, self.quantity.unit);
        }
        Some((risk, cautions))
    }
}
