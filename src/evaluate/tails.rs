//! The next day's value at risk and expected shortfall, from each origin of a table.
//!
//! A model with a density of returns brings its tails along in the table. For any other, they come
//! from filtered historical simulation: past returns, each divided by the volatility that was
//! forecast for it, stand in for the density. The forecasts' unit cancels out of that, so it also
//! serves a file whose unit is unknown.

use std::collections::VecDeque;

use super::table::{ForecastTable, Market, ModelValues, TailLoss, Tails};
use crate::stats::mean;
use crate::support::choice::choice;

/// Historical simulation draws on this many days at most, which is about four years.
pub const HISTORY_DAYS: usize = 1000;

/// With fewer days than this, even the worst of them is not as rare as 1%.
pub(super) const MIN_HISTORY_DAYS: usize = 99;

choice! {
    /// Where a value at risk comes from.
    #[non_exhaustive]
    pub enum RiskMethod {
        /// It is a quantile of the model's fitted density.
        Density = "density",
        /// It is a quantile of past returns, each divided by the volatility forecast for it.
        Historical = "historical",
    }
}

/// A level of confidence at which risk is reported.
#[derive(Clone, Copy)]
pub(super) enum RiskLevel {
    Percent99,
    Percent95,
}

impl RiskLevel {
    /// Returns the probability of a loss beyond the value at risk.
    pub fn tail_probability(self) -> f64 {
        match self {
            Self::Percent99 => 0.01,
            Self::Percent95 => 0.05,
        }
    }
}

impl TailLoss {
    /// Stands for the losses of an origin whose history is too short.
    const UNKNOWN: Self = Self {
        value_at_risk: f64::NAN,
        expected_shortfall: f64::NAN,
    };
}

impl Tails {
    /// Stands for the tails of an origin that has none.
    pub const UNKNOWN: Self = Self {
        at_99: TailLoss::UNKNOWN,
        at_95: TailLoss::UNKNOWN,
    };

    /// Returns the losses at one level.
    pub fn at(&self, level: RiskLevel) -> TailLoss {
        match level {
            RiskLevel::Percent99 => self.at_99,
            RiskLevel::Percent95 => self.at_95,
        }
    }
}

/// One model's tails from a run of origins.
pub(super) struct ModelTails {
    pub method: RiskMethod,
    pub by_origin: Vec<Tails>,
    /// Is the number of days that the last origin's tails rest on, if it is known.
    pub days_behind_last: Option<usize>,
}

/// Returns a model's tails from each origin from `first_row` on, which must be a scored row.
/// `model` holds its forecasts at the shortest horizon.
pub(super) fn tails_from(
    table: &ForecastTable,
    market: &Market,
    model: ModelValues,
    first_row: usize,
) -> ModelTails {
    if let Some(on_scored_rows) = table.density_tails.get(model.name) {
        return ModelTails {
            method: RiskMethod::Density,
            by_origin: on_scored_rows[first_row - table.first_scored_row..].to_vec(),
            days_behind_last: table.newest_fits.get(model.name).and_then(|fit| fit.days),
        };
    }

    let mut history = ShockHistory::default();
    let mut by_origin = Vec::new();
    let mut days_behind_last = None;
    for (row, next_return) in market.next_returns.iter().enumerate() {
        let volatility = table.variance(model.values[row]).sqrt();
        if row >= first_row {
            by_origin.push(history.tails(volatility));
            days_behind_last = Some(history.oldest_first.len());
        }
        // The next day's return joins the history only after this origin's tails are made.
        history.add(next_return / volatility);
    }
    ModelTails {
        method: RiskMethod::Historical,
        by_origin,
        days_behind_last,
    }
}

/// The newest [`HISTORY_DAYS`] returns, each in units of the volatility that was forecast for it.
#[derive(Default)]
struct ShockHistory {
    oldest_first: VecDeque<f64>,
    lowest_first: Vec<f64>,
}

impl ShockHistory {
    /// Adds a shock unless it is unknown, and forgets the oldest if there are then too many.
    fn add(&mut self, shock: f64) {
        if !shock.is_finite() {
            return;
        }
        self.oldest_first.push_back(shock);
        self.lowest_first.insert(self.count_below(shock), shock);
        if self.oldest_first.len() > HISTORY_DAYS
            && let Some(oldest) = self.oldest_first.pop_front()
        {
            self.lowest_first.remove(self.count_below(oldest));
        }
    }

    /// Returns the number of lower shocks, which is where this one belongs in `lowest_first`.
    fn count_below(&self, shock: f64) -> usize {
        self.lowest_first.partition_point(|&other| other < shock)
    }

    /// Returns the tails of a day for which this volatility is forecast.
    fn tails(&self, volatility: f64) -> Tails {
        if self.lowest_first.len() < MIN_HISTORY_DAYS {
            return Tails::UNKNOWN;
        }
        Tails {
            at_99: self.tail_loss(RiskLevel::Percent99, volatility),
            at_95: self.tail_loss(RiskLevel::Percent95, volatility),
        }
    }

    /// Takes the value at risk from the quantile of the shocks, interpolated between two of them,
    /// and the expected shortfall from the mean of those at or below it.
    fn tail_loss(&self, level: RiskLevel, volatility: f64) -> TailLoss {
        let shocks = &self.lowest_first;
        // A new shock falls below the kth lowest of n with probability k / (n + 1).
        let rank = (level.tail_probability() * (shocks.len() + 1) as f64).max(1.0);
        let in_tail = rank as usize;
        let last_in_tail = shocks[in_tail - 1];
        let quantile = last_in_tail + rank.fract() * (shocks[in_tail] - last_in_tail);
        TailLoss {
            value_at_risk: -volatility * quantile,
            expected_shortfall: -volatility * mean(&shocks[..in_tail]),
        }
    }
}
