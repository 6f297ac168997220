//! A forecaster with its type erased, which is what sweeps, backtests and reports hold.

use std::path::PathBuf;
use std::sync::Arc;

use ndarray::Array2;

use super::codec::{FitCodec, RowReader};
use super::context::Context;
use super::fit::{Fit, FitResult, Fitted};
use super::forecaster::{BatchForecaster, ReturnModel};
use super::sample::Sample;
use super::scheduling::{Affinity, Networks, Scheduling};
use super::simple::{Batched, SimpleForecaster};
use super::span::Span;
use crate::data::{Day, Target};
use crate::support::container::Damage;
use crate::support::error::{Error, Result};

/// A forecaster of any kind, with its settings. Clones share it.
///
/// Most methods pass the question on to the method of the same name in [`BatchForecaster`],
/// [`Scheduling`] or [`FitCodec`], where the details are.
#[derive(Clone)]
pub struct Model(Arc<dyn Erased>);

impl Model {
    /// Wraps a forecaster that deals with whole batches.
    pub fn new(forecaster: impl Scheduling + FitCodec) -> Self {
        Self(Arc::new(forecaster))
    }

    /// Wraps a forecaster that deals with one fit and one forecast at a time.
    pub fn simple(forecaster: impl SimpleForecaster) -> Self {
        Self::new(Batched { simple: forecaster })
    }

    /// Returns the days of history that the first fit needs.
    pub fn min_days(&self, longest_horizon: usize) -> usize {
        self.0.min_days(longest_horizon)
    }

    /// Fits every sample of every series, and returns the outcomes in the same arrangement. Each
    /// series must have at least one sample, and its samples must come oldest first.
    pub fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Vec<FitResult>>> {
        self.0.fit(panel, context)
    }

    /// Returns each span's forecasts, as origins by horizons. The spans of one series must follow
    /// one another, oldest first.
    pub fn forecast(&self, spans: &[Span], context: &Context) -> Result<Vec<Array2<f64>>> {
        self.0.forecast(spans, context)
    }

    /// Names the models whose forecasts this one reads.
    pub fn needs(&self) -> Vec<&str> {
        self.0.needs()
    }

    /// Says whether it can forecast its training days far better than any others.
    pub fn memorises(&self) -> bool {
        self.0.memorises()
    }

    /// Returns the last day that its given weights have seen, if it starts from any.
    pub fn pretrained_through(&self) -> Option<Day> {
        self.0.pretrained_through()
    }

    /// Returns the distribution of the next return, if the fit is a model of that.
    pub fn return_model(&self, fit: &Fit, target: &Target) -> Option<ReturnModel> {
        self.0.return_model(fit, target)
    }

    /// Returns the days between fits where the experiment does not say. Zero means one fit only.
    pub fn default_refit(&self) -> usize {
        self.0.default_refit()
    }

    /// Does the same under the numerics of this target.
    pub fn default_refit_for(&self, target: &Target) -> usize {
        self.0.default_refit_for(target)
    }

    /// Estimates the seconds that one CPU thread takes for a fit to this many days.
    pub fn cost(&self, target: &Target, days: usize) -> f64 {
        self.0.cost(target, days)
    }

    /// Says whether its fits go to the GPUs, where there are any.
    pub fn has_gpu_path(&self) -> bool {
        self.0.has_gpu_path()
    }

    /// Says whether a training with more epochs carries on from one with fewer.
    pub fn continues(&self) -> bool {
        self.0.continues()
    }

    /// Returns its place among a sweep's trials of equal cost.
    pub fn affinity(&self) -> Affinity {
        self.0.affinity()
    }

    /// Says whether one fit serves all series.
    pub fn is_pooled(&self) -> bool {
        self.0.is_pooled()
    }

    /// Names the series that a pooled model does not train on, and on which a grid judges it.
    pub fn held_out(&self) -> &[String] {
        self.0.held_out()
    }

    /// Gives access to its trainings, if a sweep may run them beside those of other trials.
    pub fn networks(&self) -> Option<&dyn Networks> {
        self.0.networks()
    }

    /// Names the numbers that [`Self::parameters`] returns.
    pub fn parameter_names(&self, target: &Target) -> Vec<String> {
        self.0.parameter_names(target)
    }

    /// Returns a fit as a row of numbers. A fit of another kind of model gives only NaN.
    pub fn parameters(&self, fit: &Fit, target: &Target) -> Vec<f64> {
        match self.0.parameters(fit) {
            Some(values) => values,
            None => vec![f64::NAN; self.parameter_names(target).len()],
        }
    }

    /// Rebuilds a fit from what [`Self::parameters`] and [`Fit::files`] gave.
    pub fn restore_fit(
        &self,
        values: &[f64],
        files: Vec<String>,
        target: &Target,
    ) -> Result<Fit, Damage> {
        let mut row = RowReader::new(values, &files);
        let fit = self.0.read_row(&mut row, target);
        if !row.is_at_end() {
            return Err(Damage::Unexpected(
                "its parameters are not those of the model that the experiment describes",
            ));
        }
        Ok(fit)
    }

    /// Names the folder that holds the [`Fit::files`] of its fits to a series.
    pub fn files_folder(&self, series: &str, context: &Context) -> PathBuf {
        if self.is_pooled() {
            context.shared_folder()
        } else {
            context.folder(series)
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{model} cannot forecast from a fit that another kind of model made")]
struct ForeignFit {
    model: String,
}

/// [`BatchForecaster`] and [`FitCodec`] with [`Fit`] in place of the typed fit, which makes a
/// trait object possible.
trait Erased: Scheduling + Send + Sync {
    fn min_days(&self, longest_horizon: usize) -> usize;
    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Vec<FitResult>>>;
    fn forecast(&self, spans: &[Span], context: &Context) -> Result<Vec<Array2<f64>>>;
    fn needs(&self) -> Vec<&str>;
    fn memorises(&self) -> bool;
    fn pretrained_through(&self) -> Option<Day>;
    fn return_model(&self, fit: &Fit, target: &Target) -> Option<ReturnModel>;
    fn parameter_names(&self, target: &Target) -> Vec<String>;
    fn parameters(&self, fit: &Fit) -> Option<Vec<f64>>;
    fn read_row(&self, row: &mut RowReader, target: &Target) -> Fit;
}

fn erase<F: FitCodec>(forecaster: &F, fitted: Fitted<F::Fit>) -> Fit {
    let files = forecaster.files(&fitted.fit);
    Fit::new(fitted, files)
}

impl<F: Scheduling + FitCodec> Erased for F {
    fn min_days(&self, longest_horizon: usize) -> usize {
        BatchForecaster::min_days(self, longest_horizon)
    }

    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Vec<FitResult>>> {
        let mut all_series = Vec::with_capacity(panel.len());
        for refits in BatchForecaster::fit(self, panel, context)? {
            let mut erased = Vec::with_capacity(refits.len());
            for outcome in refits {
                erased.push(outcome.map(|fitted| erase(self, fitted)));
            }
            all_series.push(erased);
        }
        Ok(all_series)
    }

    fn forecast(&self, spans: &[Span], context: &Context) -> Result<Vec<Array2<f64>>> {
        let mut typed_spans = Vec::with_capacity(spans.len());
        for span in spans {
            let Some(fit) = span.fit.typed() else {
                let model = context.name.to_owned();
                return Err(Error::usage(ForeignFit { model }));
            };
            typed_spans.push(span.with_fit(fit));
        }
        BatchForecaster::forecast(self, &typed_spans, context)
    }

    fn needs(&self) -> Vec<&str> {
        BatchForecaster::needs(self)
    }

    fn memorises(&self) -> bool {
        BatchForecaster::memorises(self)
    }

    fn pretrained_through(&self) -> Option<Day> {
        BatchForecaster::pretrained_through(self)
    }

    fn return_model(&self, fit: &Fit, target: &Target) -> Option<ReturnModel> {
        BatchForecaster::return_model(self, fit.typed()?, target)
    }

    fn parameter_names(&self, target: &Target) -> Vec<String> {
        FitCodec::parameter_names(self, target)
    }

    fn parameters(&self, fit: &Fit) -> Option<Vec<f64>> {
        Some(self.to_row(fit.typed()?))
    }

    fn read_row(&self, row: &mut RowReader, target: &Target) -> Fit {
        erase(self, Fitted::new(FitCodec::read_row(self, row, target)))
    }
}
