//! Walking a model through the days before the test, for the models that read its forecasts.
//!
//! The test's first fit has seen all those days, so its forecasts of them are better than any that
//! it gives later. A learner that trained on them would trust them too much, and a grid would be
//! judged with knowledge of its validation days. So a model that others read also gets *early
//! fits*, each of which serves only the origins from its own to the next one's.
//!
//! ```text
//! fits:             early  early    early        first       second
//! origins: | none   | ...  | ...    | ...        | test ...  | ...
//! ```
//!
//! Early fits are placed from the series' first day, so they stay where they are when the test's
//! start moves or the file grows. Under the first numerics there are none.

use super::fits::{DatedFit, SeriesFits};
use super::placement::Placement;
use super::schedule::Schedule;
use crate::data::Frame;
use crate::models::{Context, Model, Sample};
use crate::support::error::Result;
use crate::support::reporter::Reporter;

/// A model that is cheap enough for a fit on every test day is fitted again when this share of its
/// window is new. All its early fits then cost about 20 fits to the whole period.
const FREQUENT_NEW_SHARE: f64 = 0.05;

/// Any other model, such as a network, waits for this share, at a cost of two or three such fits.
const SPARSE_NEW_SHARE: f64 = 0.5;

/// Early fits are at least a trading week apart.
const MIN_DAYS_BETWEEN_FITS: usize = 5;

/// Makes the early fits of a model to each series that has `test_fits`, and returns them in the
/// same arrangement. An early fit that fails is left out, and the one before it stands in.
pub fn fit_early(
    model: &Model,
    test_fits: &[SeriesFits],
    placement: &Placement,
    schedule: &Schedule,
    context: &Context,
) -> Result<Vec<Vec<DatedFit>>> {
    let mut positions = Vec::new();
    let mut all_samples = Vec::new();
    for (position, series) in test_fits.iter().enumerate() {
        let samples = early_samples(model, placement, series.frame_index, schedule);
        if !samples.is_empty() {
            positions.push(position);
            all_samples.push(samples);
        }
    }
    let mut all_fits = vec![Vec::new(); test_fits.len()];
    if all_samples.is_empty() {
        return Ok(all_fits);
    }

    let label = format!("{} before the test", context.name);
    let _task = context.reporter.start_task(&label, 1);
    let context = Context {
        // What a model says of fits to its first few months would be taken for news of the test.
        reporter: &Reporter::silent(),
        ..*context
    };
    let all_outcomes = model.fit(&all_samples, &context)?;
    for ((position, samples), outcomes) in positions.into_iter().zip(all_samples).zip(all_outcomes)
    {
        for (sample, outcome) in samples.iter().zip(outcomes) {
            if let Ok(fit) = outcome {
                all_fits[position].push(DatedFit::new(sample, fit));
            }
        }
    }
    Ok(all_fits)
}

/// Returns what each early fit to the frame with this index may see, oldest first.
fn early_samples<'a>(
    model: &Model,
    placement: &'a Placement,
    frame_index: usize,
    schedule: &Schedule,
) -> Vec<Sample<'a>> {
    let frames = &placement.frames;
    let frame = &frames[frame_index];
    let first_origin = placement.first_origins[frame_index];
    let last_training_row = schedule.train_end_row(frame).saturating_sub(1);
    let new_share = if model.default_refit_for(&frame.target) == 1 {
        FREQUENT_NEW_SHARE
    } else {
        SPARSE_NEW_SHARE
    };

    let min_days = model.min_days(frame.target.longest());
    let mut origin = first_row_with_inputs(model, frame) + min_days.saturating_sub(1);
    let mut samples = Vec::new();
    while origin < first_origin {
        let rows = schedule.training_rows(frame, origin);
        let day = frame.series.days[origin];
        let new_days = (rows.len() as f64 * new_share) as usize;
        let mut sample = Sample::new(frames, day, frame.past(rows), None);
        sample.first_scored = frame.series.days[first_origin];
        samples.push(sample);
        if origin >= last_training_row {
            break;
        }
        origin = last_training_row.min(origin + new_days.max(MIN_DAYS_BETWEEN_FITS));
    }
    samples
}

/// Returns the first row from which every model that `model` reads has forecast.
fn first_row_with_inputs(model: &Model, frame: &Frame) -> usize {
    let mut first_row = 0;
    for need in model.needs() {
        if let Some(forecasts) = frame.forecasts.get(need) {
            let shortest = forecasts.column(0);
            let first = shortest.iter().position(|forecast| !forecast.is_nan());
            first_row = first_row.max(first.unwrap_or(frame.rows()));
        }
    }
    first_row
}
