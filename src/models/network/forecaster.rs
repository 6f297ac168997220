//! Fitting a network on look-back windows, and forecasting from its checkpoints.
//!
//! The networks of all series, refits and seeds go to the trainer in one call, and so do their
//! predictions. That is what fills a GPU.

use std::sync::Arc;

use ndarray::Array2;

use super::settings::WindowNetwork;
use crate::data::Target;
use crate::models::interface::{
    BatchForecaster, Context, FitCodec, FitResult, Fitted, Networks, Refits, RowReader, Sample,
    Scheduling, Span, by_series, parallel,
};
use crate::models::shared::floor;
use crate::models::shared::training::{FLOPS_PER_SECOND, gather_seeds};
use crate::nn::{
    self, Checkpoint, LearningCurve, NetworkSetup, PredictionJob, Shape, TrainingError, TrainingJob,
};
use crate::support::error::{Error, Result};
use crate::support::random::RandomKey;

/// A network on candle takes roughly this many times as long as one on the fused kernels.
const CANDLE_SLOWDOWN: f64 = 10.0;
/// This is the same figure for a network on candle that has fused layers within it.
const PARTLY_FUSED_SLOWDOWN: f64 = 1.5;
/// Training is dear, so by default it is repeated once in a year of trading days.
const DEFAULT_REFIT: usize = 250;

/// What one fit has learned.
pub struct NetworkFit {
    /// The file of each seed's network, in the model's folder for the series.
    checkpoints: Vec<String>,
    /// The lowest forecast, in percent squared. It is zero unless the output is linear.
    floor: f64,
    /// The size of target that the networks take as 1, if the target is scaled.
    unit: Option<f64>,
}

impl WindowNetwork {
    /// Now and then a correction or a warm start rightly finds nothing to add, which is worth only
    /// a note. But if no network ever learns, the model is not what its name says.
    fn report_untrained(
        &self,
        outcomes: &[Result<LearningCurve, TrainingError>],
        context: &Context,
    ) {
        let curves = outcomes.iter().flatten();
        let untrained = curves.filter(|curve| curve.best_epoch == 0).count();
        if untrained == 0 {
            return;
        }
        let result = match &self.windows.corrects {
            _ if self.warm_start => "what they started from".to_owned(),
            Some(model) => format!("{model}'s forecast"),
            None => "a constant".to_owned(),
        };
        let total = outcomes.len();
        let message = format!(
            "{}: {untrained} of {total} networks never validated better than untrained, and give \
             {result}",
            context.name
        );
        let starts_informed = self.warm_start || self.windows.corrects.is_some();
        if untrained < total && starts_informed {
            context.reporter.note(message);
        } else {
            context.reporter.warn(message);
        }
    }

    /// Makes a sample's fit, taking one of `outcomes` for each job of its plan.
    fn complete(
        &self,
        sample: &Sample,
        unit: Option<f64>,
        plan: &FitResult<Vec<TrainingJob>>,
        outcomes: &mut dyn Iterator<Item = Result<LearningCurve, TrainingError>>,
    ) -> FitResult<Fitted<NetworkFit>> {
        let jobs = plan.as_ref().map_err(Clone::clone)?;
        let trained = gather_seeds(jobs, outcomes)?;
        let floor = if self.has_linear_output() {
            floor::level(&sample.training)
        } else {
            0.0
        };
        Ok(trained.map(|checkpoints| NetworkFit {
            checkpoints,
            floor,
            unit,
        }))
    }

    /// Loads the networks of every span, and returns a job for each that predicts from its origins.
    fn prediction_jobs(
        &self,
        spans: &[Span<NetworkFit>],
        shape: &Shape,
        context: &Context,
    ) -> Result<Vec<PredictionJob>> {
        let mut jobs = Vec::new();
        for series in by_series(spans) {
            let name = series.last.name();
            let folder = context.folder(name);
            let data = self
                .windows
                .dataset(&series.last, self.power(series.last.target()))
                .map_err(|cause| Error::in_file(name, cause))?;
            let data = Arc::new(data);
            for span in series.spans {
                let rows: Arc<[u32]> = self.windows.usable_rows(&data, 0, span.rows()).into();
                for file in &span.fit.checkpoints {
                    let checkpoint = Checkpoint::load(context.store, &folder.join(file), shape)?;
                    jobs.push(PredictionJob {
                        setup: NetworkSetup {
                            data: data.clone(),
                            scaler: checkpoint.scaler,
                            recipe: self.training.recipe,
                            // A prediction draws no random numbers.
                            key: RandomKey(0),
                        },
                        weights: checkpoint.state.best_weights,
                        rows: rows.clone(),
                    });
                }
            }
        }
        Ok(jobs)
    }

    /// Returns the mean forecast of a span's seeds, in the power of the variance that they learned.
    /// There is a job for each seed, and a table of its outputs with a row for each of its rows.
    fn average_seeds(
        &self,
        span: &Span<NetworkFit>,
        jobs: &[PredictionJob],
        outputs: &[Array2<f32>],
    ) -> Array2<f64> {
        let first_origin = span.rows().start;
        let seeds = jobs.len() as f64;
        let unit = span.fit.unit.unwrap_or(1.0);
        let mut means = span.blank_forecasts();
        for (seed, (job, outputs)) in jobs.iter().zip(outputs).enumerate() {
            for (&origin, outputs) in job.rows.iter().zip(outputs.rows()) {
                let bases = job.setup.data.bases.row(origin as usize);
                let mut row = means.row_mut(origin as usize - first_origin);
                if seed == 0 {
                    row.fill(0.0);
                }
                for ((mean, &base), &output) in row.iter_mut().zip(bases).zip(outputs) {
                    *mean += unit * f64::from(base) * self.factor(output) / seeds;
                }
            }
        }
        means
    }

    /// Turns a network's output into the factor on the base.
    fn factor(&self, output: f32) -> f64 {
        if self.has_linear_output() {
            f64::from(output)
        } else {
            f64::from(output).exp()
        }
    }
}

impl BatchForecaster for WindowNetwork {
    type Fit = NetworkFit;

    fn min_days(&self, longest_horizon: usize) -> usize {
        self.windows.min_days(longest_horizon)
    }

    fn fit(&self, panel: &[Vec<Sample>], context: &Context) -> Result<Vec<Refits<NetworkFit>>> {
        let Some(first_sample) = panel.iter().flatten().next() else {
            return Ok(Vec::new());
        };
        let shape = self.shape(first_sample.training.target());
        let plans_by_series = parallel::map(panel, |samples| self.jobs(samples, context));
        let mut jobs: Vec<&TrainingJob> = Vec::new();
        for plans in &plans_by_series {
            // A sample whose plan is an error has nothing to train.
            for jobs_of_sample in plans.iter().flatten() {
                jobs.extend(jobs_of_sample);
            }
        }

        let total_epochs = jobs.len() * self.training.epochs;
        let task = context.reporter.start_task(context.name, total_epochs);
        let on_epochs = |epochs: usize| task.advance(epochs);
        let outcomes = context.trainer(&shape).train(&jobs, &on_epochs)?;
        self.report_untrained(&outcomes, context);

        let mut outcomes = outcomes.into_iter();
        let mut all_series = Vec::new();
        for (samples, plans) in panel.iter().zip(&plans_by_series) {
            let unit = self.unit(samples);
            let mut refits = Vec::new();
            for (sample, plan) in samples.iter().zip(plans) {
                refits.push(self.complete(sample, unit, plan, &mut outcomes));
            }
            all_series.push(refits);
        }
        Ok(all_series)
    }

    fn forecast(&self, spans: &[Span<NetworkFit>], context: &Context) -> Result<Vec<Array2<f64>>> {
        let Some(target) = spans.first().map(Span::target) else {
            return Ok(Vec::new());
        };
        let shape = self.shape(target);
        let jobs = self.prediction_jobs(spans, &shape, context)?;
        let outputs = context.trainer(&shape).predict(&jobs)?;

        let mut forecasts = Vec::with_capacity(spans.len());
        let mut next_job = 0;
        for span in spans {
            let seeds = next_job..next_job + span.fit.checkpoints.len();
            next_job = seeds.end;
            forecasts.push(self.average_seeds(span, &jobs[seeds.clone()], &outputs[seeds]));
        }

        let power = self.power(target);
        if self.has_linear_output() {
            floor::apply(&mut forecasts, power, spans, |fit| fit.floor, context);
        } else {
            for forecast in forecasts.iter_mut().flatten() {
                *forecast = forecast.powf(power.recip());
            }
        }
        Ok(forecasts)
    }

    fn needs(&self) -> Vec<&str> {
        self.windows.needs()
    }
}

impl Scheduling for WindowNetwork {
    fn default_refit(&self) -> usize {
        DEFAULT_REFIT
    }

    fn cost(&self, target: &Target, days: usize) -> f64 {
        let slowdown = match &self.layers.graph {
            None => 1.0,
            Some(graph) if graph.has_fused_layers => PARTLY_FUSED_SLOWDOWN,
            Some(_) => CANDLE_SLOWDOWN,
        };
        let windows = (days * self.training.seeds) as f64 * self.training.epochs as f64;
        slowdown * self.shape(target).flops() as f64 * windows / FLOPS_PER_SECOND
    }

    fn has_gpu_path(&self) -> bool {
        nn::has_gpu_path(&self.layers)
    }

    fn continues(&self) -> bool {
        self.training.continues()
    }

    fn networks(&self) -> Option<&dyn Networks> {
        Some(self)
    }
}

impl FitCodec for WindowNetwork {
    fn parameter_names(&self, target: &Target) -> Vec<String> {
        let mut names = Vec::new();
        if self.has_linear_output() {
            names.push("floor".to_owned());
        }
        if self.windows.scales_target(target) {
            names.push("unit".to_owned());
        }
        names
    }

    fn to_row(&self, fit: &NetworkFit) -> Vec<f64> {
        let mut row = Vec::new();
        if self.has_linear_output() {
            row.push(fit.floor);
        }
        row.extend(fit.unit);
        row
    }

    fn files(&self, fit: &NetworkFit) -> Vec<String> {
        fit.checkpoints.clone()
    }

    fn read_row(&self, row: &mut RowReader, target: &Target) -> NetworkFit {
        let floor = if self.has_linear_output() {
            row.value()
        } else {
            0.0
        };
        NetworkFit {
            checkpoints: row.files().to_vec(),
            floor,
            unit: self.windows.scales_target(target).then(|| row.value()),
        }
    }
}
