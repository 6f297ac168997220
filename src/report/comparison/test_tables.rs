//! The tables of one series' tests: of each pair of models, and of each model's calibration.

use super::view::SeriesView;
use crate::evaluate::{CalibrationTest, PairLoss, PairTest};
use crate::report::table::{Row, Table};
use crate::report::words::{days_ahead, fixed};
use crate::results::SIGNIFICANCE_LEVEL;
use crate::support::choice::Choice;

/// A Diebold-Mariano statistic of this size takes the deepest shade.
const DEEPEST_STATISTIC: f64 = 5.0;

/// Shows the Diebold-Mariano statistic of each row's model against each column's.
pub(super) fn pairs_table(
    view: &SeriesView,
    loss: PairLoss,
    horizon: usize,
    models: &[&str],
) -> Table {
    let mut tests: Vec<&PairTest> = view.statistics.pair_tests.iter().collect();
    tests.retain(|test| test.loss == loss && test.horizon == horizon && test.p.is_finite());

    let title = format!(
        "Diebold-Mariano statistics on {}, {}",
        loss.word().to_uppercase(),
        days_ahead(horizon)
    );
    let mut table = Table::new(title, &["model"], models);
    if tests.is_empty() {
        return table;
    }
    for model in models {
        let row = table.add_row().text(model);
        for against in models {
            add_pair_cell(row, &tests, model, against);
        }
    }
    table
}

/// Adds one pair's statistic, shaded if it is significant, or an empty cell if it has none. Each
/// pair was tested once, so the other order only changes the sign.
fn add_pair_cell(row: &mut Row, tests: &[&PairTest], model: &str, against: &str) {
    for test in tests {
        let statistic = if test.model == model && test.against == against {
            test.statistic
        } else if test.model == against && test.against == model {
            // Negating a statistic of zero would show it as -0.00.
            0.0 - test.statistic
        } else {
            continue;
        };
        let shade = if test.p < SIGNIFICANCE_LEVEL {
            statistic / DEEPEST_STATISTIC
        } else {
            0.0
        };
        row.shaded(fixed(statistic, 2), shade);
        return;
    }
    row.text("");
}

/// Shows both Mincer-Zarnowitz regressions of each model that has both.
pub(super) fn calibration_table(view: &SeriesView, horizon: usize) -> Table {
    let mut tests: Vec<&CalibrationTest> = view.statistics.calibration_tests.iter().collect();
    tests.retain(|test| test.horizon == horizon);

    let title = format!("Mincer-Zarnowitz regressions, {}", days_ahead(horizon));
    let figures = [
        "weighted intercept",
        "slope",
        "p",
        "OLS intercept",
        "slope",
        "R squared",
        "p",
    ];
    let mut table = Table::new(title, &["model"], &figures);
    for of_model in tests.chunk_by(|first, second| first.model == second.model) {
        if let [weighted, ordinary] = of_model {
            table
                .add_row()
                .text(&weighted.model)
                .figure(weighted.fit.intercept, 3)
                .fixed(weighted.fit.slope, 3)
                .p_value(weighted.fit.p)
                .figure(ordinary.fit.intercept, 3)
                .fixed(ordinary.fit.slope, 3)
                .fixed(ordinary.fit.r_squared, 3)
                .p_value(ordinary.fit.p);
        }
    }
    table
}
