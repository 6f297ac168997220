//! What trading on the shortest horizon's forecasts would have earned.
//!
//! A position is a multiple of the wealth: 1 is fully invested, and -1 is short. It is taken at an
//! origin's close, and earns the next day's return. Trading costs a share of what is traded, and
//! neither cash nor loans bear interest.

use std::cmp::Ordering;
use std::fmt;

use serde::Serialize;

use super::table::{ForecastTable, HorizonTable, Market};
use crate::backtest::StrategySettings;
use crate::data::ReturnUnit;
use crate::stats::{mean, mean_square};

/// Timing compares the forecast with the mean of this many actuals. Targeting waits for as many
/// days before it trusts the ratio that brings forecasts into the returns' unit.
pub const LOOK_BACK_DAYS: usize = 50;

/// With fewer days than about a month, rates a year would mean nothing, and none is given.
const MIN_TRADING_DAYS: usize = 20;

/// The cost of trading is given in basis points, which are hundredths of a percent.
const BASIS_POINTS_PER_UNIT: f64 = 1e4;

/// A rule that turns forecasts into positions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Strategy {
    /// It is always fully invested, and uses no forecast.
    BuyAndHold,
    /// It is invested where the forecast is at most the mean of recent actuals, and else in cash.
    TimingFlat,
    /// It is invested on the same days, and short on the others.
    TimingShort,
    /// It holds the position whose forecast volatility is the target, up to the greatest leverage.
    Targeting,
}

impl fmt::Display for Strategy {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.pad(match self {
            Self::BuyAndHold => "buy and hold",
            Self::TimingFlat => "timing, or flat",
            Self::TimingShort => "timing, or short",
            Self::Targeting => "volatility targeting",
        })
    }
}

/// What one strategy earned on one model's forecasts, after costs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// The name of the series.
    pub series: String,
    /// The name of the model. It is empty for buy and hold.
    pub model: String,
    /// The rule that was followed.
    pub strategy: Strategy,
    /// The number of days traded, which is the same for every strategy. Files call it `n`.
    #[serde(rename = "n")]
    pub days: usize,
    /// The compound growth of the wealth, in percent a year.
    pub annual_return: f64,
    /// The standard deviation of the daily gains, in percent a year.
    pub annual_volatility: f64,
    /// The annualised mean gain over the annualised volatility, with no interest subtracted.
    pub sharpe: f64,
    /// The deepest fall of the wealth from a peak, in percent of that peak.
    pub max_drawdown: f64,
    /// The amount traded in a year, as a multiple of the wealth.
    pub turnover: f64,
    /// The wealth at the end, from 1 at the start.
    pub final_wealth: f64,
    /// Holds the wealth after each day, for the plot.
    #[serde(skip)]
    pub(crate) wealth: Vec<WealthPoint>,
}

/// The wealth that one origin's position left. It is kept small, since a panel has millions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct WealthPoint {
    /// Is the origin's row in the table.
    pub row: u32,
    pub wealth: f32,
}

/// The position that one strategy takes at each origin, which is NaN where it cannot decide.
struct Plan<'a> {
    model: &'a str,
    strategy: Strategy,
    positions: Vec<f64>,
}

/// Trades buy and hold, and then each other strategy for each model, all on the same days. A
/// level is no price, so its changes compound to no wealth, and it is not traded.
pub(super) fn performances(table: &ForecastTable, settings: &StrategySettings) -> Vec<Performance> {
    let (Some(market), Some(shortest)) = (&table.market, table.shortest_daily()) else {
        return Vec::new();
    };
    if table.quantity.unit == ReturnUnit::Points {
        return Vec::new();
    }
    let plans = plans(table, market, shortest, settings);
    let mut rows = Vec::new();
    for row in table.scored_rows() {
        let all_decided = plans.iter().all(|plan| plan.positions[row].is_finite());
        if market.next_returns[row].is_finite() && all_decided {
            rows.push(row);
        }
    }
    if rows.len() < MIN_TRADING_DAYS {
        return Vec::new();
    }

    let mut performances = Vec::new();
    for plan in &plans {
        let mut account = Account::new();
        for &row in &rows {
            account.trade(row, plan.positions[row], market.next_returns[row], settings);
        }
        performances.push(account.into_performance(&table.series, plan, market.days_per_year));
    }
    performances
}

/// Works out every strategy's positions, in the order in which they are reported.
fn plans<'a>(
    table: &ForecastTable,
    market: &Market,
    shortest: &'a HorizonTable,
    settings: &StrategySettings,
) -> Vec<Plan<'a>> {
    let recent = shortest.recent_actual(LOOK_BACK_DAYS);
    let mut plans = Vec::new();
    plans.push(Plan {
        model: "",
        strategy: Strategy::BuyAndHold,
        positions: vec![1.0; recent.len()],
    });
    for (strategy, when_high) in [(Strategy::TimingFlat, 0.0), (Strategy::TimingShort, -1.0)] {
        for model in shortest.models() {
            plans.push(Plan {
                model: model.name,
                strategy,
                positions: timing_positions(model.values, &recent, when_high),
            });
        }
    }
    for model in shortest.models() {
        plans.push(Plan {
            model: model.name,
            strategy: Strategy::Targeting,
            positions: targeting_positions(table, market, model.values, settings),
        });
    }
    plans
}

/// Is invested unless the forecast is above the recent actuals, and then holds `when_high`.
fn timing_positions(forecasts: &[f64], recent_actuals: &[f64], when_high: f64) -> Vec<f64> {
    let mut positions = Vec::with_capacity(forecasts.len());
    for (forecast, recent) in forecasts.iter().zip(recent_actuals) {
        positions.push(match forecast.partial_cmp(recent) {
            Some(Ordering::Less | Ordering::Equal) => 1.0,
            Some(Ordering::Greater) => when_high,
            None => f64::NAN,
        });
    }
    positions
}

/// Holds the position whose expected volatility is the target. A forecast may be in any unit, so
/// it is brought to the level of the squared returns by the ratio of their sums so far.
fn targeting_positions(
    table: &ForecastTable,
    market: &Market,
    forecasts: &[f64],
    settings: &StrategySettings,
) -> Vec<f64> {
    let mut sum_of_squares = 0.0;
    let mut sum_of_forecasts = 0.0;
    let mut days_summed = 0;
    let mut positions = Vec::with_capacity(forecasts.len());
    for (&forecast, next_return) in forecasts.iter().zip(&market.next_returns) {
        let variance = table.variance(forecast);
        if days_summed >= LOOK_BACK_DAYS && variance.is_finite() {
            let daily_variance = variance * sum_of_squares / sum_of_forecasts;
            let volatility = (daily_variance * market.days_per_year).sqrt();
            positions.push((settings.target_volatility / volatility).min(settings.leverage));
        } else {
            positions.push(f64::NAN);
        }
        if (next_return / variance).is_finite() {
            sum_of_squares += next_return * next_return;
            sum_of_forecasts += variance;
            days_summed += 1;
        }
    }
    positions
}

/// The state and the record of one strategy, as it trades day by day.
struct Account {
    wealth: f64,
    /// Is the position as the last price move has left it.
    held: f64,
    /// Is the sum of the changes of position so far.
    traded: f64,
    peak_wealth: f64,
    /// Is the deepest fall so far, as a share of the peak before it.
    max_drawdown: f64,
    /// Holds each day's gain, as a share of the wealth.
    gains: Vec<f64>,
    path: Vec<WealthPoint>,
}

impl Account {
    /// Opens an account with a wealth of 1, all of it in cash.
    fn new() -> Self {
        Self {
            wealth: 1.0,
            held: 0.0,
            traded: 0.0,
            peak_wealth: 1.0,
            max_drawdown: 0.0,
            gains: Vec::new(),
            path: Vec::new(),
        }
    }

    /// Takes the position `wanted` at the close of `row`, and holds it for a day whose log return
    /// is `next_return` percent.
    fn trade(&mut self, row: usize, wanted: f64, next_return: f64, settings: &StrategySettings) {
        // An account that has lost everything stays out of the market.
        let position = if self.wealth > 0.0 { wanted } else { 0.0 };
        let amount = (position - self.held).abs();
        let price_change = (next_return / 100.0).exp_m1();
        let after_costs = 1.0 - amount * settings.cost / BASIS_POINTS_PER_UNIT;
        let growth = 1.0 + position * price_change;
        let gain = (after_costs * growth - 1.0).max(-1.0);

        self.traded += amount;
        self.wealth *= 1.0 + gain;
        // The price's move shifts the share of the wealth that is invested.
        self.held = if self.wealth > 0.0 {
            position * (1.0 + price_change) / growth
        } else {
            0.0
        };
        self.peak_wealth = self.peak_wealth.max(self.wealth);
        self.max_drawdown = self.max_drawdown.max(1.0 - self.wealth / self.peak_wealth);
        self.gains.push(gain);
        self.path.push(WealthPoint {
            row: row as u32,
            wealth: self.wealth as f32,
        });
    }

    /// Turns the record of daily gains into rates a year.
    fn into_performance(self, series: &str, plan: &Plan, days_per_year: f64) -> Performance {
        let days = self.gains.len() as f64;
        let years = days / days_per_year;
        let mean_gain = mean(&self.gains);
        let daily_variance = mean_square(&self.gains, mean_gain) * days / (days - 1.0);
        let volatility = (daily_variance * days_per_year).sqrt();
        Performance {
            series: series.to_owned(),
            model: plan.model.to_owned(),
            strategy: plan.strategy,
            days: self.gains.len(),
            annual_return: 100.0 * (self.wealth.powf(years.recip()) - 1.0),
            annual_volatility: 100.0 * volatility,
            sharpe: mean_gain * days_per_year / volatility,
            max_drawdown: 100.0 * self.max_drawdown,
            turnover: self.traded / years,
            final_wealth: self.wealth,
            wealth: self.path,
        }
    }
}
