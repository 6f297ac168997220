//! Backtests of the one-day value at risk: whether losses went beyond it as often as they should
//! have, and not in clusters.

use serde::Serialize;

use super::scores::mean_over;
use super::table::ForecastTable;
use super::tails::{ModelTails, RiskLevel, RiskMethod, tails_from};
use crate::stats::{Test, coverage, mean};

/// The backtest of one model's one-day value at risk at one level. A breach is a day whose loss
/// was greater than its value at risk. A p-value is NaN where not even one breach was expected.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct RiskTest {
    /// The name of the series.
    pub series: String,
    /// The name of the model.
    pub model: String,
    /// Where the value at risk comes from.
    pub method: RiskMethod,
    /// The level of confidence, which is 0.99 or 0.95.
    pub level: f64,
    /// The number of days that were tested, the same for every model. Files call it `n`.
    #[serde(rename = "n")]
    pub days: usize,
    /// The number of breaches.
    pub breaches: usize,
    /// The number of breaches that a true model would have on average. Files call it `expected`.
    #[serde(rename = "expected")]
    pub expected_breaches: f64,
    /// The p-value of Kupiec's test that breaches come at the right rate.
    pub kupiec_p: f64,
    /// The p-value of Christoffersen's test that a breach makes the next day's no more likely.
    pub independence_p: f64,
    /// The p-value of Christoffersen's test of both at once.
    pub christoffersen_p: f64,
    /// The mean value at risk over the days, as a loss in percent or, for levels, in points.
    pub mean_value_at_risk: f64,
    /// The mean expected shortfall over the days, in the same unit.
    pub mean_expected_shortfall: f64,
    /// The mean over the breaches of the loss divided by its expected shortfall. It should be
    /// near 1.
    pub shortfall_ratio: f64,
}

/// Backtests every model at 99% and then at 95%, on the days for which all have a value at risk.
pub(super) fn risk_tests(table: &ForecastTable) -> Vec<RiskTest> {
    let (Some(market), Some(shortest)) = (&table.market, table.horizons.first()) else {
        return Vec::new();
    };
    let models = shortest.models();
    let mut all_tails = Vec::new();
    for &model in &models {
        all_tails.push(tails_from(table, market, model, table.first_scored_row));
    }

    let returns = &market.next_returns[table.first_scored_row..];
    let mut days = Vec::new();
    for (day, next_return) in returns.iter().enumerate() {
        let is_known = |tails: &ModelTails| tails.by_origin[day].at_99.value_at_risk.is_finite();
        if next_return.is_finite() && all_tails.iter().all(is_known) {
            days.push(day);
        }
    }
    if days.is_empty() {
        return Vec::new();
    }

    let sample = RiskSample {
        series: &table.series,
        returns,
        days,
    };
    let mut tests = Vec::new();
    for level in [RiskLevel::Percent99, RiskLevel::Percent95] {
        for (model, tails) in models.iter().zip(&all_tails) {
            tests.push(sample.test(model.name, tails, level));
        }
    }
    tests
}

/// What every model's value at risk is tested against.
struct RiskSample<'a> {
    series: &'a str,
    /// Holds the return after each scored origin, in percent.
    returns: &'a [f64],
    /// Holds the indices into `returns` that are tested.
    days: Vec<usize>,
}

impl RiskSample<'_> {
    /// Counts one model's breaches at one level, and tests their rate and their independence.
    fn test(&self, model: &str, tails: &ModelTails, level: RiskLevel) -> RiskTest {
        let tail_on = |day: usize| tails.by_origin[day].at(level);
        let mut breached = Vec::with_capacity(self.days.len());
        let mut shortfall_ratios = Vec::new();
        for &day in &self.days {
            let loss = -self.returns[day];
            let is_breach = loss > tail_on(day).value_at_risk;
            breached.push(is_breach);
            if is_breach {
                shortfall_ratios.push(loss / tail_on(day).expected_shortfall);
            }
        }

        let probability = level.tail_probability();
        let tests = coverage::tests(&breached, probability);
        RiskTest {
            series: self.series.to_owned(),
            model: model.to_owned(),
            method: tails.method,
            level: 1.0 - probability,
            days: self.days.len(),
            breaches: shortfall_ratios.len(),
            expected_breaches: probability * self.days.len() as f64,
            kupiec_p: p_value(tests.unconditional),
            independence_p: p_value(tests.independence),
            christoffersen_p: p_value(tests.conditional),
            mean_value_at_risk: mean_over(&self.days, |day| tail_on(day).value_at_risk),
            mean_expected_shortfall: mean_over(&self.days, |day| tail_on(day).expected_shortfall),
            shortfall_ratio: mean(&shortfall_ratios),
        }
    }
}

/// Returns a test's p-value, or NaN if the sample was too short for it.
fn p_value(test: Option<Test>) -> f64 {
    test.map_or(f64::NAN, |test| test.p)
}
