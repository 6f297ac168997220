//! Forecasting from every origin with the newest fit that was known on it.
//!
//! The forecasts go into their frame, where the scores and later models find them.
//!
//! ```text
//! fits:     first                        second       third
//! origins:  | its window ... | test ...  | ...        | ... up to the last day
//! ```
//!
//! The first fit also serves the days of its window, which gives the losses in sample. Other models
//! must not read those forecasts. So while the models run, the forecasts of the early fits take
//! their place, and they wait in [`InSampleForecasts`].

use std::ops::Range;

use ndarray::{Array2, Axis};

use super::fits::{DatedFit, SeriesFits};
use crate::data::Frame;
use crate::models::{Context, Model, Span};
use crate::support::error::Result;
use crate::support::reporter::Reporter;

/// A fit, and the origins of the frame with this index that it forecasts from.
struct Stretch<'a> {
    frame_index: usize,
    dated: &'a DatedFit,
    origins: Range<usize>,
}

/// Forecasts with all the test's fits in one batch, and enters the results under the model's name.
pub fn forecast_into_frames(
    model: &Model,
    all_fits: &[SeriesFits],
    frames: &mut [Frame],
    context: &Context,
) -> Result<()> {
    let mut stretches = Vec::new();
    for of_series in all_fits {
        let frame = &frames[of_series.frame_index];
        let first = stretches.len();
        stretches.extend(stretches_of(
            &of_series.fits,
            of_series.frame_index,
            frame,
            frame.rows(),
        ));
        if let Some(stretch) = stretches.get_mut(first) {
            stretch.origins.start = frame.series.row_from(stretch.dated.window_start);
        }
    }
    forecast_stretches(model, stretches, frames, context)
}

/// The first fits' forecasts of their own windows, while they are kept out of the frames.
#[derive(Default)]
pub struct InSampleForecasts(Vec<SetAside>);

/// One model's forecasts for one frame, from its first day up to the test.
struct SetAside {
    frame_index: usize,
    model: String,
    forecasts: Array2<f64>,
}

impl InSampleForecasts {
    /// Takes a model's forecasts before the test out of the frames, and enters those of its early
    /// fits instead. The days before the first of them are left without any.
    pub fn replace(
        &mut self,
        model: &Model,
        all_fits: &[SeriesFits],
        frames: &mut [Frame],
        context: &Context,
    ) -> Result<()> {
        let mut stretches = Vec::new();
        for of_series in all_fits {
            let frame_index = of_series.frame_index;
            let frame = &mut frames[frame_index];
            let table = frame.forecasts.get_mut(context.name);
            let (Some(first_fit), Some(table)) = (of_series.fits.first(), table) else {
                continue;
            };
            let first_origin = frame.series.row_from(first_fit.origin);
            let mut before_test = table.slice_axis_mut(Axis(0), (..first_origin).into());
            self.0.push(SetAside {
                frame_index,
                model: context.name.to_owned(),
                forecasts: before_test.to_owned(),
            });
            before_test.fill(f64::NAN);
            stretches.extend(stretches_of(
                &of_series.early_fits,
                frame_index,
                frame,
                first_origin,
            ));
        }
        let context = Context {
            // These forecasts are not scored, so what a model says of them would mislead.
            reporter: &Reporter::silent(),
            ..*context
        };
        forecast_stretches(model, stretches, frames, &context)
    }

    /// Puts them all back, once no model is left to read the frames.
    pub fn restore(self, frames: &mut [Frame]) {
        for aside in self.0 {
            let frame = &mut frames[aside.frame_index];
            enter_forecasts(frame, &aside.model, 0, &aside.forecasts);
        }
    }
}

/// Gives each fit the origins from its own to the next one's, and the last those before `end_row`.
fn stretches_of<'a>(
    fits: &'a [DatedFit],
    frame_index: usize,
    frame: &Frame,
    end_row: usize,
) -> Vec<Stretch<'a>> {
    let mut stretches = Vec::new();
    for (position, dated) in fits.iter().enumerate() {
        let end = match fits.get(position + 1) {
            Some(next) => frame.series.row_from(next.origin),
            None => end_row,
        };
        stretches.push(Stretch {
            frame_index,
            dated,
            origins: frame.series.row_from(dated.origin)..end,
        });
    }
    stretches
}

/// Forecasts all these stretches in one batch, and enters the results under the model's name.
fn forecast_stretches(
    model: &Model,
    mut stretches: Vec<Stretch>,
    frames: &mut [Frame],
    context: &Context,
) -> Result<()> {
    // Newer data may lack all the days of an old fit.
    stretches.retain(|stretch| !stretch.origins.is_empty());
    let mut spans = Vec::new();
    for stretch in &stretches {
        let frame = &frames[stretch.frame_index];
        let window_start = frame.series.row_from(stretch.dated.window_start);
        let last = frame.past(window_start..stretch.origins.end);
        spans.push(Span::new(&stretch.dated.fit, stretch.origins.start, last));
    }

    let all_forecasts = model.forecast(&spans, context)?;
    for (stretch, forecasts) in stretches.iter().zip(&all_forecasts) {
        let frame = &mut frames[stretch.frame_index];
        enter_forecasts(frame, context.name, stretch.origins.start, forecasts);
    }
    Ok(())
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
