//! How the first fit of each model did on the days before the test.
//!
//! Those days shaped the models, so these figures are no test of them. Many papers report them,
//! and they are here to be compared with those.

use std::ops::Range;

use rayon::prelude::*;
use serde::Serialize;

use super::calibration::{CalibrationTest, calibration_tests};
use super::losses::Losses;
use super::scores::{Score, overall_scores};
use super::table::ForecastTable;
use crate::backtest::Backtest;
use crate::support::choice::{Choice, choice};

choice! {
    /// A part of the days before the test.
    #[non_exhaustive]
    pub enum Sample {
        /// These are the days that the first fit was estimated on.
        Training = "training",
        /// These are the days that chose its settings, and stopped its training.
        Validation = "validation",
    }
}

/// One model's mean losses on days before the test.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct InSampleScore {
    /// The losses of the first fit. They are not tested.
    #[serde(flatten)]
    pub score: Score,
    /// The days that were scored.
    pub sample: Sample,
}

/// Scores every series on its training days, and then on its validation days if it has any.
pub fn in_sample_scores(backtest: &Backtest) -> Vec<InSampleScore> {
    let baseline = &backtest.experiment.baseline;
    let mut all_scores = Vec::new();
    for &sample in Sample::ALL {
        for score in figures_of(backtest, sample, |losses| overall_scores(losses, baseline)) {
            all_scores.push(InSampleScore { score, sample });
        }
    }
    all_scores
}

/// Runs the Mincer-Zarnowitz regressions of every series on its training days.
pub fn training_calibrations(backtest: &Backtest) -> Vec<CalibrationTest> {
    figures_of(backtest, Sample::Training, calibration_tests)
}

/// Gathers what `compute` makes of the losses of each series and horizon that has days to score.
fn figures_of<T: Send>(
    backtest: &Backtest,
    sample: Sample,
    compute: impl Fn(&Losses) -> Vec<T> + Sync,
) -> Vec<T> {
    let figures_of_frame = |index: usize| {
        let table = sample_table(backtest, index, sample);
        let mut figures = Vec::new();
        for at_horizon in &table.horizons {
            let losses = Losses::new(&table, at_horizon);
            if !losses.rows.is_empty() {
                figures.extend(compute(&losses));
            }
        }
        figures
    };
    let indices = (0..backtest.first_origins.len()).into_par_iter();
    indices.flat_map_iter(figures_of_frame).collect()
}

/// Makes the table of one frame's sample. It ends with the sample, so an origin whose target
/// reaches beyond that has no actual, and is not scored.
fn sample_table(backtest: &Backtest, index: usize, sample: Sample) -> ForecastTable {
    let frame = &backtest.frames[index];
    let schedule = &backtest.experiment.schedule;
    let fit_rows = schedule.fit_rows(frame, backtest.first_origins[index]);
    let rows = match sample {
        Sample::Training => fit_rows.training,
        Sample::Validation => fit_rows.validation,
    };
    let left_out = models_pretrained_on(backtest, index, &rows);
    let mut models = backtest.models_of(frame);
    models.retain(|model| !left_out.contains(&model.name));
    ForecastTable::of_frame(frame, &models, rows)
}

/// Names the models whose pretrained weights have seen some of a frame's `rows`, and the models
/// that read their forecasts. They are not scored there.
fn models_pretrained_on<'a>(
    backtest: &'a Backtest,
    index: usize,
    rows: &Range<usize>,
) -> Vec<&'a str> {
    let series = &backtest.frames[index].series;
    let test_start = series.days[backtest.first_origins[index]];
    let mut names: Vec<&str> = Vec::new();
    for plan in backtest.experiment.models_in_running_order() {
        let has_seen_rows = match plan.model().pretrained_through() {
            // Pretrained weights are in use only where the test starts after their last day.
            Some(last_day) => rows.start < series.rows_through(last_day) && test_start > last_day,
            None => false,
        };
        if has_seen_rows || plan.needs().iter().any(|needed| names.contains(needed)) {
            names.push(&plan.name);
        }
    }
    names
}
