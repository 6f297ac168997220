//! The choices that a comparison of forecasts depends on, besides the forecasts themselves.

use crate::backtest::{Experiment, StrategySettings};

/// How forecasts are compared.
#[derive(Clone, Debug)]
pub struct ComparisonSettings {
    /// Names the model that the others' losses are relative to, and are tested against.
    pub baseline: String,
    /// Keys the bootstrap of the model confidence set.
    pub seed: u64,
    /// Gives the terms on which the forecasts are traded.
    pub strategy: StrategySettings,
}

impl ComparisonSettings {
    /// Takes the settings that an experiment has in force.
    pub fn of_experiment(experiment: &Experiment) -> Self {
        Self {
            baseline: experiment.baseline.clone(),
            seed: experiment.seed,
            strategy: experiment.strategy,
        }
    }
}
