//! Handing an experiment's grids to a sweep, and reading off the settings that each series gets.
//!
//! An ordinary model is tuned on each series by itself. A pooled model has one fit for all series,
//! and so one search and one winner.

use std::collections::BTreeMap;
use std::ops::Range;

use super::costs::costs_of_grids;
use super::job::Job;
use super::model_plan::ModelPlan;
use super::placement::Placement;
use super::schedule::Schedule;
use crate::support::error::Result;
use crate::sweep::{
    Dataset, GridPlan, Leaderboard, Search, SeriesPeriod, Shard, Sweep, SweepSize, Variant,
    identity,
};

/// A pooled model's leaderboard goes by this name in place of a series'.
const ALL_SERIES: &str = "all series";

/// The identities of the models that have been fitted to one series, by the models' names. They go
/// into the ids of the trials that read those models' forecasts.
pub type FittedIdentities<'a> = BTreeMap<&'a str, u64>;

/// Opens a shard of the experiment's sweep, or returns `None` where no model has a grid.
pub fn open_sweep(job: &Job, placement: &Placement, shard: Shard) -> Result<Option<Sweep>> {
    let experiment = job.experiment;
    let estimates = costs_of_grids(experiment, placement);
    if estimates.is_empty() {
        return Ok(None);
    }
    let mut size = SweepSize::default();
    for estimate in &estimates {
        size.trials += estimate.trials;
        size.invalid += estimate.invalid;
    }

    let mut fingerprints = Vec::new();
    for (frame, period) in placement.frames.iter().zip(placement.periods(experiment)) {
        fingerprints.push(identity::fingerprint(frame, &period));
    }
    let identity = identity::sweep(&fingerprints, &experiment.identifying_text());
    let resources = job.resources;
    let sweep = Sweep::open(&resources.store, shard, identity, size, &resources.reporter)?;
    Ok(Some(sweep))
}

/// The series as a level's grids find them: with the forecasts of all earlier levels.
pub struct TuningData<'a> {
    pub schedule: &'a Schedule,
    pub placement: &'a Placement,
    /// There is one for each frame.
    pub identities: &'a [FittedIdentities<'a>],
}

impl<'a> TuningData<'a> {
    /// Sets up a search for each of `models` that has a grid.
    pub fn searches(&self, models: &[&'a ModelPlan]) -> Vec<Search<'a>> {
        let frame_count = self.placement.frames.len();
        let mut searches = Vec::new();
        for model in models {
            let Some(plan) = &model.grid else {
                continue;
            };
            let mut datasets = Vec::new();
            if model.model().is_pooled() && frame_count > 0 {
                datasets.push(self.dataset(0..frame_count, plan));
            } else {
                for index in 0..frame_count {
                    datasets.push(self.dataset(index..index + 1, plan));
                }
            }
            searches.push(Search {
                model: &model.name,
                plan,
                datasets,
            });
        }
        searches
    }

    /// Gathers the frames with these indices, of which there is at least one.
    fn dataset(&self, indices: Range<usize>, plan: &GridPlan) -> Dataset<'a> {
        let frames = &self.placement.frames;
        let name = if indices.len() > 1 {
            ALL_SERIES
        } else {
            &frames[indices.start].series.name
        };
        // A model that was left out of this series counts as 0.
        let fitted = &self.identities[indices.start];
        let mut needs = Vec::new();
        for need in &plan.needs {
            needs.push(fitted.get(need.as_str()).copied().unwrap_or(0));
        }
        Dataset {
            name,
            frames,
            series: self.shared_periods(indices),
            needs,
        }
    }

    /// Returns the periods of series that share a winner. They all end on the earliest of their
    /// first origins, so that the winner is not chosen on a day that any of them is tested on.
    fn shared_periods(&self, indices: Range<usize>) -> Vec<SeriesPeriod<'a>> {
        let Placement {
            frames,
            first_origins,
        } = self.placement;
        let first_day = |index: usize| frames[index].series.days[first_origins[index]];
        let Some(earliest) = indices.clone().map(first_day).min() else {
            return Vec::new();
        };

        let mut periods = Vec::new();
        for frame in &frames[indices] {
            let last_row = frame.series.rows_through(earliest).saturating_sub(1);
            let period = self.schedule.period(frame, last_row);
            periods.push(SeriesPeriod { frame, period });
        }
        periods
    }
}

/// A variant of a model, and the indices of the frames that are to be fitted with it.
pub struct Assignment {
    pub variant: Variant,
    pub frame_indices: Vec<usize>,
}

/// Groups the frames by the settings that a model's grid chose for them, so that each group can be
/// fitted in one batch. A frame on which no trial succeeded is in no group.
pub fn assign_winners(model: &str, leaderboards: &[Leaderboard]) -> Result<Vec<Assignment>> {
    let mut by_settings: BTreeMap<String, Assignment> = BTreeMap::new();
    // A model's leaderboards cover the frames in their order.
    let mut next_frame = 0;
    for leaderboard in leaderboards {
        if leaderboard.model() != model {
            continue;
        }
        let frame_indices = next_frame..next_frame + leaderboard.series_count();
        next_frame = frame_indices.end;
        let Some(variant) = leaderboard.winner()? else {
            continue;
        };
        let settings = variant.overrides.to_string();
        let assignment = by_settings.entry(settings).or_insert(Assignment {
            variant,
            frame_indices: Vec::new(),
        });
        assignment.frame_indices.extend(frame_indices);
    }
    Ok(by_settings.into_values().collect())
}
