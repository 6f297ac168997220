//! Forecasting from newer data with the fits that a run saved, and fitting nothing.
//!
//! Every origin is forecast again, and not only the newest, because a model may read another's
//! forecasts of earlier days. The last fit serves all days that the run did not have.

use std::slice;
use std::sync::Arc;

use super::experiment::Experiment;
use super::fits::{
    DatedFit, FittedModel, FittedModels, SavedModels, load_chosen_settings, load_fits,
};
use super::forecasting::{InSampleForecasts, forecast_into_frames};
use super::job::{Job, Resources};
use super::model_plan::ModelPlan;
use super::outcome::Backtest;
use super::placement::frames_with_target;
use crate::data::{Day, Frame, Series};
use crate::models::Context;
use crate::support::error::{Error, Result};

/// Why a series cannot be forecast with a run's fits.
#[derive(Debug, thiserror::Error)]
enum ReplayError {
    #[error("either it or the run's data has no dates")]
    DatesOnOneSide,
    #[error("it ends before the run's first fit, of {first_origin}")]
    EndsTooEarly { first_origin: Day },
}

/// Forecasts these series with the fits that [`Backtest::save_fits`] put into the store of
/// `resources`. `saved` says which models have fits there, for which series.
pub fn replay(
    experiment: Arc<Experiment>,
    all_series: Vec<Series>,
    resources: &Resources,
    saved: &SavedModels,
) -> Result<Backtest> {
    let job = Job::new(&experiment, resources);
    let mut frames = frames_with_target(all_series, &experiment.target, &resources.reporter);
    let mut fitted: Vec<FittedModels> = frames.iter().map(|_| FittedModels::new()).collect();

    for (frame, fitted_to_frame) in frames.iter_mut().zip(&mut fitted) {
        let Some(saved_models) = saved.get(&frame.series.name) else {
            continue;
        };
        let mut in_sample = InSampleForecasts::default();
        for plan in experiment.models_in_running_order() {
            if saved_models.contains(&plan.name) {
                let replayed = replay_model(plan, frame, &mut in_sample, &job)?;
                fitted_to_frame.insert(plan.name.clone(), replayed);
            }
        }
        in_sample.restore(slice::from_mut(frame));
    }

    let backtest = Backtest {
        experiment: experiment.clone(),
        frames,
        first_origins: Vec::new(),
        leaderboards: Vec::new(),
        fitted,
        store: resources.store.clone(),
    };
    backtest.unless_empty()
}

/// Loads one model's fits to one series, and enters their forecasts in the frame.
fn replay_model(
    plan: &ModelPlan,
    frame: &mut Frame,
    in_sample: &mut InSampleForecasts,
    job: &Job,
) -> Result<FittedModel> {
    let context = &job.context(&plan.name);
    let mut model = plan.model().clone();
    let mut chosen_settings = None;
    if let Some(grid_plan) = &plan.grid
        && let Some(text) = load_chosen_settings(frame, context)?
    {
        model = grid_plan.grid.saved_variant(&text)?.model;
        chosen_settings = Some(text);
    }

    let fits = load_fits(&model, frame, context)?;
    check_days(&fits.fits, &frame.series)
        .map_err(|cause| Error::in_file(&frame.series.name, cause))?;
    // The frame is forecast by itself, as the only one of its list.
    let all_fits = slice::from_ref(&fits);
    forecast_into_frames(&model, all_fits, slice::from_mut(frame), context)?;
    if job.experiment.has_early_fits(&plan.name) {
        in_sample.replace(&model, all_fits, slice::from_mut(frame), context)?;
    }
    warn_without_newest_forecast(frame, context);

    let fitted = FittedModel::new(&model, chosen_settings, fits, frame, context);
    Ok(fitted)
}

/// Checks that the series counts its days as the run did, and reaches the run's first fit.
fn check_days(fits: &[DatedFit], series: &Series) -> Result<(), ReplayError> {
    let (Some(first_fit), Some(&last_day)) = (fits.first(), series.days.last()) else {
        return Ok(());
    };
    let first_origin = first_fit.origin;
    if first_origin.date().is_some() != last_day.date().is_some() {
        return Err(ReplayError::DatesOnOneSide);
    }
    if first_origin > last_day {
        return Err(ReplayError::EndsTooEarly { first_origin });
    }
    Ok(())
}

fn warn_without_newest_forecast(frame: &Frame, context: &Context) {
    let forecasts = frame.forecasts.get(context.name);
    let newest = forecasts.and_then(|table| table.last());
    if newest.is_none_or(|forecast| forecast.is_nan()) {
        context.reporter.warn(format!(
            "{}: {} has no forecast from the last day; the data is shorter than its look-back, or \
             lacks one of its inputs",
            frame.series.name, context.name
        ));
    }
}
