//! One-day value at risk and expected shortfall, and their backtests.

use std::collections::VecDeque;

use serde::Serialize;

use super::sheet::{Forecasts, Sheet};
use crate::stats::{coverage, mean};

pub const CHANCES: [f64; 2] = [0.01, 0.05];
/// Filtered historical simulation draws on this many days, and needs the fewer.
pub const HISTORY_DAYS: usize = 1000;
const FEWEST_DAYS: usize = 99;

/// For each of [`CHANCES`], the value at risk and the expected shortfall: losses, in percent.
pub type Tails = [[f64; 2]; 2];
pub const UNKNOWN: Tails = [[f64::NAN; 2]; 2];

impl Forecasts {
    pub fn risk_method(&self) -> &'static str {
        if self.tails.is_some() {
            "density"
        } else {
            "historical"
        }
    }

    /// From each origin of the test. Without a density, past returns over their forecasts' roots stand for one, so the unit does not matter.
    pub fn tails_in(&self, sheet: &Sheet) -> Option<Vec<Tails>> {
        let returns = &sheet.market.as_ref()?.next_returns;
        if self.tails.is_some() {
            return self.tails.clone();
        }
        let (mut window, mut sorted, mut all) = (VecDeque::new(), Vec::<f64>::new(), Vec::new());
        for (row, next) in returns.iter().enumerate() {
            let scale = sheet.variance(self.values[row]).sqrt();
            let tail = |chance: f64| {
                // The kth lowest of n is beneath a new draw with chance k / (n + 1).
                let rank = (chance * (sorted.len() + 1) as f64).max(1.0);
                let (whole, part) = (rank as usize, rank.fract());
                let quantile = sorted[whole - 1] + part * (sorted[whole] - sorted[whole - 1]);
                [-scale * quantile, -scale * mean(&sorted[..whole])]
            };
            if row >= sheet.first {
                all.push(if sorted.len() >= FEWEST_DAYS {
                    CHANCES.map(tail)
                } else {
                    UNKNOWN
                });
            }
            let shock = next / scale;
            if shock.is_finite() {
                window.push_back(shock);
                sorted.insert(sorted.partition_point(|&own| own < shock), shock);
                if window.len() > HISTORY_DAYS
                    && let Some(oldest) = window.pop_front()
                {
                    sorted.remove(sorted.partition_point(|&own| own < oldest));
                }
            }
        }
        Some(all)
    }
}

#[derive(Serialize)]
pub struct RiskTest {
    pub series: String,
    pub model: String,
    pub method: &'static str,
    pub level: f64,
    pub n: usize,
    pub breaches: usize,
    pub expected: f64,
    pub kupiec_p: f64,
    pub independence_p: f64,
    pub christoffersen_p: f64,
    pub mean_value_at_risk: f64,
    pub mean_expected_shortfall: f64,
    /// On the days of breaches, the loss over its expected shortfall.
    pub shortfall_ratio: f64,
}

/// On the days for which every model has one.
pub fn backtests(sheet: &Sheet) -> Vec<RiskTest> {
    let (Some(market), Some(column)) = (&sheet.market, sheet.columns.first()) else {
        return Vec::new();
    };
    let all: Vec<Vec<Tails>> = column
        .models
        .iter()
        .filter_map(|model| model.tails_in(sheet))
        .collect();
    let returns = &market.next_returns[sheet.first..];
    let days: Vec<usize> = (0..returns.len())
        .filter(|&day| returns[day].is_finite() && all.iter().all(|own| own[day][0][0].is_finite()))
        .collect();
    let mut tests = Vec::new();
    for (level, chance) in CHANCES.into_iter().enumerate().filter(|_| !days.is_empty()) {
        for (model, tails) in column.models.iter().zip(&all) {
            let breaches: Vec<bool> = days
                .iter()
                .map(|&day| -returns[day] > tails[day][level][0])
                .collect();
            let breached = days.iter().zip(&breaches).filter(|own| *own.1);
            let ratios: Vec<f64> = breached
                .map(|(&day, _)| -returns[day] / tails[day][level][1])
                .collect();
            let [kupiec_p, independence_p, christoffersen_p] =
                coverage::tests(&breaches, chance).map(|test| test.map_or(f64::NAN, |own| own.p));
            let average = |which: usize| {
                days.iter()
                    .map(|&day| tails[day][level][which])
                    .sum::<f64>()
                    / days.len() as f64
            };
            tests.push(RiskTest {
                series: sheet.name.clone(),
                model: model.name.clone(),
                method: model.risk_method(),
                level: 1.0 - chance,
                n: days.len(),
                breaches: ratios.len(),
                expected: chance * days.len() as f64,
                kupiec_p,
                independence_p,
                christoffersen_p,
                mean_value_at_risk: average(0),
                mean_expected_shortfall: average(1),
                shortfall_ratio: mean(&ratios),
            });
        }
    }
    tests
}
