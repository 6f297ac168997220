//! Deciding which series take part in a run, and on which row each has its first origin.
//!
//! A series that cannot take part is left out with a warning, so that one bad series does not
//! stop the run of a whole panel.

use std::collections::BTreeMap;

use super::experiment::Experiment;
use crate::data::{Frame, Numerics, Series, Target};
use crate::models::Model;
use crate::support::reporter::Reporter;
use crate::sweep::Period;

/// A learner asks for 100 days to train on, and can do with 30. So the forecasts that it reads may
/// start this many days into its series before its first fit has to wait for them.
const SPARE_DAYS_OF_LEARNER: usize = 70;

/// The series that reach into the test.
#[derive(Default)]
pub struct Placement {
    pub frames: Vec<Frame>,
    /// For each frame, this is the row of its first origin.
    pub first_origins: Vec<usize>,
}

impl Placement {
    /// Gives each series its target and its first origin.
    pub fn new(experiment: &Experiment, all_series: Vec<Series>, reporter: &Reporter) -> Self {
        let mut placement = Self::default();
        for frame in frames_with_target(all_series, &experiment.target, reporter) {
            if let Some(row) = first_origin(experiment, &frame, reporter) {
                placement.frames.push(frame);
                placement.first_origins.push(row);
            }
        }
        placement
    }

    /// Returns the days that trials may use, for each frame.
    pub fn periods(&self, experiment: &Experiment) -> Vec<Period> {
        let mut periods = Vec::new();
        for (frame, &first_origin) in self.frames.iter().zip(&self.first_origins) {
            periods.push(experiment.schedule.period(frame, first_origin));
        }
        periods
    }
}

/// Joins each series with the target, and leaves out those that lack its proxy.
pub fn frames_with_target(
    all_series: Vec<Series>,
    target: &Target,
    reporter: &Reporter,
) -> Vec<Frame> {
    let mut frames = Vec::new();
    for series in all_series {
        let name = series.name.clone();
        match Frame::new(series, target) {
            Ok(frame) => frames.push(frame),
            Err(cause) => reporter.warn(format!("{name} is left out: {cause}")),
        }
    }
    frames
}

/// Returns the row of the test's first day or, if that is too early, the first row with enough
/// history. It returns `None` for a series that ends before the test.
fn first_origin(experiment: &Experiment, frame: &Frame, reporter: &Reporter) -> Option<usize> {
    let series = &frame.series;
    let start = experiment.schedule.test_start(series);
    let start_row = series.row_from(start);
    if start_row == frame.rows() {
        reporter.warn(format!(
            "{} is left out: it ends before the test starts on {start}; choose an earlier \
             `test_start`",
            series.name
        ));
        return None;
    }

    let history = history_needed(experiment, frame);
    let earliest_row = history.saturating_sub(1);
    if earliest_row > start_row {
        reporter.note(format!(
            "{}: the test starts on {}, once there are {history} days to fit",
            series.name, series.days[earliest_row]
        ));
    }
    Some(start_row.max(earliest_row))
}

/// Returns the days of history that suffice for every model that the series is long enough for.
///
/// A grid's values have no say in it, so that widening a grid leaves its trials as they were.
fn history_needed(experiment: &Experiment, frame: &Frame) -> usize {
    let longest_horizon = experiment.target.longest();
    let mut history = 1;
    // For each model, this is the row of its first forecast that another model could read.
    let mut first_rows: BTreeMap<&str, usize> = BTreeMap::new();
    for plan in experiment.models_in_running_order() {
        let model = plan.model();
        let min_days = model.min_days(longest_horizon);
        let mut inputs_start = 0;
        if experiment.target.numerics != Numerics::Version1 {
            for need in model.needs() {
                inputs_start = inputs_start.max(first_rows.get(need).copied().unwrap_or(0));
            }
        }
        first_rows.insert(&plan.name, inputs_start + min_days.saturating_sub(1));

        let days = min_days + days_to_wait(model, min_days, inputs_start);
        if days <= frame.rows() {
            history = history.max(days);
        }
    }
    history
}

/// Returns the further days that a first fit needs, where the forecasts that it reads start only on
/// the row `inputs_start`.
fn days_to_wait(model: &Model, min_days: usize, inputs_start: usize) -> usize {
    let learns_from_windows = model.networks().is_some() || model.memorises();
    if min_days <= 1 {
        // A model such as an ensemble estimates nothing from the past.
        0
    } else if learns_from_windows {
        inputs_start.saturating_sub(SPARE_DAYS_OF_LEARNER)
    } else {
        inputs_start
    }
}
