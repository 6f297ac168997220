//! One model's grid together with the data that it is tried on, and the address of a trial in it.

use std::sync::Arc;

use super::period::Period;
use super::plan::GridPlan;
use crate::data::Frame;

/// The search for one model's best settings, which is decided separately on each dataset.
pub struct Search<'a> {
    /// The model's name in the experiment.
    pub model: &'a str,
    pub plan: &'a Arc<GridPlan>,
    pub datasets: Vec<Dataset<'a>>,
}

/// What one trial is run on: a single series or, for a pooled model, all of them.
pub struct Dataset<'a> {
    /// The name by which leaderboards and progress reports call it.
    pub name: &'a str,
    /// All the series of the run, which any model may read up to its origin.
    pub frames: &'a [Frame],
    /// The series that the trial is fitted to and judged on. There is at least one.
    pub series: Vec<SeriesPeriod<'a>>,
    /// For each of [`GridPlan::needs`], the identity of that model as it was fitted to this data.
    pub needs: Vec<u64>,
}

/// A series, and the days of it that trials may use.
#[derive(Clone, Copy)]
pub struct SeriesPeriod<'a> {
    pub frame: &'a Frame,
    pub period: Period,
}

/// One combination on one dataset, in one rung.
#[derive(Clone, Copy)]
pub(super) struct Trial {
    /// The hash under which its result is recorded.
    pub id: u64,
    /// The index of its search among those that are run together.
    pub search: usize,
    /// The index of its dataset within that search.
    pub dataset: usize,
    /// The number of its combination in the grid.
    pub combination: usize,
    /// The index of its rung.
    pub rung: usize,
}
