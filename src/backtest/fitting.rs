//! Making all the fits of one model with one set of settings.
//!
//! Every refit of every series goes to the model as one batch, so that it can fill a device. A fit
//! that fails does not stop the run. The fit before it stands in or, where there is none, the
//! model is left out of that series.

use std::fmt::Display;

use super::fits::{DatedFit, SeriesFits};
use super::placement::Placement;
use super::schedule::Schedule;
use crate::data::{Day, Frame, Series};
use crate::models::{Context, FitResult, Model, Sample};
use crate::support::error::Result;

/// A model, and all that decides when it is fitted and on which days.
pub struct Fitter<'a> {
    pub model: &'a Model,
    pub context: &'a Context<'a>,
    pub schedule: &'a Schedule,
    /// The days between fits. It may be [`SINGLE_FIT`](crate::sweep::SINGLE_FIT).
    pub refit: usize,
}

impl Fitter<'_> {
    /// Fits the frames with these indices. One that ends up without a fit is not in the result.
    pub fn fit(&self, placement: &Placement, frame_indices: &[usize]) -> Result<Vec<SeriesFits>> {
        let frames = &placement.frames;
        let mut fitted_indices = Vec::new();
        let mut all_samples = Vec::new();
        for &index in frame_indices {
            let first_origin = placement.first_origins[index];
            if let Some(samples) = self.samples(frames, &frames[index], first_origin) {
                fitted_indices.push(index);
                all_samples.push(samples);
            }
        }

        let all_outcomes = self.model.fit(&all_samples, self.context)?;
        let mut all_fits = Vec::new();
        for (position, outcomes) in all_outcomes.into_iter().enumerate() {
            let frame_index = fitted_indices[position];
            let series = &frames[frame_index].series;
            let fits = self.keep_successes(series, &all_samples[position], outcomes);
            if !fits.is_empty() {
                all_fits.push(SeriesFits {
                    frame_index,
                    fits,
                    early_fits: Vec::new(),
                });
            }
        }
        Ok(all_fits)
    }

    /// Returns the samples of one frame's fits, or warns why the model cannot be fitted to it.
    fn samples<'f>(
        &self,
        frames: &'f [Frame],
        frame: &'f Frame,
        first_origin: usize,
    ) -> Option<Vec<Sample<'f>>> {
        let reporter = self.context.reporter;
        let model = self.context.name;
        let series = &frame.series.name;
        for need in self.model.needs() {
            if !frame.forecasts.contains_key(need) {
                reporter.warn(format!("{series}: {model} is left out: it needs {need}"));
                return None;
            }
        }
        let min_days = self.model.min_days(frame.target.longest());
        if first_origin + 1 < min_days {
            reporter.warn(format!(
                "{series}: {model} is left out: it needs {min_days} days, and there are {}",
                frame.rows()
            ));
            return None;
        }
        let schedule = self.schedule;
        let samples = schedule.samples(frames, frame, first_origin, self.refit);
        if samples[0].training.window().is_empty() {
            reporter.warn(format!("{series} is left out: it starts after train_end"));
            return None;
        }
        Some(samples)
    }

    /// Dates the fits that succeeded, and says once what went wrong with the others. It keeps none
    /// if the first fit failed, because no earlier one can stand in for it.
    fn keep_successes(
        &self,
        series: &Series,
        samples: &[Sample],
        outcomes: Vec<FitResult>,
    ) -> Vec<DatedFit> {
        let reporter = self.context.reporter;
        let label = format!("{}: {}", series.name, self.context.name);
        let total = outcomes.len();
        let mut kept = Vec::new();
        let mut failures = Incidents::default();
        let mut warnings = Incidents::default();
        for (sample, outcome) in samples.iter().zip(outcomes) {
            match outcome {
                Ok(fit) => {
                    if let Some(warning) = fit.warning() {
                        warnings.add(sample.origin, warning);
                    }
                    kept.push(DatedFit::new(sample, fit));
                }
                Err(cause) if kept.is_empty() => {
                    reporter.warn(format!("{label} is left out: {cause}"));
                    return Vec::new();
                }
                Err(cause) => failures.add(sample.origin, &cause),
            }
        }

        if let Some(summary) = failures.summary(total, "failed, and the fit before stands in") {
            reporter.warn(format!("{label}: {summary}"));
        }
        if let Some(summary) = warnings.summary(total, "are used despite a warning") {
            reporter.warn(format!("{label}: {summary}"));
        }
        kept
    }
}

/// Counts the fits to which one kind of thing happened. There may be thousands, so only the first
/// is described.
#[derive(Default)]
struct Incidents {
    count: usize,
    /// The origin and the cause of the first.
    first: Option<String>,
}

impl Incidents {
    fn add(&mut self, origin: Day, cause: &dyn Display) {
        self.count += 1;
        if self.first.is_none() {
            self.first = Some(format!("the first, of {origin}: {cause}"));
        }
    }

    /// Says how many of `total` fits met this `fate`, or returns `None` if none did.
    fn summary(&self, total: usize, fate: &str) -> Option<String> {
        let first = self.first.as_ref()?;
        Some(format!("{} of {total} fits {fate}; {first}", self.count))
    }
}
