//! Diebold-Mariano tests of whether two models lose the same on average.

use serde::Serialize;

use super::losses::{Losses, PairLoss};
use crate::stats::comparison::diebold_mariano;

/// The Diebold-Mariano test of two models. Its figures are NaN where there are too few days, or
/// where the actuals hardly vary.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct PairTest {
    /// The name of the series.
    pub series: String,
    /// The number of days that each forecast covers.
    pub horizon: usize,
    /// The loss that is compared.
    pub loss: PairLoss,
    /// The name of the first model.
    pub model: String,
    /// The name of the second model.
    pub against: String,
    /// The test's statistic, which is negative where `model` loses less than `against`.
    pub statistic: f64,
    /// The two-sided p-value.
    pub p: f64,
}

/// Tests each pair of models once on QLIKE, and then once on squared errors.
pub(super) fn pair_tests(losses: &Losses) -> Vec<PairTest> {
    let mut tests = test_all_pairs(losses, PairLoss::Qlike);
    tests.extend(test_all_pairs(losses, PairLoss::Mse));
    tests
}

/// Tests each model against every later one, on one kind of loss.
fn test_all_pairs(losses: &Losses, loss: PairLoss) -> Vec<PairTest> {
    let daily: Vec<Vec<f64>> = losses
        .models
        .iter()
        .map(|model| model.daily(loss))
        .collect();
    let allows_tests = losses.allow_tests();
    let mut tests = Vec::new();
    for first in 0..daily.len() {
        for second in first + 1..daily.len() {
            let test = diebold_mariano(&daily[first], &daily[second], losses.overlap())
                .filter(|_| allows_tests);
            tests.push(PairTest {
                series: losses.table.series.clone(),
                horizon: losses.at_horizon.horizon,
                loss,
                model: losses.models[first].name.to_owned(),
                against: losses.models[second].name.to_owned(),
                statistic: test.map_or(f64::NAN, |test| test.statistic),
                p: test.map_or(f64::NAN, |test| test.p),
            });
        }
    }
    tests
}

/// Returns the p-value of one pair's test on QLIKE, or `None` where it is not available.
pub fn qlike_p_value(losses: &Losses, model: &str, against: &str) -> Option<f64> {
    let model = losses.index_of(model)?;
    let against = losses.index_of(against)?;
    // The pair is taken in the order of `pair_tests`, so that both give the very same figure.
    let first = &losses.models[model.min(against)];
    let second = &losses.models[model.max(against)];
    let test = diebold_mariano(&first.qlike, &second.qlike, losses.overlap())?;
    Some(test.p)
}
