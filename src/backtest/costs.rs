//! Counting the trials of an experiment's grids, and estimating their time, before any is run.

use std::sync::Arc;

use serde::Serialize;

use super::experiment::Experiment;
use super::job::Resources;
use super::placement::Placement;
use crate::data::Series;

/// What one model's grid would take.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct CostEstimate {
    /// The model's name.
    pub model: String,
    /// The number of series that are searched separately, which is 1 for a pooled model.
    pub series: usize,
    /// The combinations in the grid, whether they are tried or not.
    pub combinations: usize,
    /// The combinations that were to be tried but make no model, over all series.
    pub invalid: usize,
    /// The trials, over all series and rungs.
    pub trials: usize,
    /// The rounds of halving, which is 1 for any other search.
    pub rungs: usize,
    /// Roughly the seconds of one CPU thread, where no trial stops early or is finished already.
    pub seconds: f64,
}

/// Estimates the cost of each model that has a grid. Nothing is fitted, read or written.
pub fn estimate_costs(
    experiment: Arc<Experiment>,
    all_series: Vec<Series>,
    resources: &Resources,
) -> Vec<CostEstimate> {
    let placement = Placement::new(&experiment, all_series, &resources.reporter);
    costs_of_grids(&experiment, &placement)
}

/// Does what [`estimate_costs`] does, for series that have been placed.
pub(super) fn costs_of_grids(experiment: &Experiment, placement: &Placement) -> Vec<CostEstimate> {
    let periods = placement.periods(experiment);
    let mut estimates = Vec::new();
    for model in &experiment.models {
        let Some(plan) = &model.grid else {
            continue;
        };
        let searches = if model.model().is_pooled() {
            1
        } else {
            periods.len()
        };
        let mut training_days = 0;
        for period in &periods {
            training_days += period.training_days(&plan.grid.search);
        }
        estimates.push(CostEstimate {
            model: model.name.clone(),
            series: searches,
            combinations: plan.grid.combinations(),
            invalid: plan.invalid.len() * searches,
            trials: plan.trials() * searches,
            rungs: plan.rungs.len(),
            seconds: plan.seconds(training_days),
        });
    }
    estimates
}
