//! The short way to write a forecaster: one fit and one forecast at a time.

use ndarray::Array2;

use super::codec::{FitCodec, RowReader};
use super::context::Context;
use super::fit::{FitResult, Fitted, Refits};
use super::forecaster::BatchForecaster;
use super::parallel;
use super::sample::Sample;
use super::scheduling::Scheduling;
use super::span::Span;
use crate::data::{Past, Target};
use crate::support::error::Result;

/// A model whose fits share no work. [`Model::simple`](super::Model::simple) does the batches and
/// the threads for it. `models/historical.rs` is a whole example.
///
/// A [`Past`] is one series up to an origin. Its columns, such as `past.proxy()`, run from the
/// series' first day to the origin, and `past.window()` is the range of rows that a fit may use.
///
/// One value serves all series and refits, on several threads and in any order. So it must keep
/// nothing from one call to the next, or a later day would leak into an earlier forecast.
pub trait SimpleForecaster: Send + Sync + 'static {
    /// What one fit has learned: a struct with named fields, or `()` if there is nothing to learn.
    type Fit: Send + Sync + 'static;

    /// Returns the days of history that the first fit needs.
    fn min_days(&self, longest_horizon: usize) -> usize;

    /// Returns the days between fits where the experiment does not say. Zero means one fit only.
    fn default_refit(&self) -> usize {
        1
    }

    /// Estimates the model on the window of `past`.
    ///
    /// An error is shown as a warning, and the fit before stays in use. Where the first fit fails,
    /// the model is left out for that series.
    fn fit(&self, past: &Past) -> FitResult<Self::Fit>;

    /// Forecasts the mean daily variance over the `horizon` days after the end of `past`, in
    /// percent squared, whatever form the target has. A value that is not positive, such as NaN,
    /// counts as no forecast.
    ///
    /// The first fit is also asked about its training days, so `past` can be as short as one day.
    fn forecast(&self, fit: &Self::Fit, past: &Past, horizon: usize) -> f64;

    /// Names the numbers of a fit, for the run folder and for the report.
    fn parameter_names(&self) -> Vec<String>;

    /// Returns the numbers of a fit, in the order of their names.
    fn to_row(&self, fit: &Self::Fit) -> Vec<f64>;

    /// Rebuilds a fit by reading its numbers in the same order.
    fn read_row(&self, row: &mut RowReader) -> Self::Fit;
}

/// Runs a [`SimpleForecaster`] over whole batches.
pub(super) struct Batched<S> {
    pub simple: S,
}

impl<S: SimpleForecaster> Batched<S> {
    fn fit_series(&self, samples: &[Sample], context: &Context) -> Result<Refits<S::Fit>> {
        context.fit_each(samples, |sample| {
            self.simple.fit(&sample.training).map(Fitted::new)
        })
    }

    fn forecast_span(&self, span: &Span<S::Fit>, context: &Context) -> Result<Array2<f64>> {
        let mut forecasts = span.blank_forecasts();
        for (past, mut row) in span.origins().zip(forecasts.rows_mut()) {
            context.devices.cancel_token().check()?;
            for (forecast, &horizon) in row.iter_mut().zip(&span.target().horizons) {
                *forecast = self.simple.forecast(span.fit, &past, horizon);
            }
        }
        Ok(forecasts)
    }
}

impl<S: SimpleForecaster> BatchForecaster for Batched<S> {
    type Fit = S::Fit;

    fn min_days(&self, longest_horizon: usize) -> usize {
        self.simple.min_days(longest_horizon)
    }

    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Refits<S::Fit>>> {
        parallel::try_map(panel, |samples| self.fit_series(samples, context))
    }

    fn forecast(&self, spans: &[Span<S::Fit>], context: &Context) -> Result<Vec<Array2<f64>>> {
        parallel::try_map(spans, |span| self.forecast_span(span, context))
    }
}

impl<S: SimpleForecaster> Scheduling for Batched<S> {
    fn default_refit(&self) -> usize {
        self.simple.default_refit()
    }
}

impl<S: SimpleForecaster> FitCodec for Batched<S> {
    fn parameter_names(&self, _target: &Target) -> Vec<String> {
        self.simple.parameter_names()
    }

    fn to_row(&self, fit: &S::Fit) -> Vec<f64> {
        self.simple.to_row(fit)
    }

    fn read_row(&self, row: &mut RowReader, _target: &Target) -> S::Fit {
        self.simple.read_row(row)
    }
}
