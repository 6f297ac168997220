//! The tables of what one series' forecasts would have meant in use: after spikes, as a value at
//! risk, and for trading. All are of the shortest horizon.

use crate::data::ReturnUnit;
use crate::evaluate::{Performance, RiskTest, SpikeRecovery, Strategy, unit_symbol};
use crate::report::table::Table;
use crate::report::words::{NOT_AVAILABLE, p_value, percent};
use crate::results::SIGNIFICANCE_LEVEL;
use crate::support::text::count;

/// A test that rejects a value at risk gets this shade, a clear orange.
const REJECTED_SHADE: f64 = 0.7;

/// Shows how far each model's forecasts overshot after the largest shocks.
pub(super) fn spikes_table(recoveries: &[SpikeRecovery]) -> Table {
    let shocks = recoveries.first().map_or(0, |recovery| recovery.shocks);
    let title = format!(
        "Forecast over actual after the largest {}",
        count(shocks, "shock")
    );
    let figures = [
        "days 1-5",
        "days 6-10",
        "days 11-22",
        "jump of the forecast",
        "days to halve",
    ];

    let mut table = Table::new(title, &["model"], &figures);
    for recovery in recoveries {
        let half_life = match recovery.half_life {
            Some(days) => days.to_string(),
            // The forecast rose, and was still high at the end of the month that it was followed.
            None if recovery.jump > 1.0 => "over 21".to_owned(),
            None => NOT_AVAILABLE.to_owned(),
        };
        table
            .add_row()
            .text(&recovery.model)
            .fixed(recovery.days_1_to_5, 2)
            .fixed(recovery.days_6_to_10, 2)
            .fixed(recovery.days_11_to_22, 2)
            .fixed(recovery.jump, 2)
            .text(half_life);
    }
    table
}

/// Shows the backtests of value at risk, with the p-values that reject a model shaded.
pub(super) fn risk_tests_table(tests: &[RiskTest], unit: ReturnUnit) -> Table {
    let days = tests.first().map_or(0, |test| test.days);
    let title = format!("Backtests on {}", count(days, "day"));
    let figures = [
        "breaches",
        "expected",
        "Kupiec p",
        "independence p",
        "joint p",
        &format!("VaR, {}", unit_symbol(unit)),
        &format!("ES, {}", unit_symbol(unit)),
        "loss / ES",
    ];

    let mut table = Table::new(title, &["level", "model", "method"], &figures);
    for test in tests {
        let row = table
            .add_row()
            .text(percent(test.level))
            .text(&test.model)
            .text(test.method)
            .text(test.breaches)
            .fixed(test.expected_breaches, 1);
        for probability in [test.kupiec_p, test.independence_p, test.christoffersen_p] {
            let shade = if probability < SIGNIFICANCE_LEVEL {
                REJECTED_SHADE
            } else {
                0.0
            };
            row.shaded(p_value(probability), shade);
        }
        row.loss(test.mean_value_at_risk)
            .loss(test.mean_expected_shortfall)
            .fixed(test.shortfall_ratio, 2);
    }
    table
}

/// Shows what buy and hold earned, and each strategy on the forecasts of each of `models`.
pub(super) fn strategies_table(performances: &[Performance], models: &[&str]) -> Table {
    let days = performances
        .first()
        .map_or(0, |performance| performance.days);
    let title = format!("After costs, on {}", count(days, "day"));
    let figures = [
        "return, % a year",
        "volatility, %",
        "Sharpe ratio",
        "drawdown, %",
        "turnover a year",
    ];

    let mut table = Table::new(title, &["strategy", "model"], &figures);
    for performance in performances {
        let is_shown = models.contains(&performance.model.as_str());
        if is_shown || performance.strategy == Strategy::BuyAndHold {
            table
                .add_row()
                .text(performance.strategy)
                .text(&performance.model)
                .fixed(performance.annual_return, 1)
                .fixed(performance.annual_volatility, 1)
                .fixed(performance.sharpe, 2)
                .fixed(performance.max_drawdown, 1)
                .fixed(performance.turnover, 1);
        }
    }
    table
}
