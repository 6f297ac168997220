//! One model with one set of settings, fitted and walked forward on the series that have those settings.

use std::path::PathBuf;

use super::experiment::Experiment;
use super::saved::{self, Dated};
use crate::data::{Frame, Series};
use crate::models::{Attempt, Context, Forecaster, Sample, Span};
use crate::support::error::Result;

pub struct Stage<'a> {
    pub forecaster: &'a dyn Forecaster,
    pub context: Context<'a>,
}

/// A frame's index, and its fits.
pub type Fits = (usize, Vec<Dated>);

impl Stage<'_> {
    /// `series` are frames' indices, each with the row of its first origin.
    pub fn fit(
        &self,
        experiment: &Experiment,
        frames: &[Frame],
        series: &[(usize, usize)],
        refit: usize,
    ) -> Result<Vec<Fits>> {
        let (mut owners, mut samples) = (Vec::new(), Vec::new());
        let (
            Context {
                reporter,
                name: model,
                ..
            },
            fewest,
        ) = (
            self.context,
            self.forecaster.fewest_days(experiment.target.longest()),
        );
        for &(index, first) in series {
            let frame = &frames[index];
            let own = experiment.schedule.samples(frames, frame, first, refit);
            let name = &frame.series.name;
            if let Some(need) = self
                .forecaster
                .needs()
                .iter()
                .find(|need| !frame.forecasts.contains_key(**need))
            {
                reporter.warn(format!("{name}: {model} is left out: it needs {need}"));
            } else if first + 1 < fewest {
                reporter.warn(format!(
                    "{name}: {model} is left out: it needs {fewest} days, and there are {}",
                    frame.rows()
                ));
            } else if own[0].training.window().is_empty() {
                reporter.warn(format!("{name} is left out: it starts after train_end"));
            } else {
                owners.push(index);
                samples.push(own);
            }
        }
        let attempts = self.forecaster.fit(&samples, &self.context)?;
        let dated =
            (owners.into_iter().zip(&samples).zip(attempts)).map(|((index, samples), attempts)| {
                (
                    index,
                    self.keep_sound(&frames[index].series, samples, attempts),
                )
            });
        Ok(dated.filter(|own| !own.1.is_empty()).collect())
    }

    /// Dates the fits that worked, and says once what went wrong with the others.
    fn keep_sound(
        &self,
        series: &Series,
        samples: &[Sample],
        attempts: Vec<Attempt>,
    ) -> Vec<Dated> {
        let (total, label) = (
            attempts.len(),
            format!("{}: {}", series.name, self.context.name),
        );
        let (mut kept, mut failed, mut troubled) = (Vec::new(), Vec::new(), Vec::new());
        for (sample, attempt) in samples.iter().zip(attempts) {
            let origin = sample.origin;
            match attempt {
                Ok(fit) => {
                    troubled.extend(fit.trouble.clone().map(|cause| (origin, cause)));
                    kept.push(Dated {
                        window_start: series.days[sample.training.window().start],
                        origin,
                        fit,
                    });
                }
                Err(cause) if kept.is_empty() => {
                    self.context
                        .reporter
                        .warn(format!("{label} is left out: {cause}"));
                    return Vec::new();
                }
                Err(cause) => failed.push((origin, cause)),
            }
        }
        for (list, verdict) in [
            (failed, "failed, and the fit before stands in"),
            (troubled, "are used although in doubt"),
        ] {
            if let Some((origin, cause)) = list.first() {
                self.context.reporter.warn(format!(
                    "{label}: {} of {total} fits {verdict}; the first, of {origin}: {cause}",
                    list.len()
                ));
            }
        }
        kept
    }

    /// The first fit also serves the days of its own window, for models that learn from this one's forecasts.
    pub fn forecast(&self, frames: &mut [Frame], fits: &[Fits]) -> Result<()> {
        let (mut places, mut spans) = (Vec::new(), Vec::new());
        for (index, own) in fits {
            let frame = &frames[*index];
            for (k, dated) in own.iter().enumerate() {
                let start = frame.series.row_from(dated.window_start);
                let first = if k == 0 {
                    start
                } else {
                    frame.series.row_from(dated.origin)
                };
                let end = own
                    .get(k + 1)
                    .map_or(frame.rows(), |next| frame.series.row_from(next.origin));
                if first < end {
                    places.push((*index, first));
                    spans.push(Span::new(&dated.fit, first, frame.past(start..end)));
                }
            }
        }
        let forecasts = self.forecaster.forecast(&spans, &self.context)?;
        for ((index, first), values) in places.into_iter().zip(forecasts) {
            let frame = &mut frames[index];
            let (horizons, rows) = (frame.target.horizons.len(), frame.rows());
            let all = frame
                .forecasts
                .entry(self.context.name.to_owned())
                .or_insert_with(|| vec![f64::NAN; rows * horizons]);
            for (place, value) in all[first * horizons..].iter_mut().zip(values) {
                *place = if value > 0.0 && value.is_finite() {
                    value
                } else {
                    f64::NAN
                };
            }
        }
        Ok(())
    }

    /// Writes a series' table of fits, and gives every checkpoint file that they stand on.
    pub fn save(
        &self,
        frame: &Frame,
        fits: &[Dated],
        settings: Option<String>,
    ) -> Result<Vec<PathBuf>> {
        let folder = self.context.folder(&frame.series.name);
        saved::save(
            &folder,
            &self.forecaster.value_names(&frame.target),
            settings,
            fits,
        )?;
        let home = if self.forecaster.pools().is_some() {
            self.context.shared_folder()
        } else {
            folder.clone()
        };
        let files = fits
            .iter()
            .flat_map(|dated| &dated.fit.files)
            .map(|file| home.join(file));
        Ok(files.chain([folder.join(saved::FILE)]).collect())
    }
}
