//! Forecasting from every origin with the newest fit that was known on it.
//!
//! The forecasts go into their frame, where the scores and later models find them.
//!
//! ```text
//! fits:     first                        second       third
//! origins:  | its window ... | test ...  | ...        | ... up to the last day
//! ```
//!
//! The first fit also serves the days of its window, so that a model which learns from these
//! forecasts has some to train on.

use std::ops::Range;

use ndarray::{Array2, Axis};

use super::fits::{DatedFit, SeriesFits};
use crate::data::Frame;
use crate::models::{Context, Model, Span};
use crate::support::error::Result;

/// Where the forecasts of one span belong.
struct Destination {
    frame_index: usize,
    first_row: usize,
}

/// Forecasts with all these fits in one batch, and enters the results under the model's name.
pub fn forecast_into_frames(
    model: &Model,
    all_fits: &[SeriesFits],
    frames: &mut [Frame],
    context: &Context,
) -> Result<()> {
    let mut spans = Vec::new();
    let mut destinations = Vec::new();
    for SeriesFits { frame_index, fits } in all_fits {
        let frame = &frames[*frame_index];
        for (position, dated) in fits.iter().enumerate() {
            let origins = origins_served(frame, fits, position);
            // Newer data may lack all the days of an old fit.
            if origins.is_empty() {
                continue;
            }
            let window_start = frame.series.row_from(dated.window_start);
            let last = frame.past(window_start..origins.end);
            spans.push(Span::new(&dated.fit, origins.start, last));
            destinations.push(Destination {
                frame_index: *frame_index,
                first_row: origins.start,
            });
        }
    }

    let all_forecasts = model.forecast(&spans, context)?;
    for (destination, forecasts) in destinations.iter().zip(&all_forecasts) {
        let frame = &mut frames[destination.frame_index];
        enter_forecasts(frame, context.name, destination.first_row, forecasts);
    }
    Ok(())
}

/// Returns the rows that the fit at this position among `fits` forecasts from.
fn origins_served(frame: &Frame, fits: &[DatedFit], position: usize) -> Range<usize> {
    let dated = &fits[position];
    let first_day = if position == 0 {
        dated.window_start
    } else {
        dated.origin
    };
    let end = match fits.get(position + 1) {
        Some(next) => frame.series.row_from(next.origin),
        None => frame.rows(),
    };
    frame.series.row_from(first_day)..end
}

/// Copies the forecasts of consecutive origins into a model's table. Anything that cannot be a
/// variance becomes NaN, which stands for no forecast.
fn enter_forecasts(frame: &mut Frame, model: &str, first_row: usize, forecasts: &Array2<f64>) {
    let shape = (frame.rows(), frame.target.horizons.len());
    let entry = frame.forecasts.entry(model.to_owned());
    let table = entry.or_insert_with(|| Array2::from_elem(shape, f64::NAN));
    let mut rows = table.slice_axis_mut(Axis(0), (first_row..).into());
    for (cell, &forecast) in rows.iter_mut().zip(forecasts) {
        let is_variance = forecast > 0.0 && forecast.is_finite();
        *cell = if is_variance { forecast } else { f64::NAN };
    }
}
