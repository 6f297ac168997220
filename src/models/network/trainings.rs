//! The trainings that make up a network's fits: one job for each sample and seed.
//!
//! A job's checkpoint is named by the sample's last day and by a hash of all that decides its
//! result. So the same job is found finished, whether an earlier run or a sweep has done it.

use std::sync::Arc;

use super::settings::WindowNetwork;
use crate::data::{Past, Target};
use crate::models::identity::{NetworkIdentity, WindowData};
use crate::models::interface::{Context, FitError, FitResult, Networks, Sample, fail_all, newest};
use crate::models::shared::means::mean_of_known;
use crate::models::shared::training::checkpoint_file;
use crate::nn::{Dataset, NetworkSetup, Shape, Start, TrainingJob};
use crate::stats;
use crate::support::random::RandomKey;

impl Networks for WindowNetwork {
    fn shape(&self, target: &Target) -> Shape {
        Shape {
            outputs: target.horizons.len(),
            ..self.layers.clone()
        }
    }

    fn jobs(&self, samples: &[Sample], context: &Context) -> Vec<FitResult<Vec<TrainingJob>>> {
        // The refits share one data set. Each is given only the rows that its own sample knows.
        let data = match self.training_set(&newest(samples).known(), self.unit(samples)) {
            Ok(data) => Arc::new(data),
            Err(cause) => return fail_all(samples, &cause),
        };
        let mut plans: Vec<FitResult<Vec<TrainingJob>>> = Vec::new();
        for sample in samples {
            let last_planned = plans.iter().flatten().next_back();
            let starts_after = match last_planned {
                Some(jobs) if self.warm_start => jobs.as_slice(),
                _ => &[],
            };
            plans.push(self.jobs_of_sample(&data, sample, starts_after, context));
        }
        plans
    }
}

impl WindowNetwork {
    /// Returns the size of target that the networks of one series' samples take as 1, in the power
    /// that they learn. The samples share a data set, so it is the mean of the first one's window.
    pub(super) fn unit(&self, samples: &[Sample]) -> Option<f64> {
        let first = &samples[0].training;
        if !self.windows.scales_target(first.target()) {
            return None;
        }
        let window = first.proxy()[first.window()].iter().copied();
        Some(mean_of_known(window, first.floor()).powf(self.power(first.target())))
    }

    fn training_set(&self, past: &Past, unit: Option<f64>) -> FitResult<Dataset> {
        let mut data = self.windows.dataset(past, self.power(past.target()))?;
        if let Some(unit) = unit {
            for target in &mut data.targets {
                *target = (f64::from(*target) / unit) as f32;
            }
        }
        if self.on_factor {
            for (target, base) in data.targets.iter_mut().zip(&mut data.bases) {
                if *base > 0.0 {
                    *target /= *base;
                    *base = 1.0;
                }
            }
        }
        Ok(data)
    }

    /// Returns the biases with which an untrained network forecasts the mean target, or leaves the
    /// forecast that it corrects as it is.
    fn output_bias(&self, mean_targets: &[f32]) -> Vec<f32> {
        let mut biases = Vec::new();
        for &mean_target in mean_targets {
            let factor = match self.windows.corrects {
                Some(_) => 1.0,
                None => mean_target,
            };
            if self.has_linear_output() {
                biases.push(factor);
            } else {
                biases.push(factor.ln());
            }
        }
        biases
    }

    /// Returns a job for each seed. Each starts from the weights of the same seed's job in
    /// `starts_after`, unless that is empty.
    fn jobs_of_sample(
        &self,
        data: &Arc<Dataset>,
        sample: &Sample,
        starts_after: &[TrainingJob],
        context: &Context,
    ) -> FitResult<Vec<TrainingJob>> {
        let past = sample.known();
        let split = self.windows.split(data, sample)?;
        let mean_targets = mean_targets(data, &split.training);
        if !mean_targets.iter().all(|mean| mean.is_normal()) {
            return Err(FitError::NoTarget);
        }
        let output_bias = self.output_bias(&mean_targets);
        let mut recipe = self.training.recipe_for(split.training.len());
        recipe.error_scale = mean_targets[0].recip();

        let first_earlier_file = starts_after.first().map(checkpoint_file);
        let identity = NetworkIdentity {
            shape: &self.shape(past.target()),
            recipe: &recipe,
            output_bias: &output_bias,
            patience: self.training.patience,
            seed: context.seed,
            starts_after: first_earlier_file.as_deref(),
            data: WindowData {
                windows: &self.windows,
                data,
                split: &split,
            },
        };
        let hash = identity.hash();
        let folder = context.folder(past.name());

        let mut jobs = Vec::new();
        for seed in 0..self.training.seeds {
            jobs.push(TrainingJob {
                setup: NetworkSetup {
                    data: data.clone(),
                    scaler: split.scaler.clone(),
                    recipe,
                    key: RandomKey(context.seed).child(seed as u64),
                },
                start: Start {
                    output_bias: output_bias.clone(),
                    weights: None,
                    after: starts_after.get(seed).map(TrainingJob::checkpoint),
                },
                training_rows: split.training.clone(),
                validation_rows: split.validation.clone(),
                epochs: self.training.epochs,
                patience: self.training.patience,
                stem: folder.join(format!("{}-seed{seed}-{hash:016x}", past.origin())),
            });
        }
        Ok(jobs)
    }
}

/// Returns each horizon's mean target over those of `rows` on which it is known.
fn mean_targets(data: &Dataset, rows: &[u32]) -> Vec<f32> {
    let mut means = Vec::new();
    for targets in data.targets.columns() {
        let mut known = Vec::with_capacity(rows.len());
        for &row in rows {
            let target = targets[row as usize];
            if !target.is_nan() {
                known.push(f64::from(target));
            }
        }
        means.push(stats::mean(&known) as f32);
    }
    means
}
